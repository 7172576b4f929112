"""How unlike the training spectra a spectrum is.

Two of the measures are Hotelling's T2 and the Q residual of a principal component model, as in
SIMCA. The limits are what training rows reach when their own group is left out of that model.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from skspec._checks import Array
from skspec._sharing import shared
from skspec.calibrate._statistics import column_spread, quantile
from skspec.calibrate._stored import Stored

_MAX_COMPONENTS, _MAX_ROWS, _N_FOLDS, _MAX_FILTERS = 10, 1000, 5, 50
_USUAL_SHARE, _MARGIN = 0.97, 1.45  # A limit is this multiple of what 97% of the rows stay below.
_FAR, _JUNK = 5, 30  # These are multiples of what three rows in four stay below.
_BASELINE_QUANTILE, _LOCAL_SHARE = 0.1, 0.02
TINY = 1e-6  # Pretreated spectra vary by about 1, and have seven digits.
STRONG, WEAK, OFFSET, T2, Q_RESIDUAL, LOCAL_RESIDUAL = _MEASURES = range(6)


@dataclass(frozen=True)
class Components(Stored, kind="principal components", version=1):
    """PCA of the partly autoscaled rows, with the spread along the components and beside them.

    A row's baseline is its `baseline_quantile`. `local_window` is the width of a local residual.
    """

    centre: Array
    scale: Array
    loadings: Array
    score_spread: Array
    residual_spread: Array
    baseline: float
    baseline_quantile: float
    local_window: int
    tiny: float

    @classmethod
    def fit(cls, rows: Array) -> Self:
        centre = rows.mean(axis=0)
        scale = column_spread(rows - centre, 1)
        scaled = (rows - centre) / scale
        n_components = max(1, min(_MAX_COMPONENTS, len(rows) // 6, rows.shape[1] // 3))
        values, loadings = leading_components(scaled, n_components)
        return cls(
            centre=centre,
            scale=scale,
            loadings=loadings,
            score_spread=values / np.sqrt(len(rows)) + TINY,
            residual_spread=column_spread(scaled - scaled @ loadings.T @ loadings, 0.05) + TINY,
            baseline=float(np.median(quantile(rows, _BASELINE_QUANTILE, axis=1))),
            baseline_quantile=_BASELINE_QUANTILE,
            local_window=max(1, int(_LOCAL_SHARE * rows.shape[1])),
            tiny=TINY,
        )

    def lift(self, rows: Array) -> Array:
        """Return how far each row's baseline lies above the usual one."""
        return quantile(rows, self.baseline_quantile, axis=1) - self.baseline

    def measure(self, rows: Array) -> Array:
        """Return a column for each of the `_MEASURES`."""
        residuals = (rows - self.centre) / self.scale
        scores = residuals @ self.loadings.T
        residuals -= scores @ self.loadings
        residuals /= self.residual_spread
        strength = rows.std(axis=1) + self.tiny
        # What the components miss grows with the spectrum.
        gain = np.maximum(strength / (self.centre.std() + self.tiny), 1)
        return np.column_stack(
            [
                strength,
                1 / strength,
                np.abs(self.lift(rows)),
                np.linalg.norm(scores / self.score_spread, axis=1),
                np.sqrt(np.einsum("ij,ij->i", residuals, residuals)) / gain,
                np.abs(uniform_filter1d(residuals, self.local_window, axis=1)).max(axis=1) / gain,
            ]
        )


@dataclass(frozen=True)
class OutlierDetector(Stored, kind="outlier detector", version=1):
    """Each measure is divided by its limit. The largest is the distance, and above 1 is unusual.

    A row that was left out may have been a real event, such as a weak spill, which the model has
    then not learnt. Each of the `matched_filters` measures what was special about one such row.
    """

    components: Components
    limits: Array
    matched_filters: Array

    def excess(self, rows: Array) -> Array:
        matches = ((rows - self.components.centre) @ self.matched_filters.T).max(axis=1, initial=0)
        return np.c_[self.components.measure(rows) / self.limits, matches]

    def distance(self, rows: Array) -> Array:
        return self.excess(rows).max(axis=1)


