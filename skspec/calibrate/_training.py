"""The training rows, with which of them belong together and which can be trusted."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import KFold

from skspec._checks import Array
from skspec.calibrate._folds import split
from skspec.calibrate._replicates import find_replicates

_N_FOLDS = 10


class Estimate(NamedTuple):
    """A model's prediction for each row, and its own idea of the squared error."""

    mean: Array
    variance: Array


@dataclass(frozen=True)
class Training:
    """Conditioned spectra and a standardised target, which cannot lie below `lowest`.

    `samples`, `groups` and `folds` number the rows: scans of a sample share a group, and rows of
    a group share a fold.
    """

    spectra: Array
    y: Array
    lowest: float
    samples: Array
    groups: Array
    folds: Array
    trusted: Array


def arrange(spectra: Array, y: Array, lowest: float, groups: Array | None, seed: int) -> Training:
    """Find the replicate scans, deal the folds, and trust every row."""
    scans = pd.factorize(np.array([hash(row.tobytes()) for row in spectra]))[0]
    found = find_replicates(spectra, y)
    samples = _pairs(scans, y) if found is None else found.neighbours
    if groups is None:
        groups = _pairs(samples if samples.max() else np.arange(len(y)), 0)
    else:
        is_one_sample = pd.Series(y).groupby(groups).transform("nunique").to_numpy() == 1
        samples = np.where(is_one_sample, -1, samples)
    folds = np.empty(len(y), int)
    splitter = KFold(min(_N_FOLDS, groups.max() + 1), shuffle=True, random_state=seed)
    for fold, (_, test) in enumerate(split(splitter, y, groups)):
        folds[test] = fold
    return Training(
        spectra, y, lowest, _pairs(groups, samples), groups, folds, np.ones_like(y, bool)
    )


def typical_error(sizes: Array) -> Array:
    """Return the geometric mean of MAE and RMSE, over the first axis of absolute errors."""
    return np.maximum(np.sqrt(sizes.mean(axis=0) * np.sqrt((sizes**2).mean(axis=0))), 1e-9)


def _pairs(first: Array, second: Array | int) -> Array:
    """Number the distinct pairs from 0."""
    return (
        pd.DataFrame({"a": first, "b": second}).groupby(["a", "b"], sort=False).ngroup().to_numpy()
    )
