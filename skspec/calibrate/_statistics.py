"""Small robust statistics that several parts of the regressors use."""

import numpy as np

from skspec._checks import Array

MAD_TO_STD = 1.4826  # For normal errors, the median absolute deviation times this is their std.
_STRAY = 5  # standard deviations


def quantile(values: Array, share: float, axis: int = 0) -> Array:
    """Return what `numpy.quantile` does. Sorting is several times faster than its selection."""
    ordered = np.array(values.swapaxes(axis, -1), dtype=np.float64, order="C")
    ordered.sort()
    below, rest = divmod(share * (ordered.shape[-1] - 1), 1)
    low = ordered[..., int(below)]
    return low + rest * (ordered[..., int(below) + 1] - low) if rest else low.copy()


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def column_spread(deviations: Array, floor: float) -> Array:
    """Return each column's winsorised RMS, plus `floor` times the mean over the columns."""
    sizes = np.abs(deviations)
    np.minimum(sizes, 3 * quantile(sizes, 0.9), out=sizes)
    spread = np.sqrt(np.einsum("ij,ij->j", sizes, sizes) / len(sizes))
    return spread + (floor * spread.mean() or 1)


def typical_error(sizes: Array) -> Array:
    """Return the geometric mean of MAE and RMSE, over the first axis of absolute errors."""
    return np.maximum(np.sqrt(sizes.mean(axis=0) * np.sqrt((sizes**2).mean(axis=0))), 1e-9)


def count_independent(residuals: Array, groups: Array) -> float:
    """Return Kish's effective number of rows: the rows of a group that err alike count as one."""
    together, apart = (np.bincount(groups, residuals) ** 2).sum(), (residuals**2).sum()
    return len(residuals) * float(apart / together if together > apart else 1)


def find_stray_errors(errors: Array, usual: float) -> Array:
    """Flag the few errors that lie far from all the others, wherever those lie.

    This is Hampel's identifier, with the `usual` standard deviation as the least spread. If more
    than a fifth of the errors are that far, they are no strays.
    """
    deviations = np.abs(errors - np.median(errors))
    strays = deviations > _STRAY * max(MAD_TO_STD * np.median(deviations), usual)
    return strays & (strays.sum() <= max(1, len(errors) // 5)) & (len(errors) > 2)
