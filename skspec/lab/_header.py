"""From the cells of a sheet to a table: titles, the header, a row of units, and the rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import pandas as pd

from skspec.io import count_marks, find_name, is_label_name, is_number, to_metadata, unescape
from skspec.lab._times import is_time
from skspec.lab._units import is_unit, strip_brackets
from skspec.lab._values import is_blank, is_word
from skspec.lab._vocabulary import Role, with_role

_MAX_TITLE_LINES = 200
_SAMPLE_ROWS = 20  # of the rows under a line, which show whether it is their header
_FIELD_FORMAT = re.compile(r"\d+[sdn]")  # the line under the header in the USGS's RDB files


@dataclass(frozen=True)
class RawTable:
    """A sheet's rows under its column names, before any result is interpreted.

    `repeated` lists the columns that share one name in the sheet, by the first of them.
    `decimal` is "," if the whole sheet has decimal commas.
    """

    table: pd.DataFrame
    units: dict[str, str]
    repeated: dict[str, list[str]]
    decimal: str | None


def read_table(rows: list[list[str]], keys: Sequence[str] = ()) -> RawTable:
    """Find the table in a sheet. The columns `keys` mark its header, and are kept as typed."""
    lines = [
        (number, cells)
        for number, cells in enumerate(rows, 1)
        if any(cells) and not (len(cells) == 1 and cells[0].startswith(("#", "```")))
    ]
    start = _find_header([cells for _, cells in lines], keys)
    (line, header), body = lines[start], lines[start + 1 :]
    names, units, skipped = header, [""] * len(header), [header]
    if body and _is_unit_row([cells for _, cells in body[:_SAMPLE_ROWS]], header, keys):
        skipped.append(under := body.pop(0)[1])
        under = [*under, *units][: len(header)]
        # The names of the first columns often stand in the lower of two header rows.
        names = [
            name or cell * (not is_unit(cell)) for name, cell in zip(header, under, strict=True)
        ]
        units = [cell * bool(name) for name, cell in zip(header, under, strict=True)]
    body = [(number, cells) for number, cells in body if cells not in skipped]
    if not body:
        raise ValueError(f"No values follow the header in line {line}.")
    columns = _to_columns(names, body)
    marks, _ = count_marks(cell for column in columns for cell in column[:200])
    # Only if the whole file has decimal commas is 1.234 a thousand; else each column decides.
    decimal = "," if marks[","] and not marks["."] else None
    used = [place for place, name in enumerate(names) if name or any(columns[place])]
    table = pd.DataFrame(to_metadata([names[i] for i in used], [columns[i] for i in used], decimal))
    places = dict(zip(table.columns, used, strict=True))
    same: dict[str, list[str]] = {}
    for name, place in places.items():
        same.setdefault(names[place] or name, []).append(name)
    repeated = {first: [first, *others] for first, *others in same.values() if others}
    for key in keys:
        if (found := find_name(key, list(places))) is not None:
            name = table.columns[found]
            if name in repeated:
                raise ValueError(f"Several columns are named {key!r}. Rename all but one.")
            table[name] = pd.Series(
                [unescape(c) or None for c in columns[places[name]]], dtype=object
            )
    stated = {name: strip_brackets(units[place]) for name, place in places.items()}
    stated = {name: unit for name, unit in stated.items() if _states_unit(unit, table[name])}
    return RawTable(table, stated, repeated, decimal)


def _is_value(cell: str) -> bool:
    return not is_blank(cell) and (not is_word(unescape(cell)) or is_time(cell))


def _is_name(cell: str) -> bool:
    return cell == "NA" or not (is_blank(cell) or _is_value(cell) or is_unit(cell))


def _holds(cells: list[str], key: str) -> bool:
    return any(find_name(key, [unescape(cell, header=True)]) is not None for cell in cells if cell)


def _find_header(rows: list[list[str]], keys: Sequence[str]) -> int:
    """Return the row that names the most columns of the rows under it."""
    top = rows[: _MAX_TITLE_LINES + _SAMPLE_ROWS]
    filled = [{place for place, cell in enumerate(row) if cell} for row in top]
    values = [
        {p for p in places if _is_value(row[p])} for row, places in zip(top, filled, strict=True)
    ]

    def score(index: int) -> tuple[int, ...]:
        row, under = top[index], slice(index + 1, index + 1 + _SAMPLE_ROWS)
        named = {place for place in filled[index] if _is_name(row[place])}
        n_filled = Counter(place for places in filled[under] for place in places)
        n_values = Counter(place for places in values[under] for place in places)
        numeric = {place for place, count in n_values.items() if 2 * count >= n_filled[place]}
        n_keys = sum(_holds(row, key) for key in keys)
        return (
            n_keys,
            len(filled[index]) if n_keys else len(named & numeric),
            len(named & set(n_filled)) - sum(cell.endswith(":") for cell in row),
            any(map(is_label_name, row)),
        )

    candidates = [index for index in range(len(top[:_MAX_TITLE_LINES])) if len(filled[index]) > 1]
    if not candidates:
        raise ValueError("There is no table with two columns or more.")
    best = max(candidates, key=score)
    if not any(map(_is_name, top[best])) and not score(best)[0]:
        raise ValueError("The table has no header. Add a first line that names the columns.")
    with_units = [place for place in filled[best] if is_unit(top[best][place])]
    if best and with_units and filled[best - 1].issuperset(with_units) and not values[best - 1]:
        return best - 1
    return best


def _is_unit_row(rows: list[list[str]], header: list[str], keys: Sequence[str]) -> bool:
    """Tell whether the first of the rows under the header gives units, and is no sample."""
    cells, *under = rows
    if all(_FIELD_FORMAT.fullmatch(cell) for cell in cells):
        return True
    if any(is_number(cell) or is_time(cell) or cell.startswith("<") for cell in cells):
        return False
    numeric = {place for row in under for place, cell in enumerate(row) if _is_value(cell)}
    if any(is_unit(cell) and place in numeric for place, cell in enumerate(cells)):
        return True
    pairs = zip(header, cells, strict=False)
    return any(not cell and _holds([name], key) for name, cell in pairs for key in keys)


def _states_unit(text: str, column: pd.Series) -> bool:
    """Tell a unit from the other things in a row of units, such as "dd.mm.yyyy" or "-"."""
    if not re.search(r"[^\W\d]|%", text) or _FIELD_FORMAT.fullmatch(text):
        return False
    if with_role([text], Role.UNIT):
        return False
    return is_unit(text) or column.dtype.kind == "f"


def _to_columns(names: list[str], body: list[tuple[int, list[str]]]) -> list[tuple[str, ...]]:
    n_named = max(place for place, name in enumerate(names) if name) + 1
    for number, cells in body:
        if any(cells[len(names) :]) or 1 < len(cells) < n_named:
            raise ValueError(
                f"The header has {len(names)} fields, but line {number} (which starts with "
                f"{cells[0][:40]!r}) has {len(cells)}. Give each line a field for every column, "
                "and quote cells that hold the separator."
            )
    if len(body) * len(names) > 10 * sum(len(cells) for _, cells in body) + 10_000:
        raise ValueError("Most lines are not rows of the table.")
    columns = zip_longest(names, *(cells for _, cells in body), fillvalue="")
    return [column[1:] for column in islice(columns, len(names))]
