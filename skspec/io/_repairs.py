"""The order in which spectra are cropped, repaired and resampled as they are read."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from skspec._checks import Array
from skspec.io._combine import regrid
from skspec.io._spectra import Spectra

_Ranges = list[list[float]] | None


@dataclass(frozen=True)
class Repairs:
    """What to do with spectra. The repairs learn from the same spectra that they mend.

    Repairs come before the `grid`, because interpolation widens spikes and makes noise look like
    signal. So does `then`, which maps the repaired spectra and their stretches to new values.
    """

    fill_gaps: bool = False
    despike: bool = False
    ranges: _Ranges = None
    grid: Array | None = None
    then: Callable[[Spectra, list[slice]], Array] | None = None

    def apply(self, spectra: Spectra) -> Spectra:
        """Do all of it to spectra that are still on their measured axis."""
        if self.grid is not None:
            spectra = regrid(self.before_grid(spectra), self.grid)
        return self.after_grid(spectra)

    def before_grid(self, spectra: Spectra) -> Spectra:
        """Repair the measured points that enclose each stretch of the grid."""
        assert self.grid is not None
        axis = spectra.axis
        ranges = [
            [
                axis[axis <= self.grid[part][0]].max(initial=axis[0]),
                axis[axis >= self.grid[part][-1]].min(initial=axis[-1]),
            ]
            for part in stretches(self.grid, self.ranges)
        ]
        if not (ranges := [[low, high] for low, high in ranges if low < high]):
            return spectra
        data = spectra.data.copy()
        data[:, np.r_[*stretches(axis, ranges)]] = self._crop_and_repair(spectra, ranges).data
        return replace(spectra, data=data)

    def after_grid(self, spectra: Spectra) -> Spectra:
        """Crop the spectra. Without a grid, they are repaired now."""
        if self.grid is None:
            return self._crop_and_repair(spectra, self.ranges)
        return crop(spectra, self.ranges)

    def _crop_and_repair(self, spectra: Spectra, ranges: _Ranges) -> Spectra:
        spectra = crop(spectra, ranges)
        if self.fill_gaps or self.despike:
            spectra = replace(spectra, data=self._repair(spectra.data))
        if self.then is None:
            return spectra
        return replace(spectra, data=self.then(spectra, stretches(spectra.axis, ranges)))

    def _repair(self, data: Array) -> Array:
        # Reading alone should not wait for scikit-learn to load.
        from skspec.repair import GapFiller, SpikeRemover

        filler = GapFiller()
        filler._quiet = True  # its own warning counts rows from 0
        data = filler.fit_transform(data) if self.fill_gaps else data.copy()
        whole = np.isfinite(data).all(axis=1)
        if self.despike and whole.any():
            data[whole] = SpikeRemover().fit_transform(data[whole])
        if not whole.all():
            cause = "too much is missing" if self.fill_gaps else "despike= needs fill_gaps="
            warnings.warn(
                f"Not repaired: {np.sum(~whole)} of {len(data)} spectra with gaps, first spectrum "
                f"{whole.argmin() + 1}, since {cause}.",
                stacklevel=2,
            )
        return data


def crop(spectra: Spectra, ranges: _Ranges) -> Spectra:
    """Keep the points that lie in one of the ranges, or all points if there is none."""
    if not ranges:
        return spectra
    inside = np.r_[*stretches(spectra.axis, ranges)]
    return replace(spectra, data=spectra.data[:, inside], axis=spectra.axis[inside])


def stretches(axis: Array, ranges: _Ranges) -> list[slice]:
    """Return the part of an ascending axis that each range holds. Those that overlap are one."""
    found: list[slice] = []
    for low, high in sorted(map(sorted, ranges or [[-np.inf, np.inf]])):
        start, stop = np.searchsorted(axis, low), np.searchsorted(axis, high, "right")
        if stop - start < 2 or not low <= high:
            raise ValueError(
                f"range= {low:g} {high:g} holds fewer than two points. The axis runs from "
                f"{axis[0]:g} to {axis[-1]:g}."
            )
        if found and start < found[-1].stop:
            last = found.pop()
            start, stop = last.start, max(stop, last.stop)
        found.append(slice(start, stop))
    return found
