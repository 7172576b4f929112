"""Reading a laboratory's file: choosing its sheets and rows, and then its layout."""

import os
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from skspec.io import Cells, find_name, list_names, read_cells
from skspec.lab._analyte import MIXED_UNITS, LabTable, Note, tell
from skspec.lab._header import RawTable, read_table
from skspec.lab._keys import get_column, has_column, select_rows, to_keys
from skspec.lab._long import SEVERAL_FRACTIONS, read_long
from skspec.lab._units import split_unit
from skspec.lab._wide import find_results, read_wide

_Path = str | os.PathLike[str]


def read_lab(path: _Path, *, sheet: str | None = None, encoding: str | None = None) -> pd.DataFrame:
    """Read a laboratory's sheet, with a row per sample and a column per analyte.

    A sheet with a row per result (columns such as ``Parameter``, ``Result`` and ``Unit``) is
    turned into that form. Titles above the header are skipped. A warning reports each of these:

    - Results below a limit, whether typed as ``<0.05`` or marked in a qualifier column, become
      text such as ``"<0.05"``. skspec's regressors use these as censored values. An ``n.d.``
      takes its limit from a column of limits, or from a row such as ``LOD`` under the header.
    - Codes such as -999 and -9999 become missing values.
    - Units such as mg/L and µg/L are converted to the more frequent one. If the conversion is not
      certain, as from mg/L to mmol/L, the analyte gets a column for each unit.

    Parameters
    ----------
    path : str or path-like
        A text file or a workbook.
    sheet : str, optional
        The name of the sheet. It is needed if several sheets hold tables of numbers.
    encoding : str, optional
        The code page of text that is not Unicode, such as ``"cp1251"``. The default is cp1252.

    Returns
    -------
    DataFrame
        Names and times stay as typed. ``attrs["units"]`` has the unit of each column for which the
        sheet states one, and models and plots take it from there.

    See Also
    --------
    pair_samples : Join these rows to scans.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skspec.lab import read_lab
    >>> text = "id;Parameter;Result;Unit\\nA;NO3;1,5;mg/L\\nA;DOC;4,2;mg/L\\nB;NO3;0,8;mg/L\\n"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "lab.csv")
    ...     _ = path.write_text(text)
    ...     lab = read_lab(path)
    >>> lab
      id  NO3  DOC
    0  A  1.5  4.2
    1  B  0.8  NaN
    >>> lab.attrs["units"]
    {'NO3': 'mg/L', 'DOC': 'mg/L'}
    """
    sheets = _read_sheets(path, sheet, encoding)
    sheets = [(cells, raw) for cells, raw in sheets if find_results(raw, (), [])] or sheets
    if len(sheets) > 1:
        names = list_names([cells.sheet for cells, _ in sheets])
        raise ValueError(f"{path}: The sheets {names} all hold tables. Choose one with sheet=.")
    [(cells, raw)] = sheets
    with _naming(path, cells):
        found = read_long(raw, (), ()) or read_wide(raw)
    for message in filter(None, [cells.warning, *tell(found.notes)]):
        warnings.warn(f"{path}: {message}", stacklevel=2)
    found.table.attrs["units"] = found.units
    return found.table


def read_lab_columns(
    path: _Path,
    keys: Sequence[str],
    targets: Sequence[str],
    *,
    samples: Collection[str] = (),
    time: str | None = None,
    groups: Sequence[str] = (),
    where: Sequence[tuple[str, str]] = (),
    sheet: str | None = None,
    encoding: str | None = None,
) -> tuple[LabTable, list[tuple[str, str]]]:
    """Read the rows that `where` selects, from the sheets that have the `keys` and a target.

    `samples` are the names that the scans have. Also returns those conditions of `where` for which
    the sheets have no column.
    """
    marks = [*keys, *({time, *time.split("+")} if time else ())]
    sheets = _read_sheets(path, sheet, encoding, marks, samples)
    keyed = [one for one in sheets if all(has_column(one[1].table, key) for key in keys)]
    tables: dict[str | None, LabTable] = {}
    errors = []
    for cells, raw in keyed or sheets:
        own = [condition for condition in where if has_column(raw.table, condition[0])]
        names = [
            str(get_column(raw.table, key).name) for key in marks if has_column(raw.table, key)
        ]
        try:
            with _naming(path, cells):
                raw = replace(raw, table=raw.table[select_rows(raw.table, own)])
                raw = replace(raw, table=raw.table.reset_index(drop=True))
                tables[cells.sheet] = read_long(raw, names, targets) or read_wide(raw, names)
        except ValueError as error:
            errors.append(error)
    chosen = {name: one for name, one in tables.items() if any(_offers(one, t) for t in targets)}
    if errors and not chosen:
        raise errors[0]
    chosen = chosen or dict([max(tables.items(), key=lambda item: item[1].table.shape[1])])
    used = [(cells, raw) for cells, raw in sheets if cells.sheet in chosen]
    for message in filter(None, (cells.warning for cells, _ in used)):
        warnings.warn(f"{path}: {message}", stacklevel=2)
    unused = [one for one in where if not all(has_column(raw.table, one[0]) for _, raw in used)]
    # Another sheet, such as the field notes, may say which group a sample belongs to.
    for group in [
        g for g in groups if not any(has_column(one.table, g) for one in chosen.values())
    ]:
        chosen |= {
            name: one for name, one in tables.items() if keyed and has_column(one.table, group)
        }
    first, *others = chosen.values()
    if not others:
        return first, unused
    shared = [key for key in marks if all(has_column(one.table, key) for one in chosen.values())]
    return _stack(chosen, shared, [*targets, *groups], path), unused


