"""Salient space detection (Jia, Sun, Yang and Wang 2018)."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from skspec._base import SpectrumTransformer
from skspec._checks import Array, as_floats, check_choice, check_integer, check_number
from skspec.noise import noise_profile
from skspec.peaks._baseline import find_regions, fit_polynomial
from skspec.peaks._explanation import PeakExplanation
from skspec.peaks._published import published_regions, salience
from skspec.peaks._table import COLUMNS, measure_peaks

_MIN_POINTS = 16


class SSDPeakExtractor(SpectrumTransformer[PeakExplanation]):
    """Extract peaks from noise and baseline by salient space detection."""

    def __init__(
        self,
        *,
        rule: str = "published",
        output: str = "signal",
        polarity: str = "positive",
        min_scale: int | None = None,
        max_scale: int | None = None,
        scale_step: int = 2,
        threshold: float | None = None,
        n_neighbors: int = 4,
        margin: int = 3,
        degree: int = 2,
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
        self.degree = degree
        self.n_baseline_points = n_baseline_points
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def find_peaks(self, X: ArrayLike, axis: ArrayLike | None = None) -> pd.DataFrame:
        """List the peaks of each spectrum."""
        fitted = self if hasattr(self, "n_features_in_") else clone(self).fit(X)
        spectra = fitted._validate_for_use(X)
        measure = partial(fitted._measure_row, axis=_check_axis(axis, X, spectra.shape[1]))
        found = [peaks for _, peaks in fitted._map_rows(measure, spectra, range(len(spectra)))]
        samples = X.index if isinstance(X, pd.DataFrame) else pd.RangeIndex(len(spectra))
        table = pd.DataFrame(np.vstack(found), columns=COLUMNS)
        table.insert(0, "sample", samples.to_flat_index().repeat([len(peaks) for peaks in found]))
        return table

    def _check_params(self) -> None:
        check_choice("rule", self.rule, ["adaptive", "published"])
        check_choice("output", self.output, ["signal", "baseline", "mask"])
        check_choice("polarity", self.polarity, ["positive", "negative"])
        check_integer("min_scale", self.min_scale, 1, optional=True)
        check_integer("max_scale", self.max_scale, self.min_scale or 1, optional=True)
        check_integer("scale_step", self.scale_step, 1)
        check_number("threshold", self.threshold, 0, strict=True, optional=True)
        check_integer("n_neighbors", self.n_neighbors, 0)
        check_integer("margin", self.margin, 0)
        check_integer("degree", self.degree, 0)
        check_integer("n_baseline_points", self.n_baseline_points, 1, optional=True)

    def _analyse(self, x: Array, full: bool) -> PeakExplanation:
        sign = 1.0 if self.polarity == "positive" else -1.0
        y = sign * x
        scales = np.arange(3, min(19, len(x) // 2 - 1) + 1, 2)
        mask, levels = published_regions(y, scales, 2.0, 4, 6)
        regions = find_regions(mask)
        baseline = y.copy()
        for start, stop in regions.tolist():
            fit_polynomial(y, mask, start, stop, 20, np.inf, self.degree, baseline)
        signal = y - baseline
        outputs = {"signal": signal, "baseline": sign * baseline, "mask": mask.astype(float)}
        return PeakExplanation(
            spectrum=x,
            output=outputs[self.output] if len(x) >= _MIN_POINTS else x,
            noise_std=noise_profile(x) if full else np.empty(0),
            signal=signal,
            baseline=outputs["baseline"],
            mask=mask,
            regions=regions,
            scales=scales,
            salience=np.array([salience(y, r) for r in scales] if full else []),
            threshold=np.broadcast_to(2 * levels[:, None], (len(scales), len(x))),
            overruled=np.zeros(len(x), dtype=bool),
        )

    def _measure_row(self, x: Array, axis: Array) -> Array:
        seen = self._analyse(x, full=False)
        return measure_peaks(seen.signal, seen.regions, noise_profile(x), axis)


def _check_axis(axis: Any, X: Any, n_points: int) -> Array:
    """Return the given axis, else the column labels if they form one, else the point numbers."""
    if axis is None:
        if isinstance(X, pd.DataFrame):
            labels = pd.to_numeric(np.array(X.columns), errors="coerce").astype(np.float64)
            if np.isfinite(labels).all() and _is_monotone(labels):
                return labels
        return np.arange(n_points, dtype=np.float64)
    values = as_floats(np.atleast_1d(axis), "axis")
    if len(values) != n_points:
        raise ValueError(
            f"axis must hold a wavelength for each of the {n_points} points; got {len(values)}."
        )
    if not _is_monotone(values):
        raise ValueError("axis must rise or fall throughout. Sort the points and merge repeats.")
    return values


def _is_monotone(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())