def find_junk(rows: Array, folds: Array) -> tuple[Array, Array]:
    """Flag the rows with a wholly foreign shape, and return all rows' out-of-fold measures.

    A very strong or weak spectrum is no junk, as it may be a valuable standard.
    """
    measures = _held_out_measures(rows, folds, np.ones(len(rows), bool))
    residuals = measures[:, Q_RESIDUAL]
    return residuals > _JUNK * np.quantile(residuals, 0.75) + 1, measures


def fit_detector(
    rows: Array, folds: Array, trusted: Array, measures: Array
) -> tuple[OutlierDetector, Array]:
    """Return a detector that knows the trusted rows only, and each row's out-of-fold distance.

    `measures` are those of `find_junk`, which still hold if all rows are trusted.
    """
    if not trusted.all():
        measures = _held_out_measures(rows, folds, trusted)
    usual, high = np.quantile(measures[trusted], [0.75, _USUAL_SHARE], axis=0)
    # One or two faulty scans in a small set must not stretch the limits.
    third_highest = np.sort(measures[trusted], axis=0)[-3:][0]
    limits = _MARGIN * np.minimum(high, np.maximum(_FAR * usual, third_highest)) + TINY
    components = _fit_components(_some(rows, trusted))
    filters = np.empty((0, rows.shape[1]))
    if not trusted.all():
        # A new group leaves larger residuals than the rows that made the components.
        fitted = np.median(components.measure(_some(rows, trusted))[:, Q_RESIDUAL])
        growth = max(1, np.median(measures[trusted, Q_RESIDUAL]) / (fitted + TINY))
        filters = _match(components, rows, trusted, _MARGIN * growth)
    detector = OutlierDetector(components, limits, filters)
    return detector, (measures / limits).max(axis=1)


def _match(components: Components, rows: Array, trusted: Array, margin: float) -> Array:
    """Return a filter for the residual of each row that was left out, divided by its limit.

    The limit is a quarter of that row's own response, and at least `margin` times that of any
    trusted row. A row that stays below that has an ordinary spectrum, and gets no filter.
    """
    centred, loadings = rows - components.centre, components.loadings

    def beside(scaled: Array) -> Array:
        return scaled - scaled @ loadings.T @ loadings

    left_out = centred[~trusted][:_MAX_FILTERS]
    filters = beside(beside(left_out / components.scale) / components.residual_spread**2)
    filters /= components.scale
    usual = np.abs(centred[trusted] @ filters.T).max(axis=0)
    own = np.einsum("ij,ij->i", left_out, filters)
    limits = np.maximum(own / 4, margin * usual) + TINY
    return (filters / limits[:, None])[own > limits]


def leading_components(rows: Array, n_components: int) -> tuple[Array, Array]:
    """Return the largest singular values and their right vectors (Halko and others, 2011).

    On small matrices, scikit-learn's `randomized_svd` spends most of its time on checks.
    """
    basis = np.random.RandomState(0).normal(size=(len(rows), min(n_components + 10, *rows.shape)))
    for _ in range(2):
        basis = np.linalg.qr(rows @ (rows.T @ basis))[0]
    vectors, values, _ = np.linalg.svd(rows.T @ basis, full_matrices=False)
    return values[:n_components], vectors[:, :n_components].T.copy()


_fit_components = shared(Components.fit)


@shared
def _held_out_measures(rows: Array, folds: Array, trusted: Array) -> Array:
    measures, folds = np.empty((len(rows), len(_MEASURES))), folds % _N_FOLDS
    for fold in np.unique(folds):
        others = trusted & (folds != fold)
        components = Components.fit(_some(rows, others if others.any() else trusted))
        measures[folds == fold] = components.measure(rows[folds == fold])
    return measures


def _some(rows: Array, chosen: Array) -> Array:
    return rows[np.flatnonzero(chosen)[:: -(-chosen.sum() // _MAX_ROWS)]]
