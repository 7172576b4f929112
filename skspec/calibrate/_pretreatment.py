"""Spectra as the calibrator's members see them: no saturated wavelengths, spikes or units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter

from skspec._checks import Array
from skspec._core import row_blocks, sample_rows
from skspec._sharing import shared
from skspec.calibrate._statistics import quantile
from skspec.calibrate._stored import Stored
from skspec.calibrate._training import TrainingSet

_MAX_POINTS = 700  # Longer rows are binned, which bounds the time of all that follows.
_BLOCK_VALUES = 2**20
_FEWEST_SATURATED, _SATURATED_SHARE = 3, 0.01
_SPIKE_LIMIT = 5  # A spike is this many times as far from the median as nine rows in ten stay.
_DESPIKE_WINDOW, _FEWEST_POINTS = 5, 16


@dataclass(frozen=True)
class Pretreatment(Stored, kind="pretreatment", version=1):
    """`columns` are the wavelengths in use, and `bins` the first of them in each output point.

    `centre` is the median spectrum, and `detail` what a running median takes from a usual one.
    """

    columns: Array
    bins: Array
    offset: float
    scale: float
    centre: Array
    detail: Array
    spike_limits: Array
    despike_window: int

    @staticmethod
    def fit(X: Array, y: Array) -> "Pretreatment":
        pretreatment = _fit_to_spectra(X)
        limits = np.where(pretreatment._narrow_bands(X, y), np.inf, pretreatment.spike_limits)
        return replace(pretreatment, spike_limits=limits)

    def transform(self, X: Array, *, despike: bool = True) -> Array:
        sizes = np.diff(self.bins, append=len(self.columns))
        result = np.empty((len(X), len(self.bins)))
        for start, block in row_blocks(X, _BLOCK_VALUES):
            block = block.take(self.columns, axis=1)
            if despike:
                rows, is_spike, expected = self._find_spikes(block)
                block[rows] = np.where(is_spike, expected, block[rows])
            if len(self.bins) < len(self.columns):
                block = np.add.reduceat(block, self.bins, axis=1) / sizes
            result[start : start + len(block)] = (block - self.offset) / self.scale
        return round_to_float32(result)

    def spread_over(self, values: Array, n_points: int) -> Array:
        """Share out a value per output point among the wavelengths that it stands for."""
        sizes = np.diff(self.bins, append=len(self.columns))
        result = np.zeros(n_points)
        result[self.columns] = np.repeat(values / sizes, sizes)
        return result

    def _find_spikes(self, block: Array) -> tuple[Array, Array, Array]:
        """Find points that are far from the other rows while their neighbours are not.

        Return the rows that may have any, a mask of their spikes, and the values to put there.
        """
        rows = np.flatnonzero((np.abs(block - self.centre) > self.spike_limits).any(axis=1))
        expected = _running_median(block[rows], self.despike_window) + self.detail
        limits = np.maximum(self.spike_limits, 2 * np.abs(expected - self.centre))
        return rows, np.abs(block[rows] - expected) > limits, expected

    def _narrow_bands(self, X: Array, y: Array) -> Array:
        """Flag the wavelengths whose spikes are the analyte's: they recur, in the highest samples.

        Real spikes have nothing to do with the target.
        """
        is_high = y > np.quantile(y, 0.9)
        n_spikes, n_high = np.zeros((2, len(self.columns)))
        for start, block in row_blocks(X, _BLOCK_VALUES):
            rows, is_spike, _ = self._find_spikes(block.take(self.columns, axis=1))
            n_spikes += is_spike.sum(axis=0)
            n_high += is_spike[is_high[start + rows]].sum(axis=0)
        return (n_high >= 2) & (n_high > n_spikes / 2)


@dataclass(frozen=True)
class PretreatedRows(Stored, kind="pretreated rows", version=1):
    """The training spectra after pretreatment. They are computed again, not stored again."""

    training: TrainingSet
    pretreatment: Pretreatment

    @cached_property
    def values(self) -> Array:
        return self.pretreatment.transform(self.training.spectra)


def round_to_float32(values: Array) -> Array:
    """Keep seven digits, so that data in other units give the optimiser the very same numbers."""
    return np.clip(values, -1e15, 1e15).astype(np.float32).astype(np.float64)


@shared
def _fit_to_spectra(X: Array) -> Pretreatment:
    rows = sample_rows(X, max_rows=2000, max_values=2**22)
    columns = np.flatnonzero(~_is_saturated(rows))
    rows = rows.take(columns, axis=1)
    centre = quantile(rows, 0.5)
    spread = quantile(np.abs(rows - centre), 0.9)
    window = _DESPIKE_WINDOW if len(columns) >= _FEWEST_POINTS else 1
    return Pretreatment(
        columns=columns,
        bins=np.arange(0, len(columns), -(-len(columns) // _MAX_POINTS)),
        offset=float(np.median(centre)),
        scale=float(spread.max() or np.ptp(rows) or 1),
        centre=centre,
        detail=quantile(rows - _running_median(rows, window), 0.5),
        spike_limits=_SPIKE_LIMIT * spread,
        despike_window=window,
    )


def _running_median(rows: Array, window: int) -> Array:
    if not len(rows):
        return rows
    # scipy filters one long row many times faster than a matrix, so the rows are joined.
    half = window // 2
    padded = np.pad(rows, ((0, 0), (half, half)), "reflect")
    medians = median_filter(padded.ravel(), window).reshape(padded.shape)
    return medians[:, half : half + rows.shape[1]]


def _is_saturated(rows: Array) -> Array:
    """Flag the wavelengths at which several spectra stop at the very same high reading."""
    ceiling = rows.max(axis=0)
    at_ceiling = rows == ceiling
    next_highest = np.where(at_ceiling, -np.inf, rows).max(axis=0)
    count = at_ceiling.sum(axis=0)
    saturated = (
        (count >= max(_FEWEST_SATURATED, _SATURATED_SHARE * len(rows)))
        & (count > 2 * (rows == next_highest).sum(axis=0))  # Otherwise the readings are coarse.
        & (ceiling >= np.median(rows.max(axis=1)))
    )
    return saturated & (saturated.mean() <= 0.5)
