"""Cosmic-ray spikes, replaced by what their surroundings predict."""

from dataclasses import dataclass

import numpy as np

from skspec._checks import Array, check_choice, check_integer, check_number
from skspec._core import SpectrumTransformer, sample_rows
from skspec.repair._spike_search import SpikeSearch, noise_floor
from skspec.repair._spike_shapes import detail, fit_shapes, learn_shapes

_MIN_ROWS, _MAX_ROWS, _MAX_VALUES = 5, 200, 2**21
_WIDEST = 16
# In points: the widest spike, and the width at half height from which a line is taken for true.
# A set reveals its own lines, so it can be bolder than a row alone.
_ALONE, _IN_A_SET = (4, 2.0), (8, 3.0)
_SIGNS = {"positive": [1], "negative": [-1], "both": [1, -1]}
_FLAT = 1e-120  # squares of a smaller range would underflow


@dataclass(frozen=True, eq=False, kw_only=True)
class SpikeExplanation:
    """What `SpikeRemover` saw and decided on one spectrum.

    Attributes
    ----------
    spectrum, output : ndarray of shape (n_points,)
        The row as given, and as `transform` returns it.
    mask : ndarray of bool, shape (n_points,)
        True at the points that were replaced.
    shared : ndarray of shape (n_points,)
        The sharp features that the training rows explain, which are never taken for spikes.
    noise_std : ndarray of shape (n_points,)
        The noise that the search went by: what neighbouring points do not predict.
    score : ndarray of shape (n_points,)
        In units of `noise_std`: at a spike, its evidence; elsewhere, how far the point alone
        stands out. A point may exceed `threshold` and stay, as part of a true line.
    threshold : float
        The score that a spike must exceed.

    Examples
    --------
    >>> from skspec import SpikeRemover
    >>> from skspec.datasets import make_water_spectra
    >>> X = make_water_spectra(1)[0]
    >>> X[0, 100] += 1
    >>> SpikeRemover().fit(X).explain(X[0]).mask.nonzero()[0].tolist()
    [100]
    """

    spectrum: Array
    output: Array
    mask: Array
    shared: Array
    noise_std: Array
    score: Array
    threshold: float


class SpikeRemover(SpectrumTransformer[SpikeExplanation]):
    """Replace cosmic-ray spikes, and leave every other point exactly as it was.

    A spike is a run of a few points that stands far out of the noise, ends abruptly, and is not
    shaped like a spectral line. From five training rows up, it learns the sharp features that they
    share, spikes and all, and looks only at what those leave. A line that recurs in the set then
    survives however narrow it is, and so does a hot pixel.

    Parameters
    ----------
    threshold : float, default=6
        How many noise deviations a spike must stand out. Raise it to replace less.
    max_width : int, optional
        The widest spike, in points, at most 16. The default is 8 after learning from a set, else 4.
    polarity : {"positive", "negative", "both"}, default="positive"
        Which way spikes point. They point down in absorbance, and both ways once a dark spectrum
        has been subtracted.
    n_jobs : int, optional
        Workers, through joblib.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember the results for rows already seen.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_points)
        The sharp shapes of the training rows.
    spread_ : ndarray of shape (n_points,)
        Above 1 where those shapes fit the training rows worse than noise explains.
    n_samples_seen_ : int
        The distinct rows that it learnt from, at most 200. 0 if there were too few.

    Examples
    --------
    >>> from skspec import SpikeRemover
    >>> from skspec.datasets import make_water_spectra
    >>> X = make_water_spectra(20)[0]
    >>> X[3, 100:102] += [2, 1]
    >>> rows, columns = (SpikeRemover().fit_transform(X) != X).nonzero()
    >>> rows.tolist(), columns.tolist()
    ([3, 3], [100, 101])
    """

    _min_points = 32

    def __init__(
        self,
        *,
        threshold: float = 6.0,
        max_width: int | None = None,
        polarity: str = "positive",
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.threshold = threshold
        self.max_width = max_width
        self.polarity = polarity
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def _check_params(self) -> None:
        check_number("threshold", self.threshold, 0, strict=True)
        check_integer("max_width", self.max_width, 1, optional=True)
        check_number("max_width", self.max_width, 1, _WIDEST, optional=True)
        check_choice("polarity", self.polarity, list(_SIGNS))

    def _learn(self, X: Array) -> None:
        rows = sample_rows(X, _MAX_ROWS, _MAX_VALUES)
        rows = rows[np.ptp(rows, axis=1) > _FLAT]
        n_points = X.shape[1]
        self.components_, self.spread_ = np.zeros((0, n_points)), np.ones(n_points)
        self.n_samples_seen_ = 0
        if len(rows) >= _MIN_ROWS and n_points >= self._min_points:
            self.n_samples_seen_ = len(rows)
            self.components_, self.spread_ = learn_shapes(rows, _IN_A_SET[0])

    def _analyse(self, x: Array, full: bool) -> SpikeExplanation:
        output, (shared, noise_std, score) = x.copy(), np.zeros((3, len(x)))
        if len(x) >= self._min_points and (span := np.ptp(x)) > _FLAT:
            max_width, line_width = _IN_A_SET if self.n_samples_seen_ else _ALONE
            max_width = int(self.max_width or max_width)
            if len(self.components_):
                shared = fit_shapes(detail(x, _IN_A_SET[0]), self.components_)
            for sign in _SIGNS[self.polarity]:
                rest = sign * (output - shared - np.median(x)) / span
                search = SpikeSearch(
                    rest, self.spread_, noise_floor(x) / span, max_width, line_width
                )
                noise_std, score = (
                    span * search.noise,
                    np.maximum(score, search.excess / search.noise),
                )
                for spike in search.find(self.threshold):
                    output[spike.points] -= sign * span * spike.heights
                    score[spike.points] = spike.score
        return SpikeExplanation(
            spectrum=x,
            output=output,
            mask=output != x,
            shared=shared,
            noise_std=noise_std,
            score=score,
            threshold=float(self.threshold),
        )
