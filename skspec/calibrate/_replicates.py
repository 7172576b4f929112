"""Rows that look like repeated scans of one sample."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from sklearn.utils.extmath import randomized_svd

from skspec._checks import Array
from skspec._sharing import shared

_N_COMPONENTS = 10  # A PLS model can recognise a sample by about this many.
_MAX_SCANS = 64  # of one sample
_RARE_SHARE = 0.1  # A value that more of the rows have, such as zero, is no sign of replicates.
# Replicates lie within this share of the distance to the next row. Rows with a common value are
# neighbours by chance more often, so they must be nearer.
_NEARER_IF_RARE, _NEARER_IF_COMMON = 0.5, 0.2
_MIN_SHARE = 0.1  # Of the rows. In measured sets without replicates, up to 3% are that near.
_MIN_LABELS = 8  # Fewer labels may be the levels of a designed experiment.


@dataclass(frozen=True)
class Replicates:
    """`rows` are those that look like replicates. The other two number all rows by sample.

    `neighbours` joins only rows with the same label or the nearest spectra, which is safe for
    averaging. `sets` also joins rows that merely share a rare value, which costs folds little.
    """

    rows: Array
    sets: Array
    neighbours: Array


def find_replicates(X: ArrayLike, y: Array, classes: bool = False) -> Replicates | None:
    """Find rows with the same target, and the same label in X's index or nearly the same spectrum.

    Return None if there are no more of them than chance explains.
    """
    codes = pd.factorize(y, use_na_sentinel=False)[0]
    if (np.bincount(codes)[codes] > 1).mean() < _MIN_SHARE:
        return None
    # An index without a name repeats when tables are concatenated, and says nothing of samples.
    if isinstance(X, pd.DataFrame) and any(X.index.names):
        labels = X.index.set_names([*range(X.index.nlevels)]).to_frame(index=False)
        if (name := find_sample_column(labels, pd.DataFrame(codes))) is not None:
            samples = pd.factorize(labels[name])[0]
            if (found := _find_by_spectra(X, codes, classes)) is None:
                found = Replicates(np.arange(0), samples, samples)
            return Replicates(
                np.union1d(found.rows, np.flatnonzero(labels[name].duplicated(keep=False))),
                join_rows(samples, found.sets),
                join_rows(samples, found.neighbours),
            )
    return _find_by_spectra(X, codes, classes)


def find_sample_column(labels: pd.DataFrame, targets: pd.DataFrame) -> Hashable | None:
    """Return the first column of `labels` that names samples, most of them scanned repeatedly.

    Rows with the same label must agree in every target. The two tables are paired by position.
    """
    for name, column in labels.items():
        if (
            column.notna().all()
            and column.nunique() >= _MIN_LABELS
            and column.duplicated(keep=False).mean() > 0.5
            and (targets.groupby(pd.factorize(column)[0]).nunique() <= 1).all(axis=None)
        ):
            return name
    return None


def number_samples(X: ArrayLike, y: Array) -> Array:
    """Number the rows from 0, with one number for the replicates or exact copies of a sample."""
    if (found := find_replicates(X, y)) is not None:
        return found.neighbours
    spectra, values = np.asarray(X, dtype=np.float64), pd.factorize(y, use_na_sentinel=False)[0]
    keys = np.arange(len(values))
    for row in np.flatnonzero(np.bincount(values)[values] > 1):
        keys[row] = hash((values[row], spectra[row].tobytes()))
    return pd.factorize(keys)[0]


def join_rows(*numberings: Array) -> Array:
    """Number the rows from 0, with one number for rows that share one in any of the numberings."""
    links = []
    for numbers in numberings:
        _, first_rows, codes = np.unique(numbers, return_index=True, return_inverse=True)
        links.append((np.arange(len(codes)), first_rows[codes]))
    return _join(links, len(numberings[0]))


def _find_by_spectra(X: ArrayLike, codes: Array, classes: bool) -> Replicates | None:
    """Find rows with the same code that are much nearer to each other than to any other row."""
    n_rows, n_same = len(codes), np.bincount(codes)[codes]
    rare = (n_same <= _RARE_SHARE * n_rows) & (not classes)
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
    if tight.sum() < max(_MIN_SHARE * n_rows, 4):
        return None
    # Now that replicates are known to occur, a rare value in common is reason enough.
    same_value = np.flatnonzero(rare), np.unique(codes, return_index=True)[1][codes[rare]]
    sets, neighbours = _join([*links, same_value], n_rows), _join(links, n_rows)
    return Replicates(np.flatnonzero(tight | paired), sets, neighbours)


def _join(links: list[tuple[Array, Array]], n_rows: int) -> Array:
    starts, ends = np.hstack(links)
    graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(n_rows, n_rows))
    return connected_components(graph, directed=False)[1].astype(np.intp)


def less_median(X: ArrayLike) -> Array:
    """Return the spectra less their median, which gaps are taken to equal."""
    spectra = np.asarray(X, dtype=np.float64)
    gaps = ~np.isfinite(spectra)
    if not gaps.any():
        return spectra - np.median(spectra, axis=0)
    masked = np.ma.array(spectra, mask=gaps)
    return (masked - np.ma.median(masked, axis=0)).filled(0)


def leading_scores(X: ArrayLike) -> Array:
    """Return the scores of the spectra on their first principal components, about the median."""
    vectors, values = _decompose(np.asarray(X, dtype=np.float64))
    return vectors * values


@shared
def _decompose(spectra: Array) -> tuple[Array, Array]:
    return randomized_svd(less_median(spectra), _N_COMPONENTS, random_state=0)[:2]


def _views(X: ArrayLike) -> tuple[Array, Array]:
    """Return the rows' leading principal scores, as they are and with equal weights.

    Scans of a sample may differ much in the first few, through packing or fluorescence.
    """
    vectors, values = _decompose(np.asarray(X, dtype=np.float64))
    return vectors * values, vectors * (values > 1e-7 * values[0])


def _neighbours(view: Array, n_near: int) -> tuple[Array, Array]:
    """Return each row's nearest other rows and their distances, nearest first."""
    distances, near = KDTree(view).query(view, n_near + 1)
    # A row need not come first among its exact copies: whichever does takes its place.
    near = np.where(near == np.arange(len(view))[:, None], near[:, :1], near)
    # Such copies are all equally near, whatever rounding says.
    return near[:, 1:], np.maximum(distances[:, 1:], 1e-9 * np.abs(view).max())
