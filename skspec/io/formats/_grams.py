"""GRAMS (Galactic) SPC, in the new layout of 1996 and in the old one.

The spc-io library refuses the old layout, and sound files for what their log text holds.
"""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from skspec._checks import Array
from skspec.io._limits import MAX_AXES, MAX_LINES, check_count
from skspec.io._meanings import MICROMETRES, RAMAN_SHIFT, WAVELENGTH, WAVENUMBER
from skspec.io._open import Source
from skspec.io._scans import Options, Scans, take_rows
from skspec.io.formats._binary import Bytes, describe

OPTIONS: tuple[str, ...] = ()

_NEW, _OLD = b"\x4b", b"\x4d"
_SHORT, _SEVERAL, _UNEVEN_Z, _OWN_LABELS, _OWN_AXES, _STORED_AXIS = 1, 4, 8 | 16, 32, 64, 128
_FLOATS = -128  # in place of an exponent
_SUBHEADER = 32
_AXES = {
    1: WAVENUMBER,
    2: MICROMETRES,
    3: WAVELENGTH,
    4: "Time (s)",
    5: "Time (min)",
    6: "Frequency (Hz)",
    9: "m/z",
    10: "Chemical shift (ppm)",
    13: RAMAN_SHIFT,
    14: "Energy (eV)",
    18: "Angle (°)",
    22: "Point",
}
_VALUES = {
    1: "Interferogram",
    2: "Absorbance",
    3: "Kubelka-Munk",
    4: "Counts",
    10: "log(1/R)",
    12: "Intensity",
    128: "Transmittance",
    129: "Reflectance",
    131: "Emission",
}


@dataclass(frozen=True)
class _Header:
    """What both layouts declare. `count` is the place of a directory if axes differ."""

    old: bool
    flags: int
    exponent: int
    count: int
    ends: tuple[float, float]
    n_spectra: int
    codes: tuple[int, int]
    date: tuple[int, int, int, int, int]
    texts: int  # where the comment starts; the axis labels follow it
    z_step: float = 0
    n_planes: int = 0  # of a map, in each of which z starts over


def recognise(source: Source) -> bool:
    """One byte is a weak sign, so the file must be binary, and be named so or have valid codes."""
    start = source.start
    if start[1:2] not in (_NEW, _OLD) or b"\0\0" not in start[:256] or start[:2] in (b"PK", b"BM"):
        return False
    codes = start[28:29] if start[1:2] == _NEW else start[16:17]
    return source.suffix == ".spc" or (len(start) > 256 and codes[0] in _AXES)


def _new_header(file: Bytes) -> _Header:
    flags, exponent, count, first, last, n_spectra, x, y, packed = file.fields(0, "B2xbI2dI2B2xI")
    date = packed >> 20, packed >> 16 & 15, packed >> 11 & 31, packed >> 6 & 31, packed & 63
    if n_spectra > 1 and n_spectra * (_SUBHEADER + 2 * count) < len(file):
        flags |= _SEVERAL  # there is room for them, whatever the flag says
    n_spectra = n_spectra if flags & _SEVERAL else 1
    ends, spacing = (first, last), file.fields(312, "fI")
    return _Header(False, flags, exponent, count, ends, n_spectra, (x, y), date, 88, *spacing)


def _old_header(file: Bytes) -> _Header:
    flags, exponent, count, first, last, x, y, year, *rest = file.fields(0, "Bxh3f2BH4B")
    flags &= ~(_OWN_AXES | _STORED_AXIS)
    count = file.points(count)
    # The number of spectra is not stored.
    n_spectra, extra = divmod(len(file) - 224, _SUBHEADER + count * (2 if flags & _SHORT else 4))
    padded = not bytes(file.content[len(file) - extra :]).strip(b"\0\x1a")
    file.require(padded or not flags & _SEVERAL, "its last spectrum is incomplete")
    n_spectra = n_spectra if flags & _SEVERAL else 1
    date = (year & 0xFFF, *rest)
    return _Header(True, flags, exponent, count, (first, last), n_spectra, (x, y), date, 64)


