"""Repeated removal of the first EEMD mode, stopped by a normalised index (Tong et al.)."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count, islice

import numpy as np
from numpy.typing import ArrayLike

from skspec._checks import Array, as_floats, check_integer
from skspec._core import MIN_POINTS
from skspec._sharing import shared
from skspec.decomposition import iter_modes
from skspec.denoise._denoiser import DenoiserExplanation
from skspec.denoise._ensemble import EnsembleDenoiser
from skspec.denoise._nio_index import EstimatedIndex, ExactIndex
from skspec.denoise._noise_check import (
    ENSEMBLE_WIDTH,
    ModeCheck,
    NoiseResponse,
    nearest_octave,
    white_noise,
)
from skspec.noise import noise_profile

# White added noise pins every first mode to the top octave, which the first pass has emptied, and
# the passes stall. The adaptive rule adds noise like that still in the row: with each pass about
# an octave slower, and so weaker.
_FADE = 0.7
_BLUR = 1.2  # samples, in the second pass


class EEMDNIODenoiser(EnsembleDenoiser):
    """Subtract the first EEMD mode repeatedly, for as long as a quality index rises.

    Each subtraction is called a pass. The paper computes its index against the clean spectrum.
    `transform` does not have that, so it estimates the index from the spectrum's noise level.

    In `explain`, the components are the first modes of the passes, ``statistic`` is the index after
    each pass, and ``cutoff`` is the number of passes that were kept.

    Parameters
    ----------
    rule : {"adaptive", "published"}, default="adaptive"
        ``"published"`` subtracts the whole of each first mode. ``"adaptive"`` scales the added
        noise to the spectrum's noise level, and subtracts a mode only where it looks like noise.
    n_passes : int, optional
        Make this many passes, without the index or the check against the noise level. More passes
        smooth more. It stops early if the spectrum has no mode left.
    max_passes : int, default=20
        Stop after this many passes, even if the index still rises.
    n_trials : int, default=100
        Number of noisy copies that EEMD averages. More copies give steadier modes but take longer.
    noise_width : float, optional
        The noise that EEMD adds, as a share of the spectrum's standard deviation. The published
        rule uses 0.2 by default, and the adaptive rule twice the noise that is left in the row.
    engine : {"numba", "pyemd"}, default="numba"
        The implementation of EMD; see `skspec.decomposition.emd`.
    random_state : int, numpy random generator or None, default=0
        Seed of the added noise, which is the same for every row. None draws one in `fit`.
    n_jobs : int, optional
        Number of workers that share the rows; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember transformed rows, so that a search does not compute them again.

    References
    ----------
    Tong, Zhao, Sha, Shao and Zhao, "The adaptive EEMD denoising method based on normalized index
    optimization for near infrared spectra".

    Examples
    --------
    >>> from skspec import EEMDNIODenoiser
    >>> from skspec.datasets import make_test_signal
    >>> from skspec.metrics import snr
    >>> clean, noisy = make_test_signal("smooth"), make_test_signal("smooth", noise_std=0.05)
    >>> denoised = EEMDNIODenoiser().fit_transform([noisy])[0]
    >>> snr(clean, denoised) > snr(clean, noisy) + 5
    True
    """

    _statistic_name = "normalised index r"
    _paper_width = 0.2

    def __init__(
        self,
        *,
        rule: str = "adaptive",
        n_passes: int | None = None,
        max_passes: int = 20,
        n_trials: int = 100,
        noise_width: float | None = None,
        engine: str = "numba",
        random_state: int | np.random.Generator | np.random.RandomState | None = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.rule = rule
        self.n_passes = n_passes
        self.max_passes = max_passes
        self.n_trials = n_trials
        self.noise_width = noise_width
        self.engine = engine
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def explain(self, x: ArrayLike, *, reference: ArrayLike | None = None) -> DenoiserExplanation:
        """Show the passes and their index on one spectrum.

        Parameters
        ----------
        x : array-like of shape (n_points,)
            One spectrum.
        reference : array-like of shape (n_points,), optional
            The clean spectrum. If given, the paper's exact index decides when to stop.

        Returns
        -------
        DenoiserExplanation
        """
        fitted, spectrum = self._prepare_one(x)
        clean = None if reference is None else as_floats(reference, "reference")
        if clean is not None and (clean.shape != spectrum.shape or np.ptp(clean) == 0):
            raise ValueError(
                f"reference must be x without its noise: {len(spectrum)} points, not flat."
            )
        if clean is None or len(spectrum) < MIN_POINTS or np.ptp(spectrum) == 0:
            return fitted._analyse(spectrum, full=True)
        return fitted._denoise(spectrum, noise_profile(spectrum), full=True, reference=clean)

    def _check_params(self) -> None:
        super()._check_params()
        check_integer("n_passes", self.n_passes, 0, optional=True)
        check_integer("max_passes", self.max_passes, 1)

    def _is_adaptive(self) -> bool:
        return self.rule == "adaptive" and self.n_passes is None

    def _denoise(
        self, x: Array, noise_std: Array, full: bool, reference: Array | None = None
    ) -> DenoiserExplanation:
        by_index = self.n_passes is None
        if by_index and reference is None and not noise_std.any():
            return self._record(x, x.copy(), noise_std)
        limit = self.max_passes if self.n_passes is None else self.n_passes
        width = self._relative_width()
        response = self._response(x, noise_std, max(limit, self.max_passes))
        index = (
            EstimatedIndex(x, noise_std, response)
            if reference is None
            else ExactIndex(x, reference)
        )

        output, best, cutoff = x.copy(), index.start, 0
        modes, indices, overruled = [], [], []
        check = ModeCheck(noise_std, response, periods=6)  # late modes have few periods
        passes = _first_modes(x, noise_std, width, self.n_trials, self.engine, self.seed_)
        for k, mode in enumerate(islice(passes, limit)):
            share = np.ones(len(x))
            if self._is_adaptive():
                share = check.removable_share(mode, called_noise=True)
            candidate = output - share * mode
            modes.append(mode)
            indices.append(index.after_pass(candidate, share))
            if by_index and indices[-1] <= best:
                break
            output, best, cutoff = candidate, indices[-1], k + 1
            overruled.append(share <= 0.5)
        rises = np.diff([index.start, *indices]) > 0
        return self._record(
            x,
            output,
            noise_std,
            parts=modes,
            statistic=indices,
            cutoff=cutoff,
            published_cutoff=int(np.cumprod(rises).sum()),
            overruled=np.reshape(overruled, (cutoff, len(x))),
        )

    def _response(self, x: Array, noise_std: Array, n_passes: int) -> NoiseResponse:
        """Return what the passes take from noise alone, beneath a signal as strong as this one."""
        width = self._relative_width()
        if width is None:
            return _pass_response(None, 0.0, self.n_trials, min(n_passes, _n_octaves(len(x))))
        noise_rms = np.sqrt(np.mean(noise_std**2)) or x.std()
        contrast = nearest_octave(np.sqrt(max(x.var() - noise_rms**2, 0)) / noise_rms)
        return _pass_response(width, contrast, self.n_trials, n_passes)


@shared
def _first_modes(
    x: Array,
    noise_std: Array,
    width: float | None,
    n_trials: int,
    engine: str = "numba",
    seed: int = 0,
    signal_rms: float = 0.0,
) -> Iterator[Array]:
    """Yield the first mode of `x`, then that of what is left, and so on.

    `signal_rms` stands for a smooth signal that is absent from `x` but would add to its spread.
    """
    for k in range(_n_octaves(len(x))) if width is None else count():
        if width is None:
            added, smoothing = ENSEMBLE_WIDTH * noise_std * _FADE**k, _BLUR * (2**k - 1)
        else:
            added, smoothing = width * np.hypot(x.std(), signal_rms), 0.0
        modes = iter_modes(
            x,
            engine=engine,
            noise_std=added,
            n_trials=n_trials,
            seed=seed,
            smoothing=smoothing,
            max_modes=1,
        )
        mode = next(modes, None)
        if mode is None:
            return
        yield mode
        x = x - mode


def _n_octaves(n_points: int) -> int:
    """Return how many passes are made before the added noise is smoothed over 1/8 of the row."""
    return int(np.log2(1 + n_points / 8 / _BLUR)) + 1


@lru_cache(maxsize=64)
def _pass_response(
    width: float | None, contrast: float, n_trials: int, n_passes: int
) -> NoiseResponse:
    """Measure the passes on unit noise beneath a smooth signal of spread `contrast`."""
    noise = white_noise()
    passes = _first_modes(noise, np.ones(len(noise)), width, n_trials, signal_rms=contrast)
    return NoiseResponse.measure(islice(passes, n_passes))
