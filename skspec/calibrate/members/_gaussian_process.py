"""Gaussian process regression on bands of the spectrum.

Past 1000 samples, the samples are split among local processes, so the time grows linearly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist
from sklearn.utils.extmath import randomized_svd

from skspec._checks import Array
from skspec.calibrate._pretreatment import PretreatedRows
from skspec.calibrate._stored import Stored
from skspec.calibrate.members._bands import Bands, fit_bands
from skspec.calibrate.members._kernel import Kernel, KernelSearch
from skspec.calibrate.members._protocol import Estimate, MemberFit, Problem

_MAX_TUNING_ROWS = 600
_MAX_EXPERT_ROWS = 1000
_N_STEPS = 20


@dataclass(frozen=True)
class Samples(Stored, kind="samples of a process", version=1):
    """The bands of each sample's mean spectrum. `numbers` gives each row's sample.

    Replicate scans have one laboratory value between them. Taken as separate rows, they would
    persuade the likelihood that there is no noise.
    """

    rows: PretreatedRows
    numbers: Array
    row_weights: Array
    bands: Bands

    @cached_property
    def features(self) -> Array:
        averaging = csr_array((self.row_weights, (self.numbers, np.arange(len(self.numbers)))))
        return self.bands.transform(averaging @ self.rows.values)


@dataclass(frozen=True)
class Expert(Stored, kind="local process", version=1):
    """The exact process on the `chosen` samples, which are in `groups` and have the values `y`."""

    samples: Samples
    kernel: Kernel
    chosen: Array
    groups: Array
    y: Array

    @cached_property
    def features(self) -> Array:
        weights = np.sqrt(self.kernel.weights[self.samples.bands.blocks])
        return self.samples.features[self.chosen] * weights

    @cached_property
    def inverse(self) -> Array:
        """The inverse of the samples' covariance."""
        same_group = self.groups[:, None] == self.groups
        return self.kernel.factorise(self.features @ self.features.T, same_group)[0]

    @cached_property
    def dual(self) -> Array:
        return self.inverse @ self.y

    @property
    def scale(self) -> float:
        """The factor that turns the kernel's variances into the target's."""
        return max(float(self.dual @ self.y) / len(self.y), 1e-18)

    def leave_out(self, units: Array) -> Estimate:
        """Predict each unit of samples without them (Rasmussen and Williams, equation 5.12)."""
        variance = 1 / self.inverse.diagonal()
        residual = self.dual * variance
        labels, sizes = np.unique(units, return_counts=True)
        for label in labels[sizes > 1]:
            rows = np.flatnonzero(units == label)
            covariance = np.linalg.inv(self.inverse[np.ix_(rows, rows)])
            residual[rows], variance[rows] = covariance @ self.dual[rows], covariance.diagonal()
        return Estimate(self.y - residual, self.scale * np.abs(variance))


@dataclass(frozen=True)
class GaussianProcess(Stored, kind="gaussian process", version=1):
    """A spectrum is predicted by the expert with the nearest of the `centres`."""

    bands: Bands
    kernel: Kernel
    experts: Sequence[Any]
    centres: Array

    def predict(self, spectra: Array) -> Estimate:
        return self.predict_features(self.bands.transform(spectra))

    def predict_features(self, features: Array) -> Estimate:
        features = features * np.sqrt(self.kernel.weights[self.bands.blocks])
        if len(self.experts) == 1:
            return _posterior(self.experts[0], self.kernel, features)
        nearest = cdist(features, self.centres, "sqeuclidean").argmin(axis=1)
        result = np.empty((2, len(features)))
        for index in np.unique(nearest):
            rows = nearest == index
            result[:, rows] = _posterior(self.experts[index], self.kernel, features[rows])
        return Estimate(*result)


class ProcessFitter:
    """Fits a process, and fits it again as the trusted rows change.

    With `autoscale`, every wavelength has the same weight, and each group has its own offset.
    """

    def __init__(self, problem: Problem, autoscale: bool = False) -> None:
        numbers = problem.samples
        first_scans = np.unique(numbers, return_index=True)[1]
        self.y, self.groups = problem.y[first_scans], problem.groups[first_scans]
        rows = _thin(np.flatnonzero(problem.trusted), _MAX_EXPERT_ROWS)
        bands, prior = fit_bands(problem.spectra[rows], autoscale)
        has_offsets = autoscale and self.groups.max() + 1 < len(self.groups)
        self.search = KernelSearch(bands.blocks, prior, has_offsets)
        # A sample is the mean of its trusted scans, if it has any.
        weights = np.where(problem.trusted, 1, 1e-100)
        weights /= np.bincount(numbers, weights)[numbers]
        self.samples = Samples(problem.rows, numbers, weights, bands)

    def fit(self, trusted: Array, n_steps: int, by_group: bool = False) -> MemberFit:
        """Tune the kernel for `n_steps` more steps, and condition on the trusted rows.

        Each row is estimated without its sample or, with `by_group`, without its group.
        """
        samples, y = self.samples, self.y
        is_used = np.bincount(samples.numbers, trusted) > 0
        used = np.flatnonzero(is_used)
        if n_steps:
            rows = _thin(used, _MAX_TUNING_ROWS)
            same_group = self.groups[rows, None] == self.groups[rows]
            self.search.optimise(samples.features[rows], y[rows], same_group, n_steps)
        kernel = self.search.kernel
        parts = _partition(samples.features, np.sqrt(kernel.weights[samples.bands.blocks]), used)
        experts = [Expert(samples, kernel, part, self.groups[part], y[part]) for part in parts]
        centres = np.array([expert.features.mean(axis=0) for expert in experts])
        process = GaussianProcess(samples.bands, kernel, experts, centres)
        held_out = np.empty((2, len(y)))
        for one in experts:
            held_out[:, one.chosen] = one.leave_out(one.groups if by_group else one.chosen)
        if not is_used.all():
            held_out[:, ~is_used] = process.predict_features(samples.features[~is_used])
        return MemberFit(process, Estimate(*held_out[:, samples.numbers]))


def fit_process(problem: Problem, autoscale: bool = False) -> MemberFit:
    fitter = ProcessFitter(problem, autoscale)
    return fitter.fit(problem.trusted, _N_STEPS, by_group=True)


def _posterior(expert: Any, kernel: Kernel, features: Array) -> Estimate:
    """Return the predictive mean and variance (Rasmussen and Williams, equations 2.25, 2.26)."""
    products = features @ expert.features.T
    squares, own_squares = (np.einsum("ij,ij->i", f, f) for f in (features, expert.features))
    covariance = kernel.between(products, squares, own_squares)[0]
    explained = np.einsum("ij,ij->i", covariance @ expert.inverse, covariance)
    variance = np.maximum(kernel.variance(squares) - explained, kernel.noise)
    return Estimate(covariance @ expert.dual, expert.scale * variance)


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
