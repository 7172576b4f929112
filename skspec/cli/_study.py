"""From FILE, --test and the laboratory's flags to the arguments of a validation."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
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
from skspec.compare import ReplicateWarning, check_test_set
from skspec.io import Spectra, is_label_name, quantity_of, suggest, with_distinct_axis
from skspec.lab import Samples, drop_empty_ends, find_samples, has_target


@dataclass(frozen=True)
class Study:
    """What to validate on. The index of `X` and of `targets` names the rows."""

    X: pd.DataFrame
    targets: pd.DataFrame
    samples: Samples
    cv: Any
    inputs: list[Path]

    def validate(
        self, function: Callable[..., Any], methods: Any, args: Namespace, **options: Any
    ) -> Any:
        """Call `assess_calibration` or `compare_preprocessing` with these samples and the flags."""
        warnings.simplefilter("ignore", ReplicateWarning)  # the result has it as a note
        return function(
            self.X,
            self.targets,
            methods,
            cv=self.cv,
            groups=self.samples.groups,
            times=self.samples.times,
            n_jobs=args.jobs,
            verbose=sys.stderr.isatty(),
            max_components=args.max_components,
            **options,
        )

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
    return with_distinct_axis(spectra).to_frame(metadata=False).set_axis(samples.names)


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
    used = known.any(axis=1).to_numpy()
    groups, notes = check_test_set(
        X, samples.targets.where(known), samples.groups, tested, names=("FILE", "--test")
    )
    sizes = (
        f"Training on {count(np.sum(used & ~tested), 'spectrum', 'spectra')}, and testing on the "
        f"{np.sum(used & tested)} of --test. Where rows are numbered, those of --test come last."
    )
    return replace(samples, groups=groups, notes=[*samples.notes, sizes, *notes])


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
