"""The noise of the salient space: along the row, and from scale to scale."""

from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from skspec._checks import Array
from skspec._windows import running_mean, running_median
from skspec.noise import MAD, differences, noise_profile

_RESOLUTION = 2.0**-30
_NOISE_FLOOR = 1e-6  # of the row's range; stands in for the noise of a row that has none
_MEASURED = (3, 7, 15)  # beyond these scales a row's own features outweigh any noise
_BLOCK = 32
_ORDER, _BAND_ORDER = 6, 10  # of differences, which hardly see a peak; the higher, the less
_STRETCH = 16
_OUTLIER = 5.0  # standard deviations
_LINES_SKEWNESS = 0.6
_MAX_SHARE = 0.3  # of the signal, as at ten counts; what is rougher is lines
_GAIN_ERROR = 2.0  # a narrow band has few points to measure its noise on


class Rows(NamedTuple):
    """Spectra on a range of 0 to 1, and their noise in those units. All have a row for each."""

    values: Array
    span: Array  # the range that the spectrum had
    noise_std: Array  # from point to point
    count_size: Array  # the size of one count, if the values are whole counts
    excess: Array  # at each of _MEASURED, the noise of the salience over that of white noise

    def excess_at(self, scale: int) -> Array:
        """Return, as a column, the factor by which correlation raises the noise at this scale."""
        # The excess is measured on the salience of the salience, which responds to finer detail.
        return self.excess[:, min(bisect_right(_MEASURED, scale), len(_MEASURED) - 1), None]


def normalise(block: Array, *, quick: bool) -> Rows:
    """Put each row of a matrix on a range of 0 to 1, and measure its noise.

    The `quick` estimate serves to find regions. It is too high among sharp lines to part them.
    """
    low, span = block.min(axis=1, keepdims=True), np.ptp(block, axis=1, keepdims=True)
    span[span == 0] = 1
    # Rounded, so that ties in square or saturated rows fall the same way in any units.
    unit = np.round((block - low) / span / _RESOLUTION) * _RESOLUTION
    count_size = _count_size(unit)
    noise = _quick_noise(unit) if quick else _careful_noise(unit)
    noise = noise.clip(np.maximum(count_size / 2, _NOISE_FLOOR))  # sparse counts pass for lines
    return Rows(unit, span, noise, count_size, _excess(unit, noise))


