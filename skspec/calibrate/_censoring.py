"""Results below the laboratory's limit, as censored values.

Each is replaced by what it is expected to be, given the model's out-of-fold prediction and the
fact that it lies below the limit. The model is then fitted again, and the two steps alternate:
the iterative least squares of Schmee and Hahn (1979).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import stats
from scipy.special import log_ndtr

from skspec._checks import Array
from skspec.calibrate._pls import cross_validate
from skspec.calibrate._statistics import quantile
from skspec.calibrate._training import N_FOLDS, TrainingSet, deal_folds

_N_ROUNDS, _MAX_COMPONENTS, _FEWEST_TO_START = 8, 20, 8
_FEWEST_MEASURED = 20
_QUANTILES = (np.arange(9) + 0.5) / 9  # Their mean stands for the expected value.
_GOLDEN_RATIO = (1 + 5**0.5) / 2  # Its multiples spread evenly between 0 and 1.


@dataclass(frozen=True)
class Target:
    """The values to fit. A censored one lies between its `floor` and its entry in `values`."""

    values: Array
    censored: Array
    floors: Array

    @classmethod
    def of(cls, training: TrainingSet) -> Self:
        # Zero is the floor, unless the limit is negative or the laboratory reports values below 0.
        has_floor = (training.measured > 0) & (quantile(training.measured, 0.1) >= 0)
        floors = np.where(has_floor, training.offsets, -np.inf)
        return cls(training.measured + training.offsets, training.censored, floors)

    def first_guess(self) -> Array:
        """Return the values, with half the limit for censored ones."""
        is_bounded = self.censored & np.isfinite(self.floors)
        return np.where(is_bounded, (self.floors + self.values) / 2, self.values)

    def impute_by_pls(self, spectra: Array, groups: Array) -> Array:
        """Return the values, with those that PLS expects for the censored ones."""
        y, everything = self.first_guess(), np.ones(len(spectra), bool)
        if not self.censored.any():
            return y
        # Half the limit is often far off, and the rounds would undo that only slowly.
        used = ~self.censored if (~self.censored).sum() >= _FEWEST_TO_START else everything
        folds = deal_folds(groups, N_FOLDS, 0)
        for _ in range(_N_ROUNDS):
            paths = cross_validate(spectra, y, folds, used, _MAX_COMPONENTS)[2]
            best = ((paths - y[:, None])[used] ** 2).sum(axis=0).argmin()
            y, used = self.expect(paths[:, best], everything), everything
        return y

    def notes(self) -> list[str]:
        n_measured = int((~self.censored).sum())
        if n_measured >= min(_FEWEST_MEASURED, self.censored.sum()):
            return []
        return [
            f"Only {n_measured} of the {len(self.values)} results are above the laboratory's "
            "limit. Predictions below that limit rest on these few, and their intervals may be "
            "too narrow. Add samples above the limit."
        ]

    def untested_below(self) -> float:
        """Return the level under which nearly all results are censored, so no error can be seen."""
        if not self.censored.any():
            return -np.inf
        limit, measured = self.values[self.censored], self.values[~self.censored]
        return float(min(np.median(limit), quantile(measured, 0.1)))

    def expect(self, predicted: Array, used: Array) -> Array:
        """Return the values, with its expected value for each censored one."""
        return self._fill(predicted, used, _QUANTILES[:, None])

    def draw(self, predicted: Array, used: Array) -> Array:
        """Return the values, with a plausible one for each censored one.

        Expected values lie too near the predictions to size intervals by.
        """
        return self._fill(
            predicted, used, (np.arange(1, self.censored.sum() + 1) * _GOLDEN_RATIO % 1)[None]
        )

    def _fill(self, predicted: Array, used: Array, quantiles: Array) -> Array:
        if not self.censored.any():
            return self.values
        mean, std = predicted[self.censored], self._error_std(predicted, used)
        low, high = ((ends[self.censored] - mean) / std for ends in (self.floors, self.values))
        values = self.values.copy()
        values[self.censored] = mean + std * stats.truncnorm.ppf(quantiles, low, high).mean(axis=0)
        return values

    def _error_std(self, predicted: Array, used: Array) -> float:
        """Return the errors' standard deviation near the limit, by Tobin's (1958) likelihood."""
        rows = np.flatnonzero(used)
        n_near = (self.censored[rows].sum() + 5) * 3 // 2
        rows = rows[np.argsort(predicted[rows], kind="stable")[:n_near]]
        gaps, censored = self.values[rows] - predicted[rows], self.censored[rows]
        stds = (np.abs(gaps).max() or 1) * np.geomspace(0.001, 1, 100)[:, None]
        likelihoods = np.where(
            censored, log_ndtr(gaps / stds), -((gaps / stds) ** 2) / 2 - np.log(stds)
        )
        return float(stds[likelihoods.sum(axis=1).argmax(), 0])


def censored_residuals(predicted: Array, measured: Array, censored: Array) -> Array:
    """Return predicted minus measured. Any prediction below a censored result's limit gives 0."""
    return np.maximum(predicted - measured, np.where(censored, 0, -np.inf))
