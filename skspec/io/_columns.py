"""Tables whose axis runs down a column: two-column exports, spectra side by side, long tables."""

from itertools import pairwise

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.io._axes import FEW, find_restarts, is_consecutive, is_count, is_regular
from skspec.io._block import Block
from skspec.io._cells import is_number, to_metadata
from skspec.io._names import (
    find_column,
    find_result,
    is_axis_name,
    is_counter_name,
    is_label_name,
    is_setting_name,
)
from skspec.io._numbers import read_numbers
from skspec.io._scans import Options, Scans

_MAX_CHANNELS = 12  # more columns than this are samples


def _measure(block: Block) -> dict[int, int]:
    """Return the width of each line, refusing one that differs from the rest."""
    table, needed = block.table, block.used[-1] + 1
    widths = {index: table.width(index) for index in block.rows}
    for index, width in widths.items():
        unfinished = width < block.width and not table.lines[index].endswith(("\r", "\n"))
        if (
            unfinished
            or width < needed
            or (width > block.width and any(table.cells(index)[block.width :]))
        ):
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
    if 1 < len(names) < len(block.used) and (is_axis_name(names[0]) or is_counter_name(names[0])):
        raise ValueError(
            f"The header has {len(names)} fields, but {table.quote(table.shape.line)} has "
            f"{len(block.used)}. If commas also mark the decimals, export the file with another "
            "separator. If these are whole numbers, say so with decimal='.'."
        )


def _find_axes(block: Block, axis: int, values: dict[int, Array], options: Options) -> list[int]:
    """Return the columns that are axes: one for all spectra, or one before each."""
    if options.axis_column is not None:
        return [column for column in values if column == axis or _has_name_of(block, column, axis)]
    axes = [column for column in block.named_axes if column in values]
    if len(axes) > 1 and any(second - first == 1 for first, second in pairwise(axes)):
        if len(axes) == len(values):
            return [axis]  # all names mention the axis, as in "Wave 1", "Wave 2"
        names = ", ".join(repr(block.names[column]) for column in axes[:5])
        raise ValueError(f"Several columns can be the axis: {names}. Choose one with axis_column=.")
    if len(axes) > 1:
        return axes
    columns = [column for column in values if column >= axis]
    if len(columns) % 2 == 0 and all(_is_like(values[c], values[axis]) for c in columns[2::2]):
        return columns[::2]
    return [axis]


def _has_name_of(block: Block, column: int, other: int) -> bool:
    return bool(block.names[other]) and block.names[column] == block.names[other]


def _is_like(values: Array, axis: Array) -> bool:
    """Whether a column is a second axis, over much the same range as the first."""
    if np.array_equal(values, axis, equal_nan=True):
        return True
    values, axis = values[np.isfinite(values)], axis[np.isfinite(axis)]
    if len(values) < FEW or not is_regular(values):
        return False
    return bool(values.min() < axis.max() and axis.min() < values.max())


def _choose_values(
    block: Block, columns: list[int], values: dict[int, Array], options: Options
) -> list[int]:
    """Leave out the dark, reference and raw signals that stand beside a result."""
    if options.value_column is not None:
        chosen = find_column(options.value_column, block.names, "value_column")
        if chosen not in values:
            raise ValueError(f"value_column={options.value_column!r} holds no numbers.")
        return [c for c in columns if c == chosen or _has_name_of(block, c, chosen)]
    names = [block.names[column] for column in columns]
    if len(columns) > _MAX_CHANNELS:
        return columns
    varying = [c for c in columns if np.ptp(values[c]) != 0 or not values[c].any()]
    if len(varying) == 1 < len(columns) and not any(names):
        block.table.notes.append(f"Only column {varying[0] + 1} varies and is read as a spectrum.")
        return varying
    if len(columns) == 3 and not any(names):
        reference, sample, result = (values[column] for column in columns)
        if np.allclose(result * reference, 100 * sample, rtol=0.02) and result.any():
            return columns[2:]
    units = [block.headers[-1][column] if block.headers else "" for column in columns]
    place = find_result(names, units) if len(columns) > 1 else None
    return columns if place is None else [columns[place]]


def _describe(block: Block, axis: int, columns: list[int], paired: bool) -> pd.DataFrame:
    """Return what the header says about each spectrum: its name, and any labelled lines."""
    lines: dict[str, list[str]] = {}
    if paired and len(columns) == 1 and block.names in block.headers[1:]:
        title = block.headers[block.headers.index(block.names) - 1]
        if title[axis] and not title[columns[0]]:
            lines["sample"] = [title[axis]]  # each sample's name stands over its axis
    for cells in block.headers if len(columns) > 1 else [block.names]:
        entries, label = [cells[column] for column in columns], cells[axis]
        if 2 * sum(map(bool, entries)) <= len(entries) and cells is not block.names:
            continue
        names_axis = not label or is_axis_name(label) or is_counter_name(label)
        alone = len(block.headers) == 1 or len(columns) == 1
        if names_axis or (alone and not is_label_name(label)):
            known = lines.get("sample", [])
            if any(entries) and (not known or len(set(entries)) > len(set(known))):
                lines["sample"] = entries
        elif label:
            lines[label] = entries
    return to_metadata(list(lines), lines.values(), len(columns), block.table.decimal)


