"""PLS for one target, with every number of components and every fold from one pass."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import check_array

from skspec._checks import Array

_EXHAUSTED = 1e-12  # a covariance this small, against the data's scale, is rounding


def fit_pls(X: Array, y: Array, training: Array, max_components: int) -> tuple[Array, Array]:
    """Fit PLS to each set of rows that a row of the matrix `training` marks, or counts.

    Returns coefficients of shape (n_sets, max_components, n_points) and their intercepts. Where
    the spectra hold fewer components, the later models repeat the last.

    The scores are the covariance directions ``X X' r`` of the successive residuals ``r``, made
    orthogonal. X is never deflated, so all sets share each product with it.
    """
    (n_sets, n_rows), centre = training.shape, X.mean(axis=0)
    weights = training / training.sum(axis=1, keepdims=True)
    centred = X - centre
    # A component is its scores, then the coefficients and the intercept that give them.
    components = np.zeros((n_sets, max_components + 1, n_rows + X.shape[1] + 1))
    components[:, 0, :n_rows] = components[:, 0, -1] = 1
    slopes = np.zeros((n_sets, max_components + 1, 1))
    slopes[:, 0, 0] = weights @ y
    residuals = y - slopes[:, 0]
    floor = _EXHAUSTED * np.linalg.norm(X) * np.linalg.norm(residuals, axis=1) / n_rows
    for k in range(1, max_components + 1):
        earlier, new = components[:, :k], components[:, k]
        directions = (weights * residuals) @ centred
        is_left = np.linalg.norm(directions, axis=1) > floor
        new[:, :n_rows], new[:, n_rows:-1] = directions @ centred.T, directions
        for _ in range(2):  # once more for what rounding leaves
            overlaps = earlier[:, :, :n_rows] @ (weights * new[:, :n_rows])[:, :, None]
            new -= (overlaps.transpose(0, 2, 1) @ earlier)[:, 0]
        length = np.sqrt((weights * new[:, :n_rows] ** 2).sum(axis=1))
        new /= np.where(is_left & (length > 0), length, np.inf)[:, None]
        slopes[:, k, 0] = (weights * residuals * new[:, :n_rows]).sum(axis=1)
        residuals -= slopes[:, k] * new[:, :n_rows]
    models = (slopes * components[:, :, n_rows:]).cumsum(axis=1)[:, 1:]
    return models[..., :-1], models[..., -1] - models[..., :-1] @ centre


class PLSPath(BaseEstimator):
    """Column ``k - 1`` of `predict_path` is what ``PLSRegression(k, scale=False)`` predicts.

    scikit-learn's own fit fails or fits rounding errors when asked for more components than the
    spectra hold. This one stops there, and the later columns repeat the last prediction.
    """

    def __init__(self, max_components: int) -> None:
        self.max_components = max_components

    def fit(self, X: ArrayLike, y: Array) -> Self:
        """Keep the coefficients after each component."""
        spectra = _as_matrix(X)
        all_rows = np.ones((1, len(y)), bool)
        (self.coef_,), (self.intercept_,) = fit_pls(spectra, y, all_rows, self.max_components)
        return self

    def fit_each(self, X: ArrayLike, y: Array, subsets: list[Array]) -> list[Self]:
        """Return a fitted copy for each subset of the rows, in a few passes over X for them all."""
        training = np.array([np.bincount(rows, minlength=len(y)) for rows in subsets])
        fits = fit_pls(_as_matrix(X), y, training, self.max_components)
        paths = [type(self)(self.max_components) for _ in subsets]
        for path, coefficients, intercepts in zip(paths, *fits, strict=True):
            path.coef_, path.intercept_ = coefficients, intercepts
        return paths

    def predict_path(self, X: ArrayLike) -> Array:
        """Return an array of shape (n_samples, max_components)."""
        return _as_matrix(X) @ self.coef_.T + self.intercept_


def _as_matrix(X: ArrayLike) -> Array:
    if type(X) is np.ndarray and X.dtype == np.float64 and X.ndim == 2 and np.isfinite(X).all():
        return np.ascontiguousarray(X)  # scikit-learn's check would outlast a small fit
    return check_array(X, dtype=np.float64, order="C", input_name="X")
