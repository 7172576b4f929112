"""A weighted average of PLS models, one for each preprocessing and number of components.

Like stacked PLS (Ni, Brown and Man, 2009), it weighs each model by its cross-validated error.
"""

from dataclasses import dataclass

import numpy as np

from skspec._checks import Array
from skspec._core import run_tasks
from skspec._sharing import shared
from skspec.calibrate._pls import cross_validate
from skspec.calibrate._statistics import quantile, typical_error
from skspec.calibrate._stored import Stored
from skspec.calibrate.members._protocol import Estimate, MemberFit, Problem
from skspec.calibrate.members._views import Filter, Form, View, list_views

_MAX_COMPONENTS = 20
_WEIGHT_EXPONENT = 10  # A model with 7% more error than the best gets half its weight.
_TRIM = 0.1  # This share of the weight is dropped from either end of the sorted predictions.
_BLOCK_ROWS = 1000


@dataclass(frozen=True)
class ViewModels(Stored, kind="pls models of a view", version=1):
    """The models with 1, 2, ... components on one view of the spectra."""

    view: View
    coefficients: Array
    intercepts: Array
    training_radius: float


@dataclass(frozen=True)
class PLSAverage(Stored, kind="pls average", version=1):
    """`models[i]` follow `filters[i]`. `errors` has a row per view and a column per component."""

    filters: list[Filter]
    models: list[list[ViewModels]]
    errors: Array
    weight_exponent: float
    trim: float

    @property
    def weights(self) -> Array:
        weights = (self.errors.min() / self.errors) ** self.weight_exponent
        return weights / weights.sum()

    def predict(self, spectra: Array) -> Estimate:
        """Return the weighted mean of the models, and their variance about it."""
        predictions, radii = [], []
        for filter_, models in zip(self.filters, self.models, strict=True):
            filtered = filter_.apply(spectra)
            for one in models:
                rows = one.view.apply(filtered)
                predictions.append(rows @ one.coefficients.T + one.intercepts)
                radii.append(np.sqrt(np.einsum("ij,ij->i", rows, rows)) / one.training_radius)
        # A fault in a spectrum takes it far from the training rows in some views, not in all.
        # There the error is taken to grow with the square root of the distance.
        beyond = np.maximum(np.transpose(radii), 1)
        trust = (beyond.min(axis=1, keepdims=True) / beyond) ** (self.weight_exponent / 2)
        return self.average(np.hstack(predictions), trust[:, :, None] * self.weights)

    def average(self, predictions: Array, weights: Array) -> Estimate:
        """Take a weighted, trimmed mean of each row. `weights` has a matrix for each row."""
        places = predictions.argsort(axis=1)
        places += np.arange(len(places))[:, None] * places.shape[1]
        values, totals = predictions.take(places), weights.take(places).cumsum(axis=1)
        totals /= totals[:, -1:].copy()
        inner = np.diff(totals.clip(self.trim, 1 - self.trim, out=totals), prepend=self.trim)
        mean = np.einsum("ij,ij->i", inner, values) / (1 - 2 * self.trim)
        values -= mean[:, None]
        return Estimate(mean, np.einsum("ij,ij,ij->i", inner, values, values) / (1 - 2 * self.trim))


def fit_pls_average(problem: Problem) -> MemberFit:
    views = list_views(problem.spectra.shape[1])
    tasks = [(problem, filter_, forms) for filter_, forms in views.items()]
    fits = list(
        run_tasks(
            _fit_filter, tasks, n_jobs=problem.n_jobs, progress=problem.progress, unit="filter"
        )
    )
    models, held_out, shares = zip(*(one for fit in fits for one in fit), strict=True)
    predictions = np.hstack(held_out)
    residuals = np.maximum(predictions, problem.lowest) - problem.y[:, None]
    errors = typical_error(np.abs(residuals[problem.trusted]))
    by_filter = [[one[0] for one in fit] for fit in fits]
    member = PLSAverage(
        list(views), by_filter, errors.reshape(len(models), -1), _WEIGHT_EXPONENT, _TRIM
    )

    importance = np.zeros(problem.spectra.shape[1])
    for one, weights, share in zip(models, member.weights, shares, strict=True):
        importance[one.view.columns] += weights @ share
    estimates = [
        member.average(block, np.tile(member.weights.ravel(), (len(block), 1)))
        for block in np.array_split(predictions, -(-len(predictions) // _BLOCK_ROWS))
    ]
    return MemberFit(member, Estimate(*np.hstack(estimates)), importance)


def cross_validate_pls(rows: Array, problem: Problem) -> tuple[Array, Array, Array]:
    """Return the coefficients, intercepts and out-of-fold predictions by number of components."""
    return cross_validate(rows, problem.y, problem.folds, problem.trusted, _MAX_COMPONENTS)


def _fit_filter(
    problem: Problem, filter_: Filter, forms: list[Form]
) -> list[tuple[ViewModels, Array, Array]]:
    """Return for each form its models, their out-of-fold predictions, and the points' shares."""
    filtered, views = _fit_views(problem.spectra, problem.trusted, filter_, tuple(forms))
    results = []
    for view in views:
        rows = view.apply(filtered)
        coefficients, intercepts, held_out = cross_validate_pls(rows, problem)
        rows = rows[problem.trusted]
        radius = float(quantile(np.sqrt(np.einsum("ij,ij->i", rows, rows)), 0.97)) or 1.0
        # These terms add up to the variance of the predictions.
        shares = np.abs(coefficients * ((coefficients @ rows.T) @ rows))
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        results.append((ViewModels(view, coefficients, intercepts, radius), held_out, shares))
    return results


@shared
def _fit_views(
    spectra: Array, trusted: Array, filter_: Filter, forms: tuple[Form, ...]
) -> tuple[Array, list[View]]:
    filtered = filter_.apply(spectra)
    return filtered, [View.fit(filtered[trusted], form) for form in forms]
