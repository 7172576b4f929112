"""What `AutoDenoiser` learns from a set of rows: their noise, and what they share above it."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import eigh
from scipy.special import digamma

from skspec._checks import Array
from skspec._windows import running_mean, running_median, widened
from skspec.noise import differences

MAX_SHAPES = 40

_MIN_ROWS = 8  # With fewer rows, the residuals cannot confirm that they are noise.
_MAX_RANK_SHARE = 0.8  # Most shapes to accept, as a share of the rows or points if those are fewer.
_MANY_FREQUENCIES = 128  # Noise with this many independent frequencies can be tested on few rows.
_EIGENVALUE_GAP = 20.0  # A fall by this factor from one eigenvalue to the next ends the signal.
_MAX_ROUNDS = 12
_SPIKE = 6.0  # A spike is this many times the usual narrow feature of its row and of its column.
_SIGNAL_FREQUENCIES = 0.08  # In this lowest share of frequencies, noise and signal are confounded.
_COLOUR_FLOOR = 1e-3  # Least power over the mean power, so whitening does not amplify edge effects.
_WHITE = 1.6  # Noise counts as white if its power varies by less than this factor.


@dataclass(frozen=True)
class NoiseModel:
    """Noise of standard deviation ``levels[row] * shape[point]``, with a power spectrum."""

    levels: Array  # a column
    shape: Array
    colour: Array | None = None  # power at each frequency of the DCT, 1 on average; None if white

    @classmethod
    def from_profiles(cls, noise_std: Array) -> "NoiseModel":
        levels = np.exp(np.log(noise_std).mean(axis=1, keepdims=True))
        return cls(levels, np.sqrt(((noise_std / levels) ** 2).mean(axis=0)))

    def spread_over(self, columns: Array) -> "NoiseModel":
        """Extend a model of the marked columns to all of them."""
        points, known = np.arange(len(columns)), np.flatnonzero(columns)
        colour = self.colour
        if colour is not None:
            colour = np.interp(points * len(known) / len(columns), points[: len(known)], colour)
        return NoiseModel(self.levels, np.interp(points, known, self.shape), colour)

    def scaled(self, rows: Array) -> Array:
        """Return rows without their offsets, in units of the noise."""
        offsets = np.average(rows, axis=1, weights=self.shape**-2)[:, None]
        return (rows - offsets) / (self.levels * self.shape)


def whitened(rows: Array, colour: Array | None) -> Array:
    """Map rows to a space in which noise of this colour is white."""
    return rows if colour is None else fft.dct(rows, norm="ortho") / np.sqrt(colour)


def find_shared(
    rows: Array, noise_std: Array, is_coarse: bool
) -> tuple[NoiseModel, Array, bool] | None:
    """Return the rows' noise, their scores, and whether the shapes surely leave only noise.

    Return None for rows with little in common. `noise_std` is each row's own estimate, which is
    too low for noise that is not white, and too high in coarse rows.
    """
    model = NoiseModel.from_profiles(noise_std)
    scores = _shared_scores(rows, model)
    if len(rows) < _MIN_ROWS:
        return model, scores, False
    white = _is_white(rows, model, scores)
    if is_coarse or not white:
        unshared = _unshared_noise(rows, model.shape)
        if unshared is not None and (unshared.colour is None or not white):
            return unshared, _shared_scores(rows, unshared), True
    if _has_too_many_shapes(rows, scores):
        return None
    return model, scores, white and _leaves_only_noise(rows, model, scores)


def shared_roughness(rows: Array) -> float:
    """Return the share of the power of the rows' point-to-point detail that their mean has too.

    Noise averages out, so such detail is unresolved lines or a fixed pattern of the detector.
    """
    in_mean, in_rows = _roughness(rows.mean(axis=0, keepdims=True), 1), _roughness(rows, 1)
    chance = 1 / len(rows)  # the share of the noise's power that stays in the mean
    return ((in_mean / in_rows) ** 2 - chance) / (1 - chance) if in_rows else 0.0


def _roughness(rows: Array, lag: int) -> float:
    """Return the usual size of detail a few `lag` wide. A few sharp lines do not change it."""
    return float(np.median(np.abs(differences(rows, 6, lag))))


def _shared_scores(rows: Array, model: NoiseModel) -> Array:
    """Return the rows' orthonormal scores on the shapes above the noise, strongest first."""
    matrix = whitened(model.scaled(rows), model.colour)
    is_wide = len(matrix) <= matrix.shape[1]
    # A third of the time of an SVD, and exact enough for what stands above the noise.
    squares, vectors = np.linalg.eigh(matrix @ matrix.T if is_wide else matrix.T @ matrix)
    squares, vectors = np.maximum(squares[::-1], 1e-14 * squares[-1]), vectors[:, ::-1]
    # Just above the largest singular value of a matrix of unit noise.
    rank = np.count_nonzero(squares > (1.05 * np.sqrt(rows.shape).sum()) ** 2)
    # The values of noise fall gently, so all that come before a gap are signal, however low.
    leading = squares[: int(_MAX_RANK_SHARE * len(squares)) + 1]
    rank = np.max(np.flatnonzero(leading[:-1] > _EIGENVALUE_GAP * leading[1:]) + 1, initial=rank)
    return vectors[:, :rank] if is_wide else matrix @ vectors[:, :rank] / np.sqrt(squares[:rank])


