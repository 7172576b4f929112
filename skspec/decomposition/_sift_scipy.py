"""The sifter of `_sift` in whole-array steps, for ensembles while numba is switched off.

With ``NUMBA_DISABLE_JIT=1`` lanes do not exist, and the loops of `_sift` would take minutes.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from skspec._checks import Array
from skspec.decomposition._sift import DEAD_BAND, MIN_EXTREMA, end_knot


def take_mode(residuals: Array, n_sifts: int) -> Array | None:
    """As `_sift.take_mode`."""
    total, found = np.zeros(residuals.shape[1]), False
    for residual in residuals:
        mode = residual
        for _ in range(n_sifts):
            moves = np.flatnonzero(np.abs(np.diff(mode)) > DEAD_BAND)
            turns = np.flatnonzero(np.diff(mode[moves + 1] > mode[moves]))
            extrema = (moves[turns] + 1 + moves[turns + 1]) // 2
            if len(extrema) < MIN_EXTREMA:
                break
            side = mode[extrema[0]] - mode[extrema[1]]
            both = _envelope(mode, extrema[::2], side) + _envelope(mode, extrema[1::2], -side)
            mode = mode - both / 2
        if mode is not residual:
            total, found = total + mode, True
            residual -= mode
    return total if found else None


def _envelope(x: Array, knots: Array, side: float) -> Array:
    last, inward = len(x) - 1, min(1, len(knots) - 1)
    left = end_knot(x, 0, knots[0], knots[inward], side)
    right = end_knot(x, last, knots[-1], knots[-1 - inward], side)
    spline = CubicSpline(np.r_[0, knots, last], np.r_[left, x[knots], right], bc_type="natural")
    return spline(np.arange(len(x)))
