"""The list of single peaks in an extracted signal."""

import numpy as np
from scipy.signal import find_peaks

from skspec._checks import Array

COLUMNS = ["position", "start", "end", "height", "area", "half_breadth"]


def measure_peaks(signal: Array, regions: Array, noise_std: Array, axis: Array) -> Array:
    """Return a row of `COLUMNS` for each peak, by rising position."""
    rows = []
    for start, stop in regions:
        part = signal[start:stop]
        tops = find_peaks(np.pad(part, 1), prominence=8 * noise_std[start:stop].mean())[0] - 1
        if not len(tops):
            continue
        cuts = [a + np.argmin(part[a:b]) for a, b in zip(tops, tops[1:], strict=False)]
        for top, first, last in zip(tops, [0, *cuts], [*cuts, len(part) - 1], strict=True):
            rows.append(_measure(part[first : last + 1], top - first, axis[start + first :]))
    table = np.array(rows).reshape(-1, len(COLUMNS))
    return table[np.argsort(table[:, 0])]


def _measure(peak: Array, top: int, axis: Array) -> list[float]:
    axis = axis[: len(peak)]
    area = np.abs(np.diff(axis)) @ (peak[1:] + peak[:-1]) / 2
    return [axis[top], axis.min(), axis.max(), peak[top], area, np.ptp(axis) / 2]
