"""Signal regions whose scales and widths come from the spectrum and its noise."""

from typing import NamedTuple

import numpy as np

from skspec._checks import Array
from skspec.peaks._baseline import Detection, find_regions, fit_between, fit_polynomial
from skspec.peaks._correlation import noise_excess
from skspec.peaks._space import (
    END_SHARE,
    find_tops,
    mean_salience,
    normalise,
    salience_std,
    scale_ladder,
    smooth,
    usual_threshold,
)

# Shares of the row.
_WIDEST_BAND = 1 / 6.2  # as a scale: a Gaussian whose half-height width is a third of the row
_WIDEST_BESIDE_LINES = 1 / 18  # likewise, 0.1 of the row
_LONGEST_WING = 1 / 9
_LONGEST_REGION = 1 / 4

_WING_SCALES = 7  # a Lorentzian is down to 2% here
_WING_FLOOR = 0.007  # of the peak's height
_MAX_DEPTH = 7  # a peak rises at most this many times its salience above its own baseline
_MAX_SPLITS = 7


class _Peak(NamedTuple):
    centre: int
    scale: int
    salience: float
    clear: bool  # far enough over the threshold to decide other things by

    def around(self, reach: int) -> slice:
        return slice(max(self.centre - reach, 0), self.centre + reach + 1)


