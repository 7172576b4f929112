"""Empirical mode decomposition, plain and over an ensemble of noisy copies."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from skspec._checks import Array, as_floats, check_choice, check_integer, check_number, draw_seed
from skspec.decomposition import _sift, _sift_lanes, _sift_scipy
from skspec.decomposition._lanes import COMPILED, WIDTH, aligned_zeros

ENGINES = ("numba", "pyemd")

_N_SIFTS = 10  # Wu and Huang's fixed count: it always ends, and keeps members' modes comparable
_MIN_LANE_NOISE = 50 * _sift_lanes.DEAD_BAND  # fainter added noise needs the float64 sifter
_MAX_KEPT_NOISE = 2**21  # values; a larger draw is not worth its memory between calls


def emd(
    x: ArrayLike, *, engine: str = "numba", max_modes: int | None = None, n_sifts: int | None = None
) -> Array:
    """Split a spectrum into intrinsic modes and a trend (Huang et al. 1998).

    Parameters
    ----------
    x : array-like of shape (n_points,)
        One spectrum.
    engine : {"numba", "pyemd"}, default="numba"
        ``"numba"`` is the fast implementation in skspec. ``"pyemd"`` runs ``EMD`` of the EMD-signal
        package on the standardised spectrum, to match results that were made with it.
    max_modes : int, optional
        Stop after this many modes and leave the rest in the trend. By default, go on until fewer
        than three extrema remain.
    n_sifts : int, optional
        Sifting iterations for each mode. More iterations give more symmetric modes with flatter
        amplitudes. The default is 10, or with ``engine="pyemd"`` that library's own stopping rule.

    Returns
    -------
    ndarray of shape (n_modes + 1, n_points)
        float64 modes, finest first, then the trend. The rows sum to `x`.

    Examples
    --------
    >>> import numpy as np
    >>> from skspec.decomposition import emd
    >>> t = np.arange(400)
    >>> modes = emd(np.sin(t) + np.sin(t / 20))
    >>> bool(np.corrcoef(modes[0], np.sin(t))[0, 1] > 0.99)
    True
    """
    return eemd(x, n_trials=1, noise_width=0, engine=engine, max_modes=max_modes, n_sifts=n_sifts)


def eemd(
    x: ArrayLike,
    *,
    n_trials: int = 100,
    noise_width: float = 0.2,
    random_state: int | np.random.Generator | np.random.RandomState | None = 0,
    engine: str = "numba",
    max_modes: int | None = None,
    n_sifts: int | None = None,
) -> Array:
    """Average the modes of many noisy copies of a spectrum (Wu and Huang 2009).

    The added noise sums to zero over the copies. A copy that runs out of extrema adds zero to the
    later modes, so its trend stays in the trend.

    Parameters
    ----------
    x : array-like of shape (n_points,)
        One spectrum.
    n_trials : int, default=100
        The number of noisy copies. More copies give steadier modes but take longer. With 1, it is
        plain EMD.
    noise_width : float, default=0.2
        Standard deviation of the added noise, as a share of ``std(x)``.
    random_state : int, numpy random generator or None, default=0
        Seed of the added noise.
    engine, max_modes, n_sifts
        As in `emd`.

    Returns
    -------
    ndarray of shape (n_modes + 1, n_points)
        float64 modes, finest first, then the trend. The rows sum to `x`.

    Examples
    --------
    >>> import numpy as np
    >>> from skspec.datasets import make_test_signal
    >>> from skspec.decomposition import eemd
    >>> x = make_test_signal("smooth", noise_std=0.05)
    >>> bool(np.allclose(eemd(x).sum(axis=0), x))
    True
    """
    spectrum = as_floats(x, "x")
    check_integer("n_trials", n_trials, 1)
    check_number("noise_width", noise_width, 0, 1e6)
    check_choice("engine", engine, ENGINES)
    check_integer("max_modes", max_modes, 1, optional=True)
    check_integer("n_sifts", n_sifts, 1, optional=True)
    # Squares of tiny or huge units would leave the range of float64.
    unit = max(np.abs(spectrum).max(), np.finfo(np.float64).tiny)
    scaled = spectrum / unit
    modes = iter_modes(
        scaled,
        noise_std=noise_width * scaled.std(),
        n_trials=n_trials,
        seed=draw_seed(random_state),
        engine=engine,
        max_modes=max_modes,
        n_sifts=n_sifts,
    )
    return with_remainder(spectrum, (unit * mode for mode in modes))


def with_remainder(x: Array, parts: Iterable[Array]) -> Array:
    """Stack parts of `x`, and as last row what they leave of it."""
    rows = np.array([*parts, x])
    rows[-1] -= rows[:-1].sum(axis=0)
    return rows


def iter_modes(
    x: Array,
    *,
    engine: str,
    noise_std: float | Array = 0.0,
    n_trials: int = 1,
    seed: int = 0,
    smoothing: float = 0.0,
    max_modes: int | None = None,
    n_sifts: int | None = None,
) -> Iterator[Array]:
    """Yield the ensemble's mean modes, sifting each only when it is asked for.

    `noise_std` is in the units of `x`, and may vary along it. The added noise is white, or
    with `smoothing` blurred by a Gaussian with that standard deviation in samples.
    """
    low, high = x.min(), x.max()
    if low == high:
        return
    max_modes = max_modes or 2 * len(x).bit_length()  # extrema halve with each mode
    mean, width = x.mean(), np.full(len(x), noise_std)
    scale = x.std() if engine == "pyemd" else max(high - mean, mean - low) + width.max()
    signal, width = (x - mean) / scale, width / scale
    members: Iterable[Array]
    if n_trials == 1 or not width.any():
        n_trials, members = 1, [signal]
    else:
        draw = _kept_noise if n_trials * len(x) <= _MAX_KEPT_NOISE else _draw_noise
        noise = draw(len(x), n_trials, seed, smoothing)
        members = (signal + width * noise[i // WIDTH, :, i % WIDTH] for i in range(n_trials))

    if engine == "pyemd":
        yield from scale / n_trials * _summed_pyemd_modes(members, len(x), max_modes, n_sifts)
        return
    if n_trials > 1 and not COMPILED:
        take_mode, residuals = _sift_scipy.take_mode, np.array(list(members))
    elif n_trials > 1 and width.min() > _MIN_LANE_NOISE:
        take_mode = _sift_lanes.take_mode
        residuals = _sift_lanes.noisy_copies(signal, width, noise, n_trials)
    else:
        take_mode, residuals = _sift.take_mode, np.array(list(members))
    for _ in range(max_modes):
        total = take_mode(residuals, int(n_sifts or _N_SIFTS))
        if total is None:
            return
        yield scale / n_trials * total


def _draw_noise(n_points: int, n_trials: int, seed: int, smoothing: float = 0.0) -> Array:
    """Return unit noise that sums to zero over the trials, laid out as (group, sample, lane)."""
    rng = np.random.default_rng(seed)
    margin = int(8 * smoothing)  # the blur wraps around, and must not tie the two ends together
    size = fft.next_fast_len(n_points + margin, real=True)
    blur = np.exp(-2 * (np.pi * smoothing * fft.rfftfreq(size)) ** 2)
    blur /= np.linalg.norm(fft.irfft(blur, size))

    def draw(n_rows: int) -> Array:
        if not smoothing:
            return rng.standard_normal((n_rows, n_points))
        return fft.irfft(blur * fft.rfft(rng.standard_normal((n_rows, size))), size)[:, :n_points]

    noise = aligned_zeros(-(-n_trials // WIDTH), n_points)
    trials = [noise[i // WIDTH, :, i % WIDTH] for i in range(n_trials)]
    if n_trials % 2:  # three at 120 degrees cancel as a pair does
        a, b = draw(2)
        for angle in 2 * np.pi / 3 * np.arange(3):
            trials.pop()[:] = a * np.cos(angle) + b * np.sin(angle)
    for start, group in zip(range(0, len(trials), WIDTH), noise, strict=False):
        n_lanes = min(len(trials) - start, WIDTH)
        drawn = draw(n_lanes // 2).T
        group[:, :n_lanes:2], group[:, 1:n_lanes:2] = drawn, -drawn
    noise.flags.writeable = False
    return noise


_kept_noise = lru_cache(maxsize=24)(_draw_noise)


def _summed_pyemd_modes(
    members: Iterable[Array], n_points: int, max_modes: int, n_sifts: int | None
) -> Array:
    from PyEMD import EMD  # slow to import, and seldom needed

    total = np.zeros((0, n_points))
    for member in members:
        sifter = EMD(FIXE=n_sifts or 0)
        with np.errstate(divide="ignore", invalid="ignore"):  # its stopping test divides by a mode
            sifter.emd(member, max_imf=max_modes)
        modes, _ = sifter.get_imfs_and_residue()
        total = np.pad(total, ((0, max(0, len(modes) - len(total))), (0, 0)))
        total[: len(modes)] += modes
    return total
