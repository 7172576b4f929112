"""One analyte's results, with their qualifiers, limits, units and codes applied."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.lab._units import is_unit, split_unit, strip_brackets
from skspec.lab._values import NOT_DETECTED, is_blank, read_results
from skspec.lab._vocabulary import ABOVE_MARK, BELOW_MARK, DOUBTFUL_MARK, NO, YES, Role, with_role

_BELOW = "Results below the laboratory's limit"
_CODES = "Codes that count as missing values"
_CONVERTED = "Converted to one unit"
_NO_UNIT = "Left out for lack of a unit, where the other results have several"
_GUESSED = "The decimal mark is not certain"
_DOUBTFUL = "Results marked as rejected or as quality controls count until you remove their rows"
MIXED_UNITS = "Units that cannot be converted with certainty"

_CODE = re.compile(r"-(99+|88+|777+|6999)(\.9+)?|999(9+|9*\.9+)")
_WITH_UNIT = re.compile(r"([<>≤≥]?\s*[-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(\D.*)")
_MOST_LISTED = 8


@dataclass(frozen=True)
class Note:
    """Something to tell the user about a column. Notes with one heading make one sentence."""

    heading: str
    column: str
    detail: str


@dataclass
class LabTable:
    """A row per sample and a column per analyte, with the units and what was done to get there."""

    table: pd.DataFrame
    units: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


@dataclass(frozen=True)
class Cells:
    """An analyte's cells, taken apart. A `sign` of "<" or ">" makes the number a limit.

    `texts` has the cells without a number. All four are arrays with an entry per row.
    """

    numbers: Array
    signs: Array
    units: Array
    texts: Array

    def take(self, rows: Array) -> "Cells":
        return Cells(self.numbers[rows], self.signs[rows], self.units[rows], self.texts[rows])


def tell(notes: Iterable[Note], columns: Collection[str] | None = None) -> list[str]:
    """Return a sentence for each kind of note, on all columns or on the given ones."""
    details: dict[str, list[str]] = {}
    for note in notes:
        if columns is None or note.column in columns:
            details.setdefault(note.heading, []).append(note.detail)
    sentences = []
    for heading, found in details.items():
        found = list(dict.fromkeys(found))
        more = f"; and {len(found) - _MOST_LISTED} more" * (len(found) > _MOST_LISTED)
        sentences.append(f"{heading}: {'; '.join(found[:_MOST_LISTED])}{more}.")
    return sentences


def to_texts(column: pd.Series) -> Array:
    """Return a column as trimmed text, which is empty for blank cells."""
    codes, cells = pd.factorize(column.astype(object))
    return np.array([*("" if is_blank(c) else str(c).strip() for c in cells), ""], object)[codes]


def read_signs(column: pd.Series) -> Array:
    """Return "<" or ">" for the rows that a qualifier column marks so, and "" for the others."""
    name, texts = str(column.name), to_texts(column)
    truths = (
        YES if with_role([name], Role.BELOW) else NO if with_role([name], Role.DETECTED) else ()
    )

    def sign(text: str) -> str:
        if text in truths or BELOW_MARK.fullmatch(text):
            return "<"
        return ">" if ABOVE_MARK.fullmatch(text) else ""

    signs = {text: sign(text.lower()) for text in set(texts)}
    return np.array([signs[text] for text in texts], dtype=object)


def find_doubtful(statuses: pd.DataFrame, analyte: str) -> list[Note]:
    """Point out blanks, spikes and rejected results, which public archives list with the rest."""
    return [
        Note(_DOUBTFUL, analyte, f"{count} of {analyte!r} with {text!r} in {name!r}")
        for name, column in statuses.items()
        for text, count in Counter(to_texts(column)).items()
        if DOUBTFUL_MARK.fullmatch(text.lower())
    ]


def take_apart(column: pd.Series, decimal: str | None, notes: list[Note]) -> Cells:
    """Split cells such as "<0.05 mg/L" into their sign, number and unit."""
    units = np.full(len(column), "", dtype=object)
    cells = column.to_numpy(dtype=object, copy=True)
    for row, cell in enumerate(cells):
        if isinstance(cell, str) and (match := _WITH_UNIT.fullmatch(cell)) and is_unit(match[2]):
            cells[row], units[row] = match.groups()
    results = read_results(cells, decimal)
    if results.guess:
        text, number = results.guess
        name = str(column.name)
        notes.append(Note(_GUESSED, name, f"{text!r} in {name!r} is read as {number:g}"))
    below = ~np.isnan(results.limits)
    numbers = np.where(below, results.limits, results.values)
    signs = np.where(below, "<", "").astype(object)
    return Cells(numbers, signs, units, np.where(below, "", results.texts))


def qualify(cells: Cells, signs: Array, units: Array, limits: Cells | None = None) -> Cells:
    """Add what other columns say: a qualifier, the unit, and the limit of a bare "n.d."."""
    signs = np.where(cells.signs != "", cells.signs, signs)
    units = np.where(cells.units != "", cells.units, units)
    undetected = [bool(NOT_DETECTED.fullmatch(text.lower())) for text in cells.texts]
    lacks_limit = ((signs == "<") & ~(cells.numbers > 0)) | np.array(undetected, dtype=bool)
    numbers = np.where(lacks_limit, np.nan, cells.numbers)
    texts = np.where(lacks_limit & (cells.texts == ""), "not detected", cells.texts)
    if limits is not None:
        found = lacks_limit & (limits.numbers > 0)
        numbers, signs = np.where(found, limits.numbers, numbers), np.where(found, "<", signs)
        units = np.where(found & (limits.units != ""), limits.units, units)
        texts = np.where(found, "", texts)
    return Cells(numbers, signs, units, texts)


def to_columns(name: str, cells: Cells, source: str = "") -> LabTable:
    """Return an analyte's column, or one for each of its units that cannot be converted.

    A result below a limit becomes text such as "<0.05". `source` names the qualifier column.
    """
    notes: list[Note] = []
    numbers = _without_codes(name, cells.numbers, notes)
    known = ~np.isnan(numbers)
    if count := np.sum(known & (cells.signs == "<")):
        marked = f", as marked in {source!r}" * bool(source)
        notes.append(Note(_BELOW, name, f"{count} in {name!r}{marked}"))
    units = np.array([strip_brackets(unit) for unit in cells.units], dtype=object)
    counts = Counter(units[known & (units != "")])
    sizes = {unit: split_unit(unit) for unit, _ in counts.most_common()}
    if len(set(sizes.values())) > 1 and (bare := known & (units == "")).any():
        notes.append(Note(_NO_UNIT, name, f"{bare.sum()} in {name!r}"))
        numbers[bare] = np.nan
    # Each kind of unit is converted to its most frequent member.
    chosen: dict[str, str] = {}
    for unit, (kind, power) in sizes.items():
        main = chosen.setdefault(kind, unit)
        rows = units == unit
        if shift := power - sizes[main][1]:
            numbers[rows] = _shift(numbers[rows], shift)
            notes.append(
                Note(_CONVERTED, name, f"{counts[unit]} of {name!r} from {unit} to {main}")
            )
        units[rows] = main
    column = _join(numbers, cells)
    if len(chosen) < 2:
        return LabTable(column.to_frame(name), {name: main} if chosen else {}, notes)
    parts = {f"{name} ({unit})": unit for unit in chosen.values()}
    listed = " and ".join(map(repr, parts))
    notes = [Note(note.heading, part, note.detail) for note in notes for part in parts]
    notes.append(Note(MIXED_UNITS, name, f"{name!r} is split into {listed}"))
    table = {part: column.where(units == unit).infer_objects() for part, unit in parts.items()}
    return LabTable(pd.DataFrame(table), parts, notes)


def to_unit(lab: LabTable, name: str, wanted: str) -> LabTable:
    """Return the table with a column in a model's unit. One that states no unit stays as it is."""
    unit = lab.units.get(name, wanted)
    (kind, power), (wanted_kind, wanted_power) = split_unit(unit), split_unit(wanted)
    if kind != wanted_kind:
        raise ValueError(
            f"The model predicts in {wanted}, but the laboratory's {name!r} is in {unit}. Convert "
            f"those values to {wanted}."
        )
    lab = replace(lab, units=lab.units | {name: wanted} if name in lab.units else lab.units)
    if power == wanted_power:
        return lab
    cells = take_apart(lab.table[name], None, [])
    column = _join(_shift(cells.numbers, power - wanted_power), cells).set_axis(lab.table.index)
    note = Note("Converted to the model's unit", name, f"{name!r} from {unit} to {wanted}")
    return LabTable(lab.table.assign(**{name: column}), lab.units, [*lab.notes, note])


