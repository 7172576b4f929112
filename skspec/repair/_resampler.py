"""Spectra on another axis, or on part of their own."""

import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skspec._checks import Array, check_choice, check_length
from skspec._core import (
    Explanation,
    SpectrumTransformer,
    is_monotone,
    is_same_unit,
    parse_axis,
    read_labels,
)
from skspec.repair._weights import cell_widths, is_covered, resample


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ResamplerExplanation(Explanation):
    """What `Resampler` did to one spectrum.

    Attributes
    ----------
    spectrum, axis : ndarray of shape (n_points,)
        The row as given, and its wavelengths (point numbers if it has none).
    output, grid : ndarray of shape (n_new_points,)
        The row as `transform` returns it, and its wavelengths.

    Examples
    --------
    >>> from skspec import Resampler
    >>> fitted = Resampler(grid=[405], axis=[400, 410]).fit([[1, 2]])
    >>> fitted.explain([1, 2]).output.tolist()
    [1.5]
    """

    spectrum: Array
    axis: Array
    output: Array
    grid: Array


class Resampler(SpectrumTransformer[ResamplerExplanation]):
    """Move labelled spectra to another axis, and crop them to ranges.

    Once fitted, it takes spectra on any axis that covers its grid, so a pipeline that starts with
    it accepts a second instrument. Where the grid is coarser than the spectra, each new point is
    their mean over one step of the grid. Elsewhere it is interpolated linearly.

    Parameters
    ----------
    grid : array-like of shape (n_new_points,), optional
        The new wavelengths, rising or falling. The default is the axis seen in `fit`.
    ranges : (low, high) or a list of such, optional
        Keep only the wavelengths in these ranges, ends included.
    axis : array-like of shape (n_points,), optional
        The wavelengths of spectra that come without labels, such as a numpy array.
    outside : {"raise", "nan"}, default="raise"
        What happens at a wavelength of the grid that the spectra do not cover. Nothing is
        extrapolated. ``"nan"`` leaves a gap there, for `GapFiller` to fill. It also accepts spectra
        with gaps: a new point is NaN if any point that it is computed from is NaN.
    n_jobs : int, optional
        Number of workers that share the rows; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember transformed rows, so that a search does not compute them again.

    Attributes
    ----------
    axis_ : ndarray of shape (n_points,) or None
        The wavelengths seen in `fit`. None if it saw none, and spectra are then not changed.
    grid_, widths_ : ndarray of shape (n_new_points,) or None
        The wavelengths of the output, and the step of the grid at each.

    Examples
    --------
    >>> import pandas as pd
    >>> from skspec import Resampler
    >>> first = pd.DataFrame([[1, 2, 3, 4]], columns=[400, 410, 420, 430])
    >>> second = pd.DataFrame([[3.5, 2.5, 1.5]], columns=["425 nm", "415 nm", "405 nm"])
    >>> Resampler(ranges=(410, 420)).fit(first).transform(second).tolist()
    [[2.0, 3.0]]
    """

    _block_points = 2**18
    _min_points = 1

    def __init__(
        self,
        *,
        grid: ArrayLike | None = None,
        ranges: ArrayLike | None = None,
        axis: ArrayLike | None = None,
        outside: str = "raise",
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.grid = grid
        self.ranges = ranges
        self.axis = axis
        self.outside = outside
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def transform(self, X: ArrayLike) -> Array:
        """Move each spectrum to the grid.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_points)
            Spectra labelled with any wavelengths, or unlabelled on those seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_new_points)
            float32 for float32 input, else float64.
        """
        fitted = self._for_axis_of(X)
        return fitted._transform_valid(fitted._validate_for_use(X))

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Return the wavelengths of the output: the grid, or the kept labels of `fit`.

        Parameters
        ----------
        input_features : array-like, optional
            Labels to use when `fit` saw none.

        Returns
        -------
        ndarray of shape (n_new_points,)
        """
        names = super().get_feature_names_out(input_features)
        if self.grid_ is None:
            return names
        if self.grid is None and self._axis is not None:
            return names[np.isin(self.axis_, self.grid_)]
        return self._spell(self.grid_)

    @property
    def _takes_missing(self) -> bool:
        return isinstance(self.outside, str) and self.outside == "nan"

    @property
    def _n_points_out(self) -> int:
        return self.n_features_in_ if self.grid_ is None else len(self.grid_)

    def _check_params(self) -> None:
        grid, _ = _wavelengths("grid", self.grid), _wavelengths("axis", self.axis)
        if grid is not None and not is_monotone(grid):
            raise ValueError("grid must be rising or falling throughout, with no repeats.")
        _ranges(self.ranges)
        check_choice("outside", self.outside, ["raise", "nan"])

    def _learn(self, X: Array) -> None:
        labelled = self._axis
        axis = _wavelengths("axis", self.axis) if labelled is None else labelled
        self.axis_: Any = axis
        self.grid_: Any = None
        self.widths_: Any = None
        if axis is None:
            if self.grid is None and self.ranges is None:
                return
            raise ValueError(
                "Resampler needs the wavelengths of X. Pass a table with them as column labels, "
                "or give them with axis=. If another step comes before it in a pipeline, call "
                'set_output(transform="pandas") on the pipeline to keep the wavelengths.'
            )
        if len(axis) != X.shape[1]:
            raise ValueError(
                f"axis must hold a wavelength for each of the {X.shape[1]} points; got {len(axis)}."
            )
        grid = _wavelengths("grid", self.grid)
        grid = axis if grid is None else grid
        kept = _in_ranges(grid, _ranges(self.ranges))
        self.grid_, self.widths_ = grid[kept], cell_widths(grid)[kept]
        self._check_coverage()

    def _for_axis_of(self, X: Any) -> Self:
        """Return a resampler from the axis that labels X to this one's grid."""
        check_is_fitted(self)
        labels = read_labels(X)
        axis = parse_axis(labels)
        if labels is None or axis is None or self.grid_ is None:
            return self
        if self._labels is not None and not is_same_unit(labels, self._labels):
            raise ValueError(
                f"The wavelength labels of X, such as {labels[0]!r}, are in another unit than "
                f"those seen in fit, such as {self._labels[0]!r}. Convert them first."
            )
        other = copy.copy(self)
        other.axis_, other._labels, other.n_features_in_ = axis, labels, len(axis)
        other._check_coverage()
        return other

    def _check_coverage(self) -> None:
        missed = self.grid_[~is_covered(self.axis_, self.grid_)]
        if len(missed) == len(self.grid_) or (len(missed) and self.outside == "raise"):
            raise ValueError(
                f"The spectra, from {self.axis_.min():g} to {self.axis_.max():g}, do not cover "
                f"{len(missed)} of the grid's {len(self.grid_)} wavelengths, first "
                f"{missed[0]:g}, and Resampler does not extrapolate. Narrow grid= or ranges=, "
                "or set outside='nan' and follow it with GapFiller."
            )

    def _prepare_one(self, x: Any) -> tuple[Self, Array]:
        return SpectrumTransformer._prepare_one(self._for_axis_of(x), x)

    def _transform_block(self, block: Array) -> Array:
        if self.grid_ is None:
            return block
        return resample(block, self.axis_, self.grid_, self.widths_)

    def _analyse(self, x: Array, full: bool) -> ResamplerExplanation:
        points = np.arange(float(len(x)))
        return ResamplerExplanation(
            spectrum=x,
            axis=points if self.axis_ is None else self.axis_.copy(),
            output=self._transform_block(x[None].copy())[0],
            grid=points if self.grid_ is None else self.grid_.copy(),
        )


def _numbers(value: Any) -> Array:
    """Return the value as floats, or one NaN if it is not made of numbers."""
    try:
        return np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        return np.array(np.nan)


def _wavelengths(name: str, value: Any) -> Array | None:
    if value is None:
        return None
    numbers = _numbers(value)
    if numbers.ndim != 1 or not len(numbers) or not np.isfinite(numbers).all():
        raise ValueError(
            f"{name} must be wavelengths, such as np.arange(400, 701, 2), or None; got {value!r}."
        )
    check_length(len(numbers))
    return numbers


def _ranges(value: Any) -> Array:
    """Return a row (low, high) per range. Wavenumbers are often given high first."""
    pairs = np.atleast_2d(_numbers((-np.inf, np.inf) if value is None else value))
    if pairs.shape[1:] != (2,) or not len(pairs) or np.isnan(pairs).any():
        raise ValueError(f"ranges must be (low, high), a list of such, or None; got {value!r}.")
    return np.sort(pairs)


def _in_ranges(grid: Array, ranges: Array) -> Array:
    slack = np.finfo(np.float32).eps * np.abs(grid)  # 400.1 may be stored as 400.10001
    inside = (grid + slack >= ranges[:, :1]) & (grid - slack <= ranges[:, 1:])
    for (low, high), points in zip(ranges, inside, strict=True):
        if not points.any():
            raise ValueError(
                f"ranges has {low:g} to {high:g}, which holds none of the wavelengths: they run "
                f"from {grid.min():g} to {grid.max():g}."
            )
    return np.logical_or.reduce(inside)
