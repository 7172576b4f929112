"""One prediction, and the expected size of its error, from the estimates of the members."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from skspec._checks import Array
from skspec.calibrate._statistics import count_independent, typical_error
from skspec.calibrate._stored import Stored
from skspec.calibrate.members import MEMBERS, Estimate, Problem

_WEIGHT_EXPONENT = 3  # A member with 26% more error than another gets half the share.


@dataclass(frozen=True)
class Ensemble(Stored, kind="ensemble", version=2):
    shares: dict[str, float]
    usual_variances: dict[str, float]
    lowest: float

    @classmethod
    def fit(cls, estimates: Mapping[str, Estimate], problem: Problem) -> Self:
        rows = problem.trusted
        names = [n for n in estimates if MEMBERS[n].share]
        residuals = np.array(
            [np.maximum(estimates[n].mean, problem.lowest) - problem.y for n in names]
        )[:, rows]
        n = count_independent(residuals.mean(axis=0), problem.groups[rows])
        errors = typical_error(np.abs(residuals).T) * [
            1 + MEMBERS[name].optimism / n for name in names
        ]
        shares = {
            name: float(MEMBERS[name].share * (errors.min() / e) ** _WEIGHT_EXPONENT)
            for name, e in zip(names, errors, strict=True)
        }
        usual = {
            name: float(np.quantile(estimates[name].variance[rows], 0.9)) + 1e-18 for name in names
        }
        return cls(shares, usual, problem.lowest)

    def combine(self, estimates: Mapping[str, Estimate], distance: Array) -> tuple[Array, Array]:
        means = np.maximum([estimates[n].mean for n in self.shares], self.lowest)
        variances = np.array([estimates[n].variance for n in self.shares])
        usual = np.array(list(self.usual_variances.values()))[:, None]
        shares = np.array(list(self.shares.values()))[:, None] / np.maximum(variances / usual, 1)
        mean = np.average(means, axis=0, weights=shares)
        squares = variances.mean(axis=0) + 2 * np.average(
            (means - mean) ** 2, axis=0, weights=shares
        )
        return mean, np.sqrt(squares + usual.mean() * np.maximum(distance - 1, 0))
