"""What the name of a column says about its content."""

import re
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skspec._checks import Array
from skspec._targets import parse_number
from skspec.io._axes import FEW, count_strays

UNIT = r"(?:nm|[µμu]m|cm\^?[-\u2212.]1|cm⁻¹|1?/cm|k?ev|ppm|[kmgt]?hz|°|deg)"
_POSITION = re.compile(
    r"(?P<prefix>[^\W\d_][^\d]{0,30}?)??"
    r"(?P<number>(?:(?<![^\W\d_])[-+\u2212])?\d+(?:[., \xa0]\d+){0,2}(?:e[-+]?\d+)?)\.?"
    rf"[ _.]?[(\[]?(?P<unit>{UNIT})?[)\].]?",
    re.IGNORECASE,
)
_PREFIX = re.compile(r"(a|abs\w*|od|x|r|refl\w*|w|wl|wn|wave\w*|nm|lambda|λ|nir|spc|spectra)?")
_AXIS = re.compile(
    r"wave(?!form)|wellen|longueur|longitud de|lunghezza|comprimento|golfl|длина волны|波[長长数]"
    r"|raman.?shift|chemical.?shift|(binding|kinetic|photon).?energy|2.?(theta|θ)|two.?theta"
    r"|^\W*(wl|wvl|wn|lambda|λ|shift|energy|freq(uency)?|angle|m/z|nanometers?)(?![a-z])"
    rf"|^\W*(x\W*)?{UNIT}\W*$",
    re.IGNORECASE,
)
_COUNTER = re.compile(r"\W*(pixels?|channel|index|point|x(.?axis)?)\W*\d*", re.IGNORECASE)
_LABEL = re.compile(
    r"(.*[\W_])?(id|name|code|label)|(sample|file|spectrum|probe|site|station|batch|lot|well|date)"
    r"[\W_]*(id|name|code|no|nr|number)?\.?",
    re.IGNORECASE,
)
_RESULT = re.compile(
    r"absorb|transmi|refle[ck]|irradiance|processed|corrected|subtracted|%\s*[tr]|^\W*(abs|%)\W*$",
    re.IGNORECASE,
)
_AUXILIARY = re.compile(r"\b(dark|dunkel|ref|referen(ce|z)|white)\b", re.IGNORECASE)
_RAW = re.compile(r"\b(sample|scope|raw|target|counts|intensity)\b(?!\W*\d)|^raw", re.IGNORECASE)
_UNCERTAINTY = re.compile(r"\W*(err(or)?|e?sd|std?\W?(dev)?|sigma|uncertainty)\W*", re.IGNORECASE)
_SETTING = re.compile(r"frame|row|column|roi|time.?per.?step|temp(erature)?\W*[cfk]?\W*", re.I)


class Positions(NamedTuple):
    """The cells of a header that name points of an axis."""

    columns: list[int]
    values: Array
    prefix: str
    has_unit: bool

    @property
    def spelt_out(self) -> bool:
        """Whether a unit or a customary prefix says that these are wavelengths."""
        return self.has_unit or bool(self.prefix and _PREFIX.fullmatch(self.prefix))


def is_position(name: str) -> bool:
    """Whether a name has the form of ``254``, ``254,5 nm`` or ``A254``."""
    return bool(_POSITION.fullmatch(name))


def is_axis_name(name: str) -> bool:
    """Whether a name is that of a spectral axis, such as ``Wavelength (nm)``."""
    return bool(_AXIS.search(name)) and not is_position(name)


def is_counter_name(name: str) -> bool:
    """Whether a name is that of a column that serves as axis if there is no better one."""
    return bool(_COUNTER.fullmatch(name))


def is_setting_name(name: str) -> bool:
    """Whether a name is that of a column on the instrument's state, such as its temperature."""
    return bool(_SETTING.fullmatch(name))


def is_label_name(name: str) -> bool:
    """Whether a name is that of a column that identifies samples."""
    return bool(_LABEL.fullmatch(name[-60:]))


def is_ambiguous_axis_name(name: str) -> bool:
    """Whether the name of an axis could as well be that of a laboratory value."""
    return bool(re.search(r"ppm|energy|angle|freq", name, re.IGNORECASE))


def _position_values(texts: list[str]) -> Array:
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


