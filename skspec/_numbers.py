"""Numbers and empty cells as people type them, for both spectra and laboratory sheets."""

import re

# How R, pandas, databases and spreadsheets write an empty cell, in lower case.
BLANKS = frozenset({"", "na", "nan", "-nan", "n/a", "#n/a", "#nv", "<na>", "null"})

_NUMBER = {
    mark: re.compile(
        rf"[+-]?((\d+([{mark}]\d*)?|[{mark}]\d+)(e[+-]?\d+)?"
        rf"|[1-9]\d{{0,2}}([{other} ']\d{{3}})+([{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_FULL_WIDTH = {ord(character) + 0xFEE0: character for character in "0123456789.,+-"}
_TYPOGRAPHY = {
    **str.maketrans({"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2019": "'"}),
    **_FULL_WIDTH,
}


def parse_number(text: str, mark: str) -> float | None:
    """Read a number with the decimal `mark` and any thousands separators, or return None."""
    text = text.translate(_TYPOGRAPHY).lower()
    if not _NUMBER[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^-+e\d{mark}]", "", text).replace(",", "."))
