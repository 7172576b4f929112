"""The adaptive rules' check of what they remove against the noise."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from skspec._checks import Array
from skspec._jit import jit
from skspec._windows import slide_mean
from skspec.decomposition import iter_modes

MAX_MODES = 8  # later ones hold under 1% of the noise
ENSEMBLE_WIDTH = 2.0  # of the adaptive rules' added noise, in noise levels

# A component is removed completely where its local power is within this multiple of what noise
# alone would give it. The multiple is higher if the paper's criterion calls the component noise.
_TOLERANCE_IF_NOISE = 4.0
_TOLERANCE_IF_SIGNAL = 2.5
_MOSTLY_SIGNAL = 0.3  # a share below this marks a mode as signal


def removable_share(power: Array, window: int | Array, called_noise: bool | Array) -> Array:
    """Return the share of a component to remove at each point, from 0 to 1.

    `power` is its square over what noise alone would give it. With a matrix of components,
    `window` and `called_noise` may hold a value for each.
    """
    rows = np.ascontiguousarray(power).reshape(-1, power.shape[-1])
    lengths, windows, is_noise = np.empty((3, len(rows)), np.int64)
    lengths[:], windows[:], is_noise[:] = rows.shape[1], window | 1, called_noise
    share, padded = np.empty(rows.shape), np.zeros(rows.shape[1] + windows.max(initial=0))
    _fill_share(rows, lengths, windows, is_noise, padded, share)
    return share.reshape(power.shape)


@jit
def _fill_share(
    power: Array, lengths: Array, windows: Array, is_noise: Array, padded: Array, share: Array
) -> None:
    slide_mean(power, lengths, windows, padded, share)
    slide_mean(share, lengths, windows, padded, share)
    for k in range(len(share)):
        row, tolerance = share[k], _TOLERANCE_IF_NOISE if is_noise[k] else _TOLERANCE_IF_SIGNAL
        for i in range(len(row)):
            row[i] = (tolerance / max(row[i], tolerance)) ** 2


@dataclass(frozen=True)
class NoiseResponse:
    """How a sifting scheme splits unit white noise; entry ``k`` is for its mode ``k``."""

    power: Array  # mean square of the mode
    bandwidth: Array  # share of the noise's frequencies that the mode takes
    removed: Array  # mean square of modes 0 to k together

    @cached_property
    def frequency(self) -> Array:
        """The middle of each mode's band, where 1 is the highest frequency."""
        return np.maximum(1 - self.bandwidth.cumsum() + self.bandwidth / 2, 2.0**-MAX_MODES)

    @classmethod
    def measure(cls, modes: Iterable[Array]) -> "NoiseResponse":
        """Describe the modes that a scheme makes of `white_noise`."""
        noise = white_noise()
        parts = np.array(list(modes))
        return cls(
            power=(parts**2).mean(axis=1),
            bandwidth=parts @ noise / len(noise),
            removed=(parts.cumsum(axis=0) ** 2).mean(axis=1),
        )


class ModeCheck:
    """The check of the three EMD methods. It is shown a row's modes in turn, finest first.

    A mode's local power is taken over `periods` of its oscillation. More periods give a steadier
    estimate in smooth stretches, but leave more noise around a narrow peak.
    """

    def __init__(self, noise_std: Array, response: NoiseResponse, periods: int = 4) -> None:
        self._noise_std = noise_std
        self._power = response.power[: np.count_nonzero(response.power) * noise_std.any()]
        self._windows = np.minimum(periods / response.frequency, len(noise_std)).astype(int)
        self._n_seen, self._ceiling = 0, np.ones(len(noise_std))

    def removable_share(self, mode: Array, called_noise: bool) -> Array:
        """`removable_share` for the next mode."""
        return self.removable_shares(mode[None], np.array([called_noise]))[0]

    def removable_shares(self, modes: Array, called_noise: Array) -> Array:
        """`removable_share` for each of the next modes."""
        power = self._power[self._n_seen : self._n_seen + len(modes)]
        n, allowed = len(power), np.zeros(modes.shape)
        shares = removable_share(
            (modes[:n] / self._noise_std) ** 2 / power[:, None],
            self._windows[self._n_seen : self._n_seen + n],
            called_noise[:n],
        )
        self._n_seen += n
        # Where a finer mode was signal it took the noise along, so a faint later one is not noise.
        ceilings = np.concatenate([self._ceiling[None], shares / _MOSTLY_SIGNAL])
        for k in range(n):
            np.minimum(ceilings[k], ceilings[k + 1], out=ceilings[k + 1])
        allowed[:n], self._ceiling = shares * ceilings[:-1], ceilings[-1]
        return allowed


def white_noise() -> Array:
    """Return the fixed sample of unit noise on which sifting schemes are measured."""
    noise = np.random.default_rng(2**40).standard_normal(2**13)
    return noise / noise.std()


@lru_cache(maxsize=64)
def mode_response(width: float = 0.0, n_trials: int = 1) -> NoiseResponse:
    """Measure EMD, or EEMD whose added noise is `width` noise levels."""
    return NoiseResponse.measure(
        iter_modes(
            white_noise(), engine="numba", noise_std=width, n_trials=n_trials, max_modes=MAX_MODES
        )
    )


def check_modes(
    modes: Array, proposed: Array, cutoff: int, noise_std: Array, response: NoiseResponse
) -> tuple[Array, Array]:
    """Check a paper's decision. Return the share of each mode to remove, and where that differs.

    `proposed` marks what the paper's rule removes of the first `cutoff` modes. That goes where it
    looks like noise. Later modes go too where they pass the stricter test.
    """
    share, n = np.zeros(modes.shape), min(len(modes), n_checked_modes(len(noise_std)))
    share[:n] = ModeCheck(noise_std, response).removable_shares(modes[:n], np.arange(n) < cutoff)
    share[:cutoff] *= proposed[:cutoff]
    return share, (share > 0.5) != proposed


def n_checked_modes(n_points: int) -> int:
    """Return how many modes have enough periods in a row for their power to be estimated."""
    return min(MAX_MODES, n_points.bit_length() - 3)


def nearest_octave(ratio: float) -> float:
    """Round a ratio to a power of two from 1/16 to 16, so that few responses are measured."""
    return float(2.0 ** np.round(np.log2(np.clip(ratio, 1 / 16, 16))))
