"""Hankel SVD, cut where the components' dominant frequency jumps (Zhu et al. 2022)."""

from itertools import pairwise

import numpy as np

from skspec._checks import Array, check_choice, check_integer, check_number
from skspec._core import check_window_fits
from skspec._sharing import shared
from skspec.decomposition import iter_components
from skspec.denoise._denoiser import RULES, Denoiser, DenoiserExplanation
from skspec.denoise._hankel_check import ShortSVD, short_svds

_components = shared(iter_components)


class FFTSVDDenoiser(Denoiser):
    """Keep the leading components of the Hankel SVD, up to the first jump in their frequency.

    The components are those of singular spectrum analysis, and the FFT finds their frequencies.
    In `explain`, ``statistic`` is each component's dominant frequency, and ``cutoff`` is the
    number of components that count as signal.

    Parameters
    ----------
    rule : {"adaptive", "published", "singular_gap"}, default="adaptive"
        ``"published"`` follows the paper. It removes lamp lines, but also narrow real peaks.
        ``"adaptive"`` uses a short window, and removes a component only where it looks like noise,
        so narrow peaks stay. It also removes a faint, steady interference fringe.
        ``"singular_gap"`` is the method that the paper compares itself with. It cuts at the largest
        fall from one singular value to the next.
    n_components : int, optional
        Keep exactly this many components, without the check against the noise level. A lower
        number smooths more.
    frequency_jump : float, default=50/640
        The change in frequency between two components that marks the cut-off, in cycles per point.
        A higher value keeps more components. It is also the frequency of the slowest fringe that
        the adaptive rule removes.
    max_components : int, default=50
        How many components are searched for the jump. If there is none, all of them are kept.
    window_length : int, optional
        The number of rows of the Hankel matrix. The default is half the number of points. The
        adaptive rule, unless `n_components` is given, uses 16, 32 or 64 instead, and the shorter
        ones for sharper spectra.
    n_jobs : int, optional
        Number of workers that share the rows; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember transformed rows, so that a search does not compute them again.

    References
    ----------
    Zhu, Cheng, Hu, Zhou and Li, Spectroscopy and Spectral Analysis (2022) 277,
    doi:10.3964/j.issn.1000-0593(2022)01-0277-05.

    Examples
    --------
    >>> from skspec import FFTSVDDenoiser
    >>> from skspec.datasets import make_test_signal
    >>> from skspec.metrics import snr
    >>> clean, noisy = make_test_signal("smooth"), make_test_signal("smooth", noise_std=0.05)
    >>> denoised = FFTSVDDenoiser().fit_transform([noisy])[0]
    >>> snr(clean, denoised) > snr(clean, noisy) + 5
    True
    """

    _statistic_name = "dominant frequency (cycles per sample)"
    _block_points = 2**16

    def __init__(
        self,
        *,
        rule: str = "adaptive",
        n_components: int | None = None,
        frequency_jump: float = 50 / 640,
        max_components: int = 50,
        window_length: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.rule = rule
        self.n_components = n_components
        self.frequency_jump = frequency_jump
        self.max_components = max_components
        self.window_length = window_length
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def _check_params(self) -> None:
        check_choice("rule", self.rule, (*RULES, "singular_gap"))
        check_integer("n_components", self.n_components, 1, optional=True)
        check_number("frequency_jump", self.frequency_jump, 0, 0.5, strict=True)
        check_integer("max_components", self.max_components, 2)
        check_integer("window_length", self.window_length, 2, optional=True)

    def _check_length(self, n_points: int) -> None:
        check_window_fits(self.window_length, n_points)

    def _is_adaptive(self) -> bool:
        return self.rule == "adaptive" and self.n_components is None

    def _needs_noise(self) -> bool:
        return self._is_adaptive()

    def _denoise(self, x: Array, noise_std: Array, full: bool) -> DenoiserExplanation:
        if self._is_adaptive():
            return self._explain_check(x, noise_std)

        offset = x.mean() if self.rule == "adaptive" else 0.0
        components, singular_values, frequencies = self._split(x - offset, full)  # steps 1 to 3
        cutoff = published = self._first_jump(frequencies)  # step 4
        if self.n_components is not None:
            cutoff = min(self.n_components, len(components))
        elif self.rule == "singular_gap":
            cutoff = int(np.argmin(np.diff(singular_values, append=singular_values[-1]))) + 1
        components[0] += offset
        return self._record(
            x,
            components[:cutoff].sum(axis=0),  # step 5
            noise_std,
            parts=components if full else (),
            statistic=frequencies,
            cutoff=cutoff,
            published_cutoff=published,
        )

    def _split(self, x: Array, full: bool) -> tuple[Array, Array, Array]:
        """Return components, singular values and dominant frequencies, as far as the cut-off."""
        limit = max(self.max_components, self.n_components or 0)
        components, singular_values, frequencies = [], [], np.zeros(0)
        for more, values in _components(x, limit, self.window_length):
            components.append(more)
            singular_values.append(values)
            frequencies = np.append(frequencies, _dominant_frequencies(more))
            if self.n_components is not None:
                enough = len(frequencies) >= self.n_components
            else:
                has_jump = self._first_jump(frequencies) < len(frequencies)
                enough = has_jump and self.rule != "singular_gap"
            if enough and not full:
                break
        return np.concatenate(components), np.concatenate(singular_values), frequencies

    def _first_jump(self, frequencies: Array) -> int:
        searched = frequencies[: self.max_components].tolist()
        for k, (before, after) in enumerate(pairwise(searched), 1):
            if abs(after - before) >= self.frequency_jump - 1e-12:
                return k
        return len(searched)

    def _denoise_block(self, block: Array, noise_std: Array) -> Array:
        if not self._is_adaptive():
            return super()._denoise_block(block, noise_std)
        output, rows = block.copy(), np.flatnonzero(noise_std.any(axis=1))
        offsets = block.mean(axis=1, keepdims=True)
        svds = short_svds((block - offsets)[rows], noise_std[rows], self.window_length)
        for row, svd in zip(rows, svds, strict=True):
            # A jump beyond the floor would change nothing.
            frequencies = _dominant_frequencies(svd.components(svd.n_above_floor))
            output[row] = offsets[row] + self._check(svd, frequencies, full=False)[1]
        return output

    def _explain_check(self, x: Array, noise_std: Array) -> DenoiserExplanation:
        if not noise_std.any():
            return self._record(x, x.copy(), noise_std)
        (svd,) = short_svds(x[None] - x.mean(), noise_std[None], self.window_length)
        components = svd.components(len(svd.left))
        frequencies = _dominant_frequencies(components)
        published = self._first_jump(frequencies)
        cutoff, kept, gone = self._check(svd, frequencies, full=True)
        components[0] += x.mean()
        return self._record(
            x,
            x.mean() + kept,
            noise_std,
            parts=components,
            statistic=frequencies,
            cutoff=cutoff,
            published_cutoff=published,
            overruled=gone != (np.arange(len(gone))[:, None] >= published),
        )

    def _check(self, svd: ShortSVD, frequencies: Array, full: bool) -> tuple[int, Array, Array]:
        cutoff = min(self._first_jump(frequencies), svd.n_above_floor)
        return cutoff, *svd.check(cutoff, frequencies, self.frequency_jump, full)


def _dominant_frequencies(components: Array) -> Array:
    return np.abs(np.fft.rfft(components)).argmax(axis=1) / components.shape[1]
