"""Logs of the nitrate probes SUNA V2 and ISUS, from Satlantic and Sea-Bird.

A log has header lines, which start with SATFHR or SATNHR, and a frame for each scan. A frame starts
with its kind, such as SATSLF0123 for a full light frame of SUNA number 123. The fields have no
names. A data logger may put its own time before each frame, and its messages between them.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby, islice, pairwise

import numpy as np

from skspec.io._meanings import WAVELENGTH
from skspec.io._open import Source
from skspec.io._scans import EmptyLogError, NoSpectraError, Options, Scans, with_notes
from skspec.io.formats._binary import choose_channel
from skspec.io.formats._text import to_numbers, without_lines
from skspec.io.tables import Table, is_value, read_table, to_metadata

OPTIONS: tuple[str, ...] = ("value_column",)

_N_PIXELS = 256
# By the probe's letter: the fields between the time and the spectrum, and those up to the checksum.
_FIELDS = {
    "S": (
        "nitrate_uM nitrate_mgN_L absorbance_254 absorbance_350 bromide_mg_L spectrum_average "
        "dark_value integration_factor",
        "internal_temperature spectrometer_temperature lamp_temperature lamp_time humidity "
        "main_voltage lamp_voltage internal_voltage main_current fit_aux_1 fit_aux_2 fit_base_1 "
        "fit_base_2 fit_rmse ctd_time ctd_salinity ctd_temperature ctd_pressure",
    ),
    "N": (
        "nitrate_uM fit_aux_1 fit_aux_2 fit_aux_3 fit_rmse internal_temperature "
        "spectrometer_temperature lamp_temperature lamp_time humidity lamp_voltage "
        "internal_voltage main_voltage reference_average reference_deviation seawater_dark "
        "spectrum_average",
        "",
    ),
}
_N_FIELDS = {probe: 4 + _N_PIXELS + len(" ".join(f).split()) for probe, f in _FIELDS.items()}

_FRAME = re.compile(r"SAT(?P<probe>[SN])(?P<shutter>[LD])(?P<form>[FC])\d{4}(?P<separator>[,;\t])")
_COUNTS = re.compile(r"(?:\d++(?:\.0*)?,){256}", re.ASCII)
_HEADER = re.compile(r"SAT[FN]HR[,;\t]")
_PROBE_HEADER = re.compile(r"SATNHR[,;\t]|SATFHR[,;\t].*(SUNA|Zeiss)")  # pH probes write SATFHR too
_COEFFICIENTS = re.compile(r"Coefficient +Vals *[:,;\t](.*)")


@dataclass(frozen=True)
class _Frame:
    line: int
    probe: str
    is_dark: bool
    cells: list[str]
    checksum_fits: bool
    logger: str  # what stands before the frame
    axis: tuple[float, ...]  # from the latest header, if there was one

    @property
    def pixels(self) -> slice:
        start = 3 + len(_FIELDS[self.probe][0].split())
        return slice(start, start + _N_PIXELS)

    @property
    def is_whole(self) -> bool:
        counts = ",".join([*self.cells[self.pixels], ""])
        return len(self.cells) == _N_FIELDS[self.probe] and bool(_COUNTS.fullmatch(counts))


def recognise(source: Source) -> bool:
    """A table that someone gave a line of names is left to `read_dialect`."""
    if "SAT" not in source.head:
        return False
    head = source.head.replace('"', "")
    if _PROBE_HEADER.search(head):
        return True
    frame = next((m for m in _FRAME.finditer(head) if head[m.end() :][:7].isdecimal()), None)
    if frame is None:
        return False
    rows = (line.split(frame["separator"]) for line in head[: frame.start()].splitlines())
    # The end of a frame, with which a capture may start, is all numbers.
    return not any(sum(map(bool, row)) > _N_PIXELS and not is_value(row[1]) for row in rows)


def _read_axis(line: str, number: int) -> tuple[float, ...]:
    """Return the wavelengths that a header line lists or gives the polynomial of, if it does."""
    header = _HEADER.search(line)
    if header is None:
        return ()
    separator, text = header[0][-1], line[header.end() :].rstrip(",;\t \r\n")
    if text.startswith(f"L{separator}"):
        listed = text.split(separator)[1:]
        return tuple(to_numbers(listed, number)) if len(listed) == _N_PIXELS else ()
    match = _COEFFICIENTS.search(text)
    if match is None or not line.endswith(("\r", "\n")):
        return ()
    coefficients = to_numbers(match[1].split(separator), number)
    # The pixels count from 1.
    return tuple(np.polynomial.polynomial.polyval(np.arange(1, _N_PIXELS + 1), coefficients))


def _read_frames(lines: list[str]) -> Iterator[_Frame]:
    """Yield the full frames. After a power cut, a second one can start in the same line."""
    axis: tuple[float, ...] = ()
    for number, line in enumerate((line.replace('"', "") for line in lines), 1):
        axis = _read_axis(line, number) or axis
        matches = list(_FRAME.finditer(line))
        spans = pairwise([*(match.start() for match in matches), len(line)])
        for match, (start, stop) in zip(matches, spans, strict=True):
            if match["form"] != "F":
                continue
            text = line[start:stop].rstrip(",;\t \r\n")
            cells = [cell.strip() for cell in text.split(match["separator"])]
            total = sum(text.removesuffix(cells[-1]).encode())
            fits = cells[-1] == str(-total % 256)
            logger = line[:start].strip(",;\t []") if match is matches[0] else ""
            yield _Frame(number, match["probe"], match["shutter"] == "D", cells, fits, logger, axis)


def _time(day: str, hours: str) -> str:
    """Return 2024-02-01 10:30:00.000 for day 2024032 and hour 10.5, and nothing for nonsense."""
    try:
        offset = float(hours.replace(",", "."))
        time = datetime.strptime(day, "%Y%j") + timedelta(milliseconds=round(offset * 3.6e6))
    except (ValueError, OverflowError):
        return ""
    return time.isoformat(" ", "milliseconds") if 0 <= offset <= 24 and len(day) == 7 else ""


def _to_scans(frames: list[_Frame], axis: tuple[float, ...]) -> Scans:
    pixels = frames[0].pixels
    names = ["time", "device", *" ".join(_FIELDS[frames[0].probe]).split(), "logger"]
    rows = [
        [_time(*c[1:3]), c[0][-4:], *c[3 : pixels.start], *c[pixels.stop : -1], frame.logger]
        for frame, c in ((frame, frame.cells) for frame in frames)
    ]
    columns = dict(zip(names, zip(*rows, strict=True), strict=True))
    filled = [name for name in names if any(columns[name])]
    mark = "," if "," in frames[0].cells[2] else "."
    metadata = to_metadata(filled, [columns[name] for name in filled], mark)
    metadata["device"] = list(columns["device"])  # a serial number is a label
    data = np.array([frame.cells[pixels] for frame in frames], dtype=float)
    if axis:
        return Scans(np.array(axis), data, metadata, WAVELENGTH, "Counts")
    note = (
        "The log has no header with the wavelengths, so the axis is the pixel number. To get "
        "wavelengths, copy the probe's header lines (SATFHR or SATNHR) to the top of the file."
    )
    return Scans(np.arange(1.0, _N_PIXELS + 1), data, metadata, "Pixel", "Counts", (note,))


def _keep_sound(frames: list[_Frame]) -> tuple[list[_Frame], list[str]]:
    """Leave out the frames that were cut off or garbled, with a note."""
    whole = [frame for frame in frames if frame.is_whole]
    if 2 * len(whole) < len(frames):
        odd = next(frame for frame in frames if not frame.is_whole)
        raise ValueError(
            f"A full frame of this probe has {_N_FIELDS[odd.probe]} fields, with whole counts for "
            f"{_N_PIXELS} pixels. Most frames differ: the one in line {odd.line} has "
            f"{len(odd.cells)} fields. The log is damaged, or from a model that is not supported."
        )
    # Saving the log from a spreadsheet changes the digits, and with them every checksum.
    checked = [frame for frame in whole if frame.checksum_fits]
    sound = checked if 2 * len(checked) > len(whole) else whole
    if len(sound) == len(frames):
        return sound, []
    kept = set(map(id, sound))
    first = next(frame.line for frame in frames if id(frame) not in kept)
    return sound, [
        f"{len(frames) - len(sound)} of {len(frames)} frames are cut off or garbled, and are left "
        f"out. The first is in line {first}."
    ]


def read(source: Source, options: Options) -> list[Scans]:
    """Read the counts of the light frames, or with ``value_column="dark"`` of the dark ones."""
    try:
        lines = source.text.lines
    except ValueError:  # a serial line picks up binary noise when the probe powers up
        lines = [line.decode("latin-1") for line in source.content.splitlines(keepends=True)]
    wants_dark = bool(choose_channel(["light", "dark"], options)[0])
    frames = [frame for frame in _read_frames(lines) if frame.is_dark == wants_dark]
    if not frames:
        if any(match and match["form"] == "C" for match in map(_FRAME.search, lines)):
            raise NoSpectraError(
                "The log holds concentrations but no spectra. Set the probe to log full ASCII "
                "frames."
            )
        raise EmptyLogError(f"The log has no {'dark' if wants_dark else 'light'} frame.")
    frames, notes = _keep_sound(frames)
    first_axis = next((frame.axis for frame in frames if frame.axis), ())
    runs = groupby(frames, lambda frame: (frame.probe, frame.axis or first_axis))
    return with_notes([_to_scans(list(run), axis) for (_, axis), run in runs], notes)


def read_dialect(table: Table, options: Options) -> list[Scans] | None:
    """Leave the dark frames out of a table that has names above the frames."""
    if not any("SATS" in line or "SATN" in line for line in islice(table.lines, 50)):
        return None
    frames = ((i, _FRAME.search(line.replace('"', ""))) for i, line in enumerate(table.lines))
    full = [(i, match) for i, match in frames if match and table.width(i) > _N_PIXELS]
    dark = [index for index, match in full if match["shutter"] == "D"]
    if not 0 < len(dark) < len(full):
        return None
    scans = read_table(without_lines(table, dark), options)
    return with_notes(scans, ["The dark frames are left out."])