def find_positions(header: Sequence[str]) -> Positions | None:
    """Find the largest family of names that differ only by a number, if it can be an axis."""
    families: dict[str, dict[int, re.Match[str]]] = defaultdict(dict)
    for column, name in enumerate(header):
        if (match := _POSITION.fullmatch(name)) and not re.match(r"0\d", name):  # not sample 007
            families[(match["prefix"] or "").strip(" _.-:=([@").lower()][column] = match
    sizes = {
        prefix: len(family)
        for prefix, family in families.items()
        if len(family) >= FEW
        or (
            len(family) >= 2
            and (_PREFIX.fullmatch(prefix) or all(m["unit"] for m in family.values()))
        )
    }
    if not sizes:
        return None
    prefix = max(
        sizes, key=lambda key: (sizes[key] >= FEW and bool(_PREFIX.fullmatch(key)), sizes[key])
    )
    family = families[prefix]
    columns = list(family)
    # A lone 2021 among the laboratory values is not a point of the spectrum beside them.
    edges = [0, *(np.flatnonzero(np.diff(columns) > 1) + 1), len(columns)]
    runs = [columns[start:stop] for start, stop in pairwise(edges)]
    long = [run for run in runs if len(run) >= min(3, max(map(len, runs)))]
    columns = [column for column in columns if long[0][0] <= column <= long[-1][-1]]
    if len(columns) < 2:
        return None
    values = _position_values([family[column]["number"] for column in columns])
    if not np.isfinite(values).all():
        return None
    start = 0 if family[columns[0]]["unit"] else count_strays(values)
    stop = len(columns) - (0 if family[columns[-1]]["unit"] else count_strays(values[start:][::-1]))
    columns, values = columns[start:stop], values[start:stop]
    return Positions(columns, values, prefix, bool(family[columns[0]]["unit"]))


def suggest(name: str, names: Sequence[str]) -> str:
    """Return a sentence with the names nearest to a misspelt one, or else the first few."""
    folded = {other.casefold(): other for other in names if other}
    nearest = [folded[key] for key in get_close_matches(name.casefold(), folded, 3, 0.6)]
    if nearest:
        return f"Did you mean {' or '.join(map(repr, nearest))}?"
    shown = ", ".join(map(repr, list(folded.values())[:20])) + ", ..." * (len(folded) > 20)
    return f"The choices are {shown}." if shown else "None has a name."


def find_name(name: str, names: Sequence[str]) -> int | None:
    """Return the place of a name, disregarding case, spaces and underscores if need be."""
    if name in names:
        return names.index(name)
    wanted, *folded = (re.sub(r"[\s_]", "", text).casefold() for text in (name, *names))
    return folded.index(wanted) if folded.count(wanted) == 1 else None


def find_column(choice: str | int, names: Sequence[str], argument: str) -> int:
    """Return the place of the column that the user chose by name, or by counting from 1."""
    place = find_name(choice, names) if isinstance(choice, str) else None
    if place is None and str(choice).isdecimal() and 1 <= int(choice) <= len(names):
        place = int(choice) - 1
    if place is None:
        raise ValueError(
            f"{argument}={choice!r} is not one of the {len(names)} columns. "
            f"{suggest(str(choice), names)}"
        )
    return place


def find_result(names: Sequence[str], units: Sequence[str]) -> int | None:
    """Return the place of the result if the names are the channels of a single measurement."""
    places = range(len(names))
    measured = [place for place in places if not _UNCERTAINTY.fullmatch(names[place])]
    if len(measured) == 1:
        return measured[0]
    derived = [place for place in places if "count" not in units[place].lower()]
    if len(names) > 2 and len(derived) == 1:
        return derived[0]
    results = [place for place in measured if _RESULT.search(names[place])]
    rest = [place for place in measured if place not in results]
    others = [place for place in rest if not _AUXILIARY.search(names[place])]
    if others == rest or len(others) > 1 or not all(_RAW.search(names[i]) for i in others):
        return None
    if len(results) > 1 and len(rest) > 1:
        raise ValueError(
            "Beside its dark or reference signal, the file has several results: "
            f"{', '.join(repr(names[place]) for place in results)}. Choose one with value_column=."
        )
    if len(results) == 1:
        return results[0]
    return others[0] if others and not results and len(rest) > 2 else None
