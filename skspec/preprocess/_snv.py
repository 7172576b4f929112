"""The standard normal variate (SNV)."""

import numpy as np

from skspec._checks import Array
from skspec._core import SpectrumTransformer
from skspec.preprocess._explanation import PreprocessingExplanation


def snv(rows: Array, min_std: float = 1e-9) -> Array:
    """Subtract each row's mean, and divide by its standard deviation or by `min_std` if larger."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / np.maximum(centred.std(axis=1, keepdims=True), min_std)


class StandardNormalVariate(SpectrumTransformer[PreprocessingExplanation]):
    """Give each spectrum a mean of 0 and a standard deviation of 1 (SNV).

    This removes offsets and changes of path length, as caused by scattering in powders. It also
    removes the overall height of a spectrum, so it can harm a calibration of clear solutions,
    where the height carries the concentration.

    The standard deviation is that of `numpy.std`, which divides by the number of points. A flat
    spectrum becomes all zeros.

    Parameters
    ----------
    n_jobs : int, optional
        Number of workers that share the rows; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember transformed rows, so that a search does not compute them again.

    Examples
    --------
    >>> from skspec import StandardNormalVariate
    >>> StandardNormalVariate().fit_transform([[1, 1, 3, 3], [20, 20, 50, 50]]).tolist()
    [[-1.0, -1.0, 1.0, 1.0], [-1.0, -1.0, 1.0, 1.0]]
    """

    _block_points = 2**16

    def __init__(
        self, *, n_jobs: int | None = None, verbose: bool = False, cache: bool = False
    ) -> None:
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    @property
    def _min_points(self) -> int:
        return 2

    def _transform_block(self, block: Array) -> Array:
        if block.shape[1] < self._min_points:
            return block
        # Rows are brought to a range of 1 first, so that the floor in `snv` holds in any unit.
        span = np.ptp(block, axis=1, keepdims=True)
        return snv((block - block[:, :1]) / np.where(span > 0, span, 1))

    def _analyse(self, x: Array, full: bool) -> PreprocessingExplanation:
        output = self._transform_block(x[None].copy())[0]
        return PreprocessingExplanation(spectrum=x, output=output, output_name="SNV")
