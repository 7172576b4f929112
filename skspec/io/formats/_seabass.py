"""NASA's SeaBASS: a table whose names and marks for missing values are in a header of /keys.

The format has two forms. Either the fields carry the wavelength, as Rrs443 does, and each row is a
spectrum; or there is a field "wavelength", and each row is a point.
"""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from skspec._checks import Array
from skspec.io._limits import MAX_AXES, check_count
from skspec.io._meanings import WAVELENGTH, WAVENUMBER, value_label
from skspec.io._names import find_column, list_names
from skspec.io._open import Source
from skspec.io._scans import EmptyLogError, Metadata, NoSpectraError, Options, Scans, with_notes
from skspec.io.formats._binary import choose_channel
from skspec.io.formats._text import to_numbers
from skspec.io.tables import find_restarts, is_value, to_metadata, to_value

OPTIONS: tuple[str, ...] = ("axis_column", "value_column")

_MISSING = ("missing", "below_detection_limit", "above_detection_limit")
_AXIS = re.compile(r"wave_?l(en(gth)?s?)?(_?nm)?|wave|wl|lambda|wavenumber", re.IGNORECASE)
_BAND = re.compile(r"(|.*?[^\d.])(\d{3,5}(?:\.\d*)?)(?:nm)?(_.*)?")
# Fields that say how good a value is, and fields that say where and how a scan was made.
_STATISTIC = re.compile(r"(.*_)?(sd|std?(dev)?|se|unc|cv|ci|err(or)?|bincount|quality|flag)")
_SETTING = re.compile(
    r"date|time|year|month|day|hour|minute|second|sdy|jd|lat|lon|(water_)?depth|pressure|altitude"
    r"|station(_alt_id)?|sample|bottle|cast|replicate|id|.*_id|associated_.*|volfilt|pathlength"
    r"|wt|sal|wind|waveht|cloud|sza|saz|senz|relaz"
)


@dataclass(frozen=True)
class _Body:
    """The names of the fields, and the cells of each line by its number."""

    names: list[str]
    rows: dict[int, list[str]]
    missing: list[float]

    def numbers(self, fields: list[int]) -> Array:
        rows = [to_numbers([row[f] for f in fields], line) for line, row in self.rows.items()]
        return np.where(np.isin(rows, self.missing), np.nan, rows)

    def describe(self, fields: list[int], rows: list[list[str]]) -> Metadata:
        columns = []
        for field in fields:
            cells = [row[field] for row in rows]
            signed = (cell for cell in set(cells) if cell[:1] in "-9")
            marks = {cell for cell in signed if to_value(cell, ".") in self.missing}
            columns.append(["NaN" if cell in marks else cell for cell in cells])
        return to_metadata([self.names[field] for field in fields], columns, ".")


def recognise(source: Source) -> bool:
    return source.head.lstrip().lower().startswith("/begin_header")


def _read_header(lines: list[str]) -> tuple[dict[str, str], int]:
    """Return the keys, and the number of lines that they take."""
    keys: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        key, _, value = line.strip().removeprefix("/").partition("=")
        if key.lower().startswith("end_header") and "fields" in keys:
            return keys, number
        keys[key.strip().lower()] = value.strip(" ,\t")
    raise ValueError("The SeaBASS header lacks /fields or /end_header: the file is damaged.")


def _read_body(lines: list[str]) -> _Body:
    keys, start = _read_header(lines)
    names = [name.strip() for name in keys["fields"].split(",")]
    rows = {}
    for number, line in enumerate(lines[start:], start + 1):
        text = line.strip(" ,\t\r\n")
        if not text or text.startswith(("!", "/")):
            continue
        cells = [cell.strip() for cell in text.split(",")]
        if len(cells) != len(names):  # /delimiter is too often wrong to be relied on
            cells = re.split(r"\s*,\s*|\s+", text)
        if len(cells) != len(names):
            raise ValueError(
                f"/fields names {len(names)} columns, but line {number} has {len(cells)}. The "
                "file is cut off or damaged there."
            )
        rows[number] = cells
    if not rows:
        raise EmptyLogError("No data follow the SeaBASS header.")
    marks = (to_value(keys[key], ".") for key in _MISSING if key in keys)
    return _Body(names, rows, [mark for mark in marks if mark is not None])


