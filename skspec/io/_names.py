"""Finding the column or sheet that the user named."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches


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
    texts = (unicodedata.normalize("NFC", text) for text in (name, *names))
    wanted, *folded = (re.sub(r"[\s_]", "", text).casefold() for text in texts)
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


def list_names(names: Sequence[object]) -> str:
    """Show the first few names in a message."""
    return ", ".join(map(repr, names[:5])) + ", ..." * (len(names) > 5)
