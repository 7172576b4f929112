"""From FILE, --test and the laboratory's flags to the arguments of a validation."""

import warnings
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import PredefinedSplit

from skspec._checks import Array
from skspec._core import is_same_axis
from skspec.calibrate import find_sample_column, model_metadata
from skspec.cli import _inputs
from skspec.cli._arguments import as_flags
from skspec.cli._outputs import count
from skspec.cli._request import make_request, remember
from skspec.io import Spectra, is_label_name, quantity_of, suggest
from skspec.lab import Samples, drop_empty_ends, find_samples, has_target


@dataclass(frozen=True)
class Study:
    """What to validate on. The index of `X` and of `targets` names the rows."""

    X: pd.DataFrame
    targets: pd.DataFrame
    samples: Samples
    cv: Any
    inputs: list[Path]

    def describe(self, model: Any, args: Namespace) -> None:
        """Store with a fitted model what its spectra held, and how they were paired."""
        if quantity := quantity_of(self.X.attrs.get("value_label")):
            model_metadata(model)["quantity"] = quantity
        remember(model, args, self.samples, self.inputs)


def read_study(files: dict[Path, bool], test_files: dict[Path, bool], args: Namespace) -> Study:
    """Read the spectra, with those of --test after the others, and find their samples."""
    spectra = _inputs.read(files, args)
    n_train = len(spectra)
    if test_files:
        spectra = _append(spectra, _inputs.read(test_files, args))
    if not args.grid:
        spectra = drop_empty_ends(spectra)
    names = args.target or (["nitrate"] if args.example else [])
    request = make_request(args, names)
    samples = find_samples(spectra.metadata, request, _inputs.find_complete(spectra, args))
    if not names:
        numeric = list(samples.table.select_dtypes("number"))
        raise ValueError(f"Name the column to predict with --target. {suggest('', numeric)}")
    known = samples.targets.apply(has_target, classes=getattr(args, "task", "") == "classification")
    _inputs.check_complete(spectra, args, samples.scans[known.any(axis=1)])
    X = take_samples(spectra, samples)
    cv = args.cv
    if test_files:
        tested = samples.scans >= n_train
        samples = _with_test_rows(X.to_numpy(), samples, known, tested)
        cv = PredefinedSplit(np.where(tested, 0, -1))
    elif samples.groups is None:
        samples = _with_replicates(samples, known.any(axis=1))
    inputs = [*files, *test_files, *filter(None, [args.labels])]
    return Study(X, samples.targets.set_axis(samples.names), samples, cv, inputs)


def take_samples(spectra: Spectra, samples: Samples) -> pd.DataFrame:
    """Return the samples' spectra, labelled by wavelength and by the samples' names."""
    spectra = replace(spectra, data=spectra.data[samples.scans], metadata=None)
    return _inputs.with_distinct_axis(spectra).to_frame(metadata=False).set_axis(samples.names)


def with_flags(result: Any) -> Any:
    """Return a result, or one for each target, with notes that name flags and not keywords."""
    if isinstance(result, dict):
        return type(result)({name: with_flags(one) for name, one in result.items()})
    return replace(result, notes=tuple(map(as_flags, result.notes)))


def _with_replicates(samples: Samples, used: pd.Series) -> Samples:
    table = samples.table.drop(columns=samples.targets.columns, errors="ignore")
    labels = table[list(filter(is_label_name, table))]
    name = find_sample_column(labels[used], samples.targets[used])
    if name is None:
        return samples
    note = (
        f"Rows with the same {name!r} have the same target. They count as replicates, and stay in "
        "one fold."
    )
    return replace(samples, groups=labels[name], notes=[*samples.notes, note])


def _with_test_rows(X: Array, samples: Samples, known: pd.DataFrame, tested: Array) -> Samples:
    _check_test_rows(X, samples.targets, known, tested)
    used, groups = known.any(axis=1).to_numpy(), samples.groups
    notes = [
        f"Training on {count(np.sum(used & ~tested), 'spectrum', 'spectra')}, and testing on the "
        f"{np.sum(used & tested)} of --test. Where rows are numbered, those of --test come last."
    ]
    if groups is not None:
        _check_test_groups(groups[used & ~tested], groups[used & tested])
        if groups[used & tested].nunique() < 2:
            groups = _group_test_rows_by_target(groups, samples.targets, tested)
            notes.append(
                "The test spectra are not from several groups, so the results hold for their "
                "group only."
            )
    return replace(samples, groups=groups, notes=[*samples.notes, *notes])


def _append(spectra: Spectra, test: Spectra) -> Spectra:
    for order in (slice(None), slice(None, None, -1)):
        if is_same_axis(test.axis[order], spectra.axis):
            metadata = pd.concat([spectra.metadata, test.metadata], ignore_index=True)
            data = np.vstack([spectra.data, test.data[:, order]])
            return replace(spectra, data=data, metadata=metadata)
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
    """An interval needs several groups. Rows with the same values may be replicates."""
    values = targets.astype(object).map(str).agg(", ".join, axis=1)
    return groups.astype(object).mask(tested, "of --test with " + values)
