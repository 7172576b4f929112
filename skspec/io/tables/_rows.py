"""The rows layout: a spectrum in each row, under a header of wavelengths."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise, takewhile

import numpy as np

from skspec._checks import Array, check_length
from skspec._core import UNIT
from skspec.io._channels import is_summary
from skspec.io._meanings import Role, axis_label, has_role, is_axis_name, is_label_name, value_label
from skspec.io._names import list_names
from skspec.io._scans import EmptyLogError, Metadata, Options, Scans
from skspec.io._spectra import LABELS
from skspec.io.tables._axes import FEW, is_consecutive, is_count, is_regular
from skspec.io.tables._cells import is_number, is_over_range, is_value, to_metadata, to_values
from skspec.io.tables._damage import blank_damage
from skspec.io.tables._header import Header, filled_width, spectral_cells
from skspec.io.tables._numbers import read_numbers
from skspec.io.tables._positions import find_positions
from skspec.io.tables._survey import Evidence, Reading, Survey
from skspec.io.tables._table import Table

_SUMMARY_ROWS = 5  # such as mean, SD, minimum and maximum
_DIGITS = re.compile(r"\d[\d.,]*")
_UNITS = re.compile(
    rf"-?|[(\[].*[)\]]|.*[%/].*|m?a\.?u\.?|[atr]|od|cps|m-1|{UNIT}"
    r"|(abs|transm|refl|intens|count|arb|log).*",
    re.IGNORECASE,
)


def _is_point(cell: str) -> bool:
    return is_value(cell) and not is_over_range(cell)


def _is_units(table: Table, rows: list[int], header: Header) -> bool:
    """Whether the first line below the header has no numbers, and is no sample without values."""
    cells = spectral_cells(table, rows[0], header)
    if not any(cells) or any(map(is_number, cells)):
        return False
    if all(cell in ("", "-") or not _is_point(cell) for cell in cells):
        return True
    first, second = (table.cells(index) for index in (rows[0], rows[:2][-1]))
    worded = (is_number(b) and not is_value(a) for a, b in zip(first, second, strict=False))
    return "N/A" in cells and not any(map(is_number, first)) and any(worded)


def _holds_spectrum(table: Table, index: int, header: Header) -> bool:
    points = (cell for cell in spectral_cells(table, index, header) if cell and _is_point(cell))
    return len(list(islice(points, 3))) >= min(3, len(header.positions.columns) / 2)


def _is_full(table: Table, index: int, header: Header) -> bool:
    """Whether a line has an entry for most wavelengths, as a sample does and a log does not."""
    cells = spectral_cells(table, index, header)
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
    rows: list[int] = []
    skipped = []
    for index in table.filled(header.line + 1):
        if not table.lines[index].startswith(title) or table.lines[index].rstrip() != title:
            rows.append(index)
            continue
        # The header comes again, perhaps after the settings of another run.
        while rows and not _holds_spectrum(table, rows[-1], header):
            if _is_full(table, rows[-1], header):  # a sample out of range, or a fault to report
                break
            skipped.append(rows.pop())
    if rows and _is_units(table, rows, header):
        if not all(map(_UNITS.fullmatch, spectral_cells(table, rows[0], header))):
            skipped.append(rows[0])  # perhaps a sample that was over range throughout
        del rows[0]
    log = []
    while rows and not _holds_spectrum(table, rows[-1], header):
        log.append(rows.pop())
    if not rows:
        raise EmptyLogError(f"No spectra follow the wavelengths in line {header.line + 1}.")
    last = rows[-1]
    if len(log) == 1 and _is_cut_off(table, log[0], last):
        rows.append(log[0])
    else:
        skipped += [index for index in log if index == last + 1 or _is_full(table, index, header)]
    widths = {index: table.width(index) for index in rows}
    for index in [index for index in rows if widths[index] <= header.positions.columns[-1]]:
        if index < last and not any(map(is_number, spectral_cells(table, index, header))):
            skipped.append(index)
            del widths[index]
    if skipped := [index for index in skipped if not table.lines[index].startswith(("#", "```"))]:
        more = f" and {len(skipped) - 1} more" * (len(skipped) > 1)
        table.notes.append(f"Left out for holding no spectrum: {table.quote(min(skipped))}{more}.")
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
    named, columns = filled_width(header.cells), header.positions.columns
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
            if any(cells) and filled_width(cells) + named > len(header.cells):
                extras[index] = cells[: filled_width(cells)]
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


def _count_samples(table: Table, rows: list[int], others: list[list[str]], data: Array) -> int:
    """Count the rows above a spreadsheet's closing total, or its mean and deviation."""
    count = len(data)
    for place in range(len(data) - 1, max(len(data) - 1 - _SUMMARY_ROWS, 0), -1):
        labels = [cells[place].lower() for cells in others]
        named = any(has_role(label, Role.SUMMARY) for label in labels)
        # A pivot table's Grand Total can also be a weighted mean.
        if named and ("grand total" in labels or is_summary(data[place], data[:place])):
            count = place
        elif not (named or any(has_role(x, Role.ERROR) or x in ("min", "max") for x in labels)):
            break
    if count < len(data):
        more = f" and {len(data) - count - 1} more" * (len(data) - count > 1)
        table.notes.append(f"Left out as a total or mean: {table.quote(rows[count])}{more}.")
    elif any(cells[-1].lower() in ("total", "sum") for cells in others):
        table.notes.append(f"Read as a spectrum, but perhaps a total: {table.quote(rows[-1])}.")
    return count


