"""Files to write, checked before the work starts."""

from collections.abc import Iterable
from pathlib import Path

from skspec._checks import import_extra
from skspec.io import TABLE_SUFFIXES, check_destination

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")


def check_output(
    path: Path | None, inputs: Iterable[Path | None], suffixes: Iterable[str] = TABLE_SUFFIXES
) -> None:
    """Refuse an output that would fail only after the work, or that would replace an input."""
    if path is None:
        return
    if path.exists() and any(file and file.exists() and path.samefile(file) for file in inputs):
        raise ValueError(f"{path} is an input, and is not overwritten. Choose another name.")
    check_destination(path, suffixes)
    if path.suffix.lower() == ".xlsx":
        import_extra("openpyxl", "Writing xlsx")


def count(number: int, one: str, several: str | None = None) -> str:
    """Return a number with its noun, as in "1 spectrum" and "2 spectra"."""
    return f"{number} {one if number == 1 else several or one + 's'}"
