"""Finding spikes in one row: a few points that stand out of it, and are not shaped like a line.

The row is modelled as autoregressive, so that one measure of misfit serves white and smoothed
noise. A spike is a run of points whose replacement takes nearly all of the misfit around it away.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skspec._checks import Array
from skspec._windows import running_mean, running_median, widened
from skspec.noise import MAD

_ORDER = 4  # of the autoregression on the steps between points
_NOISE_WINDOW = 51
_CANDIDATE = 0.7  # Test points above this share of the threshold, as a first score can be too low.
_BLUNT_SHAPES = [(1, 1), (1, 1, 1), (1, 2, 1)]
_POINT_COST = 16.0  # To join a spike, a further point must explain this many noise variances.
_PROVISIONAL_NOISE = (
    0.002  # In the first round, this share of a run's gain stands in for the noise.
)
_LINE_MARGIN = 2.5  # A spike must fit better than any line by this many variances for each point.
_LINE_MISMATCH = 0.004  # True lines are not ideal: allow this share of the misfit per extra point.
_UNLIKE_LINE = 0.4  # A spike is real if changes of a shared line leave this share of its energy.
_FLAT_TOP_WIDTH = 4.5  # points; a narrower flat top is a spike
_CLOSE = 20  # points
_NEARLY = 0.5  # of a spike's excess
_N_SETTLINGS = 5
_RESOLUTION = 1e-9  # of the row's range


class Spike(NamedTuple):
    """A run of points, how far each stands too high, and its score in standard deviations."""

    points: slice
    heights: Array
    score: float


def local_size(values: Array) -> Array:
    """Return the running median size of the values of a row or rows."""
    return running_mean(running_median(np.abs(values), _NOISE_WINDOW), _NOISE_WINDOW)


def noise_floor(x: Array) -> float:
    """Return the least noise to assume: that of rounding, where counts move by whole steps."""
    steps, least = np.abs(np.diff(x)), _RESOLUTION * np.ptp(x)
    moves = steps[steps > least]
    stands_often = 16 < len(moves) < 0.9 * len(steps)
    return max(least, 0.75 * moves.min()) if stands_often else least


class SpikeSearch:
    """The upward spikes of a spectrum, of up to `max_width` points, in what `shared` leaves of it.

    The noise is `spread` times what the surroundings of each point show. A true line is at least
    `line_width` points wide at half height.
    """

    def __init__(
        self, x: Array, shared: Array, spread: Array, max_width: int, line_width: float
    ) -> None:
        self.shared, self.max_width, self.line_width = shared, max_width, line_width
        self.row = row = x - shared
        floor = noise_floor(x)
        self.filter = taps = _whitening_filter(row, floor)
        # Both directions are filtered, so that either end of the row is seen.
        forward, backward = np.convolve(row, taps, "valid"), np.correlate(row, taps)
        pull = np.convolve(forward, taps[::-1]) + np.convolve(backward, taps)
        weight = np.convolve(np.ones(len(forward)), taps**2 + taps[::-1] ** 2)
        excess = pull / np.sqrt(2 * weight)  # of each point over what its neighbours predict
        self.noise = np.maximum(local_size(excess) / MAD, floor) * spread
        # Filtered, a blunt spike rings louder beside it than on it, unless its shape is matched.
        blunt = [
            np.convolve(pull, shape, "same") / (2 * np.linalg.norm(np.convolve(taps, shape)))
            for shape in _BLUNT_SHAPES
        ]
        self.excess = np.max([excess, *blunt], axis=0)

    def find(self, threshold: float) -> list[Spike]:
        """Return the spikes that score above `threshold`."""
        tops = np.flatnonzero(self.excess > _CANDIDATE * threshold * self.noise)
        mended, taken = self.row.copy(), np.zeros(len(self.row), bool)
        spikes: dict[int, Spike] = {}

        def take_out(top: int, final: bool) -> None:
            if old := spikes.pop(top, None):
                mended[old.points], taken[old.points] = self.row[old.points], False
            spike = self._best_run(mended, top, taken, final)
            if not spike or spike.score <= threshold * (1 if final else _CANDIDATE):
                return
            if final and (self._is_shared_line(top, spike) or self._is_line(mended, top, spike)):
                return
            spikes[top] = spike
            mended[spike.points] -= spike.heights
            taken[spike.points] = True

        # Every candidate is first taken out provisionally, so that none hides the one beside it.
        for top in tops[np.argsort(-self.excess[tops])].tolist():
            if not taken[top]:
                take_out(top, final=False)
        # Then each is tested with the others taken out, until all that remain have passed together.
        n_tested = 0
        while len(spikes) not in (0, n_tested):
            n_tested = len(spikes)
            for top in sorted(spikes, key=lambda top: self.excess[top]):
                take_out(top, final=True)
        return self._settle(spikes, mended)

    def _settle(self, spikes: dict[int, Spike], mended: Array) -> list[Spike]:
        """Let the heights of spikes that stand close together adjust to each other."""
        around = [step for step in range(-_CLOSE, _CLOSE + 1) if step]
        close = [top for top in spikes if any(top + step in spikes for step in around)]
        for top in close * _N_SETTLINGS:
            window, spike = self._window(top), spikes[top]
            first = spike.points.start - window.start
            own = self._whiten[:, first : first + len(spike.heights)]
            change = np.linalg.solve(own.T @ own, self._whiten @ mended[window] @ own)
            mended[spike.points] -= change
            spikes[top] = spike._replace(heights=spike.heights + change)
        return list(spikes.values())

    @cached_property
    def _whiten(self) -> Array:
        """The matrix that turns the points of a window into misfits."""
        length = min(2 * (self.max_width + _ORDER) + 1, len(self.row))
        shifts = sliding_window_view(np.pad(self.filter, length - len(self.filter)), length)
        return np.vstack([shifts, shifts[:, ::-1]]) / np.sqrt(2)

    def _window(self, top: int) -> slice:
        length = self._whiten.shape[1]
        start = min(max(top - length // 2, 0), len(self.row) - length)
        return slice(start, start + length)

    def _best_run(self, row: Array, top: int, taken: Array, final: bool) -> Spike | None:
        """Return the run through `top` that explains most for its width, if any stands upward."""
        window, whiten = self._window(top), self._whiten
        misfit = whiten @ row[window]
        runs = _runs(top - window.start, whiten.shape[1], self.max_width)
        runs = runs[~(runs @ widened(taken[window], 3))]
        if not len(runs):
            return None
        heights = _least_squares(whiten, misfit, runs)
        upward = ((heights > 0) == runs).all(axis=1)
        if not upward.any():
            return None
        runs, heights = runs[upward], heights[upward]
        widths, gains = runs.sum(axis=1), heights @ (misfit @ whiten)
        # What a run leaves around it is noise too: a true peak leaves its shoulders.
        touched = runs @ (whiten != 0).T
        left = np.sum((misfit - heights @ whiten.T) ** 2 * touched, axis=1)
        n_free = np.maximum(touched.sum(axis=1) / 2 - widths, 1)
        # In the first round that may be another spike, so a small share of the gain stands in.
        unexplained = left / n_free if final else gains * _PROVISIONAL_NOISE
        variances = np.maximum(unexplained, self.noise[top] ** 2)
        best = np.argmax(gains / variances[np.argmax(gains)] - _POINT_COST * widths)
        evidence = gains[best] / variances[best] - _POINT_COST * (widths[best] - 1)
        first = window.start + np.argmax(runs[best])
        points = slice(first, first + widths[best])
        return Spike(points, heights[best, runs[best]], np.sqrt(max(evidence, 0)))

    def _is_shared_line(self, top: int, spike: Spike) -> bool:
        """Tell whether the spike is a shared line that stands taller or further along than fitted.

        Few rows cannot teach how each line varies, and counting noise on its top hides the match.
        """
        window = self._window(top)
        line, excess = self.shared[window], np.zeros(len(self.row))
        if spike.heights.max() > np.ptp(line):
            return False
        excess[spike.points] = spike.heights
        excess, at = excess[window] - excess[window].mean(), np.arange(len(line))
        changes = np.column_stack([at**0, at, line, np.gradient(line)])
        left = excess - changes @ np.linalg.lstsq(changes, excess, rcond=None)[0]
        return bool(left @ left < _UNLIKE_LINE * excess @ excess)

    def _is_line(self, row: Array, top: int, spike: Spike) -> bool:
        """Tell whether a true line or a step explains the points about as well as the spike."""
        window, whiten = self._window(top), self._whiten
        first, misfit = spike.points.start - window.start, whiten @ row[window]
        left = np.sum((misfit - whiten[:, first : first + len(spike.heights)] @ spike.heights) ** 2)
        centre = first + round(np.average(np.arange(len(spike.heights)), weights=spike.heights))
        alternatives = _line_shapes(centre, whiten.shape[1], self.line_width)
        alternatives = alternatives @ whiten.T
        # A shared line that has shifted in this row leaves a lobe, but is a plain line as a whole.
        misfits = np.array([misfit, misfit + whiten @ self.shared[window]])
        explained = np.maximum(misfits @ alternatives.T, 0) ** 2 / np.sum(alternatives**2, axis=1)
        alternative_left = np.min(np.sum(misfits**2, axis=1) - explained.max(axis=1))
        n_tall = np.sum(spike.heights > spike.heights.max() / 20)
        margin = _LINE_MARGIN * (n_tall - 1) * self.noise[top] ** 2
        mismatch = _LINE_MISMATCH * max(n_tall - 3, 0) * (misfit @ misfit - left)
        return alternative_left < left + margin + mismatch

    def is_crowded(self, spike: Spike) -> bool:
        """Tell whether two more features nearly as sharp stand close by, as in a multiplet."""
        near = self.excess[max(spike.points.start - _CLOSE, 0) : spike.points.stop + _CLOSE]
        sharp = widened(near > _NEARLY * self.excess[spike.points].max(), 3)
        return int(np.sum(np.diff(sharp, prepend=False) & sharp)) > 2


def _whitening_filter(row: Array, floor: float) -> Array:
    """Fit the filter that leaves of each step what the steps before it do not predict."""
    steps = np.diff(row)
    sizes = np.sqrt(np.convolve(steps**2, np.ones(_ORDER + 1) / (_ORDER + 1), "valid"))
    usual = np.maximum(local_size(sizes), floor)
    # Every stretch counts alike, however noisy, and one that holds a spike hardly at all.
    lagged = sliding_window_view(steps, len(sizes)) / (
        usual * np.maximum(sizes / usual / 2, 1) ** 2
    )
    gram = lagged @ lagged.T / len(sizes) + 1e-6 * np.eye(_ORDER + 1)
    weights = np.linalg.solve(gram[:-1, :-1], gram[:-1, -1])
    return np.convolve(np.append(1, -weights[::-1]), [1, -1])


def _least_squares(design: Array, target: Array, runs: Array) -> Array:
    """Fit `target` with the columns that each row of `runs` flags; the other terms are zero."""
    used = runs.any(axis=0)
    design, flags = design[:, used], runs[:, used]
    # The identity pads all the systems to one size.
    grams = np.where(flags[:, :, None] & flags[:, None], design.T @ design, np.eye(used.sum()))
    terms = np.zeros(runs.shape)
    terms[:, used] = np.linalg.solve(grams, (flags * (target @ design))[..., None])[..., 0]
    return terms


@lru_cache(128)
def _runs(top: int, length: int, max_width: int) -> Array:
    """Flag, a row each, the runs of up to `max_width` out of `length` points that hold `top`."""
    at = np.arange(length)
    return np.array(
        [
            (at >= start) & (at < start + width)
            for width in range(1, min(max_width, length // 3) + 1)
            for start in range(max(top - width + 1, 0), min(top, length - width) + 1)
        ]
    )


@lru_cache(128)
def _line_shapes(top: int, length: int, line_width: float) -> Array:
    """Return what else may stand at `top`: lines of several shapes and widths, and steps."""
    offsets = np.arange(length) - top - np.linspace(-1.25, 1.25, 21)[:, None]
    widths = line_width * 1.12 ** np.arange(12)
    squares = (2 * offsets / widths[:, None, None]) ** 2
    gaussian, lorentzian = 0.5**squares, 1 / (1 + squares)
    flat_topped = 0.5 ** (squares[widths > _FLAT_TOP_WIDTH] ** 2)  # the image of a wide slit
    lines = np.vstack([gaussian, (gaussian + lorentzian) / 2, lorentzian, flat_topped])
    steps = np.tri(length)[1:-2]
    return np.vstack([lines.reshape(-1, length), steps, -steps])
