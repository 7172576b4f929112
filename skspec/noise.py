"""The noise level along a spectrum."""

import math

import numpy as np
from numpy.typing import ArrayLike

from skspec._checks import Array, as_floats
from skspec._windows import (
    exceeds_median,
    filtered,
    median_at,
    running_mean,
    running_median,
    widened,
)

__all__ = ["estimate_noise"]

_ORDER = 6  # differences of this order hardly see a peak that is four or more points wide
_CHECK_ORDER = 20  # sees even less of them, but spreads a spike wider
_OVERLAP = 3.17  # differences share points, so this many count as one independent value
MAD = 0.6745  # median of |z| for unit Gaussian noise
_OUTLIER = 4.0  # standard deviations
_CROWD = 3.0  # times the level around it
_FLAT_RUN = 5  # differences in a row that vanish where the detector does not respond
_MIN_LIVE_RUN = 17  # a shorter stretch between flat ones is a step or a spike, not noise
_FINEST_WINDOW = 17
_CHANCE = 2.5  # variances; a smaller departure from the smoother level is ignored
_BLOCK_POINTS = 2**14  # so many values stay in the processor's cache


def estimate_noise(X: ArrayLike) -> Array:
    """Estimate the standard deviation of the noise at each point of a spectrum.

    The estimate is the local root mean square of sixth differences, which cancel smooth bands.
    Sharp peaks are left out, and saturated stretches get the level of their surroundings. Rounding
    of the readings counts as noise. The level varies along the spectrum only where the data clearly
    show that it does. If a spectrum is crowded with unresolved lines, the estimate is the level of
    its quietest stretches.

    It measures point-to-point noise. Noise that the instrument has smoothed or interpolated over
    several points comes out too low, which makes the denoisers remove less.

    Parameters
    ----------
    X : array-like of shape (n_points,) or (n_samples, n_points)
        One spectrum, or one per row. Each row is estimated on its own.

    Returns
    -------
    ndarray of the shape of `X`
        In the units of `X`. Zero for a row without noise or with fewer than 8 points.

    Examples
    --------
    >>> from skspec import estimate_noise
    >>> from skspec.datasets import make_test_signal
    >>> noise_std = estimate_noise(make_test_signal("bumps", noise_std=0.1))
    >>> round(float(noise_std.mean()), 2)
    0.1
    """
    return noise_profile(as_floats(X, "X", allow_rows=True))


def noise_profile(X: Array) -> Array:
    """`estimate_noise` for a validated row or rows. Each is positive everywhere, or all zero.

    Rows given together take a fifth of the time each, and get the same values.
    """
    rows = np.ascontiguousarray(np.atleast_2d(X))
    profiles = np.zeros(rows.shape)
    if rows.shape[1] >= _ORDER + 2:
        varying = np.flatnonzero(np.ptp(rows, axis=1))
        size = max(1, _BLOCK_POINTS // rows.shape[1])
        for start in range(0, len(varying), size):
            block = varying[start : start + size]
            profiles[block] = _block_profiles(rows[block])
    return profiles.reshape(X.shape)


def differences(rows: Array, order: int, lag: int = 1) -> Array:
    """Return differences along the rows, scaled so that white noise keeps its level."""
    taps = np.array([(-1) ** k * math.comb(order, k) for k in range(order + 1)], float)
    return filtered(rows, taps, lag)[:, : -order * lag] / math.sqrt(math.comb(2 * order, order))


def _block_profiles(x: Array) -> Array:
    low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
    span = high - low
    resolution = 8 * np.finfo(np.float64).eps * np.maximum(high, -low) / span
    x = (x - x.mean(axis=1, keepdims=True)) / span
    rough = np.maximum(np.abs(differences(x, _ORDER)), resolution)
    live = _live(x, rough <= resolution)
    alike: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(live.any(axis=1)).tolist():
        alike.setdefault(live[row].tobytes(), []).append(row)
    profiles = np.zeros(x.shape)
    for rows in alike.values():
        places = np.flatnonzero(live[rows[0]])
        profiles[rows] = _live_profiles(
            x[rows], rough[rows].take(places, axis=1), places, resolution[rows]
        )
    return span * np.maximum(profiles, _rounding_noise(x, resolution))


def _live_profiles(x: Array, rough: Array, places: Array, resolution: Array) -> Array:
    """Estimate the noise of rows from their differences `rough`, which start at `places`."""
    squares, kept, centres = rough**2, _without_peaks(rough), places + _ORDER // 2
    lengths = kept.sum(axis=1)
    filled = np.arange(len(places)) < lengths[:, None]
    packed = np.zeros(filled.shape)  # each row's kept squares, moved up to close the gaps
    packed[filled] = squares[kept]
    variance = _fill_between(_smooth_variance(packed, lengths)[filled], kept, centres, x.shape[1])
    variance *= _white_share(x, rough, kept, places, resolution) ** 2
    profiles = np.sqrt(variance)
    for row in np.flatnonzero(_is_erratic(squares / variance.take(centres, axis=1))):
        profiles[row] = _down_to_quiet_level(squares[row], profiles[row])
    return profiles


def _white_share(x: Array, rough: Array, kept: Array, places: Array, resolution: Array) -> Array:
    """Return the factor that takes out dense lines: unlike noise, they fade at a higher order."""
    if x.shape[1] < _CHECK_ORDER + _FINEST_WINDOW:
        return np.ones((len(x), 1))
    higher = np.abs(differences(x, _CHECK_ORDER))
    places = places - (_CHECK_ORDER - _ORDER) // 2
    kept = kept & (places >= 0) & (places < higher.shape[1])
    count = kept.sum(axis=1, keepdims=True)
    enough = count >= _FINEST_WINDOW
    kept |= ~enough
    higher = higher.take(places, axis=1, mode="clip")
    ratio = np.maximum(_median(higher, kept), resolution) / _median(rough, kept)
    chance = 4 / np.sqrt(np.maximum(count, 1))  # white noise seldom falls further than this
    return np.where(enough & (np.log(ratio) < -chance), ratio, 1.0)


def _median(values: Array, kept: Array) -> Array:
    """Return the median of each row's kept values, as a column."""
    ordered, count = np.sort(np.where(kept, values, np.inf)), kept.sum(axis=1)
    rows = np.arange(len(values))
    return (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2])[:, None] / 2


