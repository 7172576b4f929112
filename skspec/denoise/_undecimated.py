"""Wiener shrinkage in the undecimated wavelet transform."""

from functools import lru_cache

import numpy as np
import pywt
from scipy import fft
from scipy.ndimage import uniform_filter1d

from skspec._checks import Array

_PILOT_THRESHOLD = 3.7  # noise levels: about one false alarm in 5000 coefficients
_MAX_LEVEL = 8
_END_WINDOWS = (5, 7, 10, 14, 20, 28, 40, 56, 80)


def default_level(n_points: int) -> int:
    """Return the depth at which the coarsest band still swings a few times in the row."""
    return min(n_points.bit_length() - 3, _MAX_LEVEL)


def wavelet_noise(
    x: Array,
    noise_std: Array,
    wavelet: str = "sym4",
    level: int | None = None,
    *,
    sloping_ends: bool = True,
) -> Array:
    """Return the noise of `x`, by a hard-threshold pilot and then an empirical Wiener filter."""
    if not noise_std.any():
        return np.zeros(len(x))
    level = level or default_level(len(x))
    extended, inside = _extend(x - x.mean(), noise_std, level, sloping_ends)
    size = len(extended)
    analysis, synthesis = _filter_bank(wavelet, level, size)
    variance = np.pad(noise_std**2, (inside.start, size - inside.stop), mode="reflect")

    details = fft.irfft(analysis * fft.rfft(extended), size)
    small = details**2 <= _PILOT_THRESHOLD**2 * variance
    pilot_noise = (synthesis * fft.rfft(details * small)).sum(axis=0)
    power = (details - fft.irfft(analysis * pilot_noise, size)) ** 2
    for j, band in enumerate(power):  # a coefficient passes through zero inside a real feature
        band[:] = uniform_filter1d(band, 2 ** (j + 1) + 1).clip(0)
    noise = details * variance / (power + variance)
    return fft.irfft((synthesis * fft.rfft(noise)).sum(axis=0), size)[inside]


def wavelet_bands(x: Array, noise_std: Array, wavelet: str, level: int) -> Array:
    """Return the part of `x` in each detail band, finest first."""
    extended, inside = _extend(x - x.mean(), noise_std, level, sloping_ends=True)
    analysis, synthesis = _filter_bank(wavelet, level, len(extended))
    return fft.irfft(analysis * synthesis * fft.rfft(extended), len(extended))[:, inside]


@lru_cache(maxsize=4)
def _filter_bank(wavelet: str, level: int, size: int) -> tuple[Array, Array]:
    """Return the frequency responses of the detail bands: centred, and with unit noise gain.

    This is the transform of ``pywt.swt``, whose inverse loops in Python over ``2**level`` shifts
    and takes ten times as long as the whole denoiser.
    """
    low, high, low_back, high_back = fft.fft(_wrapped(pywt.Wavelet(wavelet).filter_bank, size))
    bins = np.arange(size // 2 + 1)
    analysis, round_trip = np.empty((2, level, len(bins)), complex)
    coarse = coarse_back = np.ones(len(bins))
    undo_delay = np.exp(2j * np.pi * np.arange(size) * (pywt.Wavelet(wavelet).dec_len - 1) / size)
    for j in range(level):
        at = bins * 2**j % size
        band, back = coarse * high[at], coarse_back * (high_back * undo_delay / 2)[at]
        coarse, coarse_back = coarse * low[at], coarse_back * (low_back * undo_delay / 2)[at]
        energy = fft.irfft(band, size) ** 2
        shift = np.exp(2j * np.pi * bins * energy.argmax() / size) / np.sqrt(energy.sum())
        analysis[j], round_trip[j] = band * shift, back / shift
    return analysis, round_trip


def _wrapped(filters: tuple[list[float], ...], size: int) -> Array:
    return np.array([np.bincount(np.arange(len(taps)) % size, taps, size) for taps in filters])


def _extend(x: Array, noise_std: Array, level: int, sloping_ends: bool) -> tuple[Array, slice]:
    """Pad both ends, so that the circular transform does not join them."""
    n = len(x)
    size = fft.next_fast_len(n + min(n, 16 * 2**level), real=True)
    widths = ((size - n) // 2, (size - n + 1) // 2)
    inside = slice(widths[0], widths[0] + n)
    if not sloping_ends:
        return np.pad(x, widths, mode="symmetric"), inside
    # Odd reflection continues a slope. About the raw end point, it would also keep its noise.
    pivoted = x.copy()
    pivoted[0], pivoted[-1] = _end_value(x, noise_std), _end_value(x[::-1], noise_std[::-1])
    extended = np.pad(pivoted, widths, mode="reflect", reflect_type="odd")
    extended[inside] = x
    return extended, inside


def _end_value(x: Array, noise_std: Array) -> float:
    """Estimate the first point by parabolas over growing windows, for as long as they agree."""
    value, low, high = x[0], x[0] - 1.3 * noise_std[0], x[0] + 1.3 * noise_std[0]
    for window in (w for w in _END_WINDOWS if 2 * w <= len(x)):
        weights = _end_weights(window)
        estimate, error = weights @ x[:window], np.sqrt(weights**2 @ noise_std[:window] ** 2)
        low, high = max(low, estimate - error), min(high, estimate + error)
        if low > high:
            break
        value = estimate
    return float(value)


@lru_cache
def _end_weights(window: int) -> Array:
    return np.linalg.pinv(np.vander(np.linspace(0, 1, window), 3, increasing=True))[0]
