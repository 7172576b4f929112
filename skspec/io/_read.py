"""Reading spectra from files and folders."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from skspec._checks import as_floats, check_choice
from skspec.io._combine import combine, sort_axis
from skspec.io._jcamp import is_jcamp, read_jcamp
from skspec.io._layout import find_written_header, read_table
from skspec.io._names import suggest
from skspec.io._rows import read_rows
from skspec.io._scans import NoSpectraError, Options, Scans
from skspec.io._spectra import Spectra
from skspec.io._table import SEPARATORS, Table, join_quoted
from skspec.io._text import check_western, read_lines
from skspec.io._workbook import is_workbook, read_sheets

_PathLike = str | os.PathLike[str]


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(30) if part.isdigit() else part for part in re.split(r"(\d+)", path.name)]


def list_files(path: Path) -> list[Path]:
    """Return a file, or the visible files of a folder with scan2 before scan10."""
    if path.is_dir():
        hidden = (".", "~$", "thumbs.db", "desktop.ini")
        files = [file for file in path.iterdir() if not file.name.lower().startswith(hidden)]
        return sorted(filter(Path.is_file, files), key=_natural_order)
    if not path.exists():
        names = os.listdir(path.parent) if path.parent.is_dir() else []
        hint = suggest(path.name, names)
        raise FileNotFoundError(f"There is no file or folder {path}." + f" {hint}" * ("?" in hint))
    return [path]


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the name of a file or sheet before the message of an error."""
    try:
        yield
    except ValueError as error:
        kind = NoSpectraError if isinstance(error, NoSpectraError) else ValueError
        raise kind(f"{place}: {error}") from error.__cause__


def _read_lines(
    lines: list[str], separator: str | None, options: Options, notes: list[str]
) -> list[Scans]:
    header = find_written_header(lines[0]) if lines and options.layout != "columns" else None
    if header and separator in (None, ","):
        table = Table(lines, ",", options.decimal)
        scans = [read_rows(table, header, exact=True)]
    else:
        table = Table(lines, separator, options.decimal)
        scans = read_table(table, options)
    notes += table.notes
    return scans


def _read_workbook(path: Path, options: Options, notes: list[str]) -> list[Scans]:
    found: dict[str, list[Scans]] = {}
    refusals = []
    for name, lines in read_sheets(path, options.sheet).items():
        try:
            with naming(f"sheet {name!r}"):
                found[name] = _read_lines(lines, ",", options, notes)
        except NoSpectraError as error:
            refusals.append(error)
        except ValueError as error:
            if found:
                raise ValueError(f"{error} To read another sheet, name it with sheet=.") from None
            raise
    if len(found) > 1:
        raise ValueError(f"The sheets {list(found)} all hold spectra. Choose one with sheet=.")
    if not found:
        raise refusals[0] if refusals else NoSpectraError("The workbook has no visible sheet.")
    return next(iter(found.values()))


def _read_file(path: Path, options: Options, notes: list[str]) -> list[Scans]:
    if is_workbook(path):
        return _read_workbook(path, options, notes)
    lines, guessed = read_lines(path, options.encoding)
    if is_jcamp(lines):
        parts = read_jcamp(lines, options)
    else:
        parts = _read_lines(join_quoted(lines), options.separator, options, notes)
    if guessed:
        for part in parts:
            check_western([*part.metadata.columns, *part.metadata.to_numpy().ravel()])
    return parts


def _check_options(options: Options) -> None:
    choices = {"layout": ("rows", "columns"), "separator": SEPARATORS, "decimal": (".", ",")}
    for name, allowed in choices.items():
        if getattr(options, name) is not None:
            check_choice(name, getattr(options, name), allowed)
    if not isinstance(options.sheet, str | None):
        raise ValueError(f"sheet must be the name of a sheet; got {options.sheet!r}.")
    try:
        "".encode(options.encoding or "utf-8")
    except (LookupError, TypeError):
        raise ValueError(
            f"encoding={options.encoding!r} is unknown. An example is 'cp1250'."
        ) from None


