"""What the name of a column says about its content. To teach the reader a name, add it here."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache

from skspec._core import UNIT


class Role(Enum):
    """What a column holds."""

    AXIS = auto()
    COUNTER = auto()  # numbers the points, and serves as axis if there is no better one
    LABEL = auto()  # identifies samples
    SETTING = auto()  # the instrument's state
    ERROR = auto()
    SUMMARY = auto()  # of the other spectra
    RESULT = auto()
    DARK = auto()  # what is to be subtracted
    REFERENCE = auto()
    RAW = auto()
    FIT = auto()  # computed from another column


# Each is searched for in a name, in any case and with spaces for underscores.
_NAMES = {
    Role.AXIS: (
        r"(?<!micro)wave(?!form)|wellen|longueur|longitud de|lunghezza|comprimento|golfl",
        r"длина волны|波[長长数]|raman.?shift|chemical.?shift|(binding|kinetic|photon).?energy",
        r"2.?(theta|θ)|two.?theta",
        r"^\W*(wl|wvl|wn|lambda|λ|shift|energy|freq(uency)?|angle|m/z|nanometers?)(?![a-z])",
        rf"^\W*(x\W*)?{UNIT}\W*$",
    ),
    Role.COUNTER: (r"^\W*(pixels?|chan(nel)?|index|point|x(.?axis)?)\W*\d*$",),
    Role.LABEL: (
        r"(^|\W)(id|name|code|label)$",
        r"^(sample|file|spectrum|probe|site|station|batch|lot|well|date)"
        r"\W*(id|name|code|no|nr|number)?\.?$",
    ),
    Role.SETTING: (
        r"^(frame|row|column|roi|time.?per.?step|temp(erature|eratur)?\W*[cfk]?\W*)$|^t°",
        r"^(status|flags?|quality|saturated|gain|(integration|exposure)( ?time)?)( ?[(\[].*)?$",
    ),
    Role.ERROR: (
        r"\b(err(or)?|e?sd|s\.d|sem?|st(d|andard)?\W?dev(iation)?|std|sigma|unc(ertainty)?"
        r"|variance|rsd|fehler)\b\W*([(\[].*)?$",
        r"^\W*(error|sd|stdev|sigma|uncertainty) \D|±|\+/-",
    ),
    Role.SUMMARY: (
        r"^((grand )?total|totale?( général| general)?|sum|summe|gesamt(ergebnis)?|合計|[总合]计)$",
        r"^(mean|average|avg|mittelwert|moyenne|平均)$",
    ),
    Role.RESULT: (
        r"absorb|transmi|refle[ck]|irradiance|processed|corrected|subtracted|extin[ck]t",
        r"%\s*[tr]|\b[tr] ?[(\[]?%|percent [tr]\b|tgt\W+ref|^\W*%\W*$|\b(abs|od)\W*([(\[].*)?$",
        r"吸光度|透過率|透过率|反射率",
    ),
    Role.DARK: (r"(\b|\d)(dark|dunkel|background|bkgd?|bg|baseline|hintergrund|untergrund)\b",),
    Role.REFERENCE: (r"\b(ref|referen(ce|z)|white)\b",),
    Role.RAW: (r"\b(sample|scope|raw|target|counts|cps|intensity|signal)\b(?!\W*\d)|^raw",),
    Role.FIT: (
        r"\b(fit(ted)?|envelope|residuals?|smooth(ed)?|derivative|normali[sz]ed)\b",
        r"\b(calculated|modell?ed)\b",
    ),
}
_PATTERNS = {role: re.compile("|".join(forms), re.IGNORECASE) for role, forms in _NAMES.items()}
# No pattern tells these digits apart, so thousands of numbered names need few searches.
_OUTLINE = str.maketrans("3456789_", "0000000 ")
_LONGEST_NAME = 500
_WELL = re.compile(r"[A-P](0?[1-9]|1\d|2[0-4])")
_CHANNELS = (Role.ERROR, Role.RESULT, Role.DARK, Role.REFERENCE, Role.RAW, Role.FIT)
_WORD = re.compile(r"[^\W_]+")
_STATISTICS = {
    word: kind
    for kind, words in {
        "mean": "mean average avg mittelwert moyenne",
        "range": "min minimum max maximum median lower upper",
        "error": "sd std stdev stddev dev deviation standard se sem var variance cv rsd",
    }.items()
    for word in words.split()
}
# Ocean Optics heads its columns with these letters.
_INITIALS = {"D": "Dark", "R": "Reference", "S": "Sample", "P": "Processed"}

WAVELENGTH = "Wavelength (nm)"
MICROMETRES = "Wavelength (µm)"
WAVENUMBER = "Wavenumber (cm⁻¹)"
RAMAN_SHIFT = "Raman shift (cm⁻¹)"

# The label for a plot, from the first pattern that is found.
_AXIS_LABELS = {
    r"raman.?shift|rel\W+1/cm": RAMAN_SHIFT,
    r"(?<![a-z])nm\b|nanomet": WAVELENGTH,
    r"(?<![a-z])[µμu]m\b|micromet|micron": MICROMETRES,
    r"cm\^?[-\u2212.⁻][1¹]|/cm": WAVENUMBER,
    r"^hz$": "Frequency (Hz)",
    r"^ppm$": "Chemical shift (ppm)",
}
_VALUE_LABELS = {
    r"log\W*(1\W*)?r": "log(1/R)",
    r"absorban|^\W*((abs|od)(?![a-z])|a\W*$)|吸光度": "Absorbance",
    r"% ?t|\bt ?[(\[]?%|percent t|transmi.*%": "Transmittance (%)",
    r"transmi": "Transmittance",
    r"% ?r|\br ?[(\[]?%|percent r|refle[ck].*%": "Reflectance (%)",
    r"refle[ck]": "Reflectance",
    r"kubelka": "Kubelka-Munk",
    r"^\W*(intensity|counts)": "Intensity",
}

POSITION = re.compile(
    r"(?P<prefix>[^\W\d_][^\d]{0,30}?)??"
    r"(?P<number>(?:(?<![^\W\d_])[-+\u2212])?\d+(?:[., \xa0]\d+){0,2}(?:e[-+]?\d+)?)\.?"
    rf"[ _.]?[(\[]?(?P<unit>{UNIT})?[)\].]?"
    r"(?P<suffix>\s?[(\[][^()\[\]]{1,20}[)\]]|[ _:/-]+[^\W\d_][^\d]{0,20}| ?%[a-z])?",
    re.IGNORECASE,
)


@lru_cache(maxsize=1024)
def _find_roles(outline: str) -> tuple[Role, ...]:
    return tuple(role for role, pattern in _PATTERNS.items() if pattern.search(outline))


def _roles(name: str) -> tuple[Role, ...]:
    return _find_roles(name.translate(_OUTLINE)) if len(name) < _LONGEST_NAME else ()


def has_role(name: str, role: Role) -> bool:
    """Whether a name is one for this kind of column. A name can fit several."""
    return role in _roles(name)


def is_axis_name(name: str) -> bool:
    """Whether a name is that of a spectral axis, such as ``Wavelength (nm)``."""
    return has_role(name, Role.AXIS) and not is_position(name)


def is_label_name(name: str) -> bool:
    """Whether a name is that of a column that identifies samples."""
    return has_role(name[-60:], Role.LABEL)


def is_well(name: str) -> bool:
    """Whether a name is that of a well of a microplate, from A1 or A01 to P24."""
    return bool(_WELL.fullmatch(name))


def is_position(name: str) -> bool:
    """Whether a name has the form of ``254``, ``254,5 nm`` or ``A254``."""
    return bool((match := POSITION.fullmatch(name)) and not match["suffix"])


def channel_roles(names: Sequence[str]) -> list[Role | None]:
    """Return the part that each column would play in one measurement, if its name tells."""
    if "P" in names and set(names) <= _INITIALS.keys():
        names = [_INITIALS[name] for name in names]
    return [next((role for role in _roles(name) if role in _CHANNELS), None) for name in names]


def split_statistic(name: str) -> tuple[str | None, str]:
    """Return the kind of statistic that a name mentions, and its other words."""
    words = _WORD.findall(name[:_LONGEST_NAME].lower())
    kind = next((_STATISTICS[word] for word in words if word in _STATISTICS), None)
    return kind, " ".join(word for word in words if word not in _STATISTICS)


def _find_label(text: str, labels: dict[str, str]) -> str | None:
    return next((label for form, label in labels.items() if re.search(form, text, re.I)), None)


def axis_label(text: str) -> str | None:
    """Return the label for an axis with this name or unit."""
    return _find_label(text[:_LONGEST_NAME], _AXIS_LABELS) or (
        text.strip("# ") if is_axis_name(text) else None
    )


@lru_cache(maxsize=1024)
def _value_label(outline: str) -> str | None:
    return _find_label(outline, _VALUE_LABELS)


def value_label(text: str) -> str | None:
    """Return the label for values with this name or unit."""
    return _value_label(text[:_LONGEST_NAME].translate(_OUTLINE))


def quantity_of(label: str | None) -> str | None:
    """Return what values with this label are, such as "absorbance" or "transmittance (%)"."""
    known = value_label(label or "")
    if known == "log(1/R)":  # which most NIR software calls absorbance
        return "absorbance"
    return known.lower() if known else None


def quantities_differ(first: str | None, second: str | None) -> bool:
    """Whether two results of `quantity_of` are known to differ.

    A plain "transmittance" may be in percent, so it agrees with "transmittance (%)".
    """
    return bool(first and second and not (first.startswith(second) or second.startswith(first)))
