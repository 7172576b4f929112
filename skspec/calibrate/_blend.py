"""One prediction and one interval from the estimates of the committee and the two processes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import stats

from skspec._checks import Array
from skspec.calibrate._training import Training, typical_error

_PRIOR_SHARES = np.array([0.4, 0.3, 0.3])  # the committee comes first
_MEDIAN_SHARE = 0.3
_SHARPNESS = 3  # a member with 26% more error than another has half the share
# Out-of-fold errors look too good, because the same rows set the weights. With n independent rows,
# a process's error is raised by 25 / n and the intervals by 5 / n.
_PROCESS_OPTIMISM, _INTERVAL_OPTIMISM = 25, 5
_TAIL = stats.t(4)  # of the errors, beyond the largest that was seen


@dataclass(frozen=True)
class Blend:
    """`scores` are the training rows' sorted out-of-fold errors, each over its expected size.

    Members come as an array of shape (3, 2, n_rows): the mean and the variance of each.
    """

    shares: Array
    usual_variances: Array
    lowest: float
    scores: Array
    widening: float

    @classmethod
    def fit(cls, members: Array, data: Training) -> Self:
        members, y = members[:, :, data.trusted], data.y[data.trusted]
        residuals = np.maximum(members[:, 0], data.lowest) - y
        n_independent = _count_independent(residuals.mean(axis=0), data.groups[data.trusted])
        errors = typical_error(np.abs(residuals).T)
        errors[1:] *= 1 + _PROCESS_OPTIMISM / n_independent
        blend = cls(
            shares=_PRIOR_SHARES * (errors.min() / errors) ** _SHARPNESS,
            usual_variances=np.quantile(members[1:, 1], 0.9, axis=1),
            lowest=data.lowest,
            scores=np.empty(0),
            widening=1 + _INTERVAL_OPTIMISM / n_independent,
        )
        mean, size = blend.combine(members, np.zeros(len(y)))
        return replace(blend, scores=np.sort(np.abs(mean - y) / size))

    def combine(self, members: Array, distance: Array) -> tuple[Array, Array]:
        """Return the predictions, and the expected size of their errors."""
        means, variances = np.maximum(members[:, 0], self.lowest), members[:, 1]
        # A process that is unusually unsure of a row is extrapolating, and gives way.
        shares = np.repeat(self.shares[:, None], means.shape[1], axis=1)
        shares[1:] /= np.maximum(variances[1:] / self.usual_variances[:, None], 1)
        mean = np.average(means, axis=0, weights=shares)
        # The shares are uncertain, so two members outvote the third in part. Not for a foreign
        # spectrum, on which both processes go astray together.
        mean += _MEDIAN_SHARE / np.maximum(distance, 1) * (np.median(means, axis=0) - mean)
        squares = (
            variances[0]
            + _PRIOR_SHARES[1:].sum() * np.average(variances[1:], axis=0, weights=shares[1:])
            + 2 * np.average((means - mean) ** 2, axis=0, weights=shares)
            + self.usual_variances.mean() * np.maximum(distance - 1, 0)
        )
        return mean, np.sqrt(squares)

    def reach(self, level: float) -> float:
        """Return how many expected sizes hold this share of the errors: a conformal quantile."""
        highest = len(self.scores) / (len(self.scores) + 1)
        beyond = _TAIL.ppf((1 + max(level, highest)) / 2) / _TAIL.ppf((1 + highest) / 2)
        return float(self.widening * beyond * np.quantile(self.scores, min(level / highest, 1)))


def _count_independent(residuals: Array, groups: Array) -> float:
    """Return the number of rows over the design effect: rows that err together count as one."""
    together, apart = (np.bincount(groups, residuals) ** 2).sum(), (residuals**2).sum()
    return len(residuals) * float(apart / together if together > apart else 1)
