"""Wiener shrinkage in the undecimated wavelet transform, on blocks of rows."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pywt
from scipy import fft

from skspec._checks import Array
from skspec._jit import jit
from skspec._windows import filter_rings, filtered, slide_mean

_PILOT_THRESHOLD = 3.7  # noise levels: about one false alarm in 5000 coefficients
_MAX_LEVEL = 8
_END_WINDOWS = (5, 7, 10, 14, 20, 28, 40, 56, 80)
_LOW, _HIGH, _LOW_BACK, _HIGH_BACK = range(4)


class FilterBank(NamedTuple):
    """The transform of ``pywt.swt``, whose own inverse loops in Python over ``2**level`` shifts.

    Entry ``[j, k]`` describes filter ``k`` of level ``j``, to be run with a step of ``-2**j``.
    The detail bands are centred on the features that they answer to, and have unit noise gain.
    """

    taps: Array
    starts: Array

    def apply(self, rows: Array, j: int, which: int) -> Array:
        return filtered(rows, self.taps[j, which], -(2**j), int(self.starts[j, which]))


def default_level(n_points: int) -> int:
    """Return the depth at which the coarsest band still has a few periods in the row."""
    return min(n_points.bit_length() - 3, _MAX_LEVEL)


def wavelet_noise(
    rows: Array,
    noise_std: Array,
    wavelet: str = "sym4",
    level: int | None = None,
    *,
    sloping_ends: bool = True,
    colour: Array | None = None,
) -> Array:
    """Return the noise of rows, by a hard-threshold pilot and then an empirical Wiener filter.

    `colour` is the power of the noise at each frequency of the DCT, if it is not white.
    """
    noisy, noise = noise_std.any(axis=1), np.zeros(rows.shape)
    if not noisy.any():
        return noise
    level = level or default_level(rows.shape[1])
    power = np.ones(level) if colour is None else _band_power(colour, wavelet, level)
    rings, inside = _extend(rows[noisy], noise_std[noisy], level, sloping_ends)
    size = rings.shape[1]
    variance = _reflect(noise_std[noisy] ** 2, inside.start, size - inside.stop)
    work, ring = np.zeros((2 * level + 2, size)), np.zeros(2 * size + 1)
    bank = _filter_bank(wavelet, level, size)
    # A coefficient passes through zero inside a real feature, so its power is a local mean.
    windows = 2 ** np.arange(1, level + 1) + 1
    _reduce_to_noise(rings, variance, power, *bank, windows, np.array([size]), work, ring)
    noise[noisy] = rings[:, inside]
    return noise


@jit
def _reduce_to_noise(
    rows: Array,
    variance: Array,
    band_power: Array,
    taps: Array,
    starts: Array,
    windows: Array,
    lengths: Array,
    work: Array,
    ring: Array,
) -> None:
    """Replace each row by its noise. One row at a time, the bands stay in the processor's cache."""
    level, size = len(taps), rows.shape[1]
    details, noisy_part = work[:level], work[level:]
    coarse, noise = work[-2:-1], work[-1:]
    for row in range(len(rows)):
        for is_wiener in range(2):
            # The second pass analyses the pilot: the row less the noise that the first one found.
            for i in range(size):
                coarse[0, i] = rows[row, i] - is_wiener * noise[0, i]
            for j in range(level):
                band, step, power = noisy_part[j : j + 1], -(1 << j), band_power[j]
                filter_rings(coarse, taps[j, _HIGH], step, starts[j, _HIGH], ring, band, 0.0)
                filter_rings(coarse, taps[j, _LOW], step, starts[j, _LOW], ring, coarse, 0.0)
                if is_wiener:
                    for i in range(size):
                        band[0, i] *= band[0, i]
                    slide_mean(band, lengths, windows[j:], ring, band)
                    for i in range(size):
                        expected = power * variance[row, i]
                        band[0, i] = details[j, i] * expected / (abs(band[0, i]) + expected)
                else:
                    for i in range(size):
                        value = details[j, i] = band[0, i]
                        small = value * value <= _PILOT_THRESHOLD**2 * power * variance[row, i]
                        band[0, i] = value if small else 0.0
            for j in range(level - 1, -1, -1):
                band, step, keep = noisy_part[j : j + 1], -(1 << j), 1.0 if j < level - 1 else 0.0
                if keep:
                    back = starts[j, _LOW_BACK]
                    filter_rings(noise, taps[j, _LOW_BACK], step, back, ring, noise, 0.0)
                back = starts[j, _HIGH_BACK]
                filter_rings(band, taps[j, _HIGH_BACK], step, back, ring, noise, keep)
        for i in range(size):
            rows[row, i] = noise[0, i]