def _split_at_axes(scans: Scans) -> list[Scans]:
    """Where lines of wavelengths and of values alternate, give each spectrum the line above it."""
    axis, data = scans.axis, scans.data
    slack = np.ptp(axis) / 50
    candidates = np.flatnonzero(np.abs(data[:-1, -1] - axis[-1]) <= slack).tolist()
    starts = [row for row in candidates if np.abs(data[row] - axis).max() <= slack]
    if not starts or len(axis) < FEW:
        return [scans]
    spans = [(a, b) for a, b in pairwise([-1, *starts, len(data)]) if b > a + 1]
    return [replace(scans.take(range(a + 1, b)), axis=axis if a < 0 else data[a]) for a, b in spans]


def _labels(header: Header, metadata: Metadata) -> list[str | None]:
    """Return the units that the header names, or that `skspec convert` put in columns."""
    positions = header.positions
    found = [axis_label(positions.unit), value_label(positions.prefix or positions.suffix)]
    stored = [list(set(metadata.get(name, []))) for name in LABELS]
    return [
        own[0] if len(own) == 1 and isinstance(own[0], str) else label
        for own, label in zip(stored, found, strict=True)
    ]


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
    if names := [
        header.cells[c] for c in sorted(strays) if not has_role(header.cells[c], Role.ERROR)
    ]:
        table.notes.append(f"Read as metadata, not as wavelengths: {list_names(names)}.")


def _read_values(
    table: Table, header: Header, options: Options, widths: dict[int, int]
) -> tuple[Array, list[list[str]]]:
    try:
        _check_widths(table, header, widths)
        return read_numbers(table, widths, header.positions.columns)
    except ValueError:
        if not (options.keep_damaged and (mended := blank_damage(table, header, widths))):
            raise
    _check_widths(table, header, {index: widths[index] for index in widths if index not in mended})
    return read_numbers(table, widths, header.positions.columns)


def read_rows(
    table: Table, header: Header, options: Options, *, exact: bool = False
) -> list[Scans]:
    """Read the rows below a header. With `exact`, no row is taken for a spreadsheet's total."""
    check_length(len(header.positions.columns))
    if _has_row_names(table, header, list(islice(table.filled(header.line + 1), 3))):
        shifted = replace(header.positions, columns=[c + 1 for c in header.positions.columns])
        header = Header(header.line, ["", *header.cells], shifted)
    names = header.labels
    widths = _find_rows(table, header)
    data, others = _read_values(table, header, options, widths)
    if not exact:
        rows = zip(widths, zip(*others[: len(names)], strict=True), strict=False)
        if any(names) and (again := [index for index, row in rows if list(row) == names]):
            raise ValueError(
                f"There is a second header, with other wavelengths, in {table.quote(again[0])}. "
                "Save each part as a file of its own."
            )
        count = _count_samples(table, list(widths), others, data)
        data, others = data[:count], [cells[:count] for cells in others]
        _note_strays(table, header)
    names = (names + [""] * len(others))[: len(others)]
    metadata = to_metadata(names, others, table.decimal)
    x_label, y_label = _labels(header, metadata)
    scans = Scans(header.positions.values, data, metadata, x_label, y_label)
    return [scans] if exact else _split_at_axes(scans)


def _is_certain(table: Table, header: Header) -> bool:
    """Decide the common case without looking down the columns of a large table."""
    labels, positions = header.labels, header.positions
    if any(map(is_axis_name, labels)) and not table.shape.text_columns:
        return False
    if table.shape.text_columns:
        if is_count(positions.values):
            return False  # wells or samples, perhaps, above a column of wavelengths
        return len(positions.values) >= FEW or not any(map(is_axis_name, labels))
    numbered = not positions.spelt_out and (positions.prefix or is_consecutive(positions.values))
    return any(map(is_label_name, labels)) and not numbered and is_regular(positions.values)


def propose_rows(survey: Survey) -> Reading | None:
    """Propose a spectrum for each row, if a line names wavelengths."""
    table, layout = survey.table, survey.options.layout
    if layout == "columns" or (header := survey.header) is None:
        return None
    positions = header.positions
    evidence = Evidence(
        f"line {header.line + 1}",
        positions.values,
        len(positions.values),
        certain=layout == "rows" or _is_certain(table, header),
        spelt_out=positions.spelt_out,
        could_be_samples=positions.could_be_samples,
        could_be_either=positions.prefix in ("v", "x"),
        n_labels=sum(map(bool, header.labels)),
    )
    return Reading("rows", partial(read_rows, table, header, survey.options), evidence)