def refuse_split(lab: LabTable, name: str) -> None:
    """Say why a column is not there, if it was split by unit or by fraction."""
    for note in [] if has_column(lab.table, name) else _splits(lab, name):
        raise ValueError(
            f"{note.heading}: {note.detail}. Name one of these as the target, or correct the sheet."
        )


def _splits(lab: LabTable, name: str) -> list[Note]:
    splits = [note for note in lab.notes if note.heading in (MIXED_UNITS, SEVERAL_FRACTIONS)]
    return [note for note in splits if find_name(name, [note.column]) is not None]


def _offers(lab: LabTable, name: str) -> bool:
    return has_column(lab.table, name) or bool(_splits(lab, name))


@contextmanager
def _naming(path: _Path, cells: Cells) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        place = f"{path}, sheet {cells.sheet!r}" if cells.sheet else path
        raise ValueError(f"{place}: {error}") from error


def _read_sheets(
    path: _Path,
    sheet: str | None,
    encoding: str | None,
    keys: Sequence[str] = (),
    samples: Collection[str] = (),
) -> list[tuple[Cells, RawTable]]:
    """Return the sheets that hold a table. The others may be notes, so they matter only alone."""
    found, errors = [], []
    for cells in read_cells(path, sheet=sheet, encoding=encoding):
        try:
            with _naming(path, cells):
                found.append((cells, read_table(cells.rows, keys, samples)))
        except ValueError as error:
            errors.append(error)
    if not found:
        raise errors[0] if errors else ValueError(f"{path} has no visible sheet.")
    return found


def _stack(
    sheets: dict[str | None, LabTable], keys: Sequence[str], wanted: Sequence[str], path: _Path
) -> LabTable:
    """Put several sheets under each other, unless they disagree about a sample or a unit."""
    advice = "Choose one with labels_sheet=."
    spelling: dict[str, str] = {}
    tables, found = [], LabTable(pd.DataFrame())
    for lab in sheets.values():
        own = {
            n: str(get_column(lab.table, n).name)
            for n in [*keys, *wanted]
            if has_column(lab.table, n)
        }
        renamed = {theirs: spelling.setdefault(name, theirs) for name, theirs in own.items()}
        tables.append(lab.table.rename(columns=renamed))
        found.notes += [replace(n, column=renamed.get(n.column, n.column)) for n in lab.notes]
        for name in renamed.keys() & lab.units.keys():
            unit = found.units.setdefault(renamed[name], lab.units[name])
            if split_unit(unit) != split_unit(lab.units[name]):
                raise ValueError(
                    f"{path}: The sheets {list_names(list(sheets))} give {name!r} in both {unit} "
                    f"and {lab.units[name]}. {advice}"
                )
    found.table = table = pd.concat(tables, ignore_index=True)
    if not keys:
        raise ValueError(
            f"{path}: The sheets {list_names(list(sheets))} all hold a target. {advice}"
        )
    origin = pd.Series(np.repeat(list(sheets), [len(one) for one in tables]))
    samples = pd.Series(list(zip(*(to_keys(table[spelling[key]]) for key in keys), strict=True)))
    for name in [spelling[name] for name in wanted if name in spelling]:
        rows = pd.DataFrame({"value": to_keys(table[name]), "sheet": origin})[table[name].notna()]
        differs = (rows.groupby(samples).transform("nunique") > 1).all(axis=1)
        if differs.any():
            sample = samples[differs.idxmax()]
            names = list_names(rows["sheet"][samples.map(sample.__eq__)].unique().tolist())
            raise ValueError(
                f"{path}: The sheets {names} give different values of {name!r}, first for "
                f"{', '.join(sample)}. {advice}"
            )
        if len(names := rows["sheet"].unique().tolist()) > 1:
            found.notes.append(
                Note("Several sheets are used", name, f"{list_names(names)} for {name!r}")
            )
    return found
