"""From what the user typed to files: folders, wildcards, and accents in either Unicode form."""

import os
import re
import unicodedata
from collections.abc import Iterable
from fnmatch import fnmatch
from pathlib import Path

from skspec.io._names import suggest

PathLike = str | os.PathLike[str]

_HIDDEN = (".", "~$", "thumbs.db", "desktop.ini")  # ~$ marks the lock of an open workbook


def compose(text: str) -> str:
    """Return ü as one character. macOS stores it in file names as u and a diaeresis."""
    return unicodedata.normalize("NFC", text)


def _natural_order(path: Path) -> list[str]:
    parts = re.split(r"(\d+)", path.name)
    return [part.zfill(30) if part.isdigit() else part for part in parts]


def _visible(folder: Path) -> list[Path]:
    """Return what a folder holds, with scan2 before scan10."""
    entries = folder.iterdir() if os.path.isdir(folder) else ()
    shown = (entry for entry in entries if not entry.name.lower().startswith(_HIDDEN))
    return sorted(shown, key=_natural_order)


def _matches(path: Path) -> list[Path]:
    """Return the path if it exists, else all that it names with * and ?, or in another form."""
    if os.path.exists(path):
        return [path]
    if path.parent == path:
        return []
    pattern = compose(path.name).replace("[", "[[]")  # on Windows, brackets are plain characters
    return [
        entry
        for folder in _matches(path.parent)
        for entry in _visible(folder)
        if fnmatch(compose(entry.name), pattern)
    ]


def expand_home(path: PathLike) -> Path:
    """Expand ~ to the home folder, but leave a name such as ~5mg.csv alone."""
    return Path(path if os.path.isfile(path) else os.path.expanduser(path))


def locate(path: PathLike) -> list[Path]:
    """Return the files or folders that a path names. Windows' shells leave wildcards to us."""
    place = expand_home(path)
    if found := _matches(place):
        return found
    if re.search(r"[*?]", str(place)):
        raise FileNotFoundError(f"No file matches {place}.")
    names = os.listdir(place.parent) if place.parent.is_dir() else []
    hint = suggest(place.name, names)
    raise FileNotFoundError(f"There is no file or folder {place}." + f" {hint}" * ("?" in hint))


def find_files(paths: Iterable[PathLike]) -> dict[Path, bool]:
    """List the files to read, each with whether it came from a folder."""
    files: dict[Path, bool] = {}
    for place in (place for path in paths for place in locate(path)):
        inside = filter(Path.is_file, _visible(place)) if place.is_dir() else [place]
        files |= dict.fromkeys(inside, place.is_dir())
    return files
