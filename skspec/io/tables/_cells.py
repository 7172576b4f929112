"""Cells of text as numbers or labels, and the apostrophe that keeps a label a label."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from skspec._numbers import BLANKS, parse_number
from skspec.io._meanings import is_axis_name, is_label_name, is_position
from skspec.io._scans import Metadata

NUMBER = (
    r"[-+\u2212\uff0d]?(?:\d++(?:[., '\xa0\u202f]\d{3})*"
    r"(?:[.,\uff0e]\d+|\.)?|[.,]\d+)(?:[eE][-+]?\d+)?"
)
_NUMBER = re.compile(NUMBER)
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_NO_VALUE = re.compile(r"#[A-Z/0]+[!?]?|-+|\?|[-+]?(nan(\(ind\))?|1[.,]#\w+)", re.IGNORECASE)
# What instruments write where the detector is saturated, or the value does not fit the field.
_OVER_RANGE = re.compile(
    r"[#*]?(ovrflw|ovfl?|over(flow)?|under(flow)?|ovr|sat(urated|\.)?|range\?|missed|invalid)[*!]?"
    r"|[?*#]{2,}|x+[.,]x+|> ?\d+([.,]\d+)?",
    re.IGNORECASE,
)
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN_FRACTION = re.compile(r"-?(?:0|[1-9]\d*)\.\d+", re.ASCII)
_PLAIN = re.compile(r"(?:-?\d++(?:\.\d++)?+\0)*+", re.ASCII)
_INTEGER = re.compile(r"-?\d+", re.ASCII)
# Numbers in form only: 007, +4930123, the well 1E3, a barcode longer than any integer type.
_CODE = re.compile(r"[-+]?0\d.*|\+\d+|\d+[eE]\d+|-?\d{20,}")
_TRUTHS = {"True": True, "False": False}
FORMULA_STARTS = ("=", "+", "-", "@")


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell))


def is_over_range(cell: str) -> bool:
    """Whether a cell says that the instrument could not measure the value."""
    return bool(_OVER_RANGE.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether a cell can stand in a spectrum: a number, or a way to say that there is none."""
    return bool(
        _NUMBER.fullmatch(cell)
        or cell.lower() in BLANKS
        or _NO_VALUE.fullmatch(cell)
        or _INFINITY.fullmatch(cell)
        or _OVER_RANGE.fullmatch(cell)
    )


def to_value(cell: str, mark: str) -> float | None:
    """Read a point of a spectrum: NaN if it is missing, None if it is text."""
    if _INFINITY.fullmatch(cell):
        return float(cell)
    if cell.lower() in BLANKS or _NO_VALUE.fullmatch(cell) or _OVER_RANGE.fullmatch(cell):
        return np.nan
    return parse_number(cell, mark)


def read_plain(texts: list[str]) -> np.ndarray | None:
    """Read cells at once if all are of the usual kind, such as 254 or -0.5."""
    return np.array(texts, dtype=float) if _PLAIN.fullmatch("\0".join([*texts, ""])) else None


def to_values(cells: Iterable[str]) -> np.ndarray:
    """Read cells well enough to tell an axis from data, before the decimal mark is known."""
    texts = list(cells)
    if (plain := read_plain(texts)) is not None:
        return plain
    marks, _ = count_marks(texts[:200])
    mark = "," if marks[","] > marks["."] else "."
    return np.array([parse_number(text, mark) for text in texts], dtype=float)


def count_marks(cells: Iterable[str]) -> tuple[Counter[str], str | None]:
    """Count the sure decimal marks, and return a cell such as 1,234 that leaves it open."""
    marks: Counter[str] = Counter()
    doubtful = None
    for cell in cells:
        if _THOUSANDS_OR_DECIMALS.fullmatch(cell):
            doubtful = doubtful or cell
        elif _PLAIN_FRACTION.fullmatch(cell):
            marks["."] += 1
        elif "," in cell or "." in cell:
            marks.update(mark for mark in ".," if parse_number(cell, mark) is not None)
    return marks, doubtful


def _could_be_escaped(text: str, header: bool) -> bool:
    core = text.lstrip("'")
    return (
        core.startswith(FORMULA_STARTS)
        or core != core.strip()
        or core in _TRUTHS
        or bool(_NUMBER.fullmatch(core) or _INFINITY.fullmatch(core))
        or (header and (is_position(core) or is_axis_name(core)))
    )


def escape(text: str, *, header: bool = False, force: bool = False) -> str:
    """Put an apostrophe before text that a spreadsheet or `unescape` would change.

    With `force`, also before text that would be taken for a number or a wavelength.
    """
    negative = text.startswith("-") and is_number(text)
    risky = (text.startswith(("'", *FORMULA_STARTS)) and not negative) or text != text.strip()
    return f"'{text}" if (force or risky) and _could_be_escaped(text, header) else text


def unescape(cell: str, *, header: bool = False) -> str:
    """Undo `escape`, and trim a cell that was not escaped."""
    escaped = cell.startswith("'") and _could_be_escaped(cell, header)
    return cell[1:] if escaped else cell.strip()


def _as_numbers(name: str, texts: set[str], mark: str) -> dict[str, float] | None:
    numbers: dict[str, float] = {}
    for text in texts:
        if mark == "." and _PLAIN_FRACTION.fullmatch(text):  # most laboratory values, at less cost
            numbers[text] = float(text)
            continue
        if _CODE.fullmatch(text):
            return None
        if _INTEGER.fullmatch(text):
            number: float | None = int(text)
        else:
            number = float(text) if _INFINITY.fullmatch(text) else parse_number(text, mark)
        if number is None:
            return None
        numbers[text] = number
    # Sample 1.10 is not sample 1.1, although a concentration of 1.10 is one of 1.1.
    if is_label_name(name) and any(str(numbers[text]) != text.replace(",", ".") for text in texts):
        return None
    return numbers


def to_column(name: str, cells: Sequence[str], mark: str | None) -> list[Any]:
    """Return a column of metadata as numbers if that loses nothing, and else as typed."""
    distinct = set(cells)
    if distinct <= _TRUTHS.keys():
        return [_TRUTHS[cell] for cell in cells]
    texts = distinct.difference([cell for cell in cells if cell.lower() in BLANKS])
    if mark is None:
        marks, doubtful = count_marks(texts)
        mark = "," if marks[","] else "." if marks or "," not in (doubtful or "") else None
    numbers = _as_numbers(name, texts, mark) if mark and (texts or distinct == {""}) else None
    if numbers is not None:
        # Beside a blank or a fraction, whole numbers turn into floats, which hold fewer digits.
        whole = [abs(number) for number in numbers.values() if isinstance(number, int)]
        limit = 2**63 if len(whole) == len(distinct) else 0 if is_label_name(name) else 2**53
        if max(whole, default=-1) < limit:
            return [numbers.get(cell, np.nan) for cell in cells]
    return [(unescape(cell) if "'" in cell else cell) or np.nan for cell in cells]


def to_metadata(names: list[str], columns: Iterable[Sequence[str]], mark: str | None) -> Metadata:
    """Build a table with unique names, without columns that have neither name nor content."""
    table: Metadata = {}
    repeats: Counter[str] = Counter()
    for cell, cells in zip(names, columns, strict=True):
        if cell or any(cells):
            name = stem = unescape(cell, header=True) or "unnamed"
            while name in table:
                repeats[stem] += 1
                name = f"{stem}_{repeats[stem] + 1}"
            table[name] = to_column(name, cells, mark)
    return table
