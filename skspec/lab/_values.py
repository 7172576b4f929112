"""Laboratory values as numbers, as results below a limit, or as classes."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skspec._checks import Array
from skspec._numbers import BLANKS, parse_number

# What a laboratory writes in place of a number that it could not measure.
_NOT_DETECTED = r"n\.?\s?[dn]\.?|[bmr]?\.?[drq]\.?l\.?|l?lo[dqr]|[bn]w?g|l[dq]|not detected"
NOT_DETECTED = re.compile(rf"<?\s*({_NOT_DETECTED})|<")
_NOT_MEASURED = re.compile(rf"[<>≤≥].*|{_NOT_DETECTED}|[-?*]+")
# "<0.05", "ND<0.05", "ND (<0.05)", "<LOD (0.05)", "ND (0.05)" and "0.05 U", in lower case.
_LIMIT = r"([\d.,][\d.,e+-]*)"
_BELOW_LIMIT = re.compile(
    rf"(?:(?:{_NOT_DETECTED})[\s,:]*)?\(?(?:<=?|≤|\uff1c)\s*{_LIMIT}\s*\)?(?:\s*uj?)?"
    rf"|<?\s*(?:{_NOT_DETECTED})\s*\(\s*{_LIMIT}\s*\)"
    rf"|{_LIMIT}\s*uj?"
)


@dataclass(frozen=True)
class Results:
    """A column of laboratory results, cell by cell.

    `limits` is NaN except where a result is below a stated limit, and `values` is NaN there.
    `texts` has the cells that are not numbers, limits included, and is empty elsewhere.
    `guess` is an entry such as "1,234" whose decimal mark the column does not settle, and the
    number that it was read as.
    """

    values: Array
    limits: Array
    texts: Array
    guess: tuple[str, float] | None = None


def read_results(values: ArrayLike, decimal: str | None = None) -> Results:
    """Read each cell as a number, a limit, a blank or other text, without any warning.

    `decimal` is the mark that the rest of the sheet uses, if that is known.
    """
    array = np.asarray(values)
    limits, texts = np.full(array.shape, np.nan), np.full(array.shape, "", dtype=object)
    if array.dtype.kind in "biuf":
        return Results(array.astype(np.float64), limits, texts)
    if array.dtype.kind not in "OU":
        raise ValueError(
            f"{name_target(values)} must hold real numbers; got values of type {array.dtype}."
        )
    numbers = np.full(array.shape, np.nan)
    typed = {}
    for place, cell in np.ndenumerate(array.astype(object)):
        if isinstance(cell, Real):
            numbers[place] = cell
        elif not is_blank(cell):
            text = str(cell).strip()
            below = _BELOW_LIMIT.fullmatch(text.lower())
            digits = next(filter(None, below.groups())) if below else text.lower()
            typed[place] = text, digits, below is not None
    parsed, guess = _parse_column({digits for _, digits, _ in typed.values()}, decimal)
    for place, (text, digits, is_limit) in typed.items():
        if parsed[digits] is None or is_limit:
            texts[place] = text
        if parsed[digits] is not None:
            (limits if is_limit else numbers)[place] = parsed[digits]
    return Results(numbers, limits, texts, guess)


def _parse_column(
    texts: set[str], decimal: str | None
) -> tuple[dict[str, float | None], tuple[str, float] | None]:
    """Read each text, leaving it to the whole column whether 1,234 is about one or a thousand."""
    readings = {text: {mark: parse_number(text, mark) for mark in ".,"} for text in texts}
    bare = [{mark: parse_number(text.lstrip("<>= "), mark) for mark in ".,"} for text in texts]
    points = any(one["."] is not None and one[","] is None for one in bare)
    commas = decimal == "," or any(one[","] is not None and one["."] is None for one in bare)
    numbers, guesses = {}, []
    for text, one in readings.items():
        point, comma = one["."], one[","]
        if point is None or comma is None or point == comma:
            numbers[text] = comma if point is None else point
            continue
        own = "," if "," in text else "."
        mark = own if points == commas else "." if points else ","
        numbers[text] = number = point if mark == "." else comma
        if mark != own or (own == "," and not commas):
            guesses.append((text, number))
    return numbers, min(guesses, default=None)


def as_target(values: ArrayLike) -> Array:
    """Return laboratory values as float64 of the same shape, with NaN where one is missing.

    Blank cells are missing. So are entries such as ``<0.05`` or ``n.d.``, and a warning counts
    those. Numbers in text may have a decimal point or a decimal comma.
    """
    results = read_results(values)
    _warn_of_text(results, results.texts != "", name_target(values))
    return results.values


def as_results(values: ArrayLike) -> tuple[Array, Array]:
    """Return laboratory values, and the limits of those results that are below a limit.

    A cell such as ``<0.05`` has the value NaN and the limit 0.05. All other limits are NaN.
    Other text counts as missing, with a warning.
    """
    results = read_results(values)
    _warn_of_text(results, (results.texts != "") & np.isnan(results.limits), name_target(values))
    return results.values, results.limits


def _warn_of_text(results: Results, lost: Array, name: str) -> None:
    if results.guess:
        text, number = results.guess
        warnings.warn(
            f"{name} has entries such as {text!r}, read as {number:g}. "
            "If that is wrong, save the column without thousands separators.",
            stacklevel=4,
        )
    if not lost.any():
        return
    others = Counter(results.texts[lost])
    examples = ", ".join(f"{text!r} ({count})" for text, count in others.most_common(4))
    examples += ", ..." * (len(others) > 4)
    if np.isnan(results.values).all():
        raise ValueError(f"{name} holds no numbers, only text such as {examples}.")
    warnings.warn(
        f"{name} is not a number in {others.total()} of {lost.size} rows, which count as "
        f"missing: {examples}.",
        stacklevel=4,
    )


def unit_of(values: object) -> str | None:
    """Return the unit of a column that was cut from a laboratory's table, if it is known."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        return values.attrs.get("units", {}).get(values.columns[0])
    if isinstance(values, pd.Series):
        return values.attrs.get("units", {}).get(values.name)
    return None


