"""The outer folds that all candidates share, and the inner folds of each."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    LeaveOneOut,
    LeavePOut,
    PredefinedSplit,
    RepeatedKFold,
    ShuffleSplit,
    TimeSeriesSplit,
)

from skspec._checks import Array, check_integer
from skspec.compare._samples import Samples

Fold: TypeAlias = tuple[Array, Array]

_N_INNER = 5
_MIN_TRAIN = 3
_BLIND_TO_GROUPS = (KFold, LeaveOneOut, LeavePOut, RepeatedKFold, ShuffleSplit, TimeSeriesSplit)


class _StableGroupKFold(GroupKFold):
    """`GroupKFold`, whose order for groups of equal size depends on the CPU in older versions."""

    def split(self, X: Array, y: Array, groups: Array) -> Iterator[Fold]:
        _, codes, sizes = np.unique(groups, return_inverse=True, return_counts=True)
        fold_of, filled = np.empty_like(sizes), np.zeros(self.n_splits)
        for group in np.argsort(sizes, kind="stable")[::-1]:
            fold_of[group] = filled.argmin()
            filled[fold_of[group]] += sizes[group]
        return PredefinedSplit(fold_of[codes]).split()


@dataclass(frozen=True)
class Folds:
    """The outer folds, as positions among the rows that have a target.

    `in_time_order` is true if every fold trains only on rows before those it tests.
    """

    outer: list[Fold]
    samples: Samples
    in_time_order: bool
    gap: int
    seed: int

    @property
    def tested(self) -> Array:
        """The row of each out-of-fold prediction, fold after fold."""
        return np.concatenate([test for _, test in self.outer])

    @property
    def constrained(self) -> bool:
        """Whether inner folds must respect groups or time."""
        return self.in_time_order or self.samples.groups is not None

    def inner(self, rows: Array, cv: Any = None) -> list[Fold]:
        """Split training rows again. The result holds positions within `rows`."""
        groups = None if self.samples.groups is None else self.samples.groups[rows]
        if cv is None or isinstance(cv, Integral):
            cv = self._inner_splitter(len(rows), groups, _N_INNER if cv is None else int(cv))
        elif not hasattr(cv, "split") or isinstance(cv, PredefinedSplit):
            raise ValueError(
                "The estimator's cv lists fixed rows, but each fold trains it on other rows. "
                "Give it a number of folds or a splitter."
            )
        return _split(cv, self.samples.y.to_numpy()[rows], groups)

    def independent_units(self) -> Array:
        """Number the predictions so that those whose errors may go together share a number."""
        units = self.tested
        if self.samples.groups is not None:
            units = self.samples.groups[units]
        units = np.unique(units, return_inverse=True)[1]
        if self.in_time_order and self.samples.groups is None:
            units //= round((units.max() + 1) ** (1 / 3))  # the usual length of a bootstrap block
        return units

    def _inner_splitter(self, n_rows: int, groups: Array | None, n_splits: int) -> Any:
        n_units, unit = (n_rows, "rows") if groups is None else (len(np.unique(groups)), "groups")
        spare = 1 + self.gap if self.in_time_order else 0
        n_splits = min(n_splits, n_units - spare)
        if n_splits < 2:
            raise ValueError(
                f"Too few {unit}: a fold trains on {n_units}, and tuning the model within it needs "
                f"at least {2 + spare}. Add {unit}, or choose a cv that trains on more of them."
            )
        if not self.in_time_order:
            return _default_splitter(n_splits, groups, self.seed)
        test_size = n_units // (n_splits + 1)
        if n_splits * test_size + self.gap >= n_units:
            test_size = (n_units - spare) // n_splits
        return TimeSeriesSplit(n_splits, test_size=test_size, gap=self.gap)


def make_folds(samples: Samples, cv: Any, seed: int) -> Folds:
    """Draw the outer folds once, and refuse those that would leak or cannot be judged."""
    y, groups = samples.y.to_numpy(), samples.groups
    if isinstance(cv, PredefinedSplit):
        outer = _on_kept_rows(cv.split(), samples.kept)
    elif hasattr(cv, "split") and not isinstance(cv, str):
        outer = _split(cv, y, groups)
    elif isinstance(cv, Iterable) and not isinstance(cv, str):
        outer = _on_kept_rows(cv, samples.kept)
    else:
        check_integer("cv, unless it is a splitter or a list of folds,", cv, 2)
        outer = _split(_default_splitter(cv, groups, seed), y, groups)
    outer = [(train, test) for train, test in outer if len(test)]
    if not outer:
        raise ValueError("cv gives no fold that tests a row with a target.")
    _check_separate(outer, groups)
    if min(len(train) for train, _ in outer) < _MIN_TRAIN:
        raise ValueError(
            f"Too few rows: a fold trains on fewer than {_MIN_TRAIN}. "
            "Add rows, or choose a cv that trains on more of them."
        )
    in_time_order = all(train.max() < test.min() for train, test in outer)
    if groups is not None and np.count_nonzero(np.diff(groups)) >= len(np.unique(groups)):
        if isinstance(cv, TimeSeriesSplit):
            raise ValueError(
                "TimeSeriesSplit needs groups that follow one another, such as days, but these are "
                "interleaved. Sort the rows by time, or leave out groups."
            )
        in_time_order = False
    gap = cv.gap if isinstance(cv, TimeSeriesSplit) else 0
    folds = Folds(outer, samples, in_time_order, gap, seed)
    if folds.independent_units().max() == 0:
        raise ValueError(
            f"Too few {'rows' if groups is None else 'groups'} are tested: an interval needs at "
            "least 2. Choose a cv that tests more of them."
        )
    return folds


def _default_splitter(n_splits: int, groups: Array | None, seed: int) -> KFold | GroupKFold:
    """Return what a number of folds stands for, in outer and inner folds alike."""
    if groups is None:
        return KFold(n_splits, shuffle=True, random_state=seed)
    return _StableGroupKFold(n_splits)


def _split(cv: Any, y: Array, groups: Array | None) -> list[Fold]:
    """Apply a splitter. One that would ignore the groups deals out whole groups instead of rows."""
    units = np.arange(len(y)) if groups is None else pd.factorize(groups)[0]
    n_units, unit = units.max() + 1, "rows" if groups is None else "groups"
    if isinstance(cv, KFold | GroupKFold) and cv.n_splits > n_units:
        raise ValueError(
            f"Too few {unit}: {cv.n_splits} folds need at least {cv.n_splits}, and there "
            f"{'is' if n_units == 1 else 'are'} {n_units}. Add {unit}, or lower cv."
        )
    try:
        if groups is not None and isinstance(cv, _BLIND_TO_GROUPS):
            return [
                (np.flatnonzero(np.isin(units, train)), np.flatnonzero(np.isin(units, test)))
                for train, test in cv.split(np.arange(n_units))
            ]
        folds = [(np.asarray(a), np.asarray(b)) for a, b in cv.split(y[:, None], y, groups)]
    except ValueError as error:
        raise ValueError(f"{cv!r} cannot split these {n_units} {unit}: {error}") from error
    _check_separate(folds, groups)
    return folds


def _on_kept_rows(folds: Iterable[Any], kept: Array) -> list[Fold]:
    """Renumber folds that the user wrote for all rows, those without a target included."""
    position = np.where(kept, np.cumsum(kept) - 1, -1)
    try:
        moved = [(position[np.asarray(a)], position[np.asarray(b)]) for a, b in folds]
    except (IndexError, TypeError, ValueError) as error:
        raise ValueError(
            f"cv must list (train, test) pairs of positions among the {len(kept)} rows of X."
        ) from error
    return [(train[train >= 0], test[test >= 0]) for train, test in moved]


def _check_separate(folds: list[Fold], groups: Array | None) -> None:
    for train, test in folds:
        if np.isin(test, train).any():
            raise ValueError("cv has a fold that tests rows it trains on. Keep them apart.")
        if groups is not None and np.isin(groups[test], groups[train]).any():
            raise ValueError(
                "cv puts rows of one group on both sides of a fold. Use a number of folds or a "
                "splitter that keeps groups together, such as GroupKFold."
            )
