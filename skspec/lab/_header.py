"""From the cells of a sheet to a table: titles, the header, its units and limits, and the rows."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import dropwhile, islice, zip_longest

import pandas as pd

from skspec.io import count_marks, find_name, is_label_name, to_metadata, unescape
from skspec.lab._analyte import Note
from skspec.lab._descriptions import (
    FIELD_FORMAT,
    SAMPLE_ROWS,
    Lines,
    is_header,
    is_name,
    is_value,
    merge_blocks,
    split_description,
)
from skspec.lab._units import is_unit, strip_brackets
from skspec.lab._vocabulary import Role, with_role

_MAX_TITLE_LINES = 200
_NO_SAMPLE = "A row under the header is taken to describe the columns, and is not a sample"
_NO_NAME = "The first row has no name, but counts as a sample"


@dataclass(frozen=True)
class RawTable:
    """A sheet's rows under its column names, before any result is interpreted.

    `repeated` lists the columns that share one name in the sheet, by the first of them.
    `decimal` is "," if the whole sheet has decimal commas. `limits` has the cells of a row of
    detection limits.
    """

    table: pd.DataFrame
    units: dict[str, str] = field(default_factory=dict)
    repeated: dict[str, list[str]] = field(default_factory=dict)
    decimal: str | None = None
    limits: dict[str, str] = field(default_factory=dict)
    notes: Sequence[Note] = ()


def read_table(
    rows: list[list[str]], keys: Sequence[str] = (), samples: Collection[str] = ()
) -> RawTable:
    """Find the table in a sheet. The columns `keys` mark its header, and are kept as typed.

    A row whose key is one of `samples` is a sample, even if it looks like units or limits.
    """
    lines = [
        (number, cells)
        for number, cells in enumerate(rows, 1)
        if any(cells) and not (len(cells) == 1 and cells[0].startswith(("#", "```")))
    ]
    start = _find_header([cells for _, cells in lines], keys)
    (line, header), body = lines[start], lines[start + 1 :]
    keyed = [place for place, name in enumerate(header) if any(_holds([name], k) for k in keys)]
    under, labelled, body = split_description(body, header, keyed, samples)
    # The names of the first columns often stand in the lower of two header rows.
    names = [name or cell * (not is_unit(cell)) for name, cell in zip(header, under, strict=True)]
    units = [cell * bool(name) for name, cell in zip(header, under, strict=True)]
    remarks = [(_NO_SAMPLE, repr(label)) for label in labelled]
    repeats = [cells for _, cells in lines[start + 1 : len(lines) - len(body)]]
    # The header that names the most columns need not be that of the first report.
    above = dropwhile(lambda line: not is_header(line[1], header), lines[:start])
    body = sorted(merge_blocks(header, units, [*body, *above], remarks))
    body = [(number, cells) for number, cells in body if cells not in repeats]
    if not body:
        raise ValueError(f"No values follow the header in line {line}.")
    nameless = [number for number, cells in body if not cells[0]]
    if nameless == [body[0][0]] and is_label_name(names[0]) and not keys:
        remarks.append((_NO_NAME, f"line {nameless[0]}"))  # it may hold limits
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
    row = next((labelled[label] for label in with_role(labelled, Role.LIMIT)), None)
    limits = {name: row[place] for name, place in places.items()} if row else {}
    notes = [Note(heading, name, detail) for heading, detail in remarks for name in places]
    return RawTable(table, stated, repeated, decimal, limits, notes)


def _holds(cells: list[str], key: str) -> bool:
    return any(find_name(key, [unescape(cell, header=True)]) is not None for cell in cells if cell)


def _find_header(rows: list[list[str]], keys: Sequence[str]) -> int:
    """Return the row that names the most columns of the rows under it."""
    top = rows[: _MAX_TITLE_LINES + SAMPLE_ROWS]
    filled = [{place for place, cell in enumerate(row) if cell} for row in top]
    values = [
        {p for p in places if is_value(row[p])} for row, places in zip(top, filled, strict=True)
    ]

    def score(index: int) -> tuple[int, ...]:
        row, under = top[index], slice(index + 1, index + 1 + SAMPLE_ROWS)
        named = {place for place in filled[index] if is_name(row[place])}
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
    if not any(map(is_name, top[best])) and not score(best)[0]:
        raise ValueError("The table has no header. Add a first line that names the columns.")
    with_units = [place for place in filled[best] if is_unit(top[best][place])]
    if best and with_units and filled[best - 1].issuperset(with_units) and not values[best - 1]:
        return best - 1
    return best


def _states_unit(text: str, column: pd.Series) -> bool:
    """Tell a unit from the other things in a row of units, such as "dd.mm.yyyy" or "-"."""
    if not re.search(r"[^\W\d]|%", text) or FIELD_FORMAT.fullmatch(text):
        return False
    if with_role([text], Role.UNIT) or with_role([text], Role.RESULT):
        return False
    return is_unit(text) or column.dtype.kind == "f"


def _to_columns(names: list[str], body: Lines) -> list[tuple[str, ...]]:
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
