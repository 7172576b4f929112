"""Singular value decomposition of a spectrum's Hankel matrix."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator, svds

from skspec._checks import Array, as_floats, check_integer

_DENSE_ROWS = 320  # up to here, a full SVD is as fast as iterating for 50 triplets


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
    n_points = len(spectrum)
    window = window_length or max(1, n_points // 2)
    if window > n_points:
        raise ValueError(f"window_length must be at most the {n_points} points; got {window}.")
    n_rows = min(window, n_points - window + 1)  # the transpose has the same components
    n_components = min(n_components, n_rows)
    unit = np.abs(spectrum).max()
    if unit == 0:
        return np.zeros((n_components, n_points)), np.zeros(n_components)
    left, values, right = _leading_triplets(spectrum / unit, n_rows, n_components)
    return unit * values[:, None] * diagonal_average(left, right), unit * values


def hankel_matrix(x: Array, n_rows: int) -> Array:
    """Return the matrix ``H[i, j] = x[i + j]`` as a view of `x`."""
    return sliding_window_view(x, len(x) - n_rows + 1)


def left_singular_vectors(x: Array, n_rows: int) -> tuple[Array, Array]:
    """Return all left vectors, as rows, and the singular values of a matrix with few rows."""
    matrix = hankel_matrix(x, n_rows).copy()
    squares, vectors = np.linalg.eigh(matrix @ matrix.T)
    return vectors.T[::-1].copy(), np.sqrt(squares[::-1].clip(0))


def diagonal_average(left: Array, right: Array, *, summed: bool = False) -> Array:
    """Average the anti-diagonals of each ``outer(left[k], right[k])``, or of their sum."""
    n_points = left.shape[1] + right.shape[1] - 1
    size = fft.next_fast_len(n_points, real=True)
    product = fft.rfft(left, size) * fft.rfft(right, size)  # anti-diagonal sums are a convolution
    sums = fft.irfft(product.sum(axis=0) if summed else product, size)[..., :n_points]
    position = np.arange(1, n_points + 1)
    return sums / np.minimum(np.minimum(position, position[::-1]), left.shape[1])


def _leading_triplets(x: Array, n_rows: int, k: int) -> tuple[Array, Array, Array]:
    n_columns = len(x) - n_rows + 1
    if k == n_rows or (n_rows <= max(_DENSE_ROWS, 3 * k) and n_columns <= 10 * _DENSE_ROWS):
        u, values, vt = linalg.svd(hankel_matrix(x, n_rows), full_matrices=False)
        return u.T[:k], values[:k], vt[:k]

    size = fft.next_fast_len(len(x), real=True)
    # Exactly repeated singular values, as of a noise-free spike, make ARPACK fail or restart at
    # random. Noise at the level of rounding parts them.
    rng = np.random.default_rng(0)
    transform = fft.rfft(x + 1e-13 * rng.standard_normal(len(x)), size)

    def correlate(vector: Array) -> Array:  # the product with the matrix, or with its transpose
        vector = vector.ravel()
        full = fft.irfft(transform * fft.rfft(vector, size).conj(), size)
        return full[: len(x) - len(vector) + 1]

    matrix = LinearOperator((n_rows, n_columns), correlate, correlate, dtype=np.float64)
    u, values, vt = svds(matrix, k, v0=rng.standard_normal(n_rows))
    order = np.argsort(-values)
    return u.T[order], values[order], vt[order]
