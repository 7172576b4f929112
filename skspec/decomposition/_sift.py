"""The plain sifter: one signal, float64. `_sift_lanes` does the same for 16 signals at once."""

import numpy as np

from skspec._checks import Array
from skspec._jit import jit

MIN_EXTREMA = 3
DEAD_BAND = 1e-12  # for signals within [-1, 1]: a smaller reversal is rounding, not an extremum


@jit
def _find_extrema(x: Array, positions: Array) -> int:
    """Write the positions of the extrema, which alternate in kind, and return their number."""
    count, direction = 0, 0
    level, level_since = x[0], 0
    for i in range(1, len(x)):
        if abs(x[i] - level) > DEAD_BAND:
            heading = 1 if x[i] > level else -1
            if heading == -direction:
                positions[count] = (level_since + i - 1) // 2  # the middle of a plateau
                count += 1
            direction, level, level_since = heading, x[i], i
    return count


@jit
def _end_knot(x: Array, end: int, nearest: int, second: int, side: float) -> float:
    """Continue the line through an envelope's two outer extrema to an end of the signal."""
    # Going on for at most their own spacing keeps two close extrema from swinging a far end.
    reach = min(abs(end - nearest) / max(abs(second - nearest), 1), 1.0)
    value = x[nearest] + (x[nearest] - x[second]) * reach
    return value if side * (value - x[end]) > 0 else x[end]  # an envelope must enclose the end


@jit
def _add_half_envelope(x: Array, extrema: Array, side: float, mean: Array, work: Array) -> None:
    """Add half the natural cubic spline through the maxima (side 1) or minima (-1) to `mean`."""
    t, y, factor, bend = work[0], work[1], work[2], work[3]
    count, last = len(extrema), len(x) - 1
    for j in range(count):
        t[j + 1], y[j + 1] = extrema[j], x[extrema[j]]
    t[0], y[0] = 0, _end_knot(x, 0, extrema[0], extrema[min(1, count - 1)], side)
    t[count + 1] = last
    y[count + 1] = _end_knot(x, last, extrema[count - 1], extrema[max(count - 2, 0)], side)

    # Thomas algorithm for `bend`, a sixth of the second derivative at each knot.
    factor[0] = bend[0] = bend[count + 1] = 0.0
    for j in range(1, count + 1):
        before, after = t[j] - t[j - 1], t[j + 1] - t[j]
        kink = (y[j + 1] - y[j]) / after - (y[j] - y[j - 1]) / before
        pivot = 2 * (before + after) - before * factor[j - 1]
        factor[j], bend[j] = after / pivot, (kink - before * bend[j - 1]) / pivot
    for j in range(count, -1, -1):
        bend[j] -= factor[j] * bend[j + 1]
        gap = t[j + 1] - t[j]
        slope = (y[j + 1] - y[j]) / gap - gap * (2 * bend[j] + bend[j + 1])
        cubic = (bend[j + 1] - bend[j]) / gap
        for i in range(int(t[j]), int(t[j + 1])):
            u = i - t[j]
            mean[i] += 0.5 * (y[j] + u * (slope + u * (3 * bend[j] + u * cubic)))
    mean[last] += 0.5 * y[count + 1]


@jit
def sift(mode: Array, n_sifts: int, positions: Array, work: Array) -> bool:
    """Turn a signal into its finest mode, in place. Return False if it has none.

    `positions` (n integers) and `work` (5 by n floats) are scratch space.
    """
    mean = work[4]
    for done in range(n_sifts):
        count = _find_extrema(mode, positions)
        if count < MIN_EXTREMA:
            return done > 0
        side = 1.0 if mode[positions[0]] > mode[positions[1]] else -1.0
        for i in range(len(mode)):
            mean[i] = 0.0
        _add_half_envelope(mode, positions[0:count:2], side, mean, work)
        _add_half_envelope(mode, positions[1:count:2], -side, mean, work)
        for i in range(len(mode)):
            mode[i] -= mean[i]
    return True


def take_mode(residuals: Array, n_sifts: int) -> Array | None:
    """Remove the finest mode from each row. Return the modes' sum, or None if none is left."""
    n_points = residuals.shape[1]
    positions, work = np.empty(n_points, np.int64), np.empty((5, n_points))
    total, found = np.zeros(n_points), False
    for residual in residuals:
        mode = residual.copy()
        if sift(mode, n_sifts, positions, work):
            residual -= mode
            total += mode
            found = True
    return total if found else None
