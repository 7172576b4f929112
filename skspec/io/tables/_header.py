"""The line of a table that names the wavelengths."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skspec._checks import Array
from skspec._numbers import parse_number
from skspec.io._meanings import is_axis_name, is_label_name
from skspec.io.tables._axes import FEW, is_count, is_ordered, is_regular, is_same_size, resembles
from skspec.io.tables._cells import is_number, to_values
from skspec.io.tables._positions import Positions, find_positions
from skspec.io.tables._table import Table, split

_MOST_CELLS_TRIED = 500_000  # or a very wide table without a header would take minutes to refuse


@dataclass(frozen=True)
class Header:
    """The line that names the wavelengths."""

    line: int
    cells: list[str]
    positions: Positions

    @cached_property
    def labels(self) -> list[str]:
        """The names of the other columns."""
        spectral = set(self.positions.columns)
        return [cell for column, cell in enumerate(self.cells) if column not in spectral]


def filled_width(cells: list[str]) -> int:
    """Count the cells up to the last that is not empty."""
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if cell), 0)


def _values_below(table: Table, header: Header) -> Array:
    below = next(table.filled(header.line + 1), None)
    return to_values([] if below is None else spectral_cells(table, below, header))


def _is_axis(table: Table, header: Header, first: bool) -> bool:
    """Tell wavelengths from a line of data, which can be just as ordered."""
    values = header.positions.values
    if first and (header.positions.prefix or header.positions.suffix):
        return header.positions.spelt_out or is_ordered(values)
    named = any(is_label_name(name) or is_axis_name(name) for name in header.labels)
    data = _values_below(table, header)
    alike = is_same_size(values, data)
    after_number = header.positions.columns[0] > 0 and all(map(is_number, header.cells))
    if after_number and len(data) == len(values) and np.allclose(values, data, rtol=0.5, atol=0):
        return False  # the first point of a dilution series in columns
    if not (named or header.positions.unit) and resembles(values, data):
        return False
    if not first:
        return len(values) >= 4 and is_regular(values) and not (np.isnan(data).all() or alike)
    if header.positions.unit or is_regular(values) or (is_regular(np.sort(values)) and named):
        return True
    return is_ordered(values) and (named or not alike) and (len(values) > 2 or any(header.labels))


def _refuse_spectrum(table: Table, header: Header) -> None:
    """Keep the first spectrum of a table without a header from becoming its axis."""
    values = header.positions.values
    if len(values) < FEW or any(map(is_label_name, header.labels)):
        return
    erratic = not (is_ordered(values) or is_regular(np.sort(values)))
    data = _values_below(table, header)
    unlabelled = not any(header.labels)
    if (erratic and (unlabelled or is_same_size(values, data))) or (
        unlabelled and resembles(values, data)
    ):
        raise ValueError(
            f"There are no wavelengths: {table.quote(header.line)} looks like a spectrum. Add a "
            "first line with the wavelengths."
        )


def find_header(table: Table, *, trusting: bool) -> Header | None:
    """Find the line of wavelengths above the data. `trusting` takes all but a spectrum."""
    typical = table.shape.cells
    numeric = table.shape.numeric
    tried = 0
    for index in table.filled(stop=table.shape.line + 1):
        if 2 * table.width(index) < len(numeric):
            continue
        cells = table.cells(index)
        positions = find_positions(cells)
        count = len(positions.columns) if positions else 0
        spans = filled_width(cells) > numeric[-1] or len(cells) == len(typical) - 1 == count
        if not spans and count < max(3, len(numeric) / 3):
            continue
        if positions and positions.columns[-1] < len(typical):
            header = Header(index, cells, positions)
            if trusting:
                _refuse_spectrum(table, header)
            if trusting or _is_axis(table, header, first=tried == 0):
                return _prefer_next(table, header)
        # A title or a line of group names leaves most cells empty; a header of text does not.
        tried += sum(map(bool, cells)) >= len(numeric) and len(cells) == len(typical)
        n_tries = 5 if trusting or len(typical) >= 4 else 0  # see `_is_axis`
        if tried > n_tries or tried * len(cells) > _MOST_CELLS_TRIED:
            break
    return None


def _prefer_next(table: Table, header: Header) -> Header:
    """Take wavelengths that stand below a line of pixel numbers."""
    below = next(table.filled(header.line + 1), None)
    if below is None or not is_count(header.positions.values):
        return header
    cells = table.cells(below)
    positions = find_positions(cells)
    if not positions or not is_regular(positions.values):
        return header
    lower = Header(below, cells, positions)
    named = any(is_axis_name(name) or is_label_name(name) for name in lower.labels)
    # Under a line that names nothing, even steps unlike the next row's values are no spectrum.
    even = np.allclose(np.diff(positions.values, 2), 0) and not any(header.labels)
    apart = even and not is_same_size(positions.values, _values_below(table, lower))
    numbered = set(positions.columns) <= set(header.positions.columns)
    return lower if numbered and (named or positions.spelt_out or apart) else header


def spectral_cells(table: Table, index: int, header: Header) -> list[str]:
    """Return the cells of a line that stand below wavelengths."""
    cells, columns = table.cells(index), header.positions.columns
    return [cells[column] for column in columns[: bisect_left(columns, len(cells))]]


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
    return Header(0, cells, Positions(columns, values))
