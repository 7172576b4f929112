"""Local polynomial baselines under the regions (section 2.2 of Jia et al.)."""

from dataclasses import dataclass, field

import numpy as np

from skspec._checks import Array
from skspec._jit import jit

# A term that swings this much more inside a region than on its neighbours is a guess, not a fit.
_MAX_LEVERAGE = 10.0
_MAX_BEND = 0.2  # of the height of a region's peaks


@dataclass
class Detection:
    """Regions, their baselines, and on request the salient space in which they were found."""

    mask: Array
    baseline: Array
    scales: Array
    salience: list[Array] = field(default_factory=list)
    threshold: list[Array] = field(default_factory=list)


def find_regions(mask: Array) -> Array:
    """Return the start and stop of each run of true values, as rows."""
    padded = np.concatenate(([False], mask, [False]))
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def fit_between(
    y: Array, mask: Array, start: int, stop: int, n_side: int | None, degree: int, out: Array
) -> None:
    """`fit_polynomial` for a region of any width that has neighbours on both sides."""
    width = stop - start
    fit_polynomial(y, mask, start, stop, 3 + width // 20, 1 + width / 40, min(degree, 1), out)
    chord = out[start:stop].copy()
    if n_side is None:
        fit_polynomial(y, mask, start, stop, 20 + width // 2, 20 + width / 10, degree, out)
    else:
        fit_polynomial(y, mask, start, stop, n_side, np.inf, degree, out)
    # Wings and missed peaks among the neighbours bend the polynomial far more than baselines do.
    bend = out[start:stop] - chord
    most, allowed = np.abs(bend).max(), _MAX_BEND * max((y[start:stop] - chord).max(), 0)
    if most > allowed:
        out[start:stop] = chord + bend * (allowed / most)


@jit
def fit_polynomial(
    y: Array, mask: Array, start: int, stop: int, n_side: int, fade: float, degree: int, out: Array
) -> None:
    """Write to ``out[start:stop]`` the polynomial through the neighbours of that stretch.

    The neighbours are the nearest `n_side` points on each side that lie outside `mask`. Both sides
    weigh the same, and within a side the weight falls to a quarter at a distance of `fade`.
    """
    size = 2 * n_side + stop - start
    place, weight = np.empty(size), np.empty(size)
    rest, term, before = np.empty(size), np.empty(size), np.empty(size)
    n = 0
    for side in range(2):
        first, total, edge = n, 0.0, stop if side else start - 1
        i = edge
        while 0 <= i < len(y) and n - first < n_side:
            if not mask[i]:
                place[n], rest[n] = i - start, y[i]
                nearness = 1 / (1 + (i - edge) * (i - edge) / (fade * fade))
                weight[n] = nearness * nearness
                total += weight[n]
                n += 1
            i += 2 * side - 1
        for j in range(first, n):
            weight[j] /= total
    if n == 0:  # the region is the whole row: join its ends
        for i in range(start, stop):
            out[i] = y[0] + (y[-1] - y[0]) * i / (len(y) - 1)
        return

    # Forsythe's orthogonal polynomials add a degree at a time, with no system to solve. They are
    # carried on the neighbours (the first n entries) and on the stretch (the others).
    size = n + stop - start
    for j in range(size):
        term[j], before[j] = 1.0, 0.0
        if j >= n:
            place[j], rest[j] = j - n, 0.0
    last_norm = 1.0
    for order in range(degree + 1):
        total = norm = moment = overlap = 0.0
        for j in range(n):
            total += weight[j]
            norm += weight[j] * term[j] * term[j]
            moment += weight[j] * term[j] * term[j] * place[j]
            overlap += weight[j] * term[j] * rest[j]
        wild = order >= n
        for j in range(n, size):
            wild |= term[j] * term[j] * total > _MAX_LEVERAGE * _MAX_LEVERAGE * norm
        if wild:
            break
        share, centre, carry = overlap / norm, moment / norm, norm / last_norm
        for j in range(size):
            rest[j] -= share * term[j]
            term[j], before[j] = (place[j] - centre) * term[j] - carry * before[j], term[j]
        last_norm = norm
    for j in range(n, size):
        out[start + j - n] = -rest[j]
