"""The Savitzky-Golay filter, with its window chosen from the noise."""

from functools import lru_cache

import numpy as np
from scipy.signal import savgol_filter

from skspec._checks import Array, check_integer
from skspec.denoise._denoiser import Denoiser, DenoiserExplanation, check_window

_WINDOWS = (5, 7, 9, 11, 15, 19, 25, 33, 43, 55, 71, 91, 121, 161, 215, 285)
_DOUBT = 5.0
_GIVE_UP = 1.3  # a risk this many times the noise: longer windows only distort more


class SavitzkyGolayDenoiser(Denoiser):
    """Smooth with local polynomials, over the window of least estimated error.

    The error is Stein's unbiased estimate, from the row's noise level. A row that no window
    improves passes through. In `explain`, the components are what was removed and what was kept,
    ``statistic`` is the estimated error of each filter tried, in order of rising order and window,
    and ``cutoff`` is the window length, or 0 for no filter.

    Parameters
    ----------
    window_length : int, optional
        An odd number of points. Longer smooths more. By default it is chosen for each row.
    polyorder : int, optional
        Order of the polynomial. Higher keeps sharp peaks better and smooths less. By default 2
        with a given window, else the better of 2 and 4.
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
        check_integer("window_length", self.window_length, self._order() + 1, optional=True)
        if self.window_length is not None and self.window_length % 2 == 0:
            raise ValueError(
                f"window_length must be odd, or peaks would shift; got {self.window_length}."
            )

    def _check_length(self, n_points: int) -> None:
        check_window(self.window_length, n_points)

    def _is_adaptive(self) -> bool:
        return self.window_length is None

    def _needs_noise(self) -> bool:
        return self._is_adaptive()

    def _order(self) -> int:
        return 2 if self.polyorder is None else self.polyorder

    def _denoise(self, x: Array, noise_std: Array, full: bool) -> DenoiserExplanation:
        centred, variance = x - x.mean(), noise_std**2
        if self.window_length:
            removed = centred - savgol_filter(centred, self.window_length, self._order())
            return self._record(
                x, x - removed, noise_std, parts=[removed], cutoff=self.window_length
            )
        if not variance.any():
            return self._record(x, x.copy(), noise_std)

        # A filter must promise more than the noise estimate's own error, which leans high when
        # there are sharp peaks.
        least = 1 - min(_DOUBT / np.sqrt(len(x)), 0.5)
        risks, chosen, removed = [], 0, np.zeros(len(x))
        for order in (2, 4) if self.polyorder is None else (self.polyorder,):
            for window in (w for w in _WINDOWS if order + 2 < w <= len(x)):
                residual = centred - savgol_filter(centred, window, order)
                passed = _leverage(len(x), window, order) @ variance
                risks.append((residual @ residual + 2 * passed) / variance.sum() - 1)
                if risks[-1] < least:
                    least, chosen, removed = risks[-1], window, residual
                if risks[-1] > _GIVE_UP:
                    break
        return self._record(
            x, x - removed, noise_std, parts=[removed], statistic=risks, cutoff=chosen
        )


def _leverage(n_points: int, window: int, order: int) -> Array:
    """Return the weight of each point in its own smoothed value."""
    repeats = np.ones(window, int)
    repeats[window // 2] += n_points - window
    return _window_leverage(window, order).repeat(repeats)


@lru_cache(maxsize=256)
def _window_leverage(window: int, order: int) -> Array:
    basis, _ = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, window), order))
    return (basis**2).sum(axis=1)