def _scan(block: Block, axis: Array, data: Array, metadata: pd.DataFrame) -> Scans:
    """Leave out the lines where a shorter spectrum has ended."""
    placed = np.isfinite(axis)
    if placed.all():
        return Scans(axis, data, metadata)
    if lost := np.sum(~placed & np.isfinite(data).any(axis=0)):
        block.table.notes.append(f"Left out, with no axis value: {lost} of {len(axis)} points.")
    return Scans(axis[placed], data[:, placed], metadata)


def _split_long(
    block: Block, axis: int, values: dict[int, Array], texts: dict[int, list[str]]
) -> list[Array]:
    """Return the lines of each spectrum, where several share the same columns."""
    positions = values[axis]
    if not np.isfinite(positions).all():
        return []
    restarts = find_restarts(positions)
    keys = texts | {c: values[c] for c in values if c != axis and is_label_name(block.names[c])}
    keys = {c: key for c, key in keys.items() if len(set(key)) <= len(positions) / 2}
    if keys and (len(restarts) or len(set(positions)) <= len(positions) / 2):
        codes = pd.DataFrame(keys).groupby(list(keys), sort=False, dropna=False).ngroup()
        groups = [np.asarray(rows) for rows in codes.groupby(codes).indices.values()]
    else:
        groups = [np.arange(len(positions))]
    parts = []
    for rows in groups:
        pieces = np.split(rows, find_restarts(positions[rows])) if len(rows) > 2 else [rows]
        # Sorted as text, 1000 comes before 400: such parts restart but do not overlap.
        spans = [(positions[piece].min(), positions[piece].max()) for piece in pieces]
        overlap = min(high for _, high in spans) - max(low for low, _ in spans)
        parts += pieces if overlap > 0.5 * np.ptp(positions[rows]) else [rows]
    return parts if len(parts) > 1 else []


def _read_long(
    block: Block,
    axis: int,
    values: dict[int, Array],
    texts: dict[int, list[str]],
    parts: list[Array],
    options: Options,
) -> list[Scans]:
    steady = [
        column
        for column in values
        if column != axis and all(len(np.unique(values[column][rows])) == 1 for rows in parts)
    ]
    columns = [column for column in values if column != axis and column not in steady]
    columns = [c for c in columns if not is_count(values[c])]
    columns = _choose_values(block, columns, values, options)
    if len(columns) != 1:
        raise ValueError(
            f"The axis repeats for {len(parts)} spectra, and it is unclear which column holds "
            "their values. Choose it with value_column=."
        )
    labels = sorted([*steady, *texts])
    firsts = [block.table.cells(block.rows[rows[0]]) for rows in parts]
    cells = [
        [first[column] if column < len(first) else "" for first in firsts] for column in labels
    ]
    metadata = to_metadata([block.names[c] for c in labels], cells, len(parts), block.table.decimal)
    return [
        Scans(values[axis][rows], values[columns[0]][rows][np.newaxis], metadata.iloc[[place]])
        for place, rows in enumerate(parts)
    ]


def read_columns(block: Block, axis: int, options: Options) -> list[Scans]:
    """Read the spectra that stand beside the axis."""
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
    texts = dict(zip(block.table.shape.text_columns, others, strict=False))
    axes = _find_axes(block, axis, values, options)
    if len(axes) == 1 and (parts := _split_long(block, axis, values, texts)):
        return _read_long(block, axis, values, texts, parts, options)
    for column, entries in texts.items():
        if any(map(is_number, entries)):
            name = block.names[column] or column + 1
            raise ValueError(f"Column {name!r} mixes numbers with text. Correct or remove it.")
    scans = []
    for start, stop in pairwise([*axes, block.width]):
        columns = [
            column
            for column in range(start if len(axes) > 1 else 0, stop)
            if column in values
            and column != start
            and not _is_no_spectrum(block, column, start, values)
        ]
        if options.value_column is None:
            columns = _without_mirrors(block, columns, start, values)
        if columns := _choose_values(block, columns, values, options):
            metadata = _describe(block, start, columns, len(axes) > 1 or block.width > 2)
            data = np.array([values[column] for column in columns])
            scans.append(_scan(block, values[start], data, metadata))
    if not scans:
        raise ValueError(f"No column of values stands beside the axis in column {axis + 1}.")
    return scans


def _without_mirrors(
    block: Block, columns: list[int], axis: int, values: dict[int, Array]
) -> list[int]:
    """Leave out a column that falls as the axis rises, as binding energy does with kinetic."""
    if not 1 < len(columns) <= _MAX_CHANNELS or len(values[axis]) < FEW:
        return columns
    mirrors = [c for c in columns if np.ptp(values[c] + values[axis]) < np.ptp(values[axis]) / 100]
    block.table.notes += [
        f"Column {block.names[c] or c + 1!r} is left out as a second axis. Choose between the two "
        "with axis_column=."
        for c in mirrors
    ]
    return [column for column in columns if column not in mirrors]


def _is_no_spectrum(block: Block, column: int, axis: int, values: dict[int, Array]) -> bool:
    """Whether a column numbers the points, logs a setting, or gives the axis in other units."""
    name = block.names[column]
    if len(values) == 2:
        return False
    if is_setting_name(name) or (column < axis and is_consecutive(values[column])):
        return True
    if is_axis_name(name) and len(block.named_axes) < len(values):
        return column in block.named_axes
    return (is_counter_name(name) or (not name and column == min(values))) and is_count(
        values[column]
    )
