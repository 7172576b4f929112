"""Thermo OMNIC: one spectrum in an SPA file, or a group of them in an SPG file.

The spectrochempy-omnic library cannot be imported without a package that it does not declare, and
can download its input.
"""

from collections import defaultdict
from datetime import UTC, datetime

import numpy as np

from skspec.io._meanings import MICROMETRES, RAMAN_SHIFT, WAVELENGTH, WAVENUMBER
from skspec.io._open import Source
from skspec.io._scans import NoSpectraError, Options, Scans
from skspec.io.formats._binary import Bytes, describe, time_after

OPTIONS: tuple[str, ...] = ()

_HEADER, _DATA, _TITLE = 2, 3, 107  # kinds of block
_POINT_AXIS = 2
_AXES = {1: WAVENUMBER, 3: WAVELENGTH, 4: MICROMETRES, 32: RAMAN_SHIFT}
_VALUES = {
    11: "Reflectance (%)",
    12: "log(1/R)",
    15: "Single beam",
    16: "Transmittance (%)",
    17: "Absorbance",
    20: "Kubelka-Munk",
    21: "Reflectance",
    26: "Photoacoustic signal",
    31: "Intensity",
}


def recognise(source: Source) -> bool:
    return source.start.startswith(b"Spectral Data File")


def _read_spectrum(header: Bytes, stored: Bytes, title: Bytes, options: Options) -> Scans:
    count, axis_code, value_code, first, last = header.fields(4, "IB3xB3x2f")
    if axis_code == _POINT_AXIS:
        raise NoSpectraError("It holds an interferogram. Process it to a spectrum in OMNIC.")
    header.require(len(stored) == 4 * count, "it declares two different numbers of points")
    time = time_after(datetime(1899, 12, 31, tzinfo=UTC), title.fields(len(title) - 4, "I")[0])
    return Scans(
        header.even_axis(first, last, count),
        stored.array(0, "f4", count)[np.newaxis],
        describe(1, sample=title.text(0, 256, options.encoding), time=time),
        _AXES.get(axis_code),
        _VALUES.get(value_code),
    )


def read(source: Source, options: Options) -> list[Scans]:
    """Read the spectra, and not the interferograms that may be stored with them."""
    file = Bytes(source.content, "OMNIC")
    blocks: dict[int, list[Bytes]] = defaultdict(list)
    for line in range(file.fields(294, "H")[0]):
        kind, start, size = file.fields(304 + 16 * line, "Bx2I")
        if kind in (_HEADER, _DATA, _TITLE):
            blocks[kind].append(file.part(start, 260 if kind == _TITLE else size))
    # A title ends with its time. That of a single spectrum is in the head of the file.
    headers, stored, titles = blocks[_HEADER], blocks[_DATA], blocks[_TITLE]
    if not titles:
        headers, stored, titles = headers[:1], stored[:1], [file.part(30, 270)]
    complete = 0 < len(headers) == len(stored) == len(titles)
    file.require(complete and sum(map(len, stored)) < len(file), "its list of blocks is wrong")
    return [_read_spectrum(*one, options) for one in zip(headers, stored, titles, strict=True)]
