"""Which rows must stay together, and folds that keep them so."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    LeaveOneOut,
    LeavePOut,
    PredefinedSplit,
    RepeatedKFold,
    RepeatedStratifiedKFold,
    ShuffleSplit,
    StratifiedGroupKFold,
    StratifiedKFold,
    StratifiedShuffleSplit,
    TimeSeriesSplit,
)
from sklearn.utils import check_random_state

from skspec._checks import Array
from skspec.calibrate._replicates import join_rows, leading_scores
from skspec.lab import as_times

Fold: TypeAlias = tuple[Array, Array]

_BLIND_TO_GROUPS = (
    KFold,
    LeaveOneOut,
    LeavePOut,
    RepeatedKFold,
    RepeatedStratifiedKFold,
    ShuffleSplit,
    StratifiedKFold,
    StratifiedShuffleSplit,
    TimeSeriesSplit,
)
_ONE_UNIT_A_FOLD = (KFold, GroupKFold, StratifiedKFold, StratifiedGroupKFold)

_MIN_GROUPS = 3  # Two to tune on, and one to test.
_MAX_GROUP_SHARE = 2 / 3  # A larger group leaves too few rows to train on when it is tested.
_MIN_TRAINING_ROWS = 10
_N_PERIODS = 4
_MIN_AUTOCORRELATION = 0.4
_MIN_Z = 3.3  # Chance gives so large an autocorrelation once in 2,000 times.
_SORTED_SHARE = 0.85  # If this share of the steps in y go one way, the rows are sorted by y.


def merge_days(codes: Array, times: ArrayLike, are_groups: bool) -> tuple[Array, list[str]]:
    """Join the rows of each calendar day, unless that leaves too few groups for folds.

    `codes` number the user's groups if `are_groups`, and else the samples.
    """
    days = read_times(times, len(codes)).astype("datetime64[D]")
    days = np.where(np.isnat(days), -1 - np.arange(len(days)), pd.factorize(days)[0])
    merged = join_rows(codes, days)
    if _allows_folds(merged) or merged.max() == codes.max():
        return merged, []
    if are_groups:
        return codes, [
            "Keeping both the groups and the days together would leave too few folds. The groups "
            "stay together, so one day may be in several folds."
        ]
    if _allows_folds(days := pd.factorize(days)[0]):  # The same standard is scanned every day.
        return days, []
    return codes, [
        "The samples come from too few days to keep each day in one fold. The error is that of "
        "other samples from the same days, and may be larger on another day."
    ]


def forward_folds(times: ArrayLike, codes: Array) -> list[Fold]:
    """Return folds that train on the past and test on the next period; none if days are too few.

    The later half of the rows is tested, in up to four periods of whole days. Rows without a time
    take no part. A row is not tested if its group is among the training rows, unless that is the
    rule, as it is for sites that are sampled all year.
    """
    days = read_times(times, len(codes)).astype("datetime64[D]")
    dated = np.flatnonzero(~np.isnat(days))
    distinct, sizes = np.unique(days[dated], return_counts=True)
    n_earlier = np.cumsum(sizes) - sizes
    possible = (np.arange(len(distinct)) >= _MIN_GROUPS) & (n_earlier >= _MIN_TRAINING_ROWS)
    if possible.sum() < 2:
        return []
    wanted = len(dated) * (1 + np.arange(_N_PERIODS) / _N_PERIODS) / 2
    nearest = np.abs(n_earlier[possible] - wanted[:, None]).argmin(axis=1)
    period = np.searchsorted(distinct[possible][np.unique(nearest)], days[dated], side="right")
    folds = [(dated[period < k], dated[period == k]) for k in range(1, period.max() + 1)]
    unseen = [(train, test[~np.isin(codes[test], codes[train])]) for train, test in folds]
    if 2 * sum(len(test) for _, test in unseen) < np.count_nonzero(period):
        return folds
    return [(train, test) for train, test in unseen if len(test)]


def neighbours_vouch(X: ArrayLike, y: Array) -> str | None:
    """Return a warning if shuffled folds would flatter a model, because the rows are in sequence.

    That is so if neighbouring rows have similar spectra, and also similar errors under a linear
    model (principal component regression). The second is the test of Durbin and Watson, on ranks.
    """
    y = np.asarray(y, dtype=np.float64)
    rows = np.flatnonzero(np.isfinite(y) & (np.diff(y, prepend=np.nan) != 0))  # one per replicate
    if len(rows) < 2 * _MIN_TRAINING_ROWS:
        return None
    rising = np.mean(np.diff(y[rows]) > 0)
    if max(rising, 1 - rising) >= _SORTED_SHARE:
        return None
    scores = leading_scores(X)[rows, : len(rows) // 5]
    design = np.c_[np.ones(len(rows)), scores / (np.abs(scores).max() or 1)]
    residuals = y[rows] - design @ np.linalg.lstsq(design, y[rows], rcond=1e-7)[0]
    of_target, of_errors, *of_spectra = _autocorrelations(np.c_[y[rows], residuals, scores])
    limit = max(_MIN_AUTOCORRELATION, _MIN_Z / np.sqrt(len(rows)))
    if min(of_target, of_errors, max(of_spectra)) < limit:
        return None
    return (
        "The rows seem to be in order of time or place: neighbouring rows have similar spectra, "
        f"values and errors (autocorrelation of the errors {of_errors:.2f}). Shuffled folds test "
        "each row with its neighbours in the training set, so the error may look much too small. "
        "Give the sampling times with times=, or the sites or batches with groups=."
    )


def _autocorrelations(columns: Array) -> Array:
    """Return each column's rank correlation between one row and the next."""
    ranks = pd.DataFrame(columns).rank().to_numpy() - (len(columns) + 1) / 2
    return (ranks[1:] * ranks[:-1]).sum(axis=0) / np.maximum((ranks**2).sum(axis=0), 1)


