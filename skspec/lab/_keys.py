"""Columns by name, rows by value, and the keys by which two tables name the same sample."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.io import compose, find_name, list_names, suggest, to_labels


class MissingColumnError(ValueError):
    """A table lacks the column `name`."""

    name = ""


def has_column(table: pd.DataFrame, name: str) -> bool:
    """Tell whether `get_column` would find a column."""
    return find_name(str(name), [str(column) for column in table]) is not None


def get_column(table: pd.DataFrame, name: str, whose: str = "") -> pd.Series:
    """Return the column that the user named. `whose` says where it was looked for."""
    names = [str(column) for column in table]
    place = find_name(str(name), names)
    if place is None:
        error = MissingColumnError(
            f"There is no column {name!r}{whose}. {suggest(str(name), names)}"
        )
        error.name = name
        raise error
    return table.iloc[:, place]


def to_keys(column: pd.Series, as_numbers: bool = False) -> list[str]:
    """Return cells as typed, but 12 for 12.0, which a spreadsheet may have written.

    So 007 is not 7, and 1.10 is not 1.1. With `as_numbers`, 1.10 and 1,1 are both 1.1.
    """

    def plain(cell: object) -> str:
        text = compose(str(cell)).strip()
        if as_numbers and re.fullmatch(r"-?\d+[.,]\d+", text):
            return text.replace(",", ".").rstrip("0").removesuffix(".")
        return re.sub(r"^(-?\d+)[.,]0$", r"\1", text)

    codes, cells = pd.factorize(to_labels(column).astype(object))
    return np.array([*map(plain, cells), ""], dtype=object)[codes].tolist()


def has_value(column: pd.Series, value: str) -> Array:
    """Flag the rows with a value that the user typed. Case counts only if it tells rows apart."""
    as_numbers = column.dtype.kind in "iuf"
    cells = pd.Series(to_keys(column, as_numbers), dtype=object)
    [wanted] = to_keys(pd.Series([value]), as_numbers)
    same = cells == wanted
    return (same if same.any() else cells.str.casefold() == wanted.casefold()).to_numpy(bool)


def select_rows(table: pd.DataFrame, where: Sequence[tuple[str, str]]) -> Array:
    """Flag the rows that have one of the given values in each of the given columns."""
    found: dict[str, Array] = {}
    for name, value in where:
        column = get_column(table, name, " to select rows by")
        if not (rows := has_value(column, value)).any():
            values = list_names(list(dict.fromkeys(to_keys(column))))
            raise ValueError(f"No row has {value!r} in {column.name!r}, which holds {values}.")
        found[str(column.name)] = found.get(str(column.name), False) | rows
    selected = np.logical_and.reduce([np.ones(len(table), bool), *found.values()])
    if where and not selected.any():
        conditions = " and ".join(f"{name}={value}" for name, value in where)
        raise ValueError(f"No row has {conditions} together.")
    return selected
