"""The index that stops `EEMDNIODenoiser`: exact with a clean spectrum, estimated without."""

import numpy as np

from skspec._checks import Array
from skspec.denoise._noise_check import NoiseResponse
from skspec.metrics import normalized_index, rmse, snr

_CHANCE_ERROR = 2.0  # A mode's power varies by chance by this share, over the root of its size.


class ExactIndex:
    """Eq. 8 to 11, against the clean spectrum and in its units."""

    def __init__(self, x: Array, reference: Array) -> None:
        self._reference = reference
        self._snr = snr(reference, x)
        self.start = self.after_pass(x, np.zeros(len(x)))

    def after_pass(self, denoised: Array, share: Array) -> float:
        clean = self._reference
        correlation = np.corrcoef(clean, denoised)[0, 1] if np.ptp(denoised) else 0.0
        error = rmse(clean, denoised)
        return float(normalized_index(self._snr, snr(clean, denoised), error, correlation))


class EstimatedIndex:
    """Eq. 11 from an estimate of the error, on the row scaled to run from 0 to 1.

    The error is the noise that the passes leave plus the signal that they take. The second is the
    growth in the power of what was removed, beyond what noise alone would give. This is Stein's
    unbiased risk estimate, except that growth within chance counts as noise.
    """

    def __init__(self, x: Array, noise_std: Array, response: NoiseResponse) -> None:
        self._x, self._span = x, np.ptp(x)
        self._variance = np.maximum(noise_std / self._span, 1e-15) ** 2
        self._growth = iter(np.diff(response.removed, prepend=0))
        self._bandwidth = iter(response.bandwidth)
        self._power = np.mean(((x - x.min()) / self._span) ** 2)
        self._noise = self._error = self._variance.mean()
        self._spread = max(x.var() / self._span**2 - self._noise, 0)
        self._removed = 0.0
        self.start = self._index()

    def after_pass(self, denoised: Array, share: Array) -> float:
        """Account for the next pass, which removed `share` of its mode, and return the index."""
        taken, n_points = (self._x - denoised) / self._span, len(share)
        removed = taken @ taken / n_points
        bandwidth = max(next(self._bandwidth, 0), 0)
        from_noise = next(self._growth, 0) * (share**2 @ self._variance) / n_points
        chance = from_noise * _CHANCE_ERROR / np.sqrt(max(bandwidth * n_points, 1))
        from_signal = max(removed - self._removed - from_noise - chance, 0)
        freed = 2 * bandwidth * (share @ self._variance) / n_points
        self._error += from_signal + from_noise - freed
        self._removed = removed
        return self._index()

    def _index(self) -> float:
        error = max(self._error, 1e-4 * self._noise)
        before, after = 10 * np.log10(1 + self._power / np.array([self._noise, error]))
        correlation = np.sqrt(self._spread / (self._spread + error))
        return float(normalized_index(before, after, np.sqrt(error), correlation))
