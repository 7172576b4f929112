"""Checks of the shape and the values of a matrix of spectra."""

from typing import Any

import numpy as np
import pandas as pd

from skspec._checks import Array, check_finite, check_length, na_to_nan
from skspec._core._batches import row_blocks

_SCAN_POINTS = 2**17
_MAX_VALUE = 1e100  # sums of squares must not overflow


def as_table(X: Any, allow_missing: bool) -> Any:
    """Return X as something with a shape, once that shape can be a matrix of spectra."""
    if np.ma.is_masked(X):
        if not allow_missing:
            raise ValueError("X has masked values. Drop them, or fill them with GapFiller first.")
        X = X.astype(np.float32 if X.dtype == np.float32 else np.float64).filled(np.nan)
    if isinstance(X, list | tuple):
        X = np.asarray(X)
    shape: tuple[int, ...] = getattr(X, "shape", ())
    if len(shape) == 1:
        raise ValueError(
            f"Expected a matrix with a spectrum per row, got a 1-D array of shape {shape}. "
            "Reshape your data: np.asarray(x).reshape(1, -1) makes one spectrum a row."
        )
    if len(shape) == 2:
        check_length(shape[1])
    if isinstance(X, pd.DataFrame) and any(dtype.kind == "O" for dtype in X.dtypes):
        return pd.DataFrame(na_to_nan(X.to_numpy(object)), X.index, X.columns)
    if isinstance(X, np.ndarray):
        return na_to_nan(X)
    return X


def check_values(X: Array, allow_missing: bool) -> None:
    """Refuse huge values and, unless they are allowed, NaN and infinity."""
    for start, block in row_blocks(X, _SCAN_POINTS):
        if block.min() >= -_MAX_VALUE and block.max() <= _MAX_VALUE:  # false with NaN too
            continue
        if not allow_missing:
            check_finite(block, "X", start)
        if np.abs(block[np.isfinite(block)]).max(initial=0) > _MAX_VALUE:
            raise ValueError(f"X has values beyond {_MAX_VALUE:g}. Divide it by a constant.")
