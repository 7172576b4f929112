"""Rows that look like repeated scans of one sample."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from sklearn.utils.extmath import randomized_svd

from skspec._checks import Array

_N_SHAPES = 10  # about as many as a PLS model can recognise a sample by
_MAX_SCANS = 64  # of one sample
_RARE = 0.1  # of the rows: a value that more of them have, such as zero, is no sign by itself
# Replicates are this much nearer to each other than to the next row. Rows with a common value are
# neighbours by chance more often, so they must be nearer.
_NEARER_IF_RARE, _NEARER_IF_COMMON = 0.5, 0.2
_EVIDENCE = 0.1  # of the rows; on measured sets without replicates, up to 0.03 are that near


@dataclass(frozen=True)
class Replicates:
    """`rows` are those that look like replicates. `sets` numbers all rows, replicates alike.

    `sets` errs towards joining rows, which costs folds little. `neighbours` joins only those
    whose spectra are nearest to each other, which is safe for averaging.
    """

    rows: Array
    sets: Array
    neighbours: Array


def find_replicates(X: ArrayLike, y: Array, classes: bool = False) -> Replicates | None:
    """Find rows with the same target and nearly the same spectrum, if too many for chance."""
    codes = pd.factorize(y)[0]
    n_rows, n_same = len(codes), np.bincount(codes)[codes]
    if (n_same > 1).mean() < _EVIDENCE:
        return None
    rare = (n_same <= _RARE * n_rows) & (not classes)
    n_near = min(n_same.max(), _MAX_SCANS, n_rows - 1)
    ranks = np.arange(1, n_near)
    links, tight, paired = [], np.zeros(n_rows, bool), np.zeros(n_rows, bool)
    for view in _views(X):
        near, distances = _neighbours(view, n_near)
        alike = np.logical_and.accumulate(codes[near[:, :-1]] == codes[:, None], axis=1)
        nearer = np.where(rare, _NEARER_IF_RARE, _NEARER_IF_COMMON)[:, None]
        before_gap = alike & (distances[:, :-1] < nearer * distances[:, 1:])
        if classes:  # a whole class may well stand apart
            before_gap &= ranks < n_same[:, None] - 1
        rows, columns = np.nonzero(ranks <= (before_gap * ranks).max(axis=1, keepdims=True))
        links.append((rows, near[rows, columns]))
        tight[rows] = True
        pairs = np.flatnonzero(alike[:, 0] & rare)
        links.append((pairs, near[pairs, 0]))
        paired[pairs] = True
    if tight.sum() < max(_EVIDENCE * n_rows, 4):
        return None
    # Now that replicates are known to occur, a rare value in common is reason enough.
    same_value = np.flatnonzero(rare), np.unique(codes, return_index=True)[1][codes[rare]]
    sets, neighbours = _join([*links, same_value], n_rows), _join(links, n_rows)
    return Replicates(np.flatnonzero(tight | paired), sets, neighbours)


def _join(links: list[tuple[Array, Array]], n_rows: int) -> Array:
    starts, ends = np.hstack(links)
    graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(n_rows, n_rows))
    return connected_components(graph, directed=False)[1]


def less_median(X: ArrayLike) -> Array:
    """Return the spectra less their median, which gaps are taken to equal."""
    spectra = np.asarray(X, dtype=np.float64)
    gaps = ~np.isfinite(spectra)
    if not gaps.any():
        return spectra - np.median(spectra, axis=0)
    masked = np.ma.array(spectra, mask=gaps)
    return (masked - np.ma.median(masked, axis=0)).filled(0)


def _views(X: ArrayLike) -> tuple[Array, Array]:
    """Return the rows' leading principal scores, as they are and with equal weights.

    Scans of a sample may differ much in the first few, through packing or fluorescence.
    """
    vectors, values, _ = randomized_svd(less_median(X), _N_SHAPES, random_state=0)
    return vectors * values, vectors * (values > 1e-7 * values[0])


def _neighbours(view: Array, n_near: int) -> tuple[Array, Array]:
    """Return each row's nearest other rows and their distances, nearest first."""
    distances, near = KDTree(view).query(view, n_near + 1)
    # A row need not come first among its exact copies: whichever does takes its place.
    near = np.where(near == np.arange(len(view))[:, None], near[:, :1], near)
    # Such copies are all equally near, whatever rounding says.
    return near[:, 1:], np.maximum(distances[:, 1:], 1e-9 * np.abs(view).max())
