"""Fitting a regressor again on its old rows and new ones, whose conditions may differ."""

from dataclasses import replace

import numpy as np
from scipy import stats

from skspec._checks import Array
from skspec._sharing import sharing
from skspec.calibrate._censoring import Target
from skspec.calibrate._describe import promised_error
from skspec.calibrate._regressor import HeldOut, Regressor
from skspec.calibrate._statistics import find_stray_errors, rms
from skspec.calibrate._training import TrainingSet

_FEWEST_FOR_BIAS, _FEWEST_FOR_SLOPE = 3, 5
_MIN_T = 2  # A bias or a change of slope must be this many standard errors.
_MIN_CORRELATION = 0.9  # With less, the slope is too uncertain to apply to the whole range.
_JUNK = 10  # A new scan is junk if its distance is this many times that of the other new scans.
# The corrected fit is kept only if it cuts the error on the new rows to this share.
_MAX_ERROR_RATIO = 0.7
# The old model's errors size the intervals, up to this multiple of the new model's.
_MAX_OLD_ERROR = 2
_ONE_STD = 0.68  # Half an interval of this level is one standard deviation.


def refit(regressor: Regressor, old: Regressor, known: TrainingSet, new: TrainingSet) -> Array:
    """Fit `regressor` to the `known` and the `new` rows. Return which new rows it uses.

    A plain refit learns any change that shows in the spectra. It fails where the change makes a
    scan look like another real sample, as a new path length does. So a second fit is tried, with
    the old values corrected for slope and bias. It is kept if it predicts the new rows much better.
    """
    before = old._estimate(new.spectra)
    predicted = before["prediction"]
    y = np.where(new.censored, np.clip(predicted, 0, new.measured), new.measured)
    stds = old._intervals.half_width(predicted, before["size"], _ONE_STD)
    distances = before["distance"]
    is_stray = _find_strays(predicted, y, stds) | (distances > _JUNK * max(np.median(distances), 1))
    number = np.full(len(y), known.updates.max(initial=0) + 1, np.int32)
    is_new = np.arange(len(known.measured) + len(y)) >= len(known.measured)

    def error(held_out: HeldOut) -> float:
        return rms((held_out.predicted[is_new] - y)[~is_stray])

    with sharing():
        for is_last in (False, True):
            confirmed = ~is_stray & (len(y) >= _FEWEST_FOR_BIAS)
            training = known.join(
                replace(new, updates=number, confirmed=confirmed, doubted=is_stray)
            )
            held_out, optimism = regressor._fit(training), 1.0
            # A wrong value can hide among the large errors that the old model makes.
            estimates = held_out.predicted[is_new], held_out.sizes[is_new]
            found = _find_strays(
                estimates[0], y, regressor._intervals.half_width(*estimates, _ONE_STD)
            )
            if is_last or not (found & ~is_stray).any():
                break
            is_stray = is_stray | found
        slope, bias, n_fitted = _fit_line(
            predicted[~is_stray], y[~is_stray], promised_error(old)[0]
        )
        if n_fitted:
            plain, n = dict(vars(regressor)), (~is_stray).sum()
            values = training.measured + training.offsets
            offsets = np.where(is_new, 0, slope * values + bias - training.measured)
            moved = replace(training, offsets=offsets)
            corrected = regressor._fit(moved)
            # The line saw the new rows, so their errors are too small: Akaike's correction.
            akaike = np.sqrt((n + n_fitted) / (n - n_fitted))
            if akaike * error(corrected) < _MAX_ERROR_RATIO * error(held_out):
                training, held_out, optimism = moved, corrected, akaike
            else:
                regressor.__dict__ = plain

    drawn = Target.of(training).draw(held_out.predicted, held_out.used)
    rows = is_new & ~training.doubted & held_out.used
    scores = optimism * regressor._intervals.score(held_out.predicted, held_out.sizes, drawn)[rows]
    if new.has_times and rows.any():
        # The old model's errors are true errors on later samples. After a sudden change they are
        # far larger than any that the new model will make, so they are capped.
        ahead = old._intervals.score(predicted, before["size"], drawn[is_new])[rows[is_new]]
        scores = ahead * min(1, _MAX_OLD_ERROR * rms(scores) / max(rms(ahead), 1e-300))
        scores = scores[np.argsort(training.times[rows], kind="stable")]
    regressor._intervals = regressor._intervals.with_recent(np.r_[old._intervals.recent, scores])
    return held_out.used[is_new]


def _find_strays(predicted: Array, y: Array, stds: Array) -> Array:
    """Flag the new rows whose error is far from those of the other new rows."""
    errors = y - predicted
    is_stray = find_stray_errors(errors / stds, 1) & find_stray_errors(errors, np.median(stds))
    others = ~is_stray
    if is_stray.any() and np.ptp(predicted[others]) > 0:
        # After a change of slope, the highest sample has by far the largest error. It is no stray
        # if a line through the others explains most of that error.
        line = stats.linregress(predicted[others], y[others])
        lines = (
            line.slope * predicted + line.intercept,
            _gain(predicted[others], y[others]) * predicted,
        )
        is_stray &= np.abs(y - np.array(lines)).min(axis=0) > np.abs(errors - np.median(errors)) / 2
    return is_stray


def _gain(predicted: Array, y: Array) -> float:
    """Return the slope of the least-squares line through the origin."""
    return float(predicted @ y / (predicted @ predicted or 1))


def _fit_line(predicted: Array, y: Array, usual_error: float) -> tuple[float, float, int]:
    """Return the slope and bias that the new values call for, and how many of the two they set.

    Predictions that differ by little more than the old model's `usual_error` can set no slope.
    """
    if len(y) >= _FEWEST_FOR_SLOPE and predicted.std() > _MIN_T * usual_error:
        line = stats.linregress(predicted, y)
        if abs(line.slope - 1) > _MIN_T * line.stderr and line.rvalue > _MIN_CORRELATION:
            return line.slope, line.intercept, 2
    errors = y - predicted
    if len(y) >= _FEWEST_FOR_BIAS and abs(errors.mean()) > _MIN_T * stats.sem(errors):
        gain = _gain(predicted, y)
        is_gain = gain > 0 and rms(predicted) > 2 * _MIN_T * usual_error
        is_gain &= rms(y - gain * predicted) < errors.std()
        return (gain, 0.0, 1) if is_gain else (1.0, errors.mean(), 1)
    return 1.0, 0.0, 0
