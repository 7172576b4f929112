"""Laboratory values as numbers, or as classes."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skspec._checks import Array

# How R, pandas, databases and spreadsheets write an empty cell, in lower case.
BLANKS = frozenset({"", "na", "nan", "-nan", "n/a", "#n/a", "#nv", "<na>", "null"})

_NUMBER = {
    mark: re.compile(
        rf"[+-]?((\d+([{mark}]\d*)?|[{mark}]\d+)(e[+-]?\d+)?"
        rf"|[1-9]\d{{0,2}}([{other} ']\d{{3}})+([{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
# What a laboratory writes in place of a number that it could not measure.
_NOT_MEASURED = re.compile(r"[<>≤≥].*|n\.?d\.?|b\.?d\.?l\.?|l?lo[dq]|not detected|[-?*]+")
_FULL_WIDTH = {ord(character) + 0xFEE0: character for character in "0123456789.,+-"}
_TYPOGRAPHY = {
    **str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2019": "'"}),
    **_FULL_WIDTH,
}


def parse_number(text: str, mark: str) -> float | None:
    """Read a number with the decimal `mark` and any thousands separators, or return None."""
    text = text.translate(_TYPOGRAPHY).lower()
    if not _NUMBER[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^-+e\d{mark}]", "", text).replace(",", "."))


def _parse_column(texts: set[str], name: str) -> dict[str, float | None]:
    """Read each text, leaving it to the whole column whether 1,234 is about one or a thousand."""
    readings = {text: {mark: parse_number(text, mark) for mark in ".,"} for text in texts}
    limits = [{mark: parse_number(text.lstrip("<>= "), mark) for mark in ".,"} for text in texts]
    points = any(one["."] is not None and one[","] is None for one in limits)
    commas = any(one[","] is not None and one["."] is None for one in limits)
    numbers, guesses = {}, []
    for text, one in readings.items():
        if one["."] is None or one[","] is None or one["."] == one[","]:
            numbers[text] = one[","] if one["."] is None else one["."]
            continue
        own = "," if "," in text else "."
        mark = own if points == commas else "." if points else ","
        numbers[text] = one[mark]
        if mark != own or (own == "," and not commas):
            guesses.append(text)
    if guesses:
        warnings.warn(
            f"{name} has entries such as {min(guesses)!r}, read as {numbers[min(guesses)]:g}. "
            "If that is wrong, save the column without thousands separators.",
            stacklevel=4,
        )
    return numbers


def as_target(values: ArrayLike) -> Array:
    """Return laboratory values as float64 of the same shape, with NaN where one is missing.

    Blank cells are missing. So are entries such as ``<0.05`` or ``n.d.``, and a warning counts
    those. Numbers in text may have a decimal point or a decimal comma.
    """
    name, array = name_target(values), np.asarray(values)
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    if array.dtype.kind not in "OU":
        raise ValueError(f"{name} must hold real numbers; got values of type {array.dtype}.")
    cells = array.astype(object).ravel()
    target = np.full(cells.size, np.nan)
    texts = {}
    for index, cell in enumerate(cells):
        if isinstance(cell, Real):
            target[index] = cell
        elif not _is_blank(cell):
            texts[index] = str(cell).strip().lower()
    numbers = _parse_column(set(texts.values()), name)
    others: Counter[str] = Counter()
    for index, text in texts.items():
        if numbers[text] is None:
            others[str(cells[index]).strip()] += 1
        else:
            target[index] = numbers[text]
    if others:
        examples = ", ".join(f"{text!r} ({count})" for text, count in others.most_common(4))
        examples += ", ..." * (len(others) > 4)
        if np.isnan(target).all():
            raise ValueError(f"{name} holds no numbers, only text such as {examples}.")
        warnings.warn(
            f"{name} is not a number in {others.total()} of {cells.size} rows, which count as "
            f"missing: {examples}.",
            stacklevel=3,
        )
    return target.reshape(array.shape)


def name_target(values: object) -> str:
    """Return the words that begin a sentence about a column of laboratory values."""
    label = getattr(values, "name", None)
    return "The target" if label is None else f"The target {label!r}"


def holds_classes(values: ArrayLike) -> bool:
    """Tell whether a column has more different words than numbers. ``<0.05`` is no word."""
    cells = {cell for cell in np.asarray(values, dtype=object).ravel() if not _is_blank(cell)}
    return 2 * sum(isinstance(cell, str) and _is_word(cell) for cell in cells) > len(cells)


def as_classes(values: ArrayLike) -> tuple[Array, Array]:
    """Return the labels that a column holds, and the mask of the rows that have one.

    Whole numbers come as integers, and every other label as text.
    """
    cells = np.asarray(values, dtype=object)
    known = np.array([not _is_blank(cell) for cell in cells], dtype=bool)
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
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # for whoever reads the values to give
        if classes or holds_classes(values):
            return as_classes(values)[1]
        return ~np.isnan(as_target(values))


def _is_blank(cell: object) -> bool:
    return pd.isna(cell) is True or (isinstance(cell, str) and cell.strip().lower() in BLANKS)


def _is_word(text: str) -> bool:
    text = text.strip().lower()
    return not _NOT_MEASURED.fullmatch(text) and all(parse_number(text, m) is None for m in ".,")
