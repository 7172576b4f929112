"""Points that were filled in or interpolated, and whether a prediction rests on them."""

from typing import Any

import numpy as np

from skspec._checks import Array
from skspec.calibrate._intervals import USUAL_LEVEL
from skspec.calibrate._regressor import Regressor
from skspec.repair import resample

_COARSER = 1.5  # A step of the scan that spans more steps of the grid than this skips a point.
_N_TRIALS = 12
_MAX_SHIFT = 0.6  # This share of half a 90% interval is one standard deviation.
_BLOCK_PATTERNS = 100


def unmeasured_on_grid(unmeasured: Array, axis: Array, grid: Array) -> Array:
    """Move a mask from `axis` to `grid`, and add the grid's points that a coarse axis skips."""
    moved = ~(resample(unmeasured.astype(np.float64), axis, grid) < 0.5)
    if len(grid) < 2 or len(axis) < 2:
        return moved
    points, order = np.unique(axis), np.argsort(grid)
    steps = np.diff(points)[np.searchsorted(points, grid).clip(1, len(points) - 1) - 1]
    is_skipped = steps > _COARSER * np.abs(np.gradient(grid))
    middles = (grid[order][1:] + grid[order][:-1]) / 2
    inside = points[(points >= grid.min()) & (points <= grid.max())]
    is_skipped[order[np.searchsorted(middles, inside)]] = False
    return moved | is_skipped


def describe_filled(regressor: Any, unmeasured: Array, axis: Array | None) -> Array:
    """Return a reason for each row whose unmeasured points matter, and else no text."""
    reasons = np.full(len(unmeasured), "", dtype=object)
    rows = np.flatnonzero(unmeasured.any(axis=1))
    if not len(rows):
        return reasons
    packed = np.packbits(unmeasured[rows], axis=1)
    _, firsts, kinds = np.unique(packed, axis=0, return_index=True, return_inverse=True)
    patterns = unmeasured[rows[firsts]]
    if isinstance(regressor, Regressor):
        blocks = np.array_split(patterns, -(-len(patterns) // _BLOCK_PATTERNS))
        matters = np.concatenate([_matter(regressor, block) for block in blocks])
        ending = "and the prediction depends on them"
    else:
        matters, ending = np.ones(len(patterns), bool), "and the prediction may depend on them"
    noun, places = ("point ", np.arange(patterns.shape[1])) if axis is None else ("", axis)
    texts = [
        f"{pattern.sum()} of {len(pattern)} values, from {noun}{places[pattern].min():g} to "
        f"{places[pattern].max():g}, were filled in or interpolated, {ending}" * bool(matter)
        for pattern, matter in zip(patterns, matters, strict=True)
    ]
    reasons[rows] = np.array(texts, dtype=object)[kinds.ravel()]
    return reasons


def _matter(regressor: Regressor, patterns: Array) -> Array:
    """Bridge each pattern's points in some training spectra, and see if their predictions move."""
    trials = regressor.mean_spectrum_[None]  # A model of 0.2.0 has no training rows.
    if regressor._training is not None:
        used = np.flatnonzero(~regressor.training_report_["left_out"].to_numpy())
        by_value = used[np.argsort(regressor._training.measured[used], kind="stable")]
        picks = np.linspace(0, len(used) - 1, _N_TRIALS).astype(int)
        trials = regressor._training.spectra[by_value[picks]]
    points = np.arange(patterns.shape[1])
    bridged = [
        np.interp(points, points[~gaps], row[~gaps]) if not gaps.all() else 0 * row
        for gaps in patterns
        for row in trials
    ]
    found = regressor._estimate(np.vstack([trials, *bridged]))
    predicted, sizes = (found[name].reshape(-1, len(trials)) for name in ("prediction", "size"))
    half = regressor._intervals.half_width(predicted[0], sizes[0], USUAL_LEVEL)
    return (((predicted[1:] - predicted[0]) / half) ** 2).mean(axis=1) > _MAX_SHIFT**2
