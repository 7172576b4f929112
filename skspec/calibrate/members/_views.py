"""The preprocessing that the averaged PLS models try: filters, regions and column scalings."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from skspec._checks import Array
from skspec.calibrate._statistics import column_spread
from skspec.calibrate._stored import Stored
from skspec.preprocess import derivative_filter, snv

_NARROW, _WIDE = (0.02, 5), (0.06, 9)  # A window's share of the row, and its fewest points.
_REGIONS = ((0, 0.5), (0.25, 0.75), (0.5, 1), (0, 0.25))
FEWEST_POINTS = 12  # In shorter rows, neighbouring points have little to do with each other.


@dataclass(frozen=True)
class Filter(Stored, kind="filter", version=1):
    """SNV, a Savitzky-Golay filter and SNV again, each of them optional."""

    snv_before: bool = False
    derivative: int = 0
    window: int = 0
    snv_after: bool = False
    polyorder: int = 2

    def apply(self, spectra: Array) -> Array:
        rows = snv(spectra) if self.snv_before else spectra
        if self.window:
            rows = derivative_filter(rows, self.window, self.derivative, self.polyorder)
        return snv(rows) if self.snv_after else rows


class Form(NamedTuple):
    """A region, as shares of the row, with its columns divided by their "spread" or "noise"."""

    region: tuple[float, float] = (0, 1)
    scaling: str | None = None


@dataclass(frozen=True)
class View(Stored, kind="view", version=1):
    """A region of the filtered spectra, centred and scaled on the training rows."""

    start: int
    centre: Array
    scale: Array

    @classmethod
    def fit(cls, filtered: Array, form: Form) -> Self:
        start, stop = (int(share * filtered.shape[1]) for share in form.region)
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
        rows = filtered[:, self.columns] - self.centre
        return rows if (self.scale == 1).all() else np.divide(rows, self.scale, out=rows)


def list_views(n_points: int) -> dict[Filter, list[Form]]:
    """Return the filters for rows of this length, with the forms of each."""
    whole, autoscaled = Form(), Form(scaling="spread")
    if n_points < FEWEST_POINTS:
        return {Filter(): [whole, autoscaled]}
    narrow, wide = (max(least, int(share * n_points) | 1) for share, least in (_NARROW, _WIDE))
    varied = [whole, Form(scaling="noise"), *map(Form, _REGIONS)]
    return {
        Filter(): [*varied, autoscaled],
        Filter(False, 1, narrow): varied,
        Filter(False, 1, wide): [whole, autoscaled],
        Filter(False, 2, narrow): [whole],
        Filter(False, 2, wide): [whole],
        Filter(True): [whole, autoscaled],
        Filter(True, 1, narrow): [whole, autoscaled],
        Filter(True, 1, wide): [whole],
        **{Filter(True, 2, window): [whole] for window in (narrow, wide)},
        # SNV after a derivative earns little on one instrument, but it helps on a second.
        **{Filter(False, k, window, True): [whole] for k in (1, 2) for window in (narrow, wide)},
    }
