"""The plain sifter: one signal, float64. `_sift_lanes` does the same for many at once."""

import numpy as np

from skspec._checks import Array
from skspec._jit import inner, jit

MIN_EXTREMA = 3
DEAD_BAND = 1e-12  # for signals within [-1, 1]: a smaller reversal is rounding, not an extremum


@inner
def _find_extrema(x: Array, positions: Array) -> int:
    """Write the positions of the extrema, which alternate in kind, and return their number."""
    count, direction = np.uint64(0), 0
    level, level_since = x[0], 0
    for i in range(1, len(x)):
        value = x[np.uint64(i)]
        if abs(value - level) > DEAD_BAND:
            heading = 2 * (value > level) - 1
            positions[count] = (level_since + i - 1) >> 1  # the middle of a plateau
            count += np.uint64(heading == -direction)  # noise would defeat a branch
            direction, level, level_since = heading, value, i
    return int(count)


@inner
def end_knot(x: Array, end: int, nearest: int, second: int, side: float) -> float:
    """Continue the line through an envelope's two outer extrema to an end of the signal."""
    # Going on for at most their own spacing keeps two close extrema from swinging a far end.
    distance, gap = abs(end - nearest), abs(second - nearest)
    value = x[nearest] + (x[nearest] - x[second]) * (distance / gap if distance < gap else 1.0)
    return value if side * (value - x[end]) > 0 else x[end]  # an envelope must enclose the end


@inner
def _subtract_mean(x: Array, extrema: Array, work: Array) -> None:
    """Subtract the mean of the natural cubic splines through the maxima and through the minima.

    The knots of both stand in one list, so that a knot's neighbours are two places away.
    """
    t, y, slope, factor, bend = work[0], work[1], work[2], work[3], work[4]
    count, last = len(extrema), len(x) - 1
    for j in range(count):
        t[j + 2], y[j + 2] = extrema[j], x[extrema[j]]
    for j in range(2):
        left, right, inward = j, count - 2 + j, 2 * (j + 2 < count)
        side = y[left + 2] - y[left + 3]
        t[j], y[j] = 0, end_knot(x, 0 * last, extrema[left], extrema[left + inward], side)
        inward, side = 2 * (right >= 2), y[right + 2] - y[right + 1]
        t[right + 4] = last
        y[right + 4] = end_knot(x, last, extrema[right], extrema[right - inward], side)
        factor[j] = bend[j] = bend[right + 4] = 0.0
    for j in range(count + 2):
        slope[j] = (y[j + 2] - y[j]) / (t[j + 2] - t[j])

    # Thomas algorithm for `bend`, a sixth of the second derivative at each knot.
    for j in range(count):
        before, after = t[j + 2] - t[j], t[j + 4] - t[j + 2]
        inverse_pivot = 1 / (2 * (before + after) - before * factor[j])
        factor[j + 2] = after * inverse_pivot
        bend[j + 2] = (slope[j + 2] - slope[j] - before * bend[j]) * inverse_pivot
    for j in range(count - 1, -1, -1):
        bend[j + 2] -= factor[j + 2] * bend[j + 4]
    cubic = factor
    for j in range(count + 2):
        gap = t[j + 2] - t[j]
        slope[j] -= gap * (2 * bend[j] + bend[j + 2])
        cubic[j] = (bend[j + 2] - bend[j]) / gap

    # Between one knot and the next, the two envelopes add up to one cubic.
    for j in range(count + 1):
        u = t[j + 1] - t[j]
        c0 = y[j + 1] + y[j] + u * (slope[j] + u * (3 * bend[j] + u * cubic[j]))
        c1 = slope[j + 1] + slope[j] + u * (6 * bend[j] + 3 * u * cubic[j])
        c2, c3 = 3 * (bend[j + 1] + bend[j] + u * cubic[j]), cubic[j + 1] + cubic[j]
        start = np.uint64(t[j + 1])
        for i in range(np.int32(t[j + 2] - t[j + 1])):
            x[start + np.uint64(i)] -= 0.5 * (c0 + i * (c1 + i * (c2 + i * c3)))
    x[last] -= 0.5 * (y[count + 2] + y[count + 3])


@jit
def _take_mode(residuals: Array, n_sifts: int, total: Array, positions: Array, work: Array) -> bool:
    found, mode = False, work[5, : len(total)]
    for row in range(len(residuals)):
        for i in range(len(mode)):
            mode[i] = residuals[row, i]
        sifted = False
        for _ in range(n_sifts):
            count = _find_extrema(mode, positions)
            if count < MIN_EXTREMA:
                break
            _subtract_mean(mode, positions[:count], work)
            sifted = found = True
        for i in range(len(mode) if sifted else 0):
            residuals[row, i] -= mode[i]
            total[i] += mode[i]
    return found


def take_mode(residuals: Array, n_sifts: int) -> Array | None:
    """Remove the finest mode from each row. Return the modes' sum, or None if none is left."""
    n_points = residuals.shape[1]
    total, positions = np.zeros(n_points), np.empty(n_points, np.int64)
    found = _take_mode(residuals, n_sifts, total, positions, np.empty((6, n_points + 2)))
    return total if found else None
