"""Gaussian process regression on bands of the spectrum, in linear time past 1000 samples."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist
from sklearn.utils.extmath import randomized_svd

from skspec._checks import Array
from skspec.calibrate._bands import Bands, fit_bands
from skspec.calibrate._kernel import Kernel, KernelSearch
from skspec.calibrate._training import Estimate, Training

_MAX_TUNING_ROWS = 600
_MAX_EXPERT_ROWS = 1000


@dataclass(frozen=True)
class Expert:
    """The exact process on some samples. `scale` turns the kernel's variances into the target's."""

    features: Array
    inverse: Array
    dual: Array
    scale: float

    def predict(self, kernel: Kernel, features: Array) -> Estimate:
        products = features @ self.features.T
        squares, own_squares = (np.einsum("ij,ij->i", f, f) for f in (features, self.features))
        covariance = kernel.between(products, kernel.radii(products, squares, own_squares))
        variance = kernel.variance(squares) - ((covariance @ self.inverse) * covariance).sum(axis=1)
        return Estimate(covariance @ self.dual, self.scale * np.maximum(variance, kernel.noise))


@dataclass(frozen=True)
class Process:
    """A spectrum goes to the expert with the nearest of the `centres`."""

    bands: Bands
    kernel: Kernel
    experts: list[Expert]
    centres: Array

    def predict(self, spectra: Array) -> Estimate:
        features = self.bands.transform(spectra) * np.sqrt(self.kernel.weights[self.bands.blocks])
        return self.ask_experts(features)

    def ask_experts(self, features: Array) -> Estimate:
        nearest = cdist(features, self.centres, "sqeuclidean").argmin(axis=1)
        result = np.empty((2, len(features)))
        for index in np.unique(nearest):
            rows = nearest == index
            result[:, rows] = self.experts[index].predict(self.kernel, features[rows])
        return Estimate(*result)


@dataclass(frozen=True)
class ProcessFit:
    """A process, with its estimates of the training rows without their sample, and their group."""

    process: Process
    without_sample: Estimate
    without_group: Estimate


class ProcessFitter:
    """Fits a process to the mean spectrum of each sample, and again as the trusted rows change.

    Replicate scans have one laboratory value between them. Taken as separate rows they would
    persuade the likelihood that there is no noise.
    """

    def __init__(self, data: Training, *, autoscale: bool, offsets: bool) -> None:
        self.data = data
        first_scans = np.unique(data.samples, return_index=True)[1]
        self.y, self.groups = data.y[first_scans], data.groups[first_scans]
        rows = _thin(np.flatnonzero(data.trusted), _MAX_EXPERT_ROWS)
        self.bands, prior = fit_bands(data.spectra[rows], autoscale)
        has_groups = offsets and self.groups.max() + 1 < len(self.groups)
        self.search = KernelSearch(self.bands.blocks, prior, has_groups)
        # A sample is the mean of its sound scans, if it has any.
        weights = np.where(data.trusted, 1, 1e-100)
        weights /= np.bincount(data.samples, weights)[data.samples]
        means = csr_array((weights, (data.samples, np.arange(len(weights))))) @ data.spectra
        self.features = self.bands.transform(means)

    def fit(self, trusted: Array, n_steps: int) -> ProcessFit:
        """Tune the kernel for `n_steps` more steps, and condition on the trusted rows."""
        is_used = np.bincount(self.data.samples, trusted) > 0
        used = np.flatnonzero(is_used)
        if n_steps:
            rows = _thin(used, _MAX_TUNING_ROWS)
            self.search.climb(self.features[rows], self.y[rows], self._same_group(rows), n_steps)
        kernel = self.search.kernel
        weights = np.sqrt(kernel.weights[self.bands.blocks])
        experts, held_out = [], np.empty((2, 2, len(self.y)))
        for rows in _partition(self.features, weights, used):
            features = self.features[rows] * weights
            inverse = kernel.factorise(features @ features.T, self._same_group(rows))[0]
            dual = inverse @ self.y[rows]
            expert = Expert(
                features, inverse, dual, max(float(dual @ self.y[rows]) / len(rows), 1e-18)
            )
            experts.append(expert)
            for result, units in zip(held_out, (rows, self.groups[rows]), strict=True):
                result[:, rows] = _leave_out(expert, self.y[rows], units)
        centres = np.array([expert.features.mean(axis=0) for expert in experts])
        process = Process(self.bands, kernel, experts, centres)
        held_out[:, :, ~is_used] = process.ask_experts(self.features[~is_used] * weights)
        return ProcessFit(process, *(Estimate(*one[:, self.data.samples]) for one in held_out))

    def _same_group(self, rows: Array) -> Array:
        return self.groups[rows, None] == self.groups[rows]


def _thin(rows: Array, most: int) -> Array:
    if len(rows) <= most:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, most, replace=False))


def _partition(features: Array, weights: Array, rows: Array) -> list[Array]:
    """Cut the rows across their longest direction, until each part suits one expert."""
    n_parts = -(-len(rows) // _MAX_EXPERT_ROWS)
    if n_parts == 1:
        return [rows]
    some = features[_thin(rows, 200)] * weights
    direction = randomized_svd(some - some.mean(axis=0), 1, random_state=0)[2][0]
    order = np.argsort((features @ (weights * direction))[rows], kind="stable")
    halves = np.split(rows[order], [len(rows) * (n_parts // 2) // n_parts])
    return [part for half in halves for part in _partition(features, weights, half)]


def _leave_out(expert: Expert, y: Array, units: Array) -> Estimate:
    """Return what the expert would predict for each unit of rows without them, in closed form."""
    variance = 1 / expert.inverse.diagonal()
    residual = expert.dual * variance
    labels, sizes = np.unique(units, return_counts=True)
    for label in labels[sizes > 1]:
        rows = np.flatnonzero(units == label)
        covariance = np.linalg.inv(expert.inverse[np.ix_(rows, rows)])
        residual[rows], variance[rows] = covariance @ expert.dual[rows], covariance.diagonal()
    return Estimate(y - residual, expert.scale * np.abs(variance))
