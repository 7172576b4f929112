"""The noise level along a spectrum."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter, uniform_filter1d

from skspec._checks import Array, as_floats

__all__ = ["estimate_noise"]


def estimate_noise(X: ArrayLike) -> Array:
    """Estimate the standard deviation of the noise at each point."""
    return np.apply_along_axis(noise_profile, -1, as_floats(X, "X", allow_rows=True))


def noise_profile(x: Array) -> Array:
    """`estimate_noise` for one validated row."""
    if len(x) < 8:
        return np.zeros(len(x))
    rough = np.abs(np.diff(x, 4)) / np.sqrt(70) / 0.6745
    return np.pad(uniform_filter1d(median_filter(rough, 65), 65).clip(0), 2, mode="edge")
