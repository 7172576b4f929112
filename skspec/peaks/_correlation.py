"""How far noise that is correlated over a few points exceeds its point-to-point estimate."""

import numpy as np

from skspec._checks import Array
from skspec.peaks._space import smooth

_LAST_MEASURED = 60  # beyond this scale a row's own features outweigh any noise
_BLOCK = 32


def noise_excess(y: Array, noise_std: Array, scales: Array) -> Array:
    """Return, for all scales but the last, the salience's noise over that of white noise.

    Like eq. 4 it measures each scale on its own, but only on the quiet stretches of the row.
    """
    excess = np.ones(len(scales))
    if _is_crowded(y, noise_std):
        return excess[1:]
    last, last_scale = 1.0, 1
    for k, scale in enumerate(scales.tolist()):
        # Short correlation levels off with the scale, and none at 3 points means none beyond.
        # What grows faster than that is peaks.
        step = scale / last_scale
        limit = last * step ** (12 * min(np.log(last), 1) / scale)
        measured = _measure(y, noise_std, scale)
        if measured is None:
            last = min(limit, last * step) if scale <= 7 else np.sqrt(limit * last)
        else:
            last = max(last, measured if scale <= 3 else min(measured, limit))
        excess[k], last_scale = last, scale
    return excess[1:]  # the salience of the salience responds to finer detail, by about a step


def _measure(y: Array, noise_std: Array, scale: int) -> float | None:
    """Return the excess at one scale, or None if the row cannot show it."""
    size = max(16, 6 * scale)
    if scale > _LAST_MEASURED or len(y) < 4 * scale + 3 * size:
        return None
    rough = smooth(y, scale)
    for _ in range(2):  # twice, so that the baseline's curvature drops out
        rough = rough[scale:-scale] - (rough[: -2 * scale] + rough[2 * scale :]) / 2
    rough /= noise_std[2 * scale : -2 * scale] * np.sqrt(70 / 16 / scale)
    quiet = _quiet(_blocks(rough, size))
    # The quantile still holds where every block is touched by a peak; 0.385 is its Gaussian value.
    excess = min(np.sqrt(np.mean(quiet**2)), 1.2 * np.quantile(np.abs(rough), 0.3) / 0.385)
    return float(excess) if excess > 1 + 2 * np.sqrt(scale / quiet.size) else 1.0


def _is_crowded(y: Array, noise_std: Array) -> bool:
    """Tell whether even the quiet stretches are full of lines, which unlike noise all point up."""
    if len(y) < 2 * _BLOCK:
        return False
    half = _BLOCK // 2 - 1
    trend = smooth(np.pad(y, half, "reflect", reflect_type="odd"), 2 * half + 1)[half:-half]
    blocks = _blocks((y - trend) / noise_std, _BLOCK)
    quiet = _quiet(blocks - blocks.mean(axis=1, keepdims=True))
    chance_skewness = 0.3 + 9 / np.sqrt(quiet.size)
    return bool(np.mean(quiet**3) > chance_skewness * np.mean(quiet**2) ** 1.5)


def _blocks(values: Array, size: int) -> Array:
    return values[: len(values) // size * size].reshape(-1, size)


def _quiet(blocks: Array) -> Array:
    """Return the blocks whose power is of a kind with that of the quietest."""
    power = np.mean(blocks**2, axis=1)
    level = np.quantile(power, 0.15)
    for _ in range(3):
        kept = power <= 3 * level
        level = power[kept].mean()
    return blocks[kept]
