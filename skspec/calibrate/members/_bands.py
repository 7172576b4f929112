"""A spectrum split by scale and region, into blocks that a Gaussian process can weigh.

The scales are differences of Gaussian smooths, as in the Laplacian pyramid of Burt and Adelson.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from skspec._checks import Array
from skspec._sharing import shared
from skspec.calibrate._statistics import column_spread, quantile
from skspec.calibrate._stored import Stored
from skspec.calibrate.members._views import FEWEST_POINTS
from skspec.preprocess import snv

_WIDTHS = (0.01, 0.03, 0.1)  # Standard deviations of the smooths, as shares of the row.
_N_REGIONS, _N_SNV_REGIONS = 8, 2  # SNV mixes the regions, so its bands have fewer.
# Prior standard deviations of a block's log weight: its own part, and the parts that it shares
# with its scale and its region.
_OWN, _SCALE, _REGION = 1.3, 1.0, 0.7


@dataclass(frozen=True)
class Bands(Stored, kind="bands", version=1):
    """`blocks` numbers the features by scale and region. Each block varies by about 1.

    Of the smooth with each of the `widths`, only one point in each of the `steps` is kept.
    """

    widths: Array
    steps: Array
    centre: Array
    scale: Array
    blocks: Array

    def transform(self, spectra: Array) -> Array:
        features = np.hstack(_split(spectra, self.widths, self.steps))
        features -= self.centre
        features /= self.scale
        return features


@shared
def fit_bands(spectra: Array, autoscale: bool) -> tuple[Bands, Array]:
    """Return the bands, and a matrix that turns standard normals into the blocks' log weights.

    Under that prior a band of noise, or a useless region, costs little evidence to switch off.
    """
    n_points = spectra.shape[1]
    widths = np.array(_WIDTHS if n_points >= FEWEST_POINTS else ()) * n_points
    steps = np.maximum(widths // 2, 1).astype(int)
    centres, scales, traits = [], [], []
    for number, band in enumerate(_split(spectra, widths, steps)):
        is_normalised = number > len(widths)
        centres.append(quantile(band, 0.5))
        band = band - centres[-1]
        spread = column_spread(band, 0.05) if autoscale else np.ones(band.shape[1])
        n_regions = min(_N_SNV_REGIONS if is_normalised else _N_REGIONS, len(spread))
        regions = np.array_split(np.arange(len(spread)), n_regions)
        starts = [columns[0] for columns in regions]
        sizes = zip(regions, _sizes(band / spread, starts), strict=True)
        for region, (columns, size) in enumerate(sizes, _N_REGIONS * is_normalised):
            scales.append(spread[columns] * (size if size > 1e-9 else np.inf))
            traits.append((number, region))
    blocks = np.repeat(np.arange(len(scales)), [len(scale) for scale in scales])
    numbers, places = np.transpose(traits)
    prior = np.column_stack(
        [
            _OWN * np.eye(len(traits)),
            _SCALE * (numbers[:, None] == np.unique(numbers)),
            _REGION * (places[:, None] == np.unique(places)),
        ]
    )
    return Bands(widths, steps, np.concatenate(centres), np.concatenate(scales), blocks), prior


def _sizes(band: Array, starts: list[int]) -> Array:
    """Return the winsorised RMS length of the rows in each region."""
    squares = np.add.reduceat(band**2, starts, axis=1)
    return np.sqrt(np.minimum(squares, 3 * quantile(squares, 0.9)).mean(axis=0))


@shared
def _split(spectra: Array, widths: Array, steps: Array) -> list[Array]:
    """Return the differences of successive smooths, finest first; then those of the SNV."""
    if not len(widths):
        return [spectra]
    matrices = _band_matrices(spectra.shape[1], tuple(widths), tuple(steps))
    bands = [spectra @ matrix for matrix in matrices]
    # SNV shifts and scales a row. The differences ignore the shift, so they need only scaling.
    scale = np.maximum(spectra.std(axis=1, keepdims=True), 1e-9)
    return [*bands, *(band / scale for band in bands[:-1]), snv(spectra) @ matrices[-1]]


@lru_cache(maxsize=4)
def _band_matrices(n_points: int, widths: tuple[float, ...], steps: tuple[int, ...]) -> list[Array]:
    """Return each band's filter as a matrix. A product is ten times as fast as a convolution."""
    smooths = [np.eye(n_points), *(_smoothing_matrix(n_points, width) for width in widths)]
    bands = [finer - coarser for finer, coarser in zip(smooths, [*smooths[1:], 0], strict=True)]
    return [band[:, ::step].copy() for band, step in zip(bands, (1, *steps), strict=True)]


def _smoothing_matrix(n_points: int, width: float) -> Array:
    """Return the matrix of scipy's ``gaussian_filter1d`` with ``mode="nearest"``."""
    lags = np.arange(-int(4 * width + 0.5), int(4 * width + 0.5) + 1)
    kernel, points = np.exp(-0.5 * (lags / width) ** 2), np.arange(n_points)[:, None]
    cells = np.clip(points + lags, 0, n_points - 1) * n_points + points
    weights = np.tile(kernel / kernel.sum(), n_points)
    return np.bincount(cells.ravel(), weights, n_points**2).reshape(n_points, n_points)
