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
from skspec.calibrate._statistics import quantile
from skspec.calibrate._training import TrainingSet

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
        stds = (np.abs(gaps).max() or 1) * np.geomspace(0.01, 1, 50)[:, None]
        likelihoods = np.where(
            censored, log_ndtr(gaps / stds), -((gaps / stds) ** 2) / 2 - np.log(stds)
        )
        return float(stds[likelihoods.sum(axis=1).argmax(), 0])