def read_files(
    files: dict[Path, bool],
    options: Options,
    grid: ArrayLike | None,
    on_file: Callable[[], object] = lambda: None,
) -> Spectra:
    """Read files. Those marked True came from a folder, and may hold something else."""
    _check_options(options)
    points = None if grid is None else np.sort(as_floats(grid, "grid"))
    parts: list[Scans] = []
    noted: dict[str, list[Path]] = defaultdict(list)
    for path, optional in files.items():
        notes: list[str] = []
        try:
            with naming(path), np.errstate(all="ignore"):
                found = [sort_axis(scans, notes) for scans in _read_file(path, options, notes)]
        except NoSpectraError as error:
            if not optional:
                raise
            found, notes = [], [f"Skipped. {str(error).removeprefix(f'{path}: ')}"]
        for scans in found:
            # A table's own column of that name tells where its rows first came from.
            if "file" not in scans.metadata or len(files) > 1:
                name = "source_file" if "file" in scans.metadata else "file"
                scans = scans._replace(metadata=scans.metadata.assign(**{name: path.name}))
            parts.append(scans)
        for note in dict.fromkeys(notes):
            noted[note].append(path)
        on_file()
    messages = [
        f"{paths[0]}{f' and {len(paths) - 1} more' * (len(paths) > 1)}: {note}"
        for note, paths in noted.items()
    ]
    if not parts:
        raise ValueError(" ".join(["There are no files with spectra to read.", *messages[:1]]))
    spectra = combine(parts, points, messages)
    for message in messages:
        warnings.warn(message, stacklevel=3)
    return spectra


def find_files(paths: Iterable[_PathLike]) -> dict[Path, bool]:
    """List the files to read, each with whether it came from a folder."""
    places = [Path(path).expanduser() for path in paths]
    return {file: place.is_dir() for place in places for file in list_files(place)}


def read_spectra(
    path: _PathLike | Iterable[_PathLike],
    *,
    grid: ArrayLike | None = None,
    layout: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    axis_column: str | int | None = None,
    value_column: str | int | None = None,
) -> Spectra:
    """Read spectra from tables, instruments' text exports or JCAMP-DX files.

    The format is recognised from the content. The options are for files that are ambiguous;
    the error then names the one that is needed.

    Parameters
    ----------
    path : str, path-like or list of them
        Files or folders. Of a folder, every visible file is read, in natural order; one that
        holds no spectra is skipped with a warning.
    grid : array-like, optional
        Points to resample all spectra on, linearly. Without it, axes that differ are an error.
        Points outside a spectrum's range are NaN.
    layout : {"rows", "columns"}, optional
        Whether each spectrum is a row or a column.
    separator : {",", ";", "\\\\t", "|", " "}, optional
        What separates the cells of a text file. A space stands for any run of white space.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The code page of files that are not Unicode, such as ``"cp1251"``. The default is cp1252.
    sheet : str, optional
        The name of the sheet to read, where several in a workbook hold spectra.
    axis_column, value_column : str or int, optional
        With spectra in columns, the column that holds the axis and the only one to read as a
        spectrum: its name, or its number counting from 1.

    Returns
    -------
    Spectra
        Its ``metadata`` has the other columns, and the file's name as ``file``. A column of plain
        numbers is numeric; any other keeps its text as typed.

    Raises
    ------
    ValueError
        If a file is damaged, ambiguous, binary or over 1 GB. The message names the remedy.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skspec.io import read_spectra
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "river.csv")
    ...     _ = path.write_text("id;NO3;254 nm;256,5 nm\\n007;1,5;0,31;0,29\\n")
    ...     spectra = read_spectra(path)
    >>> spectra.to_frame()
        id  NO3       file  254.0  256.5
    0  007  1.5  river.csv   0.31   0.29
    """
    paths = [path] if isinstance(path, str | os.PathLike) else path
    options = Options(layout, separator, decimal, encoding, sheet, axis_column, value_column)
    return read_files(find_files(paths), options, grid)
