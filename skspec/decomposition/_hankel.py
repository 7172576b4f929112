"""Singular value decomposition of a spectrum's Hankel matrix."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator, svds

from skspec._checks import Array, as_floats, check_integer
from skspec._jit import inner, jit
from skspec.decomposition._lanczos import iter_eigenvectors

_DIRECT_ROWS = 64  # up to here, plain sums are faster than a convolution by FFT
_GRAM_ROWS = 1024  # up to here, products with H @ H.T are faster than those by FFT
_DENSE_ROWS = 320  # up to here, a full SVD is as fast as ARPACK
_PAD = 3  # zeros around a row, so that four taps can be applied at once


def hankel_components(
    x: ArrayLike, *, n_components: int = 50, window_length: int | None = None
) -> tuple[Array, Array]:
    """Turn the leading singular triplets of a spectrum's Hankel matrix back into signals.

    Parameters
    ----------
    x : array-like of shape (n_points,)
        One spectrum.
    n_components : int, default=50
        How many to compute; fewer come back if the matrix has fewer. All of them sum to `x`.
    window_length : int, optional
        Rows of the matrix, by default half the points. More rows separate frequencies better;
        fewer follow sharp features better.

    Returns
    -------
    components : ndarray of shape (n_components, n_points)
        The anti-diagonal average of each rank-one term.
    singular_values : ndarray of shape (n_components,)
        In falling order.

    Examples
    --------
    >>> import numpy as np
    >>> from skspec.decomposition import hankel_components
    >>> tone = np.sin(np.arange(100) / 3)
    >>> components, singular_values = hankel_components(tone, n_components=2)
    >>> bool(np.allclose(components.sum(axis=0), tone))
    True
    """
    spectrum = as_floats(x, "x")
    check_integer("n_components", n_components, 1)
    check_integer("window_length", window_length, 1, optional=True)
    if (window_length or 0) > len(spectrum):
        raise ValueError(
            f"window_length must be at most the {len(spectrum)} points; got {window_length}."
        )
    components, values = zip(*iter_components(spectrum, n_components, window_length), strict=True)
    return np.concatenate(components), np.concatenate(values)


def iter_components(
    x: Array, n_components: int, window_length: int | None
) -> Iterator[tuple[Array, Array]]:
    """Yield the result of `hankel_components` in parts, computing each when it is asked for."""
    window = window_length or max(1, len(x) // 2)
    n_rows = min(window, len(x) - window + 1)  # the transpose has the same components
    n_components, unit = min(n_components, n_rows), np.abs(x).max()
    if unit == 0:
        yield np.zeros((n_components, len(x))), np.zeros(n_components)
        return
    for left, values, right in _leading_terms(x / unit, n_rows, n_components):
        yield unit * diagonal_average(left, right), unit * values


def hankel_matrix(x: Array, n_rows: int) -> Array:
    """Return the matrix ``H[i, j] = x[i + j]``, as a copy that BLAS can use."""
    x = np.ascontiguousarray(x)
    return np.ndarray((n_rows, len(x) - n_rows + 1), x.dtype, x, strides=2 * x.strides).copy()


def left_singular_vectors(block: Array, n_rows: int) -> tuple[Array, Array]:
    """For each spectrum, return all left vectors, as rows, and the singular values of a flat H."""
    squares, vectors = np.linalg.eigh([_gram(x, n_rows) for x in block], "U")
    return vectors.swapaxes(1, 2)[:, ::-1].copy(), np.sqrt(np.maximum(squares[:, ::-1], 0))


def diagonal_average(left: Array, right: Array) -> Array:
    """Average the anti-diagonals of each ``outer(left[k], right[k])``, which is a convolution."""
    n_rows, n_points = left.shape[1], left.shape[1] + right.shape[1] - 1
    if n_rows <= _DIRECT_ROWS:
        sums, padded = np.zeros((len(left), n_points)), np.zeros(right.shape[1] + 2 * _PAD)
        _convolve(np.ascontiguousarray(left), np.ascontiguousarray(right), padded, sums)
    else:
        size = fft.next_fast_len(n_points, real=True)
        sums = fft.irfft(fft.rfft(left, size) * fft.rfft(right, size), size)[:, :n_points]
    sums *= _diagonal_weights(n_points, n_rows)
    return sums


def sum_of_kept_parts(left: Array, right: Array, removed: Array) -> Array:
    """Return ``diagonal_average(left, (1 - removed) * right).sum(axis=0)``, for C-ordered input."""
    n_rows, n_points = left.shape[1], left.shape[1] + right.shape[1] - 1
    if n_rows > _DIRECT_ROWS:
        stays = removed.min(axis=1) < 1
        return diagonal_average(left[stays], (1 - removed[stays]) * right[stays]).sum(axis=0)
    sums = np.zeros(n_points)
    _convolve_kept(left, right, removed, np.zeros(right.shape[1] + 2 * _PAD), sums)
    return sums * _diagonal_weights(n_points, n_rows)


@lru_cache(maxsize=4)
def _diagonal_weights(n_points: int, n_rows: int) -> Array:
    position = np.arange(1, n_points + 1)
    return 1 / np.minimum(np.minimum(position, position[::-1]), n_rows)


@jit
def _convolve(left: Array, right: Array, padded: Array, sums: Array) -> None:
    inside = padded[_PAD:-_PAD]
    for k in range(len(left)):
        for j in range(len(inside)):
            inside[j] = right[k, j]
        _add_convolution(left[k], padded, sums[k])


@jit
def _convolve_kept(left: Array, right: Array, removed: Array, padded: Array, sums: Array) -> None:
    inside = padded[_PAD:-_PAD]
    for k in range(len(left)):
        stays = False
        for j in range(len(inside)):
            inside[j] = (1 - removed[k, j]) * right[k, j]
            stays |= removed[k, j] < 1
        if stays:  # most components go whole
            _add_convolution(left[k], padded, sums)


@inner
def _add_convolution(taps: Array, padded: Array, sums: Array) -> None:
    """Add to `sums` the convolution with a row that has `_PAD` zeros on each side."""
    a, b, c, d, n_taps = padded[3:], padded[2:], padded[1:], padded, len(taps)
    for i in range(0, n_taps, 4):  # four taps at a time spare most of the traffic with memory
        p, q = taps[i], taps[i + 1] if i + 1 < n_taps else 0.0
        r, s = taps[i + 2] if i + 2 < n_taps else 0.0, taps[i + 3] if i + 3 < n_taps else 0.0
        shifted = sums[i : i + len(a)]
        for j in range(len(shifted)):
            shifted[j] += (p * a[j] + q * b[j]) + (r * c[j] + s * d[j])


def _gram(x: Array, n_rows: int) -> Array:
    """Return the upper triangle of ``H @ H.T``, without forming H."""
    gram = np.zeros((n_rows, n_rows))
    gram[0] = np.correlate(x, x[: len(x) - n_rows + 1])
    _slide_down(x, gram)
    return gram


@jit
def _slide_down(x: Array, gram: Array) -> None:
    """Fill in the rows after the first: one step down a diagonal trades one product for another."""
    n_columns = len(x) - len(gram) + 1
    for i in range(len(gram) - 1):
        leaving, entering, above, row = x[i:], x[i + n_columns :], gram[i, i:], gram[i + 1, i + 1 :]
        for j in range(len(row)):
            row[j] = above[j] + (entering[0] * entering[j] - leaving[0] * leaving[j])


def _leading_terms(x: Array, n_rows: int, k: int) -> Iterator[tuple[Array, Array, Array]]:
    """Yield, in parts, k left vectors, their singular values, and the right vectors times those."""
    is_narrow, n_done = len(x) - n_rows < 10 * _DENSE_ROWS, 0
    if is_narrow and 2 * k < n_rows <= _GRAM_ROWS:
        matrix = hankel_matrix(x, n_rows)
        for squares, vectors in iter_eigenvectors(_gram(x, n_rows)):
            left = vectors[: k - n_done]
            yield left, np.sqrt(squares[: len(left)]), left @ matrix
            n_done += len(left)
            if n_done == k:
                return
    if k == n_rows or (is_narrow and n_rows <= max(_DENSE_ROWS, 3 * k)):
        u, values, vt = linalg.svd(hankel_matrix(x, n_rows), full_matrices=False)
    else:
        u, values, vt = _iterated_svd(x, n_rows, k)
    yield u.T[n_done:k], values[n_done:k], values[n_done:k, None] * vt[n_done:k]


def _iterated_svd(x: Array, n_rows: int, k: int) -> tuple[Array, Array, Array]:
    size = fft.next_fast_len(len(x), real=True)
    # Exactly repeated singular values, as of a noise-free spike, make ARPACK fail or restart at
    # random. Noise at the level of rounding parts them.
    rng = np.random.default_rng(0)
    transform = fft.rfft(x + 1e-13 * rng.standard_normal(len(x)), size)

    def correlate(vector: Array) -> Array:  # the product with the matrix, or with its transpose
        vector = vector.ravel()
        full = fft.irfft(transform * fft.rfft(vector, size).conj(), size)
        return full[: len(x) - len(vector) + 1]

    matrix = LinearOperator((n_rows, len(x) - n_rows + 1), correlate, correlate, dtype=np.float64)
    u, values, vt = svds(matrix, k, v0=rng.standard_normal(n_rows))
    order = np.argsort(-values)
    return u[:, order], values[order], vt[order]
