"""Folds that keep groups whole."""

import warnings
from collections.abc import Iterator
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
    RepeatedStratifiedKFold,
    ShuffleSplit,
    StratifiedGroupKFold,
    StratifiedKFold,
    StratifiedShuffleSplit,
    TimeSeriesSplit,
)

from skspec._checks import Array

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
        with warnings.catch_warnings():
            # A small class is then missing from some test folds, whose predictions are pooled.
            warnings.filterwarnings("ignore", "The least populated class")
            folds = list(_deal(cv, y, groups, units))
    except ValueError as error:
        raise ValueError(f"{cv!r} cannot split these {n_units} {unit}: {error}") from error
    check_separate(folds, groups)
    return [(train, test) for train, test in folds if len(test)]


def _deal(cv: Any, y: Array, groups: Array | None, units: Array) -> Iterator[Fold]:
    if groups is not None and isinstance(cv, _BLIND_TO_GROUPS):
        first_rows = np.unique(units, return_index=True)[1]
        for train, test in cv.split(first_rows[:, None], y[first_rows]):
            yield np.flatnonzero(np.isin(units, train)), np.flatnonzero(np.isin(units, test))
    else:
        for train, test in cv.split(y[:, None], y, groups):
            yield np.asarray(train), np.asarray(test)


def check_separate(folds: list[Fold], groups: Array | None) -> None:
    for train, test in folds:
        if np.isin(test, train).any():
            raise ValueError("cv has a fold that tests rows it trains on. Keep them apart.")
        if groups is not None and np.isin(groups[test], groups[train]).any():
            raise ValueError(
                "cv puts rows of one group on both sides of a fold. Use a number of folds or a "
                "splitter that keeps groups together, such as GroupKFold."
            )
