"""The base of the denoisers, and the record that their `explain` returns."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from skspec._checks import Array
from skspec._core import MIN_POINTS, SpectrumTransformer
from skspec.decomposition._emd import with_remainder
from skspec.noise import noise_profile

RULES = ("adaptive", "published")
MIN_NOISE_POINTS = 32  # on shorter rows, no estimate of the noise is believed

_FLAT = 1e-120  # the noise variance of a smaller range would underflow


@dataclass(frozen=True, eq=False, kw_only=True)
class DenoiserExplanation:
    """What a denoiser saw and decided on one spectrum.

    Attributes
    ----------
    spectrum, output : ndarray of shape (n_points,)
        The row as given, and as `transform` returns it.
    noise_std : ndarray of shape (n_points,)
        The estimated noise level.
    components : ndarray of shape (n_components, n_points)
        The method's parts of the spectrum, in its own order. They sum to `spectrum`: the last
        row is the trend, or whatever the others leave.
    statistic : ndarray
        What the method measured. Entry ``k`` belongs to component ``k``, except for
        `SavitzkyGolayDenoiser`.
    statistic_name : str
        What `statistic` is, fit for an axis label.
    cutoff : int
        What the method decided, mostly a number of leading components. Each estimator says which.
    published_cutoff : int or None
        The cut-off that the paper's criterion picks from `statistic`; None without a paper.
    overruled : ndarray of bool, shape (n_components, n_points)
        True where the check against the noise kept what the paper's criterion would remove, or
        removed what it would keep. All false unless ``rule="adaptive"``.

    Examples
    --------
    >>> from skspec import HHTFTestDenoiser
    >>> from skspec.datasets import make_water_spectra
    >>> seen = HHTFTestDenoiser().explain(make_water_spectra(1)[0][0])
    >>> bool(abs(seen.components.sum(axis=0) - seen.spectrum).max() < 1e-12)
    True
    """

    spectrum: Array
    output: Array
    noise_std: Array
    components: Array
    statistic: Array
    statistic_name: str
    cutoff: int
    published_cutoff: int | None
    overruled: Array


class Denoiser(SpectrumTransformer[DenoiserExplanation]):
    """Base of the denoisers. A method supplies `_check_params` and `_denoise`."""

    _statistic_name: str

    def _denoise(self, x: Array, noise_std: Array, full: bool) -> DenoiserExplanation:
        """Run the method on a row that is long enough and not flat."""
        raise NotImplementedError

    def _analyse(self, x: Array, full: bool) -> DenoiserExplanation:
        noise_std = noise_profile(x)
        if len(x) < MIN_POINTS or np.ptp(x) < _FLAT:
            return self._record(x, x.copy(), noise_std)
        if _is_doubtful(x, noise_std):
            noise_std = np.zeros(len(x))
        return self._denoise(x, noise_std, full)

    def _record(
        self,
        x: Array,
        output: Array,
        noise_std: Array,
        *,
        parts: Iterable[Array] = (),
        statistic: Iterable[float] = (),
        cutoff: int = 0,
        published_cutoff: int | None = None,
        overruled: Array | None = None,
    ) -> DenoiserExplanation:
        """Build the explanation. With no keywords, that of a row that passed through."""
        components = with_remainder(x, parts)
        flags = np.zeros(components.shape, bool)
        if overruled is not None:
            flags[: len(overruled)] = overruled
        return DenoiserExplanation(
            spectrum=x,
            output=output,
            noise_std=noise_std,
            components=components,
            statistic=np.fromiter(statistic, float),
            statistic_name=self._statistic_name,
            cutoff=int(cutoff),
            published_cutoff=published_cutoff,
            overruled=flags,
        )


def _is_doubtful(x: Array, noise_std: Array) -> bool:
    """On few points, narrow bands look like noise. Believe it only if it rivals the slope."""
    if len(x) < MIN_NOISE_POINTS:
        return True
    return len(x) < 128 and noise_std.mean() < 0.6 * np.median(np.abs(np.diff(x)))


def check_window(window_length: int | None, n_points: int) -> None:
    """Refuse a window that is longer than rows which would not pass through anyway."""
    if window_length and MIN_POINTS <= n_points < window_length:
        raise ValueError(
            f"window_length must be at most the {n_points} points of a row; got {window_length}."
        )
