"""Denoising by PCA of a set of spectra, and by wavelets for the residuals.

A "shape" is a loading vector: a spectrum-like pattern that the rows have in common.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from skspec._checks import Array
from skspec._core import sample_rows
from skspec._windows import running_median
from skspec.denoise._counting import counting_noise, grows_with_signal
from skspec.denoise._denoiser import Denoiser, DenoiserExplanation, is_usable, own_noise
from skspec.denoise._safeguards import (
    MIN_NOISE_POINTS,
    constant_stretches,
    looks_like_lines,
    noise_may_be_lines,
)
from skspec.denoise._shapes import (
    MAX_SHAPES,
    find_shared,
    shared_roughness,
    whitened,
    without_spikes,
)
from skspec.denoise._undecimated import wavelet_noise
from skspec.noise import MAD, differences, noise_profile

_MAX_ROWS = 1000  # More training rows hardly improve the components.
_MAX_VALUES = 2**23
_MIN_VARYING_COLUMNS = 24
_ROWS_TESTED = 24  # This many rows are enough to tell what kind of noise a set has.
# If more of the tested rows than this may hold lines instead of noise, so may all the others.
_AMBIGUOUS_SHARE, _MIN_AMBIGUOUS = 2 / 3, 5
# Shares of the rows' point-to-point detail that their mean has too. Above the first, the noise must
# be confirmed by the set. Above the second, the detail is not taken for counting noise either.
_PARTLY_SHARED, _MOSTLY_SHARED = 0.3, 0.7
_ROWS_PER_SHAPE = 3  # At this ratio, the PCA model and the wavelet denoiser get equal weight.
_MAX_NOISE_SHARE = 0.1  # Most noise to remove from an ambiguous row, over its standard deviation.
_PEAK_WINDOW = 31  # In points. The wavelets keep the height of a wider peak by themselves.
_PEAK_HEIGHTS = (3.0, 5.0)  # In noise levels. Over this range, denoising of a new peak fades out.


@dataclass(frozen=True)
class _Result:
    """For a block of rows. Scores and their strength are zero in a row that is left alone."""

    output: Array
    noise_std: Array
    scores: Array
    strength: Array


class AutoDenoiser(Denoiser):
    """Denoise by PCA of the training spectra and by wavelets. A good choice if you are unsure.

    `fit` estimates the noise of the training spectra, and finds the principal components that
    stand above it. The noise may be correlated or grow with the signal, and the spectra may hold
    spikes. It never looks at `y`.

    `transform` fits the components to a spectrum and denoises the residual with wavelets, so a band
    that the training spectra did not have survives. If `fit` could not tell narrow bands from
    noise, spectra are returned unchanged. Fitted on one spectrum, it equals `WaveletDenoiser`.

    In `explain`, ``components`` holds the contribution of each principal component and then the
    residual. ``statistic`` is each score divided by the noise level, and ``cutoff`` is the number
    of principal components.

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
    components_ : ndarray of shape (n_components, n_points)
        The loadings. The first is a constant. There are none if the spectra have too little in
        common.
    noise_shape_ : ndarray of shape (n_points,)
        The relative noise level at each wavelength. Its mean is about 1.
    noise_colour_ : ndarray of shape (n_points,) or None
        The power spectrum of the noise, from the lowest frequency to the highest, with a mean of 1.
        None for white noise.
    noise_grows_ : bool
        Whether the variance of the noise rises with the signal, as shot noise does.
    noise_confirmed_ : bool
        Whether the PCA residuals of the training spectra behaved like pure noise. If so, spectra
        are denoised even if their resolution is too low to tell lines from noise one by one.
    mostly_lines_ : bool
        Whether the fine detail of the training spectra may be unresolved lines. If so, and
        `noise_confirmed_` is false, `transform` returns every spectrum unchanged.
    constant_columns_ : ndarray of bool, shape (n_points,)
        The wavelengths that had the same value in all training spectra, of which there must be at
        least three. They are never changed.
    n_samples_seen_ : int
        The number of spectra that it learnt from. These are the distinct spectra with noise, out
        of a fixed random sample of at most 1,000.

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

    # Estimators that were pickled before these were learnt take their values from here.
    noise_colour_: Array | None = None
    noise_grows_ = False
    noise_confirmed_ = False
    mostly_lines_ = False
    constant_columns_: Array = np.zeros(1, bool)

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

    @property
    def _min_points(self) -> int:
        learnt = len(getattr(self, "components_", ()))
        return MIN_NOISE_POINTS if learnt else super()._min_points

    def _learn(self, X: Array) -> None:
        rows = sample_rows(X, _MAX_ROWS, _MAX_VALUES)
        n_points = rows.shape[1]
        self.components_, self.noise_shape_ = np.zeros((0, n_points)), np.ones(n_points)
        self.noise_colour_, self.noise_grows_, self.noise_confirmed_ = None, False, False
        self.mostly_lines_ = False
        self.constant_columns_ = (np.ptp(rows, axis=0) == 0) & (len(rows) > 2)
        varying, noise_std = ~self.constant_columns_, own_noise(rows)
        # Rows are weighed by their noise, so a far cleaner one would outweigh all the rest.
        usable = noise_std.mean(axis=1) > np.median(noise_std.mean(axis=1)) / 5
        usable &= is_usable(rows)
        rows, noise_std = rows[usable], noise_std[usable]
        self.n_samples_seen_ = len(rows)
        if len(rows) < 2 or n_points < MIN_NOISE_POINTS or varying.sum() < _MIN_VARYING_COLUMNS:
            return

        rows = without_spikes(rows, noise_std)
        few = slice(None, None, -(-len(rows) // _ROWS_TESTED))
        ambiguous = noise_may_be_lines(rows[few], noise_std[few])
        is_coarse = ambiguous.mean() > 0.5
        self.mostly_lines_ = bool(
            ambiguous.sum() > max(_AMBIGUOUS_SHARE * len(ambiguous), _MIN_AMBIGUOUS)
        )
        shared_detail = shared_roughness(rows[:, varying])
        is_coarse |= shared_detail > _MOSTLY_SHARED  # lines too are rougher where they are taller
        self.noise_grows_ = bool(not is_coarse and grows_with_signal(rows[few], noise_std[few]))
        if self.noise_grows_:
            counted = counting_noise(rows, rows)
            noise_std = np.where(counted > 0, counted, noise_std)
        if shared_detail > _PARTLY_SHARED:
            is_coarse = self.mostly_lines_ = True
        shared = find_shared(rows[:, varying], noise_std[:, varying], is_coarse)
        if shared is None:
            return

        model, scores, self.noise_confirmed_ = shared
        model = model.spread_over(varying)
        shape, colour = model.shape, model.colour
        loadings = scores[:, :MAX_SHAPES].T @ model.scaled(rows) * shape  # with noise of `shape`
        loadings -= wavelet_noise(loadings, np.tile(shape, (len(loadings), 1)), colour=colour)
        shapes = np.vstack([np.ones(n_points), loadings])
        basis = np.linalg.qr(whitened(shapes / shape, colour).T)[0].T
        if colour is not None:
            basis = fft.idct(basis * np.sqrt(colour), norm="ortho")
        self.components_ = np.ascontiguousarray(basis * shape)  # as a worker will receive it
        self.noise_shape_, self.noise_colour_ = shape, colour

    def _trusted_noise(self, block: Array) -> Array:
        if self.mostly_lines_ and not self.noise_confirmed_:
            return np.zeros(block.shape)
        return own_noise(block)  # `_noise_beside_shapes` judges it

    def _fixed_points(self, block: Array, noise_std: Array) -> Array:
        if len(self.components_):  # the set tells a dead pixel from the top of a sharp line
            return constant_stretches(block) | self.constant_columns_
        return super()._fixed_points(block, noise_std) | self.constant_columns_

    def _denoise_block(self, block: Array, noise_std: Array) -> Array:
        return self._apply(block, noise_std).output

    def _denoise(self, x: Array, noise_std: Array, full: bool) -> DenoiserExplanation:
        result = self._apply(x[None], noise_std[None])
        if not result.strength.any():
            return self._record(x, result.output[0], result.noise_std[0])
        parts = result.scores.T * self.components_
        parts[0] += x.mean()
        return self._record(
            x,
            result.output[0],
            result.noise_std[0],
            parts=parts,
            statistic=result.strength[0],
            cutoff=len(parts),
        )

    def _apply(self, block: Array, own_std: Array) -> _Result:
        shapes, shape, colour = self.components_, self.noise_shape_, self.noise_colour_
        if not len(shapes):
            if self.noise_grows_:
                noise_std = self._noise_beside_shapes(block, block, own_std)
            else:
                noise_std = own_std * ~noise_may_be_lines(block, own_std)[:, None]
            none = np.zeros((len(block), 0))
            return _Result(block - wavelet_noise(block, noise_std), noise_std, none, none)

        centred = block - block.mean(axis=1, keepdims=True)
        scores = _times(whitened(centred / shape, colour), whitened(shapes / shape, colour).T)
        noise_std = self._noise_beside_shapes(block, centred - _times(scores, shapes), own_std)
        unit = np.where(noise_std > 0, noise_std, np.inf)
        strength = np.abs(scores) / np.sqrt(((unit / shape) ** 2).mean(axis=1, keepdims=True))
        scores[:, 1:] *= 1 - 1 / np.maximum(strength[:, 1:], 1) ** 2  # shrinks weak scores to 0

        rest = centred - _times(scores, shapes)
        noise = wavelet_noise(rest, noise_std, sloping_ends=False, colour=colour)
        unseen = rest - noise
        # Shapes learnt from few rows carry those rows' noise, which the row alone does not.
        weight = self.n_samples_seen_ / (self.n_samples_seen_ + _ROWS_PER_SHAPE * len(shapes))
        noise = weight * noise + (1 - weight) * wavelet_noise(block, noise_std, colour=colour)
        peaked = np.ptp(unseen, axis=1) > _PEAK_HEIGHTS[0] * unit.min(axis=1)
        height = np.abs(unseen[peaked] - running_median(unseen[peaked], _PEAK_WINDOW))
        noise[peaked] *= np.interp(height / unit[peaked], _PEAK_HEIGHTS, (1, 0))
        return _Result(block - noise, noise_std, scores, strength)

    def _noise_beside_shapes(self, block: Array, rest: Array, own_std: Array) -> Array:
        """Return the noise level along each row, or zeros for a row to be left alone.

        Fine structure that the rows share is gone from `rest`, so it no longer counts as noise.
        """
        shape, colour = self.noise_shape_, self.noise_colour_
        if colour is not None:
            level = np.minimum(
                self._coloured_level(rest, colour), self._coloured_level(block, colour)
            )
            return level * shape * own_std.any(axis=1, keepdims=True)
        ambiguous = noise_may_be_lines(block, own_std)
        if self.noise_grows_:
            own_std, shape = counting_noise(block, block), counting_noise(block, rest)
            shape[~shape.all(axis=1)] = 1
        noise_std = noise_profile(rest / shape) * shape
        power, own_power = (noise_std**2).mean(axis=1), (own_std**2).mean(axis=1)
        # In a row that lacks it, the shapes' fine structure is left in the rest.
        noise_std = np.where((power < 2 * own_power)[:, None], noise_std, own_std)
        # The training set confirmed that residuals are noise, which one coarse row cannot show.
        if ambiguous.any() and self.noise_confirmed_:
            spread, level = block[ambiguous].std(axis=1), noise_std[ambiguous]
            is_large = level.mean(axis=1) > _MAX_NOISE_SHARE * spread
            ambiguous[ambiguous] = is_large | looks_like_lines(rest[ambiguous], level, spread)
        return noise_std * ~ambiguous[:, None]

    def _coloured_level(self, rows: Array, colour: Array) -> Array:
        """Return the level of noise of a known colour: the least that two scales allow."""
        frequencies, levels = np.pi * np.arange(len(colour)) / len(colour), []
        for lag in (2, 4):
            centres = slice(2 * lag, -2 * lag)
            sizes = np.abs(differences(rows, 4, lag)) / self.noise_shape_[centres]
            seen = np.median(sizes[:, ~self.constant_columns_[centres]], axis=1, keepdims=True)
            expected = np.average(colour, weights=np.sin(lag * frequencies / 2) ** 8)
            levels.append(seen / MAD / np.sqrt(expected))
        return np.minimum(*levels)


def _times(rows: Array, matrix: Array) -> Array:
    """Multiply row by row, so that a row's last digits do not depend on the other rows."""
    return (rows[:, None] @ matrix)[:, 0]
