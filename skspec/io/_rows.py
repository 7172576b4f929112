"""Tables with a spectrum in each row, under a header of wavelengths."""

import re
from bisect import bisect_left
from collections import Counter
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from skspec._checks import Array, check_length
from skspec.io._axes import FEW, is_count, is_ordered, is_regular, is_same_size, resembles
from skspec.io._cells import is_number, is_value, to_metadata, to_values
from skspec.io._names import UNIT, Positions, find_positions, is_axis_name, is_label_name
from skspec.io._numbers import read_numbers
from skspec.io._scans import Scans
from skspec.io._table import Table

_SUMMARY = re.compile(r"total|sum|summe|mean|average|mittelwert", re.IGNORECASE)
_DIGITS = re.compile(r"\d[\d.,]*")
_UNITS = re.compile(
    rf"-?|[(\[].*[)\]]|.*[%/].*|m?a\.?u\.?|[atr]|od|cps|m-1|{UNIT}"
    r"|(abs|transm|refl|intens|count|arb|log).*",
    re.IGNORECASE,
)


class Header(NamedTuple):
    """The line that names the wavelengths."""

    line: int
    cells: list[str]
    positions: Positions

    @property
    def labels(self) -> list[str]:
        """The names of the other columns."""
        spectral = set(self.positions.columns)
        return [cell for column, cell in enumerate(self.cells) if column not in spectral]


def _filled_width(cells: list[str]) -> int:
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if cell), 0)


def _values_below(table: Table, header: Header) -> Array:
    below = next(table.filled(header.line + 1), None)
    return to_values([] if below is None else _spectral_cells(table, below, header))


def _is_axis(table: Table, header: Header, first: bool) -> bool:
    """Tell wavelengths from a line of data, which can be just as ordered."""
    values = header.positions.values
    if first and header.positions.prefix:
        return header.positions.spelt_out or is_ordered(values)
    named = any(is_label_name(name) or is_axis_name(name) for name in header.labels)
    data = _values_below(table, header)
    alike = is_same_size(values, data)
    after_number = header.positions.columns[0] > 0 and all(map(is_number, header.cells))
    if after_number and len(data) == len(values) and np.allclose(values, data, rtol=0.5, atol=0):
        return False  # the first point of a dilution series in columns
    if not (named or header.positions.has_unit) and resembles(values, data):
        return False
    if not first:
        return len(values) >= 4 and is_regular(values) and not (np.isnan(data).all() or alike)
    if header.positions.has_unit or is_regular(values) or (is_regular(np.sort(values)) and named):
        return True
    return is_ordered(values) and (named or not alike) and (len(values) > 2 or any(header.labels))


def _refuse_spectrum(table: Table, header: Header) -> None:
    """Keep the first spectrum of a table without a header from becoming its axis."""
    values = header.positions.values
    if len(values) < FEW or not all(map(is_number, header.cells)):
        return
    erratic = not (is_ordered(values) or is_regular(np.sort(values)))
    if erratic or resembles(values, _values_below(table, header)):
        raise ValueError(
            f"There are no wavelengths: {table.quote(header.line)} looks like a spectrum. Add a "
            "first line with the wavelengths."
        )


def find_header(table: Table, *, trusting: bool) -> Header | None:
    """Find the line of wavelengths above the data. `trusting` takes all but a spectrum."""
    typical = table.shape.cells
    numeric = [column for column, cell in enumerate(typical) if is_number(cell)]
    tried = 0
    for index in table.filled(stop=table.shape.line + 1):
        if 2 * table.width(index) < len(numeric):
            continue
        cells = table.cells(index)
        positions = find_positions(cells)
        count = len(positions.columns) if positions else 0
        spans = _filled_width(cells) > numeric[-1] or len(cells) == len(typical) - 1 == count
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
        if tried > 5:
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
    named = is_axis_name(cells[0]) or any(map(is_label_name, lower.labels))
    # Under a line that names nothing, even steps unlike the next row's values are no spectrum.
    even = np.allclose(np.diff(positions.values, 2), 0) and not any(header.labels)
    apart = even and not is_same_size(positions.values, _values_below(table, lower))
    numbered = set(positions.columns) <= set(header.positions.columns)
    return lower if numbered and (named or positions.spelt_out or apart) else header


