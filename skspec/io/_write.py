"""Tables for spreadsheets, written whole or not at all."""

import math
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skspec._checks import Array, import_extra
from skspec.io._limits import (
    MAX_CELL_TEXT,
    MAX_SHEET_COLUMNS,
    MAX_SHEET_ROWS,
    MAX_VALUES,
    check_size,
)
from skspec.io._paths import expand_home
from skspec.io._scans import naming
from skspec.io._spectra import Spectra
from skspec.io.tables import escape, is_number, quote, to_column

TABLE_SUFFIXES = (".csv", ".xlsx")

_Cell = tuple[str, str]  # its kind ("number", "text" or "escaped") and its text
# XML cannot hold these characters, so a workbook spells them as _x000D_.
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


@contextmanager
def _unless_locked(path: Path) -> Iterator[None]:
    """Explain the refusal that Windows gives for a file that another program has open."""
    try:
        yield
    except PermissionError:
        raise PermissionError(
            f"{path} is open in Excel or another program, and cannot be replaced. Close it there, "
            "or choose another name."
        ) from None


@contextmanager
def _naming_failure(path: Path) -> Iterator[None]:
    """Name the user's file in an error of the system, which names a temporary file or none."""
    try:
        yield
    except OSError as error:
        failure = type(error)(f"{path} could not be written: {error.strerror or error}.")
        failure.errno = error.errno
        raise failure from error


def check_destination(path: Path, suffixes: Iterable[str]) -> None:
    """Refuse a place that a file of one of these kinds cannot be written to."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a file in it.")
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"The name of {path} must end in {' or '.join(suffixes)}.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {path.parent} to write {path.name} in.")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise PermissionError(f"There is no permission to write {path}.")
    if path.is_file():
        with _unless_locked(path):
            path.open("rb+").close()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` unless an error occurs."""
    target = path.resolve()  # write through a link
    partial = target.with_name(f".{secrets.token_hex(8)}{path.suffix}")
    try:
        with _naming_failure(path):
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, partial)
        with _unless_locked(path):
            partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _text_cell(text: str, *, header: bool = False, force: bool = False) -> _Cell:
    if "\x00" in text:
        raise ValueError(f"The label {text!r} holds a null character. Remove it.")
    return "text" if escape(text, header=header, force=force) == text else "escaped", text


def _number_cell(value: float) -> _Cell:
    if math.isfinite(value):
        return "number", repr(value)
    return "text", "NaN" if math.isnan(value) else repr(value)


def _column_cells(name: str, column: pd.Series) -> list[_Cell]:
    cells: list[_Cell] = []
    for value in column.astype(object):
        if pd.isna(value) is True:
            cells.append(("text", ""))
        elif isinstance(value, Real) and not isinstance(value, bool):
            cells.append(_number_cell(int(value) if isinstance(value, Integral) else float(value)))
        else:
            cells.append(_text_cell(str(value)))
    labels = [isinstance(value, str) for value in column]
    if any(labels) and str not in map(type, to_column(name, [text for _, text in cells], ".")):
        return [
            _text_cell(cell[1], force=True) if label else cell
            for cell, label in zip(cells, labels, strict=True)
        ]
    return cells


def _to_csv(cells: Iterable[_Cell]) -> list[str]:
    return [quote("'" * (kind == "escaped") + text) for kind, text in cells]


def _write_sheet(path: Path, rows: Iterable[list[_Cell]]) -> None:
    openpyxl = import_extra("openpyxl", "Writing xlsx")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("spectra")

    def to_cell(kind: str, text: str) -> Any:
        if not text:
            return None
        if kind != "number":
            text = _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
        if len(text) > MAX_CELL_TEXT:
            raise ValueError(
                f"A label is over Excel's limit of {MAX_CELL_TEXT:,} characters. Use CSV."
            )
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


def write_table(
    path: Path, table: pd.DataFrame, axis: Array | None = None, data: Array | None = None
) -> None:
    """Write a table, with spectra to the right of its columns if given."""
    check_destination(path, TABLE_SUFFIXES)
    axis = np.empty(0) if axis is None else axis
    data = np.empty((len(table), 0)) if data is None else data
    names = [str(name) for name in table.columns]
    header = [_text_cell(name, header=True, force=is_number(name)) for name in names]
    header += [("number", repr(value).removesuffix(".0")) for value in axis.tolist()]
    columns = [_column_cells(name, table.iloc[:, place]) for place, name in enumerate(names)]
    rows = zip(zip(*columns, strict=True), data, strict=True)
    with naming(path), replacing(path) as partial:
        if path.suffix.lower() == ".xlsx":
            _check_sheet(len(table) + 1, len(header))
            body = ([*labels, *map(_number_cell, values.tolist())] for labels, values in rows)
            _write_sheet(partial, chain([header], body))
            return
        # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
        plain = all(text.isascii() for _, text in chain(header, *columns))
        with partial.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
            file.write(",".join(_to_csv(header)) + "\n")
            for labels, values in rows:
                numbers = ",".join(map(repr, values.tolist())).replace("nan", "NaN")
                file.write(",".join(_to_csv(labels) + [numbers] * bool(numbers)) + "\n")
        check_size(partial.stat().st_size, "The table could not be read back, because it")


def _check_sheet(n_rows: int, n_columns: int) -> None:
    # A number takes up to 55 bytes of XML, and the workbook must stay within the reader's limit.
    fits_excel = n_rows <= MAX_SHEET_ROWS and n_columns <= MAX_SHEET_COLUMNS
    if not fits_excel or n_rows * n_columns > MAX_VALUES * 0.3:
        raise ValueError(
            f"A table of {n_rows:,} rows and {n_columns:,} columns is too large for xlsx. Use CSV."
        )


def write_spectra(spectra: Spectra, path: str | os.PathLike[str]) -> None:
    """Write spectra and their metadata as a table that `read_spectra` reads back whole.

    The table has one line of names, then a row per spectrum: the metadata first, then the values
    at full precision. A label that a spreadsheet would take for a formula is marked as text.
    An existing file is replaced only once the new one is complete.

    Parameters
    ----------
    spectra : Spectra
        If its metadata has no column ``file``, one is written with the name of the new file.
    path : str or path-like
        Ends in ``.csv`` for UTF-8 text, or in ``.xlsx``, which needs openpyxl.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skspec.io import Spectra, write_spectra
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "river.csv")
    ...     write_spectra(Spectra([[0.5, -0.25]], [254, 256.5]), path)
    ...     print(path.read_text(), end="")
    file,254,256.5
    river.csv,0.5,-0.25
    """
    if not isinstance(spectra, Spectra):
        raise TypeError(
            f"write_spectra takes a Spectra and then a path; got {type(spectra).__name__} first. "
            "Wrap arrays as Spectra(data, axis)."
        )
    if len(spectra) == 0 or spectra.axis.size < 2:
        raise ValueError("A file needs at least one spectrum of at least two points.")
    path, metadata = expand_home(path), spectra.metadata
    if "file" not in metadata.columns:
        metadata = metadata.assign(file=path.name)
    write_table(path, metadata, spectra.axis, spectra.data)
