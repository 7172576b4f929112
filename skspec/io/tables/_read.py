"""From a text file or a workbook to scans."""

from dataclasses import fields
from itertools import chain

import numpy as np

from skspec.io._channels import note_on_rows
from skspec.io._open import Source
from skspec.io._scans import NoSpectraError, Options, Scans, naming, with_notes
from skspec.io.tables._choose import choose
from skspec.io.tables._header import find_written_header
from skspec.io.tables._rows import read_rows
from skspec.io.tables._survey import survey_table
from skspec.io.tables._table import Table, join_quoted
from skspec.io.tables._workbook import Sheet, is_workbook, read_sheets


def read_table(table: Table, options: Options) -> list[Scans]:
    """Find the spectra in a table."""
    scans = choose(survey_table(table, options)).read()
    # Parts that are labelled with different units are reported when they are combined.
    is_told = table.notes or len({one.value_label for one in scans}) > 1
    return with_notes(scans, table.notes if is_told else note_on_rows(scans))


def _read_lines(lines: list[str], separator: str | None, options: Options) -> list[Scans]:
    header = find_written_header(lines[0]) if lines and options.layout != "columns" else None
    if header and separator in (None, ","):
        table = Table(lines, ",", options.decimal)
        return with_notes(read_rows(table, header, options, exact=True), table.notes)
    return read_table(Table(lines, separator, options.decimal), options)


def _read_sheet(sheet: Sheet, options: Options) -> list[Scans]:
    """Refuse formulas without a value, unless the spectra are whole without them."""
    gaps = sheet.describe_uncalculated()
    if gaps is None:
        return _read_lines(sheet.lines, ",", options)
    try:
        scans = _read_lines(sheet.lines, ",", options)
    except ValueError as error:
        raise type(error)(gaps) from None
    zeros = any(not row.any() for one in scans for row in one.data)
    if zeros or any(one.notes or np.isnan(one.data).any() for one in scans):
        raise ValueError(gaps)
    return with_notes(scans, [gaps])


def _read_workbook(source: Source, options: Options) -> list[Scans]:
    found: dict[str, list[Scans]] = {}
    refusals: list[NoSpectraError] = []
    for sheet in read_sheets(source, options.sheet):
        try:
            with naming(f"sheet {sheet.name!r}"):
                found[sheet.name] = _read_sheet(sheet, options)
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


def read_tables(source: Source, options: Options) -> list[Scans]:
    """Read a text file, or the one sheet of a workbook that holds spectra."""
    if is_workbook(source):
        return _read_workbook(source, options)
    parts = _read_lines(join_quoted(source.text.lines), options.separator, options)
    for part in parts if source.text.guessed else ():
        source.text.check_labels(chain(part.metadata, *part.metadata.values()))
    return parts


def options_for(source: Source) -> set[str]:
    """Return the fields of `Options` that `read_tables` heeds for this file."""
    unused = "separator" if is_workbook(source) else "sheet"
    return {field.name for field in fields(Options)} - {unused}
