"""Finding an interference fringe among the Hankel components, by their dominant frequency.

A fringe stands far above the noise floor, so the check against the noise alone would keep it.
"""

import numpy as np

from skspec._checks import Array
from skspec._jit import jit
from skspec._windows import running_mean

_BAND = 0.15  # of what the window resolves; peaks and noise fill all of that
_PURITY = 0.55  # of the signs' power within that band; those of a sine have 0.81
_STEADINESS = 0.15  # of a wave's median power, in its quietest tenth
_MAX_POWER = 0.1  # of the row's variance; a stronger wave is taken for what was measured


def fringe_power(x: Array, scores: Array, frequencies: Array, jump: float) -> Array | None:
    """Return the power of each component's scores that is a fringe's, or None if there is none.

    A fringe is one faint, steady wave along the whole row, a `jump` or more in frequency above the
    strongest component. Evenly spaced lines differ from it by their harmonics.
    """
    length = scores.shape[1]
    window = len(x) - length + 1
    reach = max(_BAND / window, 1.5 / length)
    is_wave = np.empty(len(scores), bool)
    if _mark_pairs(frequencies, jump, reach, is_wave) < 2 or frequencies[0] >= jump:
        return None

    transforms = np.fft.rfft(np.sign(scores[is_wave]))  # of signs, so a tall peak counts for little
    if _keep_pure(transforms, length, frequencies, reach, is_wave) < 2:
        return None

    quiet, typical = np.quantile(running_mean(scores**2, window | 1), [0.1, 0.5], axis=1)
    is_wave &= quiet > _STEADINESS * typical
    if is_wave.sum() < 2 or np.ptp(frequencies[is_wave]) > 2 * reach:
        return None
    is_faint = typical[is_wave].sum() / window < _MAX_POWER * x.var()
    return typical * is_wave * is_faint


@jit
def _mark_pairs(frequencies: Array, jump: float, reach: float, is_wave: Array) -> int:
    """Mark and count the fast components that share a frequency, as a sine and a cosine do."""
    n_marked = 0
    for k in range(len(frequencies)):
        n_alike = 0
        for other in range(len(frequencies)):
            n_alike += abs(frequencies[other] - frequencies[k]) <= reach
        is_wave[k] = n_alike >= 2 and frequencies[k] >= frequencies[0] + jump
        n_marked += is_wave[k]
    return n_marked


@jit
def _keep_pure(
    transforms: Array, length: int, frequencies: Array, reach: float, is_wave: Array
) -> int:
    """Unmark the components whose power is not near their own frequency, and count the others.

    `transforms` has a real FFT for each marked component.
    """
    n_seen, n_pure, step = 0, 0, 1 / length
    for k in range(len(is_wave)):
        if is_wave[k]:
            transform, near, total = transforms[n_seen], 0.0, 0.0
            for i in range(len(transform)):
                power = transform[i].real ** 2 + transform[i].imag ** 2
                near += power * (abs(i * step - frequencies[k]) <= reach)
                total += power
            is_wave[k] = near > _PURITY * total
            n_seen, n_pure = n_seen + 1, n_pure + is_wave[k]
    return n_pure
