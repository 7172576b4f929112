"""The columns and pairs layouts: spectra side by side, after one axis or each after its own."""

import re
from functools import partial
from itertools import pairwise

import numpy as np

from skspec._checks import Array
from skspec.io._channels import MAX_CHANNELS
from skspec.io._meanings import Role, has_role, is_axis_name, is_label_name
from skspec.io._names import list_names
from skspec.io._scans import Metadata, Scans
from skspec.io.tables._axes import FEW, is_consecutive, is_count, is_regular
from skspec.io.tables._block import Block
from skspec.io.tables._cells import is_number, to_metadata, to_values
from skspec.io.tables._survey import Evidence, Reading, Survey
from skspec.io.tables._values import Values


def _is_no_spectrum(values: Values, column: int, axis: int) -> bool:
    """Whether a column numbers the points, logs a setting, or gives the axis in other units."""
    block, numbers, name = values.block, values.numbers[column], values.block.names[column]
    if len(values.numbers) == 2:
        return False
    is_id = column < axis and (np.ptp(numbers) == 0 or is_consecutive(numbers))
    if is_id or has_role(name, Role.SETTING):
        return True
    if is_axis_name(name) and len(block.named_axes) < len(values.numbers):
        return column in block.named_axes
    counts = has_role(name, Role.COUNTER) or (not name and column == min(values.numbers))
    return counts and is_count(numbers)


def _without_mirrors(values: Values, columns: list[int], axis: int) -> list[int]:
    """Leave out a column that falls as the axis rises, as binding energy does with kinetic."""
    block, x = values.block, values.numbers[axis]
    if not 1 < len(columns) <= MAX_CHANNELS or len(x) < FEW:
        return columns
    mirrors = [c for c in columns if np.ptp(values.numbers[c] + x) < np.ptp(x) / 100]
    block.table.notes += [
        f"Column {block.names[c] or c + 1!r} is left out as a second axis. Choose between the two "
        "with axis_column=."
        for c in mirrors
    ]
    return [column for column in columns if column not in mirrors]


def _describe(block: Block, axis: int, columns: list[int], paired: bool) -> Metadata:
    """Return what the header says about each spectrum: its name, and any labelled lines."""
    lines: dict[str, list[str]] = {}
    if paired and len(columns) == 1 and block.names in block.headers[1:]:
        title = block.headers[block.headers.index(block.names) - 1]
        if title[axis] and not title[columns[0]]:
            lines["sample"] = [title[axis]]  # each sample's name stands over its axis
    for cells in block.headers if len(columns) > 1 else [block.names]:
        entries, label = [cells[column] for column in columns], cells[axis]
        if cells is not block.names and len({block.names[column] for column in columns}) == 1:
            # Of a header's two levels, the upper names a sample only above its first column.
            spans = pairwise([axis, *columns])
            entries = [cells[b] or "".join(cells[a + 1 : b]) for a, b in spans]
        if 2 * sum(map(bool, entries)) <= len(entries) and cells is not block.names:
            continue
        names_axis = not label or is_axis_name(label) or has_role(label, Role.COUNTER)
        alone = len(block.headers) == 1 or len(columns) == 1
        if names_axis or (alone and not is_label_name(label)):
            known = lines.get("sample", [])
            if any(entries) and (not known or len(set(entries)) > len(set(known))):
                lines["sample"] = entries
        elif label:
            lines[label] = entries
    return to_metadata(list(lines), lines.values(), block.table.decimal)


def _scan(values: Values, axis: int, columns: list[int], paired: bool) -> Scans:
    """Leave out the lines where a shorter spectrum has ended."""
    x, data = values.numbers[axis], np.array([values.numbers[column] for column in columns])
    placed = np.isfinite(x)
    if not placed.all():
        if lost := np.sum(~placed & np.isfinite(data).any(axis=0)):
            note = f"{lost} of {len(x)} points have no axis value and are left out."
            values.block.table.notes.append(note)
        x, data = x[placed], data[:, placed]
    metadata = _describe(values.block, axis, columns, paired)
    names, texts = values.block.names, values.texts.items()
    titles = {names[c]: cells[0] for c, cells in texts if names[c] and not any(cells[1:])}
    return Scans(x, data, metadata, *values.labels(axis, columns)).assign(**titles)


