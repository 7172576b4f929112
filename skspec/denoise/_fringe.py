"""Finding an interference fringe among the Hankel components, by their dominant frequency.

A fringe stands far above the noise floor, so the check against the noise alone would keep it.
"""

import numpy as np

from skspec._checks import Array
from skspec._windows import running_mean

_BAND = 0.15  # of what the window resolves; peaks and noise fill all of that
_PURITY = 0.55  # of the signs' power within that band; those of a sine have 0.81
_STEADINESS = 0.15  # of a wave's median power, in its quietest tenth
_MAX_POWER = 0.1  # of the row's variance; a stronger wave is taken for what was measured


def fringe_power(x: Array, scores: Array, frequencies: Array, jump: float) -> Array:
    """Return the power of each component's scores that is a fringe's; zeros if there is none.

    A fringe is one faint, steady wave along the whole row, a `jump` or more in frequency above the
    strongest component. Evenly spaced lines differ from it by their harmonics.
    """
    length, none = scores.shape[1], np.zeros(len(scores))
    window = len(x) - length + 1
    reach = max(_BAND / window, 1.5 / length)
    is_wave = frequencies >= frequencies[:1] + jump
    # A wave takes two components of one frequency, a sine and a cosine.
    is_wave &= (np.abs(frequencies - frequencies[:, None]) <= reach).sum(axis=1) >= 2
    if is_wave.sum() < 2 or frequencies[0] >= jump:
        return none

    power = np.abs(np.fft.rfft(np.sign(scores[is_wave]))) ** 2  # so a tall peak counts for little
    near = np.abs(np.fft.rfftfreq(length) - frequencies[is_wave, None]) <= reach
    is_wave[is_wave.copy()] = (power * near).sum(axis=1) > _PURITY * power.sum(axis=1)
    if is_wave.sum() < 2:
        return none

    quiet, typical = np.quantile(running_mean(scores**2, window | 1), [0.1, 0.5], axis=1)
    is_wave &= quiet > _STEADINESS * typical
    if is_wave.sum() < 2 or np.ptp(frequencies[is_wave]) > 2 * reach:
        return none
    is_faint = typical[is_wave].sum() / window < _MAX_POWER * x.var()
    return typical * is_wave * is_faint
