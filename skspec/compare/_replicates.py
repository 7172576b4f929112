"""Rows that look like repeated scans of one sample."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from sklearn.utils.extmath import randomized_svd

from skspec._checks import Array
from skspec.compare._samples import Samples, deviations

_N_SHAPES = 10  # about as many as a PLS model can recognise a sample by
_MAX_SCANS = 64  # of one sample
_BLOCK_ROWS = 256
_RARE = 0.1  # of the rows: a value that more of them have, such as zero, is no sign by itself
# Replicates are this much nearer to each other than to the next row. Rows with a common value are
# neighbours by chance more often, so they must be nearer.
_NEARER_IF_RARE, _NEARER_IF_COMMON = 0.5, 0.2
_EVIDENCE = 0.1  # of the rows; on measured sets without replicates, up to 0.03 are that near


@dataclass(frozen=True)
class Replicates:
    """`rows` are those that look like replicates. `sets` numbers all rows, replicates alike."""

    rows: Array
    sets: Array


def find_replicates(samples: Samples) -> Replicates | None:
    """Find rows with the same target and nearly the same spectrum, if too many for chance."""
    codes = pd.factorize(samples.y)[0]
    n_rows, n_same = len(codes), np.bincount(codes)[codes]
    if (n_same > 1).mean() < _EVIDENCE:
        return None
    rare = (n_same <= _RARE * n_rows) & (not samples.classes)
    n_near = min(n_same.max(), _MAX_SCANS, n_rows - 1)
    ranks = np.arange(1, n_near)
    links, tight, paired = [], np.zeros(n_rows, bool), np.zeros(n_rows, bool)
    for view in _views(samples):
        near, distances = _neighbours(view, n_near)
        alike = np.logical_and.accumulate(codes[near[:, :-1]] == codes[:, None], axis=1)
        nearer = np.where(rare, _NEARER_IF_RARE, _NEARER_IF_COMMON)[:, None]
        before_gap = alike & (distances[:, :-1] < nearer * distances[:, 1:])
        if samples.classes:  # a whole class may well stand apart
            before_gap &= ranks < n_same[:, None] - 1
        rows, columns = np.nonzero(ranks <= (before_gap * ranks).max(axis=1, keepdims=True))
        links.append((rows, near[rows, columns]))
        tight[rows] = True
        paired |= alike[:, 0] & rare
    if tight.sum() < max(_EVIDENCE * n_rows, 4):
        return None
    # Now that replicates are known to occur, a rare value in common is reason enough.
    links.append((np.flatnonzero(rare), np.unique(codes, return_index=True)[1][codes[rare]]))
    starts, ends = np.hstack(links)
    graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(n_rows, n_rows))
    sets = connected_components(graph, directed=False)[1]
    return Replicates(np.flatnonzero(tight | paired), sets)


def _views(samples: Samples) -> tuple[Array, Array]:
    """Return the rows' leading principal scores, as they are and with equal weights.

    Scans of a sample may differ much in the first few, through packing or fluorescence.
    """
    vectors, values, _ = randomized_svd(deviations(samples), _N_SHAPES, random_state=0)
    real = values > 1e-7 * values[0]
    return vectors * values, vectors * real


def _neighbours(view: Array, n_near: int) -> tuple[Array, Array]:
    """Return each row's nearest other rows and their distances, nearest first."""
    near, distances = [], []
    for start in range(0, len(view), _BLOCK_ROWS):
        block = cdist(view[start : start + _BLOCK_ROWS], view)
        np.fill_diagonal(block[:, start:], np.inf)
        rows = np.arange(len(block))[:, None]
        found = np.argpartition(block, n_near - 1, axis=1)[:, :n_near]
        found = found[rows, np.argsort(block[rows, found], axis=1, kind="stable")]
        near.append(found)
        distances.append(block[rows, found])
    # Exact copies are all equally near, whatever rounding says.
    return np.vstack(near), np.maximum(np.vstack(distances), 1e-9 * np.abs(view).max())
