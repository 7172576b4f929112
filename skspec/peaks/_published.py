"""Signal regions by the paper's own procedure (section 2.1 of Jia et al.)."""

import numpy as np

from skspec._checks import Array
from skspec._jit import jit


def salience(y: Array, scale: int) -> Array:
    """Eqs. 1 and 2; zero where an offset point would lie outside the row."""
    result = np.zeros(len(y))
    result[scale:-scale] = y[scale:-scale] - (y[: -2 * scale] + y[2 * scale :]) / 2
    return result


def published_regions(
    y: Array, scales: Array, threshold: float, n_neighbors: int, widening: int
) -> tuple[Array, Array]:
    """Return the mask of the regions, and the noise level of each scale."""
    mask, levels = np.zeros(len(y), dtype=bool), np.empty(len(scales))
    rounding = 16 * np.finfo(np.float64).eps * np.abs(y).max()  # a straight line has no peaks
    work = np.empty(len(y))
    for k, scale in enumerate(scales):
        before, middle, after = y[: -2 * scale], y[scale:-scale], y[2 * scale :]
        salient = work[: len(middle)]
        levels[k] = max(_fill_salience(before, middle, after, salient), rounding)
        _mark_candidates(salient, scale, levels[k], threshold, n_neighbors, widening, mask)
    return mask, levels


@jit
def _fill_salience(before: Array, middle: Array, after: Array, salient: Array) -> float:
    """Compute the salience in place, and return its noise level."""
    for i in range(len(salient)):
        salient[i] = middle[i] - (before[i] + after[i]) / 2  # eqs. 1 and 2
    total = 0.0
    for i in range(1, len(salient)):
        total += abs(salient[i] - salient[i - 1])
    return total / (len(salient) - 1)  # eq. 4


@jit
def _mark_candidates(
    salient: Array,
    offset: int,
    level: float,
    threshold: float,
    n_neighbors: int,
    widening: int,
    mask: Array,
) -> None:
    marked = 0
    for i in range(len(salient)):
        if salient[i] > threshold * level:  # eq. 6
            total = 0.0
            for j in range(max(i - n_neighbors, 0), min(i + n_neighbors + 1, len(salient))):
                total += salient[j]
            if n_neighbors == 0 or total > (2 * n_neighbors + 1) * level:  # eq. 5
                stop = min(offset + i + widening + 1, len(mask))  # eqs. 7 and 8
                for j in range(max(offset + i - widening, marked), stop):
                    mask[j] = True
                marked = stop