def name_target(values: object) -> str:
    """Return the words that begin a sentence about a column of laboratory values."""
    label = getattr(values, "name", None)
    return "The target" if label is None else f"The target {label!r}"


def holds_classes(values: ArrayLike) -> bool:
    """Tell whether a column has more different words than numbers. ``<0.05`` is no word."""
    cells = {cell for cell in np.asarray(values, dtype=object).ravel() if not is_blank(cell)}
    return 2 * sum(isinstance(cell, str) and is_word(cell) for cell in cells) > len(cells)


def as_classes(values: ArrayLike) -> tuple[Array, Array]:
    """Return the labels that a column holds, and the mask of the rows that have one.

    Whole numbers come as integers, and every other label as text.
    """
    cells = np.asarray(values, dtype=object)
    known = np.array([not is_blank(cell) for cell in cells], dtype=bool)
    if all(isinstance(cell, bool | np.bool_) for cell in cells[known]):
        return cells[known].astype(bool), known
    if all(isinstance(cell, Real) and float(cell).is_integer() for cell in cells[known]):
        return cells[known].astype(np.int64), known
    labels = np.array([str(cell).strip() for cell in cells[known]], dtype=object)
    warn_of_spellings(labels, name_target(values), "classes")
    return labels, known


def warn_of_spellings(labels: Iterable[object], name: str, kinds: str) -> None:
    """Warn of labels that differ only in case or in the spaces around them."""
    spellings: dict[str, str] = {}
    for label in sorted({label for label in labels if isinstance(label, str)}):
        if (other := spellings.setdefault(label.strip().casefold(), label)) != label:
            warnings.warn(
                f"{name} has both {other!r} and {label!r}, which count as two {kinds}. If they "
                "are one, spell them alike.",
                stacklevel=4,
            )


def has_target(values: ArrayLike, classes: bool = False) -> Array:
    """Flag the rows with a class or a number. Words are classes whatever `classes` says."""
    if classes or holds_classes(values):
        return np.array([not is_blank(cell) for cell in np.asarray(values, dtype=object)], bool)
    return ~np.isnan(read_results(values).values)


def is_blank(cell: object) -> bool:
    """Tell whether a cell is empty. "Na" is sodium, while "NA" and "na" are empty."""
    if isinstance(cell, str):
        return cell.strip().lower() in BLANKS and cell.strip() != "Na"
    return pd.isna(cell) is True


def is_word(text: str) -> bool:
    """Tell whether text is neither a number nor what laboratories write in place of one."""
    text = text.strip().lower()
    if _NOT_MEASURED.fullmatch(text) or _BELOW_LIMIT.fullmatch(text):
        return False
    return all(parse_number(text, mark) is None for mark in ".,")
