"""The salient space at any scale, its noise level, and the peaks that stand out in it."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from skspec._checks import Array
from skspec.noise import noise_profile

_RESOLUTION = 2.0**-30
_NOISE_FLOOR = 1e-6  # of the row's range; stands in for the noise of a row that has none
_LOBE = 0.15  # a Gaussian's side lobes are 0.45 of its salience, a Lorentzian's 0.25
_FALL = 0.6
END_SHARE = 1 / 25  # widest scale, as a share of the row, of a peak that an end cuts through


def normalise(y: Array) -> tuple[Array, Array]:
    """Return the row on a range of 0 to 1, and its point-to-point noise in those units."""
    # Rounded, so that ties in square or saturated rows fall the same way in any units.
    unit = np.round((y - y.min()) / (np.ptp(y) or 1.0) / _RESOLUTION) * _RESOLUTION
    noise_std = np.maximum(noise_profile(unit), _NOISE_FLOOR)
    # A chance dip of the estimate would let noise through as peaks.
    return unit, np.maximum(noise_std, uniform_filter1d(noise_std, 257))


def scale_ladder(largest: int) -> Array:
    """Return odd scales from 1 to about `largest`, two to an octave, and one more beyond."""
    largest |= 1
    scales, scale = [], 1
    while 1.15 * scale < largest:
        scales.append(scale)
        scale = _next_scale(scale)
    return np.array([*scales, largest, _next_scale(largest)])


def _next_scale(scale: int) -> int:
    return max(int(1.42 * scale) | 1, scale + 2)


def smooth(y: Array, width: int) -> Array:
    """Average over an odd number of points."""
    return uniform_filter1d(y, width, mode="nearest")


def mean_salience(level: Array, scale: int) -> Array:
    """Eq. 2 on ``level = smooth(y, scale)``: eq. 5's neighbourhood, grown with the scale.

    Near an end, the background is the line to the last point that has a full neighbourhood.
    """
    n, half = len(level), scale // 2
    result = np.zeros(n)
    result[scale:-scale] = level[scale:-scale] - (level[: -2 * scale] + level[2 * scale :]) / 2
    edge = np.arange(half + 1, min(half + scale, n - half - 1))
    near = np.concatenate((edge, n - 1 - edge))
    left, right = np.maximum(near - scale, half), np.minimum(near + scale, n - 1 - half)
    background = (level[left] * (right - near) + level[right] * (near - left)) / (right - left)
    result[near] = level[near] - background
    return result


def usual_threshold(n_points: int) -> float:
    """Return a number of standard deviations that noise seldom reaches at any point or scale."""
    return float(np.sqrt(2 * np.log(n_points)) + 1)


def salience_std(scale: int) -> float:
    """Return the standard deviation of `mean_salience` for unit white noise."""
    return float(np.sqrt(1.5 / scale))


def find_tops(
    level: Array, salience: Array, wider: Array, scale: int, next_scale: int, threshold: Array
) -> Array:
    """Return the centres of the peaks that are no wider than `scale` (eq. 3).

    `wider` is the salience at the next scale. A baseline's salience grows as the square of the
    scale. A peak's levels off, and is flanked by negative lobes where the peak meets its baseline.
    """
    n = len(level)
    standing = (salience > threshold) & (wider * (scale / next_scale) <= salience)
    standing[1:] &= salience[1:] > salience[:-1]
    if standing.any():
        standing &= salience >= maximum_filter1d(salience, scale + 2)
    tops = np.flatnonzero(standing)
    tops = tops[salience[tops] - _from_curvature(level, salience, tops, scale) > threshold[tops]]
    height, reach = salience[tops], int(1.5 * scale + 1.5)
    depths = -_lowest_beside(salience, tops, reach) / height
    lobes = depths > np.clip(0.2 * depths[::-1], _LOBE, 2 * _LOBE)
    falls = _lowest_beside(level, tops, reach) < level[tops] - _FALL * height
    cut = np.array([tops < reach + scale, tops >= n - reach - scale])

    # One lobe alone marks a step or the rim of a dip, unless the other has a reason to be missing.
    excused = np.zeros_like(lobes)
    if scale <= 2 * END_SHARE * n:
        # A tail is at least hollow, and a dip is twice as salient as its rim.
        tailing = falls[::-1] & (depths > 0) & (depths[::-1] < 1.2)
        excused |= falls & (tailing | cut)
    if scale <= END_SHARE * n:
        excused |= cut
    return tops[(lobes[::-1] & (lobes | excused)).any(axis=0)]


def _from_curvature(level: Array, salience: Array, tops: Array, scale: int) -> Array:
    """Return the part of each top's salience that keeps growing far out, as a baseline's does."""
    far = np.minimum(np.minimum(tops, len(level) - 1 - tops), 4 * scale)
    wide = level[tops] - (level[tops - far] + level[tops + far]) / 2
    levelled = 1.5  # what a peak's own salience still gains
    growth = np.maximum(far / scale, 2) ** 2 - levelled
    return np.where(far >= 2 * scale, (wide - levelled * salience[tops]).clip(0) / growth, 0)


def _lowest_beside(values: Array, places: Array, reach: int) -> Array:
    """Return the least value within `reach` to the left of each place, and that to the right."""
    if not len(places):
        return np.empty((2, 0))
    bounds = np.clip(places[:, None] + [-reach, 0, reach + 1], 0, len(values) - 1)
    return np.minimum.reduceat(values, bounds.ravel()).reshape(-1, 3).T[:2]
