"""A spectrum split by scale and region, into blocks that a Gaussian process can weigh."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from skspec._checks import Array
from skspec.calibrate._conditioning import column_spread, snv

_WIDTHS = (0.01, 0.03, 0.1)  # of the Gaussian smooths, as shares of the row
_N_REGIONS, _N_SNV_REGIONS = 8, 2  # SNV mixes the regions, so its bands have fewer
_FEWEST_POINTS = 12
# How much the log weight of a block may owe to itself, its band, its region and its log variance.
_OWN, _BAND, _REGION, _SIZE = 1.3, 1.0, 0.7, 0.3


@dataclass(frozen=True)
class Bands:
    """`blocks` numbers the features by band and region. Each block varies by about 1."""

    widths: Array
    centre: Array
    scale: Array
    blocks: Array

    def transform(self, spectra: Array) -> Array:
        features = np.hstack([band for band, _ in _split(spectra, self.widths)])
        features -= self.centre
        features /= self.scale
        return features


def fit_bands(spectra: Array, autoscale: bool) -> tuple[Bands, Array]:
    """Return the bands, and a matrix that turns standard normals into the blocks' log weights.

    Under that prior a band of noise, or a useless region, costs little evidence to switch off.
    """
    n_points = spectra.shape[1]
    widths = np.array(_WIDTHS if n_points >= _FEWEST_POINTS else ()) * n_points
    centres, scales, traits = [], [], []
    for number, (band, is_normalised) in enumerate(_split(spectra, widths)):
        centres.append(np.median(band, axis=0))
        band = band - centres[-1]
        spread = column_spread(band, 0.05) if autoscale else np.ones(band.shape[1])
        n_regions = min(_N_SNV_REGIONS if is_normalised else _N_REGIONS, len(spread))
        regions = np.array_split(np.arange(len(spread)), n_regions)
        for region, columns in enumerate(regions, _N_REGIONS * is_normalised):
            size = _size(band[:, columns] / spread[columns])
            scales.append(spread[columns] * (size if size > 1e-9 else np.inf))
            traits.append((number, region, is_normalised, _size(band[:, columns]) + 1e-9))
    blocks = np.repeat(np.arange(len(scales)), [len(scale) for scale in scales])
    numbers, places, normalised, sizes = map(np.array, zip(*traits, strict=True))
    variances = np.zeros(len(sizes))
    for family in {*normalised}:
        logs = 2 * np.log(sizes[normalised == family])
        variances[normalised == family] = np.clip(logs - np.median(logs), -8, 8)
    prior = np.column_stack(
        [
            _OWN * np.eye(len(sizes)),
            _BAND * (numbers[:, None] == np.unique(numbers)),
            _REGION * (places[:, None] == np.unique(places)),
            _SIZE * variances,
        ]
    )
    return Bands(widths, np.concatenate(centres), np.concatenate(scales), blocks), prior


def _size(block: Array) -> float:
    """Return the RMS length of the rows, safe from a few huge ones."""
    squares = (block**2).sum(axis=1)
    return float(np.sqrt(np.minimum(squares, 3 * np.quantile(squares, 0.9)).mean()))


def _split(spectra: Array, widths: Array) -> Iterator[tuple[Array, bool]]:
    """Yield the differences of successive smooths, finest first; then those of the SNV."""
    for is_normalised in (False, True) if len(widths) else (False,):
        finer, step = snv(spectra) if is_normalised else spectra, 1
        source = finer
        for width in widths:
            smooth = gaussian_filter1d(source, width, axis=1, mode="nearest")
            yield (finer - smooth)[:, ::step], is_normalised
            finer, step = smooth, max(1, int(width / 2))  # a smooth band needs fewer points
        yield finer[:, ::step], is_normalised
