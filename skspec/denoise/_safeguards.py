"""What the adaptive denoisers leave alone, because it holds no noise or only looks like noise."""

import numpy as np

from skspec._checks import Array
from skspec._windows import running_median, widened
from skspec.noise import differences

MIN_NOISE_POINTS = 32  # On shorter rows, the noise cannot be estimated.
MIN_POINTS_ALONE = 48  # On shorter rows, it takes other rows to tell binned bands from noise.

_CHANCE_RUNS = 0.05  # A run of equal values is real if fewer than this many are expected by chance.
_DEAD_PIXEL_JUMP = 8.0  # In multiples of the noise level, and of the usual step between neighbours.
_CLEAR_LINE = 3.3  # With a curvature above this many noise levels, a line is not taken for noise.
_MIN_TESTED = 12  # If fewer points lie outside clear lines, the row needs no protection.
_MANY_TESTED = 256  # With more points than this, uneven noise counts less as a sign of lines.
_USUAL_UNEVENNESS = 5.0  # True noise often varies by this factor along a row.
_QUIET = 0.32  # A quarter of the values of unit Gaussian noise are smaller than this.


def constant_stretches(block: Array) -> Array:
    """Mark runs of equal values that are too long for chance: padded, masked or saturated.

    Any ripple added there would be the only variance of those columns, and autoscaling would
    amplify it.
    """
    marks = np.zeros(block.shape, bool)
    moves = block[:, 1:] != block[:, :-1]
    for row in np.flatnonzero(~moves.all(axis=1)):
        lengths = np.diff(np.flatnonzero(np.concatenate([[True], moves[row], [True]])))
        # Rounded values repeat by chance, about as often as the row's other runs show.
        repeat = (np.count_nonzero(lengths > 1) - 1) / len(lengths)
        marks[row] = (len(lengths) * repeat ** (lengths - 1) <= _CHANCE_RUNS).repeat(lengths)
    return marks


def dead_pixels(block: Array, noise_std: Array) -> Array:
    """Mark single points that differ from both neighbours far more than the points nearby do."""
    marks = np.zeros(block.shape, bool)
    steps = np.abs(np.diff(block))
    padded = np.concatenate([steps[:, :1], steps, steps[:, -1:]], axis=1)
    leap = np.minimum(padded[:, :-1], padded[:, 1:])
    limit = _DEAD_PIXEL_JUMP * noise_std
    rows = (steps > limit[:, 1:]).any(axis=1) & (leap > limit).any(axis=1)
    if rows.any():
        usual_step = running_median(padded[rows], 11)[:, 1:]
        marks[rows] = leap[rows] > _DEAD_PIXEL_JUMP * np.maximum(noise_std[rows], usual_step)
    return marks


def is_too_short(block: Array, noise_std: Array) -> Array:
    """Flag short rows, where bands look like noise, unless the noise is as large as the slope."""
    n_points = block.shape[1]
    if not MIN_NOISE_POINTS <= n_points < 128:
        return np.full(len(block), n_points < MIN_NOISE_POINTS)
    return noise_std.mean(axis=1) < 0.6 * np.median(np.abs(np.diff(block)), axis=1)


def noise_may_be_lines(block: Array, noise_std: Array) -> Array:
    """Flag the rows whose estimated noise may really be narrow bands."""
    if block.shape[1] < MIN_POINTS_ALONE:
        return np.ones(len(block), bool)
    return is_too_short(block, noise_std) | looks_like_lines(block, noise_std, block.std(axis=1))


def looks_like_lines(block: Array, noise_std: Array, spread: Array) -> Array:
    """Flag the rows whose estimated noise is more likely a crowd of unresolved lines.

    No sign of them is sure by itself, so the signs are summed. Their weights started from a
    logistic fit, over simulated and binned measured spectra, of whether denoising did harm.
    `spread` is the standard deviation of each spectrum, of which `block` may hold only a part.
    """
    unit = np.where(noise_std > 0, noise_std, np.inf)[:, 2:-2]
    curvature = differences(block, 2)[:, 1:-1] / unit
    finer = np.minimum(np.abs(differences(block, 4) / unit), 4)
    # Plain lines are safe from the denoisers, and flat stretches say nothing.
    tested = ~widened(np.abs(curvature) > _CLEAR_LINE, 5) & (finer > 1e-6)
    count, curvature = np.maximum(tested.sum(axis=1), 1), curvature * tested

    def mean(values: Array) -> Array:
        return (values * tested).sum(axis=1) / count + 1e-12

    centred = curvature - mean(curvature)[:, None]
    squares = centred * centred
    # Unlike noise, lines point one way, leave quiet points between them, and fade at finer scales.
    skew = np.abs(mean(squares * centred)) / mean(squares) ** 1.5
    quiet = mean(finer < _QUIET) - 0.25
    fading = np.log(mean(curvature * curvature) / mean(finer * finer)) / 2
    fading = np.minimum(fading, 0.4)  # not enough by itself: a fringe over true noise fades too
    # Few points cannot show that. There, doubt "noise" that is patchy or is much of the row.
    tiny = np.finfo(float).tiny
    unevenness = noise_std.max(axis=1) / (noise_std.min(axis=1) + tiny)
    patchiness = np.log(np.maximum(unevenness / _USUAL_UNEVENNESS, 1))
    patchiness *= np.minimum(_MANY_TESTED / count, 1) ** 2
    share = noise_std.mean(axis=1) / (spread + tiny)
    doubt = (1 + 6 * patchiness) / np.sqrt(count) + 80 * share / count
    return (2.4 * skew + 6.5 * quiet + 2.6 * fading + doubt > 1.38) & (count >= _MIN_TESTED)