def _live(x: Array, vanishing: Array) -> Array:
    """Mark the differences that carry noise: not saturated, padded or linearly filled in."""
    live = np.ones(vanishing.shape, bool)
    flat = ~widened(~vanishing, _FLAT_RUN)
    rows = flat.any(axis=1)
    if rows.any():
        # Where noise only now and then reaches the detector's limit, it is clipped and looks small.
        x, flat = x[rows], flat[rows]
        at_limit = (x == x.max(axis=1, keepdims=True)) | (x == x.min(axis=1, keepdims=True))
        dead = widened(at_limit, _ORDER + 1)[:, _ORDER // 2 : -_ORDER // 2]
        dead |= widened(flat, _FLAT_RUN)
        live[rows] = widened(~widened(dead, _MIN_LIVE_RUN), _MIN_LIVE_RUN)
    return live


def _without_peaks(rough: Array) -> Array:
    """Mark the differences that lie clear of sharp peaks and of crowds of them."""
    n = rough.shape[1]
    window = min(33, n | 1)
    peaks = exceeds_median(rough, _OUTLIER / MAD * rough, min(65, n | 1))
    # A crowd of lines raises the local median too, but not that of half the row around it.
    knots = np.rint(np.arange(33) * ((n - 1) / 32)).astype(int)
    levels = _CROWD * running_median(median_at(rough, window, knots), 15)
    place = np.interp(np.arange(n), knots, np.arange(33))
    before = np.minimum(place.astype(int), 31)
    limits = levels.take(before, axis=1) + np.diff(levels).take(before, axis=1) * (place - before)
    crowds = exceeds_median(-limits, -rough, window)  # where the local median exceeds the limits
    kept = ~(widened(peaks, 5) | widened(crowds, 17))
    for row in np.flatnonzero(~kept.any(axis=1)):
        kept[row] = rough[row] <= np.median(rough[row])
    return kept


def _fill_between(values: Array, kept: Array, centres: Array, n_points: int) -> Array:
    """Interpolate the values at each row's kept `centres` to all its points, in one call."""
    starts = n_points * np.arange(float(len(kept)))[:, None]
    first, last = centres[kept.argmax(axis=1)], centres[::-1][kept[:, ::-1].argmax(axis=1)]
    points = np.clip(np.arange(n_points), first[:, None], last[:, None])
    return np.interp(starts + points, (starts + centres)[kept], values)


def _smooth_variance(squares: Array, lengths: Array) -> Array:
    """Start from a gentle curve, and follow ever shorter windows where the data depart from it."""
    inside = (np.arange(squares.shape[1]) < lengths[:, None]) / lengths[:, None]
    variance = _gentle_curve(squares, lengths, inside)
    variance *= _row_products(squares / variance, inside)
    for octave in reversed(range(int(lengths.max() // (2 * _FINEST_WINDOW)).bit_length())):
        window = _FINEST_WINDOW << octave | 1
        change = _log_mean(squares / variance, window, lengths)
        chance = 2 * _OVERLAP / window  # variance of the log of a mean square
        evidence = running_mean(change**2, window, lengths) / chance
        evidence[lengths < 2 * _FINEST_WINDOW << octave] = 0
        at = evidence > _CHANCE
        variance[at] *= np.exp(change[at] * _trust(evidence[at]))
    return variance


def _gentle_curve(squares: Array, lengths: Array, inside: Array) -> Array:
    """Fit a cubic to the log variance. Unlike a window, it follows a rise right up to an end.

    `inside` are the weights of a mean over each row's first `lengths` values.
    """
    logs = _log_mean(squares, _FINEST_WINDOW // 2 | 1, lengths)
    logs -= _row_products(logs, inside)
    t = np.minimum(np.arange(logs.shape[1]) * (2 / np.maximum(lengths - 1, 1))[:, None] - 1, 1)
    curve, counts = np.zeros(logs.shape), lengths[:, None]
    for legendre in (t, 3 * t**2 - 1, (5 * t**2 - 3) * t):
        weighted = legendre * inside
        power = _row_products(weighted, legendre)
        term = _row_products(weighted, logs) / power
        evidence = counts * power * term**2 / (2 * _OVERLAP) * (counts >= 2 * _FINEST_WINDOW)
        curve += term * _trust(evidence) * legendre
    return np.exp(curve)


def _row_products(left: Array, right: Array) -> Array:
    """Return the inner product of each pair of rows, as a column."""
    return (left * right).sum(axis=1, keepdims=True)


def _log_mean(squares: Array, window: int, lengths: Array | None = None) -> Array:
    local = running_mean(running_mean(squares, window, lengths), window // 2 | 1, lengths)
    least = 1e-12 * squares.max(axis=-1, keepdims=True)  # running sums lose what is smaller
    return np.log(np.maximum(local, least))


def _trust(evidence: Array) -> Array:
    """Weigh a departure by its square over what chance gives: 0 within chance, then toward 1."""
    return 1 - _CHANCE / np.maximum(evidence, _CHANCE)


def _is_erratic(relative_squares: Array) -> Array:
    """Tell where roughness comes and goes as noise does not: the sign of unresolved lines."""
    n = relative_squares.shape[1]
    ordered = np.maximum(np.sort(running_mean(relative_squares, 9)), 1e-12)
    low, high = (_quantile(ordered, share) for share in (0.25, 0.75))
    # For Gaussian noise this spread is 0.54, give or take 1.1 / sqrt(n).
    return np.log(high / low) / 2 > 0.54 + 4.5 / math.sqrt(n)


def _quantile(ordered: Array, share: float) -> Array:
    """Return `np.quantile` of sorted rows, in a tenth of its time."""
    below, part = divmod(share * (ordered.shape[1] - 1), 1)
    return (1 - part) * ordered[:, int(below)] + part * ordered[:, int(below) + (part > 0)]


def _down_to_quiet_level(squares: Array, profile: Array) -> Array:
    """Noise is everywhere, so stretches far quieter than the profile refute it."""
    quiet = np.exp(_quantile(np.sort(_log_mean(squares, _FINEST_WINDOW))[None], 0.05)[0] / 2)
    # For pure noise, this is 0.6 of its level.
    return profile if quiet > 0.5 * profile.mean() else np.minimum(profile, quiet / 0.8)


def _rounding_noise(x: Array, resolution: Array) -> Array:
    """Return the error of values rounded so coarsely that they mostly move by one step or none."""
    steps, noise = np.abs(np.diff(x)), np.zeros((len(x), 1))
    n_moves = (steps > resolution).sum(axis=1)
    # With fewer levels, rounding cannot be told from real steps.
    for row in np.flatnonzero((n_moves >= 8) & (n_moves <= 0.75 * steps.shape[1])):
        moves = steps[row][steps[row] > resolution[row]]
        if moves.min() <= 0.11 and np.median(moves) < 1.001 * moves.min():
            noise[row] = moves.min() / math.sqrt(12)
    return noise
