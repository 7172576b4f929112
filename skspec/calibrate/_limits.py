"""The range in which a calibration holds, and its detection limit."""

import numpy as np

from skspec._checks import Array
from skspec.calibrate._statistics import quantile

# With 5% false positives and 5% false negatives, the detection limit is 3.3 standard deviations
# of a blank's result (IUPAC: Currie, 1995).
_CURRIE_FACTOR = 3.3
# That deviation is read off the 90% quantile of the errors, so one wrong value cannot set it.
_Z_90 = 1.645
_LOW_SHARE, _FEWEST_LOW = 0.2, 30  # The lowest samples stand in for blanks.
# A value sets the range only within this multiple of the farthest prediction from the median.
_MAX_BEYOND_PREDICTIONS = 3
_RANGE_MARGIN = 0.2  # A prediction may pass an end of the range by this share of its width.


def find_limits(y: Array, predicted: Array, measured: Array) -> tuple[tuple[float, float], float]:
    """Return the range of the training values, and the detection limit.

    `predicted` are out-of-fold predictions of `y`. A target that goes clearly negative is no
    concentration, and its detection limit is NaN.
    """
    order = np.argsort(y, kind="stable")
    order = order[~np.isnan(predicted[order])]
    n_low = max(int(_LOW_SHARE * len(order)), min(_FEWEST_LOW, (len(order) + 1) // 2))
    errors = np.abs(predicted - y)[order[:n_low]]
    limit = _CURRIE_FACTOR * float(quantile(errors, 0.9)) / _Z_90
    # A value that no prediction comes near, such as a typing error, widens no range.
    middle, reached = np.median(y), predicted[order]
    low, high = middle + _MAX_BEYOND_PREDICTIONS * (
        np.array([reached.min(), reached.max()]) - middle
    )
    ends = np.r_[y, measured]
    ends = np.r_[middle, ends[(ends >= low - limit) & (ends <= high + limit)]]
    return (float(ends.min()), float(ends.max())), limit if measured.min() >= -limit else np.nan


def describe_range(predicted: Array, target_range: tuple[float, float]) -> Array:
    """Return a reason for each prediction far outside the calibrated range, and else no text."""
    low, high = target_range
    margin = _RANGE_MARGIN * (high - low) + 1e-6 * max(abs(low), abs(high))
    reasons = np.full(len(predicted), "", dtype=object)
    for side, rows in (("below", predicted < low - margin), ("above", predicted > high + margin)):
        reasons[rows] = (
            f"the prediction is far {side} the calibrated range, {low:.4g} to {high:.4g}"
        )
    return reasons
