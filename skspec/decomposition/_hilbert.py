"""Instantaneous frequency by the Hilbert transform."""

import numpy as np
from numpy.typing import ArrayLike

from skspec._checks import Array, as_floats


def instantaneous_frequency(modes: ArrayLike) -> Array:
    """Differentiate the unwrapped phase of the analytic signal.

    Parameters
    ----------
    modes : array-like of shape (n_points,) or (n_modes, n_points)
        Oscillations about zero, such as the rows from `emd`.

    Returns
    -------
    ndarray of shape (n_points - 1,) or (n_modes, n_points - 1)
        Cycles per sample, between each point and the next.

    Examples
    --------
    >>> import numpy as np
    >>> from skspec.decomposition import instantaneous_frequency
    >>> tone = np.cos(2 * np.pi * 0.05 * np.arange(200))
    >>> instantaneous_frequency(tone)[:3].round(6)
    array([0.05, 0.05, 0.05])
    """
    real = as_floats(modes, "modes", allow_rows=True)
    # A quarter turn of every frequency; irfft drops what that leaves at zero and at Nyquist.
    imaginary = np.fft.irfft(-1j * np.fft.rfft(real), real.shape[-1])
    phase = np.arctan2(imaginary, real) * (0.5 / np.pi)
    turns = phase[..., 1:] - phase[..., :-1]
    return turns - np.rint(turns)
