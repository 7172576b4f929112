"""Signal regions and their baselines by the paper's own procedure (section 2 of Jia et al.)."""

import numpy as np

from skspec._checks import Array
from skspec._jit import jit
from skspec._windows import widened
from skspec.peaks._baseline import Detection, fit_polynomials, list_regions


def detect_published(
    block: Array,
    scales: Array,
    threshold: float,
    n_neighbors: int,
    widening: int,
    degree: int,
    n_side: int,
    full: bool,
) -> Detection:
    """Mark the candidates of every scale, widen them, and fit a polynomial under each region."""
    n = block.shape[1]
    candidates = np.zeros(block.shape, dtype=bool)
    found = Detection(candidates, block.copy(), scales)
    # A straight line has no peaks.
    rounding = (16 * np.finfo(np.float64).eps * np.abs(block).max(axis=1)).tolist()
    saliences, shortlist = np.empty(block.shape), np.empty(n, dtype=np.intp)
    for scale in scales.tolist():
        levels, inner = [], saliences[:, : n - 2 * scale]
        for y, salience, marks, least in zip(block, inner, candidates, rounding, strict=True):
            level = max(_fill_salience(y, scale, salience), least)
            _mark_candidates(salience, level, threshold, n_neighbors, shortlist, marks[scale:])
            levels.append(level)
        if full:
            found.salience.append(np.pad(inner, [(0, 0), (scale, scale)]))
            found.threshold.append(threshold * np.outer(levels, np.ones(n)))
    found.mask = widened(candidates, 2 * widening + 1)  # eqs. 7 and 8
    regions = list_regions(found.mask)
    found.baseline[found.mask] = fit_polynomials(block, found.mask, regions, n_side, np.inf, degree)
    return found


@jit
def _fill_salience(y: Array, scale: int, salience: Array) -> float:
    """Compute the salience in place, and return its noise level."""
    # Shifted views, not shifted indices, let the compiler use vector instructions.
    middle, after = y[scale:], y[2 * scale :]
    for i in range(len(salience)):
        salience[i] = middle[i] - (y[i] + after[i]) / 2  # eqs. 1 and 2
    n_steps, later = len(salience) - 1, salience[1:]
    a = b = c = d = 0.0  # four running sums need not wait for one another
    for k in range(n_steps // 4):
        a += abs(later[4 * k] - salience[4 * k])
        b += abs(later[4 * k + 1] - salience[4 * k + 1])
        c += abs(later[4 * k + 2] - salience[4 * k + 2])
        d += abs(later[4 * k + 3] - salience[4 * k + 3])
    for i in range(n_steps // 4 * 4, n_steps):
        a += abs(later[i] - salience[i])
    return (a + b + c + d) / n_steps  # eq. 4


@jit
def _mark_candidates(
    salience: Array,
    level: float,
    threshold: float,
    n_neighbors: int,
    shortlist: Array,
    candidate: Array,
) -> None:
    n_listed = np.uintp(0)
    for i in range(len(salience)):  # eq. 6, without a branch for the noise to mispredict
        shortlist[n_listed] = i
        n_listed += np.uintp(salience[i] > threshold * level)
    for i in shortlist[:n_listed]:
        if not candidate[i]:
            total = 0.0
            for value in salience[max(i - n_neighbors, 0) : i + n_neighbors + 1]:
                total += value
            candidate[i] = n_neighbors == 0 or total > (2 * n_neighbors + 1) * level  # eq. 5
