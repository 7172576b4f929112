"""JASCO JWS and JRS: an OLE file of streams, or a flat header followed by the values."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice

import numpy as np

from skspec._checks import Array
from skspec.io._meanings import RAMAN_SHIFT, WAVELENGTH, WAVENUMBER, axis_label, value_label
from skspec.io._open import Source
from skspec.io._scans import EXPORT_ADVICE, Metadata, Options, Scans, with_notes
from skspec.io.formats._binary import Bytes, choose_channel, describe, time_after
from skspec.io.formats._ole import read_streams
from skspec.io.tables import Table, read_table

OPTIONS: tuple[str, ...] = ("value_column",)

_KIND = "JASCO JWS"
_FLAT = b"L~S "
_FLAT_DATA = 0x740
_MAX_CHANNELS = 4
_UNITS = re.compile(r'[#"]*((?:X|Y2?)UNITS).(.*)')
_HEADER_LINES = 60
_AXES = {0: WAVENUMBER, 1: RAMAN_SHIFT, 3: WAVELENGTH}
_VALUES = {
    0: "Transmittance (%)",
    2: "Reflectance (%)",
    3: "Absorbance",
    8: "Single beam",
    9: "Single beam",
    10: "Single beam",
    14: "Intensity",
    0x1001: "Circular dichroism (mdeg)",
    0x2001: "Detector voltage (V)",
}


def recognise(source: Source) -> bool:
    return source.start.startswith(_FLAT) or source.has_stream("Y-Data")


def _to_scans(
    info: Bytes, axis: Array | None, values: Array, metadata: Metadata, options: Options
) -> list[Scans]:
    """Both layouts list the points, first and last x, step, axis code and channel codes."""
    count, first, _, step, axis_code = info.fields(0, "I3dB")
    n_channels, rest = divmod(len(values), info.points(count))
    info.require(0 < n_channels <= _MAX_CHANNELS and not rest, "its counts of points differ")
    if axis is None:  # from the step: a scan that was stopped keeps its planned last x
        axis = info.even_axis(first, first + step * (count - 1), count)
    labels = [_VALUES.get(code) for code in info.fields(32, f"{n_channels}I")]
    names = [(label or "").partition(" (")[0] for label in labels]
    place, notes = choose_channel(names, options)
    data = values.reshape(n_channels, count)[place][np.newaxis]
    return [Scans(axis, data, metadata, _AXES.get(axis_code), labels[place], notes)]


def _read_flat(file: Bytes, options: Options) -> list[Scans]:
    count, size = file.fields(0x84, "I64xQ")
    (seconds,) = file.fields(0x2C0, "i")
    # Further channels show only in the size of the data.
    whole = size % (4 * file.points(count)) == 0 and size > 0
    values = file.array(_FLAT_DATA, "f4", size // 4 if whole else count)
    time = time_after(datetime(1970, 1, 1, tzinfo=UTC), seconds)
    metadata = describe(1, sample=file.text(0x180, 64, options.encoding), time=time)
    return _to_scans(file.part(0x84, 48), None, values, metadata, options)


def _describe_sample(info: Bytes | None) -> Metadata:
    """Read the name, pass over the comment, and take the time if it is the first record."""
    if not info:
        return describe(1)
    (length,) = info.fields(4, "I")
    name = bytes(info.part(8, length).content).decode("utf-16-le", "replace").strip("\0 ")
    start = 12 + length + info.fields(8 + length, "I")[0]
    tag, kind, days = info.fields(start, "4xIHd") if len(info) >= start + 18 else (0, 0, 0)
    is_time = (tag, kind) == (1, 5) and days != 36494  # JASCO's mark for none
    time = time_after(datetime(1899, 12, 30, tzinfo=UTC), days * 86400) if is_time else None
    return describe(1, sample=name, time=time)


def read(source: Source, options: Options) -> list[Scans]:
    """Read the first channel: those after it, such as a detector voltage, are no samples."""
    if source.start.startswith(_FLAT):
        return _read_flat(Bytes(source.content, _KIND), options)
    streams = read_streams(source, _KIND)
    info, y = (streams.get(name, Bytes(b"", _KIND)) for name in ("DataInfo", "Y-Data"))
    n_channels, count = info.fields(12, "I4xI")
    if len(y) > 4 * n_channels * count > 0:
        raise ValueError(f"A series or map in a {_KIND} file is not read. {EXPORT_ADVICE}")
    values = y.array(0, "f4", n_channels * count)
    axis = streams["X-Data"].array(0, "f4", count) if streams.get("X-Data") else None
    metadata = _describe_sample(streams.get("SampleInfo"))
    return _to_scans(info.part(20, len(info) - 20), axis, values, metadata, options)


def read_dialect(table: Table, options: Options) -> list[Scans] | None:
    """Read a text export. Its header names the units, and a second channel may follow the first."""
    matches = map(_UNITS.match, islice(table.lines, _HEADER_LINES))
    units = {match[1]: match[2].strip() for match in matches if match}
    if not units:
        return None
    notes = []
    if units.get("Y2UNITS") and options.value_column is None:
        options = replace(options, value_column=2)
        notes.append(f"Only the first channel is read, not {units['Y2UNITS']!r}.")
    x, y = axis_label(units.get("XUNITS", "")), value_label(units.get("YUNITS", ""))
    parts = [
        replace(one, axis_label=one.axis_label or x, value_label=one.value_label or y)
        for one in read_table(table, options)
    ]
    return with_notes(parts, notes)
