"""Growth of the regions, from the cores of the peaks over their wings."""

import numpy as np

from skspec._checks import Array
from skspec._jit import jit
from skspec.peaks._baseline import fit_polynomials, list_regions
from skspec.peaks._noise import Rows

END = 2  # the row's last points stay baseline, unless a peak is cut there

_N_ROUNDS = 4  # more would let a small peak claim the whole hump that it stands on
_WING_FLOOR = 0.003  # of the region's height
_NEIGHBOURHOOD = 0.03  # of the row; the baseline is taken for a parabola over a few of these
# Scales, as shares of the row.
_WIDEST_LINE = 1 / 30  # broader bands overlap so much that a valley between them is no baseline
_WIDEST_CUT = 1 / 50  # a broader turn at an end is the baseline's
# A region stops growing at the largest of a share of the row, some points, and some of its scales.
_LONGEST, _LONGEST_POINTS, _LONGEST_SCALES = 1 / 8, 150, 6


def grow_regions(rows: Rows, mask: Array, peaks: Array) -> Array:
    """Return the mask of the peaks with their wings, given that of their cores.

    In each round a region becomes the points around its peaks that stand above the parabola
    through its neighbours. So wings and shoulders join it, and a valley that dips below splits it.
    """
    y, n = rows.values, mask.shape[1]
    peaks = peaks[np.lexsort((peaks["centre"], peaks["row"]))]
    centres = peaks["row"] * n + peaks["centre"].clip(END, n - 1 - END)  # in the flattened block
    is_centre, sums = np.zeros(y.shape, dtype=bool), np.zeros((len(y), n + 1))
    is_centre.flat[centres], sums[:, 1:] = True, y.cumsum(axis=1)
    noise_std, longest = rows.noise_std * rows.excess_at(3), max(int(_LONGEST * n), _LONGEST_POINTS)
    for _ in range(_N_ROUNDS):
        regions = list_regions(mask)
        width = regions[2] - regions[1]
        widest, usual = _scales_within(regions, centres, peaks, n)
        room = np.maximum(longest, _LONGEST_SCALES * widest) - width
        margin = (room // 2).clip(0, width + 2)
        fade = np.minimum(max(_NEIGHBOURHOOD * n, 4), 60 + width / 4)
        fade = np.maximum(fade, 0.75 * usual)  # nearer neighbours of a broad band are its flanks
        parabolas = fit_polynomials(y, mask, regions, 3 * fade, fade, 2, margin)
        before, mask = mask, np.zeros(y.shape, dtype=bool)
        _regrow(sums, noise_std, before, is_centre, regions, margin, usual // 4, parabolas, mask)

        long = list_regions(mask)
        long = long[:, long[2] - long[1] > longest]
        if long.size:
            _, usual = _scales_within(long, centres, peaks, n)
            for row, start, stop in long.T[usual <= _WIDEST_LINE * n].tolist():
                _keep_valley(y[row], mask[row], before[row], start, stop)

    distance, scale = np.minimum(peaks["centre"], n - 1 - peaks["centre"]), peaks["scale"]
    for peak in peaks[(distance <= 1.6 * scale + 1) & (scale <= max(_WIDEST_CUT * n, 3))]:
        _open_end(y[peak["row"]], mask[peak["row"]], peak)
    return mask


def _scales_within(regions: Array, centres: Array, peaks: Array, n: int) -> tuple[Array, Array]:
    """Return the widest scale of each region's peaks, and their mean weighted by salience."""
    rows, starts, stops = regions
    owner = np.searchsorted(rows * n + stops, centres, side="right")
    inside = centres >= np.append(rows * n + starts, np.inf)[owner]
    owner, scales, weights = owner[inside], peaks["scale"][inside], peaks["salience"][inside]
    widest = np.zeros(len(rows), np.intp)
    np.maximum.at(widest, owner, scales)
    total, weight = (np.bincount(owner, part, len(rows)) for part in (weights * scales, weights))
    return widest, np.rint(total / weight.clip(1e-300)).astype(np.intp)


@jit
def _regrow(
    sums: Array,
    noise_std: Array,
    mask: Array,
    is_centre: Array,
    regions: Array,
    margins: Array,
    halves: Array,
    parabolas: Array,
    grown: Array,
) -> None:
    """Mark the points in `grown`. Levels are means over `halves` each way, from running `sums`."""
    n, done = mask.shape[1], 0
    for k in range(len(margins)):
        row, start, stop = regions[0, k], regions[1, k], regions[2, k]
        origin, half, height = start - margins[k], halves[k], 0.0
        first, last = max(origin, END), min(stop + margins[k], n - END)
        above = parabolas[done + first - origin :]
        done += stop + margins[k] - origin
        totals, masked, noises, centres = sums[row], mask[row], noise_std[row], is_centre[row]
        for i in range(first, last):
            reach = min(half, min(i, n - 1 - i))
            level = (totals[i + reach + 1] - totals[i - reach]) / (2 * reach + 1)
            above[i - first] = level - above[i - first]
            height = max(height, above[i - first])

        # Walk each way from the centres for as long as the points stand. It takes more than the
        # noise to join or to leave, or the region of a faint band would crumble.
        averaging = (2 * half + 1) ** -0.5
        for way in range(2):
            inside = False
            for j in range(last - first):
                i = last - 1 - j if way else first + j
                noise = (-averaging if masked[i] else averaging) * noises[i]
                inside |= centres[i] & (start <= i) & (i < stop)
                inside &= above[i - first] > noise + _WING_FLOOR * height
                grown[row, i] |= inside


def _keep_valley(y: Array, mask: Array, before: Array, start: int, stop: int) -> None:
    """Where lines have merged into too long a region, give back the deepest gap between them."""
    held = start + np.flatnonzero(before[start:stop])
    gaps = held[0] + np.flatnonzero(~before[held[0] : held[-1]]) if len(held) else held
    if len(gaps):
        slope, reach = (y[stop - 1] - y[start]) / (stop - start), max(len(y) // 500, 1)
        valley = gaps[np.argmin(y[gaps] - slope * gaps)]
        mask[max(valley - reach, 0) : valley + reach + 1] = False


def _open_end(y: Array, mask: Array, peak: Array) -> None:
    """Let the region of a peak that is cut by an end run to that end."""
    centre, scale = peak["centre"], peak["scale"]
    if 2 * centre >= len(y):
        y, mask, centre = y[::-1], mask[::-1], len(y) - 1 - centre
    foot = min(centre + 4 * scale + 1, len(y) // 3)
    near, far = y[foot : foot + scale].mean(), y[2 * foot : 2 * foot + scale].mean()
    # Its baseline is extrapolated, so it needs a clear and gentle stretch beyond its foot.
    stands = y[:END].mean() - (2 * near - far) > max(abs(near - far), peak["salience"] / 2)
    if stands and not mask[foot : 2 * foot].any():
        mask[:foot] = True
