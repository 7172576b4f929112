"""Wavelengths in the names of columns."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from skspec._checks import Array
from skspec._numbers import parse_number
from skspec.io._meanings import POSITION, Role, has_role, is_well
from skspec.io.tables._axes import FEW, SMALLEST_WAVELENGTH, count_strays, is_count
from skspec.io.tables._cells import read_plain

_PREFIX = re.compile(r"(a|abs\w*|od|x|r|refl\w*|w|wl|wn|wave\w*|nm|lambda|λ|nir|spc|spectra)?")
_PADDED = re.compile(r"0\d")
_HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20}

_Family = dict[int, re.Match[str]]


@dataclass(frozen=True)
class Positions:
    """The cells of a header that name points of an axis, and the text around their numbers."""

    columns: list[int]
    values: Array
    prefix: str = ""
    unit: str = ""
    suffix: str = ""

    @property
    def spelt_out(self) -> bool:
        """Whether a unit or a customary word says that these are wavelengths."""
        customary = self.prefix and _PREFIX.fullmatch(self.prefix)
        return bool(self.unit or customary or has_role(self.suffix, Role.RESULT))

    @property
    def could_be_samples(self) -> bool:
        """Whether they count from 1, or have words around them that say nothing of wavelengths."""
        return is_count(self.values) or bool((self.prefix or self.suffix) and not self.spelt_out)


def _position_values(texts: list[str]) -> Array:
    plain = read_plain(texts)
    if plain is not None and ((np.diff(plain) >= 0).all() or not any("." in t for t in texts)):
        return plain

    def read(marks: str) -> Array:
        pairs = ((parse_number(text, marks[0]), text) for text in texts)
        return np.array([parse_number(t, marks[1]) if v is None else v for v, t in pairs], float)

    # 1,002 is a thousand after 998, and about one after 0,998.
    readings = [read(".,"), read(",.")] if any("," in text for text in texts) else [read(".,")]
    if len(readings) == 1 and (np.diff(readings[0]) < 0).any():
        readings.append(read(",."))
    return min(
        readings, key=lambda values: np.abs(np.diff(np.log1p(np.abs(values)))).round(9).max()
    )


def _is_large(match: re.Match[str]) -> bool:
    return (parse_number(match["number"].partition(",")[0], ".") or 0) >= SMALLEST_WAVELENGTH


def _find_families(header: Sequence[str]) -> dict[tuple[str, str], _Family]:
    """Group the names by the text before and after their number."""
    families: dict[tuple[str, str], _Family] = defaultdict(dict)
    for column, name in enumerate(header):
        if match := POSITION.fullmatch(name if name.isascii() else name.translate(_HALF_WIDTH)):
            prefix = (match["prefix"] or "").strip(" _.-:=([@").lower()
            families[prefix, (match["suffix"] or "").strip()][column] = match
    for family in families.values():
        # 007 is a sample, but 0900 among many is a wavelength.
        padded = [column for column in family if _PADDED.match(header[column])]
        if len(family) < FEW or not all(_is_large(family[column]) for column in padded):
            for column in padded:
                del family[column]
    return families


def _can_be_axis(prefix: str, suffix: str, family: _Family) -> bool:
    if suffix and (has_role(suffix, Role.ERROR) or not all(map(_is_large, family.values()))):
        return False
    customary = _PREFIX.fullmatch(prefix) and (prefix or not suffix)
    with_units = all(match["unit"] for match in family.values())
    return len(family) >= (2 if customary or with_units else FEW)


def find_positions(header: Sequence[str]) -> Positions | None:
    """Find the largest family of names that differ only by a number, if it can be an axis."""
    # The files of a folder mostly share their header. A huge one is not worth keeping.
    return (_find if len(header) < 10_000 else _find.__wrapped__)(tuple(header))


@lru_cache(maxsize=16)
def _find(header: Sequence[str]) -> Positions | None:
    wells = {name for name in header if is_well(name)}
    # B2 to B12 can be a satellite's bands, and A1 to A700 numbered points.
    if {name[0] for name in wells} - {"B"} and not any(f"{name[0]}25" in header for name in wells):
        header = ["" if name in wells else name for name in header]
    families = {k: one for k, one in _find_families(header).items() if _can_be_axis(*k, one)}
    if not families:
        return None

    def rank(key: tuple[str, str]) -> tuple[bool, int, bool]:
        size = len(families[key])
        return size >= FEW and bool(_PREFIX.fullmatch(key[0])), size, not key[1]

    prefix, suffix = max(families, key=rank)
    family = families[prefix, suffix]
    columns = list(family)
    # A lone 2021 among the laboratory values is not a point of the spectrum beside them.
    edges = [0, *(np.flatnonzero(np.diff(columns) > 1) + 1), len(columns)]
    runs = [columns[start:stop] for start, stop in pairwise(edges)]
    shortest = min(3, max(map(len, runs)))
    long = [run for run in runs if len(run) >= shortest]
    columns = [column for column in columns if long[0][0] <= column <= long[-1][-1]]
    if len(columns) < 2:
        return None
    values = _position_values([family[column]["number"] for column in columns])
    if not np.isfinite(values).all():
        return None
    start = 0 if family[columns[0]]["unit"] else count_strays(values)
    stop = len(columns) - (0 if family[columns[-1]]["unit"] else count_strays(values[start:][::-1]))
    columns, values = columns[start:stop], values[start:stop]
    return Positions(columns, values, prefix, family[columns[0]]["unit"] or "", suffix)
