"""What the adaptive FFT-SVD rule adds to the paper: a short window, a floor and the check."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skspec._checks import Array
from skspec.decomposition import (
    diagonal_average,
    hankel_matrix,
    left_singular_vectors,
    sum_of_kept_parts,
)
from skspec.denoise._fringe import fringe_power
from skspec.denoise._noise_check import removable_share

_WINDOWS = (16, 32, 64)  # tried in turn
_ENOUGH_COMPONENTS = 5  # above the noise: a longer window would only smear sharp features
_CHUNK = 24_000  # values of components that are checked at a time, and fit in the CPU's cache


@dataclass(frozen=True)
class ShortSVD:
    """The SVD of a centred row's Hankel matrix of few rows."""

    x: Array
    noise_variance: Array
    left: Array  # all left singular vectors, as rows
    scores: Array  # the right singular vectors times their singular values, as rows
    n_above_floor: int  # singular values that noise alone would not reach

    def components(self, n: int) -> Array:
        """Return the first `n` components as signals."""
        return diagonal_average(self.left[:n], self.scores[:n])

    def check(
        self, cutoff: int, frequencies: Array, jump: float, full: bool
    ) -> tuple[Array, Array]:
        """Return the sum of what stays of the components, and if `full` where each one went.

        Those from `cutoff` on are called noise. A fringe counts as noise in the ones that hold it.
        """
        window, strong = len(self.left), slice(self.n_above_floor)
        variance = hankel_matrix(self.noise_variance, window)
        fringe = fringe_power(self.x, self.scores[strong], frequencies[strong], jump)

        output, gone = np.zeros(len(self.x)), np.zeros((window * full, len(self.x)), bool)
        called_noise, size = np.arange(window) >= cutoff, max(_CHUNK // len(self.x), 8)
        for part in (slice(start, start + size) for start in range(0, window, size)):
            vectors, scores = self.left[part], self.scores[part]
            expected = vectors**2 @ variance
            if fringe is not None:
                expected[: len(fringe[part])] += fringe[part, None]
            power = np.divide(scores**2, expected, out=expected)
            share = removable_share(power, window, called_noise[part])
            if full:
                gone[part] = diagonal_average(np.ones_like(vectors), share) > 0.5
            output += sum_of_kept_parts(vectors, scores, share)
        return output, gone


def short_svds(centred: Array, noise_std: Array, window_length: int | None) -> Iterator[ShortSVD]:
    """Decompose each row with the first window that sets enough components apart from noise."""
    n, variance = centred.shape[1], noise_std**2
    windows = [w for w in _WINDOWS if 5 * w <= n] or [max(n // 5, 4)]
    if window_length:
        windows = [min(window_length, n - window_length + 1)]
    found, rows, noise_rms = {}, np.arange(len(centred)), np.sqrt(variance.mean(axis=1))
    for window in windows:
        if not len(rows):
            break
        lefts, singular_values = left_singular_vectors(centred[rows], window)
        # The largest singular value of a matrix of pure noise.
        floor = noise_rms[rows, None] * (np.sqrt(window) + np.sqrt(n - window + 1))
        counts = (singular_values > floor).sum(axis=1)
        for row, left, count in zip(rows.tolist(), lefts, counts.tolist(), strict=True):
            found[row] = left, count
        rows = rows[counts < _ENOUGH_COMPONENTS]
    for row, (left, count) in found.items():
        scores = left @ hankel_matrix(centred[row], len(left))
        yield ShortSVD(centred[row], variance[row], left, scores, count)
