"""TriOS RAMSES, ProPS and VIPER exports: for each spectrum, its settings and then its points."""

import re

import numpy as np

from skspec.io._limits import MAX_AXES, check_count
from skspec.io._meanings import axis_label
from skspec.io._open import Source
from skspec.io._scans import Options, Scans
from skspec.io.formats._binary import describe
from skspec.io.tables import to_value

OPTIONS: tuple[str, ...] = ()


def recognise(source: Source) -> bool:
    return source.head.lstrip().startswith("[Spectrum]") and "IDData" in source.head


def _read_point(line: str, number: int) -> list[float | None]:
    """Return position and value. The error and status that follow are no spectra."""
    point = [to_value(cell.replace(",", "."), ".") for cell in line.split()[:2]]
    if len(point) < 2 or None in point:
        raise ValueError(f"Line {number} is not a point of a TriOS spectrum: {line[:40]!r}.")
    return point


def _to_scans(settings: dict[str, str], points: list[list[float | None]]) -> Scans:
    table = np.array(points, dtype=float).reshape(-1, 2)
    axis, values = table[table[:, 0] != 0].T  # the line at 0 holds the integration time
    # Units are written as "$03 $06 Intensity mW/(m^2 nm)".
    x, y = (re.sub(r"\$\w+ *", "", settings.get(key, "")) for key in ("Unit1", "Unit2"))
    keys = {"sample": "Comment", "time": "DateTime", "device": "IDDevice"}
    metadata = describe(1, **{name: settings.get(key) for name, key in keys.items()})
    return Scans(axis, values[np.newaxis], metadata, axis_label(x), y or None)


def read(source: Source, options: Options) -> list[Scans]:
    """Read every spectrum."""
    scans: list[Scans] = []
    settings: dict[str, str] = {}
    points: list[list[float | None]] | None = None
    for number, line in enumerate(map(str.strip, source.text.lines), 1):
        if line == "[DATA]":
            points = []
        elif points is None:
            key, equals, value = line.partition("=")
            settings |= {key.strip(): value.strip()} if equals else {}
        elif line.startswith("[END]"):
            scans.append(_to_scans(settings, points))
            check_count(len(scans), MAX_AXES, "scans")
            settings, points = {}, None
        elif line:
            points.append(_read_point(line, number))
    if settings or points is not None or not scans:
        raise ValueError("The last TriOS spectrum has no [END]: the file is cut off.")
    source.text.check_labels(scan.metadata.get("sample", [""])[0] for scan in scans)
    return scans
