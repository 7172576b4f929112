"""The largest eigenvalues of a symmetric matrix, as they converge in a Lanczos iteration.

scipy's solvers must be told how many are wanted, which FFT-SVD learns only by looking at them.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack

from skspec._checks import Array

_ROUNDING = 1e-15  # of the trace
_TOLERANCE = 1e-9  # of a residual, over its eigenvalue
_FIRST_CHECK, _CHECK_EVERY = 48, 24  # steps


def iter_eigenvectors(upper: Array) -> Iterator[tuple[Array, Array]]:
    """Yield a Gram matrix's eigenvalues, falling, and their vectors as rows, a few at a time.

    Only the upper triangle is read. The iteration ends where it is not to be trusted: at
    eigenvalues that repeat or are lost in rounding, as a spectrum without noise has them.
    """
    n, rounding = len(upper), _ROUNDING * np.trace(upper)
    basis, diagonal, beside = np.empty((n, n)), np.empty(n), np.empty(n)
    vector = np.random.default_rng(0).standard_normal(n)
    length, n_done = blas.dnrm2(vector), 0
    for j in range(n):
        known = basis[: j + 1]
        newest = np.divide(vector, length, out=known[j])
        vector = blas.dsymv(1.0, upper.T, newest, lower=1)
        diagonal[j] = blas.ddot(vector, newest)
        blas.daxpy(newest, vector, a=-diagonal[j])
        if j:
            blas.daxpy(known[j - 1], vector, a=-length)
        vector -= known.dot(vector).dot(known)  # what rounding left along the earlier vectors
        beside[j] = length = blas.dnrm2(vector)
        if length <= 100 * rounding:
            return
        if j < _FIRST_CHECK or j % _CHECK_EVERY:
            continue
        hoped = min(n_done + _CHECK_EVERY + 4, j)
        values, weights = _tridiagonal_eigenvectors(diagonal[: j + 1], beside[:j], n_done, hoped)
        converged = length * np.abs(weights[:, -1]) < _TOLERANCE * values
        n_new = int(converged[:-1].cumprod().sum())
        if (np.diff(values[: n_new + 1]) > -rounding).any():
            return
        if n_new:
            yield values[:n_new], weights[:n_new] @ known
            n_done += n_new


def _tridiagonal_eigenvectors(
    diagonal: Array, beside: Array, start: int, stop: int
) -> tuple[Array, Array]:
    """Return eigenvalues `start` to `stop`, counted from the largest, and their vectors as rows."""
    n = len(diagonal)
    values = lapack.dsterf(diagonal, beside)[0][n - stop : n - start]
    one_block = np.ones(n, np.int32), np.full(n, n, np.int32)
    vectors = lapack.dstein(diagonal, beside, values, *one_block)[0]
    return values[::-1], vectors.T[::-1].copy()