def _read(values: Values, axes: list[int]) -> list[Scans]:
    """Read the spectra that stand beside each axis."""
    block = values.block
    for column, entries in values.texts.items():
        if any(map(is_number, entries)):
            name = block.names[column] or column + 1
            raise ValueError(f"Column {name!r} mixes numbers with text. Correct or remove it.")
    scans = []
    for axis, stop in pairwise([*axes, block.width]):
        beside = [c for c in range(axis if len(axes) > 1 else 0, stop) if c in values.numbers]
        columns = [c for c in beside if c != axis and not _is_no_spectrum(values, c, axis)]
        if values.options.value_column is None:
            columns = _without_mirrors(values, columns, axis)
        if columns := values.choose(columns):
            scans.append(_scan(values, axis, columns, len(axes) > 1 or block.width > 2))
    if not scans:
        raise ValueError(f"Column {axes[0] + 1} is the axis, but no column beside it has values.")
    return scans


def _read_columns(survey: Survey) -> list[Scans]:
    values, block = survey.values, survey.block
    name, wide = block.axis_name(values.axis), block.width > len(block.rows)
    known = is_axis_name(name) or has_role(name, Role.COUNTER) or survey.options.layout
    if wide and not known and is_consecutive(values.numbers[values.axis]):
        block.table.notes.append(
            f"Column {name or values.axis + 1!r} is read as the axis, though it may number the "
            "samples. If it does, head the other columns with wavelengths, such as 254 or 254 nm."
        )
    return _read(values, [values.axis])


def _jumps_down(block: Block, columns: list[int]) -> bool:
    """Whether neighbours in a column differ far more than a smooth curve across the row would."""
    cells = [block.table.column(column, block.rows[:50]) for column in columns[:FEW]]
    if len({len(column) for column in cells}) > 1 or min(len(cells), len(cells[0])) < FEW:
        return False
    values = np.array([to_values(column) for column in cells])
    across, down = (np.median(np.abs(np.diff(values, 2, axis))) for axis in (0, 1))
    return bool(down > 5 * across)


def propose_columns(survey: Survey) -> Reading | None:
    """Propose a spectrum for each column, if one column is in order like an axis."""
    layout = survey.options.layout
    if layout == "rows" or (axis := survey.axis) is None:
        return None
    block, header = survey.block, None if layout else survey.header
    if not (layout or header or any(block.names)) and block.width > 4 * len(block.rows):
        raise ValueError(
            f"There are {block.width} columns but only {len(block.rows)} lines, and no header. "
            f"If column {axis + 1} is the axis, say so with layout='columns'. If each line is "
            "a spectrum, add a first line with the wavelengths."
        )
    name = block.axis_name(axis)
    evidence = Evidence(
        f"column {axis + 1}",
        block.probe(axis),
        len(block.rows),
        named=is_axis_name(name),
        name_is_ambiguous=bool(re.search("ppm|energy|angle|freq", name, re.IGNORECASE)),
        corner=header.cells[axis] if header and axis < len(header.cells) else "",
        in_corner=bool(header and axis in header.positions.columns),
        jumps=bool(header and _jumps_down(block, header.positions.columns)),
        below_names=bool(header and header.line == block.corner_line),
    )
    return Reading("columns", partial(_read_columns, survey), evidence)


def _is_like(values: Array, axis: Array) -> bool:
    """Whether a column is a second axis, over much the same range as the first."""
    if np.array_equal(values, axis, equal_nan=True):
        return True
    values, axis = values[np.isfinite(values)], axis[np.isfinite(axis)]
    if len(values) < FEW or not is_regular(values):
        return False
    return bool(values.min() < axis.max() and axis.min() < values.max())


def _find_axes(values: Values) -> list[int]:
    """Return the columns that are axes: one for all spectra, or one before each."""
    axis, numbers, names = values.axis, values.numbers, values.block.names
    if values.options.axis_column is not None:
        return [c for c in numbers if c == axis or names[c] == names[axis] != ""]
    axes = [column for column in values.block.named_axes if column in numbers]
    if any(second - first == 1 for first, second in pairwise(axes)):
        if len(axes) == len(numbers):
            return [axis]  # all names mention the axis, as in "Wave 1", "Wave 2"
        found = list_names([names[column] for column in axes])
        raise ValueError(f"Several columns can be the axis: {found}. Choose one with axis_column=.")
    if len(axes) > 1:
        return axes
    columns = [column for column in numbers if column >= axis]
    if len(columns) % 2 == 0 and all(_is_like(numbers[c], numbers[axis]) for c in columns[2::2]):
        return columns[::2]
    return [axis]


def propose_pairs(survey: Survey) -> Reading | None:
    """Propose spectra that each have an axis of their own, if several columns are axes."""
    axes = _find_axes(survey.values)
    return Reading("pairs", partial(_read, survey.values, axes)) if len(axes) > 1 else None
