"""Thermo VISIONlite and Lambda-SPX scans (.dsp): a setting to a line, then a value to a line."""

from itertools import takewhile

import numpy as np

from skspec._checks import check_length
from skspec.io._meanings import axis_label, value_label
from skspec.io._open import Source
from skspec.io._scans import NoSpectraError, Options, Scans
from skspec.io.formats._binary import damaged, describe
from skspec.io.formats._text import to_numbers

OPTIONS: tuple[str, ...] = ()

# The lines of the settings, from 0. The first wavelength is followed by last, step and count.
_KIND, _NAME, _UNIT, _FIRST, _MODE, _TIME = 1, 3, 4, 5, 9, 15


def recognise(source: Source) -> bool:
    return source.head.lstrip().startswith("sinacsa")


def read(source: Source, options: Options) -> list[Scans]:
    """Read the one spectrum."""
    lines = [line.strip() for line in source.text.lines]
    top = next(index for index, line in enumerate(lines) if line)
    if "#DATA" not in lines[top + _MODE + 1 :]:
        raise damaged("VISIONlite", "it has no #DATA line")
    start = lines.index("#DATA", top + _MODE + 1)
    settings = lines[top:start] + [""] * _TIME
    if settings[_KIND].lower() != "scan":
        raise NoSpectraError(
            f"The VISIONlite file holds a measurement of the kind {settings[_KIND]!r}, not a scan."
        )
    first, last, step, count = (
        to_numbers([settings[place]], top + place + 1)[0] for place in range(_FIRST, _MODE)
    )
    body = takewhile(lambda item: not item[1].startswith("#"), enumerate(lines[start + 1 :]))
    values = [to_numbers([line], start + 2 + place)[0] for place, line in body if line]
    check_length(len(values))
    if len(values) != count:
        raise damaged("VISIONlite", f"it declares {count:g} points but holds {len(values)}")
    axis = first + np.copysign(step, last - first) * np.arange(count)
    if not (count and abs(axis[-1] - last) < abs(step)):
        raise damaged("VISIONlite", "its range, step and number of points do not agree")
    if np.isclose(axis[-1], last, rtol=0, atol=abs(step) / 100):
        axis = np.linspace(first, last, len(values))  # the step may be rounded
    name = settings[_NAME].removesuffix(".dsp")
    source.text.check_labels([name])
    metadata = describe(1, sample=name, time=settings[_TIME])
    labels = axis_label(settings[_UNIT]), value_label(settings[_MODE])
    return [Scans(axis, np.array([values]), metadata, *labels)]
