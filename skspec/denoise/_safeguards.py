"""What the adaptive denoisers leave alone, because it only looks like noise or holds none."""

import numpy as np

from skspec._checks import Array

MIN_NOISE_POINTS = 32  # on shorter rows, no estimate of the noise is believed

_CHANCE_RUNS = 0.05  # runs of equal values that may be expected in a row by chance


def constant_stretches(block: Array) -> Array:
    """Mark runs of equal values that are too long for chance: padded, masked or saturated.

    Ripple put there would be all the variance that those columns have, and scaling blows it up.
    """
    marks = np.zeros(block.shape, bool)
    moves = block[:, 1:] != block[:, :-1]
    for row in np.flatnonzero(~moves.all(axis=1)):
        lengths = np.diff(np.flatnonzero(np.concatenate([[True], moves[row], [True]])))
        # Rounded values repeat by chance, about as often as the row's other runs show.
        repeat = (np.count_nonzero(lengths > 1) - 1) / len(lengths)
        marks[row] = (len(lengths) * repeat ** (lengths - 1) <= _CHANCE_RUNS).repeat(lengths)
    return marks


def is_doubtful(block: Array, noise_std: Array) -> Array:
    """On few points, narrow bands look like noise. Believe it only if it rivals the slope."""
    n_points = block.shape[1]
    if not MIN_NOISE_POINTS <= n_points < 128:
        return np.full(len(block), n_points < MIN_NOISE_POINTS)
    return noise_std.mean(axis=1) < 0.6 * np.median(np.abs(np.diff(block)), axis=1)
