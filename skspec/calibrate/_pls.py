"""PLS that predicts with every number of components from one fit."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import check_array

from skspec._checks import Array

_EXHAUSTED = 1e-12  # a covariance this small, against the data's scale, is rounding


class PLSPath(BaseEstimator):
    """Column ``k - 1`` of `predict` is the prediction of ``PLSRegression(k, scale=False)``.

    scikit-learn's own fit fails or fits rounding errors when asked for more components than the
    spectra hold. This one stops there, and the later columns repeat the last prediction.
    """

    def __init__(self, max_components: int) -> None:
        self.max_components = max_components

    def fit(self, X: ArrayLike, y: Array) -> Self:
        """Run NIPALS for one target, keeping the coefficients after each component."""
        spectra = check_array(X, dtype=np.float64, order="C", input_name="X")
        self.x_mean_, self.y_mean_ = spectra.mean(axis=0), y.mean()
        floor = _EXHAUSTED * np.linalg.norm(spectra) * np.linalg.norm(y - self.y_mean_)
        centred, residual = spectra - self.x_mean_, y - self.y_mean_
        rotations, loadings, steps = np.zeros((3, self.max_components, spectra.shape[1]))
        for k in range(self.max_components):
            weights = residual @ centred
            covariance = np.linalg.norm(weights)
            if covariance <= floor:
                break
            weights /= covariance
            scores = centred @ weights
            power = scores @ scores
            rotations[k] = weights - (loadings @ weights) @ rotations
            loadings[k] = scores @ centred / power
            slope = scores @ residual / power
            steps[k] = slope * rotations[k]
            centred -= np.outer(scores, loadings[k])
            residual -= slope * scores
        self.coef_ = steps.cumsum(axis=0)
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Return an array of shape (n_samples, max_components)."""
        spectra = check_array(X, dtype=np.float64, order="C", input_name="X")
        return (spectra - self.x_mean_) @ self.coef_.T + self.y_mean_
