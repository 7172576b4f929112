"""The base of the transformers: fit, transform and explain around a method's own steps."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skspec._checks import Array, as_floats, check_flag, check_integer, draw_seed
from skspec._core._batches import map_blocks
from skspec._core._cache import ROWS, hash_state
from skspec._core._estimator import SpectrumEstimator
from skspec._core._labels import names_out, read_labels

MIN_POINTS = 16  # shorter rows pass through


class _HasOutput(Protocol):
    @property
    def output(self) -> Array: ...


ExplanationT = TypeVar("ExplanationT", bound=_HasOutput)


class SpectrumTransformer(
    OneToOneFeatureMixin, TransformerMixin, SpectrumEstimator, Generic[ExplanationT]
):
    """Base of the transformers. A method supplies `_check_params` and `_analyse`."""

    cache: bool

    # Values in a block. Few, so that a slow method shows progress; a fast one may raise it.
    _block_points = 2**13

    @property
    def _min_points(self) -> int:
        """Rows shorter than this get a warning. The method itself lets them pass."""
        return MIN_POINTS

    @property
    def _n_points_out(self) -> int:
        return self.n_features_in_

    def _analyse(self, x: Array, full: bool) -> ExplanationT:
        """Run the method on one finite float64 row.

        `full` is false in `transform`, where work that cannot change the output may be skipped.
        """
        raise NotImplementedError

    def _transform_block(self, block: Array) -> Array:
        """Run the method on a float64 matrix, which is the method's own to write to.

        An override must give each row exactly the output of `_analyse`, whatever the other rows.
        """
        return np.array([self._analyse(x, full=False).output for x in block])

    def _learn(self, X: Array) -> None:
        """Learn from the training rows. Overriding this makes `is_rowwise` false.

        Keep what is learnt in public attributes such as ``components_``, which key the cache.
        """

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the parameters and the spectra, and record the wavelengths.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_points)
            Spectra, one per row.
        y : ignored

        Returns
        -------
        self
        """
        self._check_all_params()
        spectra = self._validate(X, reset=True)
        if hasattr(self, "random_state"):
            self.seed_ = draw_seed(self.random_state)
        self._learn(spectra)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Apply the method to each spectrum.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_points)
            Spectra on the wavelengths seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_points)
            float32 for float32 input, else float64.
        """
        return self._transform_valid(self._validate_for_use(X))

    def explain(self, x: ArrayLike) -> ExplanationT:
        """Show what the method sees and decides on one spectrum.

        A method that learns nothing from other rows need not be fitted first.

        Parameters
        ----------
        x : array-like of shape (n_points,)
            One spectrum.

        Returns
        -------
        dataclass
            A frozen record, whose ``output`` is what `transform` gives for this spectrum. Draw it
            with `skspec.plot.plot_explanation`.
        """
        fitted, spectrum = self._prepare_one(x)
        return fitted._analyse(spectrum, full=True)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Return the column labels seen in `fit`, numeric wavelengths included.

        Parameters
        ----------
        input_features : array-like, optional
            Labels to use when `fit` saw none.

        Returns
        -------
        ndarray of shape (n_points,)
        """
        names = super().get_feature_names_out(input_features)
        if input_features is None and self._labels is not None and names[0] != self._labels[0]:
            return self._spell(self._labels)
        return names

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _transform_valid(self, X: Array) -> Array:
        dtype = np.float32 if X.dtype == np.float32 else np.float64
        result = np.empty((len(X), self._n_points_out), dtype)
        state = hash_state(self) if self.cache else None
        unknown = range(len(X)) if state is None else ROWS.recall(state, X, result)
        for rows, outputs in self._map_blocks(self._transform_block, X, unknown):
            result[np.asarray(rows)] = outputs
            if state is not None:
                for row, output in zip(rows, outputs, strict=True):
                    ROWS.put(ROWS.key(state, X[row]), output)
        return result

    def _spell(self, labels: Array) -> Array:
        return names_out(self, labels)

    def _check_all_params(self) -> None:
        check_flag("cache", self.cache)
        super()._check_all_params()

    def _validate_for_use(self, X: Any) -> Array:
        X = super()._validate_for_use(X)
        if X.shape[1] < self._min_points:
            warnings.warn(
                f"Rows of {X.shape[1]} points are too short for {type(self).__name__}, which needs "
                f"{self._min_points}, and are not processed. If the spectra are in columns, "
                "transpose X.",
                stacklevel=4,
            )
        return X

    def _prepare_one(self, x: Any) -> tuple[Self, Array]:
        """Return a fitted transformer and the validated spectrum, for `explain`."""
        labels = read_labels(x)
        values = np.asanyarray(x)
        values = values[0] if values.ndim == 2 and len(values) == 1 else values
        spectrum = as_floats(values, "x", allow_missing=self._takes_missing)
        fitted = self
        if is_rowwise(self) and not hasattr(self, "n_features_in_"):
            fitted = clone(self).fit(spectrum[None])
        check_is_fitted(fitted)
        row: Any = spectrum[None]
        if fitted._labels is not None and len(fitted._labels) == len(spectrum):
            row = pd.DataFrame(row, columns=fitted._labels if labels is None else labels)
        fitted._validate_for_use(row)
        return fitted, spectrum.copy()

    def _map_blocks(
        self, function: Callable[[Array], Any], X: Array, rows: Sequence[int]
    ) -> Iterator[tuple[Sequence[int], Any]]:
        """Yield ``(some rows, function(X[some rows]))``, honouring `n_jobs` and `verbose`."""
        progress = type(self).__name__ if self.verbose else None
        return map_blocks(
            function,
            X,
            rows,
            block_points=self._block_points,
            n_jobs=self.n_jobs,
            progress=progress,
        )


def is_rowwise(transformer: object) -> bool:
    """Tell whether a transformer is one of ours that learns nothing from other rows."""
    # A subclass that overrides any of these may learn, whatever its parent does.
    return isinstance(transformer, SpectrumTransformer) and all(
        name not in vars(cls)
        for cls in type(transformer).__mro__[: type(transformer).__mro__.index(SpectrumTransformer)]
        for name in ("_learn", "fit", "fit_transform", "transform")
    )


def check_window_length(window_length: int, polyorder: int) -> None:
    """Refuse a Savitzky-Golay window that is even, or too short for its polynomial."""
    check_integer("window_length", window_length, polyorder + 1)
    if window_length % 2 == 0:
        raise ValueError(f"window_length must be odd, or peaks would shift; got {window_length}.")


def check_window_fits(window_length: int | None, n_points: int) -> None:
    """Refuse a window that is longer than the rows, unless they are so short as to pass through."""
    if window_length and MIN_POINTS <= n_points < window_length:
        raise ValueError(
            f"window_length must be at most the {n_points} points of a row; got {window_length}."
        )
