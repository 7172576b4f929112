"""Missing and saturated readings, filled from the shapes of the training rows."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from skspec._checks import Array, check_number
from skspec._core import Explanation, SpectrumTransformer, row_blocks, sample_rows
from skspec.repair._gap_model import GapModel, fill_rows

_MAX_ROWS = 250  # each pattern of gaps costs the cube of this
_MAX_VALUES = 2**21
_MAX_LISTED = 8


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class GapExplanation(Explanation):
    """What `GapFiller` saw and decided on one spectrum.

    Attributes
    ----------
    spectrum, output : ndarray of shape (n_points,)
        The row as given, and as `transform` returns it.
    missing : ndarray of bool, shape (n_points,)
        True where the reading was missing or beyond a limit.
    error : ndarray of shape (n_points,)
        The median error of the same fill on training rows, each left out in turn. Zero at measured
        points, and NaN where there was nothing to learn from.
    n_rows_used : int
        The number of training spectra with readings in the gap. If it is 0, the gap was bridged by
        a straight line.

    Examples
    --------
    >>> from skspec import GapFiller
    >>> x = [1, 2, float("nan"), 4]
    >>> GapFiller().fit([x]).explain(x).missing.tolist()
    [False, False, True, False]
    """

    spectrum: Array
    output: Array
    missing: Array
    error: Array
    n_rows_used: int


class GapFiller(SpectrumTransformer[GapExplanation]):
    """Fill NaN, infinity, masked values and saturated readings. Other points stay as they are.

    The missing points of a spectrum are predicted from its measured points by ridge regression. The
    regression is fitted on the training spectra that have readings in that gap, and its penalty is
    chosen by leave-one-out cross-validation. The training spectra may have gaps too.

    A straight line is used instead if fewer than four training spectra have readings in the gap, or
    if the regression does no better than a line. At an end of the spectrum that line is horizontal.

    Parameters
    ----------
    above, below : float, optional
        Readings at or beyond these limits count as missing, as where a detector saturates.
    max_missing : float, default=0.5
        A row with more than this share missing is not filled. It keeps NaN in its gaps, and a
        warning names it.
    n_jobs : int, optional
        Number of workers that share the rows; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember transformed rows, so that a search does not compute them again.

    Attributes
    ----------
    rows_ : ndarray of shape (n_rows, n_points)
        Up to 250 training rows, with their own gaps filled.
    measured_ : ndarray of bool, shape (n_rows, n_points)
        False where `rows_` was filled.

    Examples
    --------
    >>> from skspec import GapFiller
    >>> from skspec.datasets import make_water_spectra
    >>> X = make_water_spectra(50)[0]
    >>> holed = X[:1].copy()
    >>> holed[:, 20:60] = float("nan")
    >>> bool(abs(GapFiller().fit(X[1:]).transform(holed) - X[:1]).max() < 0.1)
    True
    """

    _block_points = 2**18  # the rows of a block share the model of a gap
    _min_points = 1
    _takes_missing = True
    _quiet = False  # set on a copy by callers that report the unfilled rows themselves

    def __init__(
        self,
        *,
        above: float | None = None,
        below: float | None = None,
        max_missing: float = 0.5,
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.above = above
        self.below = below
        self.max_missing = max_missing
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def _check_params(self) -> None:
        check_number("above", self.above, -np.inf, optional=True)
        check_number("below", self.below, -np.inf, optional=True)
        if self.above is not None and self.below is not None and self.below >= self.above:
            raise ValueError(f"below must be less than above, {self.above!r}; got {self.below!r}.")
        check_number("max_missing", self.max_missing, 0, 1)

    def _find_missing(self, X: Array) -> Array:
        """Flag what is not finite or is at a limit, which float32 may have rounded inward."""
        high = np.inf if self.above is None else self.above - _rounding(self.above)
        low = -np.inf if self.below is None else self.below + _rounding(self.below)
        return ~((low < X) & (high > X))

    def _is_fillable(self, missing: Array) -> Array:
        return (missing.mean(axis=-1) <= self.max_missing) & ~missing.all(axis=-1)

    def _learn(self, X: Array) -> None:
        rows = sample_rows(X, _MAX_ROWS, _MAX_VALUES)
        rows = rows[self._is_fillable(self._find_missing(rows))]
        missing = self._find_missing(rows)
        fill_rows(rows, missing, rows[:0], missing[:0])  # straight lines, to learn from at first
        fill_rows(rows, missing, rows.copy(), ~missing)
        self.rows_, self.measured_ = rows, ~missing

    def _validate_for_use(self, X: Any) -> Array:
        X = super()._validate_for_use(X)
        refused = [
            start + int(row)
            for start, block in row_blocks(X, self._block_points)
            for row in np.flatnonzero(~self._is_fillable(self._find_missing(block)))
        ]
        if refused and not self._quiet:
            named = ", ".join(map(str, refused[:_MAX_LISTED])) + ", ..." * (
                len(refused) > _MAX_LISTED
            )
            warnings.warn(
                f"Too much is missing to fill {len(refused)} of {len(X)} spectra, which keep their "
                f"NaN: row {named} (counting from 0). Drop them, or raise "
                f"max_missing={self.max_missing:g}.",
                stacklevel=4,
            )
        return X

    def _transform_block(self, block: Array) -> Array:
        missing = self._find_missing(block)
        block[missing] = np.nan
        fill_rows(block, missing & self._is_fillable(missing)[:, None], self.rows_, self.measured_)
        return block

    def _analyse(self, x: Array, full: bool) -> GapExplanation:
        missing = self._find_missing(x)
        error, n_rows_used = np.where(missing, np.nan, 0.0), 0
        if missing.any() and self._is_fillable(missing):
            model = GapModel(missing, self.rows_, self.measured_)
            error[missing], n_rows_used = model.error, model.n_donors
        output = self._transform_block(x[None].copy())[0]
        return GapExplanation(
            spectrum=x, output=output, missing=missing, error=error, n_rows_used=n_rows_used
        )


def _rounding(limit: float) -> float:
    return abs(limit) * 2.0**-24
