"""The outer folds that all candidates share, and the inner folds of each."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.model_selection import PredefinedSplit, TimeSeriesSplit

from skspec._checks import Array, check_integer
from skspec.calibrate import Fold, check_separate, default_splitter, forward_folds, split
from skspec.compare._samples import Samples, count

_N_INNER = 5
_MIN_TRAIN = 3


class ReplicateWarning(UserWarning):
    """Rows are replicates or in sequence, and no groups say so. The result has it as a note."""


@dataclass(frozen=True)
class Folds:
    """The outer folds, as positions among the rows that have a target.

    `in_time_order` is true if the folds move forward through the rows. `notes` tell the user what
    was assumed in drawing them. They are `leaky` if most rows look like replicates that they
    separate, and `shuffle_a_sequence` if they separate neighbouring rows that resemble each other.
    """

    outer: list[Fold]
    samples: Samples
    in_time_order: bool
    gap: int
    seed: int
    notes: tuple[str, ...] = ()
    leaky: bool = False
    shuffle_a_sequence: bool = False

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
        y = self.samples.y.to_numpy()[rows]
        if cv is None or isinstance(cv, Integral):
            cv = self._inner_splitter(y, groups, _N_INNER if cv is None else int(cv))
        elif not hasattr(cv, "split") or isinstance(cv, PredefinedSplit):
            raise ValueError(
                "The estimator's cv lists fixed rows, but each fold trains it on other rows. "
                "Give it a number of folds or a splitter."
            )
        return split(cv, y, groups)

    def without(self, rows: Array) -> Self:
        """Return the same folds, with some rows neither trained on nor tested."""
        outer = [(a[~np.isin(a, rows)], b[~np.isin(b, rows)]) for a, b in self.outer]
        return replace(self, outer=[(train, test) for train, test in outer if len(test)])

    def not_testing(self, rows: Array) -> Self:
        """Return the same folds, with some rows still trained on but not tested."""
        outer = [(train, test[~np.isin(test, rows)]) for train, test in self.outer]
        return replace(self, outer=[(train, test) for train, test in outer if len(test)])

    def quantified(self) -> Self:
        """Return folds that test no result below the laboratory's limit, whose error is unknown."""
        return self.not_testing(np.flatnonzero(self.samples.censored))

    def forward(self) -> Self | None:
        """Return folds that test on later samples, if the times allow it and these do not."""
        samples = self.samples
        if samples.times is None or self.in_time_order or len(self.outer) == 1:
            return None
        codes = np.arange(len(samples.y)) if samples.groups is None else samples.groups
        later = replace(self, outer=forward_folds(samples.times, codes))
        if later.quantified().outer and later.can_be_tuned():
            return later
        return None

    def can_be_tuned(self) -> bool:
        """Tell whether the training rows of every fold can be split again."""
        try:
            return all(self.inner(train) for train, _ in self.outer)
        except ValueError:
            return False

    def describe(self) -> str:
        """Say how the errors are measured, in words that can follow "validated by"."""
        samples, n_tested = self.samples, len(np.unique(self.tested))
        if len(self.outer) == 1:
            n_trained = len(self.outer[0][0])
            return (
                f"a separate test set of {n_tested} samples, after training on {n_trained} others"
            )
        text = f"{len(self.outer)}-fold cross-validation on {count(n_tested, 'sample')}"
        if n_tested < len(self.tested):
            text = f"repeated cross-validation on {n_tested} samples, in {len(self.outer)} folds"
        if self.in_time_order:
            return f"{text}, each fold trained on earlier rows only"
        if samples.groups is None:
            return text
        return f"{text}, with each {samples.grouping} kept in one fold"

    def independent_units(self) -> Array:
        """Number the predictions so that those whose errors may go together share a number."""
        units = self.tested
        if self.samples.groups is not None:
            units = self.samples.groups[units]
        units = np.unique(units, return_inverse=True)[1]
        if self.in_time_order and self.samples.groups is None:
            units //= round((units.max() + 1) ** (1 / 3))  # the usual length of a bootstrap block
        return units

    def _inner_splitter(self, y: Array, groups: Array | None, n_splits: int) -> Any:
        n_units, unit = (len(y), "rows") if groups is None else (len(np.unique(groups)), "groups")
        spare = 1 + self.gap if self.in_time_order else 0
        n_splits = min(n_splits, n_units - spare)
        if self.samples.classes:
            n_splits = min(n_splits, np.unique(y, return_counts=True)[1].max())
        if n_splits < 2:
            raise ValueError(
                f"Too few {unit}: a fold trains on {n_units}, and tuning the model within it needs "
                f"at least {2 + spare}. Add {unit}, or choose a cv that trains on more of them."
            )
        if not self.in_time_order:
            return default_splitter(n_splits, groups, self.seed, stratified=self.samples.classes)
        test_size = n_units // (n_splits + 1)
        if n_splits * test_size + self.gap >= n_units:
            test_size = (n_units - spare) // n_splits
        return TimeSeriesSplit(n_splits, test_size=test_size, gap=self.gap)


def draw_folds(samples: Samples, cv: Any, seed: int) -> Folds:
    """Draw the outer folds, and refuse those that would leak or cannot be judged."""
    y, groups = samples.y.to_numpy(), samples.groups
    if isinstance(cv, PredefinedSplit):
        outer = _on_kept_rows(cv.split(), samples.kept)
    elif hasattr(cv, "split") and not isinstance(cv, str):
        outer = split(cv, y, groups)
    elif isinstance(cv, Iterable) and not isinstance(cv, str):
        outer = _on_kept_rows(cv, samples.kept)
    else:
        check_integer("cv, unless it is a splitter or a list of folds,", cv, 2)
        outer = split(default_splitter(cv, groups, seed, stratified=samples.classes), y, groups)
    outer = [(train, test) for train, test in outer if len(test)]
    if not outer:
        raise ValueError("cv gives no fold that tests a row with a target.")
    check_separate(outer, groups)
    if min(len(train) for train, _ in outer) < _MIN_TRAIN:
        raise ValueError(
            f"Too few rows: a fold trains on fewer than {_MIN_TRAIN}. "
            "Add rows, or choose a cv that trains on more of them."
        )
    folds = Folds(outer, samples, _is_in_time_order(cv, outer, groups), 0, seed)
    if isinstance(cv, TimeSeriesSplit):
        folds = replace(folds, gap=cv.gap)
    elif folds.in_time_order:
        note = "Each fold trains only on earlier rows, so the inner folds keep time order too."
        folds = replace(folds, notes=(note,))
    if not folds.quantified().outer:
        raise ValueError("cv tests only results below the laboratory's limit. Choose other folds.")
    if folds.quantified().independent_units().max() == 0:
        raise ValueError(
            f"Too few {'rows' if groups is None else 'groups'} are tested: an interval needs at "
            "least 2. Choose a cv that tests more of them."
        )
    return folds


def _is_in_time_order(cv: Any, outer: list[Fold], groups: Array | None) -> bool:
    interleaved = groups is not None and np.count_nonzero(np.diff(groups)) > groups.max()
    if isinstance(cv, TimeSeriesSplit):
        if interleaved:
            raise ValueError(
                "TimeSeriesSplit needs groups that follow one another, such as days, but these are "
                "interleaved. Sort the rows by time, or leave out groups."
            )
        return True
    # Test rows that merely stand last say nothing of time. Training sets that catch up with
    # earlier test rows do.
    moves_on = max(train.max() for train, _ in outer) >= min(test.min() for _, test in outer)
    return moves_on and not interleaved and all(train.max() < test.min() for train, test in outer)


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
