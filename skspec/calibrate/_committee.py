"""An average of PLS models, one for each view of the spectra and number of components."""

from dataclasses import dataclass

import numpy as np

from skspec._checks import Array
from skspec._core import run_tasks
from skspec.calibrate._pls import fit_pls
from skspec.calibrate._training import Estimate, Training, typical_error
from skspec.calibrate._views import Filter, Form, View, list_views

_MAX_COMPONENTS = 20
_SHARPNESS = 10  # a member with 7% more error than the best has half its weight
_TRIM = 0.1  # of the weight, from either end of the members' predictions
_BLOCK_ROWS = 1000
_LARGEST_SAY = 4  # of a row in the members' errors, against a row at the 90% quantile


@dataclass(frozen=True)
class Path:
    """The models with 1, 2, ... components on a view. Training rows lie within `reach` in it."""

    view: View
    coefficients: Array
    intercepts: Array
    reach: float


@dataclass(frozen=True)
class Committee:
    """`paths[i]` are those behind `filters[i]`. `errors` has a row per path."""

    filters: list[Filter]
    paths: list[list[Path]]
    errors: Array

    def predict(self, spectra: Array) -> Estimate:
        """Return the weighted mean of the members, and their variance about it."""
        predictions, beyond = [], []
        for filter_, paths in zip(self.filters, self.paths, strict=True):
            filtered = filter_.apply(spectra)
            for path in paths:
                rows = path.view.apply(filtered)
                predictions.append(rows @ path.coefficients.T + path.intercepts)
                beyond.append(np.maximum(np.linalg.norm(rows, axis=1) / path.reach, 1))
        # A fault in a spectrum takes it far from the training rows in some views, not in all.
        errors = self.errors * np.sqrt(beyond).T[:, :, None]
        return _average(np.stack(predictions, axis=1), errors)


def fit_committee(
    data: Training, n_jobs: int | None, progress: str | None
) -> tuple[Committee, Estimate, Array]:
    """Return the committee, its out-of-fold estimates, and each point's share in them."""
    views = list_views(data.spectra.shape[1])
    tasks = [(data, filter_, forms) for filter_, forms in views.items()]
    fits = list(run_tasks(_fit_paths, tasks, n_jobs=n_jobs, progress=progress, unit="filter"))
    paths, held_out, shares = zip(*(one for fit in fits for one in fit), strict=True)
    predictions = np.stack(held_out, axis=1)
    errors = _errors(predictions[data.trusted], data.y[data.trusted], data.lowest)
    committee = Committee(list(views), [[one[0] for one in fit] for fit in fits], errors)

    importance = np.zeros(data.spectra.shape[1])
    for path, weights, share in zip(paths, _weights(errors[None])[0], shares, strict=True):
        importance[path.view.columns] += weights @ share
    blocks = np.array_split(predictions, -(-len(predictions) // _BLOCK_ROWS))
    estimate = Estimate(*np.hstack([_average(block, errors[None]) for block in blocks]))
    return committee, estimate, importance


def _fit_paths(
    data: Training, filter_: Filter, forms: list[Form]
) -> list[tuple[Path, Array, Array]]:
    """Return for each form its path, out-of-fold predictions, and the points' shares."""
    filtered, results = filter_.apply(data.spectra), []
    n_folds = data.folds.max() + 1
    training = (data.folds != np.arange(n_folds + 1)[:, None]) & data.trusted  # the last has all
    training[~training.any(axis=1)] = data.trusted
    n_components = int(np.clip(training.sum(axis=1).min() - 2, 1, _MAX_COMPONENTS))
    for form in forms:
        view = View.fit(filtered[data.trusted], form)
        rows = view.apply(filtered)
        coefficients, intercepts = fit_pls(rows, data.y, training, n_components)
        held_out = np.empty((len(rows), n_components))
        for fold in range(n_folds):
            tested = data.folds == fold
            held_out[tested] = rows[tested] @ coefficients[fold].T + intercepts[fold]
        rows, final = rows[data.trusted], coefficients[-1].copy()
        reach = float(np.quantile(np.linalg.norm(rows, axis=1), 0.97)) or 1.0
        # These terms add up to the variance of the predictions.
        shares = np.abs(final * ((final @ rows.T) @ rows))
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        results.append((Path(view, final, intercepts[-1].copy(), reach), held_out, shares))
    return results


def _errors(predictions: Array, y: Array, lowest: float) -> Array:
    """Return each member's error, which no single row decides."""
    sizes = np.abs(np.maximum(predictions, lowest) - y[:, None, None])
    usual = np.median(sizes, axis=(1, 2))
    limit = _LARGEST_SAY * np.quantile(usual, 0.9) + 1e-300
    sizes *= (limit / np.maximum(usual, limit))[:, None, None]
    return typical_error(sizes)


def _weights(errors: Array) -> Array:
    weights = (errors.min(axis=(1, 2), keepdims=True) / errors) ** _SHARPNESS
    return weights / weights.sum(axis=(1, 2), keepdims=True)


def _average(predictions: Array, errors: Array) -> Estimate:
    """Take a weighted, trimmed mean over arrays of shape (n_rows, n_paths, n_components)."""
    values = predictions.reshape(len(predictions), -1)
    order = values.argsort(axis=1)
    weights = np.take_along_axis(_weights(errors).reshape(len(errors), -1), order, axis=1)
    values = np.take_along_axis(values, order, axis=1)
    inner = np.diff(np.clip(weights.cumsum(axis=1), _TRIM, 1 - _TRIM), prepend=_TRIM)
    inner /= 1 - 2 * _TRIM
    mean = (inner * values).sum(axis=1)
    return Estimate(mean, (inner * (values - mean[:, None]) ** 2).sum(axis=1))