def detect_adaptive(
    y: Array,
    max_scale: int | None,
    threshold: float | None,
    degree: int,
    n_side: int | None,
    full: bool,
) -> Detection:
    """Search from the finest scale up, taking away each scale's peaks before the next."""
    n, span = len(y), np.ptp(y)
    unit, noise_std = normalise(y)
    ladder = scale_ladder(min(max_scale or int(_WIDEST_BAND * n), n // 4))
    excess = noise_excess(unit, noise_std, ladder)
    bar = (threshold or usual_threshold(n)) * noise_std
    regions = _Regions(unit, degree, n_side)
    found = Detection(regions.mask, y, ladder[:-1])

    rest, level, salience = unit, unit, mean_salience(unit, 1)
    for k, (scale, next_scale) in enumerate(zip(ladder[:-1].tolist(), ladder[1:], strict=True)):
        next_level = smooth(rest, next_scale)
        wider = mean_salience(next_level, next_scale)
        cutoff = bar * (excess[k] * salience_std(scale))
        if full:
            found.salience.append(span * salience)
            found.threshold.append(span * cutoff)
        tops = find_tops(level, salience, wider, scale, next_scale, cutoff).tolist()
        peaks = [_Peak(i, scale, salience[i], salience[i] > 2 * cutoff[i]) for i in tops]
        peaks = [peak for peak in peaks if not regions.accounts_for(peak)]
        if max_scale is None and scale > _WIDEST_BESIDE_LINES * n:
            peaks = [peak for peak in peaks if not regions.has_lines_beside(peak)]
        if peaks:
            regions.add(peaks, excess[k] * noise_std)
            rest = regions.baseline(unit, regions.own)
            next_level = smooth(rest, next_scale)
            wider = mean_salience(next_level, next_scale)
        level, salience = next_level, wider

    regions.open_ends()
    regions.split(excess[:3][-1] * noise_std)
    found.baseline = regions.baseline(y, regions.mask)
    return found


class _Regions:
    """The peaks found so far, and the stretches of the normalised row that they cover."""

    def __init__(self, y: Array, degree: int, n_side: int | None) -> None:
        self.y, self.degree, self.n_side = y, degree, n_side
        self.peaks: list[_Peak] = []
        self.mask = np.zeros(len(y), dtype=bool)
        self.own = np.zeros(len(y), dtype=bool)  # the same, short of peaks still to be found
        self.core = np.zeros(len(y), dtype=bool)  # too close to a centre to be baseline
        self.salience = np.zeros(len(y))  # of the strongest peak that reaches here
        self.scale = np.ones(len(y))  # of the widest peak that reaches here

    def accounts_for(self, peak: _Peak) -> bool:
        """Tell whether a peak is only what narrower ones left behind."""
        faint = peak.salience < 0.01 * self.salience[peak.around(3 * peak.scale)].max()
        return bool(faint or self.core[peak.around(peak.scale)].mean() > 0.5)

    def has_lines_beside(self, band: _Peak) -> bool:
        """Tell whether much narrower peaks of some height make a broad band the background."""
        return any(
            line.clear and 4 * line.scale < band.scale and line.salience > 0.1 * band.salience
            for line in self.peaks
        )

    def add(self, peaks: list[_Peak], noise_std: Array) -> None:
        """Cover peaks of one scale, each with its wings."""
        width = max(int(0.75 * peaks[0].scale) | 1, 3)
        level = smooth(self.y, width)
        for peak in peaks:
            core = peak.around(2 * peak.scale)
            wings, own = _wings(level, peak, noise_std[peak.centre] / np.sqrt(width))
            covered = _join(core, wings, len(level))
            self.mask[covered], self.scale[covered] = True, peak.scale
            self.own[_join(core, own, len(level))] = True
            self.core[core] = True
            self.salience[covered] = np.maximum(self.salience[covered], peak.salience)
        self.peaks += peaks

    def open_ends(self) -> None:
        """Let the region of a peak that is cut by an end run to that end."""
        n = len(self.y)
        for way in (1, -1):
            peaks = [p if way == 1 else p._replace(centre=n - 1 - p.centre) for p in self.peaks]
            cut = [p for p in peaks if p.centre <= 2 * p.scale + 1]
            # A faint, broad turn at an end is more likely the baseline's.
            cut = [p for p in cut if p.scale <= END_SHARE * n / (1 if p.clear else 2)]
            if not cut:
                continue
            centre, scale, salience, _ = cut[-1]
            level, mask = smooth(self.y, scale)[::way], self.mask[::way]
            # Its baseline is extrapolated, so it needs a foot close by.
            first = centre + 3 * scale + 1
            feet = first + np.flatnonzero(~self.core[::way][first : first + 2 * scale + 2])
            if not len(feet):
                continue
            foot = feet[level[feet].argmin()]
            rise = level[foot] - level[2 * foot]  # what the baseline does over the same distance
            if level[0] - level[foot] - rise > max(abs(rise), salience / 2):
                mask[:foot], mask[foot : foot + scale + 1] = True, False

    def split(self, noise_std: Array) -> None:
        """Give back the valleys that one low-order polynomial cannot pass under."""
        for _ in range(_MAX_SPLITS):
            signal = self.y - self.baseline(self.y, self.mask)
            regions = find_regions(self.mask).tolist()
            valleys = [self._valley(signal, noise_std, start, stop) for start, stop in regions]
            if not any(valleys):
                break
            self.mask[[point for valley in valleys for point in valley]] = False
        centres = np.zeros(len(self.y), dtype=bool)
        centres[[min(max(peak.centre, 2), len(self.y) - 3) for peak in self.peaks]] = True
        for start, stop in find_regions(self.mask).tolist():
            self.mask[start:stop] = centres[start:stop].any()  # else a wing, split from its peak

    def _valley(self, signal: Array, noise_std: Array, start: int, stop: int) -> list[int]:
        width = int(self.scale[start:stop].mean() / 2) | 1
        level = smooth(signal[start:stop], width)
        if not (level < -3 * noise_std[start:stop] / np.sqrt(width) - 0.003 * level.max()).any():
            if len(level) <= _LONGEST_REGION * len(signal):
                return []
            level[self.core[start:stop]] = np.inf
            level[: len(level) // 5] = level[len(level) - len(level) // 5 :] = np.inf
            if np.isinf(level).all():
                return []
        lowest, half = start + int(level.argmin()), width // 2 + 1
        points = np.arange(max(lowest - half, start), min(lowest + half + 1, stop))
        ceiling = signal[points].min() + 6 * noise_std[lowest] + 0.02 * signal[start:stop].max()
        return points[signal[points] <= ceiling].tolist()  # not the foot of a steep edge

    def baseline(self, y: Array, mask: Array) -> Array:
        """Return `y` with a local polynomial in place of each region."""
        result = y.copy()
        for start, stop in find_regions(mask).tolist():
            part, width = y[start:stop], stop - start
            if start > 0 and stop < len(y):
                fit_between(y, mask, start, stop, self.n_side, self.degree, result)
            else:
                n_side, degree = self.n_side or 20 + width, min(self.degree, 1)
                fit_polynomial(y, mask, start, stop, n_side, float(width), degree, result)
                # Nothing holds the far end of this line, so it may not sink far below the data.
                result[start:stop] = result[start:stop].clip(part.min() - np.ptp(part) / 4)
        return result


def _join(core: slice, wings: slice, n_points: int) -> slice:
    # The row's last points stay baseline, unless `open_ends` finds a peak on them.
    return slice(
        max(min(core.start, wings.start), 2), min(max(core.stop, wings.stop), n_points - 2)
    )


def _wings(level: Array, peak: _Peak, noise_std: float) -> tuple[slice, slice]:
    """Return the stretch over which a peak stays above the line that supports it from below.

    The second stretch ends sooner where a neighbouring peak begins to rise.
    """
    centre, scale = peak.centre, peak.scale
    reach = max(min(_WING_SCALES * (scale + 1), _LONGEST_WING * len(level)), 2 * scale + 2)
    while True:
        window = peak.around(int(reach))
        top = centre - window.start
        above = _above_support(_straightened(level, peak, int(reach)), top)
        reach /= np.sqrt(2)
        # A small peak must not claim the whole of the hump that it stands on.
        if above[top] <= _MAX_DEPTH * peak.salience or reach < 2 * scale:
            break
    extents = []
    for side in (above[top::-1], above[top:]):
        down = side <= 2 * noise_std + _WING_FLOOR * side[0]
        down[0] = False
        side = side[: down.argmax() if down.any() else None]
        rising = side - np.minimum.accumulate(side) > 4 * noise_std + 0.1 * abs(side[0])
        extents.append((len(side), side[: rising.argmax()].argmin() if rising.any() else len(side)))
    wings, own = (slice(centre + 1 - a, centre + b) for a, b in zip(*extents, strict=True))
    return wings, own


def _straightened(level: Array, peak: _Peak, reach: int) -> Array:
    """Return the points around a peak without the baseline's arch, which would pass for wings."""
    window = peak.around(reach)
    if not 2 * reach <= peak.centre < len(level) - 2 * reach:
        return level[window]
    far_left, left, _, right, far_right = level[peak.around(2 * reach)][::reach]
    # The lower side is the less likely to have met another peak. True wings add a little too.
    bulge = min(left - (3 * far_left + far_right) / 4, right - (far_left + 3 * far_right) / 4)
    arch = bulge / 3 - 0.03 * peak.salience
    return (
        level[window]
        + min(max(arch, 0), peak.salience / 2) * np.linspace(-1, 1, 2 * reach + 1) ** 2
    )


def _above_support(values: Array, top: int) -> Array:
    """Return the heights over the line that touches the values from below on each side of `top`."""
    places = np.arange(len(values))
    touching = (0, len(values) - 1)
    for _ in range(6):
        left, right = touching
        slope = (values[right] - values[left]) / (right - left)
        above = values - values[left] - slope * (places - left)
        touching = (int(above[:top].argmin()), top + 1 + int(above[top + 1 :].argmin()))
        if touching == (left, right):
            break
    return above
