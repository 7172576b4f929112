"""Sliding windows along rows, where a call to `scipy.ndimage` would outlast the work.

Windows are odd, and rows are mirrored at their ends as scipy does.
"""

import numpy as np

from skspec._checks import Array
from skspec._jit import jit


def widened(marks: Array, window: int) -> Array:
    """Return ``maximum_filter1d(marks, window)`` of a boolean row or rows."""
    marks, reach = marks.copy(), 0
    while reach < window // 2 and marks.any():
        step = min(reach + 1, window // 2 - reach)
        marks[..., step:] |= marks[..., :-step]
        marks[..., :-step] |= marks[..., step:]
        reach += step
    return marks


def filtered(rows: Array, taps: Array, step: int = 1, start: int = 0) -> Array:
    """Filter rows as rings: point ``i`` is the sum of ``taps[k] * row[i + start + k * step]``."""
    result, ring = np.zeros(rows.shape), np.empty(2 * rows.shape[1])
    filter_rings(np.ascontiguousarray(rows), taps, step, start, ring, result, 0.0)
    return result


def running_mean(rows: Array, window: int | Array, lengths: Array | None = None) -> Array:
    """Return ``uniform_filter1d(rows, window)``, with one window or one for each row.

    With `lengths`, each row ends after so many values, and the rest of it comes back as zeros.
    """
    matrix = np.ascontiguousarray(rows).reshape(-1, rows.shape[-1])
    windows, ends = np.empty((2, len(matrix)), np.int64)
    windows[:], ends[:] = window, matrix.shape[1] if lengths is None else lengths
    means, padded = np.zeros(matrix.shape), np.zeros(matrix.shape[1] + windows.max(initial=0))
    slide_mean(matrix, ends, windows, padded, means)
    return means.reshape(rows.shape)


def running_median(rows: Array, window: int) -> Array:
    """Return ``median_filter(row, window)`` of a row, or of each row."""
    padded = _mirrored(rows, window // 2)
    medians = np.empty((len(padded), rows.shape[-1]))
    _slide_median(padded, np.empty(window + 1), np.empty(window + 1), medians)
    return medians.reshape(rows.shape)


def median_at(rows: Array, window: int, places: Array) -> Array:
    """Return ``running_median(rows, window)[:, places]``, without computing the other places."""
    windows = _mirrored(rows, window // 2).take(places[:, None] + np.arange(window), axis=1)
    return np.sort(windows)[:, :, window // 2]


def exceeds_median(values: Array, rows: Array, window: int) -> Array:
    """Return ``values > running_median(rows, window)``, by counting instead of sorting."""
    marks = np.empty(rows.shape, bool)
    _exceed_most(np.ascontiguousarray(values), _mirrored(rows, window // 2), marks)
    return marks


def _mirrored(rows: Array, margin: int) -> Array:
    n = rows.shape[-1]
    lap = np.arange(-margin, n + margin) % (2 * n)
    return rows.reshape(-1, n).take(np.minimum(lap, 2 * n - 1 - lap), axis=1)


@jit
def _exceed_most(values: Array, padded: Array, marks: Array) -> None:
    window = padded.shape[1] - values.shape[1] + 1
    for row in range(len(values)):
        for i in range(values.shape[1]):
            value, limits, n_exceeded = values[row, i], padded[row, i:], 0
            for j in range(window):
                n_exceeded += value > limits[j]
            marks[row, i] = n_exceeded > window // 2


@jit
def filter_rings(
    rows: Array, taps: Array, step: int, start: int, ring: Array, result: Array, keep: float
) -> None:
    """Set `result`, which may be `rows` itself, to `keep` times itself plus `filtered` rows."""
    n, n_taps = rows.shape[1], len(taps)
    second_lap = ring[n:]
    for row in range(len(rows)):
        values, total = rows[row], result[row]
        for i in range(n):
            ring[i] = second_lap[i] = values[i]
        for k in range(0, n_taps, 4):  # four taps at a time spare most of the traffic with memory
            at = start + k * step
            a, p = ring[at % n :], taps[k]
            b, q = ring[(at + step) % n :], taps[k + 1] if k + 1 < n_taps else 0.0
            c, r = ring[(at + 2 * step) % n :], taps[k + 2] if k + 2 < n_taps else 0.0
            d, s = ring[(at + 3 * step) % n :], taps[k + 3] if k + 3 < n_taps else 0.0
            carry = 1.0 if k else keep
            for i in range(n):
                total[i] = carry * total[i] + (p * a[i] + q * b[i]) + (r * c[i] + s * d[i])


@jit
def slide_mean(rows: Array, lengths: Array, windows: Array, padded: Array, means: Array) -> None:
    """Put `running_mean` in `means`, which may be `rows`. `padded` holds a row and a window."""
    for row in range(len(rows)):
        n, window, total = lengths[row], windows[row], 0.0
        half, weight = window // 2, 1 / window
        inside, entering = padded[half:], padded[window:]
        for i in range(n):
            inside[i] = rows[row, i]
        for i in range(half):  # a margin wider than the row mirrors the other margin
            padded[half - 1 - i] = inside[i]
            inside[n + i] = padded[half + n - 1 - i]
        for i in range(window):
            total += padded[i]
        for i in range(n):
            means[row, i] = total * weight
            total += entering[i] - padded[i]


@jit
def _slide_median(padded: Array, ordered: Array, thinned: Array, medians: Array) -> None:
    """Keep the window `ordered`: drop one value and insert one, in loops that vectorise."""
    window = len(ordered) - 1
    for row in range(len(padded)):
        for j in range(window + 1):
            ordered[j], thinned[j] = np.inf, -np.inf
        for i in range(padded.shape[1]):
            leaving, entering = padded[row, i - window] if i >= window else np.inf, padded[row, i]
            for j in range(window):
                here, above = ordered[j], ordered[j + 1]
                thinned[j + 1] = here if here < leaving else above
            for j in range(window):
                below, here = thinned[j], thinned[j + 1]
                here = here if here < entering else entering
                ordered[j] = here if here > below else below
            if i >= window - 1:
                medians[row, i - window + 1] = ordered[window // 2]
