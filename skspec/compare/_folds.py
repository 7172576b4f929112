"""The outer folds that all candidates share, and the inner folds of each."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.model_selection import PredefinedSplit, TimeSeriesSplit

from skspec._checks import Array, check_integer
from skspec.calibrate import Fold, check_separate, default_splitter, find_replicates, split
from skspec.compare._samples import Samples

_N_INNER = 5
_MIN_TRAIN = 3
_MIN_PARTED = 0.25  # of the rows; blanks and standards may well recur on other days
_MIN_SETS = 10  # fewer sets of replicates may be the levels of a designed experiment


class ReplicateWarning(UserWarning):
    """Rows look like replicates, and no groups say so. `Folds.notes` has the same words."""


@dataclass(frozen=True)
class Folds:
    """The outer folds, as positions among the rows that have a target.

    `in_time_order` is true if the folds move forward through the rows. `notes` tell the user what
    was taken for granted in drawing them. They are `leaky` if most rows look like replicates that
    they part.
    """

    outer: list[Fold]
    samples: Samples
    in_time_order: bool
    gap: int
    seed: int
    notes: tuple[str, ...] = ()
    leaky: bool = False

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


def make_folds(samples: Samples, cv: Any, seed: int) -> Folds:
    """Draw the outer folds once, and refuse those that would leak or cannot be judged.

    Rows that look like replicates get a warning, unless the groups hold them together. If most rows
    do, there are no groups and `cv` leaves room for it, each set is a group in `Folds.samples`.
    """
    folds = _draw_folds(samples, cv, seed)
    replicates = find_replicates(samples.X, samples.y.to_numpy(), samples.classes)
    if replicates is None:
        return folds
    rows, sets = replicates.rows, replicates.sets
    if samples.groups is not None:
        sets = replicates.neighbours  # the user's word yields only to the surer signs
        rows = rows[pd.Series(samples.groups).groupby(sets).transform("nunique")[rows] > 1]
        if len(rows) < _MIN_PARTED * len(sets):
            return folds
    most = 2 * len(rows) > len(sets)
    can_merge = samples.groups is None and isinstance(cv, Integral | PredefinedSplit)
    if most and can_merge and sets.max() + 1 >= _MIN_SETS:
        with suppress(ValueError):  # there are more folds than sets, or the user's folds part one
            folds = _draw_folds(replace(samples, groups=sets), cv, seed)
    merged = samples.groups is None and folds.samples.groups is not None
    note = (
        f"{len(rows)} rows look like replicate scans, with the same target and nearly the same "
        f"spectrum, such as {samples.name_rows(np.flatnonzero(sets == sets[rows[0]]))}. "
    )
    if samples.groups is not None:
        note += "But they are in different groups. "
    if merged:
        note += "Each set of them is kept in one fold. "
    else:
        note += "In different folds, replicates make the error look too small. "
    note += "Say which rows belong together with groups=."
    warnings.warn(note, ReplicateWarning, stacklevel=3)
    return replace(folds, notes=(*folds.notes, note), leaky=most and not merged)


def _draw_folds(samples: Samples, cv: Any, seed: int) -> Folds:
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
    if folds.independent_units().max() == 0:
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
