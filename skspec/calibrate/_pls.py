"""PLS for one target, with every number of components and every fold from one pass."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import check_array

from skspec._checks import Array

_EXHAUSTED = 1e-12  # A covariance this small, against the scale of the data, is rounding error.
# Covariance matrices lose half the digits, so they are used only where they save much time.
_TALL_ROWS, _TALL_RATIO = 400, 2
_MAX_SETS = 32  # More are fitted in turns, which bounds the memory of leave-one-out.


@dataclass(frozen=True)
class PLSFits:
    """PLS models of several sets of rows. The first axis of every array is the set.

    ``(X - centres) @ rotations.T`` are the scores, which have a mean square of 1 in the set, and
    `slopes` regress y on them. Components that the spectra do not hold are all zero.
    """

    centres: Array
    means: Array
    weights: Array
    rotations: Array
    loadings: Array
    slopes: Array

    def coefficients(self, index: int) -> tuple[Array, Array]:
        """Return one set's coefficients and intercepts, with a row per number of components."""
        coefficients = (self.slopes[index, :, None] * self.rotations[index]).cumsum(axis=0)
        return coefficients, self.means[index] - coefficients @ self.centres[index]

    def scores(self, index: int, X: Array) -> Array:
        return (X - self.centres[index]) @ self.rotations[index].T

    def predictions(self, index: int, scores: Array) -> Array:
        """Return one set's predictions, with a column per number of components."""
        return self.means[index] + (scores * self.slopes[index]).cumsum(axis=1)


