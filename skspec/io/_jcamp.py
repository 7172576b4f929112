"""JCAMP-DX, decoded and checked against everything that the file declares about its data.

The ``jcamp`` library does not make these checks, and miscounts repeats in DIF-DUP tables.
"""

import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np
import pandas as pd

from skspec._checks import Array, check_length
from skspec.io._names import find_column, find_result
from skspec.io._scans import NoSpectraError, Options, Scans

# Repeat counts let a few bytes stand for any number of points.
MAX_VALUES = 50_000_000

_SIGN = re.compile(r"\s*##\s*(JCAMP.?DX|XY.?(DATA|POINTS)|(DATA|PEAK).?TABLE)\s*=", re.IGNORECASE)
_DIGITS = r"(?:\d+\.?\d*|\.\d+)"
_PLAIN = re.compile(rf"[-+]?{_DIGITS}(?:[Ee][-+]?\d{{1,3}})?|[^\s,;]", re.ASCII)
_COMPRESSED = re.compile(
    rf"^[-+]?\d\.\d+[Ee][-+]\d\d|[-+]?{_DIGITS}|[@%A-Za-s]\d*\.?\d*|[^\s,;]", re.ASCII
)
_SQUEEZED = dict(zip("@ABCDEFGHIabcdefghi", [*range(10), *range(-1, -10, -1)], strict=True))
_DIFFERENCE = dict(zip("%JKLMNOPQRjklmnopqr", _SQUEEZED.values(), strict=True))
_REPEAT = dict(zip("STUVWXYZs", range(1, 10), strict=True))

_Lines = list[tuple[int, str]]


def is_jcamp(lines: list[str]) -> bool:
    """Whether the lines are JCAMP-DX, and not just a table below a header of ``##`` lines."""
    labelled = any(line.lstrip().startswith("##") for line in lines[:20])
    return labelled and any(_SIGN.match(line) for line in lines)


def _tables(lines: list[str]) -> Iterator[tuple[dict[str, str], str, _Lines]]:
    """Yield the labels in force, the form and the numbered lines of each table of data."""
    labels: dict[str, str] = {}
    form, rows = "", []
    for number, line in enumerate(lines, 1):
        line = line.partition("$$")[0].strip()
        if not line.startswith("##"):
            if form and line:
                rows.append((number, line))
            continue
        if form:
            yield labels, form, rows
        label, _, value = line[2:].partition("=")
        label = re.sub(r"[\s_/-]", "", label).upper()
        labels = {} if label == "TITLE" else labels
        labels[label] = value.strip()
        form, rows = "", []
        if label in ("XYDATA", "XYPOINTS", "DATATABLE") and "PEAK" not in value.upper():
            form = value.replace(" ", "").upper() or "?"
    if form or not any(label.startswith("END") for label in labels):
        raise ValueError("The JCAMP-DX data has no ##END: the file is cut off.")


def _page_labels(labels: dict[str, str], form: str) -> dict[str, str]:
    """Translate the lists that describe an NTUPLES page into the labels of a simple file."""

    def entry(label: str, symbol: str) -> str:
        symbols, entries = (labels.get(key, "").split(",") for key in ("SYMBOL", label))
        pairs = zip(symbols, entries, strict=False)
        return next((text.strip() for name, text in pairs if name.strip().upper() == symbol), "")

    match = re.match(r"\((\w+)\+\+\((\w+)\.\.", form) or re.match(r"\((\w)(\w)\.\.", form)
    x, y = match.groups() if match else ("", "")
    return {
        "TITLE": f"{labels.get('TITLE', '')} {labels.get('PAGE', '')}".strip(),
        "NPOINTS": labels.get("NPOINTS") or entry("VARDIM", x),
        "FIRSTX": entry("FIRST", x),
        "LASTX": entry("LAST", x),
        "XFACTOR": entry("FACTOR", x),
        "YFACTOR": entry("FACTOR", y),
    } | ({"FIRSTY": entry("FIRST", y), "TITLE": labels.get("TITLE", "")} if y == "R" else {})


def _declared(labels: dict[str, str], label: str, default: float | None = None) -> float:
    text = labels.get(label, "").replace(",", ".")
    if not text and default is not None:
        return default
    if not re.fullmatch(rf"[-+]?{_DIGITS}([Ee][-+]?\d{{1,3}})?", text) or np.isinf(float(text)):
        raise ValueError(f"The JCAMP-DX header needs a number for ##{label}; it has {text!r}.")
    return float(text)


def _last_digit(text: str) -> float:
    """Return the unit of a number's last digit."""
    return 10.0 ** min(int(Decimal(text.replace(",", ".")).as_tuple().exponent), 300)


def _with_lead(digit: int, rest: str) -> float:
    return float(f"{digit}{rest}")


def _decode_line(tokens: list[str], room: int) -> tuple[list[float], bool]:
    """Return the values of a line, and whether the last came from a difference."""
    values: list[float] = []
    step = None
    for token in tokens:
        lead, rest = token[0], token[1:]
        if lead in _REPEAT:
            count = int(f"{_REPEAT[lead]}{rest}")
            if len(values) + count > room + 2:
                raise ValueError
            for _ in range(count - 1):
                values.append(values[-1] + (step or 0))
        elif lead in _DIFFERENCE:
            step = _with_lead(_DIFFERENCE[lead], rest)
            values.append(values[-1] + step)
        else:
            step = None
            token = f"{_SQUEEZED[lead]}{rest}" if lead in _SQUEEZED else token
            values.append(np.nan if token == "?" else float(token))
    return values, step is not None


