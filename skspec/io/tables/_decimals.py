"""A compiled parser of plain decimals, for large files.

Without it, a large table took three times as long as ``pandas.read_csv`` alone, which reads
straight from the disk in several threads. Results equal those of ``float``; whatever this cannot
round with certainty, it declines.
"""

import numpy as np
from numba import config

from skspec._checks import Array
from skspec._jit import inner, jit

IS_COMPILED = not getattr(config, "DISABLE_JIT", False)

_POWERS = np.array([float(10**k) for k in range(23)])  # the exact powers of ten
_ZERO, _MINUS, _PLUS, _E = b"0-+e"
_LOWER_CASE = 32
_MAX_MANTISSA = (2**63 - 10) // 10  # one more digit still fits


@inner
def _digit(byte: int) -> int:
    """Widen first: without numba, arithmetic on a byte stays within a byte."""
    return int(byte) - _ZERO


@inner
def _halves(x: float) -> tuple[float, float]:
    """Split a float in two whose products with other halves are exact (Dekker)."""
    high = x * (2**27 + 1)
    high -= high - x
    return high, x - high


@inner
def _to_float(mantissa: int, exponent: int) -> float:
    """Return ``mantissa * 10**exponent`` correctly rounded, or NaN if that is not certain."""
    if abs(exponent) >= len(_POWERS):
        return np.nan
    power = _POWERS[abs(exponent)]
    if mantissa <= 2**53:  # both are exact, so there is only one rounding
        return mantissa * power if exponent > 0 else mantissa / power
    if exponent > 0:
        return np.nan
    low = mantissa % 2**11
    quotient = (mantissa - low) / power
    (a, b), (c, d) = _halves(quotient), _halves(power)
    product = quotient * power
    remainder = ((mantissa - low) - product) - (((a * c - product) + a * d + b * c) + b * d)
    correction = (remainder + low) / power
    value = quotient + correction * (1 + 2.0**-45)
    return value if value == quotient + correction * (1 - 2.0**-45) else np.nan


@jit
def parse_decimals(text: Array, separator: int, mark: int, out: Array) -> bool:
    """Fill `out` from bytes in which each number ends in `separator`. Return whether all did."""
    i = 0
    for k in range(len(out)):
        if i == len(text):
            return False
        negative = text[i] == _MINUS
        i += int(negative)
        start, point, mantissa = i, -1, 0
        while True:
            digit = _digit(text[i])
            if 0 <= digit <= 9 and mantissa <= _MAX_MANTISSA:
                mantissa = 10 * mantissa + digit
            elif text[i] == mark and point < 0:
                point = i
            else:
                break
            i += 1
        if i - start == (point >= 0):  # no digit
            return False
        exponent = 0 if point < 0 else point + 1 - i
        if text[i] | _LOWER_CASE == _E:
            sign = -1 if text[i + 1] == _MINUS else 1
            i += 2 if text[i + 1] == _MINUS or text[i + 1] == _PLUS else 1
            start, shift = i, 0
            while 0 <= _digit(text[i]) <= 9 and shift < 1000:
                shift = 10 * shift + _digit(text[i])
                i += 1
            if i == start:
                return False
            exponent += sign * shift
        value = _to_float(mantissa, exponent)
        if text[i] != separator or np.isnan(value):
            return False
        out[k] = -value if negative else value
        i += 1
    return i == len(text)
