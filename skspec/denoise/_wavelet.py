"""Wavelet shrinkage: an undecimated Wiener filter, or the classic thresholds as in MATLAB."""

import numpy as np
import pywt

from skspec._checks import Array, check_choice, check_integer
from skspec.denoise._denoiser import Denoiser, DenoiserExplanation
from skspec.denoise._undecimated import default_level, wavelet_bands, wavelet_noise
from skspec.noise import MAD

_THRESHOLDS = ("wiener", "sqtwolog", "rigrsure", "heursure", "minimaxi")


class WaveletDenoiser(Denoiser):
    """Shrink the wavelet coefficients that are no larger than the noise.

    In `explain`, the components are the wavelet detail levels, finest first. ``statistic`` is the
    root mean square of each level, divided by that of the removed noise. ``cutoff`` is the number
    of levels.

    Parameters
    ----------
    threshold : {"wiener", "sqtwolog", "rigrsure", "heursure", "minimaxi"}, default="wiener"
        ``"wiener"`` is an empirical Wiener filter on the undecimated transform. It allows for a
        noise level that varies along the spectrum. The others follow MATLAB's
        ``wden(x, threshold, mode, "sln", level, wavelet)``. They use the decimated transform, and
        one noise level that is estimated from the finest details.
    mode : {"hard", "soft"}, default="hard"
        With ``"soft"``, MATLAB's thresholds also shrink the coefficients that they keep. That is
        smoother, but lowers peaks. ``"wiener"`` ignores this parameter.
    wavelet : str, default="sym4"
        A name from ``pywt.wavelist(kind="discrete")``.
    level : int, optional
        The number of detail levels, at most log2 of the number of points. More levels also remove
        broader noise. The default is two fewer than that limit, and at most 8.
    n_jobs : int, optional
        Number of workers that share the rows; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember transformed rows, so that a search does not compute them again.

    Examples
    --------
    >>> from skspec import WaveletDenoiser
    >>> from skspec.datasets import make_test_signal
    >>> from skspec.metrics import snr
    >>> clean, noisy = make_test_signal("bumps"), make_test_signal("bumps", noise_std=0.5)
    >>> denoised = WaveletDenoiser().fit_transform([noisy])[0]
    >>> snr(clean, denoised) > snr(clean, noisy) + 5
    True
    """

    _statistic_name = "RMS of the band / RMS removed"

    def __init__(
        self,
        *,
        threshold: str = "wiener",
        mode: str = "hard",
        wavelet: str = "sym4",
        level: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.threshold = threshold
        self.mode = mode
        self.wavelet = wavelet
        self.level = level
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def _check_params(self) -> None:
        check_choice("threshold", self.threshold, _THRESHOLDS)
        check_choice("mode", self.mode, ("hard", "soft"))
        check_choice("wavelet", self.wavelet, pywt.wavelist(kind="discrete"))
        check_integer("level", self.level, 1, optional=True)

    def _is_adaptive(self) -> bool:
        return self.threshold == "wiener"

    def _needs_noise(self) -> bool:
        return self._is_adaptive()

    def _level(self, n_points: int) -> int:
        return min(int(self.level or default_level(n_points)), n_points.bit_length() - 1)

    def _denoise_block(self, block: Array, noise_std: Array) -> Array:
        level = self._level(block.shape[1])
        if self.threshold == "wiener":
            return block - wavelet_noise(block, noise_std, self.wavelet, level)
        return block - [self._below_threshold(x - x.mean(), level) for x in block]

    def _denoise(self, x: Array, noise_std: Array, full: bool) -> DenoiserExplanation:
        output, level = self._denoise_block(x[None], noise_std[None])[0], self._level(len(x))
        bands = wavelet_bands(x, noise_std, self.wavelet, level)
        return self._record(
            x,
            output,
            noise_std,
            parts=bands,
            statistic=bands.std(axis=1) / ((x - output).std() or x.std()),
            cutoff=level,
        )

    def _below_threshold(self, x: Array, level: int) -> Array:
        # This is `pywt.wavedec` without its warning about deep levels, which MATLAB allows.
        coarse, details = x, list[Array]()
        for _ in range(level):
            coarse, detail = pywt.dwt(coarse, self.wavelet, mode="symmetric")
            details.insert(0, detail)
        sigma = np.median(np.abs(details[-1])) / MAD
        if sigma <= 1e-14 * np.ptp(x):
            return np.zeros(len(x))
        n_total = len(coarse) + sum(map(len, details))
        removed = [np.zeros(len(coarse))]
        for band in details:
            limit = _select_threshold(self.threshold, band / sigma, n_total)
            beyond = sigma * limit * np.sign(band) if self.mode == "soft" else 0.0
            removed.append(np.where(np.abs(band / sigma) > limit, beyond, band))
        return pywt.waverec(removed, self.wavelet, mode="symmetric")[: len(x)]


def _select_threshold(rule: str, band: Array, n_total: int) -> float:
    """Return Donoho and Johnstone's threshold for a band with unit noise."""
    n = len(band)
    if rule == "sqtwolog":
        return np.sqrt(2 * np.log(n_total))
    if rule == "minimaxi":
        return 0.3936 + 0.1829 * np.log2(n_total) if n_total > 32 else 0.0
    sizes, n_below = np.sort(np.abs(band)), np.arange(1, n + 1)
    risks = n - 2 * n_below + np.cumsum(sizes**2) + (n - n_below) * sizes**2
    sure = sizes[np.argmin(risks)]
    if rule == "rigrsure":
        return sure
    universal = np.sqrt(2 * np.log(n))
    too_sparse = np.mean(band**2) - 1 < np.log2(n) ** 1.5 / np.sqrt(n)
    return universal if too_sparse else min(sure, universal)