def read_times(times: Any, n_rows: int) -> Array:
    """Return a time for each row, with NaT where there is none."""
    if times is None:
        return np.full(n_rows, "NaT", "datetime64[ns]")
    if (found := as_times(times)).shape != (n_rows,):
        raise ValueError(
            f"times must hold one time for each of the {n_rows} rows of X; got shape {found.shape}."
        )
    return found


def _allows_folds(codes: Array) -> bool:
    sizes = np.bincount(codes)
    return len(sizes) >= _MIN_GROUPS and sizes.max() <= _MAX_GROUP_SHARE * len(codes)


class _StableGroupKFold(GroupKFold):
    """`GroupKFold`, whose order for groups of equal size depends on the CPU in older versions."""

    def split(self, X: Array, y: Array, groups: Array) -> Iterator[Fold]:
        _, codes, sizes = np.unique(groups, return_inverse=True, return_counts=True)
        fold_of, filled = np.empty_like(sizes), np.zeros(self.n_splits)
        for group in np.argsort(sizes, kind="stable")[::-1]:
            fold_of[group] = filled.argmin()
            filled[fold_of[group]] += sizes[group]
        return PredefinedSplit(fold_of[codes]).split()


def default_splitter(
    n_splits: int, groups: Array | None, seed: int, *, stratified: bool = False
) -> Any:
    """Return what a number of folds stands for, in outer and inner folds alike."""
    if groups is None:
        return (StratifiedKFold if stratified else KFold)(n_splits, shuffle=True, random_state=seed)
    return (StratifiedGroupKFold if stratified else _StableGroupKFold)(n_splits)


def split(cv: Any, y: Array, groups: Array | None) -> list[Fold]:
    """Apply a splitter. One that would ignore the groups deals out whole groups instead of rows."""
    units = np.arange(len(y)) if groups is None else pd.factorize(groups)[0]
    n_units, unit = units.max() + 1, "rows" if groups is None else "groups"
    if isinstance(cv, _ONE_UNIT_A_FOLD) and cv.n_splits > n_units:
        raise ValueError(
            f"Too few {unit}: {cv.n_splits} folds need at least {cv.n_splits}, and there "
            f"{'is' if n_units == 1 else 'are'} {n_units}. Add {unit}, or lower cv."
        )
    try:
        folds = list(_deal(cv, y, groups, units))
    except ValueError as error:
        raise ValueError(f"{cv!r} cannot split these {n_units} {unit}: {error}") from error
    check_separate(folds, groups)
    return [(train, test) for train, test in folds if len(test)]


def _deal(cv: Any, y: Array, groups: Array | None, units: Array) -> Iterator[Fold]:
    first_rows = np.unique(units, return_index=True)[1]
    if isinstance(cv, StratifiedKFold | StratifiedGroupKFold):
        counted = y if isinstance(cv, StratifiedGroupKFold) else y[first_rows]
        sizes = np.unique(counted, return_counts=True)[1]
        if sizes.min() < cv.n_splits <= sizes.max():
            yield from _deal_small_classes(cv, y[first_rows], units)
            return
    if groups is not None and isinstance(cv, _BLIND_TO_GROUPS):
        for train, test in cv.split(first_rows[:, None], y[first_rows]):
            yield np.flatnonzero(np.isin(units, train)), np.flatnonzero(np.isin(units, test))
    else:
        for train, test in cv.split(y[:, None], y, groups):
            yield np.asarray(train), np.asarray(test)


def _deal_small_classes(cv: Any, classes: Array, units: Array) -> Iterator[Fold]:
    """Deal each class out in turn. scikit-learn warns if a class cannot be in every test fold.

    That does no harm here, because the folds' predictions are pooled.
    """
    order = np.arange(len(classes))
    if cv.shuffle:
        order = check_random_state(cv.random_state).permutation(order)
    order = order[np.argsort(classes[order], kind="stable")]
    return PredefinedSplit(np.argsort(order)[units] % cv.n_splits).split()


def check_separate(folds: list[Fold], groups: Array | None) -> None:
    for train, test in folds:
        if np.isin(test, train).any():
            raise ValueError("cv has a fold that tests rows it trains on. Keep them apart.")
        if groups is not None and np.isin(groups[test], groups[train]).any():
            raise ValueError(
                "cv puts rows of one group on both sides of a fold. Use a number of folds or a "
                "splitter that keeps groups together, such as GroupKFold."
            )