def _read_rows(body: _Body, options: Options) -> list[Scans]:
    """Read the quantity that has the most bands. The other fields are metadata."""
    bands: dict[str, dict[int, float]] = defaultdict(dict)
    for field, name in enumerate(body.names):
        if match := _BAND.fullmatch(name.lower()):
            bands[match[1] + (match[3] or "")][field] = float(match[2])
    quantities = [name for name in bands if len(bands[name]) > 1]
    quantities.sort(key=lambda name: (-len(bands[name]), value_label(name) is None))
    if options.value_column is None:
        quantities = [name for name in quantities if not _STATISTIC.fullmatch(name)]
    if not quantities:
        raise NoSpectraError(
            "The SeaBASS file holds no spectra. It has neither a field named wavelength, nor "
            "fields with wavelengths in their names, such as Rrs412 and Rrs443."
        )
    place, notes = choose_channel(quantities, options)
    chosen = bands[quantities[place]]
    dropped = chosen if options.value_column is None else [f for q in quantities for f in bands[q]]
    others = [field for field in range(len(body.names)) if field not in dropped]
    metadata = body.describe(others, list(body.rows.values()))
    axis, label = np.array(list(chosen.values())), value_label(quantities[place])
    return [Scans(axis, body.numbers(list(chosen)), metadata, WAVELENGTH, label, notes)]


def _split_scans(axis: Array, settings: list[list[str]]) -> list[Array]:
    """Return the rows of each scan. It ends where a setting changes or the axis starts over."""
    by_wavelength = 2 * np.count_nonzero(np.diff(axis)) < len(axis)
    # The time can also run on from point to point, and then tells no scans apart.
    keys = [cells for cells in settings if by_wavelength or 2 * len(set(cells)) <= len(axis)]
    placed = np.flatnonzero(np.isfinite(axis))
    if 4 * len(np.unique(axis)) > 3 * len(axis) and not len(find_restarts(axis[placed])):
        return [placed]  # hardly any wavelength comes again
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row in placed.tolist():
        groups[tuple(cells[row] for cells in keys)].append(row)
    return [part for rows in groups.values() for part in np.split(rows, find_restarts(axis[rows]))]


def _read_columns(body: _Body, axis_field: int, options: Options) -> list[Scans]:
    """Read each measured field of a single scan, or one field of a scan per depth or station."""
    rows, names = list(body.rows.values()), body.names
    others = [field for field in range(len(names)) if field != axis_field]
    numeric = [field for field in others if any(is_value(row[field]) for row in rows)]
    about = [f for f in others if f not in numeric or _SETTING.fullmatch(names[f].lower())]
    axis = body.numbers([axis_field])[:, 0]
    scans = _split_scans(axis, [[row[field] for row in rows] for field in about])
    check_count(len(scans), MAX_AXES, "scans")
    if options.value_column is None:
        fields = [
            f for f in others if f not in about and not _STATISTIC.fullmatch(names[f].lower())
        ]
    else:
        fields = [find_column(options.value_column, names, "value_column")]
    if not fields:
        raise NoSpectraError("The SeaBASS file has wavelengths but no measured field beside them.")
    values = body.numbers(fields).T
    # A field that is constant is a setting, and one that is missing throughout was not measured.
    varying = [p for p, one in enumerate(values) if len(np.unique(one[np.isfinite(one)])) > 1] or [
        0
    ]
    found = list_names([names[fields[place]] for place in varying])
    notes = []
    if len(varying) > 1 and len(scans) > 1:
        notes.append(f"Of {found}, only the first is read. Choose another with value_column=.")
        varying = varying[:1]
    elif len(varying) > 1:
        notes.append(
            f"The fields {found} are each read as a spectrum. Pick one with value_column=."
        )
    unit = WAVENUMBER if names[axis_field].lower() == "wavenumber" else WAVELENGTH
    parts = []
    for scan in scans:
        for place in varying:
            name = names[fields[place]]
            metadata = {"sample": [name]} | body.describe(about, [rows[scan[0]]])
            data = values[place, scan][np.newaxis]
            label = value_label(name) if len(varying) == 1 else None
            parts.append(Scans(axis[scan], data, metadata, unit, label))
    return with_notes(parts, notes)


def read(source: Source, options: Options) -> list[Scans]:
    """Read either form. Of several quantities, `value_column` picks one."""
    body = _read_body(source.text.lines)
    axis = next((field for field, name in enumerate(body.names) if _AXIS.fullmatch(name)), None)
    if options.axis_column is not None:
        axis = find_column(options.axis_column, body.names, "axis_column")
    return _read_rows(body, options) if axis is None else _read_columns(body, axis, options)
