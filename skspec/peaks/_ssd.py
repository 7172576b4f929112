"""Salient space detection (Jia, Sun, Yang and Wang 2018)."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from skspec._checks import Array, as_floats, check_choice, check_integer, check_number
from skspec._core import MIN_POINTS, SpectrumTransformer, is_monotone, read_axis
from skspec.noise import noise_profile
from skspec.peaks._adaptive import detect_adaptive
from skspec.peaks._baseline import Detection, find_regions
from skspec.peaks._explanation import PeakExplanation
from skspec.peaks._published import detect_published
from skspec.peaks._table import COLUMNS, measure_peaks

_MAX_DEGREE = 10
# What None stands for under the published rule. The paper gives the first two.
_MAX_SCALE, _THRESHOLD, _N_SIDE = 19, 2.0, 50


class SSDPeakExtractor(SpectrumTransformer[PeakExplanation]):
    """Extract peaks from noise and baseline by salient space detection.

    The salience of a point is its height above the mean of the two points at a distance r on either
    side. That distance is called the scale. Points whose salience stands out of the noise form peak
    regions. The baseline of a region is a low-order polynomial, fitted to the points beside it.

    Scales are counted in points, whatever the axis. Spectra under 16 points are returned unchanged,
    and have no peaks.

    Parameters
    ----------
    rule : {"adaptive", "published"}, default="adaptive"
        ``"adaptive"`` chooses the scales for each spectrum, and extends each region until its wings
        reach the noise level. ``"published"`` is the paper's procedure, which suits lines up to
        about 40 points wide at their base.
    output : {"signal", "baseline", "mask"}, default="signal"
        What `transform` returns. The signal is the peaks, positive for either polarity, and zero
        elsewhere. The baseline is the spectrum with the peaks taken out. The mask is 1 inside the
        regions and 0 outside.
    polarity : {"positive", "negative"}, default="positive"
        Whether peaks point up, as in absorbance, or down, as in transmittance.
    min_scale : int, default=3
        The smallest scale. Published rule only.
    max_scale : int, optional
        The largest scale. A band whose half-width is much larger than this counts as baseline. The
        published rule uses 19 by default. The adaptive rule goes up to a sixth of the spectrum's
        length by default, and accepts values up to a quarter of it.
    scale_step : int, default=2
        The step between scales, Δr. Published rule only.
    threshold : float, optional
        The salience that a peak must exceed. Raise it to find fewer and more certain peaks. Under
        the published rule it is the paper's k, in noise levels of eq. 4, and 2 by default. Under
        the adaptive rule it is in standard deviations of the noise. Its default there is
        ``sqrt(2 ln(300 n_points / scale))``, which is about 4 to 5.
    n_neighbors : int, default=4
        The mean salience over this many points on each side must exceed one noise level (d in
        eq. 5). With 0 that test is skipped, as in eq. 6, and the paper then advises a `threshold`
        over 3. Published rule only.
    margin : int, default=3
        Regions are widened by this many scale steps on each side (eqs. 7 and 8). Raise it to keep
        more of the wings. Published rule only.
    polyorder : int, default=2
        The order of the baseline polynomials, at most 10. It is lowered for a region that has too
        few baseline points beside it, or has them on one side only.
    n_baseline_points : int, optional
        The number of points on each side of a region that its polynomial is fitted to. The
        published rule uses 50 by default. The adaptive rule uses more points for wider regions.
    n_jobs : int, optional
        Number of workers that share the rows; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember transformed rows, so that a search does not compute them again.

    References
    ----------
    Y. W. Jia, S. Y. Sun, L. Yang and D. Wang, "Salient space detection algorithm for signal
    extraction from contaminated and distorted spectrum", Analyst 143 (2018) 2656,
    doi:10.1039/c7an01941f.

    Examples
    --------
    >>> import numpy as np
    >>> from skspec import SSDPeakExtractor
    >>> from skspec.datasets import make_test_signal
    >>> x = make_test_signal("peaks", noise_std=0.01) + np.linspace(5, 8, 1001)
    >>> signal = SSDPeakExtractor().fit_transform([x])[0]
    >>> signal[[100, 400]].round(1).tolist()
    [0.0, 1.0]
    """

    _block_points = 2**15

    def __init__(
        self,
        *,
        rule: str = "adaptive",
        output: str = "signal",
        polarity: str = "positive",
        min_scale: int = 3,
        max_scale: int | None = None,
        scale_step: int = 2,
        threshold: float | None = None,
        n_neighbors: int = 4,
        margin: int = 3,
        polyorder: int = 2,
        n_baseline_points: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.rule = rule
        self.output = output
        self.polarity = polarity
        self.min_scale = min_scale
        self.max_scale = max_scale
        self.scale_step = scale_step
        self.threshold = threshold
        self.n_neighbors = n_neighbors
        self.margin = margin
        self.polyorder = polyorder
        self.n_baseline_points = n_baseline_points
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def find_peaks(self, X: ArrayLike, axis: ArrayLike | None = None) -> pd.DataFrame:
        """List the peaks of each spectrum. The extractor need not be fitted first.

        Overlapping peaks are listed separately, and divided at the valley between them.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_points)
            Spectra, one per row.
        axis : array-like of shape (n_points,), optional
            Wavelength of each point: rising or falling, evenly spaced or not. By default the
            labels of a pandas, polars or xarray object, such as ``400.0`` or ``"400 nm"``, and
            without such labels 0, 1, 2 and so on.

        Returns
        -------
        DataFrame
            A row per peak, in the order of the samples and then by rising position. ``sample`` is
            the DataFrame's index label, or the row number. ``position``, ``start`` and ``end`` are
            values of `axis`, with ``start <= end``. ``height`` is the signal at ``position``, and
            ``area`` its integral over `axis`; both are positive for either polarity.
            ``half_breadth`` is the scale, in the units of `axis`, at which the salience stops
            growing (eq. 3): half the width at the base, not at half height.

        Examples
        --------
        >>> from skspec import SSDPeakExtractor
        >>> from skspec.datasets import make_test_signal
        >>> x = make_test_signal("peaks", noise_std=0.01)
        >>> SSDPeakExtractor().find_peaks([x]).position.tolist()
        [200.0, 400.0, 600.0, 794.0, 804.0]
        """
        fitted = self if hasattr(self, "n_features_in_") else clone(self).fit(X)
        spectra = fitted._validate_for_use(X)
        measure = partial(fitted._measure_block, axis=_check_axis(axis, X, spectra.shape[1]))
        blocks = fitted._map_blocks(measure, spectra, range(len(spectra)))
        found = [peaks for _, block in blocks for peaks in block]
        samples = X.index if isinstance(X, pd.DataFrame) else pd.RangeIndex(len(spectra))
        table = pd.DataFrame(np.vstack(found), columns=COLUMNS)
        table.insert(0, "sample", samples.to_flat_index().repeat([len(peaks) for peaks in found]))
        return table

    def _check_params(self) -> None:
        check_choice("rule", self.rule, ["adaptive", "published"])
        check_choice("output", self.output, ["signal", "baseline", "mask"])
        check_choice("polarity", self.polarity, ["positive", "negative"])
        check_integer("min_scale", self.min_scale, 1)
        check_integer("max_scale", self.max_scale, 1, optional=True)
        if self.rule == "published" and self.min_scale > (self.max_scale or _MAX_SCALE):
            raise ValueError(
                f"min_scale must be at most max_scale, which is {self.max_scale or _MAX_SCALE}; "
                f"got {self.min_scale!r}."
            )
        check_integer("scale_step", self.scale_step, 1)
        check_number("threshold", self.threshold, 0, strict=True, optional=True)
        check_integer("n_neighbors", self.n_neighbors, 0)
        check_integer("margin", self.margin, 0)
        check_integer("polyorder", self.polyorder, 0)
        check_number("polyorder", self.polyorder, 0, _MAX_DEGREE)
        check_integer("n_baseline_points", self.n_baseline_points, 1, optional=True)

    def _analyse(self, x: Array, full: bool) -> PeakExplanation:
        y = self._upright(x[None])
        found = self._detect(y, full)
        overruled = np.zeros(y.shape, dtype=bool)
        if self.rule == "adaptive" and len(x) >= MIN_POINTS:
            overruled = found.mask != self._published(y, None, None, full=False).mask
        return PeakExplanation(
            spectrum=x,
            output=self._output(y, found)[0],
            noise_std=noise_profile(x),
            signal=(y - found.baseline)[0],
            baseline=self._upright(found.baseline)[0],
            mask=found.mask[0],
            regions=find_regions(found.mask[0]),
            scales=found.scales,
            salience=np.reshape(found.salience, (-1, len(x))),
            threshold=np.reshape(found.threshold, (-1, len(x))),
            overruled=overruled[0],
        )

    def _transform_block(self, block: Array) -> Array:
        block = self._upright(block)
        return self._output(block, self._detect(block, full=False))

    def _measure_block(self, block: Array, axis: Array) -> list[Array]:
        block = self._upright(block)
        found = self._detect(block, full=False)
        rows = zip(block, block - found.baseline, found.mask, strict=True)
        return [measure_peaks(y, signal, mask, axis) for y, signal, mask in rows]

    def _upright(self, block: Array) -> Array:
        return (1.0 if self.polarity == "positive" else -1.0) * block  # eq. 2

    def _output(self, block: Array, found: Detection) -> Array:
        if self.output == "mask":
            return found.mask.astype(np.float64)
        if self.output == "baseline" or block.shape[1] < MIN_POINTS:  # short rows are all baseline
            return self._upright(found.baseline)
        return block - found.baseline

    def _detect(self, block: Array, full: bool) -> Detection:
        n = block.shape[1]
        if n < MIN_POINTS:
            return Detection(np.zeros(block.shape, dtype=bool), block, np.empty(0, dtype=int))
        if self.rule == "published":
            return self._published(block, self.max_scale, self.threshold, full)
        largest = self.max_scale and int(self.max_scale)
        return detect_adaptive(block, largest, self.threshold, *self._polynomial(n), full)

    def _published(
        self, block: Array, max_scale: int | None, threshold: float | None, full: bool
    ) -> Detection:
        # Plain numbers no larger than the row, so the kernels compile once and cannot overflow.
        n = block.shape[1]
        largest = min(int(max_scale or _MAX_SCALE), n // 2 - 1)
        scales = np.array(range(self.min_scale, largest + 1, self.scale_step), dtype=int)
        widening = min(int(self.margin) * int(self.scale_step), n)
        n_neighbors, (degree, n_side) = min(int(self.n_neighbors), n), self._polynomial(n)
        k = float(threshold or _THRESHOLD)
        return detect_published(
            block, scales, k, n_neighbors, widening, degree, n_side or _N_SIDE, full
        )

    def _polynomial(self, n_points: int) -> tuple[int, int | None]:
        n_side = self.n_baseline_points
        return int(self.polyorder), n_side and min(int(n_side), n_points)


def _check_axis(axis: Any, X: Any, n_points: int) -> Array:
    """Return the given axis, else the column labels if they form one, else the point numbers."""
    if axis is None:
        labels = read_axis(X)
        if labels is not None and is_monotone(labels):
            return labels
        if labels is not None:
            warnings.warn(
                "The wavelength labels of X neither rise nor fall throughout, so positions are "
                "point numbers. Sort the columns to get them on the labelled axis.",
                stacklevel=3,
            )
        return np.arange(n_points, dtype=np.float64)
    values = as_floats(np.atleast_1d(axis), "axis")
    if len(values) != n_points:
        raise ValueError(
            f"axis must hold a wavelength for each of the {n_points} points; got {len(values)}."
        )
    if not is_monotone(values):
        raise ValueError("axis must rise or fall throughout. Sort the points and merge repeats.")
    return values
