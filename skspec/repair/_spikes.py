"""Cosmic-ray spikes, replaced by what their surroundings predict."""

from dataclasses import dataclass

import numpy as np

from skspec._checks import Array, check_choice, check_integer, check_number
from skspec._core import Explanation, SpectrumTransformer, sample_rows
from skspec.repair._spike_search import SpikeSearch
from skspec.repair._spike_shapes import fit_shapes, learn_shapes

_MIN_ROWS, _MAX_ROWS, _MAX_VALUES = 5, 200, 2**21
_WIDEST = 16
_WIDTH_ALONE, _WIDTH_IN_A_SET = 4, 8  # a set reveals its own lines, so it can be bolder
# A smooth peak between these widths at half height is a rounded spike if such peaks are rare.
_SHARPEST_LINE, _ROUNDEST_SPIKE = 2.1, 3.5
_RARE, _ROWS_TO_TELL = 0.1, (20, 50)
_SIGNS = {"positive": [1], "negative": [-1], "both": [1, -1]}
_FLAT = 1e-120  # squares of a smaller range would underflow


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SpikeExplanation(Explanation):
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
        The noise level used in the search. It is the part that neighbouring points do not predict.
    score : ndarray of shape (n_points,)
        How far each point stands out, in units of `noise_std`. The points of a spike all have the
        score of the whole spike. A point above `threshold` is kept if it is part of a true line.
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
    shaped like a spectral line.

    With five or more training spectra, `fit` learns the sharp features that they have in common,
    even if they hold spikes too. Those features are subtracted before the search for spikes. A line
    that recurs in the set is then kept however narrow it is, and so is a hot pixel.

    Parameters
    ----------
    threshold : float, default=6
        How far a spike must stand out, in standard deviations of the noise. Raise it to replace
        fewer points.
    max_width : int, optional
        The widest spike, in points, at most 16. The default is 8 with five or more training
        spectra, and otherwise 4.
    min_peak_width : float, optional
        A smooth peak at least this wide at half height, in points, is kept as a true line. The
        default is 2.1. It is 3.5 if 20 or more training spectra show that narrower peaks are rare.
    polarity : {"positive", "negative", "both"}, default="positive"
        Which way spikes point. They point down in absorbance, and both ways once a dark spectrum
        has been subtracted.
    n_jobs : int, optional
        Number of workers that share the rows; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember transformed rows, so that a search does not compute them again.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_points)
        The principal components of the sharp features of the training spectra.
    spread_ : ndarray of shape (n_points,)
        The factor by which the noise level is raised at each wavelength. It is above 1 where the
        components fit the training spectra worse than noise would explain.
    min_peak_width_ : float
        The default of `min_peak_width` that the training rows suggest.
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
        min_peak_width: float | None = None,
        polarity: str = "positive",
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.threshold = threshold
        self.max_width = max_width
        self.min_peak_width = min_peak_width
        self.polarity = polarity
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def _check_params(self) -> None:
        check_number("threshold", self.threshold, 0, strict=True)
        check_integer("max_width", self.max_width, 1, optional=True)
        check_number("max_width", self.max_width, 1, _WIDEST, optional=True)
        check_number("min_peak_width", self.min_peak_width, 0.5, _WIDEST, optional=True)
        check_choice("polarity", self.polarity, list(_SIGNS))

    def _learn(self, X: Array) -> None:
        rows = sample_rows(X, _MAX_ROWS, _MAX_VALUES)
        rows = rows[np.ptp(rows, axis=1) > _FLAT]
        n_points = X.shape[1]
        self.components_, self.spread_ = np.zeros((0, n_points)), np.ones(n_points)
        self.n_samples_seen_, self.min_peak_width_ = 0, _SHARPEST_LINE
        if len(rows) < _MIN_ROWS or n_points < self._min_points:
            return
        self.n_samples_seen_ = len(rows)
        if len(rows) >= _ROWS_TO_TELL[0]:
            some = sample_rows(rows, _ROWS_TO_TELL[1], _MAX_VALUES)
            if np.mean([self._has_narrow_peak(row) for row in some]) < _RARE:
                self.min_peak_width_ = _ROUNDEST_SPIKE
        self.components_, self.spread_ = learn_shapes(rows)

    def _has_narrow_peak(self, x: Array) -> bool:
        """Tell whether the row alone has a peak that could be a sharp line or a rounded spike."""
        careful, bold = (
            self._despike(x, width).mask for width in (_SHARPEST_LINE, _ROUNDEST_SPIKE)
        )
        return bool((bold & ~careful).any())

    def _analyse(self, x: Array, full: bool) -> SpikeExplanation:
        return self._despike(x, float(self.min_peak_width or self.min_peak_width_))

    def _despike(self, x: Array, line_width: float) -> SpikeExplanation:
        output, (shared, noise_std, score) = x.copy(), np.zeros((3, len(x)))
        if len(x) >= self._min_points and (span := np.ptp(x)) > _FLAT:
            alone = not self.n_samples_seen_
            max_width = int(self.max_width or (_WIDTH_ALONE if alone else _WIDTH_IN_A_SET))
            shared = span * fit_shapes(x / span, self.components_)
            for sign in _SIGNS[self.polarity]:
                upright = sign / span * np.array([output - x.mean(), shared])
                search = SpikeSearch(upright[0], upright[1], self.spread_, max_width, line_width)
                noise_std = span * search.noise
                score = np.maximum(score, search.excess / search.noise)
                for spike in search.find(self.threshold):
                    if not (alone and search.is_crowded(spike)):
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
