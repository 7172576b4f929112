"""Excel workbooks, as lines of CSV, so that both formats share one reader."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from skspec._checks import import_extra
from skspec.io import _limits
from skspec.io._names import find_name, list_names, suggest
from skspec.io._open import Source
from skspec.io._scans import EXPORT_ADVICE, NoSpectraError
from skspec.io.tables._axes import FEW
from skspec.io.tables._cells import escape

_LAST_DAY = 2_957_003  # in the year 9999, from either of Excel's two first days
_ZIP = b"PK\x03\x04"
_FORMULA = re.compile(rb"[<:]f[ >]")
_AFTER_CELLS = re.compile(rb"(</(\w+:|)sheetData>).*", re.DOTALL)
_NAMED = re.compile(rb"<((?:\w+:)?(?:definedNames|cellStyle(?:Xf)?s))\b(?:[^>]*/>|.*?</\1>)", re.S)
_CELL_FORMATS_END = re.compile(rb"</(\w+:|)cellXfs>")
_DEFAULT_STYLE = (
    rb"\g<0><\1cellStyleXfs><\1xf/></\1cellStyleXfs>"
    rb'<\1cellStyles><\1cellStyle name="Normal" xfId="0"/></\1cellStyles>'
)
# XML cannot hold some characters, so a workbook spells them as _x000D_.
_SPELT = re.compile("_x([0-9A-Fa-f]{4})_")


class _TooLargeError(ValueError):
    """A sheet is over our limit, as opposed to damaged."""


@dataclass(frozen=True)
class Sheet:
    """A sheet as lines of CSV, and the cells whose formula was never calculated."""

    name: str
    lines: list[str]
    uncalculated: Sequence[str] = ()

    def describe_uncalculated(self) -> str | None:
        """Say which formulas have no value, if any."""
        if not self.uncalculated:
            return None
        return (
            f"The formulas in {list_names(self.uncalculated)} have no saved value. Open the "
            "workbook in a spreadsheet program, let it calculate, and save it."
        )


def is_workbook(source: Source) -> bool:
    """Whether the file is a zip archive or an old workbook, whatever its name."""
    return source.start.startswith(_ZIP) or any(map(source.has_stream, ("Workbook", "Book")))


def quote(text: str) -> str:
    """Return text as a cell of CSV."""
    return '"' + text.replace('"', '""') + '"' if re.search('[",;\t\r\n]', text) else text


def _to_text(value: Any, number_format: str, is_text: bool, header: bool) -> str:
    """Return a cell as the spreadsheet shows it, but with all its digits."""
    if value is None:
        return ""
    if isinstance(value, str):
        text = _SPELT.sub(lambda match: chr(int(match[1], 16)), value)
        if is_text:
            return quote(escape(text, header=header, force=True))
        return quote(escape(text.strip(), header=header) if text.startswith("'") else text)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    if type(value) is int and re.fullmatch("00+", number_format):
        return str(value).zfill(len(number_format))  # 7, shown as 007
    return str(value)


def _to_lines(rows: Iterable[list[str]]) -> list[str]:
    lines, width, n_cells = [], 0, 0
    for cells in rows:
        n_cells += len(cells)
        while cells and not cells[-1]:
            cells.pop()
        lines.append((",".join(cells), len(cells)))
        width = max(width, len(cells))
        spanned = max(n_cells, width * len(lines) * bool(cells))
        if spanned > _limits.MAX_VALUES or len(lines) > _limits.MAX_SHEET_ROWS:
            limit = f"{_limits.MAX_VALUES:,} cells"
            raise _TooLargeError(f"A sheet spans more than the limit of {limit}. Use CSV.")
    return [line + "," * (width - count) + "\n" if count else "\n" for line, count in lines]


@contextmanager
def _explaining() -> Iterator[None]:
    try:
        yield
    except (_TooLargeError, Warning):
        raise
    except Exception as error:  # the libraries pass on whatever their parsers raise
        raise ValueError(
            "The workbook is damaged, cut off or encrypted. Save it again from the spreadsheet "
            "program."
        ) from error


def _choose_sheets(visible: dict[str, bool], name: str | None) -> list[str]:
    titles = list(visible)
    if name is None:
        return [title for title in titles if visible[title]]
    if (place := find_name(name, titles)) is None:
        raise ValueError(f"There is no sheet {name!r}. {suggest(name, titles)}")
    return [titles[place]]


def _unpack(source: Source) -> tuple[bytes, bool]:
    """Return a workbook without what openpyxl would warn about, and whether it has formulas.

    A filter for those warnings would act on the whole process, which is unsafe with threads.
    """
    with _explaining():
        archive = zipfile.ZipFile(io.BytesIO(source.content))
    members = archive.infolist()
    if not any(member.filename.startswith("xl/workbook.xml") for member in members):
        raise NoSpectraError(f"This is a binary file, not an xlsx workbook. {EXPORT_ADVICE}")
    # zipfile unpacks no more than the sizes declared here.
    _limits.check_size(sum(member.file_size for member in members), "Unpacked, the workbook")
    copy, has_formulas = io.BytesIO(), False
    with _explaining(), zipfile.ZipFile(copy, "w") as plain:
        for name in set(archive.namelist()) - {"docProps/custom.xml"}:
            content = archive.read(name)
            if name.startswith("xl/worksheets/"):
                content = _AFTER_CELLS.sub(rb"\1</\2worksheet>", content, count=1)
                has_formulas = has_formulas or bool(_FORMULA.search(content))
            elif name in ("xl/workbook.xml", "xl/styles.xml"):
                content = _NAMED.sub(b"", content)
                content = _CELL_FORMATS_END.sub(_DEFAULT_STYLE, content, count=1)
            plain.writestr(name, content)
    return copy.getvalue(), has_formulas


def _xlsx_rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # the declared size is often wrong
    return sheet.iter_rows()


def _read_xlsx_sheet(sheet: Any, formulas: Any | None) -> Sheet:
    results: dict[str, Any] = {}
    lines = _to_lines(
        [_xlsx_text(cell, number == 0) for cell in row]
        for number, row in enumerate(_xlsx_rows(sheet))
    )
    rows = zip(_xlsx_rows(sheet), _xlsx_rows(formulas), strict=True) if formulas else ()
    for cell, written in (pair for row in rows for pair in zip(*row, strict=True)):
        if written.data_type == "f" and cell.data_type == "n":
            results[written.coordinate] = cell.value
    # Programs that write formulas without calculating them store nothing, or 0 for all.
    zeros = len(results) >= FEW and not any(results.values())
    return Sheet(
        sheet.title, lines, [at for at, value in results.items() if value is None or zeros]
    )


def _xlsx_text(cell: Any, header: bool) -> str:
    value = cell.value
    is_text = isinstance(value, str) and cell.style_array.quotePrefix
    return _to_text(value, cell.number_format if type(value) is int else "", is_text, header)


def _read_xlsx(source: Source, name: str | None) -> list[Sheet]:
    content, has_formulas = _unpack(source)
    openpyxl = import_extra("openpyxl", "Reading xlsx")

    def load(values: bool) -> Any:
        file = io.BytesIO(content)
        return openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)

    with _explaining():
        book, formulas = load(values=True), load(values=False) if has_formulas else None
    titles = _choose_sheets({s.title: s.sheet_state == "visible" for s in book.worksheets}, name)
    with _explaining():
        return [_read_xlsx_sheet(book[title], formulas and formulas[title]) for title in titles]


def _read_xls(source: Source, name: str | None) -> list[Sheet]:
    xlrd = import_extra("xlrd", "Reading xls")

    def to_text(cell: Any, header: bool) -> str:
        value = cell.value
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= value < _LAST_DAY:
            value = xlrd.xldate_as_datetime(value, book.datemode)
            value = value.time() if cell.value < 1 else value
        elif cell.ctype == xlrd.XL_CELL_ERROR:
            value = xlrd.error_text_from_code[value]
        elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
            value = bool(value)
        elif cell.ctype == xlrd.XL_CELL_NUMBER and value % 1 == 0 and abs(value) < 2**53:
            shown = formats.get(cell.xf_index)
            return _to_text(int(value), (shown and shown.format_str) or "", False, header)
        return _to_text(value, "", False, header)

    def read_sheet(sheet: Any) -> Sheet:
        rows = ([to_text(cell, n == 0) for cell in row] for n, row in enumerate(sheet.get_rows()))
        return Sheet(sheet.name, _to_lines(rows))

    load = partial(xlrd.open_workbook, file_contents=source.content, logfile=io.StringIO())
    with _explaining():
        try:
            book = load(ragged_rows=True, formatting_info=True)
        except Exception:  # xlrd fails on some styles, and they only tell 007 from 7
            book = load(ragged_rows=True)
    formats = {number: book.format_map.get(xf.format_key) for number, xf in enumerate(book.xf_list)}
    titles = _choose_sheets({sheet.name: not sheet.visibility for sheet in book.sheets()}, name)
    with _explaining():
        return [read_sheet(book.sheet_by_name(title)) for title in titles]


def read_sheets(source: Source, name: str | None) -> list[Sheet]:
    """Return each visible sheet, or the one named."""
    return (_read_xlsx if source.start.startswith(_ZIP) else _read_xls)(source, name)
