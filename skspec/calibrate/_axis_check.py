"""A step that guards the wavelengths for a regressor that does not remember them."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin

from skspec._checks import Array
from skspec._core import check_same_axis, names_out, read_labels


class AxisCheck(TransformerMixin, BaseEstimator):
    """Pass spectra on unchanged, unless their wavelengths differ from those seen in `fit`."""

    @property
    def _labels(self) -> Array | None:
        """The labels, under the name that skspec's other steps give them."""
        return self.labels_

    def fit(self, X: Any, y: object = None) -> Self:
        """Record the wavelengths."""
        self.labels_, self.n_features_in_ = read_labels(X), np.shape(X)[1]
        return self

    def transform(self, X: Any) -> Any:
        """Return X, with its wavelengths spelt as they were in `fit`."""
        labels = read_labels(X)
        if labels is None or self.labels_ is None:
            return X
        check_same_axis(labels, self.labels_)
        index = X.index if isinstance(X, pd.DataFrame) else None
        return pd.DataFrame(np.asarray(X), index, self.labels_)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the labels seen in `fit`."""
        labels = np.arange(self.n_features_in_) if self.labels_ is None else self.labels_
        return names_out(self, labels)
