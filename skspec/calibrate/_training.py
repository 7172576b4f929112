"""The rows that a regressor learns from: how they are checked, kept, and dealt into folds."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import column_or_1d

from skspec._checks import Array
from skspec.calibrate._folds import merge_days, read_times
from skspec.calibrate._replicates import number_samples
from skspec.calibrate._stored import Stored
from skspec.lab import as_results

N_FOLDS = 10
_FEWEST_SAMPLES = 4  # With fewer, leaving a sample out leaves too little to fit a line to.


@dataclass(frozen=True)
class TrainingSet(Stored, kind="training set", version=1):
    """The training rows as they were given. A model keeps them, so that it can be updated.

    Where `censored` is true, the result was below a limit, and `measured` is that limit. `groups`
    are None and `times` are NaT where a row has none.

    The last four serve `update_model`. `updates` numbers the update that brought each row, with 0
    for the first fit. `confirmed` rows agreed with the others of their update, and are never left
    out. `doubted` rows contradicted them. `offsets` are added to the measured values, to correct
    older rows to the conditions of the newest.
    """

    spectra: Array
    measured: Array
    censored: Array
    groups: Array
    times: Array
    index: pd.Index
    updates: Array
    confirmed: Array
    doubted: Array
    offsets: Array

    def __post_init__(self) -> None:
        if len({len(column) for column in self.state().values()}) > 1:
            raise ValueError("the columns of the training set differ in length")

    @classmethod
    def read(cls, spectra: Array, index: pd.Index, y: Any, groups: Any, times: Any) -> Self:
        """Check what the user gives beside the spectra."""
        n_rows = len(spectra)
        measured, censored = read_target(y, n_rows)
        if not np.isfinite(measured).all():
            row = np.isfinite(measured).argmin()
            raise ValueError(
                f"y contains {'NaN' if np.isnan(measured[row]) else 'infinity'}, first in row "
                f"{row} (counting from 0). Leave out the rows that have no laboratory value."
            )
        return cls(
            spectra=np.array(
                spectra, np.float32 if spectra.dtype == np.float32 else float, order="C"
            ),
            measured=measured,
            censored=censored,
            groups=_read_groups(groups, n_rows),
            times=read_times(times, n_rows),
            index=index,
            updates=np.zeros(n_rows, np.int32),
            confirmed=np.zeros(n_rows, bool),
            doubted=np.zeros(n_rows, bool),
            offsets=np.zeros(n_rows),
        )

    def take(self, rows: Array) -> Self:
        return type(self)(**{name: column[rows] for name, column in self.state().items()})

    def join(self, other: Self) -> Self:
        first, second = self.state(), other.state()
        index = first.pop("index").append(other.index)
        if all(not any(i.names) and i.dtype.kind == "i" for i in (self.index, other.index)):
            index = pd.RangeIndex(len(index))
        columns = {name: np.concatenate([first[name], second[name]]) for name in first}
        return type(self)(**columns, index=index)

    @property
    def has_groups(self) -> bool:
        return not pd.isna(self.groups).all()

    @property
    def has_times(self) -> bool:
        return not np.isnat(self.times).all()


class Grouping(NamedTuple):
    """Numbers for the rows: the scans of a sample share one, and so do the rows of a group."""

    samples: Array
    groups: Array
    notes: list[str]


def group_training(training: TrainingSet, spectra: Array) -> Grouping:
    """Find the rows that must stay in one fold: a group's, a sample's replicates, or a day's."""
    y, notes = training.measured, []
    is_labelled = any(training.index.names)
    samples = number_samples(pd.DataFrame(spectra, training.index) if is_labelled else spectra, y)
    if samples.max() + 1 < min(_FEWEST_SAMPLES, len(y)):
        samples = np.arange(len(y))
    if 1 < len(np.unique(y)) < _FEWEST_SAMPLES and not training.censored.any():
        notes.append(
            f"y has only {len(np.unique(y))} different values, so nothing tests the predictions "
            "between them. They assume a straight line. Add samples with other values."
        )
    groups = samples
    if training.has_groups:
        codes = pd.factorize(training.groups)[0]
        if (codes == 0).all():
            notes.append(
                "All rows are in one group, so the intervals hold for new samples of that group "
                "only. Add rows of other groups."
            )
        else:
            groups = pd.factorize(np.where(codes < 0, -1 - samples, codes))[0]
            is_one_sample = pd.Series(y).groupby(groups).transform("nunique").to_numpy() == 1
            within = np.where(is_one_sample, 0, samples + 1)
            samples = pd.factorize(groups * (len(y) + 1) + within)[0]
    if training.has_times:
        groups, more = merge_days(groups, training.times, training.has_groups)
        samples, notes = pd.factorize(groups * len(y) + samples)[0], notes + more
    return Grouping(samples, groups, notes)


def deal_folds(groups: Array, n_folds: int, seed: int) -> Array:
    """Return each row's fold. Whole groups are dealt as a shuffled KFold deals rows."""
    order = np.random.RandomState(seed).permutation(groups.max() + 1)
    fold_of_group = np.empty(len(order), int)
    for fold, members in enumerate(np.array_split(order, min(n_folds, len(order)))):
        fold_of_group[members] = fold
    return fold_of_group[groups]


def row_index(X: Any, n_rows: int) -> pd.Index:
    return X.index if isinstance(X, pd.DataFrame) else pd.RangeIndex(n_rows)


def read_target(y: Any, n_rows: int) -> tuple[Array, Array]:
    """Return the laboratory's values, and which of them are limits that the result lay below."""
    if y is None:
        raise ValueError("The model requires y to be passed, but the target y is None.")
    cells = np.asarray(y)
    if cells.ndim == 2 and cells.shape[1] > 1:
        raise ValueError(f"y holds {cells.shape[1]} targets. Fit a model for each.")
    if cells.ndim != 1:
        cells = column_or_1d(cells, warn=True)
    if len(cells) != n_rows:
        raise ValueError(
            f"X has {n_rows} rows and y has {len(cells)} values. Give one value for each "
            "spectrum, with the spectra in rows."
        )
    values, limits = as_results(y if isinstance(y, pd.Series) else cells)
    censored = ~np.isnan(limits)
    return np.where(censored, limits, values), censored


def warn_all(notes: list[str]) -> None:
    for note in notes:
        warnings.warn(note, stacklevel=5)


def _read_groups(groups: Any, n_rows: int) -> Array:
    if groups is None:
        return np.full(n_rows, None)
    if np.shape(groups) not in ((n_rows,), (n_rows, 1)):
        raise ValueError(
            f"groups must hold one label for each of the {n_rows} rows of X; got shape "
            f"{np.shape(groups)}."
        )
    labels = pd.Series(np.ravel(np.asarray(groups))).to_numpy(dtype=object, copy=True)
    if (missing := pd.isna(labels)).any():
        raise ValueError(
            f"groups is missing in row {missing.argmax()} (counting from 0). Give that row a "
            "group, or leave it out."
        )
    return labels
