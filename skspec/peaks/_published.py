"""Signal regions and their baselines by the paper's own procedure (section 2 of Jia et al.)."""

import numpy as np

from skspec._checks import Array
from skspec._jit import jit
from skspec.peaks._baseline import Detection, find_regions, fit_polynomial


def detect_published(
    y: Array,
    scales: Array,
    threshold: float,
    n_neighbors: int,
    widening: int,
    degree: int,
    n_side: int,
    full: bool,
) -> Detection:
    """Mark the candidates of every scale, widen them, and fit a polynomial under each region."""
    found = Detection(np.zeros(len(y), dtype=bool), y.copy(), scales)
    rounding = 16 * np.finfo(np.float64).eps * np.abs(y).max()  # a straight line has no peaks
    work = np.empty(len(y))
    for scale in scales.tolist():
        before, middle, after = y[: -2 * scale], y[scale:-scale], y[2 * scale :]
        salience = work[: len(middle)]
        level = max(_fill_salience(before, middle, after, salience), rounding)
        _mark_candidates(salience, scale, level, threshold, n_neighbors, widening, found.mask)
        if full:
            found.salience.append(np.pad(salience, scale))
            found.threshold.append(np.full(len(y), threshold * level))
    for start, stop in find_regions(found.mask).tolist():
        fit_polynomial(y, found.mask, start, stop, n_side, np.inf, degree, found.baseline)
    return found


@jit
def _fill_salience(before: Array, middle: Array, after: Array, salience: Array) -> float:
    """Compute the salience in place, and return its noise level."""
    for i in range(len(salience)):
        salience[i] = middle[i] - (before[i] + after[i]) / 2  # eqs. 1 and 2
    total = 0.0
    for i in range(1, len(salience)):
        total += abs(salience[i] - salience[i - 1])
    return total / (len(salience) - 1)  # eq. 4


@jit
def _mark_candidates(
    salience: Array,
    offset: int,
    level: float,
    threshold: float,
    n_neighbors: int,
    widening: int,
    mask: Array,
) -> None:
    marked = 0
    for i in range(len(salience)):
        if salience[i] > threshold * level:  # eq. 6
            total = 0.0
            for j in range(max(i - n_neighbors, 0), min(i + n_neighbors + 1, len(salience))):
                total += salience[j]
            if n_neighbors == 0 or total > (2 * n_neighbors + 1) * level:  # eq. 5
                stop = min(offset + i + widening + 1, len(mask))  # eqs. 7 and 8
                for j in range(max(offset + i - widening, marked), stop):
                    mask[j] = True
                marked = stop
