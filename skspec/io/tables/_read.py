"""From a text file or a workbook to scans."""

from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from skspec.io._channels import keep_means, note_on_rows
from skspec.io._open import Source
from skspec.io._scans import NoSpectraError, Options, Scans, naming, with_notes
from skspec.io.tables._choose import choose
from skspec.io.tables._header import find_written_header
from skspec.io.tables._rows import read_rows
from skspec.io.tables._survey import survey_table
from skspec.io.tables._table import Table, join_quoted
from skspec.io.tables._workbook import Sheet, is_workbook, read_sheets

Dialect = Callable[[Table, Options], list[Scans] | None]


def read_table(table: Table, options: Options) -> list[Scans]:
    """Find the spectra in a table."""
    scans = list(map(keep_means, choose(survey_table(table, options)).read()))
    # Parts that are labelled with different units are reported when they are combined.
    is_told = table.notes or len({one.value_label for one in scans}) > 1
    return with_notes(scans, table.notes if is_told else note_on_rows(scans))


def _read_lines(
    lines: list[str], separator: str | None, options: Options, dialects: Sequence[Dialect]
) -> list[Scans]:
    header = find_written_header(lines[0]) if lines and options.layout != "columns" else None
    if header and separator in (None, ","):
        table = Table(lines, ",", options.decimal)
        return with_notes(read_rows(table, header, options, exact=True), table.notes)
    table = Table(lines, separator, options.decimal)
    known = filter(None, (read(table, options) for read in dialects))
    return next(known, None) or read_table(table, options)


def _read_sheet(sheet: Sheet, options: Options, dialects: Sequence[Dialect]) -> list[Scans]:
    """Refuse formulas without a value, unless the spectra are whole without them."""
    gaps = sheet.describe_uncalculated()
    try:
        scans = _read_lines(sheet.lines, ",", options, dialects)
    except ValueError as error:
        raise type(error)(gaps or error) from None
    doubts = (s.notes or np.isnan(s.data).any() or not s.data.any(axis=1).all() for s in scans)
    if gaps and any(doubts):
        raise ValueError(gaps)
    return with_notes(scans, [gaps] if gaps else [])


def _read_workbook(source: Source, options: Options, dialects: Sequence[Dialect]) -> list[Scans]:
    found: dict[str, list[Scans]] = {}
    refusals: list[NoSpectraError] = []
    for sheet in read_sheets(source, options.sheet):
        try:
            with naming(f"sheet {sheet.name!r}"):
                found[sheet.name] = _read_sheet(sheet, options, dialects)
        except NoSpectraError as error:
            refusals.insert(0 if sheet.uncalculated else len(refusals), error)
        except ValueError as error:
            if found:
                raise ValueError(f"{error} To read another sheet, name it with sheet=.") from None
            raise
    if len(found) > 1:
        raise ValueError(f"The sheets {list(found)} all hold spectra. Choose one with sheet=.")
    if not found:
        raise refusals[0] if refusals else NoSpectraError("The workbook has no visible sheet.")
    return next(iter(found.values()))


def read_tables(source: Source, options: Options, dialects: Sequence[Dialect]) -> list[Scans]:
    """Read a text file, or the one sheet of a workbook that holds spectra."""
    if is_workbook(source):
        return _read_workbook(source, options, dialects)
    parts = _read_lines(join_quoted(source.text.lines), options.separator, options, dialects)
    for part in parts if source.text.guessed else ():
        source.text.check_labels(chain(part.metadata, *part.metadata.values()))
    return parts
