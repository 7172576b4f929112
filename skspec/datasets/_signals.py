"""The simulated test signals of the five papers."""

import numpy as np

from skspec._checks import Array, check_choice, check_integer, check_number

# Donoho and Johnstone's constants, with the tenth step and the bump kernel as MATLAB has them.
_POSITIONS = np.array([0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81])
_STEPS = np.array([4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 5.1, -4.2])
_HEIGHTS = np.array([4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2])
_WIDTHS = np.array([5, 5, 6, 10, 10, 30, 10, 10, 5, 8, 5]) / 1000


def _gaussian(t: Array, centre: float, width: float) -> Array:
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def _blocks(t: Array) -> Array:
    return (1 + np.sign(t[:, None] - _POSITIONS)) / 2 @ _STEPS


def _bumps(t: Array) -> Array:
    return 1 / (1 + ((t[:, None] - _POSITIONS) / _WIDTHS) ** 4) @ _HEIGHTS


def _heavisine(t: Array) -> Array:
    return 4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t)


def _doppler(t: Array) -> Array:
    return np.sqrt(t * (1 - t)) * np.sin(2.1 * np.pi / (t + 0.05))


def _chemical(t: Array) -> Array:
    x = np.pi * (5 * t - 4)
    return 2 * np.exp(-(((x - 2) / 2 + 4) ** 2)) * np.abs(np.cos(x) - 1.2)


def _smooth(t: Array) -> Array:
    return (
        0.1 + 0.6 * _gaussian(t, 0.1, 0.1) + 0.3 * _gaussian(t, 0.5, 0.08) + _gaussian(t, 1, 0.25)
    )


def _peaks(t: Array) -> Array:
    square = np.abs(t - 0.2) < 0.0085
    pair = _gaussian(t, 0.794, 0.003) + 0.7 * _gaussian(t, 0.804, 0.003)
    return square + _gaussian(t, 0.4, 0.0015) + _gaussian(t, 0.6, 0.006) + pair


_SIGNALS = {
    "blocks": (_blocks, 2048),
    "bumps": (_bumps, 2048),
    "heavisine": (_heavisine, 2048),
    "doppler": (_doppler, 2048),
    "chemical": (_chemical, 501),
    "smooth": (_smooth, 640),
    "peaks": (_peaks, 1001),
}


def make_test_signal(
    name: str, n_points: int | None = None, *, noise_std: float = 0.0, random_state: int | None = 0
) -> Array:
    """Simulate a test signal of one of the papers.

    Parameters
    ----------
    name : str
        ``"blocks"``, ``"bumps"``, ``"heavisine"`` and ``"doppler"`` are MATLAB's ``wnoise``
        signals, as in Li et al. (2048 points). ``"chemical"`` is eq. 8 of Bian et al. (501).
        Two are stand-ins for signals that their papers describe but do not give: ``"smooth"`` has
        three broad bands, for Zhu et al. (640); ``"peaks"`` has a square, a sharp Gaussian, a
        broad Gaussian and an overlapped pair, with no baseline, for Jia et al. (1001).
    n_points : int, optional
        Length; by default the one in brackets above.
    noise_std : float, default=0.0
        Standard deviation of added white noise.
    random_state : int or None, default=0
        Seed of that noise.

    Returns
    -------
    ndarray of shape (n_points,)

    Examples
    --------
    >>> from skspec.datasets import make_test_signal
    >>> make_test_signal("blocks", noise_std=0.5).shape
    (2048,)
    """
    check_choice("name", name, list(_SIGNALS))
    check_integer("n_points", n_points, 2, optional=True)
    check_number("noise_std", noise_std, 0)
    shape, usual_length = _SIGNALS[name]
    clean = shape(np.linspace(0, 1, n_points or usual_length))
    return clean + noise_std * np.random.default_rng(random_state).standard_normal(len(clean))
