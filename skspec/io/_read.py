"""Reading spectra. A file passes each stage once: open, formats or tables, combine."""

import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from skspec._checks import Array, as_floats, check_choice
from skspec.io._combine import combine, group_alike, prepare_by_axis, sort_axis
from skspec.io._open import open_source
from skspec.io._paths import PathLike, find_files
from skspec.io._scans import EmptyLogError, NoSpectraError, Options, Scans, naming
from skspec.io._spectra import Spectra
from skspec.io.formats import DIALECTS, find_format
from skspec.io.tables import SEPARATORS, is_workbook, read_tables


def _read_file(path: Path, options: Options, used: set[str]) -> list[Scans]:
    """Return the sorted scans of a file, and add the options that apply to it to `used`."""
    source = open_source(path, options.encoding)
    if known := find_format(source):
        parts = known.read(source, options)
        used.update(known.OPTIONS)
    else:
        parts = read_tables(source, options, DIALECTS)
        used.update(vars(options).keys() - {"separator" if is_workbook(source) else "sheet"})
    return [sort_axis(scans) for scans in parts]


def _name_file(scans: Scans, path: Path, alone: bool) -> Scans:
    # A table's own column "file" tells where its rows first came from.
    if "file" in scans.metadata and alone:
        return scans
    name = "source_file" if "file" in scans.metadata else "file"
    return scans.assign(**{name: path.name})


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


def _read_each(
    files: dict[Path, bool],
    options: Options,
    on_file: Callable[[], object],
    failures: dict[Path, str] | None = None,
) -> tuple[list[Scans], list[Path], list[str]]:
    """Return all scans, the file of each, and the warnings.

    If `failures` is given, it gets the error of each file that cannot be read, and reading goes on.
    """
    _check_options(options)
    parts: list[Scans] = []
    origins: list[Path] = []
    noted: dict[str, list[Path]] = defaultdict(list)
    used: set[str] = set()
    for path, optional in files.items():
        found, notes = [], []
        try:
            with naming(path), np.errstate(all="ignore"):
                found = _read_file(path, options, used)
            notes = [note for scans in found for note in scans.notes]
        except (ValueError, OSError) as error:
            is_empty_log = isinstance(error, EmptyLogError) and len(files) > 1
            if is_empty_log or (optional and isinstance(error, NoSpectraError)):
                notes = [f"Skipped. {str(error).removeprefix(f'{path}: ')}"]
            elif failures is None:
                raise
            else:
                failures[path] = str(error)
        parts += [_name_file(scans, path, len(files) == 1) for scans in found]
        origins += [path] * len(found)
        for note in dict.fromkeys(notes):
            noted[note].append(path)
        on_file()
    messages = [f"{_list_files(paths)}: {note}" for note, paths in noted.items()]
    if not parts and not failures:
        raise ValueError(" ".join(["There are no files with spectra to read.", *messages[:1]]))
    messages += [
        f"{name}= does not apply to files of this kind, and is ignored."
        for name, value in vars(options).items()
        if parts and value is not None and name not in {"encoding", *used}
    ]
    return parts, origins, messages


def _list_files(paths: list[Path]) -> str:
    shown = ", ".join([str(paths[0]), *(path.name for path in paths[1:3])])
    return f"{shown} and {len(paths) - 3} more" if len(paths) > 3 else shown


def _sort_grid(grid: ArrayLike | None) -> Array | None:
    return None if grid is None else np.sort(as_floats(grid, "grid"))


def read_files(
    files: dict[Path, bool],
    options: Options,
    grid: ArrayLike | None,
    on_file: Callable[[], object] = lambda: None,
    prepare: Callable[[Spectra], Spectra] | None = None,
) -> Spectra:
    """Read files. Those marked True came from a folder, and may hold something else.

    `prepare` gets the spectra of each distinct axis before they are resampled, and returns as many.
    """
    points = _sort_grid(grid)
    parts, _, messages = _read_each(files, options, on_file)
    spectra = combine(prepare_by_axis(parts, prepare) if prepare else parts, points, messages)
    for message in messages:
        warnings.warn(message, stacklevel=3)
    return spectra


@dataclass(frozen=True)
class Batch:
    """Spectra with one axis and one quantity, with the file that each row came from."""

    spectra: Spectra
    paths: list[Path]


def read_batches(
    files: dict[Path, bool],
    options: Options,
    grid: ArrayLike | None,
    on_file: Callable[[], object] = lambda: None,
    prepare: Callable[[Spectra], Spectra] | None = None,
) -> tuple[list[Batch], dict[Path, str]]:
    """Read each file once, like `read_files`, but let no file stop the others.

    Returns a batch for each axis and quantity, the largest first, and the error of each file
    that could not be read. With a `grid`, all files of one quantity form one batch.
    """
    points = _sort_grid(grid)
    failures: dict[Path, str] = {}
    parts, origins, messages = _read_each(files, options, on_file, failures)
    batches = []
    for places in group_alike(parts, by_axis=points is None):
        members = [parts[place] for place in places]
        paths = [origins[place] for place in places for _ in range(len(parts[place].data))]
        try:
            members = prepare_by_axis(members, prepare) if prepare else members
            batches.append(Batch(combine(members, points, messages), paths))
        except ValueError as error:
            failures |= {path: f"{path}: {error}" for path in paths}
    for message in messages:
        warnings.warn(message, stacklevel=3)
    return sorted(batches, key=lambda batch: -len(batch.paths)), failures


def read_spectra(
    path: PathLike | Iterable[PathLike],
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
    """Read spectra from tables, workbooks, and instruments' text or binary files.

    The format is recognised from the content. The options are for files that are ambiguous;
    the error then names the one that is needed.

    Parameters
    ----------
    path : str, path-like or list of them
        Files, folders, or patterns such as ``*.csv``. Of a folder, every visible file is read, in
        natural order; one that holds no spectra is skipped with a warning. So is a log with
        only a header, among several files.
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
        spectrum: its name, or its number counting from 1. `value_column` also chooses among the
        blocks or channels of an instrument's own file.

    Returns
    -------
    Spectra
        Its ``metadata`` has the other columns, and the file's name as ``file``. A column of plain
        numbers is numeric; any other keeps its text as typed. ``axis_label`` and ``value_label``
        hold the units, if the file names them.

    Raises
    ------
    ValueError
        If a file is damaged, ambiguous, of an unknown kind or over a limit, such as 1 GB. The
        message names the remedy.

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
