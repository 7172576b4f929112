"""Whether the spectra of a table are in its rows or in its columns."""

import re
from contextlib import suppress
from itertools import islice, pairwise

import numpy as np

from skspec._targets import parse_number
from skspec.io._axes import FEW, is_consecutive, is_count, is_ordered, is_regular
from skspec.io._block import Block
from skspec.io._cells import is_number
from skspec.io._columns import read_columns
from skspec.io._names import (
    UNIT,
    Positions,
    is_ambiguous_axis_name,
    is_axis_name,
    is_label_name,
)
from skspec.io._rows import Header, find_header, read_rows
from skspec.io._scans import NoSpectraError, Options, Scans
from skspec.io._table import Table, split

_SPELT_OUT = re.compile(
    rf'^("?)(?:(?:a|abs|x|nm|wl)[ _]?(\d{{3}})|(-?\d+(?:[.,]\d+)?) ?{UNIT}(?=["\s,;|]))',
    re.IGNORECASE,
)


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


def _could_be_samples(positions: Positions) -> bool:
    return is_count(positions.values) or (bool(positions.prefix) and not positions.spelt_out)


def _without_affixes(table: Table, options: Options) -> Table | None:
    """Return the table with 254 for 254 nm or A254, if that is how most of its lines start."""
    sample = list(islice(table.filled(), 50))
    matches = [match for index in sample if (match := _SPELT_OUT.match(table.lines[index]))]
    if len(matches) < max(3, len(sample) / 2):
        return None
    lines = [_SPELT_OUT.sub(r"\1\2\3", line) for line in table.lines]
    with suppress(NoSpectraError):
        header = find_header(table, trusting=False)
        if (
            header
            and not _could_be_samples(header.positions)
            and is_regular(header.positions.values)
        ):
            return None  # samples with such names
    # With one spectrum, no line had two numbers that would have shown the separator.
    known = table.separator in table.lines[sample[-1]]
    plain = Table(lines, table.separator if known else options.separator, table.decimal)
    plain.notes = table.notes
    return plain


def _read_stacked(block: Block, axis: int, options: Options) -> list[Scans]:
    """Read tables that follow each other under the same header, each below its sample's name."""
    table = block.table
    above = next(table.filled(block.rows[0] - 1, -1, -1), None)
    if above is None or not any(map(is_axis_name, table.cells(above))):
        return read_columns(block, axis, options)
    header = table.lines[above].strip()
    starts = [index for index, line in enumerate(table.lines) if line.strip() == header]
    if len(starts) == 1:
        return read_columns(block, axis, options)
    scans, end = [], 0
    for start, stop in pairwise([*starts, len(table.lines)]):
        title = next(table.filled(end, start), None)
        part = Block(table.part(start, stop), options.axis_column)
        if not part.rows:
            raise ValueError(f"No axis follows the header in {table.quote(start)}.")
        for one in read_columns(part, axis, options):
            if title is not None and len(one.data) == 1:
                one.metadata["sample"] = table.cells(title)[0]
            scans.append(one)
        end = start + part.rows[-1] + 1
    return scans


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
        if header.line == block.corner_line and is_count(across):
            return "columns"
        # No corner cell: the first line is either the wavelengths or the first point.
        if is_axis_name(block.names[axis]) or is_regular(down) > is_regular(across):
            return "columns"
        if positions.spelt_out or is_regular(across) > is_regular(down):
            return "rows"
        return "columns" if n_across < FEW <= n_down else None
    could_be_samples = _could_be_samples(positions)
    if is_axis_name(block.names[axis]):
        doubtful = n_down < FEW or is_ambiguous_axis_name(block.names[axis])
        short = doubtful and max(n_down, FEW - 1) < n_across
        return None if not could_be_samples and (is_count(down) or short) else "columns"
    numbers_samples = is_consecutive(down) and (not could_be_samples or n_across > n_down)
    if is_label_name(name) and n_down >= FEW and not (is_count(down) or numbers_samples):
        if not is_regular(across) and n_down > n_across:
            return "columns"
        return "rows" if n_across > n_down and (down % 1 == 0).all() else None
    if is_label_name(name) or (positions.spelt_out and not could_be_samples):
        return "rows"
    if positions.prefix in ("v", "x") and n_across > n_down and not is_count(down):
        return None  # R's names for variables, or for samples
    if is_count(down) != could_be_samples:
        return "columns" if could_be_samples else "rows"
    several_labels = sum(map(bool, header.labels)) > 1
    if (
        n_down < FEW
        or n_across > (1 if name and not is_number(name) else 4) * n_down
        or (several_labels and n_across >= FEW)
    ):
        return "rows"
    return None


def read_table(table: Table, options: Options) -> list[Scans]:
    """Find the spectra in a table."""
    by_column = options.axis_column is not None or options.value_column is not None
    layout = options.layout or ("columns" if by_column else None)
    if layout != "rows":
        table = _without_affixes(table, options) or table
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
        if layout is None and block.width > 4 * len(block.rows) and not any(block.names):
            raise ValueError(
                f"There are {block.width} columns but only {len(block.rows)} lines, and no header. "
                f"If column {axis + 1} is the axis, say so with layout='columns'. If each line is "
                "a spectrum, add a first line with the wavelengths."
            )
        return _read_stacked(block, axis, options)
    raise NoSpectraError(
        "No axis was found: no header of wavelengths such as 254, 254 nm or A254, and no column of "
        "ordered positions. Add one or, if it is there, point to it with layout= or axis_column=."
    )
