"""Prediction intervals from out-of-fold errors: normalised conformal prediction.

Each error is divided by the size that the model expected it to have (Papadopoulos and others,
2008). A quantile of these scores, times the expected size for a new scan, is half its interval.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri, stdtrit

from skspec._checks import Array
from skspec.calibrate._statistics import count_independent, quantile, rms
from skspec.calibrate._stored import Stored

USUAL_LEVEL = 0.9
_OPTIMISM = 7  # The same rows tuned the model, so with n independent rows we widen by 7 / n.
_TAIL_DEGREES = 4  # Beyond the largest error that was seen, errors follow Student's t.
_SLOPES = np.linspace(0, 3, 13)
_RANKS = np.linspace(0, 1, 11)
_N_RECENT = 40
# Below the laboratory's limit a model extrapolates. This share of the distance to the limit is
# taken as the standard deviation of its bias there.
_EXTRAPOLATION = 0.25


@dataclass(frozen=True)
class Intervals(Stored, kind="intervals", version=1):
    """`scores` are the training rows' sorted errors, each over its expected size.

    Errors often grow with the concentration, so the size is multiplied by `factors`, which belong
    to the predictions in `levels`. `recent` are the scores of samples from updates, oldest first.
    They set `recent_widening`. Under `untested_below`, intervals grow by `extrapolation`.
    """

    scores: Array
    widening: float
    tail_degrees: float
    levels: Array
    factors: Array
    untested_below: float
    extrapolation: float
    recent: Array
    recent_widening: float

    @classmethod
    def fit(
        cls,
        predicted: Array,
        sizes: Array,
        y: Array,
        groups: Array,
        used: Array,
        untested_below: float,
    ) -> Self:
        """Every row counts, also those that were not `used` to train: new samples have such too."""
        errors = np.abs(predicted - y)
        levels = np.interp(_RANKS, np.linspace(0, 1, len(y)), np.sort(predicted))
        factors = np.exp(_SLOPES[:, None] * (_RANKS - 0.5))
        expected = sizes * np.exp(_SLOPES[:, None] * (np.interp(predicted, levels, _RANKS) - 0.5))
        # Take the slope whose widths have the least pinball loss (Koenker and Bassett, 1978).
        misses = errors - expected * quantile(errors / expected, USUAL_LEVEL, axis=1)[:, None]
        best = np.maximum(USUAL_LEVEL * misses, (USUAL_LEVEL - 1) * misses).sum(axis=1).argmin()
        widening = 1 + _OPTIMISM / count_independent((predicted - y)[used], groups[used])
        intervals = cls(
            scores=np.empty(0),
            widening=widening,
            tail_degrees=_TAIL_DEGREES,
            levels=levels,
            factors=factors[best],
            untested_below=untested_below,
            extrapolation=_EXTRAPOLATION,
            recent=np.empty(0),
            recent_widening=1.0,
        )
        return replace(intervals, scores=np.sort(intervals.score(predicted, sizes, y)))

    def score(self, predicted: Array, sizes: Array, y: Array) -> Array:
        return np.abs(predicted - y) / (sizes * np.interp(predicted, self.levels, self.factors))

    def half_width(self, predicted: Array, sizes: Array, level: float) -> Array:
        factors = np.interp(predicted, self.levels, self.factors)
        half = self.conformal_quantile(level) * self.recent_widening * sizes * factors
        bias = self.extrapolation * np.maximum(self.untested_below - predicted, 0)
        return np.hypot(half, ndtri((1 + level) / 2) * bias)

    def conformal_quantile(self, level: float) -> float:
        """Return how many expected sizes hold this share of the errors."""
        highest = len(self.scores) / (len(self.scores) + 1)
        wanted, seen = stdtrit(
            self.tail_degrees, (1 + np.array([max(level, highest), highest])) / 2
        )
        return float(self.widening * wanted / seen * quantile(self.scores, min(level / highest, 1)))

    def with_recent(self, scores: Array) -> Self:
        """Return intervals that also hold for the newest samples, whose scores these are."""
        if not len(recent := scores[-_N_RECENT:]):
            return self
        needed = rms(recent) * stdtrit(len(recent), (1 + USUAL_LEVEL) / 2)
        widening = max(1.0, needed / max(self.conformal_quantile(USUAL_LEVEL), 1e-300))
        return replace(self, recent=recent, recent_widening=float(widening))
