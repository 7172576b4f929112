"""The salient space at any scale, and the peaks that stand out in it."""

import math

import numpy as np

from skspec._checks import Array
from skspec._jit import inner, jit
from skspec.peaks._noise import Rows

_LOBE = 0.15  # a Gaussian's side lobes are 0.45 of its salience, a Lorentzian's 0.25
_FALL = 0.6
_CURVATURE_ERROR = 0.25  # the wider scales give the baseline's salience no better than this
_END_SHARE = 1 / 25  # widest scale, as a share of the row, of a peak that an end cuts through


# A peak's salience is counted from the baseline's, and its threshold is that at its centre.
_TOP = np.dtype(
    [("row", "i8"), ("centre", "i8"), ("scale", "i8"), ("salience", "f8"), ("threshold", "f8")]
)


class SalientSpace:
    """The salience of a block of rows at one scale after another.

    `values` starts as a copy of the rows, and may be changed after a search that finds peaks.
    """

    def __init__(self, rows: Rows, n_std: float | None = None) -> None:
        self.rows, self.n_std, self.values = rows, n_std, rows.values.copy()
        # The same memory serves each scale.
        self._level, self.salience, self._wider_level, self._wider = np.empty(
            (4, *self.values.shape)
        )
        self._wider_scale = 0  # that of `_wider`, or 0 if the values may have changed
        self._maxima = np.empty(self.values.shape[1], np.intp)
        self._tops = np.empty(self.values.size // 2, _TOP)

    def search(self, scale: int, next_scale: int, noise_allowance: float = 0.0) -> Array:
        """Return the peaks that are no wider than `scale`, and leave that scale in `salience`.

        A peak must be that narrow even if noise has raised it by `noise_allowance` thresholds.
        """
        if scale == self._wider_scale:
            self._level, self._wider_level = self._wider_level, self._level
            self.salience, self._wider = self._wider, self.salience
        else:
            fill_space(self.values, scale, self._level, self.salience)
        fill_space(self.values, next_scale, self._wider_level, self._wider)
        space, terms = (self._level, self.salience, self._wider), self._threshold_terms(scale)
        step = next_scale / scale
        work = self._maxima, self._tops
        n_tops = _find_tops(
            *space, self.rows.noise_std, *terms, scale, step, noise_allowance, *work
        )
        self._wider_scale = 0 if n_tops else next_scale
        return self._tops[:n_tops].copy()

    def threshold(self, scale: int) -> Array:
        """Return the salience that a peak must exceed at each point."""
        factor, offset = self._threshold_terms(scale)
        return factor * self.rows.noise_std + offset

    def _threshold_terms(self, scale: int) -> tuple[Array, Array]:
        # By default, what noise seldom reaches at any of the independent places of this scale.
        n_std = self.n_std or math.sqrt(2 * math.log(300 * self.values.shape[1] / scale))
        tail = n_std**2 / (6 * scale)  # few counts have a longer upper tail than Gaussian noise
        return n_std * salience_std(scale) * self.rows.excess_at(scale), tail * self.rows.count_size


def scale_ladder(largest: int) -> list[int]:
    """Return odd scales from 1 to about `largest`, two to an octave, and one more beyond."""
    largest |= 1
    scales, scale = [], 1
    while 1.15 * scale < largest:
        scales.append(scale)
        scale = _next_scale(scale)
    return [*scales, largest, _next_scale(largest)]


def _next_scale(scale: int) -> int:
    return max(int(1.42 * scale) | 1, scale + 2)


def salience_std(scale: int) -> float:
    """Return the standard deviation of the salience for unit white noise."""
    return math.sqrt(1.5 / scale)


@jit
def fill_space(block: Array, scale: int, levels: Array, saliences: Array) -> None:
    """Write the means of each row over `scale` points, and their salience (eq. 2).

    The averaging is eq. 5's neighbourhood, grown with the scale. Near an end, the background is
    the line to the last point that has a full neighbourhood.
    """
    n, half, weight = block.shape[1], scale // 2, 1 / scale
    for row in range(len(block)):
        y, level, salience, total = block[row], levels[row], saliences[row], 0.0
        for i in range(-half - 1, half):
            total += y[min(max(i, 0), n - 1)]
        # A window repeats the end values. `salience` first holds what each step adds to its sum.
        steps, entering = salience[half + 1 :], y[scale:]
        for i in range(len(entering)):
            steps[i] = entering[i] - y[i]
        for near in range(min(half + 1, n)):
            for i in (near, n - 1 - near):
                salience[i] = y[min(i + half, n - 1)] - y[max(i - half - 1, 0)]
        for i in range(n):
            total += salience[i]
            level[i], salience[i] = total * weight, 0.0
        # Shifted views, not shifted indices, let the compiler use vector instructions.
        before, inner = level[half:], salience[half + scale :]
        middle, after = before[scale:], before[2 * scale :]
        for i in range(len(after) - half):
            inner[i] = middle[i] - (before[i] + after[i]) / 2
        for near in range(half + 1, min(half + scale, n - 1 - half)):
            for i in (near, n - 1 - near):
                left, right = max(i - scale, half), min(i + scale, n - 1 - half)
                rise = (level[right] - level[left]) * (i - left) / (right - left)
                salience[i] = level[i] - level[left] - rise


@inner
def _local_maxima(values: Array, reach: int, maxima: Array) -> int:
    """List the points that are highest within `reach` on both sides, and return their number.

    Of equal values, the first counts. Points within `reach` of an end are left out.
    """
    # Most points fail at a distance of 1, 2, 4 and so on. Tests without a branch are much faster.
    before, inside, after = values[reach - 1 :], values[reach:-reach], values[reach + 1 :]
    n_candidates = n_maxima = 0
    for i in range(len(inside)):
        maxima[n_candidates] = i + reach
        n_candidates += (before[i] < inside[i]) & (inside[i] >= after[i])
    distance = 2
    while distance <= reach:
        before, after, n_left = values[reach - distance :], values[reach + distance :], 0
        for k in range(n_candidates):
            j = np.uintp(maxima[k] - reach)
            maxima[n_left] = maxima[k]
            n_left += (before[j] < inside[j]) & (inside[j] >= after[j])
        n_candidates, distance = n_left, 2 * distance
    for k in range(n_candidates):
        i, distance = maxima[k], 3
        while distance <= reach and values[i - distance] < values[i] >= values[i + distance]:
            distance += 1
        maxima[n_maxima] = i
        n_maxima += distance > reach
    return n_maxima


@jit
def _find_tops(
    levels: Array,
    saliences: Array,
    wider: Array,
    noise_std: Array,
    factor: Array,
    offset: Array,
    scale: int,
    step: float,
    noise_allowance: float,
    maxima: Array,
    tops: Array,
) -> int:
    """List the peaks that are no wider than `scale` (eq. 3) in `tops`, and return their number.

    `wider` is the salience at `step` times the scale. A baseline's grows as the square of the
    scale. A peak's levels off, and is flanked by negative lobes where the peak meets its baseline.
    The threshold is `factor` times the noise, plus `offset`.
    """
    n, half, reach, n_tops = levels.shape[1], scale // 2, 3 * (scale + 1) // 2, 0
    for row in range(len(levels)):
        level, salience = levels[row], saliences[row]
        for i in maxima[: _local_maxima(salience, half + 1, maxima)]:
            top, threshold = salience[i], factor[row, 0] * noise_std[row, i] + offset[row, 0]
            area = min(scale, i - half) * min(scale, n - 1 - half - i)

            # The baseline's curvature is what several far wider scales agree on.
            least, most = np.inf, -np.inf
            for times in (6, 4, 3, 2):
                left, right = min(times * scale, i - half), min(times * scale, n - 1 - half - i)
                bulge = (level[i] - level[i - left]) * right + (level[i] - level[i + right]) * left
                curvature = bulge / left / (right * (left + right))
                least, most = min(least, curvature), max(most, curvature)
                if top - min(most, 0.0) * area <= threshold:  # too low, whatever the others say
                    break
            arch, hollow = max(least, 0.0) * area, min(most, 0.0) * area
            height = top - arch - hollow
            surely = top - hollow - noise_allowance * threshold
            growing = wider[row, i] - hollow * step * step > surely * step
            if growing or height <= max(threshold, -_CURVATURE_ERROR * hollow):
                continue

            # One lobe alone marks a step or the rim of a dip, unless an end or tail hides one.
            lobe_a = lobe_b = fall_a = fall_b = -np.inf
            for distance in range(1, reach + 1):
                a, b = max(i - distance, 0), min(i + distance, n - 1)
                lobe_a, fall_a = max(lobe_a, hollow - salience[a]), max(fall_a, level[i] - level[a])
                lobe_b, fall_b = max(lobe_b, hollow - salience[b]), max(fall_b, level[i] - level[b])
            deep, shallow = max(lobe_a, lobe_b) / height, min(lobe_a, lobe_b) / height
            cut = (i if lobe_a < lobe_b else n - 1 - i) < reach + scale
            falls = (fall_a if lobe_a < lobe_b else fall_b) > _FALL * height
            # A tail is at least hollow, and a dip is twice as salient as its rim.
            tailing = min(fall_a, fall_b) > _FALL * height and shallow > 0 and deep < 1.2
            widest = 2 if tailing or (cut and falls) else 1 if cut else 0
            one_lobe_is_enough = scale <= widest * _END_SHARE * n
            if deep > _LOBE and (
                one_lobe_is_enough or shallow > min(max(0.2 * deep, _LOBE), 2 * _LOBE)
            ):
                found = tops[n_tops]
                found["row"], found["centre"], found["scale"] = row, i, scale
                found["salience"], found["threshold"] = height, threshold
                n_tops += 1
    return n_tops