def _read_even(labels: dict[str, str], rows: _Lines, count: int) -> tuple[Array, Array]:
    """Decode the form (X++(Y..Y)): each line has a position, then evenly spaced values."""
    compressed = any(re.search("[@%A-DF-Za-df-s]", line) for _, line in rows)
    axis = np.linspace(_declared(labels, "FIRSTX"), _declared(labels, "LASTX"), count)
    factor = _declared(labels, "XFACTOR", 1)
    values: list[float] = []
    repeats_last = False
    for number, line in rows:
        try:
            position, *tokens = (_COMPRESSED if compressed else _PLAIN).findall(line)
            x = float(position) * factor
            new, ends_in_difference = _decode_line(tokens, count - len(values))
            check = new.pop(0) if repeats_last else None
        except (ValueError, IndexError):
            raise ValueError(f"Line {number} is not valid JCAMP-DX data: {line[:40]!r}.") from None
        # After a difference, the next line starts with the same value. Some programs end on 0.
        closing_zero = check == 0 and not new and number == rows[-1][0]
        if check is not None and not closing_zero and not np.isclose(check, values[-1], 1e-12):
            raise ValueError(
                f"Line {number} should repeat the value {values[-1]:g} but has {check:g}: "
                "the JCAMP-DX data is damaged."
            )
        expected = axis[min(len(values) - repeats_last, count - 1)]
        # Programs differ by a point in where they say that a line starts.
        if abs(x - expected) > 1.5 * abs(axis[1] - axis[0]) + abs(_last_digit(position) * factor):
            raise ValueError(
                f"Line {number} starts at {x:g}, but ##FIRSTX, ##LASTX and ##NPOINTS put it at "
                f"{expected:g}: the JCAMP-DX data is damaged."
            )
        values += new
        repeats_last = ends_in_difference
    return axis, np.array(values)


def _read_pairs(labels: dict[str, str], rows: _Lines) -> tuple[Array, Array]:
    """Decode the form (XY..XY)."""
    numbers: list[float] = []
    decimal_comma = "," in labels.get("FIRSTX", "") + labels.get("LASTX", "")
    for number, line in rows:
        text = re.sub(r"(?<=\d),(?=\d)", ".", line) if decimal_comma else line
        try:
            tokens = _PLAIN.findall(text)
            pairs = np.reshape(
                [np.nan if token == "?" else float(token) for token in tokens], (-1, 2)
            )
        except ValueError:
            raise ValueError(f"Line {number} does not hold x, y pairs: {line[:40]!r}.") from None
        numbers.extend(pairs.ravel())
    return np.array(numbers[::2]) * _declared(labels, "XFACTOR", 1), np.array(numbers[1::2])


def _check_end(labels: dict[str, str], label: str, value: float, slack: float) -> None:
    if labels.get(label):
        declared = _declared(labels, label)
        if abs(value - declared) > slack + _last_digit(labels[label]) * (declared % 1 != 0):
            raise ValueError(
                f"The data gives {value:g} where ##{label} declares {declared:g}: "
                "the JCAMP-DX file is damaged or inconsistent."
            )


def _read_table(labels: dict[str, str], form: str, rows: _Lines) -> tuple[Array, Array]:
    count = int(_declared(labels, "NPOINTS"))
    check_length(count)
    if count < 2:
        raise ValueError(f"A spectrum needs at least two points; ##NPOINTS is {count}.")
    if "++" in form:
        axis, stored = _read_even(labels, rows, count)
    elif re.match(r"\(XY(\.\.XY)?\)", form):
        axis, stored = _read_pairs(labels, rows)
    else:
        raise ValueError(f"The JCAMP-DX form {form[:30]} is not supported. Export the data as CSV.")
    if len(stored) != count:
        raise ValueError(
            f"The JCAMP-DX data has {len(stored)} points, but ##NPOINTS declares {count}: "
            "the file is damaged."
        )
    factor = _declared(labels, "YFACTOR", 1)
    values = stored * factor
    step = np.abs(np.diff(axis)).mean()
    _check_end(labels, "FIRSTX", axis[0], step / 2)
    _check_end(labels, "LASTX", axis[-1], step / 2)
    # The header gives the first value as it was before rounding to whole numbers.
    known = np.isfinite(stored)
    rounding = 1.5 * abs(factor) if (stored[known] % 1 == 0).all() else 0
    _check_end(labels, "FIRSTY", values[0], rounding + 1e-3 * np.abs(values[known]).max(initial=0))
    return axis, values


def read_jcamp(lines: list[str], options: Options) -> list[Scans]:
    """Read every spectrum of a simple, compound or NTUPLES file; of complex data, the real part."""
    scans, titles, total = [], [], 0
    for labels, form, rows in _tables(lines):
        if "NTUPLES" in labels:
            if "(I..I)" in form:
                continue
            labels = _page_labels(labels, form)
        axis, values = _read_table(labels, form, rows)
        total += len(axis)
        if total > MAX_VALUES:
            raise ValueError(f"The JCAMP-DX data is over the limit of {MAX_VALUES:,} values.")
        titles.append(labels.get("TITLE", ""))
        metadata = pd.DataFrame({"sample": [titles[-1] or np.nan]})
        scans.append(Scans(axis, values[np.newaxis], metadata))
    if not scans:
        raise NoSpectraError("The JCAMP-DX file holds no spectrum, at most a list of peaks.")
    if options.value_column is not None:
        return [scans[find_column(options.value_column, titles, "value_column")]]
    place = find_result(titles, [""] * len(titles))
    return scans if place is None else [scans[place]]
