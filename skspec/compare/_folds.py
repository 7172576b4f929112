"""The outer folds that all candidates share, and the inner folds of each."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import (
    PredefinedSplit,
    TimeSeriesSplit,
)

from skspec._checks import Array, check_integer
from skspec.calibrate import Fold, check_separate, default_splitter, split
from skspec.compare._samples import Samples

_N_INNER = 5
_MIN_TRAIN = 3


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
        return split(cv, self.samples.y.to_numpy()[rows], groups)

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
            return default_splitter(n_splits, groups, self.seed)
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
        outer = split(cv, y, groups)
    elif isinstance(cv, Iterable) and not isinstance(cv, str):
        outer = _on_kept_rows(cv, samples.kept)
    else:
        check_integer("cv, unless it is a splitter or a list of folds,", cv, 2)
        outer = split(default_splitter(cv, groups, seed), y, groups)
    outer = [(train, test) for train, test in outer if len(test)]
    if not outer:
        raise ValueError("cv gives no fold that tests a row with a target.")
    check_separate(outer, groups)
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
