"""The whole model, on conditioned spectra: screen the rows, fit the members, blend them."""

from dataclasses import dataclass, replace

import numpy as np

from skspec._checks import Array
from skspec.calibrate._blend import Blend
from skspec.calibrate._committee import Committee, fit_committee
from skspec.calibrate._process import Process, ProcessFitter
from skspec.calibrate._screening import screen
from skspec.calibrate._training import Training

_N_STEPS = 20


@dataclass(frozen=True)
class Model:
    committee: Committee
    processes: list[Process]
    blend: Blend

    def predict(self, spectra: Array, distance: Array) -> tuple[Array, Array]:
        """Return the predictions, and the expected size of their errors."""
        members = [self.committee.predict(spectra), *(p.predict(spectra) for p in self.processes)]
        return self.blend.combine(np.array(members), distance)


@dataclass(frozen=True)
class Fit:
    """`importance` has a value per point, and the other arrays one per training row.

    `miss` is the out-of-fold error over half the width of the row's 90% interval.
    """

    model: Model
    held_out: Array
    miss: Array
    trusted: Array
    importance: Array


def fit_model(data: Training, may_go_lower: bool, n_jobs: int | None, progress: str | None) -> Fit:
    """With `may_go_lower`, the limit `data.lowest` is dropped if a trusted value lies below it."""
    # The two processes differ on purpose: neither scaling, nor offsets for groups, always helps.
    trusted, first = screen(data, ProcessFitter(data, autoscale=False, offsets=False))
    goes_lower = may_go_lower and data.y[trusted].min() < data.lowest
    data = replace(data, trusted=trusted, lowest=-np.inf if goes_lower else data.lowest)
    second = ProcessFitter(data, autoscale=True, offsets=True).fit(trusted, _N_STEPS)
    committee, linear, importance = fit_committee(data, n_jobs, progress)
    members = np.array([linear, first.without_group, second.without_group])
    blend = Blend.fit(members, data)
    held_out, size = blend.combine(members, np.zeros(len(trusted)))
    model = Model(committee, [first.process, second.process], blend)
    miss = np.abs(held_out - data.y) / np.maximum(size * blend.reach(0.9), 1e-6)
    return Fit(model, held_out, miss, trusted, importance)
