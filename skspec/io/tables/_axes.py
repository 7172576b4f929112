"""Tests of whether a series of numbers looks like an axis."""

import numpy as np

from skspec._checks import Array

# Fewer points than this could as well be a handful of samples or of laboratory values.
FEW = 8
SMALLEST_WAVELENGTH = 100  # below it, numbers in names are more often doses or times


def _quantiles(values: Array, *shares: float) -> Array:
    """Do what np.quantile does, in a tenth of its time on a short array."""
    return np.interp(np.multiply(shares, len(values) - 1), np.arange(len(values)), np.sort(values))


def is_ordered(values: Array) -> bool:
    """Whether values run in one direction, apart from repeats and a few splices."""
    steps = np.diff(values)
    forward, backward = sorted(map(np.count_nonzero, (steps > 0, steps < 0)), reverse=True)
    splices = max(1, len(steps) // 10) if len(steps) >= 4 else 0
    return bool(forward > 0 and forward >= len(steps) / 5 and backward <= splices)


def is_regular(values: Array) -> bool:
    """Whether values are ordered, with steps that change as slowly as a spectrometer's."""
    if len(values) < 3 or not is_ordered(values) or np.isnan(values).any():
        return False
    steps = np.abs(np.diff(values))
    low, step, high = _quantiles(steps, 0.05, 0.5, 0.95)
    steady = _quantiles(np.abs(np.diff(steps)), 0.5)[0] <= 0.15 * step
    return bool(step > 0 and steady and high <= 5 * low and step / 5 <= steps[0] <= 5 * step)


def resembles(values: Array, data: Array) -> bool:
    """Whether a supposed axis is just another smooth spectrum, like the `data` beside it."""
    if len(values) != len(data) or len(values) < 4 or not np.isfinite(data).all():
        return False
    steps = np.diff(values)
    if np.ptp(steps) <= 0.05 * np.abs(steps).max() or np.ptp(data) == 0:
        return False
    return is_same_size(values, data) and bool(np.corrcoef(values, data)[0, 1] > 0.98)


def is_same_size(values: Array, data: Array) -> bool:
    """Whether two series reach about the same magnitude."""
    scale = np.abs(data[np.isfinite(data)]).max(initial=0)
    return bool(scale / 5 < np.abs(values).max() < scale * 5)


def is_consecutive(values: Array) -> bool:
    """Whether values are whole numbers that follow each other."""
    return bool(values[0] % 1 == 0 and (np.diff(values) == 1).all())


def is_count(values: Array) -> bool:
    """Whether values number something, from 0 or 1."""
    return values[0] in (0, 1) and is_consecutive(values)


def find_restarts(values: Array) -> Array:
    """Return the places where an axis starts over, as when spectra follow one another."""
    steps = np.diff(values)
    backward = -steps * np.sign(_quantiles(steps, 0.5) if len(steps) else 0)
    return np.flatnonzero(backward > 0.6 * np.ptp(values)) + 1


def count_strays(values: Array) -> int:
    """Count the first values, up to three, that lie far from the axis after them, as in 0, 400."""
    for count in (3, 2, 1):
        strays, rest = values[:count], values[count:]
        if len(rest) >= FEW:
            # Nearby steps set the scale, so that an axis may widen or have a gap further on.
            step = np.abs(np.diff(rest[:FEW])).max()
            if 0 < 10 * step < np.abs(rest - strays[:, np.newaxis]).min():
                return count
    return 0
