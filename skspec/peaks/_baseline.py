"""Local polynomial baselines under the regions (section 2.2 of Jia et al.)."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from skspec._checks import Array
from skspec._jit import jit

# A term that swings this much more inside a region than on its neighbours is a guess, not a fit.
_MAX_LEVERAGE = 10.0


@dataclass
class Detection:
    """Regions and baselines of a block of rows, and on request its salience at each scale."""

    mask: Array
    baseline: Array
    scales: Array
    salience: list[Array] = field(default_factory=list)
    threshold: list[Array] = field(default_factory=list)


def list_regions(mask: Array) -> Array:
    """Return the rows, starts and stops of the runs of true values in a matrix."""
    padded = np.zeros((len(mask), mask.shape[1] + 2), dtype=bool)
    padded[:, 1:-1] = mask
    line = padded.ravel()
    rows, edges = np.divmod(np.flatnonzero(line[1:] != line[:-1]), padded.shape[1])
    return np.array([rows[::2], edges[::2], edges[1::2]])


def find_regions(mask: Array) -> Array:
    """Return the start and stop of each run of true values in one row, as rows."""
    return list_regions(mask[None])[1:].T


def fit_polynomials(
    block: Array,
    mask: Array,
    regions: Array,
    n_side: ArrayLike,
    fade: ArrayLike,
    degree: ArrayLike,
    margin: ArrayLike = 0,
) -> Array:
    """Return, end to end, the polynomial under each region and `margin` points to either side.

    It is fitted to the nearest `n_side` points on each side that lie outside `mask`. Both sides
    weigh the same, and within a side the weight falls to a quarter at a distance of `fade`. Each
    option is one value, or one for each region.
    """
    jobs, fades = np.empty((6, regions.shape[1]), np.intp), np.empty(regions.shape[1])
    jobs[:3], jobs[3], jobs[4], jobs[5], fades[:] = regions, n_side, degree, margin, fade
    lengths = jobs[2] - jobs[1] + 2 * jobs[5]
    fitted, work = np.empty(lengths.sum()), np.empty((5, (2 * jobs[3] + lengths).max(initial=1)))
    _fit(block, mask, jobs, fades, *work, fitted)
    return fitted


@jit
def _fit(
    block: Array,
    mask: Array,
    jobs: Array,
    fades: Array,
    place: Array,
    weight: Array,
    rest: Array,
    term: Array,
    before: Array,
    fitted: Array,
) -> None:
    n_points, done = block.shape[1], 0
    for k in range(len(fades)):
        row, start, stop, n_side = jobs[0, k], jobs[1, k], jobs[2, k], jobs[3, k]
        degree, margin, fading = jobs[4, k], jobs[5, k], 1 / (fades[k] * fades[k])
        y, masked, n = block[row], mask[row], 0
        for side in range(2):
            first, total, edge = n, 0.0, stop if side else start - 1
            i = edge
            while 0 <= i < n_points and n - first < n_side:
                if not masked[i]:
                    place[n], rest[n] = i - start, y[i]
                    nearness = 1 / (1 + (i - edge) * (i - edge) * fading)
                    weight[n] = nearness * nearness
                    total += weight[n]
                    n += 1
                i += 2 * side - 1
            for j in range(first, n):
                weight[j] *= 1 / total

        # Forsythe's orthogonal polynomials add a degree at a time, with no system to solve. They
        # are carried on the neighbours (the first n entries) and on the stretch (the others).
        size = n + stop - start + 2 * margin
        for j in range(size):
            term[j], before[j] = 1.0, 0.0
        for j in range(n, size):
            place[j], rest[j] = j - n - margin, 0.0
        last_norm = 1.0
        for _ in range(min(degree + 1, n)):
            total = norm = moment = overlap = 0.0
            for j in range(n):
                total += weight[j]
                norm += weight[j] * term[j] * term[j]
                moment += weight[j] * term[j] * term[j] * place[j]
                overlap += weight[j] * term[j] * rest[j]
            wild, inside = False, term[n + margin : size - margin]
            for j in range(len(inside)):
                wild |= inside[j] * inside[j] * total > _MAX_LEVERAGE * _MAX_LEVERAGE * norm
            if wild:
                break
            share, centre, carry = overlap / norm, moment / norm, norm / last_norm
            for j in range(size):
                rest[j] -= share * term[j]
                term[j], before[j] = (place[j] - centre) * term[j] - carry * before[j], term[j]
            last_norm = norm

        for j in range(n, size):  # a region that is the whole row gets the line between its ends
            fitted[done] = -rest[j] if n else y[0] + (y[-1] - y[0]) * place[j] / (n_points - 1)
            done += 1
