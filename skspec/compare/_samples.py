"""The user's spectra, target and groups, checked and without the rows that have no target."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from skspec._checks import Array, check_finite
from skspec._targets import as_target

MIN_ROWS = 10


@dataclass(frozen=True)
class Samples:
    """The rows that have a target. `kept` marks them among the rows given."""

    X: Any
    y: pd.Series
    groups: Array | None
    kept: Array


def check_samples(X: Any, y: Any, groups: Any) -> Samples:
    """Refuse data that cannot be compared on, and leave out the rows without a target."""
    if np.ndim(X) != 2:
        raise ValueError(f"X must be a matrix with a spectrum per row; got shape {np.shape(X)}.")
    spectra = _as_numbers(X)
    if np.ndim(y) == 2 and np.shape(y)[1] > 1:
        raise ValueError(
            f"y holds {np.shape(y)[1]} targets. Compare for one target at a time: what helps one "
            "may harm another."
        )
    y = _as_column(y, "y", len(spectra))
    target = as_target(y)
    kept = ~np.isnan(target)
    _check_target(target, kept)
    check_finite(np.where(kept[:, None], spectra, 0), "X")
    if (spectra[kept] == spectra[kept][0]).all():
        raise ValueError("All rows of X are the same spectrum, so they cannot predict y.")
    index = y.index
    if isinstance(X, pd.DataFrame):
        index = X.index
        spectra = pd.DataFrame(spectra, index, X.columns)
    return Samples(
        X=take(spectra, kept),
        y=pd.Series(target, index, name=y.name)[kept],
        groups=None if groups is None else _group_codes(groups, kept),
        kept=kept,
    )


def take(X: Any, rows: Array | slice) -> Any:
    """Return rows of an array or a DataFrame, by position."""
    return X.iloc[rows] if isinstance(X, pd.DataFrame) else X[rows]


def _as_numbers(X: Any) -> Array:
    if isinstance(X, pd.DataFrame):
        for label, column in X.select_dtypes(exclude=["number", "bool"]).items():
            if column.dtype.kind in "mM" or pd.to_numeric(column, errors="coerce").isna().any():
                raise ValueError(
                    f"Column {label!r} of X does not hold numbers. Pass the spectral columns only."
                )
    return check_array(X, dtype=[np.float64, np.float32], ensure_all_finite=False, input_name="X")


def _as_column(values: Any, name: str, n_rows: int) -> pd.Series:
    if np.ndim(values) == 2 and np.shape(values)[1] == 1:
        values = values.iloc[:, 0] if isinstance(values, pd.DataFrame) else np.ravel(values)
    if np.ndim(values) != 1:
        got = repr(values) if np.ndim(values) == 0 else f"shape {np.shape(values)}"
        raise ValueError(f"{name} must hold one value for each row of X; got {got}.")
    if len(values) != n_rows:
        raise ValueError(
            f"The lengths differ: X has {n_rows} rows and {name} has {len(values)} values. "
            "Give one value for each spectrum, with the spectra in rows."
        )
    return pd.Series(values)


def _check_target(target: Array, kept: Array) -> None:
    if np.isinf(target).any():
        raise ValueError(
            f"y is infinite in row {np.isinf(target).argmax()} (counting from 0). "
            "Correct it, or set it to NaN to leave the row out."
        )
    if kept.sum() < MIN_ROWS:
        raise ValueError(
            f"Too few rows: {kept.sum()} of {len(kept)} have a target, and a comparison needs at "
            f"least {MIN_ROWS}."
        )
    if np.ptp(target[kept]) == 0:
        raise ValueError(
            f"The target is constant ({target[kept][0]:g}), so there is nothing to predict."
        )


def _group_codes(groups: Any, kept: Array) -> Array:
    # Sorted, so that a splitter makes the same folds from the codes as from the labels.
    codes, _ = pd.factorize(_as_column(groups, "groups", len(kept))[kept], sort=True)
    if (codes < 0).any():
        raise ValueError(
            f"groups is missing in {(codes < 0).sum()} of the rows that have a target, first in "
            f"row {np.flatnonzero(kept)[codes.argmin()]} (counting from 0). Give them a group, or "
            "drop them."
        )
    return codes
