"""Text exports of Edinburgh Instruments' Fluoracle and F900 programs.

Each line of the header is a setting, with an entry for each scan. One of them reads "Xaxis,
Wavelength", which would otherwise pass for the names of the columns.
"""

from itertools import islice, takewhile

import numpy as np

from skspec.io._meanings import WAVELENGTH, axis_label, value_label
from skspec.io._names import find_column
from skspec.io._scans import EmptyLogError, Options, Scans
from skspec.io.formats._text import to_numbers
from skspec.io.tables import Table, is_number, to_metadata

_MAX_SETTINGS = 100


def _read_settings(table: Table) -> tuple[dict[str, list[str]], list[int]]:
    """Return the entries of each setting, and the lines of the points."""
    lines = list(table.filled())
    header = list(takewhile(lambda row: not is_number(row[0]), map(table.cells, lines)))
    points = lines[len(header) :]
    while points and not any(map(is_number, table.cells(points[-1]))):
        points.pop()  # a closing remark
    return {key: entries for key, *entries in header if key}, points


def read_dialect(table: Table, options: Options) -> list[Scans] | None:
    """Read a spectrum from each column after the first."""
    top = [line.lstrip('"')[:6].lower() for line in islice(table.lines, _MAX_SETTINGS)]
    if "labels" not in top or not any(start.startswith("xaxis") for start in top):
        return None
    settings, points = _read_settings(table)
    known = {key.lower(): entries for key, entries in settings.items()}
    if not (known.get("xaxis") and known.get("labels")):
        return None
    if not points:
        raise EmptyLogError("No spectra follow the header.")
    rows = [table.cells(index) for index in points]
    width = max(len(cells) - next(b for b, c in enumerate(cells[::-1]) if c) for cells in rows)
    for index, cells in zip(points, rows, strict=True):
        if len(cells) < width:
            raise ValueError(f"The file is cut off or damaged in {table.quote(index)}.")
    numbers = np.array([to_numbers(c[:width], i + 1) for i, c in zip(points, rows, strict=True)]).T
    entries = {key: (cells + [""] * width)[: width - 1] for key, cells in settings.items()}
    labels = (known["labels"] + [""] * width)[: width - 1]
    # The settings tell several scans apart, as the excitation does those of a map.
    filled = {"sample": labels} | {k: cells for k, cells in entries.items() if any(cells[1:])}
    metadata = to_metadata(list(filled), filled.values(), None)
    x, y = known["xaxis"][0], "".join(known.get("yaxis", [])[:1])
    unit = WAVELENGTH if x.lower() == "wavelength" else axis_label(x) or x
    scans = Scans(numbers[0], numbers[1:], metadata, unit, value_label(y))
    if options.value_column is not None:
        column = find_column(options.value_column, [x, *labels], "value_column")
        if column == 0:
            raise ValueError("Column 1 is the axis. Choose another with value_column=.")
        scans = scans.take([column - 1])
    return [scans]
