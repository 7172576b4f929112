"""The Savitzky-Golay filter, with its window chosen from the noise."""

from functools import lru_cache

import numpy as np

from skspec._checks import Array, check_integer
from skspec._core import check_window_fits, check_window_length
from skspec._windows import filtered
from skspec.denoise._denoiser import Denoiser, DenoiserExplanation

_WINDOWS = (5, 7, 9, 11, 15, 19, 25, 33, 43, 55, 71, 91, 121, 161, 215, 285)
_REQUIRED_GAIN = 5.0  # A filter must cut the error by this share, times 1 / sqrt(n_points).
_MAX_RISK = 1.3  # Stop at this multiple of the noise variance: longer windows only distort more.


class SavitzkyGolayDenoiser(Denoiser):
    """Smooth with a Savitzky-Golay filter whose window is chosen for each spectrum.

    It uses the filter with the least error, as estimated from the spectrum's noise level by Stein's
    unbiased risk estimate. A spectrum that no filter improves is returned unchanged.

    In `explain`, the two components are the part that was removed and the part that was kept.
    ``statistic`` is the estimated error of each filter tried, by rising order and then by rising
    window. ``cutoff`` is the chosen window length, or 0 if no filter was applied.

    Parameters
    ----------
    window_length : int, optional
        An odd number of points. A longer window smooths more. By default it is chosen for each
        spectrum.
    polyorder : int, optional
        Order of the polynomial. A higher order keeps sharp peaks better and smooths less. The
        default is 2 if `window_length` is given, and otherwise the better of 2 and 4.
    n_jobs : int, optional
        Number of workers that share the rows; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember transformed rows, so that a search does not compute them again.

    Examples
    --------
    >>> from skspec import SavitzkyGolayDenoiser
    >>> from skspec.datasets import make_test_signal
    >>> from skspec.metrics import snr
    >>> clean, noisy = make_test_signal("smooth"), make_test_signal("smooth", noise_std=0.05)
    >>> denoised = SavitzkyGolayDenoiser().fit_transform([noisy])[0]
    >>> snr(clean, denoised) > snr(clean, noisy) + 5
    True
    """

    _statistic_name = "estimated error / noise"

    def __init__(
        self,
        *,
        window_length: int | None = None,
        polyorder: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.window_length = window_length
        self.polyorder = polyorder
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def _check_params(self) -> None:
        check_integer("polyorder", self.polyorder, 0, optional=True)
        if self.window_length is not None:
            check_window_length(self.window_length, self._order())

    def _check_length(self, n_points: int) -> None:
        check_window_fits(self.window_length, n_points)

    def _is_adaptive(self) -> bool:
        return self.window_length is None

    def _needs_noise(self) -> bool:
        return self._is_adaptive()

    def _order(self) -> int:
        return 2 if self.polyorder is None else self.polyorder

    def _denoise_block(self, block: Array, noise_std: Array) -> Array:
        return block - self._remove(block, noise_std)[0]

    def _denoise(self, x: Array, noise_std: Array, full: bool) -> DenoiserExplanation:
        removed, (window,), (risks,) = self._remove(x[None], noise_std[None])
        tried = risks[~np.isnan(risks)]
        return self._record(
            x, x - removed[0], noise_std, parts=removed, statistic=tried, cutoff=window
        )

    def _remove(self, block: Array, noise_std: Array) -> tuple[Array, Array, Array]:
        """Return what goes of each row, its window, and each filter's risk: NaN if not tried."""
        centred, (n_rows, n_points) = block - block.mean(axis=1, keepdims=True), block.shape
        if self.window_length:
            removed = _residual(centred, int(self.window_length), self._order())
            return removed, np.full(n_rows, self.window_length), np.empty((n_rows, 0))

        orders = (2, 4) if self.polyorder is None else (self.polyorder,)
        variance, removed = noise_std**2, np.zeros(block.shape)
        total, chosen = variance.sum(axis=1), np.zeros(n_rows, int)
        risks = np.full((n_rows, len(orders), len(_WINDOWS)), np.nan)
        # A filter must promise more than the noise estimate's own error, which leans high when
        # there are sharp peaks.
        least = np.full(n_rows, 1 - min(_REQUIRED_GAIN / np.sqrt(n_points), 0.5))
        for i, order in enumerate(orders):
            rows = np.flatnonzero(total)
            for j, window in enumerate(_WINDOWS):
                if not (len(rows) and order + 2 < window <= n_points):
                    continue
                residual = _residual(centred[rows], window, order)
                passed = (variance[rows, None] @ _leverage(n_points, window, order))[:, 0]
                squares = (residual[:, None] @ residual[:, :, None])[:, 0, 0]
                risks[rows, i, j] = risk = (squares + 2 * passed) / total[rows] - 1
                better = risk < least[rows]
                won = rows[better]
                least[won], chosen[won], removed[won] = risk[better], window, residual[better]
                rows = rows[risk <= _MAX_RISK]
        return removed, chosen, risks.reshape(n_rows, -1)


def _residual(rows: Array, window: int, order: int) -> Array:
    """Return ``rows - scipy.signal.savgol_filter(rows, window, order)``, without its set-up."""
    basis, half, n = _polynomials(window, order), window // 2, rows.shape[1]
    smooth = filtered(rows, basis @ basis[half], start=-half)
    # Within half a window of an end, the values are those of the outermost polynomial.
    smooth[:, :half] = (rows[:, None, :window] @ basis @ basis[:half].T)[:, 0]
    smooth[:, n - half :] = (rows[:, None, -window:] @ basis @ basis[half + 1 :].T)[:, 0]
    return rows - smooth


def _leverage(n_points: int, window: int, order: int) -> Array:
    """Return the weight of each point in its own smoothed value."""
    repeats = np.ones(window, int)
    repeats[window // 2] += n_points - window
    return (_polynomials(window, order) ** 2).sum(axis=1).repeat(repeats)


@lru_cache(maxsize=64)
def _polynomials(window: int, order: int) -> Array:
    """Return an orthonormal basis of the polynomials over a window, as columns."""
    return np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, window), order))[0]
