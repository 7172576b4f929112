"""Finding the laboratory values that the other samples contradict."""

import numpy as np

from skspec._checks import Array
from skspec.calibrate._process import ProcessFit, ProcessFitter
from skspec.calibrate._training import Estimate, Training

# Steps of tuning, then the limit in standard deviations. Errors hide each other, so the first look
# is stern. The second takes back all but the gross ones, so that high samples support each other.
_ROUNDS = ((0, 3), (0, 12), (12, 6), (4, 6))
_LAST_STEPS = 8
_MOST = 0.1  # of the rows
_FAR = 3  # times the range of the middle 80% of the values
_ROWS_PER_LEVEL, _MAX_LEVELS = 20, 5


def screen(data: Training, fitter: ProcessFitter) -> tuple[Array, ProcessFit]:
    """Return which rows to trust, and the process that is fitted to them.

    Each round judges every row anew, so one that only stood beside a wrong value comes back.
    """
    low, high = np.quantile(data.y[data.trusted], [_MOST, 1 - _MOST])
    is_far = data.trusted & (np.abs(data.y - (low + high) / 2) > _FAR * (high - low))
    is_event = _find_events(data, fitter, is_far) if is_far.any() else is_far
    # Other far values start outside, or they could hide each other.
    trusted = data.trusted & ~is_far | is_event
    for n_steps, limit in _ROUNDS:
        fit = fitter.fit(trusted, n_steps)
        surprise = np.where(data.trusted & ~is_event, _surprise(data.y, fit.without_sample), 0)
        trusted = data.trusted & (surprise <= max(limit, np.quantile(surprise, 1 - _MOST)))
    return trusted, fitter.fit(trusted, _LAST_STEPS)


def _find_events(data: Training, fitter: ProcessFitter, is_far: Array) -> Array:
    """Flag the far values whose scans are far too, and which their peers predict within twofold.

    Rare events, such as spills among blanks, may be all that there is to learn from.
    """
    ordinary = data.trusted & ~is_far
    variance = fitter.fit(ordinary, 0).without_sample.variance
    is_unusual = variance > _FAR * np.quantile(variance[ordinary], 1 - _MOST)
    expected = fitter.fit(data.trusted, 0).without_sample.mean - np.median(data.y)
    found = data.y - np.median(data.y)
    events = is_far & is_unusual & (np.abs(expected - 1.25 * found) < 0.75 * np.abs(found))
    return events & (events.sum() > is_far.sum() / 2)  # among wrong values, a few agree by chance


def _surprise(y: Array, estimate: Estimate) -> Array:
    """Return each error in standard deviations of the errors at its level of the target.

    Errors often grow with the concentration, and a high sample must not be lost for that.
    """
    # A scan that points beyond all values is predicted vaguely. That excuses it only if its own
    # value goes at least half as far.
    expected, found = estimate.mean - np.median(y), y - np.median(y)
    is_beyond = (estimate.mean < y.min()) | (estimate.mean > y.max())
    usual = np.minimum(estimate.variance, np.quantile(estimate.variance, 0.9))
    variance = np.where(is_beyond & (found * expected < expected**2 / 2), usual, estimate.variance)
    errors = np.abs(y - estimate.mean) / np.sqrt(variance)
    n_levels = int(np.clip(len(y) // _ROWS_PER_LEVEL, 1, _MAX_LEVELS))
    levels = np.array_split(np.argsort(estimate.mean, kind="stable"), n_levels)
    centres = [np.median(estimate.mean[rows]) for rows in levels]
    local = np.interp(estimate.mean, centres, [_spread(errors[rows]) for rows in levels])
    return errors / np.maximum(local, _spread(errors))


def _spread(errors: Array) -> float:
    return float(np.quantile(errors, 0.75, method="lower")) / 1.15 + 1e-12  # 1 if they are normal
