"""What every estimator shares: it checks its spectra, and remembers their axis."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from skspec._checks import Array, check_flag, na_to_nan
from skspec._core._batches import check_n_jobs
from skspec._core._input import as_table, check_values
from skspec._core._labels import (
    check_same_axis,
    check_usable_labels,
    parse_axis,
    read_labels,
    warn_if_transposed,
    warn_of_stray_columns,
)


class SpectrumEstimator(BaseEstimator):
    """Base of the transformers and the calibrator."""

    n_jobs: int | None
    verbose: bool
    _labels: Array | None  # of the columns seen in fit, as they were spelt
    _value_label: str | None = None  # what the spectra seen in fit hold, if their file said so

    @property
    def _takes_missing(self) -> bool:
        return False

    @property
    def _axis(self) -> Array | None:
        """The wavelengths seen in fit, if the labels were such."""
        return parse_axis(self._labels)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._takes_missing
        return tags

    def _check_params(self) -> None:
        """Refuse bad values of the method's own parameters."""

    def _check_length(self, n_points: int) -> None:
        """Refuse parameters that do not fit rows of this length."""

    def _check_all_params(self) -> None:
        check_n_jobs(self.n_jobs)
        check_flag("verbose", self.verbose)
        self._check_params()

    def _validate_for_use(self, X: Any) -> Array:
        """Check a fitted estimator and the spectra that it is applied to."""
        check_is_fitted(self)
        self._check_all_params()  # set_params may have run since fit
        return self._validate(X, reset=False)

    def _validate(self, X: Any, reset: bool, *, allow_missing: bool = False) -> Array:
        """Return X as a numeric matrix, without copying one that already is.

        With `reset` its labels are recorded, and otherwise held against the recorded ones.
        """
        allow_missing = allow_missing or self._takes_missing
        value_label = X.attrs.get("value_label") if isinstance(X, pd.DataFrame) else None
        X = as_table(X, allow_missing)
        labels = read_labels(X)
        if labels is not None:
            check_usable_labels(labels)
        if reset:
            warn_if_transposed(X)
            warn_of_stray_columns(X)
            X = validate_data(self, X, ensure_all_finite=False)
            self._labels = labels
            if value_label != self._value_label:
                self._value_label = value_label
        else:
            X = self._as_seen_in_fit(X, labels)
        if X.dtype.kind == "O":
            X = na_to_nan(X).astype(np.float64)
        self._check_length(X.shape[1])
        check_values(X, allow_missing)
        return X

    def _as_seen_in_fit(self, X: Any, labels: Array | None) -> Array:
        if labels is not None and self._labels is not None:
            # scikit-learn compares spellings, which is right only for names.
            if hasattr(self, "feature_names_in_") and self._axis is None:
                validate_data(self, X, reset=False, skip_check_array=True)
            check_same_axis(labels, self._labels)
            return check_array(X, ensure_all_finite=False, estimator=self, input_name="X")
        is_matrix = type(X) is np.ndarray and X.dtype.kind == "f" and X.size > 0
        if is_matrix and X.shape[1:] == (self.n_features_in_,) and self._labels is None:
            return X  # scikit-learn's checks would outlast a fast method
        return validate_data(self, X, reset=False, ensure_all_finite=False)