def _values(file: Bytes, start: int, count: int, own: int, header: _Header) -> tuple[Array, int]:
    """Return the values of a spectrum with its `own` exponent, and where they end."""
    exponent = own if header.flags & _SEVERAL and header.exponent != _FLOATS else header.exponent
    if exponent == _FLOATS:
        return file.array(start, "f4", count), start + 4 * count
    file.require(abs(exponent) < 128, "its scale is not valid")
    if header.flags & _SHORT:
        return file.array(start, "i2", count) * 2.0 ** (exponent - 16), start + 2 * count
    if header.old:  # the high half of each number comes first
        halves = file.array(start, "i2", 2 * count)
        stored = halves[::2] * 2**16 + halves[1::2] % 2**16
    else:
        stored = file.array(start, "i4", count)
    return stored * 2.0 ** (exponent - 32), start + 4 * count


def _read_spectra(file: Bytes, header: _Header) -> tuple[list[Array], list[Array], Array]:
    """Return the one axis or each spectrum's own, the values, and the times or depths."""
    start = 224 if header.old else 512
    own_axes = header.flags & _OWN_AXES
    file.require(0 < header.n_spectra <= len(file) / _SUBHEADER, "its count of spectra is wrong")
    check_count(header.n_spectra, MAX_AXES if own_axes else MAX_LINES, "spectra")
    axes, rows, spans = [], [], []
    if header.flags & _STORED_AXIS and not own_axes:
        axes.append(file.array(start, "f4", file.points(header.count)))
        start += 4 * header.count
    elif not own_axes:
        axes.append(file.even_axis(*header.ends, header.count))
    for index in range(header.n_spectra):
        if own_axes and header.count and header.flags & _SEVERAL:
            (start,) = file.fields(header.count + 12 * index, "I")
        exponent, z, next_z, count = file.fields(start, "xb2x2f4xI12x")
        start += _SUBHEADER
        if own_axes:
            axes.append(file.array(start, "f4", file.points(count)))
            start += 4 * count
        values, start = _values(file, start, len(axes[-1]), exponent, header)
        rows.append(values)
        spans.append((z, next_z))
        if own_axes:  # a directory could name the same bytes again and again
            file.require(index * count <= len(file), "its spectra overlap")
    return axes, rows, _find_z(np.array(spans), header)


def _find_z(spans: Array, header: _Header) -> Array:
    """Return the z of each subfile, from the start and end of z that each of them stores.

    With even spacing, the format defines only the first. The others may hold anything.
    """
    zs, step = spans[:, 0], header.z_step or spans[0, 1] - spans[0, 0]
    # Some programs declare no step, and store each z instead.
    is_declared = header.z_step or (step and spans[0, 1]) or not zs[1:].any()
    if header.flags & _UNEVEN_Z or not is_declared:
        return zs
    per_plane = max(1, len(zs) // max(1, header.n_planes))
    return zs[0] + step * (np.arange(len(zs)) % per_plane)


def _time(header: _Header) -> str | None:
    try:
        return str(datetime(*header.date)) if header.date[0] > 1970 else None
    except ValueError:
        return None


def read(source: Source, options: Options) -> list[Scans]:
    """Read every subfile, in the file's order."""
    file = Bytes(source.content, "GRAMS SPC")
    header = _old_header(file) if source.start[1:2] == _OLD else _new_header(file)
    axes, rows, zs = _read_spectra(file, header)
    labels = [_AXES.get(header.codes[0]), _VALUES.get(header.codes[1])]
    if header.flags & _OWN_LABELS:
        own = bytes(file.part(header.texts + 130, 30).content).decode("cp1252", "replace")
        labels = [a.strip() or b for a, b in zip(f"{own}\0".split("\0"), labels, strict=False)]
    name = file.text(header.texts, 130, options.encoding)
    metadata = describe(len(rows), sample=name, time=_time(header), z=zs if len(zs) > 1 else None)
    if len(axes) == 1:
        return [Scans(axes[0], np.array(rows), metadata, labels[0], labels[1])]
    return [
        Scans(axis, values[np.newaxis], take_rows(metadata, [place]), labels[0], labels[1])
        for place, (axis, values) in enumerate(zip(axes, rows, strict=True))
    ]
