"""Excel workbooks, to and from lines of CSV, so that both formats share one reader."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from skspec._checks import import_extra
from skspec.io._cells import escape
from skspec.io._names import find_name, suggest
from skspec.io._scans import NoSpectraError
from skspec.io._text import EXPORT_ADVICE, check_size, read_start

MAX_CELLS = 50_000_000
MAX_ROWS, MAX_COLUMNS, MAX_TEXT = 1_048_576, 16_384, 32_767  # Excel's own limits

# XML cannot hold these characters, so a workbook spells them as _x000D_.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_SPELT = re.compile("_x([0-9A-Fa-f]{4})_")


def is_workbook(path: Path) -> bool:
    """Whether the file is a zip archive, whatever its name."""
    return read_start(path).startswith(b"PK\x03\x04")


def quote(text: str) -> str:
    """Return text as a cell of CSV."""
    return '"' + text.replace('"', '""') + '"' if re.search('[",;\t\r\n]', text) else text


def _to_text(cell: Any, header: bool) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        text = _SPELT.sub(lambda match: chr(int(match[1], 16)), value)
        if cell.style_array.quotePrefix:
            return quote(escape(text, header=header, force=True))
        return quote(escape(text.strip(), header=header) if text.startswith("'") else text)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))  # 7, shown as 007
    return str(value)


def _to_lines(sheet: Any) -> list[str]:
    sheet.reset_dimensions()  # the declared size is often wrong
    rows, width, n_cells = [], 0, 0
    for number, row in enumerate(sheet.iter_rows()):
        cells = [_to_text(cell, number == 0) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        rows.append((",".join(cells), len(cells)))
        width, n_cells = max(width, len(cells)), n_cells + len(row)
        if max(n_cells, width * len(rows) * bool(cells)) > MAX_CELLS or number > MAX_ROWS:
            raise OverflowError
    return [line + "," * (width - count) + "\n" if count else "\n" for line, count in rows]


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/workbook.xml") for member in members):
        raise NoSpectraError(f"This is a binary file, not an xlsx workbook. {EXPORT_ADVICE}")
    # zipfile unpacks no more than the sizes declared here.
    check_size(sum(member.file_size for member in members), "Unpacked, the workbook")


def read_sheets(path: Path, name: str | None) -> dict[str, list[str]]:
    """Return the lines of each visible sheet, or of the one named."""
    damaged = "The workbook is damaged or cut off. Save it again from the spreadsheet program."
    try:
        _check_archive(path)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise ValueError(damaged) from None
    openpyxl = import_extra("openpyxl", "Reading xlsx")
    sheets = {}
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            titles = [sheet.title for sheet in book.worksheets]
            place = None if name is None else find_name(name, titles)
            for index, sheet in enumerate(book.worksheets):
                if index == place or (name is None and sheet.sheet_state == "visible"):
                    sheets[sheet.title] = _to_lines(sheet)
        except OverflowError:
            raise ValueError(
                f"A sheet spans more than the limit of {MAX_CELLS:,} cells. Save it as CSV."
            ) from None
        except Exception as error:  # openpyxl passes on whatever its parsers raise
            raise ValueError(damaged) from error
    if name is not None and not sheets:
        raise ValueError(f"There is no sheet {name!r}. {suggest(name, titles)}")
    return sheets


def write_sheet(path: Path, rows: Iterable[Sequence[tuple[str, str]]]) -> None:
    """Write rows of (kind, text), where the kind is "number", "text" or "escaped"."""
    openpyxl = import_extra("openpyxl", "Writing xlsx")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("spectra")

    def to_cell(kind: str, text: str) -> Any:
        if not text:
            return None
        if kind != "number":
            text = _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
        if len(text) > MAX_TEXT:
            raise ValueError(f"A label is over Excel's limit of {MAX_TEXT:,} characters. Use CSV.")
        # Numbers go in as text too, because openpyxl would round them to 16 digits.
        cell = openpyxl.cell.WriteOnlyCell(sheet, text)
        cell.data_type = "n" if kind == "number" else "s"
        if kind == "escaped":
            cell.quotePrefix = True
        return cell

    try:
        for row in rows:
            sheet.append([to_cell(kind, text) for kind, text in row])
    finally:
        book.save(path)  # also after an error: only saving removes openpyxl's temporary file