def fit_pls(
    X: Array, y: Array, training: Array, max_components: int, *, loadings: bool = False
) -> PLSFits:
    """Fit PLS to each set of rows that a row of the matrix `training` marks, or counts.

    X is never deflated, so all sets share each product with it. The loadings are left empty
    unless they are asked for.
    """
    if len(training) > _MAX_SETS:
        turns = np.array_split(training, -(-len(training) // _MAX_SETS))
        fits = [vars(fit_pls(X, y, sets, max_components, loadings=loadings)) for sets in turns]
        return PLSFits(**{name: np.concatenate([one[name] for one in fits]) for name in fits[0]})
    shares = training / training.sum(axis=1, keepdims=True)
    centre, means = X.mean(axis=0), y[0] + shares @ (y - y[0])  # exact if y is constant
    centred, residuals = X - centre, y - means[:, None]
    offsets = shares @ centred
    floor = _EXHAUSTED * np.linalg.norm(X) * np.linalg.norm(residuals, axis=1) / len(y)
    is_tall = len(X) >= max(_TALL_ROWS, _TALL_RATIO * X.shape[1])
    if is_tall and (blocks := _blocks(training)).max() < 2 * len(training):
        covariances = _covariances(centred, shares, blocks, offsets)
        with_y = (shares * residuals) @ centred
        parts = _from_covariances(covariances, with_y, floor, max_components)
    else:
        parts = _from_rows(centred, residuals, shares, floor, max_components, loadings)
    return PLSFits(centre + offsets, means, *parts)


def _from_rows(
    X: Array, residuals: Array, shares: Array, floor: Array, n_components: int, loadings: bool
) -> tuple[Array, Array, Array, Array]:
    """Run NIPALS with y deflated in place of X, as Björck and Indahl (2017) describe.

    Each weight vector is the covariance of X with what is left of y. Its scores are made
    orthogonal to the earlier ones.
    """
    n_sets, n_rows = shares.shape
    scores = np.zeros((n_sets, n_components + 1, n_rows))
    scores[:, 0] = 1  # Scores that are orthogonal to this row are centred.
    weights = np.zeros((n_sets, n_components, X.shape[1]))
    slopes = np.zeros((n_sets, n_components))
    triangle = np.zeros((n_sets, n_components, n_components + 1))  # weights @ X.T in the scores
    weighted = shares * residuals
    for k in range(n_components):
        direction = (X.T @ weighted.T).T.copy()  # BLAS is faster with the large matrix first.
        size = np.sqrt(np.einsum("ij,ij->i", direction, direction))
        np.divide(direction, np.where(size > floor, size, np.inf)[:, None], out=weights[:, k])
        new, earlier = (X @ weights[:, k].T).T.copy()[:, None], scores[:, : k + 1]
        for _ in range(2):  # The second pass removes what rounding leaves.
            overlaps = (shares[:, None] * new) @ earlier.transpose(0, 2, 1)
            new -= overlaps @ earlier
            triangle[:, k, : k + 1] += overlaps[:, 0]
        length = np.sqrt(np.einsum("ij,ij->i", shares * new[:, 0], new[:, 0]))
        triangle[:, k, k + 1] = np.where(length > 0, length, 1)
        np.divide(new[:, 0], triangle[:, k, k + 1, None], out=scores[:, k + 1])
        slopes[:, k] = np.einsum("ij,ij->i", weighted, scores[:, k + 1])
        weighted -= slopes[:, k, None] * shares * scores[:, k + 1]
    rotations = np.linalg.inv(triangle[:, :, 1:]) @ weights
    shapes = (shares[:, None] * scores[:, 1:]) @ X if loadings else np.empty(0)
    return weights, rotations, shapes, slopes


def _blocks(training: Array) -> Array:
    """Number the rows, with one number for those that are in the same sets equally often."""
    blocks = np.zeros(training.shape[1], np.int64)
    for counts in training.astype(np.int64):
        blocks = pd.factorize(blocks * (counts.max() + 1) + counts)[0]
    return blocks


def _covariances(X: Array, shares: Array, blocks: Array, offsets: Array) -> Array:
    """Add up each set's X'X from those of its blocks of rows, so each row is multiplied once."""
    first_rows = np.unique(blocks, return_index=True)[1]
    products = np.empty((len(first_rows), X.shape[1], X.shape[1]))
    for block, product in enumerate(products):
        rows = X[blocks == block]
        np.matmul(rows.T, rows, out=product)
    covariances = np.tensordot(shares[:, first_rows], products, 1)
    for covariance, offset in zip(covariances, offsets, strict=True):
        covariance -= offset[:, None] * offset
    return covariances


def _from_covariances(
    covariances: Array, with_y: Array, floor: Array, n_components: int
) -> tuple[Array, Array, Array, Array]:
    """Run the second improved kernel algorithm of Dayal and MacGregor (1997)."""
    weights, rotations, loadings = np.zeros((3, len(with_y), n_components, with_y.shape[1]))
    slopes = np.zeros((len(with_y), n_components))
    least_variance = 10 * np.finfo(float).eps * np.einsum("ijj->i", covariances)
    for k in range(n_components):
        size = np.linalg.norm(with_y, axis=1)
        weight = with_y / np.where(size > floor, size, np.inf)[:, None]
        rotation = weight[:, None].copy()
        for _ in range(2):
            rotation -= rotation @ loadings[:, :k].transpose(0, 2, 1) @ rotations[:, :k]
        loading, rotation = (rotation @ covariances)[:, 0], rotation[:, 0]
        variance = np.einsum("ij,ij->i", loading, rotation)
        is_left = variance > least_variance * np.einsum("ij,ij->i", rotation, rotation)
        length = np.sqrt(np.where(is_left, variance, np.inf))[:, None]
        weights[:, k] = weight * is_left[:, None]
        rotations[:, k], loadings[:, k] = rotation / length, loading / length
        slopes[:, k] = np.einsum("ij,ij->i", rotations[:, k], with_y)
        with_y = with_y - slopes[:, k, None] * loadings[:, k]
    return weights, rotations, loadings, slopes


def cross_validate(
    X: Array, y: Array, folds: Array, used: Array, max_components: int
) -> tuple[Array, Array, Array]:
    """Fit PLS to the `used` rows, and to those outside each of the numbered `folds`.

    Return the first fit's coefficients and intercepts, and every row's out-of-fold predictions,
    each by number of components.
    """
    training = (folds != np.arange(folds.max() + 2)[:, None]) & used
    training[~training.any(axis=1)] = used
    n_components = int(np.clip(training.sum(axis=1).min() - 2, 1, max_components))
    fits = fit_pls(X, y, training, n_components)
    held_out = np.empty((len(X), n_components))
    for fold in range(len(training) - 1):
        held_out[folds == fold] = fits.predictions(fold, fits.scores(fold, X[folds == fold]))
    return *fits.coefficients(-1), held_out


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
        fits = fit_pls(spectra, y, all_rows, self.max_components)
        self.coef_, self.intercept_ = fits.coefficients(0)
        return self

    def fit_each(self, X: ArrayLike, y: Array, subsets: list[Array]) -> list[Self]:
        """Return a fitted copy for each subset of the rows, in a few passes over X for them all."""
        training = np.array([np.bincount(rows, minlength=len(y)) for rows in subsets])
        fits = fit_pls(_as_matrix(X), y, training, self.max_components)
        paths = [type(self)(self.max_components) for _ in subsets]
        for index, path in enumerate(paths):
            path.coef_, path.intercept_ = fits.coefficients(index)
        return paths

    def predict_path(self, X: ArrayLike) -> Array:
        """Return an array of shape (n_samples, max_components)."""
        return _as_matrix(X) @ self.coef_.T + self.intercept_


def _as_matrix(X: ArrayLike) -> Array:
    if type(X) is np.ndarray and X.dtype == np.float64 and X.ndim == 2 and np.isfinite(X).all():
        return np.ascontiguousarray(X)  # scikit-learn's check would outlast a small fit
    return check_array(X, dtype=np.float64, order="C", input_name="X")