def _spectral_cells(table: Table, index: int, header: Header) -> list[str]:
    cells, columns = table.cells(index), header.positions.columns
    return [cells[column] for column in columns[: bisect_left(columns, len(cells))]]


def _holds_spectrum(table: Table, index: int, header: Header) -> bool:
    count = sum(1 for cell in _spectral_cells(table, index, header) if cell and is_value(cell))
    return count >= min(3, len(header.positions.columns) / 2)


def _is_full(table: Table, index: int, header: Header) -> bool:
    """Whether a line has an entry for most wavelengths, as a sample does and a log does not."""
    cells = _spectral_cells(table, index, header)
    return len(cells) == len(header.positions.columns) < 2 * sum(map(bool, cells))


def _is_cut_off(table: Table, index: int, before: int) -> bool:
    """Whether the last line is the start of a row like the one before it."""
    cells, model = table.cells(index), table.cells(before)
    pairs = [(is_number(cell), is_number(other)) for cell, other in zip(cells, model, strict=False)]
    unfinished = not table.lines[index].endswith(("\r", "\n")) and len(cells) < len(model)
    return unfinished and (True, True) in pairs and all(a == b for a, b in pairs[:-1])


def _find_rows(table: Table, header: Header) -> dict[int, int]:
    """Return the width of each line of data, leaving out units, remarks and a closing log."""
    title = table.lines[header.line].rstrip()
    rows = [
        index
        for index in table.filled(header.line + 1)
        if not table.lines[index].startswith(title) or table.lines[index].rstrip() != title
    ]
    units = _spectral_cells(table, rows[0], header) if rows else []
    skipped = []
    if any(units) and all(cell in ("", "-") or not is_value(cell) for cell in units):
        if not all(map(_UNITS.fullmatch, units)):
            skipped.append(rows[0])  # perhaps a sample that was over range throughout
        del rows[0]
    log = []
    while rows and not _holds_spectrum(table, rows[-1], header):
        log.append(rows.pop())
    if not rows:
        raise ValueError(f"No spectra follow the wavelengths in line {header.line + 1}.")
    last = rows[-1]
    if len(log) == 1 and _is_cut_off(table, log[0], last):
        rows.append(log[0])
    else:
        skipped += [index for index in log if index == last + 1 or _is_full(table, index, header)]
    widths = {index: table.width(index) for index in rows}
    for index in [index for index in rows if widths[index] <= header.positions.columns[-1]]:
        if index < last and not any(map(is_number, _spectral_cells(table, index, header))):
            skipped.append(index)
            del widths[index]
    if skipped := [index for index in skipped if not table.lines[index].startswith(("#", "```"))]:
        more = f" and {len(skipped) - 1} more" * (len(skipped) > 1)
        table.notes.append(f"Left out, with no spectrum: {table.quote(min(skipped))}{more}.")
    return widths


def _has_row_names(table: Table, header: Header, rows: list[int]) -> bool:
    """Whether the header lacks a name for the first column, as R writes it."""
    sample = [table.cells(index) for index in rows[:50]]
    if any(len(cells) != len(header.cells) + 1 for cells in sample):
        return False
    if not any(cells[-1] for cells in sample):
        return False
    under_first = [cells[header.positions.columns[0]] for cells in sample]
    quoted = table.lines[rows[0]].startswith('"') and '"' not in table.lines[rows[0]][-3:]
    numbered = is_count(to_values(cells[0] for cells in sample)) and (quoted or len(sample) > 2)
    return not all(map(is_value, under_first)) or (numbered and (quoted or not header.labels))


