"""Laboratory values from a second file, joined to the spectra."""

import re
import warnings
from collections.abc import Iterable
from itertools import islice, zip_longest
from pathlib import Path

import pandas as pd

from skspec.io._combine import to_labels
from skspec.io._names import find_name, list_names, suggest
from skspec.io._open import open_source
from skspec.io._paths import compose, locate
from skspec.io._scans import naming
from skspec.io.tables import (
    Table,
    count_marks,
    is_number,
    is_workbook,
    join_quoted,
    read_sheets,
    to_metadata,
    unescape,
)

_MAX_TITLE_LINES = 200


def _find_header(tables: list[Table], key: str) -> tuple[Table, int]:
    """Return the reading and the line in which `key` heads one of the most columns."""
    best: tuple[Table, int] | None = None
    names: list[str] = []
    best_count = 1
    for table in tables:
        for index in islice(table.filled(), _MAX_TITLE_LINES):
            cells = [unescape(cell, header=True) for cell in table.cells(index) if cell]
            names = max(names, cells, key=len)
            named = any(find_name(key, [cell]) is not None for cell in cells)
            if named and len(cells) > best_count:
                best, best_count = (table, index), len(cells)
    if best is None:
        raise ValueError(f"There is no column {key!r} beside others. {suggest(key, names)}")
    return best


def _read_rows(table: Table, start: int, key: str) -> pd.DataFrame:
    names = table.cells(start)
    place = find_name(key, [unescape(name, header=True) for name in names])
    if place is None or names.count(names[place]) > 1:
        raise ValueError(f"Several columns are named {key!r}. Rename all but one.")
    named = max(column for column, name in enumerate(names) if name) + 1
    rows = []
    for index in table.filled(start + 1):
        cells = table.cells(index)
        if cells == names or (len(cells) == 1 and table.lines[index].startswith(("#", "```"))):
            continue
        if any(cells[len(names) :]) or 1 < len(cells) < named:
            raise ValueError(
                f"The header has {len(names)} fields, but {table.quote(index)} has {len(cells)}. "
                "Give each line a field for every column, and quote cells that hold the separator."
            )
        rows.append(cells[: len(names)])
    if rows and rows[0][place : place + 1] == [""] and not any(map(is_number, rows[0])):
        del rows[0]  # units
    if not rows:
        raise ValueError(f"No values follow the header in line {start + 1}.")
    if len(rows) * len(names) > 10 * sum(map(len, rows)) + 10_000:
        raise ValueError("Most lines are not rows of the table.")
    columns = [column[1:] for column in zip_longest(names, *rows, fillvalue="")]
    marks, _ = count_marks(cell for column in columns for cell in column[:200])
    # Only if the whole file has decimal commas is 1.234 a thousand; else each column decides.
    mark = "," if marks[","] and not marks["."] else None
    values = to_metadata(
        names[:place] + names[place + 1 :], columns[:place] + columns[place + 1 :], mark
    )
    return pd.DataFrame(values, index=[unescape(cell) for cell in columns[place]])


def read_labels(path: Path, key: str, code_page: str | None) -> pd.DataFrame:
    """Read a table of laboratory values, indexed by the column `key` as typed."""
    path, *others = locate(path)
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name the file of laboratory values.")
    if others:
        raise ValueError(f"Both {path} and {others[0]} match. Name one file of laboratory values.")
    with naming(path):
        source = open_source(path, code_page)
        if is_workbook(source):
            sheets = [sheet for sheet in read_sheets(source, None) if "".join(sheet.lines).strip()]
            tables = [Table(sheet.lines, ",", None) for sheet in sheets]
            table, start = _find_header(tables, key)
            if gaps := sheets[tables.index(table)].describe_uncalculated():
                warnings.warn(f"{path}: {gaps}", stacklevel=2)
            return _read_rows(table, start, key)
        lines = join_quoted(source.text.lines)
        separated = any(mark in line for line in lines for mark in "\t;,|")
        tables = [Table(lines, separator, None) for separator in ("\t;,|" if separated else " ")]
        labels = _read_rows(*_find_header(tables, key), key)
        source.text.check_labels([*labels.columns, *labels.index, *labels.to_numpy().ravel()])
        return labels


def _examples(keys: Iterable[object]) -> str:
    return list_names(list(dict.fromkeys(keys)))


def _plain(key: str) -> str:
    """Return 12 for 12.0, as a spreadsheet may have written it, and accents in one form."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", compose(key))


def match_labels(keys: pd.Series, labels: pd.DataFrame) -> pd.DataFrame:
    """Return the row of `labels` for each key, and warn of what is left over on either side."""
    wanted = [_plain(key) for key in to_labels(keys).fillna("")]
    labels = labels.set_axis([_plain(key) for key in labels.index])
    known = set(labels.index) - {""}
    if keys.name == "file":
        wanted = [key if key in known else Path(key).stem for key in wanted]
    used = labels.index.isin(known.intersection(wanted))
    if not used.any():
        raise ValueError(
            f"No laboratory value matches a spectrum. The spectra have {_examples(wanted)} in "
            f"{keys.name!r}, the laboratory's file has {_examples(labels.index)}."
        )
    matched = labels[used]
    matched = matched[~matched.reset_index(allow_duplicates=True).duplicated().to_numpy()]
    if matched.index.has_duplicates:
        raise ValueError(
            "The laboratory's file has differing rows for "
            f"{_examples(matched.index[matched.index.duplicated()])}. Keep one row for each."
        )
    if missing := [key for key in wanted if key not in known]:
        warnings.warn(
            f"{len(missing)} of {len(wanted)} spectra match no laboratory row: "
            f"{_examples(missing)}.",
            stacklevel=2,
        )
    if not used.all():
        warnings.warn(
            f"{(~used).sum()} of {len(labels)} laboratory rows match no spectrum: "
            f"{_examples(labels.index[~used])}.",
            stacklevel=2,
        )
    return matched.reindex(wanted).reset_index(drop=True)
