"""Noise that grows with the signal, as when photons are counted."""

import numpy as np

from skspec._checks import Array
from skspec._windows import running_mean, running_median
from skspec.noise import differences

_ORDER = 12  # of the differences: high, so that a tall line does not leak into them
_OUTLIER = 12.0  # variances
_ROUNDS = 6
_CLEARLY_BETTER = 0.02  # in log-likelihood per point


def counting_noise(rows: Array, rough_rows: Array) -> Array:
    """Fit the variance of each of `rough_rows` by a line in the height of the same one of `rows`.

    Return the standard deviation, which is zero for a row without noise.
    """
    height, resolved = _heights(rows)
    squares, near = differences(rough_rows, _ORDER) ** 2, _centres(running_mean(height, 5))
    usable = resolved & (squares > 1e-12 * squares.mean(axis=1, keepdims=True))
    scale = squares.mean(axis=1, keepdims=True) + np.finfo(float).tiny
    squares /= scale
    dark, gain = np.ones_like(scale), np.zeros_like(scale)
    for _ in range(_ROUNDS):  # weighted least squares, as for a gamma distribution
        variance = dark + gain * near
        weights, clipped = usable / variance**2, np.minimum(squares, _OUTLIER * variance)
        s0, s1, s2, t0, t1 = (
            (weights * term).sum(axis=1, keepdims=True) + 1e-30
            for term in (1, near, near * near, clipped, clipped * near)
        )
        gain = np.maximum(s0 * t1 - s1 * t0, 0) / np.maximum(s0 * s2 - s1 * s1, 1e-9 * s0 * s2)
        dark = np.maximum((t0 - gain * s1) / s0, 0.1 * t0 / s0)
    return np.sqrt((dark + gain * height) * scale) * usable.any(axis=1, keepdims=True)


def grows_with_signal(rows: Array, noise_std: Array) -> bool:
    """Tell whether `counting_noise` describes rows clearly better than `noise_std` does."""
    rough, counted = differences(rows, _ORDER), counting_noise(rows, rows)
    height, resolved = _heights(rows)
    usable = resolved & (rough**2 > 1e-12 * np.mean(rough**2)) & _centres(counted > 0)

    def misfit(std: Array) -> float:
        std = _centres(std)[usable]
        return np.mean(np.log(std) + np.minimum((rough[usable] / std) ** 2, _OUTLIER) / 2)

    if not usable.any() or misfit(counted) > misfit(noise_std) - _CLEARLY_BETTER:
        return False
    # Crowded lines are rough where they are tall too, but alike in every row.
    signs = np.sign(rough) * (usable & _centres(height > 0.1))
    n_signs = np.abs(signs).sum(axis=0)
    agreement = (signs.sum(axis=0) ** 2 - n_signs).sum()
    return bool(agreement < 0.4 * (n_signs * (n_signs - 1)).sum() + 1)


def _heights(rows: Array) -> tuple[Array, Array]:
    """Return the smoothed rows on a range of 0 to 1, and mark where they are resolved."""
    smooth = running_mean(running_median(rows, 3), 3)
    floor = np.quantile(smooth, 0.05, axis=1, keepdims=True)
    span = smooth.max(axis=1, keepdims=True) - floor
    height = np.maximum(smooth - floor, 0) / np.where(span > 0, span, np.inf)
    # At a line too narrow to resolve, roughness follows the height without any noise.
    before, after = np.roll(height, 2, axis=1), np.roll(height, -2, axis=1)
    bend = np.abs(rows - floor - span * (before + after) / 2)
    return height, _centres(bend < span * (0.02 + 0.45 * height))


def _centres(rows: Array) -> Array:
    return rows[:, _ORDER // 2 : -_ORDER // 2]
