"""What every transformer shares: validation, batching, parallelism, progress and caching."""

from collections.abc import Callable, Iterator
from numbers import Integral
from typing import Any, Generic, Protocol, Self, TypeVar

import joblib
import numpy as np
import pandas as pd
from joblib.parallel import get_active_backend
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data
from tqdm.auto import tqdm

from skspec._checks import Array, as_floats, check_finite, check_flag, check_length, draw_seed
from skspec._core._cache import ROWS

MIN_POINTS = 16  # shorter rows pass through

_BATCH_POINTS = 2**13  # small, so that progress moves and Ctrl-C is answered soon
_SCAN_POINTS = 2**17
_MAX_VALUE = 1e100  # sums of squares must not overflow
_NO_EFFECT_ON_RESULT = {"n_jobs", "verbose", "cache", "feature_names_in_"}


class _HasOutput(Protocol):
    @property
    def output(self) -> Array: ...


ExplanationT = TypeVar("ExplanationT", bound=_HasOutput)


class SpectrumTransformer(
    OneToOneFeatureMixin, TransformerMixin, BaseEstimator, Generic[ExplanationT]
):
    """Base of the transformers. A method supplies `_check_params` and `_analyse`."""

    n_jobs: int | None
    verbose: bool
    cache: bool

    def _check_params(self) -> None:
        """Refuse bad values of the method's own parameters."""
        raise NotImplementedError

    def _check_length(self, n_points: int) -> None:
        """Refuse parameters that do not fit rows of this length."""

    def _analyse(self, x: Array, full: bool) -> ExplanationT:
        """Run the method on one finite float64 row.

        `full` is false in `transform`, where work that cannot change the output may be skipped.
        """
        raise NotImplementedError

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
        X = self._validate_for_use(X)
        result = np.empty(X.shape, np.float32 if X.dtype == np.float32 else np.float64)
        rows, state = self._fill_from_cache(X, result)
        for index, output in self._map_rows(self._transform_row, X, rows):
            result[index] = output
            if self.cache:
                ROWS.put(ROWS.key(state, X[index]), output)
        return result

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
            Frozen. Its ``output`` is what `transform` gives for this row.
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
            return self._labels.copy()
        return names

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _check_all_params(self) -> None:
        if self.n_jobs is not None and (not isinstance(self.n_jobs, Integral) or self.n_jobs == 0):
            raise ValueError(
                f"n_jobs must be None, a positive integer or -1 (all cores); got {self.n_jobs!r}."
            )
        check_flag("verbose", self.verbose)
        check_flag("cache", self.cache)
        self._check_params()

    def _validate_for_use(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        self._check_all_params()  # set_params may have run since fit
        return self._validate(X, reset=False)

    def _validate(self, X: Any, reset: bool) -> Array:
        """Return X as a numeric matrix, without copying one that already is."""
        if np.ma.is_masked(X):
            raise ValueError("X has masked values. Drop or interpolate them first.")
        if isinstance(X, list | tuple):
            X = np.asarray(X)
        if getattr(X, "ndim", None) == 1:
            raise ValueError(
                f"Expected a matrix with a spectrum per row, got a 1-D array of shape {X.shape}. "
                "Reshape your data: np.asarray(x).reshape(1, -1) makes one spectrum a row."
            )
        if getattr(X, "ndim", None) == 2:
            check_length(X.shape[1])
        labels = np.array(X.columns) if isinstance(X, pd.DataFrame) else None
        if labels is not None:
            _check_usable_labels(X.columns)
        if reset or not self._is_ready(X):
            X = validate_data(self, X, reset=reset, ensure_all_finite=False)
        if X.dtype.kind == "O":
            X = X.astype(np.float64)
        self._check_length(X.shape[1])
        if reset:
            self._labels = labels
        elif labels is not None and self._labels is not None:
            _check_same_labels(labels, self._labels)
        for start, block in row_blocks(X, _SCAN_POINTS):
            check_finite(block, "X", start)
            if np.abs(block).max() > _MAX_VALUE:
                raise ValueError(f"X has values beyond {_MAX_VALUE:g}. Divide it by a constant.")
        return X

    def _is_ready(self, X: Any) -> bool:
        """Tell whether scikit-learn's checks, which outlast a fast method, can be spared."""
        is_matrix = type(X) is np.ndarray and X.dtype.kind == "f" and X.size > 0
        return is_matrix and X.shape[1:] == (self.n_features_in_,) and self._labels is None

    def _prepare_one(self, x: Any) -> tuple[Self, Array]:
        """Return a fitted transformer and the validated spectrum, for `explain`."""
        if np.ndim(x) == 2 and len(x) == 1:
            x = x.iloc[0] if isinstance(x, pd.DataFrame) else np.asarray(x)[0]
        spectrum = as_floats(x, "x").copy()
        fitted = self
        if is_rowwise(self) and not hasattr(self, "n_features_in_"):
            fitted = clone(self).fit(spectrum[None])
        check_is_fitted(fitted)
        row: Any = spectrum[None]
        if fitted._labels is not None and len(fitted._labels) == len(spectrum):
            row = pd.DataFrame(row, columns=x.index if isinstance(x, pd.Series) else fitted._labels)
        fitted._validate_for_use(row)
        return fitted, spectrum

    def _transform_row(self, x: Array) -> Array:
        return self._analyse(x, full=False).output

    def _fill_from_cache(self, X: Array, result: Array) -> tuple[range | list[int], str]:
        """Copy known rows to `result`; return the other rows' indices and the state's hash."""
        if not self.cache:
            return range(len(X)), ""
        # Private attributes are left out: scikit-learn hangs its search's context on them.
        state = {
            name: joblib.hash(value)
            for name, value in vars(self).items()
            if not name.startswith("_") and name not in _NO_EFFECT_ON_RESULT
        }
        digest = joblib.hash(repr((type(self), sorted(state.items()))))
        missing = []
        for index, row in enumerate(X):
            known = ROWS.get(ROWS.key(digest, row))
            if known is None:
                missing.append(index)
            else:
                result[index] = known
        return missing, digest

    def _map_rows(
        self, function: Callable[[Array], Any], X: Array, rows: range | list[int]
    ) -> Iterator[tuple[int, Any]]:
        """Yield ``(index, function(X[index]))`` in order, honouring `n_jobs` and `verbose`."""
        backend, _ = get_active_backend()
        # Inside another parallel loop, such as a search, the cores are already taken.
        serial = self.n_jobs is None or backend.nesting_level or len(rows) < 2
        n_workers = 1 if serial else joblib.effective_n_jobs(self.n_jobs)
        results: Iterator[Any]
        if n_workers == 1:
            results = (function(np.array(X[index], dtype=np.float64)) for index in rows)
        else:
            size = max(1, min(_BATCH_POINTS // X.shape[1], len(rows) // (16 * n_workers)))
            batches = joblib.Parallel(
                n_jobs=self.n_jobs,
                batch_size=1,  # joblib's larger batches leave a worker idle at the end
                return_as="generator" if backend.supports_return_generator else "list",
            )(
                joblib.delayed(_run_batch)(function, X[list(rows[start : start + size])])
                for start in range(0, len(rows), size)
            )
            results = (result for batch in batches for result in batch)
        if self.verbose:
            results = iter(tqdm(results, type(self).__name__, total=len(rows), unit="row"))
        yield from zip(rows, results, strict=True)


def is_rowwise(transformer: object) -> bool:
    """Tell whether a transformer is one of ours that learns nothing from other rows."""
    # A subclass that overrides any of these may learn, whatever its parent does.
    return isinstance(transformer, SpectrumTransformer) and all(
        name not in vars(cls)
        for cls in type(transformer).__mro__[: type(transformer).__mro__.index(SpectrumTransformer)]
        for name in ("_learn", "fit", "fit_transform", "transform")
    )


def row_blocks(X: Array, n_points: int) -> Iterator[tuple[int, Array]]:
    """Yield (first row, float64 block) over X, with about `n_points` values in a block."""
    size = max(1, n_points // X.shape[1])
    for start in range(0, len(X), size):
        yield start, np.asarray(X[start : start + size], dtype=np.float64)


def _run_batch(function: Callable[[Array], Any], batch: Array) -> list[Any]:
    return [function(np.array(row, dtype=np.float64)) for row in batch]


def _check_usable_labels(columns: pd.Index) -> None:
    named = [label for label in columns if isinstance(label, str)]
    if 0 < len(named) < len(columns):
        raise TypeError(
            f"X mixes wavelengths with named columns such as {named[0]!r}. Pass the spectra alone, "
            "as from Spectra.to_frame(metadata=False)."
        )
    if columns.has_duplicates:
        raise ValueError(
            f"X has the column label {columns[columns.duplicated()][0]} more than once. "
            "Merge the repeats, or pass X.to_numpy()."
        )


def _check_same_labels(labels: Array, seen: Array) -> None:
    now, before = labels.tolist(), seen.tolist()
    if now == before:
        return
    if now[::-1] == before:
        raise ValueError(
            "The wavelength labels of X are those seen in fit, but reversed. "
            "Put them in the same order with X.iloc[:, ::-1]."
        )
    column = next(i for i, (a, b) in enumerate(zip(now, before, strict=True)) if a != b)
    raise ValueError(
        f"The wavelength labels of X differ from those seen in fit: column {column} is "
        f"{now[column]!r}, not {before[column]!r}. Resample X to the same axis, or fit again."
    )
