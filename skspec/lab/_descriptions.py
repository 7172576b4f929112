"""Rows that are not samples: units, limits, methods, and the headers of further reports."""

import re
from collections.abc import Collection

from skspec.io import is_label_name, is_number, unescape
from skspec.lab._times import is_time
from skspec.lab._units import is_unit, strip_brackets
from skspec.lab._values import is_blank, is_word
from skspec.lab._vocabulary import Role, fold, with_role

SAMPLE_ROWS = 20  # of the rows under a line, which show what that line is
FIELD_FORMAT = re.compile(r"\d+[sdn]")  # the line under the header in the USGS's RDB files
_ABOUT_COLUMNS = re.compile(r"(analysis|analytical|test)?(method[es]?|verfahren)|cas(no|number)?")
_OTHER_HEADER = "A further header has other columns, which are matched to the first by name"

Lines = list[tuple[int, list[str]]]  # each line's number and cells


def is_value(cell: str) -> bool:
    return not is_blank(cell) and (not is_word(unescape(cell)) or is_time(cell))


def is_name(cell: str) -> bool:
    return cell == "NA" or not (is_blank(cell) or is_value(cell) or is_unit(cell))


def split_description(
    body: Lines, header: list[str], keyed: list[int], samples: Collection[str]
) -> tuple[list[str], dict[str, list[str]], Lines]:
    """Return the row of units, the rows of limits or methods by their labels, and the samples."""
    width = len(header)
    units: list[str] = []
    labelled: dict[str, list[str]] = {}
    while body:
        cells, *under = (cells for _, cells in body[:SAMPLE_ROWS])
        padded = [*cells, *[""] * width][:width]
        if any(unescape(padded[place]) in samples for place in keyed):
            break
        if not units and _is_unit_row(cells, under, keyed):
            units = padded
        elif label := _find_label(cells, under, header):
            labelled[label] = padded
        else:
            break
        body = body[1:]
    return units or [""] * width, labelled, body


def _is_unit_row(cells: list[str], under: list[list[str]], keyed: list[int]) -> bool:
    """Tell whether a row under the header gives units, and is no sample."""
    if all(FIELD_FORMAT.fullmatch(cell) for cell in cells):
        return True
    if any(is_number(cell) or is_time(cell) or cell.startswith("<") for cell in cells):
        return False
    numeric = {place for row in under for place, cell in enumerate(row) if is_value(cell)}
    if any(is_unit(cell) and place in numeric for place, cell in enumerate(cells)):
        return True
    return any(cells[place : place + 1] == [""] for place in keyed)


def _find_label(cells: list[str], under: list[list[str]], header: list[str]) -> str | None:
    """Return "LOD" or "Method" from where a sample has its name.

    A site of that name is told by its time, or by its further rows.
    """
    if any(map(is_time, cells)):
        return None
    named = [cell for name, cell in zip(header, cells, strict=False) if is_label_name(name)]
    label = next(filter(None, [*named, *cells]))
    if re.search(r"[\d<]", label) or any(label in row for row in under[:3]):
        return None
    return (
        label if with_role([label], Role.LIMIT) or _ABOUT_COLUMNS.fullmatch(fold(label)) else None
    )


def merge_blocks(
    header: list[str], units: list[str], body: Lines, remarks: list[tuple[str, str]]
) -> Lines:
    """Bring reports that were pasted under each other into the columns of the first.

    Where a later report states another unit, its results carry that unit, as in "20 µg/L".
    """
    has_units = any(map(is_unit, units))
    order: list[int | None] = []
    other_units: dict[int, str] = {}
    merged = []
    for number, cells in body:
        if is_header(cells, header):
            order, other_units = [], {}
            if cells != header:
                places = {column: place for place, column in enumerate(_number_repeats(cells))}
                order = [places.get(column) for column in _number_repeats(header)]
                remarks.append((_OTHER_HEADER, f"line {number}"))
            continue
        if order:
            cells = ["" if p is None or p >= len(cells) else cells[p] for p in order]
        if has_units and _has_no_values(cells):
            pairs = enumerate(zip(units, cells, strict=False))
            if own := {p: cell for p, (unit, cell) in pairs if is_unit(unit) and is_unit(cell)}:
                other_units = {p: strip_brackets(u) for p, u in own.items() if u != units[p]}
                continue
        if other_units:
            cells = [
                f"{cell} {other_units[p]}" if p in other_units and cell[-1:].isdigit() else cell
                for p, cell in enumerate(cells)
            ]
        merged.append((number, cells))
    return merged


def is_header(cells: list[str], header: list[str]) -> bool:
    """Tell whether a row is the header again, perhaps with other columns."""
    shared = filter(is_name, set(header).intersection(cells))
    return cells == header or (len(list(shared)) > 1 and _has_no_values(cells))


def _has_no_values(cells: list[str]) -> bool:
    return not any(map(is_value, cells))


def _number_repeats(names: list[str]) -> list[tuple[str, int]]:
    return [(name, names[:place].count(name)) for place, name in enumerate(names)]
