"""The Hilbert-Huang transform with an F-test for the cut-off (Bian et al. 2022)."""

import numpy as np
from scipy.special import fdtri

from skspec._checks import Array, check_choice, check_integer, check_number
from skspec._sharing import shared
from skspec.decomposition import ENGINES, instantaneous_frequency, iter_modes, with_remainder
from skspec.denoise._denoiser import RULES, Denoiser, DenoiserExplanation
from skspec.denoise._noise_check import check_modes, mode_response

_TINY = 1e-24  # squared cycles per sample: a smaller spread is rounding


class HHTFTestDenoiser(Denoiser):
    """Drop the EMD modes up to the first significant fall in the spread of their frequency.

    In `explain`, ``statistic`` is each mode's F ratio, and ``cutoff`` is the number of modes called
    noise. The mode at the cut-off is one of them.

    Parameters
    ----------
    rule : {"adaptive", "published", "mean_frequency"}, default="adaptive"
        ``"published"`` drops those modes whole, which often takes real bands with them.
        ``"mean_frequency"`` does too, but tests what the authors' script tests: how far each mode's
        mean frequency lies from that of all modes, against the mode before it (1 for the first).
        ``"adaptive"`` checks each mode against the row's noise, point by point.
    n_noise_modes : int, optional
        Drop exactly this many modes, with no check. More smooth more.
    confidence : float, default=0.95
        Level of the F-test. Higher needs a larger ratio. ``"mean_frequency"`` follows the script,
        which doubles the tail: 0.95 stands for the 0.90 quantile.
    degrees_of_freedom : pair of int, default=(2, 4)
        Of the F distribution, as in the paper.
    engine : {"numba", "pyemd"}, default="numba"
        The sifter; see `skspec.decomposition.emd`.
    n_jobs : int, optional
        Number of workers that share the rows; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember transformed rows, so that a search does not compute them again.

    References
    ----------
    Bian, Ling, Chu, Liu and Tan, Front. Chem. 10 (2022) 949461, doi:10.3389/fchem.2022.949461.

    Examples
    --------
    >>> from skspec import HHTFTestDenoiser
    >>> from skspec.datasets import make_test_signal
    >>> from skspec.metrics import snr
    >>> clean, noisy = make_test_signal("chemical"), make_test_signal("chemical", noise_std=0.05)
    >>> denoised = HHTFTestDenoiser().fit_transform([noisy])[0]
    >>> snr(clean, denoised) > snr(clean, noisy) + 5
    True
    """

    def __init__(
        self,
        *,
        rule: str = "adaptive",
        n_noise_modes: int | None = None,
        confidence: float = 0.95,
        degrees_of_freedom: tuple[int, int] = (2, 4),
        engine: str = "numba",
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.rule = rule
        self.n_noise_modes = n_noise_modes
        self.confidence = confidence
        self.degrees_of_freedom = degrees_of_freedom
        self.engine = engine
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    @property
    def _statistic_name(self) -> str:  # type: ignore[override]
        tested = "mean frequencies" if self.rule == "mean_frequency" else "frequency variances"
        return f"F ratio of {tested}"

    def _check_params(self) -> None:
        check_choice("rule", self.rule, (*RULES, "mean_frequency"))
        check_integer("n_noise_modes", self.n_noise_modes, 0, optional=True)
        check_number("confidence", self.confidence, 0, 1, strict=True)
        check_choice("engine", self.engine, ENGINES)
        pair = self.degrees_of_freedom
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise ValueError(f"degrees_of_freedom must be a pair such as (2, 4); got {pair!r}.")
        for degrees in pair:
            check_integer("Each of degrees_of_freedom", degrees, 1)

    def _is_adaptive(self) -> bool:
        return self.rule == "adaptive" and self.n_noise_modes is None

    def _needs_noise(self) -> bool:
        return self._is_adaptive()

    def _denoise(self, x: Array, noise_std: Array, full: bool) -> DenoiserExplanation:
        # An offset would enter the trend's phase, and through it the cut-off.
        centred = x - x.mean() if self.rule == "adaptive" else x
        modes, frequencies = _hilbert_huang(centred, self.engine)
        if not len(modes):
            return self._record(x, x.copy(), noise_std)

        f_ratio, published = self._f_test(frequencies)  # step 3
        cutoff = published if self.n_noise_modes is None else min(self.n_noise_modes, len(modes))

        share, overruled = np.zeros(modes.shape, bool), None
        share[:cutoff] = True
        if self._is_adaptive():
            share, overruled = check_modes(modes, share, cutoff, noise_std, mode_response())
        output = x - (share * modes).sum(axis=0)  # step 4
        if not full:
            return self._record(x, output, noise_std)
        return self._record(
            x,
            output,
            noise_std,
            parts=modes,
            statistic=f_ratio,
            cutoff=cutoff,
            published_cutoff=published,
            overruled=overruled,
        )

    def _f_test(self, frequencies: Array) -> tuple[Array, int]:
        """Return each mode's ratio, and the number, from 1, of the first significant one."""
        if self.rule == "mean_frequency":
            means = frequencies.mean(axis=1)
            squares = np.maximum((means - means.mean()) ** 2, _TINY)
            f_ratio = np.r_[1, squares[1:-1] / squares[:-2]]
            quantile = max(2 * self.confidence - 1, 0)
        else:
            variance = np.maximum(frequencies.var(axis=1), _TINY)
            f_ratio, quantile = variance[:-1] / variance[1:], self.confidence  # eq. 7
        # The first mode aliases, so its variance is nearly always large and says nothing.
        significant = np.flatnonzero(f_ratio[1:] > fdtri(*self.degrees_of_freedom, quantile))
        return f_ratio, int(significant[0]) + 2 if len(significant) else 1


@shared
def _hilbert_huang(x: Array, engine: str) -> tuple[Array, Array]:
    """Steps 1 and 2: the modes, and the instantaneous frequency of each and of the trend."""
    components = with_remainder(x, iter_modes(x, engine=engine))
    return components[:-1], instantaneous_frequency(components)
