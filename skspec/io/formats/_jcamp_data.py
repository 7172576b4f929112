"""The tables of a JCAMP-DX file, decoded and checked against what their labels declare."""

import re
from decimal import Decimal

import numpy as np

from skspec._checks import Array, check_length

Labels = dict[str, str]
Lines = list[tuple[int, str]]

_DIGITS = r"(?:\d+\.?\d*|\.\d+)"
_NUMBER = rf"[-+]?{_DIGITS}(?:[Ee][-+]?\d{{1,5}})?"
_PLAIN = re.compile(rf"{_NUMBER}|[^\s,;]", re.ASCII)
_COMPRESSED = re.compile(
    rf"^[-+]?\d\.\d+[Ee][-+]\d\d|[-+]?{_DIGITS}|[@%A-Za-s]\d*\.?\d*|[^\s,;]", re.ASCII
)
_SQUEEZED = dict(zip("@ABCDEFGHIabcdefghi", [*range(10), *range(-1, -10, -1)], strict=True))
_DIFFERENCE = dict(zip("%JKLMNOPQRjklmnopqr", _SQUEEZED.values(), strict=True))
_REPEAT = dict(zip("STUVWXYZs", range(1, 10), strict=True))


def _declared(labels: Labels, label: str, default: float | None = None) -> float:
    text = labels.get(label, "").replace(",", ".")
    if not text and default is not None:
        return default
    if not re.fullmatch(_NUMBER, text, re.ASCII) or np.isinf(float(text)):
        raise ValueError(f"The JCAMP-DX header needs a number for ##{label}; it has {text[:40]!r}.")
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


def _even_axis(labels: Labels, count: int) -> Array:
    first = _declared(labels, "FIRSTX")
    if labels.get("DELTAX") and not labels.get("LASTX"):
        return first + _declared(labels, "DELTAX") * np.arange(count)
    return np.linspace(first, _declared(labels, "LASTX"), count)


def _decode_even(axis: Array, factor: float, rows: Lines, compressed: bool) -> list[float]:
    """Decode the form (X++(Y..Y)): each line has a position, then evenly spaced values."""
    # Programs differ by a point in where a line starts, and some add up a rounded step.
    slack = 1.5 * abs(axis[1] - axis[0]) + 1e-3 * np.ptp(axis)
    values: list[float] = []
    repeats_last = False
    for number, line in rows:
        try:
            position, *tokens = (_COMPRESSED if compressed else _PLAIN).findall(line)
            x = float(position)
            if compressed:
                new, ends_in_difference = _decode_line(tokens, len(axis) - len(values))
            else:
                new, ends_in_difference = _to_floats(tokens), False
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
        expected = axis[min(len(values) - repeats_last, len(axis) - 1)]
        offset = min(abs(x * factor - expected), abs(x - expected))  # some leave x unscaled
        if offset > slack + abs(_last_digit(position) * factor):
            raise ValueError(
                f"Line {number} starts at {x * factor:g}, but ##FIRSTX, ##LASTX and ##NPOINTS put "
                f"it at {expected:g}: the JCAMP-DX data is damaged."
            )
        values += new
        repeats_last = ends_in_difference
    _check_count(len(values), len(axis))
    return values


def _to_floats(tokens: list[str]) -> list[float]:
    return [np.nan if token == "?" else float(token) for token in tokens]


def _check_count(found: int, declared: int) -> None:
    if found != declared:
        raise ValueError(
            f"The JCAMP-DX data has {found} points, but ##NPOINTS declares {declared}: "
            "the file is damaged."
        )


def _read_even(labels: Labels, rows: Lines) -> tuple[Array, Array]:
    count = int(_declared(labels, "NPOINTS"))
    check_length(count)
    if count < 2:
        raise ValueError(f"A spectrum needs at least two points; ##NPOINTS is {count}.")
    axis, factor = _even_axis(labels, count), _declared(labels, "XFACTOR", 1)
    compressed = any(re.search("[@%A-DF-Za-df-s]", line) for _, line in rows)
    try:
        return axis, np.array(_decode_even(axis, factor, rows, compressed))
    except ValueError:
        # E is an exponent, or the squeezed digit 5. Only one reading has the declared count.
        if compressed or any(re.search("[Ee][-+]", line) for _, line in rows):
            raise
        return axis, np.array(_decode_even(axis, factor, rows, compressed=True))


