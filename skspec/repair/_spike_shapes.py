"""The shapes that a set of spectra shares, learnt and fitted without regard to spikes."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from skspec._checks import Array
from skspec.noise import MAD
from skspec.repair._spike_search import local_noise, noise_floor

_MAX_SHAPES = 30
_OUTLIER = 4.0  # noise deviations
_RARE = 0.05  # of the rows; spikes hit one wavelength in fewer than this, and two more
_MIN_SUPPORT = 2.5  # rows; a shape that rests on fewer may be a spike


def learn_shapes(rows: Array, max_width: int) -> tuple[Array, Array]:
    """Return orthonormal sharp shapes, and how much worse than usual they fit at each point."""
    details = np.array([detail(row, max_width) / _level(row) for row in rows])
    rank_of_usual = len(rows) - 3 - int(_RARE * len(rows))
    model = np.zeros(details.shape)
    for _ in range(3):
        # What stands far above the same wavelength in nearly all other rows is not learnt.
        sizes = np.abs(details - model)
        usual = np.partition(sizes, rank_of_usual, axis=0)[rank_of_usual]
        cleaned = np.where(sizes > np.maximum(2.5 * usual, _OUTLIER), model, details)
        shapes = _common_shapes(cleaned)
        model = np.array([fit_shapes(row, shapes) for row in details])
    sizes = np.abs(details - model)
    sizes /= [np.maximum(local_noise(row), 1e-3) for row in sizes]
    usual = np.partition(sizes, rank_of_usual, axis=0)[rank_of_usual]
    return shapes, np.maximum(maximum_filter1d(usual, 3) / max(2 * np.median(usual), 2), 1)


def detail(row: Array, max_width: int) -> Array:
    """Return the row less its broad features."""
    return row - median_filter(row, min(4 * max_width + 1, len(row) | 1), mode="nearest")


def fit_shapes(values: Array, shapes: Array) -> Array:
    """Return the combination of `shapes` that fits `values` but for outliers."""
    model = shapes @ values @ shapes
    for _ in range(4):
        limit = _OUTLIER * np.median(np.abs(values - model)) / MAD
        if not limit:
            break
        weighted = shapes / np.maximum(np.abs(values - model) / limit, 1) ** 2
        gram = weighted @ shapes.T + 1e-12 * np.eye(len(shapes))
        model = np.linalg.solve(gram, weighted @ values) @ shapes
    return model


def _level(row: Array) -> float:
    return max(np.median(np.abs(np.diff(row, 2))) / MAD / np.sqrt(6), noise_floor(row))


def _common_shapes(rows: Array) -> Array:
    """Return the singular vectors that stand above unit noise, and that several rows share."""
    # A row far stronger than the rest would otherwise have a shape to itself.
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    limit = max(2 * np.median(norms), 1)
    scores, values, shapes = np.linalg.svd(rows * (limit / np.maximum(norms, limit)), False)
    strong = values > 1.1 * np.sqrt(rows.shape).sum()
    shared = 1 / np.sum(scores**4, axis=0) > _MIN_SUPPORT
    most = min(_MAX_SHAPES, len(rows) // 2, rows.shape[1] // 8)
    return np.ascontiguousarray(shapes[strong & shared][:most])