def with_counting_noise(row: Rows, signal: Array) -> Rows:
    """Add to one row the noise whose variance grows with its signal, if its bands show any.

    A rough stretch is first taken for a crowd of lines. Once the signal is known the two can be
    told apart: a band stays high between its bumps.
    """
    level = running_mean(signal, _BAND_ORDER + 1).clip(0)
    solid = minimum_filter1d(signal, _BAND_ORDER + 1).clip(0)
    places = np.flatnonzero(solid[_BAND_ORDER // 2 : -_BAND_ORDER // 2])
    if not len(places):
        return row
    variance = (differences(row.values, _BAND_ORDER)[0, places] / MAD) ** 2
    places += _BAND_ORDER // 2
    gains = (variance - row.noise_std[0, places] ** 2) / level[places]
    order = gains.argsort()
    weight = solid[places[order]].cumsum()
    gain = max(gains[order[weight.searchsorted(weight[-1] / 2)]], 0)  # the weighted median
    most = _MAX_SHARE * solid / row.excess_at(3)
    added = np.minimum(_GAIN_ERROR * gain * level, np.maximum(most**2, row.count_size * level))
    return row._replace(noise_std=np.sqrt(row.noise_std**2 + added))


def _careful_noise(block: Array) -> Array:
    noise_std = noise_profile(block)
    return np.maximum(noise_std, running_mean(noise_std, 257))  # a dip would let noise through


def _quick_noise(block: Array) -> Array:
    """Return the noise from point to point along each row, from stretches of a few points.

    It stands in for `estimate_noise`, which would take as long as all the rest of the search.
    """
    rough = np.abs(differences(block, _ORDER))
    size = min(rough.shape[1], _STRETCH)
    rough = _stretches(rough, size)
    typical = running_median(np.sort(rough)[:, :, size // 2] / MAD, 5)
    # Lines too narrow to resolve are as rough as noise, but they all point up.
    margin = _ORDER // 2 - 1
    salience = _stretches(-np.diff(block[:, margin:-margin], 2), size)
    skewness = _moment(salience, 3) / (_moment(salience, 2) ** 1.5).clip(1e-100)
    crowded = running_median(skewness, 5) > _LINES_SKEWNESS
    typical = np.where(crowded, np.minimum(typical, _quantile(typical, 0.25)[:, None]), typical)
    power = np.where(rough.max(axis=2) > _OUTLIER * typical, typical**2, _moment(rough, 2))
    # A chance dip would let noise through as peaks, so only a clear rise is followed closely.
    power = np.maximum(running_mean(power, 25), running_mean(power, 5) / 1.3).clip(0)
    owner = ((np.arange(block.shape[1]) - _ORDER // 2) // size).clip(0, power.shape[1] - 1)
    return np.sqrt(power).take(owner, axis=1)


def _count_size(block: Array) -> Array:
    """Return the step of each row whose values are whole counts, and zero for any other."""
    sizes = np.zeros((len(block), 1))
    # Where neighbours are hardly ever equal, a count is small beside the noise.
    coarse = (block[:, 1:] == block[:, :-1]).sum(axis=1) > 0.01 * block.shape[1]
    gaps = np.diff(np.sort(block[coarse]))
    distinct = gaps > 4 * _RESOLUTION
    least = gaps.min(axis=1, where=distinct, initial=1.0)
    steps = gaps / least[:, None]
    small = distinct & (steps < 100)  # rounding errors hide whether larger gaps are whole
    whole = ~(small & (np.abs(steps - np.round(steps)) > 0.02)).any(axis=1)
    # A few levels are more likely the shape of the signal.
    sizes[coarse, 0] = np.where(whole & (small.sum(axis=1) >= 5) & (least < 0.11), least, 0.0)
    return sizes


def _excess(block: Array, noise_std: Array) -> Array:
    """Measure each scale on its own, as eq. 4 does, but only on the quiet stretches of a row."""
    excess = np.ones((len(block), len(_MEASURED)))
    first = _measure(block, noise_std, _MEASURED[0])
    if first is None or (first == 1).all():  # no correlation at 3 points means none beyond
        return excess
    excess[:, 0] = np.where(_is_crowded(block, noise_std), 1, first)
    for k, (last_scale, scale) in enumerate(pairwise(_MEASURED)):
        last, step = excess[:, k], scale / last_scale
        # Short correlation levels off with the scale. What grows faster than that is peaks.
        limit = last * step ** (12 * np.minimum(np.log(last), 1) / scale)
        measured = _measure(block, noise_std, scale)
        if measured is None:
            measured = last * step if scale <= 7 else np.sqrt(limit * last)
        excess[:, k + 1] = measured.clip(last, limit)
    return excess


def _measure(block: Array, noise_std: Array, scale: int) -> Array | None:
    """Return the excess at one scale, or None if the rows are too short to show it."""
    n, stride = block.shape[1], (scale + 1) // 3  # nearer points say much the same
    if n < 22 * scale:
        return None
    # The salience of the salience, so that the baseline's curvature drops out.
    level = running_mean(block, scale)
    a, b, c, d, e = (level[:, k * scale : n - (4 - k) * scale : stride] for k in range(5))
    rough = (6 * c - 4 * (b + d) + (a + e)) / noise_std[:, 2 * scale : -2 * scale : stride]
    size, unit = 6 * scale // stride, np.sqrt(70 / scale)
    power = _moment(_stretches(rough, size), 2)
    quiet = _quiet(power)
    # The quantile holds even where peaks touch every stretch; 0.385 is its Gaussian value.
    quantile = _quantile(np.abs(rough), 0.3) / 0.385
    excess = np.minimum(np.sqrt(_mean(power, quiet)), 1.2 * quantile) / unit
    chance = 2 / np.sqrt(6 * quiet.sum(axis=1))
    return np.where(excess > 1 + chance, excess * (1 + chance / 2), 1.0)  # erring on the high side


def _is_crowded(block: Array, noise_std: Array) -> Array:
    """Tell whether even the quiet stretches are full of lines, which unlike noise all point up."""
    if block.shape[1] < 3 * _BLOCK:
        return np.zeros(len(block), dtype=bool)
    inside = np.s_[:, _BLOCK // 2 : -_BLOCK // 2]
    rest = ((block - running_mean(block, _BLOCK - 1)) / noise_std)[inside]
    stretches = _stretches(rest, _BLOCK)
    stretches = stretches - stretches.mean(axis=2, keepdims=True)
    power = _moment(stretches, 2)
    quiet = _quiet(power)
    chance_skewness = 0.3 + 9 / np.sqrt(_BLOCK * quiet.sum(axis=1))
    third_moment = _mean(_moment(stretches, 3), quiet)
    return third_moment > chance_skewness * _mean(power, quiet) ** 1.5


def _stretches(block: Array, size: int) -> Array:
    return block[:, : block.shape[1] // size * size].reshape(len(block), -1, size)


def _moment(stretches: Array, order: int) -> Array:
    others = stretches if order == 2 else stretches * stretches
    return np.einsum("ijk,ijk->ij", stretches, others) / stretches.shape[2]


def _quiet(power: Array) -> Array:
    """Mark the stretches whose power is of a kind with that of the quietest."""
    level = _quantile(power, 0.15)
    for _ in range(3):
        quiet = power <= 3 * level[:, None]
        level = _mean(power, quiet)
    return quiet


def _mean(values: Array, where: Array) -> Array:
    return (values * where).sum(axis=1) / where.sum(axis=1)


def _quantile(values: Array, share: float) -> Array:
    return np.sort(values, axis=1)[:, round(share * (values.shape[1] - 1))]
