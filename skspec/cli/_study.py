"""From FILE, --test and the laboratory's flags to the arguments of a comparison."""

import warnings
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import PredefinedSplit

from skspec._checks import Array
from skspec._core import is_same_axis
from skspec.cli import _inputs
from skspec.cli._laboratory import find_laboratory
from skspec.cli._outputs import count
from skspec.io import Spectra
from skspec.lab import has_target


@dataclass(frozen=True)
class Study:
    """What to compare on. The index of `targets` names the rows. `notes` are printed first."""

    X: Array
    targets: pd.DataFrame
    groups: pd.Series | None
    cv: Any
    notes: list[str]


def read_study(files: dict[Path, bool], test_files: dict[Path, bool], args: Namespace) -> Study:
    """Read the spectra, with those of --test after the others."""
    spectra = _inputs.read(files, args)
    n_train = len(spectra)
    if test_files:
        spectra = _append(spectra, _inputs.read(test_files, args))
    laboratory = find_laboratory(spectra, args)
    targets, groups, notes = laboratory.targets, laboratory.groups, list(laboratory.notes)
    known = targets.apply(has_target, classes=args.task == "classification")
    used, tested = known.any(axis=1).to_numpy(), np.arange(len(spectra)) >= n_train
    _inputs.check_complete(spectra, args, used)
    if args.grid:
        notes.append(
            "The denoisers get the spectra after --grid. If it is finer than the measured axis, "
            "they take the interpolated noise for signal and remove less."
        )
    cv = args.cv
    if test_files:
        _check_test_rows(spectra.data, targets, known, tested)
        cv = PredefinedSplit(np.where(tested, 0, -1))
        notes.append(
            f"Training on {count(np.sum(used & ~tested), 'spectrum', 'spectra')}, and testing on "
            f"the {np.sum(used & tested)} of --test, which follow as rows {n_train + 1} onward."
        )
        if groups is not None:
            _check_test_groups(groups[used & ~tested], groups[used & tested])
            if groups[used & tested].nunique() < 2:
                groups = _group_test_rows_by_target(groups, targets, tested)
                notes.append("They are not from several groups, so the intervals are for theirs.")
    return Study(spectra.data, targets.set_axis(laboratory.names), groups, cv, notes)


def _append(spectra: Spectra, test: Spectra) -> Spectra:
    for order in (slice(None), slice(None, None, -1)):
        if is_same_axis(test.axis[order], spectra.axis):
            metadata = pd.concat([spectra.metadata, test.metadata], ignore_index=True)
            return Spectra(np.vstack([spectra.data, test.data[:, order]]), spectra.axis, metadata)
    theirs, ours = (
        f"{a.size} points from {a[0]:g} to {a[-1]:g}" for a in (test.axis, spectra.axis)
    )
    raise ValueError(
        f"The axis of --test ({theirs}) differs from that of FILE ({ours}). Put both on one with "
        "--grid START STOP STEP, or choose a --range that they share."
    )


def _check_test_rows(X: Array, targets: pd.DataFrame, known: pd.DataFrame, tested: Array) -> None:
    for side, rows in (("FILE", ~tested), ("--test", tested)):
        for target in known.columns[~known[rows].any()]:
            raise ValueError(f"No spectrum of {side} has a value of {target!r}.")
        for target in known.columns[targets.where(known)[rows].nunique() == 1]:
            raise ValueError(f"All spectra of {side} have the same {target!r}. Add others.")
    used = known.any(axis=1).to_numpy()
    seen = {row.tobytes() for row in X[used & ~tested]}
    copies = sum(row.tobytes() in seen for row in X[used & tested])
    if copies:
        warnings.warn(
            f"{copies} of the {np.sum(used & tested)} spectra of --test are in FILE too, so the "
            "error looks too small. Remove them from one of the two.",
            stacklevel=2,
        )


def _check_test_groups(trained: pd.Series, tested: pd.Series) -> None:
    both = tested[tested.isin(trained.dropna())].unique()
    if len(both):
        raise ValueError(
            f"FILE and --test share {count(len(both), 'group')}, such as {trained.name} {both[0]}. "
            "Rows with the same --groups or laboratory row must stay on one side, or the error "
            "looks too small. Move them, or leave out --groups to test on known groups."
        )


def _group_test_rows_by_target(
    groups: pd.Series, targets: pd.DataFrame, tested: Array
) -> pd.Series:
    """An interval needs several units. Rows with the same values may be replicates, so are one."""
    values = targets.astype(object).map(str).agg(", ".join, axis=1)
    return groups.astype(object).mask(tested, "of --test with " + values)
