"""The user's spectra, targets, groups and times, checked, without rows that have no target."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from skspec._checks import Array, check_finite, na_to_nan
from skspec._core import read_labels, warn_of_stray_columns
from skspec.lab import as_classes, as_results, as_times, name_target, unit_of, warn_of_spellings

MIN_ROWS = 10
_MOST_NAMED = 8


@dataclass(frozen=True)
class Samples:
    """The rows that have a target. `kept` marks them among `spectra`, which holds all rows given.

    With `classes`, `y` holds labels and not amounts. `limits` has the laboratory's limit for a
    result such as "<0.05", and NaN for the others; `y` has half of that limit.

    `groups` numbers the rows that stay in one fold, by positions in `group_labels`, and `grouping`
    says what such a group is. `given_groups` has the user's own label for each row.
    """

    spectra: Any
    kept: Array
    y: pd.Series
    classes: bool
    limits: Array
    unit: str | None = None
    times: Array | None = None
    groups: Array | None = None
    group_labels: Sequence[Any] = ()
    grouping: str = "group"
    given_groups: Array | None = None

    @property
    def X(self) -> Any:
        """The spectra of the rows that have a target."""
        return take(self.spectra, self.kept)

    @property
    def censored(self) -> Array:
        """True for the results below the laboratory's limit."""
        return ~np.isnan(self.limits)

    @property
    def target(self) -> str:
        return "" if self.y.name is None else str(self.y.name)

    def as_reported(self, rows: Array) -> Array:
        """Return the results of some rows, with text such as "<0.05" for those below a limit."""
        values, censored = self.y.to_numpy()[rows], self.censored[rows]
        if censored.any():
            values = values.astype(object)
            values[censored] = [f"<{limit:.17e}" for limit in self.limits[rows][censored]]
        return values

    def label_groups(self) -> Array:
        """Return the label of each row's group, or its number if the groups have no labels."""
        codes, labels = np.asarray(self.groups), self.group_labels
        return pd.Index(labels, tupleize_cols=False).to_numpy()[codes] if labels else codes

    def name_group(self, group: int) -> str:
        """Name a group by its label, or by its rows if it has none."""
        if self.group_labels:
            return f"{self.grouping} {self.group_labels[group]}"
        return self.name_rows(np.flatnonzero(self.groups == group))

    def name_rows(self, rows: Array) -> str:
        """Name rows, given as positions among those with a target, as the user knows them."""
        labels, positions = self.y.index[rows], np.flatnonzero(self.kept)[rows]
        names = labels.tolist() if self.y.index.is_unique else positions.tolist()
        text = f"row{'s' * (len(rows) > 1)} {join([str(name) for name in names])}"
        firsts = [first for first in (0, 1) if names == (positions + first).tolist()]
        return f"{text} (counting from {firsts[0]})" if firsts else text


def join(names: Sequence[str]) -> str:
    """Return names as in "a, b and c", with a count in place of the last of very many."""
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def count(number: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def take(X: Any, rows: Array | slice) -> Any:
    """Return rows of an array or a DataFrame, by position."""
    return X.iloc[rows] if isinstance(X, pd.DataFrame) else X[rows]


def check_spectra(X: Any) -> Any:
    """Return X as a matrix of floats: a pandas DataFrame if it has labels, else an array."""
    if np.ndim(X) != 2:
        raise ValueError(f"X must be a matrix with a spectrum per row; got shape {np.shape(X)}.")
    warn_of_stray_columns(X)
    if not isinstance(X, pd.DataFrame) and (labels := read_labels(X)) is not None:
        X = pd.DataFrame(np.asarray(X), columns=labels)
    if np.ma.is_masked(X):
        X = X.astype(np.float64).filled(np.nan)
    if not isinstance(X, pd.DataFrame):
        return _as_floats(na_to_nan(X) if isinstance(X, np.ndarray) else X)
    for label, column in X.select_dtypes(exclude=["number", "bool"]).items():
        if column.dtype.kind in "mM" or pd.to_numeric(column.dropna(), "coerce").isna().any():
            raise ValueError(
                f"Column {label!r} of X does not hold numbers. Pass the spectral columns only."
            )
    if not all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in X.dtypes):
        X = X.astype(object).where(X.notna(), np.nan)  # pd.NA is no float
    spectra = pd.DataFrame(_as_floats(X), X.index, X.columns)
    spectra.attrs = dict(X.attrs)
    return spectra


def split_targets(y: Any, n_rows: int) -> dict[Hashable, pd.Series]:
    """Return the columns of y by name."""
    if isinstance(y, Mapping):
        return _named({name: _as_column(y[name], f"y[{name!r}]", n_rows) for name in y})
    if np.ndim(y) != 2 or np.shape(y)[1] == 1:
        column = _as_column(y, "y", n_rows)
        return {column.name: column}
    if not isinstance(y, pd.DataFrame):
        cells = y if isinstance(y, list | tuple) else np.asarray(y)
        y = pd.DataFrame(cells, columns=read_labels(y))
    if y.columns.has_duplicates:
        raise ValueError(f"y has two targets named {y.columns[y.columns.duplicated()][0]!r}.")
    return _named({name: _as_column(column, "y", n_rows) for name, column in y.items()})


@contextmanager
def naming(target: Hashable) -> Iterator[None]:
    """Say which of several targets an error is about."""
    try:
        yield
    except ValueError as error:
        if target is None:
            raise
        raise ValueError(f"For {target!r}: {error}") from error


