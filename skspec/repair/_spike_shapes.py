"""The shapes that a set of spectra shares, learnt and fitted without regard to spikes.

Rows are compared by their second differences, in which sharp features outweigh broad ones.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from skspec._checks import Array
from skspec._windows import widened
from skspec.noise import MAD
from skspec.repair._spike_search import local_size, noise_floor

_MAX_SHAPES = 30
_OUTLIER = 4.0  # noise deviations
_ABOVE_USUAL = 2.5
_MIN_SUPPORT = 2.5  # rows; a shape that rests on fewer may be a spike
_USUAL_NOISE = 2.5  # deviations; noise alone seldom makes the usual size larger
_NOISE_EDGE = 1.5  # second differences of noise reach this far beyond the spectrum of white noise
_N_ROUNDS = 4


def learn_shapes(rows: Array) -> tuple[Array, Array]:
    """Return the shared shapes, and how much worse than noise explains they fit at each point."""
    rows = (rows - rows.mean(axis=1, keepdims=True)) / np.ptp(rows, axis=1, keepdims=True)
    floors = np.array([[noise_floor(row)] for row in rows])
    at, rest = np.arange(rows.shape[1]), rows.copy()
    for _ in range(_N_ROUNDS):
        # What stands far above the same wavelength in nearly all other rows is not learnt.
        sizes = np.abs(np.diff(rest, 2))
        levels = np.maximum(np.median(sizes, axis=1, keepdims=True) / MAD, floors)
        sizes /= levels
        lone = sizes > np.maximum(_ABOVE_USUAL * _usual(sizes), _OUTLIER)
        cleaned = rows - rest
        sound = ~widened(np.pad(lone, [(0, 0), (1, 1)]), 3)
        for row, left, kept in zip(cleaned, rest, sound, strict=True):
            row += np.interp(at, at[kept], left[kept]) if kept.any() else 0
        shapes = _common_shapes(cleaned / levels, np.maximum(local_size(sizes).mean(0) / MAD, 1))
        rest = rows - [fit_shapes(row, shapes) for row in rows]
    sizes = np.abs(np.diff(rest, 2))
    usual = np.pad(_usual(sizes / np.maximum(local_size(sizes) / MAD, floors)), 1, "edge")
    return shapes, np.maximum(maximum_filter1d(usual, 3) / _USUAL_NOISE, 1)


def fit_shapes(x: Array, shapes: Array) -> Array:
    """Return the combination of `shapes` that follows x, reweighting against outliers."""
    if not len(shapes):
        return np.zeros(len(x))
    target, basis = np.diff(x, 2), np.diff(shapes, 2)
    weighted = basis
    for _ in range(_N_ROUNDS + 1):
        terms = np.linalg.solve(weighted @ basis.T + 1e-12 * np.eye(len(basis)), weighted @ target)
        sizes = np.abs(target - terms @ basis)
        limit = _OUTLIER * np.median(sizes) / MAD
        if not limit:
            break
        weighted = basis * (limit / np.maximum(sizes, limit)) ** 2
    return terms @ shapes


def _usual(sizes: Array) -> Array:
    """Return for each column the size that more rows reach than spikes hit by chance."""
    hits = np.mean(np.sum(sizes > 2 * _OUTLIER * np.median(sizes, axis=0), axis=0))
    n_spiked = min(int(2 + hits + 3 * np.sqrt(hits)), len(sizes) // 2)
    return np.sort(sizes, axis=0)[-1 - n_spiked]


def _common_shapes(rows: Array, noise: Array) -> Array:
    """Return the principal shapes that stand above the noise, and that several rows share."""
    # A row far stronger than the rest would otherwise have a shape to itself.
    norms = np.linalg.norm(np.diff(rows, 2) / noise, axis=1, keepdims=True)
    limit = max(2 * np.median(norms), 1)
    rows = rows * (limit / np.maximum(norms, limit))
    bends = np.diff(rows, 2) / noise
    squares, scores = (part[..., ::-1] for part in np.linalg.eigh(bends @ bends.T))
    strong = squares > (_NOISE_EDGE * np.sqrt(rows.shape).sum()) ** 2 + 1e-12 * squares[0]
    shared = 1 / np.sum(scores**4, axis=0) > _MIN_SUPPORT
    kept = np.flatnonzero(strong & shared)[: min(_MAX_SHAPES, len(rows) // 2, rows.shape[1] // 8)]
    shapes = scores[:, kept].T @ rows
    return shapes / np.linalg.norm(np.diff(shapes, 2), axis=1, keepdims=True)
