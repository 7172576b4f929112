"""EEMD with a Spearman cut-off and an improved universal threshold (Li et al. 2018)."""

from collections.abc import Iterator

import numpy as np

from skspec._checks import Array, check_integer, check_number
from skspec._sharing import shared
from skspec.decomposition import iter_modes
from skspec.denoise._denoiser import DenoiserExplanation
from skspec.denoise._ensemble import EnsembleDenoiser
from skspec.denoise._noise_check import (
    ENSEMBLE_WIDTH,
    check_modes,
    mode_response,
    n_checked_modes,
    nearest_octave,
)
from skspec.noise import MAD


class EEMDSpearmanDenoiser(EnsembleDenoiser):
    """Threshold the EEMD modes, up to a cut-off chosen by Spearman's rank correlation.

    The cut-off is the first mode at which the correlation with the spectrum has a local minimum.
    In `explain`, ``statistic`` is Spearman's rho between the spectrum and each mode, and ``cutoff``
    is the number of thresholded modes.

    Parameters
    ----------
    rule : {"adaptive", "published"}, default="adaptive"
        ``"published"`` follows the paper. ``"adaptive"`` scales the added noise and the thresholds
        to the spectrum's noise level, and changes a mode only where it looks like noise.
    n_noise_modes : int, optional
        Threshold exactly this many modes, without the check against the noise level. A higher
        number smooths more.
    threshold_scale : float, default=1.0
        Multiplies the paper's thresholds. A higher value removes more of the thresholded modes.
    n_trials : int, default=100
        Number of noisy copies that EEMD averages. More copies give steadier modes but take longer.
    noise_width : float, optional
        The noise that EEMD adds, as a share of the spectrum's standard deviation. The published
        rule uses 0.4 by default, and the adaptive rule twice the spectrum's noise level.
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
    Li, Tong, Guan, Wu and Li, RSC Adv. 8 (2018) 8558, doi:10.1039/c7ra13202f.

    Examples
    --------
    >>> from skspec import EEMDSpearmanDenoiser
    >>> from skspec.datasets import make_test_signal
    >>> from skspec.metrics import snr
    >>> clean, noisy = make_test_signal("heavisine"), make_test_signal("heavisine", noise_std=0.5)
    >>> denoised = EEMDSpearmanDenoiser().fit_transform([noisy])[0]
    >>> snr(clean, denoised) > snr(clean, noisy) + 5
    True
    """

    _statistic_name = "Spearman's rho with the spectrum"
    _paper_width = 0.4

    def __init__(
        self,
        *,
        rule: str = "adaptive",
        n_noise_modes: int | None = None,
        threshold_scale: float = 1.0,
        n_trials: int = 100,
        noise_width: float | None = None,
        engine: str = "numba",
        random_state: int | np.random.Generator | np.random.RandomState | None = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.rule = rule
        self.n_noise_modes = n_noise_modes
        self.threshold_scale = threshold_scale
        self.n_trials = n_trials
        self.noise_width = noise_width
        self.engine = engine
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def _check_params(self) -> None:
        super()._check_params()
        check_integer("n_noise_modes", self.n_noise_modes, 0, optional=True)
        check_number("threshold_scale", self.threshold_scale, 0)

    def _is_adaptive(self) -> bool:
        return self.rule == "adaptive" and self.n_noise_modes is None

    def _needs_noise(self) -> bool:
        return self.rule == "adaptive"

    def _denoise(self, x: Array, noise_std: Array, full: bool) -> DenoiserExplanation:
        adaptive = self.rule == "adaptive"
        if adaptive and not noise_std.any():
            return self._record(x, x.copy(), noise_std)
        width = self._relative_width()
        added = ENSEMBLE_WIDTH * noise_std if width is None else width * x.std()
        modes, rho = self._modes_and_rho(x, added, full)
        if not len(modes):
            return self._record(x, x.copy(), noise_std)

        published = _first_minimum(rho) or int(np.argmin(rho)) + 1
        cutoff = published if self.n_noise_modes is None else min(self.n_noise_modes, len(modes))

        if adaptive:
            response = mode_response(nearest_octave((added / noise_std).mean()), self.n_trials)
            power = np.append(response.power, np.zeros(len(modes)))[: len(modes)]
            mode_std = np.sqrt(power)[:, None] * noise_std
            # In a very noisy row, even a mode of pure noise correlates with the row.
            signal_rho = rho * max(1 - np.mean(noise_std**2) / x.var(), 0)
        else:
            mode_std, signal_rho = np.median(np.abs(modes), axis=1, keepdims=True) / MAD, rho
        factor = np.append(1 + rho[0], 1 - signal_rho[1:])[:, None]  # eq. 13
        thresholds = self.threshold_scale * factor * mode_std * np.sqrt(2 * np.log(len(x)))
        share, overruled = np.abs(modes) <= thresholds, None
        share[cutoff:] = False

        if self._is_adaptive():
            share, overruled = check_modes(modes, share, cutoff, noise_std, response)
        return self._record(
            x,
            x - (share * modes).sum(axis=0),
            noise_std,
            parts=modes,
            statistic=rho,
            cutoff=cutoff,
            published_cutoff=published,
            overruled=overruled,
        )

    def _modes_and_rho(self, x: Array, added: float | Array, full: bool) -> tuple[Array, Array]:
        """Sift until the cut-off is known and every mode that may be touched is there."""
        needed = n_checked_modes(len(x)) if self.rule == "adaptive" else 0
        modes, rho = [], []
        for mode, similarity in _rated_modes(x, added, self.n_trials, self.engine, self.seed_):
            modes.append(mode)
            rho.append(similarity)
            if self.n_noise_modes is None:
                enough = len(modes) >= needed and _first_minimum(np.array(rho)) > 0
            else:
                enough = len(modes) >= self.n_noise_modes
            if enough and not full:
                break
        return np.array(modes), np.array(rho)


@shared
def _rated_modes(
    x: Array, added: float | Array, n_trials: int, engine: str, seed: int
) -> Iterator[tuple[Array, float]]:
    """Yield each EEMD mode with its rank correlation to `x` (eq. 7 and 8)."""
    ranks = _unit_ranks(x)
    for mode in iter_modes(x, engine=engine, noise_std=added, n_trials=n_trials, seed=seed):
        yield mode, float(ranks @ _unit_ranks(mode))


def _unit_ranks(values: Array) -> Array:
    # scipy's rankdata gives the same mean ranks, but takes five times as long.
    order = values.argsort()
    rising, ranks = values[order], np.empty(len(values))
    ranks[order] = rising.searchsorted(rising) + rising.searchsorted(rising, "right") - len(values)
    return ranks / (np.sqrt(ranks @ ranks) or 1)


def _first_minimum(rho: Array) -> int:
    """Return the number, from 1, of the first mode where rho turns upward; 0 if it never does."""
    turns = np.flatnonzero((rho[1:-1] < rho[:-2]) & (rho[1:-1] <= rho[2:]))
    return int(turns[0]) + 2 if len(turns) else 0