def _leading_scores(matrix: Array, n: int) -> Array:
    """Return the first `n` left singular vectors, as columns."""
    if not n:
        return matrix[:, :0]
    return eigh(matrix @ matrix.T, subset_by_index=(len(matrix) - n, len(matrix) - 1))[1]


def without_spikes(rows: Array, noise_std: Array) -> Array:
    """Flatten the narrow features that stand out both from their row and from their column."""
    smooth = running_median(rows, 9)
    if (np.abs(rows - smooth) < _SPIKE * noise_std).all():
        return rows
    # A slope hides a spike and biases the median beside it, so take off the leading shapes.
    smooth -= smooth.mean(axis=1, keepdims=True)
    some = smooth[:100]
    leading = np.linalg.qr(some.T @ _leading_scores(some, min(3, len(rows) // 4)))[0]
    flat = rows - smooth @ leading @ leading.T
    narrow = (flat - running_median(flat, 9)) / noise_std
    usual = np.quantile(np.abs(narrow), 0.75, axis=0, method="lower")
    # The top of a wider line is narrow too, but it is only a part of that line's height.
    height = np.abs(flat - running_median(flat, 25)) / noise_std
    spikes = np.abs(narrow) > np.maximum(_SPIKE * np.maximum(usual, 1), 0.7 * height)
    return rows - widened(spikes, 3) * (narrow - np.median(narrow, axis=0)) * noise_std


def _has_too_many_shapes(rows: Array, scores: Array) -> bool:
    """Tell whether there are so many shapes that they leave too few degrees of freedom."""
    return scores.shape[1] > _MAX_RANK_SHARE * min(rows.shape)


def _leaves_only_noise(rows: Array, model: NoiseModel, scores: Array) -> bool:
    """Tell whether the singular values beyond the shapes are as even as those of noise.

    This is Bartlett's test. It finds bands that are too many and too weak to stand out one by one.
    """
    matrix = whitened(model.scaled(rows), model.colour)
    if model.colour is not None:
        matrix = matrix[:, model.colour > 10 * _COLOUR_FLOOR]
    matrix = matrix if len(matrix) <= matrix.shape[1] else matrix.T
    n_left, freedom = len(matrix) - scores.shape[1] - 1, matrix.shape[1] - scores.shape[1]
    if n_left < 3:
        return False
    squares = np.linalg.eigvalsh(matrix @ matrix.T)[1 : n_left + 1]  # the offsets took the least
    if squares[0] <= 0:
        return False
    expected = digamma((freedom - np.arange(n_left)) / 2).mean() - np.log(freedom / 2)
    return bool(np.log(squares / squares.mean()).mean() > expected - 0.15)


def _is_white(rows: Array, model: NoiseModel, scores: Array) -> bool:
    """Tell whether a few shapes leave nothing but white noise of about the model's level."""
    if _has_too_many_shapes(rows, scores):
        return False
    power = _power(_rest(model.scaled(rows), scores))
    # Shapes that barely stand out take some slow noise along, so the slowest is not judged.
    return bool(power.mean() > 0.5) and _colour(power, held=rows.shape[1] // 5) is None


def _unshared_noise(rows: Array, own_shape: Array) -> NoiseModel | None:
    """Take for noise what the rows do not share. Return None if that does not look like noise.

    At first, all but the leading shape is noise. Against that noise more shapes stand out, which
    leave less noise, and so on. `own_shape` is that of the rows' point-to-point noise.
    """
    model = NoiseModel(np.ones((len(rows), 1)), np.ones(rows.shape[1]))
    scores = _leading_scores(model.scaled(rows), 1)
    ranks = []
    for _ in range(_MAX_ROUNDS):
        model = _refined(model, _rest(model.scaled(rows), scores), own_shape)
        scores = _shared_scores(rows, model)
        ranks.append(scores.shape[1])
        if (
            _has_too_many_shapes(rows, scores) or ranks[-1] > 2 * MAX_SHAPES
        ):  # far more than are kept
            return None
        if len(ranks) > 2 and ranks[-1] <= ranks[-3]:
            break
    is_noise = _leaves_only_noise(rows, model, scores) and _is_plausible(model, rows, scores)
    return model if is_noise else None


def _rest(scaled: Array, scores: Array) -> Array:
    """Return what the shapes leave, enlarged by as much of each row's noise as they took."""
    left = np.maximum(1 - (scores**2).sum(axis=1, keepdims=True), 0.02)
    return (scaled - scores @ (scores.T @ scaled)) / np.sqrt(left)


def _refined(model: NoiseModel, rest: Array, own_shape: Array) -> NoiseModel:
    """Return the model of the noise `rest`, which is in the units of `model`."""
    window = max(rest.shape[1] // 32, 9) | 1
    variance = (rest**2).mean(axis=0) * (model.shape / own_shape) ** 2
    rest_shape = own_shape * np.sqrt(running_mean(running_mean(variance, window), window))
    # Bands that are not yet shapes raise the rest, and sharp ones raise the rows' own estimates.
    # Only noise does both, so it counts as uneven as far as the two agree.
    both = np.array([shape / np.median(shape) for shape in (rest_shape, own_shape)])
    shape = np.clip(1, both.min(axis=0), both.max(axis=0))
    power = _power(rest * (model.levels * model.shape / shape))
    held = max(int(_SIGNAL_FREQUENCIES * len(shape)), 3)
    levels = power[:, held:].mean(axis=1, keepdims=True)
    # Rows are weighed by their noise, so one that the shapes happen to fit must not run away.
    levels = np.maximum(levels, np.median(levels) / 9)
    colour = _colour(power / levels, held)
    share = 1 if colour is None else colour[held:].mean()
    return NoiseModel(np.sqrt(levels / share), shape, colour)


def _power(rows: Array) -> Array:
    return fft.dct(rows, norm="ortho") ** 2


def _colour(power: Array, held: int) -> Array | None:
    """Smooth the rows' power spectra into one, level below frequency `held`. None if it is even."""
    window = max(power.shape[1] // 25, 300 // len(power), 3) | 1
    colour = power.mean(axis=0)
    colour[:held] = colour[held : held + window].mean()
    colour = np.maximum(colour / colour.mean(), _COLOUR_FLOOR)
    colour = np.exp(running_mean(running_mean(np.log(colour), window), window))
    return colour / colour.mean() if colour.max() > _WHITE * colour.min() else None


def _is_plausible(model: NoiseModel, rows: Array, scores: Array) -> bool:
    """Tell smoothed noise from bands that differ from row to row, which are as little shared."""
    if model.colour is None:
        return True  # `transform` then judges each row's noise for itself
    # If the shapes use many of this noise's degrees of freedom, the rest is likely more shapes.
    n_frequencies = model.colour.sum() ** 2 / (model.colour**2).sum()
    room = n_frequencies if n_frequencies > _MANY_FREQUENCIES else min(len(rows), n_frequencies)
    if scores.shape[1] > room / 3:
        return False
    scaled = model.scaled(rows)
    # In very clean spectra, such wiggles are weak bands as often as not, and regression uses them.
    is_moderate = 4 < np.median(scaled.std(axis=1)) < 1000
    is_fine = model.colour[len(model.colour) // 5] > 0.04 * model.colour[0]
    rest = _rest(scaled, scores)
    is_dense = np.abs(_standardised(rest)).mean() > 0.72  # 0.80 for Gaussian noise
    skew = (_standardised(differences(rest, 2, lag=4)) ** 3).mean()
    is_symmetric = abs(skew) < 0.12 + 5 / np.sqrt(rest.size)
    is_bands = _resembles_mean(rest, scaled.mean(axis=0, keepdims=True))
    return bool(is_moderate and is_fine and is_dense and is_symmetric and not is_bands)


def _resembles_mean(rest: Array, mean: Array) -> bool:
    """Tell whether the mean spectrum has detail as strong as the residuals', and about as narrow.

    Bands that vary between rows show in the mean too, whereas noise averages out.
    """
    lags = 2, min(4, rest.shape[1] // 7)
    narrow, wide = (_roughness(mean, lag) / max(_roughness(rest, lag), 1e-100) for lag in lags)
    return narrow >= 0.8 and wide <= 3 * narrow


def _standardised(rows: Array) -> Array:
    return np.clip(rows / np.sqrt((rows**2).mean(axis=1, keepdims=True)), -4, 4)
