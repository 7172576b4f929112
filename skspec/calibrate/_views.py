"""The ways of looking at a spectrum that the PLS models try."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from skspec._checks import Array
from skspec.calibrate._conditioning import column_spread, snv

_NARROW, _WIDE = (0.02, 5), (0.06, 9)  # derivative windows: a share of the row, and fewest points
_PARTS = ((0.1, 1), (0, 0.5), (0.25, 0.75), (0.5, 1), (0, 0.25))
_FEWEST_POINTS = 12  # in shorter rows, neighbours have little to do with each other


@dataclass(frozen=True)
class Filter:
    """SNV, a Savitzky-Golay filter and SNV again, each of them optional."""

    snv_before: bool = False
    derivative: int = 0
    window: int = 0
    snv_after: bool = False

    def apply(self, spectra: Array) -> Array:
        from scipy.signal import savgol_filter  # slow to import, and a comparison needs none of it

        rows = snv(spectra) if self.snv_before else spectra
        if self.window:
            rows = savgol_filter(rows, self.window, 2, deriv=self.derivative, axis=1)
        return snv(rows) if self.snv_after else rows


@dataclass(frozen=True)
class Form:
    """A part of the filtered row, as shares of it, with columns scaled by "spread" or "noise"."""

    part: tuple[float, float] = (0, 1)
    scaling: str | None = None


@dataclass(frozen=True)
class View:
    """A `Form` fitted to the training rows."""

    start: int
    centre: Array
    scale: Array

    @classmethod
    def fit(cls, filtered: Array, form: Form) -> Self:
        start, stop = (int(share * filtered.shape[1]) for share in form.part)
        centre = filtered[:, start:stop].mean(axis=0)
        scale = np.ones(len(centre))
        if form.scaling == "spread":
            scale = column_spread(filtered[:, start:stop] - centre, 0.01)
        elif form.scaling == "noise":
            roughness = np.pad(np.diff(filtered[:, start:stop], 2).std(axis=0), 1, "edge")
            roughness = gaussian_filter1d(roughness, 0.01 * len(roughness))
            scale = roughness + (0.1 * np.median(roughness) or roughness.mean() or 1)
        return cls(start, centre, scale)

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + len(self.centre))

    def apply(self, filtered: Array) -> Array:
        return (filtered[:, self.columns] - self.centre) / self.scale


def list_views(n_points: int) -> dict[Filter, list[Form]]:
    """Return the filters for rows of this length, with the forms of each."""
    whole, autoscaled = Form(), Form(scaling="spread")
    if n_points < _FEWEST_POINTS:
        return {Filter(): [whole, autoscaled]}
    narrow, wide = (max(least, int(share * n_points) | 1) for share, least in (_NARROW, _WIDE))
    varied = [whole, Form(scaling="noise"), *map(Form, _PARTS)]
    return {
        Filter(): [*varied, autoscaled],
        Filter(False, 0, wide): [whole, Form((0, 0.5))],
        Filter(False, 1, narrow): varied,
        Filter(False, 1, wide): [whole, autoscaled],
        Filter(False, 2, narrow): [whole],
        Filter(False, 2, wide): [whole],
        Filter(True): [whole, autoscaled],
        Filter(True, 1, narrow): [whole, autoscaled],
        Filter(True, 1, wide): [whole],
        Filter(True, 2, narrow): [whole],
        Filter(True, 2, wide): [whole],
        Filter(False, 1, narrow, True): [whole],
        Filter(False, 2, narrow, True): [whole],
    }
