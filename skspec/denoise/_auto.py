"""Denoising by the shapes that a set of spectra share, and by wavelets for the rest."""

import numpy as np
from scipy.ndimage import median_filter

from skspec._checks import Array
from skspec._core import MIN_POINTS
from skspec.denoise._denoiser import Denoiser, DenoiserExplanation
from skspec.denoise._undecimated import wavelet_noise
from skspec.noise import noise_profile

_MAX_ROWS = 1000  # learnt from; more hardly sharpen the shapes
_MAX_VALUES = 2**23
_MAX_SHAPES = 40
_ROWS_PER_SHAPE = 3  # with so many, the shapes count as much as the row denoised alone
_PEAK_WINDOW = 31  # points; the wavelets keep the height of a wider peak by themselves
_PEAK_HEIGHTS = (3.0, 5.0)  # noise levels, between which a new peak returns to its measured values


class AutoDenoiser(Denoiser):
    """Denoise with what the training spectra share. The one to use if you do not want to choose.

    `fit` learns the principal shapes that stand above the noise, and never looks at `y`.
    `transform` fits them to a row and denoises the rest with wavelets, so a feature that training
    never saw survives. Fitted on one row, it is `WaveletDenoiser`.

    In `explain`, the components are the row's fitted shapes and then the rest, ``statistic`` is
    each shape's score in noise levels, and ``cutoff`` is the number of shapes.

    Parameters
    ----------
    n_jobs : int, optional
        Number of workers that share the rows; -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar.
    cache : bool, default=False
        Remember transformed rows, so that a search does not compute them again.

    Attributes
    ----------
    components_ : ndarray of shape (n_shapes, n_points)
        The shapes, starting with a constant. Divided by `noise_shape_` they are orthonormal.
    noise_shape_ : ndarray of shape (n_points,)
        How the training rows' noise varies along the row; about 1 on average.
    n_samples_seen_ : int
        Rows learnt from: the distinct ones with noise, in a fixed random sample of at most 1000.

    Examples
    --------
    >>> from skspec import AutoDenoiser
    >>> from skspec.datasets import make_water_spectra
    >>> from skspec.metrics import snr
    >>> noisy, clean = make_water_spectra(60)[0], make_water_spectra(60, noise_std=0)[0]
    >>> denoised = AutoDenoiser().fit(noisy[:50]).transform(noisy[50:])
    >>> bool((snr(clean[50:], denoised) - snr(clean[50:], noisy[50:])).mean() > 5)
    True
    """

    _statistic_name = "score (noise levels)"

    def __init__(
        self,
        *,
        n_jobs: int | None = None,
        verbose: bool = False,
        cache: bool = False,
    ) -> None:
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def _check_params(self) -> None:
        """It has none of its own."""

    def _learn(self, X: Array) -> None:
        n_points = X.shape[1]
        n_rows = min(len(X), _MAX_ROWS, _MAX_VALUES // n_points)
        chosen = np.sort(np.random.default_rng(0).choice(len(X), n_rows, replace=False))
        # Repeats of a row would make its noise look like a shared shape.
        rows = np.array(list({row.tobytes(): row for row in X[chosen]}.values()), dtype=np.float64)
        noise = noise_profile(rows)
        # Rows are weighed by their noise, so a far cleaner one would outweigh all the rest.
        usable = noise.mean(axis=1) > np.median(noise.mean(axis=1)) / 5
        rows, noise = rows[usable], noise[usable]
        self.n_samples_seen_ = len(rows)
        self.components_, self.noise_shape_ = np.zeros((0, n_points)), np.ones(n_points)
        if len(rows) < 2 or n_points < MIN_POINTS:
            return

        levels = np.exp(np.log(noise).mean(axis=1, keepdims=True))
        shape = np.sqrt(((noise / levels) ** 2).mean(axis=0))
        offsets = np.average(rows, axis=1, weights=shape**-2)[:, None]
        _, values, vectors = np.linalg.svd((rows - offsets) / (levels * shape), full_matrices=False)
        # Just above the largest singular value of a matrix of unit noise.
        rank = min(np.sum(values > 1.05 * (np.sqrt(len(rows)) + np.sqrt(n_points))), _MAX_SHAPES)
        loadings = values[:rank, None] * vectors[:rank] * shape  # each carries noise of `shape`
        smooth = [
            np.ones(n_points),
            *(loadings - wavelet_noise(loadings, np.tile(shape, (rank, 1)))),
        ]
        basis, _ = np.linalg.qr((np.array(smooth) / shape).T)
        self.components_ = np.ascontiguousarray(basis.T * shape)  # as a worker will receive it
        self.noise_shape_ = shape

    def _denoise(self, x: Array, noise_std: Array, full: bool) -> DenoiserExplanation:
        shapes, noise_shape = self.components_, self.noise_shape_
        if not len(shapes) or not noise_std.any():
            return self._record(x, x - wavelet_noise(x[None], noise_std[None])[0], noise_std)

        centred = x - x.mean()
        scores = shapes @ (centred / noise_shape**2)
        # Fine structure that the rows share is gone from the rest, so it no longer counts as noise.
        level = noise_profile((centred - scores @ shapes) / noise_shape)
        if np.mean((level * noise_shape) ** 2) < 2 * np.mean(noise_std**2):
            noise_std = level * noise_shape
        if not noise_std.any():
            return self._record(x, x.copy(), noise_std)
        strength = np.abs(scores) / np.sqrt(np.mean((noise_std / noise_shape) ** 2))
        scores[1:] *= 1 - 1 / np.maximum(strength[1:], 1) ** 2  # a score within the noise goes

        rest = centred - scores @ shapes
        noise = wavelet_noise(rest[None], noise_std[None], sloping_ends=False)[0]
        unseen = rest - noise
        # Shapes learnt from few rows carry those rows' noise, which the row alone does not.
        trust = self.n_samples_seen_ / (self.n_samples_seen_ + _ROWS_PER_SHAPE * len(shapes))
        noise = trust * noise + (1 - trust) * wavelet_noise(x[None], noise_std[None])[0]
        height = np.abs(unseen - median_filter(unseen, min(_PEAK_WINDOW, len(x)))) / noise_std
        noise *= np.interp(height, _PEAK_HEIGHTS, (1, 0))

        parts = scores[:, None] * shapes
        parts[0] += x.mean()
        return self._record(
            x, x - noise, noise_std, parts=parts, statistic=strength, cutoff=len(shapes)
        )
