"""Renishaw WiRE WDF: single scans, series and maps.

The renishaw-wdf library unpacks every value into a Python float, which a map has millions of.
"""

from datetime import UTC, datetime
from typing import Any

from skspec.io._meanings import MICROMETRES, RAMAN_SHIFT, WAVELENGTH
from skspec.io._open import Source
from skspec.io._scans import EXPORT_ADVICE, NoSpectraError, Options, Scans
from skspec.io.formats._binary import Bytes, describe, time_after

OPTIONS: tuple[str, ...] = ()

_EPOCH = datetime(1601, 1, 1, tzinfo=UTC)
_TICKS = 10**7  # in a second
_SEVERAL_AXES = 1 | 8
_TIME = 11
_ORIGINS = {3: "x", 4: "y", 5: "z", 9: "temperature"}
_AXES = {1: RAMAN_SHIFT, 3: WAVELENGTH, 4: "Energy (eV)", 5: MICROMETRES, 16: "Pixel"}
_VALUES = {6: "Counts", 7: "Electrons", 17: "Intensity"}


def recognise(source: Source) -> bool:
    return source.start.startswith(b"WDF1")


def _find_blocks(file: Bytes) -> dict[bytes, Bytes]:
    """Walk the chain of blocks as far as the three that describe the spectra."""
    blocks: dict[bytes, Bytes] = {}
    start = 0
    while start < len(file) and not blocks.keys() >= {b"DATA", b"XLST", b"ORGN"}:
        name, size = file.fields(start, "4s4xQ")
        blocks.setdefault(name, file.part(start + 16, size - 16))
        start += size
    file.require(blocks.keys() >= {b"DATA", b"XLST"}, "it has no values or no axis")
    return blocks


def _read_origins(block: Bytes | None, planned: int, collected: int) -> dict[str, Any]:
    """Return where and when each spectrum was taken."""
    columns: dict[str, Any] = {}
    if block:
        size = 24 + 8 * planned
        for index in range(block.fields(0, "I")[0]):
            origin = block.part(4 + index * size, size)
            (kind,) = origin.fields(0, "H")
            if kind == _TIME:
                ticks = origin.array(24, "u8", collected).tolist()
                columns["time"] = [time_after(_EPOCH, tick / _TICKS) for tick in ticks]
            elif kind in _ORIGINS:
                columns[_ORIGINS[kind]] = origin.array(24, "f8", collected)
    return columns


def read(source: Source, options: Options) -> list[Scans]:
    """Read the spectra that were collected, which after an interruption are fewer than planned."""
    file = Bytes(source.content, "Renishaw WDF")
    flags, count, planned, collected, height, width = file.fields(16, "Q36xI2Q4x2I")
    started, value_code = file.fields(136, "Q8xI")
    blocks = _find_blocks(file)
    file.require(
        collected <= planned and count == width * max(height, 1),
        "its numbers of points or spectra do not agree",
    )
    if flags & _SEVERAL_AXES:
        raise ValueError(f"A WDF file with several tracks is not read. {EXPORT_ADVICE}")
    if height > 1 or width == 1 or not collected:
        raise NoSpectraError("The WDF file holds no spectrum. Images are not read.")
    axis = blocks[b"XLST"].array(8, "f4", file.points(count))
    data = blocks[b"DATA"].array(0, "f4", collected * count).reshape(collected, count)
    columns = {"sample": file.text(240, 160), "time": time_after(_EPOCH, started / _TICKS)}
    columns |= _read_origins(blocks.get(b"ORGN"), planned, collected)
    label = _AXES.get(blocks[b"XLST"].fields(4, "I")[0])
    note = f"The run was interrupted after {collected} of {planned} spectra."
    notes = (note,) * (collected < planned)
    return [
        Scans(axis, data, describe(collected, **columns), label, _VALUES.get(value_code), notes)
    ]
