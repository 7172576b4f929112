"""Units of concentration, and the conversions between them that need no chemistry."""

import re
import unicodedata

_POWERS = {"k": 3, "": 0, "d": -1, "c": -2, "m": -3, "u": -6, "n": -9, "p": -12}
_PREFIX = "[kdcmunp]?"
# Such as "mg/l", "ug n/l", "mg l-1" and "g/m3 as n". The species, as N here, must not differ.
_RATIO = re.compile(
    rf"(?P<top>{_PREFIX})(?P<amount>g|mol|eq|val|s)\s*(?P<species>[a-z][a-z\d-]*\s*)??"
    rf"(?:/|\sper\s|[\s.*·](?=\w+\^?-1))\s*(?P<hundred>100\s*)?"
    rf"(?:(?P<cube>[dc]?)m\^?3|(?P<bottom>{_PREFIX})(?P<per>l|g|m))(?:\^?-1)?"
    r"(?P<suffix>[\s_(-].*)?"
)
_PARTS = {"ppm": -6, "ppb": -9}
_OTHER = re.compile(
    r"(%|‰|°|deg\b|(cfu|mpn|kbe|1|abs|au)\s*/).{0,15}|[nf][tna]u|pp[mbt]|psu|m-1|[cmun]?m|mv|ft"
    r"|(std|ph) units?|s\.?u\.?"
)
_SPELLINGS = {"micro": "u", "milli": "m", "nano": "n", "μ": "u", "mcg": "ug", "\u2212": "-"}


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", strip_brackets(unit))
    text = re.sub(r"^([mμun]?)M$", r"\1mol/l", text)
    text = re.sub(r"(?<=[a-z])Per(?=[A-Z])", " per ", text).lower()  # NEON's milligramsPerLiter
    text = re.sub(r"moles?", "mol", text)
    text = re.sub(r"grams?", "g", re.sub(r"lit(er|re)s?", "l", text))
    for spelling, letter in _SPELLINGS.items():
        text = text.replace(spelling, letter)
    return text


def strip_brackets(unit: str) -> str:
    """Return mg/L for [mg/L] or (mg/L)."""
    return re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit.strip()).strip()


def is_unit(text: str) -> bool:
    """Tell whether a cell is one of the units that laboratories use."""
    plain = _plain(text[:60])
    return bool(_RATIO.fullmatch(plain) or _OTHER.fullmatch(plain))


def split_unit(unit: str) -> tuple[str, int]:
    """Return what a unit measures, and its size as a power of ten.

    Units can be converted if they measure the same. Mass and moles do not, nor do mg/L and ppm,
    nor nitrate as N and as NO3.
    """
    plain = _plain(unit)
    if plain in _PARTS:
        return "parts", _PARTS[plain]
    match = _RATIO.fullmatch(plain)
    if not match:
        return plain.replace(" ", ""), 0
    if match["per"]:
        per, size = match["per"], _POWERS[match["bottom"]]
    else:
        per, size = "l", 3 + 3 * _POWERS[match["cube"]]
    species = re.sub(r"\bas\b|[\W_]", "", f"{match['species'] or ''} {match['suffix'] or ''}")
    size += 2 * bool(match["hundred"])
    return f"{match['amount']}/{per} {species}", _POWERS[match["top"]] - size
