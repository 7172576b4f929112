"""The numbers of a block by column, for the layouts whose axis runs down one."""

from dataclasses import dataclass

import numpy as np

from skspec._checks import Array
from skspec.io._channels import Channel, keep_spectra
from skspec.io._meanings import Role, axis_label, channel_roles, has_role, is_axis_name, value_label
from skspec.io._names import find_column
from skspec.io._scans import Options
from skspec.io.tables._block import Block
from skspec.io.tables._cells import is_number
from skspec.io.tables._header import filled_width
from skspec.io.tables._numbers import read_numbers


@dataclass(frozen=True)
class Values:
    """A block that has been read. `axis` is the column of its axis, or of the first of several."""

    block: Block
    axis: int
    numbers: dict[int, Array]
    texts: dict[int, list[str]]
    options: Options
    unit: str

    def choose(self, columns: list[int]) -> list[int]:
        """Return the column that the user named, or else those that hold spectra."""
        block, wanted = self.block, self.options.value_column
        names = self._channel_names(columns)
        if wanted is not None:
            names = names if wanted in names else block.names
            chosen = find_column(wanted, names, "value_column")
            if chosen not in self.numbers:
                raise ValueError(f"value_column={wanted!r} holds no numbers.")
            return [c for c in columns if c == chosen or names[c] == names[chosen] != ""]
        channels = [Channel(c + 1, names[c], block.units[c], self.numbers[c]) for c in columns]
        return [channel.number - 1 for channel in keep_spectra(channels, block.table.notes)]

    def _channel_names(self, columns: list[int]) -> list[str]:
        """Of the two levels of a header, return the one that says what each column measures."""
        names, lines = self.block.names, self.block.headers[-2:]
        if names is self.block.units:
            return lines[0]
        if any(channel_roles([names[column] for column in columns])):
            return names
        told = (line for line in lines if any(channel_roles([line[c] for c in columns])))
        return next((line for line in told if line is not self.block.units), names)

    def labels(self, axis: int, columns: list[int]) -> tuple[str | None, str | None]:
        """Return what the header says that the axis and the values are."""
        block = self.block
        x = f"{block.axis_name(axis)} {block.units[axis]} {self.unit}".strip()
        names = self._channel_names(columns)
        ys = {value_label(f"{names[c]} {block.units[c]}") for c in columns}
        return axis_label(x), ys.pop() if len(ys) == 1 else None


def _has_extra_numbers(block: Block, index: int) -> bool:
    """Whether a line goes on after the others end. The first may go on with a title."""
    extras = block.table.cells(index)[block.width :]
    return any(map(is_number, extras[:1])) if index == block.rows[0] else any(extras)


def _measure(block: Block) -> dict[int, int]:
    """Return the width of each line, refusing one that differs from the rest."""
    table, needed = block.table, filled_width(block.table.shape.cells)
    needed = max([needed, *(column + 1 for column in block.used_numeric)])
    widths = {index: table.width(index) for index in block.rows}
    for index, width in widths.items() if set(widths.values()) != {block.width} else ():
        unfinished = width < block.width and not table.lines[index].endswith(("\r", "\n"))
        too_wide = width > block.width and _has_extra_numbers(block, index)
        if unfinished or too_wide or width < needed:
            raise ValueError(
                f"Most lines have {block.width} fields, but {table.quote(index)} has {width}. "
                "The file is cut off or damaged there."
            )
    return widths


def _check_decimal_commas(block: Block) -> None:
    """Refuse numbers that the separator seems to have cut in two, as in 400,0,7751."""
    table = block.table
    above = next(table.filled(block.rows[0] - 1, -1, -1), None)
    if above is None or table.separator != "," or any("." in cell for cell in table.shape.cells):
        return
    names = table.cells(above)
    if 1 < len(names) < len(block.used) and (
        is_axis_name(names[0]) or has_role(names[0], Role.COUNTER)
    ):
        raise ValueError(
            f"The header has {len(names)} fields, but {table.quote(table.shape.line)} has "
            f"{len(block.used)}. If commas also mark the decimals, export the file with another "
            "separator. If these are whole numbers, say so with decimal='.'."
        )


def read_values(block: Block, axis: int, options: Options, unit: str) -> Values:
    """Check a block for damage, and read it."""
    block.check_surroundings()
    if options.decimal != ".":
        _check_decimal_commas(block)
    widths = _measure(block)
    narrowest = min(widths.values())
    numeric = [column for column in block.numeric if column < narrowest]
    matrix, others = read_numbers(block.table, widths, numeric)
    empty = np.flatnonzero(np.isnan(matrix).all(axis=0))
    unused = {numeric[place] for place in empty if not block.names[numeric[place]]}
    values = {
        column: matrix[:, place] for place, column in enumerate(numeric) if column not in unused
    }
    if axis not in values or np.isfinite(values[axis]).sum() < 2:
        raise ValueError(f"Column {axis + 1} cannot be the axis: it has fewer than two numbers.")
    texts = dict(zip(block.text_columns, others, strict=False))
    return Values(block, axis, values, texts, options, unit)