def _check_widths(table: Table, header: Header, widths: dict[int, int]) -> None:
    """Refuse lines whose cells may have slipped under the wrong wavelengths."""
    named, columns = _filled_width(header.cells), header.positions.columns
    extras: dict[int, list[str]] = {}
    for index, width in widths.items():
        if width < named:
            raise ValueError(
                f"The header has {named} fields, but {table.quote(index)} has {width}. "
                "The file is cut off or damaged there."
            )
        if width > named:
            head = table.lines[index].rsplit(table.separator, width - named)
            cells = table.cells(index)[named:] if "".join(head[1:]).strip() else []
            if any(cells) and _filled_width(cells) + named > len(header.cells):
                extras[index] = cells[: _filled_width(cells)]
    if not extras:
        return
    # Loggers add fields that the header does not name. Text at either end of the spectrum
    # shows that its numbers are where the header says.
    counts = Counter(map(len, extras.values()))
    index = min(extras, key=lambda index: counts[len(extras[index])])
    steady = len(counts) == 1 and len(extras) == len(widths)
    ends_in_text = not any(is_number(cells[-1]) for cells in extras.values())
    follows_text = columns[0] > 0 and not is_value(table.cells(index)[columns[0] - 1])
    remarks = all(not is_value(cells[0]) for cells in extras.values())
    logged = steady and follows_text and 2 * len(extras[index]) < len(columns)
    if columns[-1] == named - 1 and (remarks or (logged and (ends_in_text or table.is_strict))):
        if not ends_in_text:
            table.notes.append(
                f"The rows have {len(extras[index])} more fields than the header. Those at the "
                "end are kept as metadata; check that the header lacks no name."
            )
        return
    raise ValueError(
        f"The header has {named} fields, but {table.quote(index)} has "
        f"{named + len(extras[index])}. Give every column a name, and quote cells that contain "
        "the separator."
    )


def _is_summary(labels: list[str], data: Array) -> bool:
    if len(data) < 2 or not any(_SUMMARY.fullmatch(label) for label in labels):
        return False
    total = np.nansum(data[:-1], axis=0)
    known = np.isfinite(data[-1])
    return any(
        np.allclose(data[-1, known], summary[known], rtol=1e-3, atol=1e-3 * np.abs(summary).max())
        for summary in (total, total / (len(data) - 1))
    )


def _note_strays(table: Table, header: Header) -> None:
    """Report names among or beside the wavelengths that may be mistyped wavelengths."""
    columns, values = header.positions.columns, header.positions.values
    strays = set(range(columns[0], columns[-1])) - set(columns)
    ends = {columns[0] - 1: 2 * values[0] - values[1], columns[-1] + 1: 2 * values[-1] - values[-2]}
    for column, expected in ends.items():
        name = header.cells[column] if 0 <= column < len(header.cells) else ""
        if name and (is_value(name) or (abs(expected) > 99 and f"{expected:g}" in name)):
            strays.add(column)
    form = _DIGITS.sub("0", header.cells[columns[0]])
    for side in (range(columns[0] - 1, -1, -1), range(columns[-1] + 1, len(header.cells))):
        strays.update(takewhile(lambda c: _DIGITS.sub("0", header.cells[c]) == form, side))
    second = find_positions(header.labels)
    if second and np.array_equal(second.values, values):
        first = header.labels[second.columns[0]]
        table.notes.append(f"A second set of wavelengths, from {first!r}, is read as metadata.")
    if names := [repr(header.cells[column]) for column in sorted(strays)]:
        table.notes.append(f"Read as metadata, not as wavelengths: {', '.join(names[:5])}.")


def read_rows(table: Table, header: Header, *, exact: bool = False) -> Scans:
    """Read the rows below a header. With `exact`, no row is taken for a spreadsheet's total."""
    check_length(len(header.positions.columns))
    if _has_row_names(table, header, list(islice(table.filled(header.line + 1), 3))):
        shifted = header.positions._replace(columns=[c + 1 for c in header.positions.columns])
        header = Header(header.line, ["", *header.cells], shifted)
    columns, names = header.positions.columns, header.labels
    widths = _find_rows(table, header)
    _check_widths(table, header, widths)
    data, others = read_numbers(table, widths, columns)
    if not exact:
        rows = zip(widths, zip(*others[: len(names)], strict=True), strict=False)
        if any(names) and (again := [index for index, row in rows if list(row) == names]):
            raise ValueError(
                f"A second header with other wavelengths stands in {table.quote(again[0])}. "
                "Save each part as a file of its own."
            )
        if _is_summary([cells[-1] for cells in others], data):
            table.notes.append(f"Left out, as a summary of the rest: {table.quote(max(widths))}.")
            data, others = data[:-1], [cells[:-1] for cells in others]
        elif any(cells[-1].lower() in ("total", "sum") for cells in others):
            table.notes.append(f"Read as a spectrum: {table.quote(max(widths))}.")
        _note_strays(table, header)
    names = (names + [""] * len(others))[: len(others)]
    metadata = to_metadata(names, others, len(data), table.decimal)
    return Scans(header.positions.values, data, metadata)
