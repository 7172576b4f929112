"""One prediction, and the expected size of its error, from the estimates of the members."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from skspec._checks import Array
from skspec.calibrate._statistics import count_independent, rms, typical_error
from skspec.calibrate._stored import Stored
from skspec.calibrate.members import MEMBERS, REFERENCE, Estimate, Problem

_WEIGHT_EXPONENT = 3  # A member with 26% more error than another gets half the share.
_USUAL_SHARE = 0.9  # A member's usual variance is the one that this share of the rows stay below.
_MAX_DEPARTURE = 2  # times the largest out-of-fold error of the reference
# The members' variances are uncertain themselves, so the size follows less than their square root.
_SIZE_EXPONENT = 1 / 3


@dataclass(frozen=True)
class Ensemble(Stored, kind="ensemble", version=2):
    """A weighted mean of the members that have `shares`, within two bounds.

    The first bound stops one member from running away: the result lies within `margin` of the
    range that is left when the highest and the lowest member are set aside. The second keeps the
    result within `max_departure` of the `reference`, which is plain PLS. Where PLS is nearly exact,
    as for standards in clear solutions, the ensemble then cannot be much worse.
    """

    shares: dict[str, float]
    usual_variances: dict[str, float]
    reference: str
    margin: float
    max_departure: float
    lowest: float
    size_exponent: float

    @classmethod
    def fit(cls, estimates: Mapping[str, Estimate], problem: Problem) -> Self:
        trusted, names = problem.trusted, [name for name in estimates if name != REFERENCE]
        residuals = {
            name: (np.maximum(estimate.mean, problem.lowest) - problem.y)[trusted]
            for name, estimate in estimates.items()
        }
        together = np.mean([residuals[name] for name in names], axis=0)
        n_independent = count_independent(together, problem.groups[trusted])
        errors = {
            name: typical_error(np.abs(residuals[name]))
            * (1 + MEMBERS[name].optimism / n_independent)
            for name in names
        }
        least = min(errors.values())
        return cls(
            shares={name: float((least / errors[name]) ** _WEIGHT_EXPONENT) for name in names},
            usual_variances={
                name: float(np.quantile(estimates[name].variance[trusted], _USUAL_SHARE)) + 1e-18
                for name in names
            },
            reference=REFERENCE,
            margin=rms(residuals[REFERENCE]),
            max_departure=_MAX_DEPARTURE * float(np.abs(residuals[REFERENCE]).max()),
            lowest=problem.lowest,
            size_exponent=_SIZE_EXPONENT,
        )

    def combine(self, estimates: Mapping[str, Estimate], distance: Array) -> tuple[Array, Array]:
        """Return the predictions, and the expected size of their errors."""
        means = np.maximum([estimates[name].mean for name in self.shares], self.lowest)
        variances = np.array([estimates[name].variance for name in self.shares])
        shares, usual = np.array([[self.shares[n], self.usual_variances[n]] for n in self.shares]).T
        # A member that is unusually unsure of a row is extrapolating, and gives way.
        weights = shares[:, None] / np.maximum(variances / usual[:, None], 1)
        mean = np.average(means, axis=0, weights=weights)

        reference = np.maximum(estimates[self.reference].mean, self.lowest)
        ordered = np.sort([*means, reference], axis=0)
        mean = np.clip(mean, ordered[1] - self.margin, ordered[-2] + self.margin)
        departure = self.max_departure * np.maximum(distance, 1)  # PLS fails on faulty spectra.
        mean = np.clip(mean, reference - departure, reference + departure)

        variance = (
            variances.mean(axis=0)
            + np.average((means - mean) ** 2, axis=0, weights=weights)
            + usual.mean() * np.maximum(distance - 1, 0)
        )
        return mean, (variance + 1e-18) ** self.size_exponent
