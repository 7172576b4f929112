"""Finding spikes in one row: a few points that stand out of it, and are not shaped like a line.

The row is modelled as autoregressive, so that one measure of misfit serves white and smoothed
noise. A spike is a run of points whose replacement takes nearly all of the misfit around it away.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from skspec._checks import Array
from skspec.noise import MAD

_ORDER = 4  # of the autoregression on the steps between points
_NOISE_WINDOW = 51
_CANDIDATE = 0.6  # of the threshold; one point of a wide spike shows only part of it
_POINT_COST = 10.0  # variances that one more point must explain to join a spike
_LINE_MARGIN = 0.03
_RESOLUTION = 1e-9  # of the row's range


class Spike(NamedTuple):
    """A run of points, how far each stands too high, and how sure that is in noise deviations."""

    points: slice
    heights: Array
    score: float


def local_noise(values: Array) -> Array:
    """Return the running standard deviation of values around zero, unmoved by outliers."""
    window = min(_NOISE_WINDOW, len(values) | 1)
    sizes = np.abs(values)
    return uniform_filter1d(median_filter(sizes, window, mode="mirror"), window) / MAD


def noise_floor(x: Array) -> float:
    """Return the least noise to assume: that of rounding, where counts move by whole steps."""
    steps = np.abs(np.diff(x))
    moves = steps[steps > _RESOLUTION * np.ptp(x)]
    return max(_RESOLUTION * np.ptp(x), moves.min() / 2 if len(moves) > 16 else 0)


class SpikeSearch:
    """The upward spikes of a row, whose noise is `spread` times that of its surroundings."""

    def __init__(self, row: Array, spread: Array, floor: float, max_width: int, line_width: float):
        self.row, self.max_width, self.line_width = row, max_width, line_width
        self.filter = _whitening_filter(row, floor)
        forward, backward = (np.convolve(row, f, "valid") for f in (self.filter, self.filter[::-1]))
        pull = np.convolve(forward, self.filter[::-1]) + np.convolve(backward, self.filter)
        weight = np.convolve(np.ones(len(forward)), self.filter**2 + self.filter[::-1] ** 2)
        self.excess = pull / np.sqrt(2 * weight)  # of each point over what its neighbours predict
        self.noise = np.maximum(local_noise(self.excess), floor) * spread

    def find(self, threshold: float) -> list[Spike]:
        """Return the spikes that score above `threshold`."""
        ratio = self.excess / self.noise
        tops = np.flatnonzero(
            (ratio > _CANDIDATE * threshold) & (ratio == maximum_filter1d(ratio, 3))
        )
        # Every candidate is first taken out on trial, so that none hides the one beside it.
        mended, taken = self.row.copy(), np.zeros(len(self.row), bool)
        trials = {}
        for top in tops[np.argsort(-self.excess[tops])]:
            if spike := self._best_run(mended, top, taken):
                trials[top] = spike
                mended[spike.points] -= spike.heights
                taken[spike.points] = True
        # Then each is judged among the rest, until all that remain have passed together.
        while trials:
            n_trials = len(trials)
            for top, old in list(trials.items()):
                mended[old.points], taken[old.points] = self.row[old.points], False
                spike = self._best_run(mended, top, taken)
                if spike and spike.score > threshold and not self._is_line(mended, top, spike):
                    trials[top] = spike
                    mended[spike.points] -= spike.heights
                    taken[spike.points] = True
                else:
                    del trials[top]
            if len(trials) == n_trials:
                break
        return list(trials.values())

    def _window(self, top: int) -> tuple[slice, Array]:
        """Return the points around `top`, and the matrix that turns them into misfits."""
        length = min(2 * (self.max_width + _ORDER) + 1, len(self.row))
        start = min(max(top - length // 2, 0), len(self.row) - length)
        shifts = sliding_window_view(np.pad(self.filter, length - len(self.filter)), length)
        return slice(start, start + length), np.vstack([shifts, shifts[:, ::-1]]) / np.sqrt(2)

    def _best_run(self, row: Array, top: int, taken: Array) -> Spike | None:
        """Return the run through `top` that explains most for its width, if any stands upward."""
        window, whiten = self._window(top)
        misfit = whiten @ row[window]
        runs = _runs(top - window.start, whiten.shape[1], self.max_width)
        runs = runs[~(runs & maximum_filter1d(taken[window], 3)).any(axis=1)]
        if not len(runs):
            return None
        # Least squares for the points of all runs at once; the identity pads them to one size.
        inside = runs[:, :, None] & runs[:, None, :]
        pull = runs * (misfit @ whiten)
        normal = np.where(inside, whiten.T @ whiten, np.eye(runs.shape[1]))
        heights = np.linalg.solve(normal, pull[..., None])[..., 0]
        gains = np.where(((heights > 0) == runs).all(axis=1), np.sum(heights * pull, axis=1), 0)
        left = (misfit - heights @ whiten.T) ** 2
        touched = runs @ (whiten != 0).T
        widths = runs.sum(axis=1)
        n_free = np.maximum(touched.sum(axis=1) / 2 - widths, 1)
        variances = np.maximum(np.sum(left * touched, axis=1) / n_free, self.noise[top] ** 2)
        best = np.argmax(
            gains / variances[np.argmax(gains)] - _POINT_COST * widths - 1e300 * (gains <= 0)
        )
        if gains[best] <= 0:
            return None
        first = window.start + np.argmax(runs[best])
        score = np.sqrt(max(gains[best] / variances[best] - _POINT_COST * (widths[best] - 1), 0))
        return Spike(slice(first, first + widths[best]), heights[best, runs[best]], score)

    def _is_line(self, row: Array, top: int, spike: Spike) -> bool:
        """Tell whether a true line or a step explains the points about as well as the spike."""
        window, whiten = self._window(top)
        misfit = whiten @ row[window]
        own = whiten[:, spike.points.start - window.start : spike.points.stop - window.start]
        gain = misfit @ own @ spike.heights
        rivals = _rivals(whiten.shape[1], self.line_width) @ whiten.T
        rival_gain = np.max(np.maximum(rivals @ misfit, 0) ** 2 / np.sum(rivals**2, axis=1))
        chance = 2 * len(spike.heights) * self.noise[top] ** 2
        return gain - rival_gain < chance + _LINE_MARGIN * gain


def _whitening_filter(row: Array, floor: float) -> Array:
    """Fit the filter that leaves of each step what the steps before it do not predict."""
    lagged = sliding_window_view(np.diff(row), _ORDER + 1)
    sizes = np.sqrt(np.mean(lagged**2, axis=1))
    usual = np.maximum(local_noise(sizes) * MAD, floor)
    # Every stretch counts alike, however noisy, and one that holds a spike hardly at all.
    lagged = lagged / (usual * np.maximum(sizes / (2 * usual), 1) ** 2)[:, None]
    past = lagged[:, :-1]
    gram = past.T @ past + 1e-6 * len(past) * np.eye(_ORDER)
    return np.convolve(np.r_[1, -np.linalg.solve(gram, past.T @ lagged[:, -1])[::-1]], [1, -1])


@cache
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


@cache
def _rivals(length: int, line_width: float) -> Array:
    """Return Gaussian to Lorentzian lines at least `line_width` wide at half height, and steps."""
    offsets = np.arange(length) - np.arange(0, length - 0.9, 0.125)[:, None]
    squares = (2 * offsets / (line_width * 1.15 ** np.arange(8))[:, None, None]) ** 2
    gaussian, lorentzian = 0.5**squares, 1 / (1 + squares)
    lines = np.reshape([gaussian, (gaussian + lorentzian) / 2, lorentzian], (-1, length))
    steps = np.tri(length)[:-1]
    return np.vstack([lines, steps, -steps])
