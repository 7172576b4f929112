"""The blend of the PLS committee and the Gaussian processes, and the errors to expect of it."""

from dataclasses import dataclass, replace

import numpy as np

from skspec._checks import Array
from skspec.calibrate._committee import Committee, fit_committee
from skspec.calibrate._process import Process, ProcessFitter
from skspec.calibrate._screening import screen
from skspec.calibrate._training import Training

_N_STEPS = 20
_SHARES = np.array([0.4, 0.3, 0.3])


@dataclass(frozen=True)
class Model:
    """`scores` are the training rows' sorted out-of-fold errors, each over its predicted size."""

    committee: Committee
    processes: list[Process]
    lowest: float
    scores: Array

    def members(self, spectra: Array) -> Array:
        return np.array([part.predict(spectra) for part in (self.committee, *self.processes)])

    def predict(self, spectra: Array) -> tuple[Array, Array]:
        """Return the predictions, and the size of their errors, which `reach` multiplies."""
        return _blend(self.members(spectra), self.lowest)

    def reach(self, level: float) -> float:
        return float(np.quantile(self.scores, min(1, level * (1 + 1 / len(self.scores)))))


@dataclass(frozen=True)
class Fit:
    """A model, and for each training row its out-of-fold prediction and whether it was used."""

    model: Model
    held_out: Array
    trusted: Array
    importance: Array
    members: Array


def fit_model(data: Training, n_jobs: int | None, progress: str | None) -> Fit:
    trusted, first = screen(data, ProcessFitter(data, 8, autoscale=False, offsets=False))
    data = replace(data, trusted=trusted)
    second = ProcessFitter(data, 8, autoscale=True, offsets=True).fit(trusted, _N_STEPS)
    committee, linear, importance = fit_committee(data, n_jobs, progress)
    members = np.array([linear, first.without_group, second.without_group])
    held_out, size = _blend(members, data.lowest)
    scores = np.sort((np.abs(held_out - data.y) / size)[trusted])
    model = Model(committee, [first.process, second.process], data.lowest, scores)
    return Fit(model, held_out, trusted, importance, members)


def _blend(members: Array, lowest: float) -> tuple[Array, Array]:
    means, variances = np.maximum(members[:, 0], lowest), members[:, 1]
    mean = _SHARES @ means
    return mean, np.sqrt(_SHARES @ (variances + (means - mean) ** 2))
