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
    """Drop the first EMD modes, up to a cut-off chosen by an F-test on their frequencies.

    The test looks for a significant fall in the variance of the instantaneous frequency from one
    mode to the next. In `explain`, ``statistic`` is each mode's F ratio, and ``cutoff`` is the
    number of modes that count as noise, including the one with the significant ratio.

    Parameters
    ----------
    rule : {"adaptive", "published", "mean_frequency"}, default="adaptive"
        ``"published"`` drops those modes completely, which often removes real bands too.
        ``"mean_frequency"`` does the same, but with the ratio of the authors' script. That is the
        squared distance of a mode's mean frequency from the average of all modes, divided by the
        same for the mode before it. The first mode's ratio is 1.
        ``"adaptive"`` removes a mode only where it looks like noise.
    n_noise_modes : int, optional
        Drop exactly this many modes, without the test or the check against the noise level. A
        higher number smooths more.
    confidence : float, default=0.95
        The confidence level of the F-test. A higher level needs a larger ratio. Like the authors'
        script, ``"mean_frequency"`` doubles the tail probability, so 0.95 means the 0.90 quantile.
    degrees_of_freedom : pair of int, default=(2, 4)
        The degrees of freedom of the F distribution. The default is the paper's.
    engine : {"numba", "pyemd"}, default="numba"
        The implementation of EMD; see `skspec.decomposition.emd`.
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
