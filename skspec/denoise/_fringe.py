"""Finding an interference fringe among the Hankel components that FFT-SVD calls noise.

A fringe stands far above the noise floor, so the check against the noise alone would keep it.
"""

import numpy as np
from scipy import fft

from skspec._checks import Array
from skspec._windows import running_mean

_BAND = 0.15  # of what the window resolves; peaks and noise fill all of that
_PURITY = 0.55  # of the signs' power within that band; those of a sine have 0.81
_STEADINESS = 0.15  # of a wave's median power, in its quietest tenth
_MAX_POWER = 0.1  # of the row's variance; a stronger wave is taken for what was measured


def fringe_power(x: Array, scores: Array, lowest: float) -> Array:
    """Return the power of each component's scores that is a fringe's; zeros if there is none.

    A fringe is one faint, steady wave along the whole row, of `lowest` cycles per sample or more.
    Evenly spaced lines differ from it by their harmonics.
    """
    length, none = scores.shape[1], np.zeros(len(scores))
    window = len(x) - length + 1
    power = np.abs(fft.rfft(np.sign(scores))) ** 2  # in the signs, a tall peak counts for little
    peak, reach = power.argmax(axis=1), max(_BAND * length / window, 1)
    near = np.abs(np.arange(power.shape[1]) - peak[:, None]) <= reach
    is_wave = (power * near).sum(axis=1) > _PURITY * power.sum(axis=1)
    is_wave &= peak >= lowest * length
    if is_wave.sum() < 2:  # a wave takes two components, a sine and a cosine
        return none
    quiet, typical = np.quantile(running_mean(scores**2, window | 1), [0.1, 0.5], axis=1)
    is_wave &= quiet > _STEADINESS * typical
    if is_wave.sum() < 2 or np.ptp(peak[is_wave]) > 2 * reach:
        return none
    is_faint = typical[is_wave].sum() / window < _MAX_POWER * x.var()
    return typical * is_wave * is_faint
