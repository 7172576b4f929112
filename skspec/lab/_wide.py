"""Sheets with a column per analyte, and the columns of qualifiers and units beside those."""

import re
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.io import is_label_name
from skspec.lab._analyte import (
    Cells,
    LabTable,
    Note,
    find_doubtful,
    qualify,
    read_signs,
    take_apart,
    to_columns,
    to_texts,
)
from skspec.lab._header import RawTable
from skspec.lab._units import is_unit, split_unit
from skspec.lab._values import NOT_DETECTED
from skspec.lab._vocabulary import Role, fold, with_role

_REPEATED = "A name heads more than one column"
_NOTE_ON_RESULT = re.compile(r"[\W_](q[fc]?|lt|code|comments?|notes?)\W*$", re.IGNORECASE)
_UNCLAIMED = "Results below a limit are marked in a column that does not say for which analyte"


def read_wide(raw: RawTable, keys: Collection[str] = ()) -> LabTable:
    """Apply qualifiers, units and codes. A column that they do not touch stays as it is."""
    table, notes = raw.table, list(raw.notes)
    results = find_results(raw, keys, notes)
    limits = {name: results.pop(name) for name in list(results) if _is_limit(name)}
    others = [name for name in table if name not in {*results, *limits, *keys}]
    signs = {
        name: read_signs(table[name]) for name in others if _is_qualifier(table[name], results)
    }
    units = {name: to_texts(table[name]) for name in others if holds_units(table[name])}
    order = list(table)
    qualifier_of = _assign(signs, results, order, _shows_limits)
    unit_of = _assign(units, results, order, _shows_units)
    limit_of = {owner: name for name in limits if (owner := _named_in(name, results))}
    for name in raw.limits.keys() & results.keys() - limit_of.keys():
        limit_of[name] = name
        row = take_apart(pd.Series([raw.limits[name]]), raw.decimal, [])
        limits[name] = row.take(np.zeros(len(table), dtype=int))
    for marker in [
        name for name in signs if any(signs[name]) and name not in qualifier_of.values()
    ]:
        for name in results:
            advice = f"{marker!r} is ignored until you rename it like '{name} {marker}'"
            notes.append(Note(_UNCLAIMED, name, advice))
    statuses = {name: _named_in(name, results) for name in with_role(others, Role.STATUS)}
    blank = np.full(len(table), "", dtype=object)
    columns, found_units = [], dict(raw.units)
    for name in table:
        if name not in results:
            columns.append(table[name])
            continue
        stated = units.get(unit_of.get(name, ""), blank)
        cells = qualify(
            results[name],
            signs.get(qualifier_of.get(name, ""), blank),
            np.where(stated == "", raw.units.get(name, ""), stated)
            if name in raw.units
            else stated,
            limits.get(limit_of.get(name, "")),
        )
        one = to_columns(name, cells, qualifier_of.get(name, ""))
        touched = one.notes or any(results[name].units) or any(cells.signs)
        columns.append(one.table.set_axis(table.index) if touched else table[name])
        found_units |= one.units
        notes += one.notes
        own = [status for status in statuses if statuses[status] in (name, None)]
        notes += find_doubtful(table.loc[~np.isnan(cells.numbers), own], name)
    for first, names in raw.repeated.items():
        if first in results or first not in {*signs, *units}:
            listed = f"{first!r} is the first of {len(names)} columns, and the next is {names[1]!r}"
            notes.append(Note(_REPEATED, first, listed))
    return LabTable(pd.concat(columns, axis=1) if columns else table, found_units, notes)


def find_results(raw: RawTable, keys: Collection[str], notes: list[Note]) -> dict[str, Cells]:
    """Return the columns that hold mostly numbers or limits, and that do not name samples."""
    found = {}
    for name, column in raw.table.items():
        if name in keys or is_label_name(str(name)) or column.dtype.kind not in "iufO":
            continue
        if any(with_role([name], role) for role in (Role.BELOW, Role.DETECTED, Role.PLACE)):
            continue
        guesses: list[Note] = []
        cells = take_apart(column, raw.decimal, guesses)
        n_words = sum(not NOT_DETECTED.fullmatch(text.lower()) for text in cells.texts if text)
        is_flag = column.dtype.kind == "i" and re.search("flag|qual", str(name), re.IGNORECASE)
        if np.sum(~np.isnan(cells.numbers)) > n_words and not is_flag:
            found[name] = cells
            notes += guesses
    return found


