"""Finding the laboratory values that the other samples contradict."""

import numpy as np

from skspec._checks import Array
from skspec.calibrate._process import ProcessFit, ProcessFitter
from skspec.calibrate._training import Estimate, Training

_STEPS = (0, 0, 12, 8)  # of tuning before each look: gross errors go before they can mislead it
_LIMIT = 6  # standard deviations
_MOST = 0.1  # of the rows
_FAR = 3  # times the range of the middle 80% of the values
_ROWS_PER_LEVEL, _MAX_LEVELS = 20, 5


def screen(data: Training, fitter: ProcessFitter) -> tuple[Array, ProcessFit]:
    """Return which rows to trust, and the process that is fitted to them.

    Each round judges every row anew, so one that only stood beside a wrong value comes back.
    """
    # Values far from all others start outside, or two of them could vouch for each other.
    low, high = np.quantile(data.y[data.trusted], [_MOST, 1 - _MOST])
    trusted = data.trusted & (np.abs(data.y - (low + high) / 2) <= _FAR * (high - low))
    for n_steps in _STEPS:
        fit = fitter.fit(trusted, n_steps)
        surprise = np.where(data.trusted, _surprise(data.y, fit.without_sample), 0)
        limit = max(_LIMIT, np.quantile(surprise, 1 - _MOST))
        before, trusted = trusted, data.trusted & (surprise <= limit)
    if (trusted != before).any():
        fit = fitter.fit(trusted, _STEPS[-1])
    return trusted, fit


def _surprise(y: Array, estimate: Estimate) -> Array:
    """Return each error in standard deviations of the errors at its level of the target.

    Errors often grow with the concentration, and a high sample must not be lost for that.
    """
    errors = np.abs(y - estimate.mean) / np.sqrt(estimate.variance)
    n_levels = int(np.clip(len(y) // _ROWS_PER_LEVEL, 1, _MAX_LEVELS))
    levels = np.array_split(np.argsort(estimate.mean, kind="stable"), n_levels)
    centres = [np.median(estimate.mean[rows]) for rows in levels]
    local = np.interp(estimate.mean, centres, [_spread(errors[rows]) for rows in levels])
    return errors / np.maximum(local, _spread(errors))


def _spread(errors: Array) -> float:
    return float(np.quantile(errors, 0.75, method="lower")) / 1.15 + 1e-12  # 1 if they are normal
