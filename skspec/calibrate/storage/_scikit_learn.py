"""scikit-learn's PLSRegression in a form that no version of scikit-learn can change."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.cross_decomposition import PLSRegression

from skspec._checks import Array
from skspec._core import SpectrumEstimator

ARRAYS = ("x_weights_", "x_loadings_", "x_rotations_", "y_loadings_", "coef_")


class StoredPLSRegression(RegressorMixin, SpectrumEstimator):
    """What a model file gives back for a `PLSRegression`: its coefficients and predictions.

    scikit-learn's class predicts from private attributes, which may change in any release.
    """

    n_jobs, verbose = None, False
    coef_: Array

    def __init__(self, n_components: int = 2, *, scale: bool = True) -> None:
        self.n_components = n_components
        self.scale = scale

    @classmethod
    def of(cls, pls: PLSRegression) -> Self:
        stored = cls(pls.n_components, scale=pls.scale)._take(pls)
        if hasattr(pls, "metadata_"):
            stored.metadata_ = pls.metadata_
        return stored

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        return self._take(PLSRegression(self.n_components, scale=self.scale).fit(X, y))

    def predict(self, X: ArrayLike) -> Array:
        predicted = self._validate_for_use(X) @ self.coef_.T + self.intercept_
        return predicted[:, 0] if self._is_flat else predicted

    def _take(self, pls: PLSRegression) -> Self:
        self.n_features_in_, self._labels = (
            pls.n_features_in_,
            getattr(pls, "feature_names_in_", None),
        )
        zeros: Any = np.zeros((1, pls.n_features_in_))
        if self._labels is not None:
            self.feature_names_in_, zeros = self._labels, pd.DataFrame(zeros, columns=self._labels)
        self.__dict__.update({name: getattr(pls, name) for name in ARRAYS})
        at_zero = pls.predict(zeros)  # Its own intercept_ is the prediction at the mean spectrum.
        self.intercept_, self._is_flat = at_zero.ravel(), at_zero.ndim == 1
        self.metadata_: dict[str, Any] = {}
        return self