def wavelet_bands(x: Array, noise_std: Array, wavelet: str, level: int) -> Array:
    """Return the part of `x` in each detail band, finest first."""
    ring, inside = _extend(x[None], noise_std[None], level, sloping_ends=True)
    return _ring_bands(ring, wavelet, level)[:, inside]


def _band_power(colour: Array, wavelet: str, level: int) -> Array:
    """Return the variance in each band of noise with this spectrum of the DCT."""
    size = 2 * len(colour)
    bank, coarse, power = _filter_bank(wavelet, level, size), np.eye(1, size), []
    for j in range(level):
        response = np.abs(fft.rfft(bank.apply(coarse, j, _HIGH)[0])[:-1]) ** 2
        power.append(np.average(colour, weights=response))
        coarse = bank.apply(coarse, j, _LOW)
    return np.array(power)


def _ring_bands(coarse: Array, wavelet: str, level: int) -> Array:
    bank, bands = _filter_bank(wavelet, level, coarse.shape[1]), []
    for j in range(level):
        band = bank.apply(bank.apply(coarse, j, _HIGH), j, _HIGH_BACK)
        for finer in reversed(range(j)):
            band = bank.apply(band, finer, _LOW_BACK)
        bands.append(band[0])
        coarse = bank.apply(coarse, j, _LOW)
    return np.array(bands)


@lru_cache(maxsize=16)
def _filter_bank(wavelet: str, level: int, size: int) -> FilterBank:
    filters = np.array(pywt.Wavelet(wavelet).filter_bank) / [[1], [1], [2], [2]]
    bank = FilterBank(np.tile(filters, (level, 1, 1)), np.zeros((level, 4), np.int64))
    impulse = np.eye(1, size)
    for j in range(level):
        energy = bank.apply(impulse, j, _HIGH) ** 2
        centre, gain, delay = energy.argmax(), np.sqrt(energy.sum()), (filters.shape[1] - 1) << j
        bank.taps[j] *= [[1], [1 / gain], [1], [gain]]
        bank.starts[j] = 0, centre, delay, delay - centre
        impulse = bank.apply(impulse, j, _LOW)
    return bank


def _extend(rows: Array, noise_std: Array, level: int, sloping_ends: bool) -> tuple[Array, slice]:
    """Centre rows and pad both ends, so that the circular transform does not join them."""
    n = rows.shape[1]
    size = fft.next_fast_len(n + min(n, 16 * 2**level), real=True)
    before, after = (size - n) // 2, (size - n + 1) // 2
    rows = rows - rows.mean(axis=1, keepdims=True)
    if sloping_ends:
        # Odd reflection continues a slope. About the raw end point, it would also keep its noise.
        head = 2 * _end_values(rows, noise_std) - rows[:, before:0:-1]
        tail = 2 * _end_values(rows[:, ::-1], noise_std[:, ::-1]) - rows[:, -2 : -after - 2 : -1]
    else:
        head, tail = rows[:, before - 1 :: -1], rows[:, : -after - 1 : -1]
    return np.hstack([head, rows, tail]), slice(before, before + n)


def _reflect(rows: Array, before: int, after: int) -> Array:
    return np.hstack([rows[:, before:0:-1], rows, rows[:, -2 : -after - 2 : -1]])


def _end_values(rows: Array, noise_std: Array) -> Array:
    """Estimate the first points by parabolas over growing windows, for as long as they agree."""
    weights = _end_weights(sum(2 * window <= rows.shape[1] for window in _END_WINDOWS))
    estimates = (rows[:, None, : len(weights)].copy() @ weights)[:, 0]
    errors = np.sqrt(noise_std[:, None, : len(weights)] ** 2 @ weights**2)[:, 0]
    errors[:, 0] *= 1.3
    low = np.maximum.accumulate(estimates - errors, axis=1)
    high = np.minimum.accumulate(estimates + errors, axis=1)
    return np.take_along_axis(estimates, (low <= high).sum(axis=1, keepdims=True) - 1, axis=1)


@lru_cache
def _end_weights(n_windows: int) -> Array:
    """Return a column of weights for the first point alone, and one for each window."""
    weights = np.eye(_END_WINDOWS[n_windows - 1], n_windows + 1)
    for k, window in enumerate(_END_WINDOWS[:n_windows], 1):
        parabolas = np.vander(np.linspace(0, 1, window), 3, increasing=True)
        weights[:window, k] = np.linalg.pinv(parabolas)[0]
    return weights