def _read_pairs(labels: Labels, rows: Lines, width: int) -> tuple[Array, Array]:
    """Decode the form (XY..XY), or (XYW..XYW) with its widths."""
    numbers: list[float] = []
    for number, line in rows:
        try:
            numbers += _to_floats(_PLAIN.findall(line))
        except ValueError:
            raise ValueError(f"Line {number} does not hold x, y pairs: {line[:40]!r}.") from None
    count = int(_declared(labels, "NPOINTS", len(numbers) // width))
    check_length(count)
    _check_count(len(numbers) // width, count)
    if count < 2 or len(numbers) % width:
        raise ValueError("The JCAMP-DX data is not two or more whole x, y pairs.")
    axis = np.array(numbers[::width]) * _declared(labels, "XFACTOR", 1)
    slack = np.abs(np.diff(axis)).mean() / 2
    for label, end in (("FIRSTX", axis[0]), ("LASTX", axis[-1])):
        # Some programs name the ends in ascending order, whatever the order of the points.
        if not any(_agrees(labels, label, x, slack) for x in axis[[0, -1]]):
            raise ValueError(f"{_describe(labels, label, end)}: the JCAMP-DX file is damaged.")
    return axis, np.array(numbers[1::width])


def _agrees(labels: Labels, label: str, value: float, slack: float) -> bool:
    if not labels.get(label):
        return True
    declared = _declared(labels, label)
    return not abs(value - declared) > slack + _last_digit(labels[label]) * (declared % 1 != 0)


def _describe(labels: Labels, label: str, value: float) -> str:
    return f"The data gives {value:g} where ##{label} declares {_declared(labels, label):g}"


def _check_scale(labels: Labels, stored: Array, factor: float, notes: list[str]) -> None:
    """Compare the first value with ##FIRSTY, and if they differ, ask ##MAXY which is wrong."""
    known = stored[np.isfinite(stored)]
    if not len(known) or not _declared(labels, "FIRSTY", 0):  # 0 is a common placeholder
        return
    # The header gives values as they were before rounding to whole numbers.
    slack = abs(factor) * (1.5 * (known % 1 == 0).all() + 1e-3 * np.abs(known).max())
    if _agrees(labels, "FIRSTY", stored[0] * factor, slack):
        return
    fault = _describe(labels, "FIRSTY", stored[0] * factor)
    if not (labels.get("MAXY") and _agrees(labels, "MAXY", (known * factor).max(), slack)):
        raise ValueError(f"{fault}: the JCAMP-DX file is damaged or inconsistent.")
    notes.append(f"{fault}. The data agrees with ##MAXY, so it is read unchanged.")


def read_data(labels: Labels, form: str, rows: Lines, notes: list[str]) -> tuple[Array, Array]:
    """Return the axis and the values of a table."""
    if any("," in labels.get(label, "") for label in ("FIRSTX", "LASTX")):
        rows = [(n, re.sub(r"(?<![\d.])(\d+),(\d+)", r"\1.\2", line)) for n, line in rows]
    if "++" in form:
        axis, stored = _read_even(labels, rows)
    elif points := re.match(r"\((X[YR]W?)(\.\.\1)?\)", form):
        axis, stored = _read_pairs(labels, rows, len(points[1]))
    else:
        raise ValueError(f"The JCAMP-DX form {form[:30]} is not supported. Export the data as CSV.")
    factor = _declared(labels, "YFACTOR", 1)
    if factor == 0:
        raise ValueError("##YFACTOR is 0, which would erase the spectrum: the file is damaged.")
    _check_scale(labels, stored, factor, notes)
    return axis, stored * factor
