"""Signal regions whose scales and widths come from the spectrum and its noise."""

from itertools import pairwise

import numpy as np

from skspec._checks import Array
from skspec._jit import jit
from skspec.peaks._baseline import Detection, fit_polynomials, list_regions
from skspec.peaks._noise import normalise
from skspec.peaks._regions import END, grow_regions
from skspec.peaks._space import SalientSpace, scale_ladder

# Scales, as shares of the row.
_WIDEST_BAND = 1 / 6.2  # a Gaussian whose half-height width is a third of the row
_WIDEST_BESIDE_LINES = 1 / 18  # likewise, 0.1 of the row

# Noise may raise a peak's salience by this share of the threshold. Without the allowance, a band
# could be found at too small a scale, and would lose its flanks to the baseline.
_NOISE_ALLOWANCE = 0.5
_MAX_COVER = 0.25  # If narrower peaks cover more of a maximum than this, it is only their pedestal.
_CLEAR = 2  # A peak under this many thresholds may be a ripple on a much more salient band.
_RIPPLE = 1 / 2  # It counts as a ripple if it has less than this share of that band's salience.


def detect_adaptive(
    block: Array,
    max_scale: int | None,
    threshold: float | None,
    degree: int,
    n_side: int | None,
    full: bool,
) -> Detection:
    """Find the peaks, grow their regions over their wings, and fit a polynomial under each."""
    n, rows = block.shape[1], normalise(block, quick=True)
    ladder = scale_ladder(min(max_scale or int(_WIDEST_BAND * n), n // 4))
    found = Detection(np.zeros(block.shape, dtype=bool), block.copy(), np.array(ladder[:-1]))
    space, cover = SalientSpace(rows, threshold), np.zeros(block.shape)
    strongest = np.zeros((len(ladder), len(block)))  # of the clear peaks of each scale and row
    peaks = []

    # From the finest scale up, taking away each scale's peaks before the next.
    for k, (scale, next_scale) in enumerate(pairwise(ladder)):
        tops = space.search(scale, next_scale, _NOISE_ALLOWANCE)
        if full:
            found.salience.append(rows.span * space.salience)
            found.threshold.append(rows.span * space.threshold(scale))
        if max_scale is None and scale > _WIDEST_BESIDE_LINES * n:
            # Beside much narrower lines of some height, a broad band is the background.
            lines = strongest[4 * np.array(ladder) < scale].max(axis=0, initial=0)
            tops = tops[lines[tops["row"]] <= 0.1 * tops["salience"]]
        tops = _take_away(tops, scale, space.values, cover, found.mask)
        clear = tops[tops["salience"] > _CLEAR * tops["threshold"]]
        np.maximum.at(strongest[k], clear["row"], clear["salience"])
        peaks.append(tops)

    found.mask = grow_regions(rows, found.mask, np.concatenate(peaks))
    found.baseline[found.mask] = _baselines(block, found.mask, degree, n_side)
    return found


def _take_away(tops: Array, scale: int, rest: Array, cover: Array, mask: Array) -> Array:
    """Return the tops that are new peaks. Their cores join `mask`, and become lines in `rest`."""
    if not len(tops):
        return tops
    is_new, cores = np.empty(len(tops), dtype=bool), np.zeros(rest.shape, dtype=bool)
    _cover(tops, scale, cover, is_new, cores)
    regions = list_regions(cores)
    width = regions[2] - regions[1]
    rest[cores] = fit_polynomials(rest, cores, regions, 3 + width // 10, 1 + width / 40, 1)
    mask |= cores
    return tops[is_new]


@jit
def _cover(tops: Array, scale: int, cover: Array, is_new: Array, cores: Array) -> None:
    """Mark the new peaks' cores. `cover` is the salience up to which a point is accounted for."""
    n, reach = cover.shape[1], 3 * scale // 2 + 1
    for k in range(len(tops)):
        top, n_covered = tops[k], 0
        first, last = max(top["centre"] - scale, 0), min(top["centre"] + scale + 1, n)
        for i in range(first, last):
            n_covered += cover[top["row"], i] > top["salience"]
        is_new[k] = n_covered <= _MAX_COVER * (last - first)
    for k in range(len(tops)):
        row, centre, salience = tops[k]["row"], tops[k]["centre"], tops[k]["salience"]
        # A pedestal comes back at wider scales, ever fainter, so it covers as well.
        if is_new[k]:
            salience = np.inf if salience > _CLEAR * tops[k]["threshold"] else salience / _RIPPLE
        for i in range(max(centre - reach, END), min(centre + reach + 1, n - END)):
            cover[row, i] = max(cover[row, i], salience)
            cores[row, i] |= is_new[k]


def _baselines(block: Array, mask: Array, degree: int, n_side: int | None) -> Array:
    """Fit to more neighbours for a wider region, and chiefly to the nearest."""
    n = block.shape[1]
    _, start, stop = regions = list_regions(mask)
    width = stop - start
    at_end = (start == 0) | (stop == n)  # where nothing holds the far end of a curve
    n_sides = n_side or 20 + np.where(at_end, width, width // 2)
    fade = np.where(at_end, width, np.inf if n_side else min(20, 4 + n / 50) + width / 20)
    degrees = np.where(at_end, min(degree, 1), degree)
    return fit_polynomials(block, mask, regions, n_sides, fade, degrees)