def _is_limit(name: str) -> bool:
    words = re.split(r"[\W_]+", name)
    return bool(with_role([name, words[0], words[-1]], Role.LIMIT))


def _is_qualifier(column: pd.Series, results: Collection[str]) -> bool:
    """A column of qualifiers has such a name, or holds a bare "<". A column of "n.d." does not."""
    name, roles = str(column.name), (Role.QUALIFIER, Role.BELOW, Role.DETECTED)
    if any(with_role([name], role) for role in roles) or "<" in set(to_texts(column)):
        return True
    return bool(_NOTE_ON_RESULT.search(name) and _named_in(name, results))


def holds_units(column: pd.Series) -> bool:
    """Tell whether a column gives the unit of each row."""
    texts = set(to_texts(column)) - {""}
    if with_role([column.name], Role.UNIT):
        return any(is_unit(text) or "/" in text for text in texts)  # a unit can also be a reactor
    return bool(texts) and all("/" in text and is_unit(text) for text in texts)


def _named_in(marker: str, results: Collection[str]) -> str | None:
    """Return the result that a column names: Flag_TFe names TFe_mgL, and r00631 names p00631."""

    def words(name: str) -> set[str]:
        return {re.sub(r"^[pr](?=\d{5})", "", fold(w)) for w in re.split(r"[\s_.(\[/-]+", name)}

    own = words(re.sub(r"_\d+$", "", marker)) - {""}
    # The result with the most words in common wins, and then the one with the fewest others.
    scores = {name: (len(own & words(name)), -len(words(name) - own)) for name in results}
    best = [name for name in results if scores[name] == max(scores.values()) and scores[name][0]]
    if not best:
        best = [n for n in results if len(fold(n)) > 2 and fold(marker).startswith(fold(n))]
    return best[0] if len(best) == 1 else None


def _assign(
    markers: dict[str, Array],
    results: dict[str, Cells],
    order: list[str],
    shows: Callable[[Array, Array], bool | None],
) -> dict[str, str]:
    """Return for each result the column of qualifiers, or of units, that belongs to it.

    A column's name decides first, then its place, and then whether the numbers bear it out.
    """
    named = {marker: _named_in(marker, results) for marker in markers}
    owners = {owner: marker for marker, owner in named.items() if owner and any(markers[marker])}
    nameless = [marker for marker, owner in named.items() if owner is None]
    free = [name for name in results if name not in named.values()]
    padded = ["", *order, ""]
    left, right = ([padded[padded.index(m) + step] for m in nameless] for step in (-1, 1))
    sides = [side for side in (left, right) if set(side) <= set(free)]
    if len(nameless) > 1 and len(sides) == 1:  # such as value, flag, value, flag
        return owners | dict(zip(sides[0], nameless, strict=True))
    for marker, *neighbours in zip(nameless, left, right, strict=True):
        beside = [name for name in neighbours if name in free]
        evidence = {name: shows(markers[marker], results[name].numbers) for name in free}
        shown = [name for name in (free if len(nameless) == 1 else beside) if evidence[name]]
        if len(free) == 1:
            chosen = free
        elif shows is _shows_units:  # one unit can hold for a whole row
            chosen = shown or beside[:1]
        else:
            chosen = [name for name in shown if name in beside] or shown or beside
            chosen = chosen if len(chosen) == 1 else []
        if any(markers[marker]):
            owners |= dict.fromkeys(chosen, marker)
    return owners


def _shows_limits(signs: Array, numbers: Array) -> bool:
    """Tell whether the marked rows are blank, or hold round numbers among the lowest."""
    marked, others = numbers[signs == "<"], numbers[(signs == "") & ~np.isnan(numbers)]
    if not (len(marked) and len(others)):
        return False
    marked = np.nan_to_num(marked)
    is_round = marked == [float(f"{number:.3g}") for number in marked]
    return bool(np.mean(is_round & (marked < np.quantile(others, 0.25))) > 0.75)


def _shows_units(units: Array, numbers: Array) -> bool:
    """Tell whether the numbers lie closer together after a conversion than before."""
    known = (numbers > 0) & np.isfinite(numbers) & (units != "")
    if not known.any():
        return False
    logs = np.log10(numbers[known])
    return bool(np.std(logs + [split_unit(unit)[1] for unit in units[known]]) < np.std(logs) - 1e-9)
