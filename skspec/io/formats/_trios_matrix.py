"""TriOS matrix exports (.mlb), made for MATLAB: all text follows a %, and a scan is a row.

The names of the columns are followed by a row that holds the axis below %c001, %c002 and so on.
The axis is the wavelength for calibrated spectra, and the channel number for raw ones.
"""

import re
from datetime import UTC, datetime

import numpy as np

from skspec._checks import Array
from skspec.io._meanings import WAVELENGTH
from skspec.io._open import Source
from skspec.io._scans import EmptyLogError, Metadata, Options, Scans
from skspec.io.formats._binary import time_after
from skspec.io.formats._text import to_numbers
from skspec.io.formats._trios import unit_label
from skspec.io.tables import to_metadata

OPTIONS: tuple[str, ...] = ()

_NAMES = re.compile(r"^[ \t]*%\w+[ \t]+(?:%\w+[ \t]+)*%c0+1\s", re.MULTILINE)
_CHANNEL = re.compile(r"c\d+")
_DAY_ZERO = datetime(1899, 12, 30)  # as in a spreadsheet


def recognise(source: Source) -> bool:
    return "%c0" in source.head and bool(_NAMES.search(source.head.replace("\r", "\n")))


def _to_time(value: float) -> str | None:
    """MSDA writes days, and programs for the G2 sensors write Unix seconds."""
    if value > 1e6:
        return time_after(datetime(1970, 1, 1, tzinfo=UTC), value)
    return time_after(_DAY_ZERO, np.round(value * 86400))


def _split_row(line: str, number: int, n_numbers: int) -> tuple[list[str], list[str]]:
    """Return the numbers of a row, and the texts after them."""
    numbers, *texts = re.split(r"\s%", line.rstrip())
    cells = numbers.split()
    if len(cells) != n_numbers:
        raise ValueError(
            f"The TriOS header names {n_numbers} columns of numbers, but line {number} has "
            f"{len(cells)}. The file is cut off or damaged there."
        )
    return cells, [text.strip() for text in texts]


def _describe(names: list[str], rows: list[list[str]], settings: dict[str, str]) -> Metadata:
    metadata = to_metadata(names, zip(*rows, strict=True), None) if names else {}
    dates = next((name for name in metadata if name.startswith("DateTime")), None)
    if dates and not any(isinstance(value, str) for value in metadata[dates]):
        metadata = {"time": [_to_time(v) or np.nan for v in metadata.pop(dates)], **metadata}
    if device := settings.get("IDDevice"):
        metadata["device"] = [device] * len(rows)
    return metadata


def read(source: Source, options: Options) -> list[Scans]:
    """Read every row, in the file's order."""
    lines = source.text.lines
    start = next(index for index, line in enumerate(lines) if _NAMES.match(f"{line} "))
    pairs = (line.partition("=") for line in lines[:start])
    settings = {key.strip("% \t"): value.strip() for key, _, value in pairs}
    names = [name.removeprefix("%") for name in lines[start].split()]
    channels = [place for place, name in enumerate(names) if _CHANNEL.fullmatch(name)]
    first, stop = channels[0], channels[-1] + 1
    axis = np.array([float(name[1:]) for name in names[first:stop]])
    spectra: list[Array] = []
    labels, n_texts = [], len(names) - stop
    for number, line in enumerate(lines[start + 1 :], start + 2):
        if line.lstrip().startswith("%") and line.split() != lines[start].split():
            raise ValueError(
                f"A second TriOS header starts in line {number}. Export each sensor to a file of "
                "its own."
            )
        if not line.strip() or line.lstrip().startswith("%"):
            continue
        cells, texts = _split_row(line, number, stop)
        values = to_numbers(cells[first:], number)
        if cells[0].lower() == "nan" and not spectra:
            axis = values
            continue
        if n_texts and not texts and not line.endswith(("\r", "\n")):
            raise ValueError(f"The TriOS file is cut off in line {number}.")
        spectra.append(values)
        labels.append(cells[:first] + [t.rstrip(";") for t in texts + [""] * n_texts][:n_texts])
    if not spectra:
        raise EmptyLogError("No spectra follow the TriOS header.")
    metadata = _describe(names[:first] + names[stop:], labels, settings)
    source.text.check_labels(cell for row in labels for cell in row)
    placed = np.isfinite(axis)
    label = "Channel" if axis[placed][:1].tolist() in ([0], [1]) else WAVELENGTH
    data = np.array(spectra)[:, placed]
    return [Scans(axis[placed], data, metadata, label, unit_label(settings.get("Unit2", "")))]
