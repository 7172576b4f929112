"""PLS discriminant analysis that predicts with every number of components from one fit."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from skspec._checks import Array, check_integer

_EXHAUSTED = 1e-12  # a covariance this small, against the data's scale, is rounding
_LEAST_SPREAD = 1e-10  # of a score's variance, for classes that it parts perfectly


class PLSDA(ClassifierMixin, BaseEstimator):
    """PLS on a column per class, then the nearest class mean in Mahalanobis distance.

    That is ``PLSRegression(n_components, scale=False)`` followed by linear discriminant analysis
    of its scores with equal priors. Taking the largest PLS prediction instead would favour large
    classes, and never pick one that lies between two others.
    """

    def __init__(self, n_components: int = 2) -> None:
        self.n_components = n_components

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find the components, and the classes' means and common spread along them."""
        check_integer("n_components", self.n_components, 1)
        spectra, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        members = np.eye(len(self.classes_))[codes]
        self.x_mean_ = spectra.mean(axis=0)
        rotations = _rotations(spectra, members, self.n_components)
        scores = (spectra - self.x_mean_) @ rotations.T
        means = members.T @ scores / members.sum(axis=0)[:, None]
        within = scores - means[codes]
        spread = within.T @ within + np.diag(_LEAST_SPREAD * (scores**2).sum(axis=0))
        self.coef_ = rotations
        if len(rotations):
            # Triangular, so the first k whitened scores need only the first k components.
            root = np.linalg.cholesky(spread / max(len(codes) - len(means), 1))
            self.coef_ = solve_triangular(root, rotations, lower=True)
            means = solve_triangular(root, means.T, lower=True).T
        self.means_ = means
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return the class of each spectrum."""
        return self.predict_path(X)[:, -1]

    def predict_path(self, X: ArrayLike) -> Array:
        """Return the classes that 1 to `n_components` components give, in a column each."""
        nearest = self._distances(X).argmin(axis=1)
        return self.classes_[nearest]

    def predict_proba(self, X: ArrayLike) -> Array:
        """Return each class's probability, if all are equally common and their scores normal."""
        return softmax(-self._distances(X)[:, :, -1] / 2, axis=1)

    def _distances(self, X: ArrayLike) -> Array:
        """Return squared distances of shape (n_samples, n_classes, n_components)."""
        check_is_fitted(self)
        spectra = validate_data(self, X, dtype=np.float64, reset=False)
        squares = np.zeros((len(spectra), len(self.classes_), self.n_components))
        scores = (spectra - self.x_mean_) @ self.coef_.T
        squares[:, :, : len(self.coef_)] = (scores[:, None] - self.means_) ** 2
        return squares.cumsum(axis=2)


def _rotations(spectra: Array, members: Array, limit: int) -> Array:
    """Return the rows that turn centred spectra into PLS scores, while any covariance is left."""
    centred, members = spectra - spectra.mean(axis=0), members - members.mean(axis=0)
    floor = _EXHAUSTED * np.linalg.norm(spectra) * np.linalg.norm(members)
    rotations, loadings = np.zeros((2, limit, spectra.shape[1]))
    for k in range(limit):
        directions, covariances, _ = np.linalg.svd(centred.T @ members, full_matrices=False)
        if covariances[0] <= floor:
            return rotations[:k]
        weights = directions[:, 0]
        scores = centred @ weights
        rotations[k] = weights - (loadings @ weights) @ rotations
        loadings[k] = scores @ centred / (scores @ scores)
        centred -= np.outer(scores, loadings[k])
    return rotations