def _shift(numbers: Array, power: int) -> Array:
    return np.array([float(f"{number * 10.0**power:.15g}") for number in numbers])


def _without_codes(name: str, numbers: Array, notes: list[Note]) -> Array:
    """Blank numbers such as -999, unless they lie among the other values."""
    numbers = numbers.copy()
    distinct = np.unique(numbers[~np.isnan(numbers)])
    suspect = np.array([bool(_CODE.fullmatch(f"{number:.15g}")) for number in distinct], bool)
    # The quantile leaves aside a stray value, such as a sum under the table.
    others = distinct[~suspect] if not suspect.all() else [0]
    low, high = np.quantile(others, 0.25, method="higher"), np.max(others)
    for code in distinct[suspect]:
        if code < min(2 * low, 0) or code > max(10 * high, 0):
            notes.append(Note(_CODES, name, f"{code:.15g} ({np.sum(numbers == code)}) in {name!r}"))
            numbers[numbers == code] = np.nan
    return numbers


def _join(numbers: Array, cells: Cells) -> pd.Series:
    limited = ~np.isnan(numbers) & (cells.signs != "")
    if not limited.any() and not any(cells.texts):
        return pd.Series(numbers)
    column = np.where(cells.texts != "", cells.texts, numbers.astype(object))
    # A number such as 1.234 gains a zero, or it could be read as a thousand.
    column[limited] = [
        sign + re.sub(r"^([1-9]\d{0,2}\.\d{3})$", r"\g<1>0", f"{number:.15g}")
        for sign, number in zip(cells.signs[limited], numbers[limited], strict=True)
    ]
    return pd.Series(column, dtype=object)
