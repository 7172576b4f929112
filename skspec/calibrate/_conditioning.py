"""Spectra as the models see them: no saturated wavelengths, wild points or units."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import median_filter

from skspec._checks import Array
from skspec._core import row_blocks, sample_rows

_MAX_POINTS = 700  # longer rows are binned, which bounds the time of all that follows
_BLOCK_VALUES = 2**20
_FEWEST_SATURATED, _SATURATED_SHARE = 3, 0.01
_WILD = 5  # times the range in which nine rows of ten stay at that wavelength


@dataclass(frozen=True)
class Conditioner:
    """`columns` are the wavelengths in use, and `bins` the first of them in each output point."""

    columns: Array
    bins: Array
    offset: float
    scale: float
    centre: Array
    centre_detail: Array
    wild: Array

    @classmethod
    def fit(cls, X: Array) -> Self:
        rows = sample_rows(X, max_rows=2000, max_values=2**22)
        columns = np.flatnonzero(~_is_saturated(rows))
        rows = rows[:, columns]
        centre = np.median(rows, axis=0)
        spread = np.quantile(np.abs(rows - centre), 0.9, axis=0)
        return cls(
            columns=columns,
            bins=np.arange(0, len(columns), -(-len(columns) // _MAX_POINTS)),
            offset=float(np.median(centre)),
            scale=float(spread.max() or np.ptp(rows) or 1),
            centre=centre,
            centre_detail=np.median(rows - _without_spikes(rows), axis=0),
            wild=_WILD * spread,
        )

    def transform(self, X: Array, *, tame: bool = True) -> Array:
        """Return the conditioned rows. Without `tame`, wild points stay."""
        sizes = np.diff(self.bins, append=len(self.columns))
        result = np.empty((len(X), len(self.bins)))
        for start, block in row_blocks(X, _BLOCK_VALUES):
            block = block[:, self.columns]
            binned = np.add.reduceat(self._tame(block) if tame else block, self.bins, axis=1)
            result[start : start + len(block)] = (binned / sizes - self.offset) / self.scale
        return without_rounding(result)

    def spread_over(self, values: Array, n_points: int) -> Array:
        """Share out a value per output point among the wavelengths that it stands for."""
        sizes = np.diff(self.bins, append=len(self.columns))
        result = np.zeros(n_points)
        result[self.columns] = np.repeat(values / sizes, sizes)
        return result

    def _tame(self, block: Array) -> Array:
        """Replace a point that is far from the other rows while its neighbours are not."""
        rows = np.flatnonzero((np.abs(block - self.centre) > self.wild).any(axis=1))
        expected = _without_spikes(block[rows]) + self.centre_detail
        limit = np.maximum(self.wild, 2 * np.abs(expected - self.centre))
        block[rows] = np.where(np.abs(block[rows] - expected) > limit, expected, block[rows])
        return block


def without_rounding(values: Array) -> Array:
    """Keep seven digits, so that data in other units give the optimiser the very same numbers."""
    return np.clip(values, -1e15, 1e15).astype(np.float32).astype(np.float64)


def snv(rows: Array) -> Array:
    """Give each row a mean of 0 and, unless it is flat, a standard deviation of 1."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-9)


def column_spread(deviations: Array, floor: float) -> Array:
    """Return each column's RMS, safe from a few huge rows, plus `floor` times the mean of them."""
    sizes = np.abs(deviations)
    spread = np.sqrt((np.minimum(sizes, 3 * np.quantile(sizes, 0.9, axis=0)) ** 2).mean(axis=0))
    return spread + (floor * spread.mean() or 1)


def _without_spikes(rows: Array) -> Array:
    return median_filter(rows, size=(1, 5), mode="mirror") if rows.shape[1] >= 16 else rows


def _is_saturated(rows: Array) -> Array:
    """Flag the wavelengths at which several spectra stop at the very same high reading."""
    ceiling = rows.max(axis=0)
    at_ceiling = rows == ceiling
    next_highest = np.where(at_ceiling, -np.inf, rows).max(axis=0)
    count = at_ceiling.sum(axis=0)
    saturated = (
        (count >= max(_FEWEST_SATURATED, _SATURATED_SHARE * len(rows)))
        & (count > 2 * (rows == next_highest).sum(axis=0))  # or the readings are only coarse
        & (ceiling >= np.median(rows.max(axis=1)))
    )
    return saturated & (saturated.mean() <= 0.5)
