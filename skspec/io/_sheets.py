"""The cells of any table, text or workbook, for readers of other things than spectra."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice

from skspec.io._open import open_source
from skspec.io._paths import PathLike, locate
from skspec.io._scans import naming
from skspec.io.tables import Table, is_workbook, join_quoted, read_sheets, split

_SAMPLE_LINES = 1000


@dataclass(frozen=True)
class Cells:
    """The cells of a sheet or a text file, as trimmed text. Row ``i`` is line ``i + 1``.

    Rows can differ in length. Dates from a workbook are in ISO form. A cell that was marked as
    text starts with an apostrophe, which `unescape` removes.
    """

    sheet: str | None  # None for a text file
    rows: list[list[str]]
    warning: str | None = None  # names the formulas that have no saved value


def _find_separator(lines: list[str]) -> str:
    """Return the separator that gives the most lines the same number of cells."""
    sample = list(islice(filter(str.strip, lines), _SAMPLE_LINES))

    def n_alike(separator: str) -> int:
        widths = Counter(len(split(line, separator)) for line in sample)
        return max((count for width, count in widths.items() if width > 1), default=0)

    # The comma comes last and so loses a tie, since it can also be a decimal mark.
    best = max("\t;|,", key=n_alike)
    return best if n_alike(best) else " "


def _split_all(lines: list[str], separator: str) -> list[list[str]]:
    if not any(map(str.strip, lines)):
        return []
    table = Table(lines, separator, None)
    return [table.cells(index) for index in range(len(lines))]


def read_cells(
    path: PathLike, *, sheet: str | None = None, encoding: str | None = None
) -> list[Cells]:
    """Return the cells of a text file, of each visible sheet of a workbook, or of the one named."""
    file, *others = locate(path)
    if file.is_dir():
        raise IsADirectoryError(f"{file} is a folder. Name a file in it.")
    if others:
        raise ValueError(f"Both {file} and {others[0]} match. Name one file.")
    with naming(file):
        source = open_source(file, encoding)
        if is_workbook(source):
            return [
                Cells(one.name, _split_all(one.lines, ","), one.describe_uncalculated())
                for one in read_sheets(source, sheet)
            ]
        if sheet is not None:
            raise ValueError(f"This is a text file, so it has no sheet {sheet!r}.")
        lines = join_quoted(source.text.lines)
        rows = _split_all(lines, _find_separator(lines))
        source.text.check_labels(cell for row in rows for cell in row)
        return [Cells(None, rows)]
