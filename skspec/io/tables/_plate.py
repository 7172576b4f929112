"""The plate layout: a grid of wells for each wavelength, as plate readers write it."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from skspec.io._meanings import WAVELENGTH
from skspec.io._scans import Metadata, NoSpectraError, Scans
from skspec.io.tables._cells import is_number, is_value
from skspec.io.tables._numbers import find_decimal, parse_cells
from skspec.io.tables._survey import Reading, Survey
from skspec.io.tables._table import Table

_ROWS_FOR_COLUMNS = {3: 2, 4: 3, 6: 4, 8: 6, 12: 8, 24: 16}
_WAVELENGTH = re.compile(r"(?<![\d.,/])(\d{3,4}(?:[.,]\d+)?) ?(?:nm)?[)\]]?$", re.IGNORECASE)
_ONE_TWO_THREE = re.compile(r"1([.,]0+)?[^\d.]+0*2([.,]0+)?[^\d.]+0*3")
_LONGEST_HEADER = 300  # characters
_SEARCHED_LINES = 300
_TITLE_LINES = 12


class _Line(NamedTuple):
    """One row of the plate at one wavelength."""

    line: int
    header: int  # the line that numbers the columns
    columns: range
    row: int
    wavelength: float | None
    lettered: bool


def _well_columns(table: Table, index: int) -> range | None:
    """Return where a line numbers the columns of a plate, after at most three other cells."""
    if len(line := table.lines[index]) > _LONGEST_HEADER or not _ONE_TWO_THREE.search(line):
        return None
    cells = [re.sub(r"[.,]0+$", "", cell) for cell in table.cells(index)]
    numbers = [cell.lstrip("0") for cell in cells if cell.isdecimal()]
    count = len(numbers)
    if count not in _ROWS_FOR_COLUMNS or numbers != [str(n + 1) for n in range(count)]:
        return None
    start = next(column for column, cell in enumerate(cells) if cell.isdecimal())
    return range(start, start + count) if 0 < start <= 3 else None


def _to_wavelength(cells: list[str]) -> float | None:
    """Read the last of some cells that ends as 400, "Read 1:400" or "Raw Data (400)" do."""
    matches = [match for cell in cells if (match := _WAVELENGTH.search(cell))]
    return float(matches[-1][1].replace(",", ".")) if matches else None


def _title_wavelength(table: Table, titles: list[int]) -> float | None:
    """Take the wavelength from the lines above a grid: one that says so, else the nearest."""
    named = [i for i in titles if re.search(r"wave|wellen|\d ?nm\b", table.lines[i], re.IGNORECASE)]
    found = (_to_wavelength(table.cells(index)) for index in reversed(titles[-2:] + named))
    return next(filter(None, found), None)


def _read_lines(table: Table) -> Iterator[_Line]:
    """Yield the lines of all grids. A wavelength leads a grid, ends a line, or is a title."""
    columns, top, titles = None, 0, list[int]()
    row, first, wavelength, lettered = -1, 0, None, False
    for index in table.filled():
        if header := _well_columns(table, index):
            columns, top, row, lettered = header, index, -1, False
            wavelength, titles = _title_wavelength(table, titles[-_TITLE_LINES:]), []
            continue
        cells = table.cells(index)
        labels = [cell for cell in cells[: columns.start] if cell] if columns else []
        wells = cells[columns.start : columns.stop] if columns else []
        if columns and len(labels) == 1 and re.fullmatch("[A-P]", labels[0]):
            row, lettered = ascii_uppercase.index(labels[0]), True
        elif not (wells and all(map(is_value, wells)) and all(map(is_number, labels))):
            columns = None
        elif labels:
            first, row, wavelength = index, 0, _to_wavelength(labels[:1])
        elif not lettered and row >= 0:
            row = index - first  # empty lines are rows without samples
        if columns is None or not 0 <= row < len(ascii_uppercase):
            titles.append(index)
        elif any(map(is_number, wells)) or all(map(is_value, wells)):
            own = _to_wavelength(cells[columns.stop :])
            yield _Line(index, top, columns, row, own or wavelength, lettered)


def _read(table: Table, lines: list[_Line]) -> list[Scans]:
    indices = [line.line for line in lines]
    table.decimal = table.decimal or find_decimal(table, indices, lines[0].columns)
    points: dict[tuple[int, int, int], dict[float | None, float]] = {}
    plate, headers = 1, dict[float | None, int]()
    for line in lines:
        if headers.setdefault(line.wavelength, line.header) != line.header:
            plate, headers = plate + 1, {line.wavelength: line.header}  # the scan starts over
        cells = table.cells(line.line)
        filled = [column for column in line.columns if column < len(cells) and cells[column]]
        for column, value in zip(filled, parse_cells(table, line.line, filled), strict=True):
            spectrum = points.setdefault((plate, line.row, column - line.columns.start + 1), {})
            if line.wavelength in spectrum:
                raise ValueError(
                    f"The wells have a second value at {line.wavelength:g} in "
                    f"{table.quote(line.line)}. Export one reading of each."
                )
            spectrum[line.wavelength] = value
    if not points:
        raise NoSpectraError("Every well of the plate is empty.")
    wells, axis = sorted(points), list(dict.fromkeys(line.wavelength for line in lines))
    data = np.array([[points[well].get(x, np.nan) for x in axis] for well in wells])
    metadata: Metadata = {"sample": [f"{ascii_uppercase[row]}{n}" for _, row, n in wells]}
    if wells[-1][0] > 1:
        metadata["plate"] = [plate for plate, _, _ in wells]
    return [Scans(np.array(axis), data, metadata, WAVELENGTH)]


def propose_plate(survey: Survey) -> Reading | None:
    """Propose a spectrum for each well, if grids hold most numbers of the table."""
    table, first_lines = survey.table, islice(survey.table.filled(), _SEARCHED_LINES)
    if survey.options.layout or len(table.shape.cells) < 3:
        return None
    if not any(_well_columns(table, index) for index in first_lines):
        return None
    lines = list(_read_lines(table))
    rows = {line.row for line in lines}
    if len(rows) < 2 or not lines[0].line - 1 <= table.shape.line <= lines[-1].line:
        return None
    placed = [line for line in lines if line.wavelength]
    # A table of samples 1, 2, 3 in columns has just one line for each wavelength.
    n_points = len({line.wavelength for line in placed})
    if 2 < n_points <= len(placed) / 1.5 and 2 * len(placed) > len(lines):
        if lost := [line.line for line in lines if not line.wavelength]:
            table.notes.append(f"Left out for naming no wavelength: grid {table.quote(lost[0])}.")
        return Reading("plate", partial(_read, table, placed))
    whole = len(rows) == _ROWS_FOR_COLUMNS[len(lines[0].columns)] > 3
    if whole and any(line.line == table.shape.line and line.lettered for line in lines):
        raise NoSpectraError(
            "This is a plate that was read at one or two wavelengths, or whose grids do not name "
            "theirs. Export a spectrum scan, with a column or a row for each well."
        )
    return None
