"""Bruker OPUS: a directory of blocks, in which each block of data has one of parameters.

The brukeropus library checks no declared size, and meets a file that is cut off with a KeyError.
"""

import re
from typing import Any, NamedTuple

import numpy as np

from skspec._checks import Array
from skspec.io._meanings import MICROMETRES, RAMAN_SHIFT, WAVENUMBER
from skspec.io._names import list_names
from skspec.io._open import Source
from skspec.io._scans import NoSpectraError, Options, Scans
from skspec.io.formats._binary import Bytes, choose_channel, describe

OPTIONS: tuple[str, ...] = ("value_column",)

_MAX_BLOCKS = 10_000
_REFERENCE = 2
_STATUS, _SAMPLE_PARAMETERS = 1, 10
_SERIES, _COMPACT = 2, 4
_SINGLE_BEAM, _RAMAN = 1, 10
_RESULTS = {
    4: "Absorbance",
    5: "Transmittance",
    6: "Kubelka-Munk",
    _RAMAN: "Intensity",
    11: "Emission",
    12: "Reflectance",
    14: "Power",
    15: "log(1/R)",
    16: "ATR",
    17: "Photoacoustic signal",
    18: "Transmittance",  # these two result from arithmetic
    19: "Absorbance",
}
_AXES = {"WN": WAVENUMBER, "MI": MICROMETRES, "PNT": "Point"}


class _Block(NamedTuple):
    """An entry of the directory, with the bits of its type taken apart."""

    start: int
    content: Bytes
    part: int  # real, imaginary or amplitude
    side: int  # sample, reference or their ratio
    parameters: int  # 0 for data
    quantity: int
    derivative: int
    form: int  # plain, a series or compact; other values are reports and logs

    @property
    def name(self) -> str:
        """What the block holds, or nothing for interferograms, phases and reports."""
        if self.parameters or self.form not in (0, _SERIES, _COMPACT):
            return ""
        if self.side == _REFERENCE:
            return "Reference" * (self.quantity % 32 == _SINGLE_BEAM)
        names = _RESULTS | {_SINGLE_BEAM: "Single beam"}
        return names.get(self.quantity % 32, "")  # higher bits number the detector

    def describes(self, data: "_Block") -> bool:
        """Whether this block holds parameters for data of that type."""
        return self[2:] == data._replace(parameters=_STATUS)[2:]


def recognise(source: Source) -> bool:
    return source.start.startswith(b"\x0a\x0a\xfe\xfe")


def _read_directory(file: Bytes) -> list[_Block]:
    """Return the blocks, the latest first."""
    directory, _, count = file.fields(12, "3I")
    file.require(count <= _MAX_BLOCKS, f"it declares {count:,} blocks")
    blocks = []
    for index in range(count):
        bits, words, start = file.fields(directory + 12 * index, "3I")
        kind = bits & 3, bits >> 2 & 3, bits >> 4 & 63, bits >> 10 & 127, bits >> 17 & 3
        if start:
            blocks.append(_Block(start, file.part(start, 4 * words), *kind, bits >> 19 & 31))
    return sorted(blocks, key=lambda block: -block.start)


def _read_parameters(block: Bytes, options: Options) -> dict[str, Any]:
    values: dict[str, Any] = {}
    start = 0
    while start < len(block) and (name := block.text(start, 3)) not in ("END", ""):
        kind, words = block.fields(start + 4, "2H")
        if kind < 2:
            (values[name],) = block.fields(start + 8, "d" if kind else "i")
        else:
            values[name] = block.text(start + 8, 2 * words, options.encoding)
        start += 8 + 2 * words
    return values


def _read_values(block: _Block, status: dict[str, Any]) -> Array:
    content = block.content
    numbers = [status.get(name) for name in ("NPT", "FXV", "LXV")] + [status.get("CSF", 1)]
    content.require(all(isinstance(n, int | float) for n in numbers), "its axis is not declared")
    count, dtype = content.points(status["NPT"]), "i4" if status.get("DPF") == 2 else "f4"
    starts = range(1)
    if block.form == _COMPACT:
        starts = range(len(content) - 4 * count, len(content), len(content) or 1)
    elif block.form == _SERIES:
        n_spectra, first, size, gap = content.fields(4, "4I")
        content.require(n_spectra and size >= 4 * count, "its series is not valid")
        # A series that was thinned out holds fewer spectra than it counts.
        starts = range(first, len(content) - size + 1, size + gap)[:n_spectra]
    content.require(starts, "it has no values")
    return np.array([content.array(start, dtype, count) for start in starts]) * status.get("CSF", 1)


def _find_status(data: _Block, blocks: list[_Block], options: Options) -> dict[str, Any]:
    """Tell the parameters of this block from those of its earlier versions by their extremes."""
    found = [_read_parameters(one.content, options) for one in blocks if one.describes(data)]
    data.content.require(found, "the parameters of its spectrum are missing")
    for status in found if len(found) > 1 else ():
        if isinstance(status.get("NPT"), int) and 4 * status["NPT"] <= len(data.content):
            values = _read_values(data, status)
            if (values.min(), values.max()) == (status.get("MNY"), status.get("MXY")):
                return status
    return found[0]


def _time(status: dict[str, Any]) -> str | None:
    """Return 2019-06-12 13:17:16+02:00 for 12/06/2019 and 13:17:16.720 (GMT+2)."""
    text = f"{status.get('DAT')} {status.get('TIM')}"
    match = re.match(r"(\d+)/(\d\d)/(\d+) (\d\d:\d\d:\d\d)\S*(?: \(GMT([-+]\d+)\))?", text)
    if not match:
        return None
    day, year = sorted((match[1], match[3]), key=len)
    return f"{year}-{match[2]}-{day} {match[4]}" + (f"{int(match[5]):+03}:00" if match[5] else "")


def read(source: Source, options: Options) -> list[Scans]:
    """Read the latest result, such as the absorbance, and not the single beams it came from."""
    blocks = _read_directory(Bytes(source.content, "OPUS"))
    latest: dict[str, _Block] = {}
    for block in sorted(blocks, key=lambda block: (block.form != _SERIES, block.derivative)):
        if block.name:
            latest.setdefault(block.name, block)
    names = [name for name in latest if name in _RESULTS.values()]
    if options.value_column is not None:
        names += [name for name in latest if name not in names]
    if not names:
        beams = f" Its {list_names(list(latest))} can be read with value_column=." * bool(latest)
        raise NoSpectraError(f"The OPUS file holds no result, such as an absorbance.{beams}")
    place, notes = choose_channel(names, options)
    block = latest[names[place]]
    status = _find_status(block, blocks, options)
    data = _read_values(block, status)
    axis = block.content.even_axis(status["FXV"], status["LXV"], data.shape[1])
    about = (b for b in blocks if b.parameters == _SAMPLE_PARAMETERS and b.side != _REFERENCE)
    name = next((_read_parameters(b.content, options).get("SNM") for b in about), None)
    metadata = describe(len(data), sample=name, time=_time(status))
    label = RAMAN_SHIFT if block.quantity == _RAMAN else _AXES.get(status.get("DXU", ""))
    return [Scans(axis, data, metadata, label, block.name, notes)]
