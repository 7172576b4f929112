"""TriOS RAMSES, ProPS and VIPER exports: for each spectrum, its settings and then its points."""

import re
from collections import defaultdict

import numpy as np

from skspec.io._limits import MAX_AXES, check_count
from skspec.io._meanings import axis_label
from skspec.io._open import Source
from skspec.io._scans import NoSpectraError, Options, Scans, with_notes
from skspec.io.formats._binary import choose_channel, describe
from skspec.io.tables import to_value

OPTIONS: tuple[str, ...] = ("value_column",)


def recognise(source: Source) -> bool:
    return source.head.lstrip().startswith("[Spectrum]") and "IDData" in source.head


def unit_label(text: str) -> str | None:
    """Remove the codes from a unit such as "$03 $06 Intensity mW/(m^2 nm)"."""
    return re.sub(r"\$\w+ *", "", text) or None


def _read_point(line: str, number: int) -> list[float | None]:
    """Return position and value. The error and status that follow are no spectra."""
    point = [to_value(cell.replace(",", "."), ".") for cell in line.split()[:2]]
    if len(point) < 2 or None in point:
        raise ValueError(f"Line {number} is not a point of a TriOS spectrum: {line[:40]!r}.")
    return point


def _to_scans(settings: dict[str, str], points: list[list[float | None]]) -> Scans:
    table = np.array(points, dtype=float).reshape(-1, 2)
    axis, values = table[table[:, 0] != 0].T  # the line at 0 holds the integration time
    x, y = (unit_label(settings.get(key, "")) for key in ("Unit1", "Unit2"))
    keys = {"sample": "Comment", "time": "DateTime", "device": "IDDevice"}
    metadata = describe(1, **{name: settings.get(key) for name, key in keys.items()})
    return Scans(axis, values[np.newaxis], metadata, axis_label(x or ""), y)


def read(source: Source, options: Options) -> list[Scans]:
    """Read every spectrum of one stage: the calibrated ones, if there are raw ones too."""
    stages: dict[str, list[Scans]] = defaultdict(list)
    settings: dict[str, str] = {}
    points: list[list[float | None]] | None = None
    for number, line in enumerate(map(str.strip, source.text.lines), 1):
        # Records of a sensor's tilt or pressure have the same form.
        is_spectrum = settings.get("IDDataType", "SPECTRUM").upper() == "SPECTRUM"
        if line.upper() == "[DATA]":
            points = []
        elif points is None:
            key, equals, value = line.partition("=")
            settings |= {key.strip(): value.strip()} if equals else {}
        elif line.startswith("[END]"):
            if is_spectrum:
                stage = stages[settings.get("IDDataTypeSub1", "").upper()]
                stage.append(_to_scans(settings, points))
                check_count(len(stage), MAX_AXES, "scans")
            settings, points = {}, None
        elif line and is_spectrum:
            points.append(_read_point(line, number))
    if settings or points is not None:
        raise ValueError("The last TriOS spectrum has no [END]: the file is cut off.")
    if not stages:
        raise NoSpectraError("The TriOS file holds no spectrum.")
    names = sorted(stages, key=lambda name: (name != "CALIBRATED", name == "RAW"))
    place, notes = choose_channel(names, options)
    scans = stages[names[place]]
    source.text.check_labels(scan.metadata.get("sample", [""])[0] for scan in scans)
    return with_notes(scans, list(notes))
