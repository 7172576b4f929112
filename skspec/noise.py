"""The noise level along a spectrum."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d, uniform_filter1d

from skspec._checks import Array, as_floats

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


def estimate_noise(X: ArrayLike) -> Array:
    """Estimate the standard deviation of the noise at each point of a spectrum.

    The estimate is a local mean square of high-order differences. It leaves out sharp peaks, takes
    the level across saturated stretches from their surroundings, counts rounding as noise, and
    varies along the row only as far as the data show that it does. In a row crowded with lines
    that are too narrow to resolve, it is the level of the quietest stretches.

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
    return np.apply_along_axis(noise_profile, -1, as_floats(X, "X", allow_rows=True))


def noise_profile(x: Array) -> Array:
    """`estimate_noise` for one validated row. It is positive everywhere, or zero everywhere."""
    span = np.ptp(x)
    if len(x) < _ORDER + 2 or span == 0:
        return np.zeros(len(x))
    resolution = 8 * np.finfo(np.float64).eps * np.abs(x).max() / span
    x = (x - x.mean()) / span
    rough = np.maximum(_roughness(x, _ORDER), resolution)
    live = _live(x, rough, resolution)
    profile = np.zeros(len(x))
    if live.any():
        squares, kept = rough[live] ** 2, _without_peaks(rough[live])
        places = np.flatnonzero(live)[kept]
        variance = _smooth_variance(squares[kept])
        variance *= _white_share(x, rough, places, resolution) ** 2
        profile = np.sqrt(np.interp(np.arange(len(x)), places + _ORDER / 2, variance))
        if _is_erratic(squares, profile[np.flatnonzero(live) + _ORDER // 2]):
            profile = _down_to_quiet_level(squares, profile)
    return span * np.maximum(profile, _rounding_noise(x, resolution))


def _roughness(x: Array, order: int) -> Array:
    """Return absolute differences, scaled so that white noise keeps its level."""
    return np.abs(np.diff(x, order)) / math.sqrt(math.comb(2 * order, order))


def _white_share(x: Array, rough: Array, places: Array, resolution: float) -> float:
    """Return the factor that takes out dense lines: unlike noise, they fade at a higher order."""
    shift = (_CHECK_ORDER - _ORDER) // 2
    places = places[(places >= shift) & (places < len(rough) - shift)]
    if len(places) < _FINEST_WINDOW:
        return 1.0
    higher = np.median(_roughness(x, _CHECK_ORDER)[places - shift])
    ratio = max(higher, resolution) / np.median(rough[places])
    chance = 4 / np.sqrt(len(places))  # white noise seldom falls further than this
    return ratio if np.log(ratio) < -chance else 1.0


def _live(x: Array, rough: Array, resolution: float) -> Array:
    """Mark the differences that carry noise: not saturated, padded or linearly filled in."""
    flat = maximum_filter1d(rough, _FLAT_RUN) <= resolution
    if not flat.any():
        return ~flat
    # Where noise only now and then reaches the detector's limit, it is clipped and looks smaller.
    at_limit = maximum_filter1d((x == x.max()) | (x == x.min()), _ORDER + 1)
    live = ~(maximum_filter1d(flat, _FLAT_RUN) | at_limit[_ORDER // 2 : -_ORDER // 2])
    return maximum_filter1d(minimum_filter1d(live, _MIN_LIVE_RUN), _MIN_LIVE_RUN)


def _without_peaks(rough: Array) -> Array:
    """Mark the differences that lie clear of sharp peaks and of crowds of them."""
    n = len(rough)
    local = median_filter(rough, min(33, n | 1))
    peaks = rough > _OUTLIER / MAD * median_filter(rough, min(65, n | 1))
    # A crowd of lines raises the local median too, but not that of half the row around it.
    places = np.linspace(0, n - 1, 33).round().astype(int)
    crowds = local > _CROWD * np.interp(np.arange(n), places, median_filter(local[places], 15))
    kept = ~(maximum_filter1d(peaks, 5) | maximum_filter1d(crowds, 17))
    return kept if kept.any() else rough <= np.median(rough)


def _smooth_variance(squares: Array) -> Array:
    """Start from a gentle curve, and follow ever shorter windows where the data depart from it."""
    n = len(squares)
    variance = _gentle_curve(squares)
    variance *= np.mean(squares / variance)
    for octave in reversed(range((n // (2 * _FINEST_WINDOW)).bit_length())):
        window = _FINEST_WINDOW << octave | 1
        change = _log_mean(squares / variance, window)
        chance = 2 * _OVERLAP / window  # variance of the log of a mean square
        variance *= np.exp(change * _trust(uniform_filter1d(change**2, window) / chance))
    return variance


def _gentle_curve(squares: Array) -> Array:
    """Fit a cubic to the log variance. Unlike a window, it follows a rise right up to an end."""
    n = len(squares)
    if n < 2 * _FINEST_WINDOW:
        return np.ones(n)
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), 3)[:, 1:]
    basis /= np.linalg.norm(basis, axis=0)
    logs = _log_mean(squares, _FINEST_WINDOW // 2 | 1)
    terms = (logs - logs.mean()) @ basis
    return np.exp(basis @ (terms * _trust(terms**2 / (2 * _OVERLAP))))


def _is_erratic(squares: Array, profile: Array) -> bool:
    """Tell whether roughness comes and goes as noise does not: the sign of unresolved lines."""
    n = len(squares)
    local = uniform_filter1d(squares / profile**2, 9)
    low, high = np.log(np.maximum(np.quantile(local, [0.25, 0.75]), 1e-12)) / 2
    # For Gaussian noise this spread is 0.54, give or take 1.1 / sqrt(n).
    return high - low > 0.54 + 4.5 / np.sqrt(n)


def _down_to_quiet_level(squares: Array, profile: Array) -> Array:
    """Noise is everywhere, so stretches far quieter than the profile refute it."""
    quiet = np.exp(np.quantile(_log_mean(squares, _FINEST_WINDOW), 0.05) / 2)
    # For pure noise, this is 0.6 of its level.
    return profile if quiet > 0.5 * profile.mean() else np.minimum(profile, quiet / 0.8)


def _log_mean(squares: Array, window: int) -> Array:
    local = uniform_filter1d(uniform_filter1d(squares, window), window // 2 | 1)
    return np.log(np.maximum(local, 1e-12 * squares.max()))  # running sums lose what is smaller


def _trust(evidence: Array) -> Array:
    """Weigh a departure by its square over what chance gives: 0 within chance, then toward 1."""
    return 1 - _CHANCE / np.maximum(evidence, _CHANCE)


def _rounding_noise(x: Array, resolution: float) -> float:
    """Return the error of values rounded so coarsely that they mostly move by one step or none."""
    steps = np.abs(np.diff(x))
    moves = steps[steps > resolution]
    if not 8 <= len(moves) <= 0.75 * len(steps) or moves.min() > 0.11:
        return 0.0  # too few levels to tell rounding from real steps
    return moves.min() / np.sqrt(12) if np.median(moves) < 1.001 * moves.min() else 0.0