def check_samples(
    spectra: Any, y: pd.Series, groups: Any, times: Any, *, allow_gaps: bool, classes: bool
) -> Samples:
    """Refuse data that cannot be compared on, and leave out the rows without a target.

    `spectra` come from `check_spectra`, and `y` from `split_targets`.
    """
    if classes:
        target, kept = as_classes(y)
        limits = np.full(len(target), np.nan)
    else:
        is_usable = allow_gaps | np.isfinite(np.asarray(spectra)).all(axis=1)
        if groups is not None:
            is_usable &= _as_column(groups, "groups", len(y)).notna().to_numpy()
        target, limits, kept = _as_amounts(y, is_usable)
    _check_target(target[np.isnan(limits)], kept, name_target(y))
    values = np.asarray(spectra)
    if not allow_gaps:
        _check_complete(np.where(kept[:, None], values, 0))
    if (values[kept] == values[kept.argmax()]).all():
        raise ValueError("All rows of X are the same spectrum, so they cannot predict y.")
    index = spectra.index if isinstance(spectra, pd.DataFrame) else y.index
    column = pd.Series(target, index[kept], name=y.name)
    samples = Samples(spectra, kept, column, classes, limits, unit_of(y))
    if times is not None:
        samples = replace(samples, times=_check_times(_as_column(times, "times", len(kept))[kept]))
    if groups is not None:
        samples = _with_groups(samples, _as_column(groups, "groups", len(kept))[kept])
    if classes:
        _check_classes(samples)
    return samples


def lone_classes(samples: Samples) -> list[Any]:
    """Return the classes with a single row or group, which no fold can both learn and test."""
    units = np.arange(len(samples.y)) if samples.groups is None else samples.groups
    counts = pd.Series(units).groupby(samples.y.to_numpy()).nunique()
    return counts.index[counts < 2].tolist()


def _as_floats(X: Any) -> Array:
    return check_array(X, dtype=[np.float64, np.float32], ensure_all_finite=False, input_name="X")


def _named(columns: dict[Hashable, pd.Series]) -> dict[Hashable, pd.Series]:
    if not columns:
        raise ValueError("y holds no target.")
    named = {name: column.rename(name) for name, column in columns.items()}
    for name, column in columns.items():
        named[name].attrs = {"units": {name: unit_of(column)}}
    return named


def _as_column(values: Any, name: str, n_rows: int) -> pd.Series:
    if np.ndim(values) == 2 and np.shape(values)[1] == 1:
        values = values.iloc[:, 0] if isinstance(values, pd.DataFrame) else np.ravel(values)
    if np.ndim(values) != 1:
        got = repr(values) if np.ndim(values) == 0 else f"shape {np.shape(values)}"
        raise ValueError(f"{name} must hold one value for each row of X; got {got}.")
    if len(values) != n_rows:
        raise ValueError(
            f"The lengths differ: X has {n_rows} rows and {name} has {len(values)} values. "
            "Give one value for each spectrum, with the spectra in rows."
        )
    if isinstance(values, pd.Series):
        return values
    return pd.Series(values, name=getattr(values, "name", None) or None)


def _as_amounts(y: pd.Series, is_usable: Array) -> tuple[Array, Array, Array]:
    """A result below a limit counts as missing if its row lacks a spectrum or a group."""
    target, limits = as_results(y)
    target = np.where(np.isnan(limits) | ~is_usable, target, limits / 2)
    if np.isinf(target).any():
        raise ValueError(
            f"{name_target(y)} is infinite in row {np.isinf(target).argmax()} (counting from 0). "
            "Correct it, or set it to NaN to leave the row out."
        )
    kept = ~np.isnan(target)
    return target[kept], limits[kept], kept


def _check_times(column: pd.Series) -> Array:
    times = as_times(column)
    if np.isnat(times).all():
        raise ValueError("times is missing in every row that has a target. Leave out times.")
    return times


def _with_groups(samples: Samples, groups: pd.Series) -> Samples:
    # Sorted, so that a splitter makes the same folds from the codes as from the labels.
    codes, labels = pd.factorize(groups, sort=True)
    if (codes < 0).any():
        raise ValueError(
            f"groups is missing in {(codes < 0).sum()} of the rows that have a target, first in "
            f"row {np.flatnonzero(samples.kept)[codes.argmin()]} (counting from 0). Give them a "
            "group, or drop them."
        )
    warn_of_spellings(labels, "The column of groups", "groups")
    samples = replace(samples, groups=codes, group_labels=labels.tolist())
    return replace(samples, given_groups=samples.label_groups())


def _check_target(target: Array, kept: Array, name: str) -> None:
    if len(target) < MIN_ROWS:
        above = " above the laboratory's limit" if len(target) < kept.sum() else ""
        raise ValueError(
            f"Too few rows: {len(target)} of {len(kept)} have a target{above}, and it takes at "
            f"least {MIN_ROWS}."
        )
    if (target == target[0]).all():
        value = f"{target[0]:g}" if target.dtype.kind == "f" else target[0]
        raise ValueError(f"{name} is constant ({value}), so there is nothing to predict.")


def _check_complete(spectra: Array) -> None:
    try:
        check_finite(spectra, "X")
    except ValueError as error:
        place = str(error).partition(". ")[0]
        raise ValueError(
            f"{place}. Drop the gaps, or fill them inside the folds with before=GapFiller()."
        ) from None


def _check_classes(samples: Samples) -> None:
    lone, n_classes = lone_classes(samples), samples.y.nunique()
    if n_classes - len(lone) < max(2, len(lone)):
        raise ValueError(
            f"{name_target(samples.y)} is read as {n_classes} classes, but {len(lone)} of them, "
            f"such as {lone[0]!r}, have a single {'row' if samples.groups is None else 'group'}. "
            "A class needs at least two, to be learnt and tested. If these are amounts, write "
            "them as plain numbers."
        )
