"""The single peaks inside the regions, and their measures."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from skspec._checks import Array
from skspec.peaks._baseline import find_regions
from skspec.peaks._noise import normalise, with_counting_noise
from skspec.peaks._space import SalientSpace, fill_space, salience_std, scale_ladder

COLUMNS = ["position", "start", "end", "height", "area", "half_breadth"]

_WIDEST = 0.7  # of its region: the scale at which a square peak's salience levels off
_FOOT = 0.01  # the paper measures a peak's width at this share of its height


class _Top(NamedTuple):
    place: int  # counted from the start of its region
    scale: int
    noise_std: float  # of one point, were the noise at this scale white


def measure_peaks(y: Array, signal: Array, mask: Array, axis: Array) -> Array:
    """Return a row of `COLUMNS` for each peak, by rising position."""
    rows, regions = [], find_regions(mask)
    for (start, stop), tops in zip(regions.tolist(), _find_all(y, signal, regions), strict=True):
        part = signal[start:stop]
        tops = _merge_unresolved(part, sorted(tops))
        fences = [0, *((a.place + b.place) // 2 for a, b in pairwise(tops)), len(part) - 1]
        places = [_apex(part, top, *fences[k : k + 2]) for k, top in enumerate(tops)]
        places = places or [int(_smooth(part, len(part) // 6 | 1).argmax())]
        cuts = [_valley(part, a, b) for a, b in pairwise(places)]
        for place, first, last in zip(places, [0, *cuts], [*cuts, len(part) - 1], strict=True):
            if part[place] > 0:
                span = slice(start + first, start + last + 1)
                rows.append(_measure(signal[span], place - first, axis[span]))
    table = np.reshape(rows, (-1, len(COLUMNS)))
    # A single point, or a top whose surroundings lie below the baseline, is no peak.
    table = table[table[:, COLUMNS.index("area")] > 0]
    return table[np.argsort(table[:, 0])]


def _find_all(y: Array, signal: Array, regions: Array) -> list[list[_Top]]:
    """Return the tops of each region, each at the finest scale that shows it."""
    tops: list[list[_Top]] = [[] for _ in regions]
    if not len(regions):
        return tops
    row = normalise(y[None], quick=False)
    span = row.span.item()
    row = with_counting_noise(row, signal / span)
    space = SalientSpace(row)
    ladder = scale_ladder(min(int(_WIDEST * np.diff(regions).max()), len(signal) // 4))
    heights = np.maximum.reduceat(signal, regions[:, 0])
    taken = np.zeros(len(signal), dtype=int)  # the scale of the top at each point
    for scale, next_scale in pairwise(ladder):
        noise_std = span * (row.noise_std * row.excess_at(scale))[0]
        for i in space.search(scale, next_scale)["centre"].tolist():
            k = np.searchsorted(regions[:, 0], i, side="right") - 1
            (start, stop), salience = regions[k], span * space.salience[0, i]
            # At a scale too wide for its region, a top is the baseline's or a whole cluster's.
            fits = start <= i < stop and scale <= _WIDEST * (stop - start)
            real = 0.003 * heights[k] < salience < 2 * signal[i]
            if fits and real and _is_new(i, scale, salience, signal, taken):
                taken[i] = scale
                tops[k].append(_Top(i - start, scale, noise_std[i]))
    return tops


def _is_new(place: int, scale: int, salience: float, signal: Array, taken: Array) -> bool:
    """Tell a further peak from a wider view of those already found."""

    def near(values: Array, reach: int) -> Array:
        return values[max(place - reach, 0) : place + reach + 1]

    finer = near(taken, scale).max()
    if not finer:
        return True
    # A band that carries narrow lines stays high between them; a cluster of lines does not.
    apart = 6 * finer <= scale and not near(taken, 2 * finer + 1).any()
    return bool(apart and near(signal, scale // 2).min() > 0.8 * salience)


def _merge_unresolved(part: Array, tops: list[_Top]) -> list[_Top]:
    """Join tops that only noise divides, such as the two corners of a flat peak."""
    merged = tops[:1]
    for top in tops[1:]:
        last = merged[-1]
        scale = min(last.scale, top.scale)
        first = max(last.place - 2 * scale, 0)
        both = part[first : top.place + 2 * scale + 1]
        level, salience = np.empty((2, len(both)))
        fill_space(both[None], scale, level[None], salience[None])
        between = slice(last.place - first, top.place - first + 1)
        noise_std = min(last.noise_std, top.noise_std) * salience_std(scale)
        convex = salience[between].min() < -4 * noise_std
        if convex or level[between].min() < level[between][[0, -1]].min() / 2:
            merged.append(top)
        else:
            wide = max(top.scale, (top.place - last.place) // 2 | 1)
            merged[-1] = _Top((last.place + top.place) // 2, wide, top.noise_std)
    return merged


def _apex(part: Array, top: _Top, first: int, last: int) -> int:
    """Return the middle of the peak's summit, which lies between the points `first` and `last`."""
    width = top.scale // 3 | 1
    level, place = _smooth(part[first : last + 1], width), top.place - first
    near = max(place - top.scale - 1, 0)
    highest = near + int(level[near : place + top.scale + 2].argmax())
    # The summit is as wide as the noise makes it, so a flat top gets its centre.
    height = abs(level[highest])
    depth = np.clip(6 * top.noise_std / np.sqrt(width), 0.02 * height, 0.3 * height)
    below = np.flatnonzero(level < level[highest] - depth)
    left = below[below < highest].max(initial=-1) + 1
    right = below[below > highest].min(initial=len(level)) - 1
    on_neighbour = (left == 0 < first) or (right == last - first and last < len(part) - 1)
    if on_neighbour or level[left : right + 1].max() > level[highest] + depth:
        return top.place  # a shoulder has no summit of its own
    return int(first + (left + right) // 2)


def _valley(part: Array, left: int, right: int) -> int:
    """Return the lowest point between two peaks; beside a shoulder, the point halfway."""
    lowest = left + int(_smooth(part[left : right + 1], (right - left) // 6 | 1).argmin())
    return lowest if left < lowest < right else (left + right) // 2


def _smooth(values: Array, width: int) -> Array:
    return uniform_filter1d(values, width, mode="nearest")


def _measure(peak: Array, top: int, axis: Array) -> list[float]:
    area = np.abs(np.diff(axis)) @ (peak[1:] + peak[:-1]) / 2
    # Eq. 3: the salience stops growing where both offset points have left the peak. A side that
    # ends sooner, at a neighbour or at the end of the row, has no say.
    sides = [(peak[top::way], axis[top::way]) for way in (1, -1)]
    feet = [(np.flatnonzero(side <= _FOOT * peak[top]), places) for side, places in sides]
    reached = [abs(places[low[0]] - axis[top]) for low, places in feet if len(low)]
    half_breadth = max(reached or np.abs(axis[[0, -1]] - axis[top]).tolist())
    return [axis[top], axis.min(), axis.max(), peak[top], area, half_breadth]
