"""How unlike the training spectra a spectrum is, and in what way."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d
from sklearn.utils.extmath import randomized_svd

from skspec._checks import Array
from skspec.calibrate._conditioning import column_spread

_MAX_SHAPES = 10
_MAX_ROWS = 1000
_MARGIN = 1.45  # over what all but 3% of the training rows reach, when their group is left out
_TINY = 1e-6  # conditioned spectra vary by about 1, and have seven digits
_FAR, _JUNK = 5, 30  # times what three rows of four stay below
_STRONG, _WEAK, _OFFSET, _SCORES, _MISFIT, _LOCAL_MISFIT = _MEASURES = range(6)


@dataclass(frozen=True)
class Shapes:
    """Principal components of the partly autoscaled rows, and the spread along and beside them."""

    centre: Array
    scale: Array
    components: Array
    score_spread: Array
    residual_spread: Array
    floor: float

    @classmethod
    def fit(cls, rows: Array) -> Self:
        centre = rows.mean(axis=0)
        scale = column_spread(rows - centre, 1)
        scaled = (rows - centre) / scale
        n_shapes = max(1, min(_MAX_SHAPES, len(rows) // 6, rows.shape[1] // 3))
        _, values, components = randomized_svd(scaled, n_shapes, n_iter=2, random_state=0)
        residuals = scaled - scaled @ components.T @ components
        spreads = values / np.sqrt(len(rows)), column_spread(residuals, 0.05)
        floor = float(np.median(_floors(rows)))
        return cls(centre, scale, components, spreads[0] + _TINY, spreads[1] + _TINY, floor)

    def measure(self, rows: Array) -> Array:
        """Return a column for each of the `_MEASURES`, the ways of being odd."""
        scaled = (rows - self.centre) / self.scale
        scores = scaled @ self.components.T
        residuals = (scaled - scores @ self.components) / self.residual_spread
        strength = rows.std(axis=1) + _TINY
        # What the shapes miss grows with the spectrum.
        residuals /= np.maximum(strength / (self.centre.std() + _TINY), 1)[:, None]
        local = uniform_filter1d(residuals, max(1, rows.shape[1] // 50), axis=1)
        return np.column_stack(
            [
                strength,
                1 / strength,
                np.abs(_floors(rows) - self.floor),
                np.linalg.norm(scores / self.score_spread, axis=1),
                np.linalg.norm(residuals, axis=1),
                np.abs(local).max(axis=1),
            ]
        )


@dataclass(frozen=True)
class Novelty:
    """A row's distance is its largest measure over that measure's limit. Above 1 it is outside."""

    shapes: Shapes
    limits: Array

    def distance(self, rows: Array) -> Array:
        return (self.shapes.measure(rows) / self.limits).max(axis=1)

    def explain(self, row: Array, zero: float, places: Array, noun: str) -> str:
        """Say what is wrong with a row that is outside.

        `zero` is the value of no signal, and `places` are the points' wavelengths or numbers.
        """
        centre = self.shapes.centre
        gain = (row.std() + _TINY) / (centre.std() + _TINY)
        if gain < 0.01:
            return "the scan is flat: a dead lamp or a blocked beam?"
        excess = self.shapes.measure(row[None])[0] / self.limits
        lift = _floors(row[None])[0] - self.shapes.floor
        # The likeliest fault is one whose undoing brings the row back among the training rows.
        undone = np.array([row[::-1], row - lift, zero + (row - zero) / gain])
        reversed_, lowered, rescaled = self.shapes.measure(undone) / self.limits
        enough = max(1, excess.max() / 5)
        if reversed_.max() <= enough:
            return "the scan seems reversed along the axis"
        # A few wild points raise the gain too, but not that of the bulk of the row.
        is_whole = _bulk(row) + _TINY > gain * _bulk(centre) / 3
        if is_whole and max(excess[[_STRONG, _WEAK]]) > 1 and rescaled[_MISFIT:].max() <= enough:
            return (
                f"the whole spectrum is {gain:.2g} times as strong as the mean training spectrum: "
                "another path length or dilution?"
            )
        if excess[_OFFSET] > 1 and lowered.max() <= enough:
            return (
                f"the whole spectrum is shifted {'up' if lift > 0 else 'down'}: "
                "a bubble, fouling or a wrong blank?"
            )
        return self._locate(row, places, noun)

    def _locate(self, row: Array, places: Array, noun: str) -> str:
        """Name the stretch that the shapes explain worst."""
        shapes, weights = self.shapes, np.ones(len(row))
        scaled = (row - shapes.centre) / shapes.scale
        # A robust fit with a pull to the mean, or the shapes would bend to follow a new band.
        basis = shapes.components * shapes.score_spread[:, None]
        for _ in range(8):
            scores = np.linalg.solve(
                (basis * weights) @ basis.T + np.eye(len(basis)), basis @ (weights * scaled)
            )
            misfit = scaled - scores @ basis
            weights = 1 / (1 + (misfit / (2 * np.median(np.abs(misfit)) + _TINY)) ** 2)
        peak = int(np.abs(misfit).argmax())
        edges = np.flatnonzero(
            np.r_[True, misfit * np.sign(misfit[peak]) < abs(misfit[peak]) / 2, True]
        )
        after = np.searchsorted(edges, peak + 1)
        low, high = sorted(places[[edges[after - 1], edges[after] - 2]])
        where = f"at {noun}{low:g}" if low == high else f"from {noun}{low:g} to {high:g}"
        side = "higher" if misfit[peak] > 0 else "lower"
        return f"{side} than expected {where}"


def fit_novelty(rows: Array, folds: Array) -> tuple[Novelty, Array, Array]:
    """Return the detector, each row's distance from the other folds, and which rows are no junk.

    Only a foreign shape makes junk. A very strong or weak spectrum may be a valuable standard.
    """
    sound = np.ones(len(rows), bool)
    measures = _held_out_measures(rows, folds, sound)
    junk = measures[:, _MISFIT] > _JUNK * np.quantile(measures[:, _MISFIT], 0.75) + 1
    if junk.any():
        sound = ~junk
        measures = _held_out_measures(rows, folds, sound)
    usual, high = np.quantile(measures[sound], [0.75, 0.97], axis=0)
    # One or two faulty scans in a small set must not stretch the limits.
    third_highest = np.sort(measures[sound], axis=0)[-3:][0]
    limits = _MARGIN * np.minimum(high, np.maximum(_FAR * usual, third_highest)) + _TINY
    return Novelty(Shapes.fit(_some(rows, sound)), limits), (measures / limits).max(axis=1), sound


def _held_out_measures(rows: Array, folds: Array, sound: Array) -> Array:
    measures = np.empty((len(rows), len(_MEASURES)))
    for fold in np.unique(folds):
        others = sound & (folds != fold)
        shapes = Shapes.fit(_some(rows, others if others.any() else sound))
        measures[folds == fold] = shapes.measure(rows[folds == fold])
    return measures


def _some(rows: Array, chosen: Array) -> Array:
    return rows[np.flatnonzero(chosen)[:: -(-chosen.sum() // _MAX_ROWS)]]


def _floors(rows: Array) -> Array:
    return np.quantile(rows, 0.1, axis=1)


def _bulk(row: Array) -> float:
    return float(np.ptp(np.quantile(row, [0.05, 0.95])))
