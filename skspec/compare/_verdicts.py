"""From out-of-fold errors to intervals and verdicts."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from skspec._checks import Array

BETTER, WORSE, UNCLEAR, FAILED = "better", "worse", "no clear difference", "failed"
EXACT = 1e-5  # An RMSE below this share of the RMSE of guessing the mean is only rounding.

_ALPHA = 0.05
_N_RESAMPLES = 10_000
_BLOCK_VALUES = 2**20
_NEGLIGIBLE = 1e-3  # A smaller relative change may be rounding, and gets no verdict.

# The bootstrap measures the chance in which rows are tested. Each row also trains the other folds'
# models. For models that differ only by chance, this about doubles the variance of the difference.
_TRAINING_WIDENING = np.sqrt(2)


@dataclass(frozen=True)
class Judgement:
    """For each model: the change in its error from the first model's, and what that shows."""

    change: Array
    low: Array
    high: Array
    beats_mean: Array
    verdicts: list[str]


def judge(errors: Array, errors_of_mean: Array, units: Array, seed: int) -> Judgement:
    """Compare each column of `errors` with the first, by a paired bootstrap over `units`.

    `errors_of_mean` are those of predicting the mean of the training rows. Changes are relative
    changes in the RMSE.
    """
    scale = np.abs(errors_of_mean).max() or 1.0
    squares = (np.column_stack([errors, errors_of_mean]) / scale) ** 2
    squares += EXACT**2 * (squares[:, -1].mean() or 1.0)
    # The log of the RMSE, but for a term that cancels.
    found = _judge(squares, units, seed, lambda totals: np.log(totals) / 2)
    with np.errstate(over="ignore"):
        change, low, high = np.expm1([found.change, found.low, found.high])
    return replace(found, change=change, low=low, high=high)


def judge_classes(wrong: Array, measured: Array, units: Array, seed: int) -> Judgement:
    """Do as `judge` does for flags of wrong classes. Changes are in one less balanced accuracy.

    A row keeps its weight in every resample, so a class of few rows cannot look certain.
    """
    _, codes, sizes = np.unique(measured, return_inverse=True, return_counts=True)
    guessing = np.full(len(wrong), 1 - 1 / len(sizes))
    losses = np.column_stack([wrong, guessing]) / (len(sizes) * sizes[codes, None])
    return _judge(losses, units, seed, lambda totals: totals)


def _judge(losses: Array, units: Array, seed: int, to_error: Callable[[Array], Array]) -> Judgement:
    """Judge the models' losses by their totals. The last column is that of knowing no spectra."""
    sums = np.column_stack([np.bincount(units, column) for column in losses.T])
    sums = sums[np.unique(units)]
    observed, resampled = to_error(sums.sum(axis=0)), to_error(_resample_totals(sums, seed))

    change = observed[:-1] - observed[0]
    # Rounded, so that equal counts of wrong classes tie.
    low, high = _intervals(change, (resampled[:, :-1] - resampled[:, :1]).round(12), len(sums))
    beats_mean = np.quantile(resampled[:, :-1] - resampled[:, -1:], 1 - _ALPHA, axis=0) < 0

    # Where the spectra say nothing about y, whatever blunts the model lowers its error. So a
    # difference counts only if the better of the two models predicts at all.
    matters = np.abs(change) > _NEGLIGIBLE
    better = matters & (high < 0) & beats_mean
    worse = matters & (low > 0) & beats_mean[0]
    verdicts = np.select([better, worse], [BETTER, WORSE], UNCLEAR).tolist()
    return Judgement(change, low, high, beats_mean, verdicts)


def _resample_totals(sums: Array, seed: int) -> Array:
    """Draw the rows of `sums` with replacement and add them up, many times over."""
    rng = np.random.default_rng(seed)
    n_units = len(sums)
    size = max(1, _BLOCK_VALUES // n_units)
    totals = []
    for start in range(0, _N_RESAMPLES, size):
        drawn = rng.integers(n_units, size=(min(size, _N_RESAMPLES - start), n_units))
        drawn += n_units * np.arange(len(drawn))[:, None]
        counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        totals.append(counts @ sums)
    return np.vstack(totals)


def _intervals(change: Array, resampled: Array, n_units: int) -> tuple[Array, Array]:
    """Return percentile intervals that hold for all columns at once, and widen them."""
    # Each column gives up the same tail: so small that 95% of the resamples lie inside them all.
    rank = (stats.rankdata(resampled, axis=0) - 0.5) / len(resampled)
    tail = min(_ALPHA / 2, np.quantile(np.minimum(rank, 1 - rank).min(axis=1), _ALPHA))
    low, high = np.quantile(resampled, [tail, 1 - tail], axis=0)
    # With few units the bootstrap is too narrow, as the normal distribution is beside Student's.
    few_units = stats.t.isf(tail, n_units - 1) / stats.norm.isf(tail) / np.sqrt(1 - 1 / n_units)
    widening = _TRAINING_WIDENING * few_units
    return (
        change + widening * np.minimum(low - change, 0),
        change + widening * np.maximum(high - change, 0),
    )
