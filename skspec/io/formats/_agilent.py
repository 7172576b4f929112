"""Agilent ASP: the count of points, first and last wavenumber, three settings, then the values."""

import numpy as np

from skspec._checks import check_length
from skspec.io._meanings import WAVENUMBER
from skspec.io._open import Source
from skspec.io._scans import Options, Scans
from skspec.io.tables import is_number

OPTIONS: tuple[str, ...] = ()

_HEADER_LINES = 6


def recognise(source: Source) -> bool:
    """The format has no signature, so the name or the count of lines must bear it out."""
    header = source.head.split(maxsplit=_HEADER_LINES)[:_HEADER_LINES]
    if len(header) < _HEADER_LINES or not (header[0].isdecimal() and len(header[0]) < 10):
        return False
    lines = [line.strip() for line in source.head.splitlines() if line.strip()][:_HEADER_LINES]
    if lines != header or not all(map(is_number, header)):
        return False
    filled = sum(1 for line in source.text.lines if line.strip())
    return source.suffix == ".asp" or filled == int(header[0]) + _HEADER_LINES


def read(source: Source, options: Options) -> list[Scans]:
    """Read the one spectrum."""
    cells = [line.strip().replace(",", ".") for line in source.text.lines if line.strip()]
    count = int(cells[0])
    check_length(count)
    if len(cells) != count + _HEADER_LINES:
        raise ValueError(
            f"The ASP file declares {count} points but holds {len(cells) - _HEADER_LINES}: it is "
            "damaged or cut off."
        )
    try:
        numbers = np.array(cells, dtype=float)
    except ValueError:
        raise ValueError("The ASP file is damaged: a line is not a number.") from None
    axis = np.linspace(numbers[1], numbers[2], count)
    return [Scans(axis, numbers[np.newaxis, _HEADER_LINES:], {}, WAVENUMBER)]
