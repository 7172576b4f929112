"""A spectrum split by scale and region, into blocks that a Gaussian process can weigh."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from skspec._checks import Array
from skspec.calibrate._conditioning import column_spread, snv

_WIDTHS = (0.01, 0.03, 0.1)  # of the Gaussian smooths, as shares of the row
_FEWEST_POINTS = 12


@dataclass(frozen=True)
class Bands:
    """`blocks` numbers the features by band and region. Each block varies by about 1."""

    widths: Array
    centre: Array
    scale: Array
    blocks: Array

    @classmethod
    def fit(cls, spectra: Array, n_regions: int, autoscale: bool) -> Self:
        n_points = spectra.shape[1]
        widths = np.array(_WIDTHS if n_points >= _FEWEST_POINTS else ()) * n_points
        centres, scales = [], []
        for band, is_normalised in _split(spectra, widths):
            centre = np.median(band, axis=0)
            band = band - centre
            spread = column_spread(band, 0.05) if autoscale else np.ones(len(centre))
            # SNV mixes the regions, so its bands have fewer.
            n_blocks = min(n_regions // 4 if is_normalised else n_regions, len(centre))
            for columns in np.array_split(np.arange(len(centre)), n_blocks):
                squares = ((band[:, columns] / spread[columns]) ** 2).sum(axis=1)
                size = np.sqrt(np.minimum(squares, 10 * np.median(squares) or np.inf).mean())
                scales.append(spread[columns] * (size if size > 1e-9 else np.inf))
            centres.append(centre)
        blocks = np.repeat(np.arange(len(scales)), [len(scale) for scale in scales])
        return cls(widths, np.concatenate(centres), np.concatenate(scales), blocks)

    def transform(self, spectra: Array) -> Array:
        features = np.hstack([band for band, _ in _split(spectra, self.widths)])
        features -= self.centre
        features /= self.scale
        return features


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
