"""The base of the denoisers, and the record that their `explain` returns."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from skspec._checks import Array
from skspec._core import MIN_POINTS, Explanation, SpectrumTransformer
from skspec._sharing import shared_by_row
from skspec.decomposition import with_remainder
from skspec.denoise._safeguards import (
    MIN_NOISE_POINTS,
    MIN_POINTS_ALONE,
    constant_stretches,
    dead_pixels,
    is_too_short,
    noise_may_be_lines,
)
from skspec.noise import noise_profile

# A comparison meets each row in many folds and methods, and estimates its noise once.
own_noise = shared_by_row(noise_profile)

RULES = ("adaptive", "published")

_FLAT = 1e-120  # the noise variance of a smaller range would underflow


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DenoiserExplanation(Explanation):
    """What a denoiser saw and decided on one spectrum.

    Attributes
    ----------
    spectrum, output : ndarray of shape (n_points,)
        The row as given, and as `transform` returns it.
    noise_std : ndarray of shape (n_points,)
        The estimated noise level.
    components : ndarray of shape (n_components, n_points)
        The parts into which the method splits the spectrum, such as EMD modes. They sum to
        `spectrum`, because the last row holds the trend or the residual.
    statistic : ndarray
        The quantity from which the method chooses its cut-off. Entry ``k`` belongs to component
        ``k``, except for `SavitzkyGolayDenoiser`.
    statistic_name : str
        The name of `statistic`, for an axis label.
    cutoff : int
        The method's decision, which is usually a number of leading components. The documentation
        of each denoiser says what it counts.
    published_cutoff : int or None
        The cut-off that the paper's criterion picks from `statistic`. None for the denoisers that
        do not come from a paper.
    overruled : ndarray of bool, shape (n_components, n_points)
        True where the check against the noise level decided differently from the paper's
        criterion. All false unless ``rule="adaptive"``.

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
    _block_points = 2**14

    @property
    def _min_points(self) -> int:
        if not self._needs_noise():
            return MIN_POINTS
        return MIN_POINTS_ALONE if self._is_adaptive() else MIN_NOISE_POINTS

    def _is_adaptive(self) -> bool:
        """Tell whether the noise level decides what is removed. Only then do safeguards apply."""
        return getattr(self, "rule", "adaptive") == "adaptive"

    def _needs_noise(self) -> bool:
        """Tell whether the output depends on the noise. If not, `transform` passes zeros for it."""
        return True

    def _denoise(self, x: Array, noise_std: Array, full: bool) -> DenoiserExplanation:
        """Run the method on a row that is long enough and not flat."""
        raise NotImplementedError

    def _denoise_block(self, block: Array, noise_std: Array) -> Array:
        """Return the output of `_denoise` for each row. An override must give the same values."""
        rows = zip(block, noise_std, strict=True)
        return np.array([self._denoise(x, noise, full=False).output for x, noise in rows])

    def _trusted_noise(self, block: Array) -> Array:
        """Return the noise level along each row, or zeros where it may be the signal's detail."""
        noise_std = own_noise(block)
        is_doubtful = noise_may_be_lines if self._is_adaptive() else is_too_short
        noise_std[is_doubtful(block, noise_std)] = 0
        return noise_std

    def _fixed_points(self, block: Array, noise_std: Array) -> Array:
        """Mark the values that the output must repeat exactly."""
        if not self._is_adaptive():
            return np.zeros(block.shape, bool)
        return constant_stretches(block) | dead_pixels(block, noise_std)

    def _transform_block(self, block: Array) -> Array:
        usable = is_usable(block)
        if usable.any():
            rows = block[usable]
            noise_std = self._trusted_noise(rows) if self._needs_noise() else np.zeros(rows.shape)
            output = self._denoise_block(rows, noise_std)
            block[usable] = np.where(self._fixed_points(rows, noise_std), rows, output)
        return block

    def _analyse(self, x: Array, full: bool) -> DenoiserExplanation:
        if not is_usable(x[None])[0]:
            return self._record(x, x.copy(), noise_profile(x))
        noise_std = self._trusted_noise(x[None])
        seen, fixed = self._denoise(x, noise_std[0], full), self._fixed_points(x[None], noise_std)
        return replace(seen, output=np.where(fixed[0], x, seen.output))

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


def is_usable(block: Array) -> Array:
    """Tell which rows are long enough and not flat. The others pass through."""
    return (np.ptp(block, axis=1) >= _FLAT) & (block.shape[1] >= MIN_POINTS)
