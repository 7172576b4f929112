"""Moving spectra from one axis to another, as a sparse matrix of weights."""

import numpy as np
from scipy import sparse
from scipy.ndimage import median_filter

from skspec._checks import Array

_COARSER = 1.4  # steps of the axis; interpolating to a finer grid skips hardly any point
_HOLE = 10  # times the steps around it; a longer step is a range that was not measured
_ROUNDING = 1e-3  # of a step; np.arange and float32 overshoot an end by less


def resample(values: Array, axis: Array, grid: Array, widths: Array | None = None) -> Array:
    """Return the rows of `values` on `grid`, with NaN where `axis` does not cover it.

    Either axis may be in any order, and values at a repeated wavelength are averaged. Each new
    point is the mean of the spectrum over its width, by default that of `cell_widths`. Where the
    width is about a step of `axis` or less, it is interpolated linearly.
    """
    points, place, repeats = np.unique(axis, return_inverse=True, return_counts=True)
    merge = sparse.csr_array((1 / repeats[place], (place, np.arange(len(axis)))))
    centres, room = _locate(points, grid)
    widths = cell_widths(grid) if widths is None else widths
    weights = _window_means(points, centres, widths, np.maximum(room, 0)) @ merge
    weights.eliminate_zeros()  # or a missing value would spread to the points beside it
    result = np.ascontiguousarray((weights @ values.T).T)
    result[:, room < 0] = np.nan
    return result


def is_covered(axis: Array, grid: Array) -> Array:
    """Flag the points of `grid` that lie neither beyond `axis` nor in a hole of it."""
    return _locate(np.unique(axis), grid)[1] >= 0


def cell_widths(grid: Array) -> Array:
    """Return the distance from each point to its nearest neighbour, or 0 for a lone point."""
    points, place = np.unique(grid, return_inverse=True)
    steps = np.diff(points)
    if not len(steps):
        return np.zeros(len(grid))
    return np.minimum(np.r_[steps[:1], steps], np.r_[steps, steps[-1:]])[place]


def _locate(points: Array, grid: Array) -> tuple[Array, Array]:
    """Return the grid clipped to the measured stretches, and how far inside it is: -1 if out."""
    steps = np.diff(points)
    # The longer of two steps in a row, since interleaved detectors alternate long and short ones.
    usual = median_filter(np.maximum(steps, np.r_[steps[1:], steps[-1:]]), 9, mode="mirror")
    holes = np.flatnonzero(steps > _HOLE * usual)
    starts, stops = points[np.r_[0, holes + 1]], points[np.r_[holes, -1]]
    slack = _ROUNDING * np.median(steps) if len(steps) else 0.0
    stretch = np.maximum(np.searchsorted(starts - slack, grid, side="right") - 1, 0)
    centres = np.clip(grid, starts[stretch], stops[stretch])
    room = np.minimum(centres - starts[stretch], stops[stretch] - centres)
    return centres, np.where(np.abs(centres - grid) <= slack, room, -1)


def _window_means(points: Array, centres: Array, widths: Array, room: Array) -> sparse.csr_array:
    """Return the weights that average the broken line through `points` around each centre."""
    if len(points) == 1:
        return sparse.csr_array(np.ones((len(centres), 1)))
    steps = np.diff(points)

    def interval(positions: Array) -> Array:
        return np.clip(np.searchsorted(points, positions, side="right") - 1, 0, len(steps) - 1)

    # A window stays centred, and so narrows at an end: a lopsided one would shift the point.
    reach = np.where(widths > _COARSER * steps[interval(centres)], np.minimum(widths / 2, room), 0)
    lows, highs = centres - reach, centres + reach
    counts = interval(highs) - interval(lows) + 1
    row = np.repeat(np.arange(len(centres)), counts)
    left = np.arange(len(row)) + (interval(lows) - np.cumsum(counts) + counts)[row]
    low, high = np.maximum(lows[row], points[left]), np.minimum(highs[row], points[left + 1])
    span = (highs - lows)[row]
    share = np.divide(high - low, span, out=np.ones(len(row)), where=span > 0)
    along = ((low + high) / 2 - points[left]) / steps[left]
    return sparse.csr_array(
        (np.r_[share * (1 - along), share * along], (np.r_[row, row], np.r_[left, left + 1])),
        shape=(len(centres), len(points)),
    )
