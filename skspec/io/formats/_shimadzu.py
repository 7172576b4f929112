"""Shimadzu UVProbe SPC. Only its extension is that of GRAMS."""

import re
from datetime import datetime

import numpy as np

from skspec.io._meanings import WAVELENGTH
from skspec.io._open import Source
from skspec.io._scans import Options, Scans
from skspec.io.formats._binary import Bytes, choose_channel, damaged, describe, time_after
from skspec.io.formats._ole import read_streams

OPTIONS: tuple[str, ...] = ("value_column",)

_KIND = "Shimadzu SPC"
_DATA = "/DataSpectrumStorage/Data/"
_MODES = {1: "Transmittance (%)", 2: "Absorbance", 4: "Reflectance (%)"}


def recognise(source: Source) -> bool:
    return source.has_stream("DataSetGroup")


def _name_and_time(info: Bytes | None, options: Options) -> tuple[str, str | None]:
    if not info:
        return "", None
    (length,) = info.fields(0, "B")
    (days,) = info.fields(length + 5, "d") if len(info) >= length + 13 else (0,)
    return info.text(1, length, options.encoding), time_after(datetime(1899, 12, 30), days * 86400)


def read(source: Source, options: Options) -> list[Scans]:
    """Read the measured data set. UVProbe adds what it computes from that as further sets."""
    streams = read_streams(source, _KIND)
    sets = [path.partition(_DATA)[0] for path in streams if path.endswith(f"{_DATA}Y Data.1")]
    sets.sort(key=lambda path: [int(number) for number in re.findall(r"\d+", path)])
    if not sets:
        raise damaged(_KIND, "it has no spectrum")
    infos = [_name_and_time(streams.get(f"{path}/DataSetHeaderInfo"), options) for path in sets]
    place, notes = choose_channel([name for name, _ in infos], options)
    header, x, y = (
        streams.get(f"{sets[place]}{_DATA}{name}.1", Bytes(b"", _KIND))
        for name in ("Data Header", "X Data", "Y Data")
    )
    count, mode = header.fields(0, "2I")
    header.require(len(x) == len(y) == 8 * header.points(count), "its counts of points differ")
    axis, data = x.array(0, "f8", count), y.array(0, "f8", count)[np.newaxis]
    metadata = describe(1, time=infos[place][1])
    return [Scans(axis, data, metadata, WAVELENGTH, _MODES.get(mode), notes)]
