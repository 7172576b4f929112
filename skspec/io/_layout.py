"""Whether the spectra of a table are in its rows or in its columns."""

import numpy as np

from skspec._targets import parse_number
from skspec.io._axes import is_consecutive, is_count, is_ordered, is_regular
from skspec.io._block import Block
from skspec.io._columns import read_columns
from skspec.io._names import FEW, Positions, is_axis_name, is_label_name
from skspec.io._rows import Header, find_header, read_rows
from skspec.io._scans import NoSpectraError, Options, Scans
from skspec.io._table import Table, split


def find_written_header(line: str) -> Header | None:
    """Recognise the first line as `write_spectra` writes it, so that no guess touches its files."""
    if "file" not in line:
        return None
    cells = split(line, ",")
    columns: list[int] = []
    while len(columns) < len(cells) and parse_number(cells[-1 - len(columns)], ".") is not None:
        columns.append(len(cells) - 1 - len(columns))
    if len(columns) < 2 or "file" not in cells or any("," in cells[c] for c in columns):
        return None
    columns.reverse()
    values = np.array([parse_number(cells[column], ".") for column in columns])
    return Header(0, cells, Positions(columns, values, "", False))


def _is_surely_rows(table: Table, header: Header) -> bool:
    """Decide the common case without looking down the columns of a large table."""
    labels, positions = header.labels, header.positions
    if any(map(is_axis_name, labels)) and not table.shape.text_columns:
        return False
    if table.shape.text_columns:
        return len(positions.values) >= FEW or not any(map(is_axis_name, labels))
    numbered = not positions.spelt_out and (positions.prefix or is_consecutive(positions.values))
    return any(map(is_label_name, labels)) and not numbered and is_regular(positions.values)


def _choose(header: Header, block: Block, axis: int) -> str | None:
    """Weigh a line against a column when either could be the axis."""
    positions, down = header.positions, block.probe(axis)
    across, name = positions.values, header.cells[axis] if axis < len(header.cells) else ""
    n_down, n_across = len(block.rows), len(across)
    if len(down) < 2 or not is_ordered(down):
        return "rows"
    if axis in positions.columns:
        # No corner cell: the first line is either the wavelengths or the first point.
        if is_axis_name(block.names[axis]) or is_regular(down) > is_regular(across):
            return "columns"
        if positions.spelt_out or is_regular(across) > is_regular(down):
            return "rows"
        return "columns" if n_across < FEW <= n_down else None
    could_be_samples = is_count(across) or (bool(positions.prefix) and not positions.spelt_out)
    if is_axis_name(block.names[axis]):
        short = n_down < FEW <= n_across
        return None if not could_be_samples and (is_count(down) or short) else "columns"
    numbers_samples = is_consecutive(down) and (not could_be_samples or n_across > n_down)
    if is_label_name(name) and n_down >= FEW and not (is_count(down) or numbers_samples):
        if not is_regular(across) and n_down > n_across:
            return "columns"
        return "rows" if n_across > n_down and (down % 1 == 0).all() else None
    if is_label_name(name) or (positions.spelt_out and not could_be_samples):
        return "rows"
    if is_count(down) != could_be_samples:
        return "columns" if could_be_samples else "rows"
    several_labels = sum(map(bool, header.labels)) > 1
    if (
        n_down < FEW
        or n_across > (1 if name else 4) * n_down
        or (several_labels and n_across >= FEW)
    ):
        return "rows"
    return None


def read_table(table: Table, options: Options) -> list[Scans]:
    """Find the spectra in a table."""
    by_column = options.axis_column is not None or options.value_column is not None
    layout = options.layout or ("columns" if by_column else None)
    header = None if layout == "columns" else find_header(table, trusting=False)
    if layout == "rows":
        header = header or find_header(table, trusting=True)
    if header and (layout == "rows" or _is_surely_rows(table, header)):
        return [read_rows(table, header)]
    block = None if layout == "rows" else Block(table, options.axis_column)
    axis = block.axis if block and block.rows else None
    if block and block.rows and axis is None and layout == "columns":
        axis = next(iter(block.used_numeric), None)
    if header and block and axis is not None:
        layout = _choose(header, block, axis)
        if layout is None:
            raise ValueError(
                f"Both line {header.line + 1} and column {axis + 1} could be the axis. Say whether "
                "the spectra are in rows or in columns, with layout='rows' or layout='columns'."
            )
    if header and layout != "columns":
        return [read_rows(table, header)]
    if block and axis is not None:
        return read_columns(block, axis, options)
    raise NoSpectraError(
        "No axis was found: no header of wavelengths such as 254, 254 nm or A254, and no column of "
        "ordered positions. Add one or, if it is there, point to it with layout= or axis_column=."
    )
