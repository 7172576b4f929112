"""The Savitzky-Golay derivative."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import correlate1d

from skspec._checks import Array, check_integer
from skspec._core import SpectrumTransformer, check_window_fits, check_window_length
from skspec.preprocess._explanation import PreprocessingExplanation


def derivative_filter(rows: Array, window_length: int, order: int, polyorder: int = 2) -> Array:
    """Return the Savitzky-Golay derivative of each row, per point. Order 0 only smooths."""
    # scipy fits the ends of all rows in one call, which is slow, and makes a row's last digits
    # depend on the other rows. Applying its weights row by row avoids both.
    weights, half = _weights(window_length, order, polyorder), window_length // 2
    result = correlate1d(rows, weights[:, half], axis=1)
    result[:, :half] = (rows[:, None, :window_length] @ weights[:, :half])[:, 0]
    result[:, -half:] = (rows[:, None, -window_length:] @ weights[:, -half:])[:, 0]
    return result


@lru_cache(maxsize=64)
def _weights(window_length: int, order: int, polyorder: int) -> Array:
    """Return the filter as a matrix: column j holds the weights for point j of a window."""
    from scipy.signal import savgol_filter  # slow to import, and most programs never need it

    return savgol_filter(np.eye(window_length), window_length, polyorder, deriv=order, axis=1)


class Derivative(SpectrumTransformer[PreprocessingExplanation]):
    """Take the Savitzky-Golay derivative of each spectrum.

    The first derivative removes a constant offset. The second also removes a sloping baseline.
    Both amplify noise, and a longer window reduces it again.

    The result equals that of `scipy.signal.savgol_filter`. It is the change per point, not per
    nanometre, so use `Resampler` first if the wavelengths are unevenly spaced.

    Parameters
    ----------
    order : int, default=1
        1 for the first derivative, 2 for the second.
    window_length : int, default=11
        An odd number of points. A longer window smooths more, and flattens bands that are
        narrower than it. The default is not fitted to the data, so it is worth a search.
    polyorder : int, default=2
        Degree of the polynomial that is fitted in each window. It must be at least `order`.
    n_jobs : int, optional
        Number of workers that share the rows; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember transformed rows, so that a search does not compute them again.

    Examples
    --------
    >>> import numpy as np
    >>> from skspec import Derivative
    >>> parabola = np.arange(1.0, 8.0) ** 2
    >>> Derivative(window_length=5).fit_transform([parabola]).round(6).tolist()
    [[2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0]]
    """

    _block_points = 2**16

    def __init__(
        self,
        *,
        order: int = 1,
        window_length: int = 11,
        polyorder: int = 2,
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.order = order
        self.window_length = window_length
        self.polyorder = polyorder
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    @property
    def _min_points(self) -> int:
        return self.window_length

    def _check_params(self) -> None:
        check_integer("order", self.order, 1)
        check_integer("polyorder", self.polyorder, self.order)
        check_window_length(self.window_length, self.polyorder)

    def _check_length(self, n_points: int) -> None:
        check_window_fits(self.window_length, n_points)

    def _transform_block(self, block: Array) -> Array:
        if block.shape[1] < self.window_length:
            return block
        rows = block - block[:, :1]  # a large offset would cost digits
        return derivative_filter(
            rows, int(self.window_length), int(self.order), int(self.polyorder)
        )

    def _analyse(self, x: Array, full: bool) -> PreprocessingExplanation:
        name = {1: "First derivative", 2: "Second derivative"}.get(self.order)
        return PreprocessingExplanation(
            spectrum=x,
            output=self._transform_block(x[None].copy())[0],
            output_name=name or f"Derivative of order {self.order}",
        )
