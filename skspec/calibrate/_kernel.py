"""The covariance of the Gaussian process, and its parameters by marginal likelihood."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from skspec._checks import Array

# Normal priors on the logarithms. That of the blocks keeps their weights alike until the data
# disagree; the others, of curvature, linear, noise and group, are vague.
_BLOCK_PRIOR = 1.5
_PRIOR_MEANS, _PRIOR_WIDTHS = (-2, -3, -4, -5), (3, 3, 5, 3)
_STEPS = (0.5, 0.7, 0.3, 0.7)  # the likelihood is steeper in these than in a block's weight
_FARTHEST = 20
_JITTER = 1e-10


@dataclass(frozen=True)
class Kernel:
    """A constant, a linear term and a Matérn 3/2 term on weighted blocks of features.

    Rows of a group share an offset of variance `group`, and each row has its `noise`. All
    variances are relative to that of the Matérn term.
    """

    weights: Array
    curvature: float
    linear: float
    noise: float
    group: float

    @classmethod
    def from_logs(cls, logs: Array) -> Self:
        values = np.exp(logs)
        return cls(values[:-4] / len(values[:-4]), *values[-4:].tolist())

    def radii(self, products: Array, left: Array, right: Array) -> Array:
        """Return the Matérn term's argument, from weighted inner products and squared lengths."""
        return np.sqrt(3 * self.curvature * np.maximum(left[:, None] + right - 2 * products, 0))

    def between(self, products: Array, radii: Array) -> Array:
        """Return the covariance of rows in different groups."""
        return 1 + self.linear * products + (1 + radii) * np.exp(-radii)

    def variance(self, squares: Array) -> Array:
        """Return the prior variance of measurements in a new group."""
        return 2 + self.linear * squares + self.group + self.noise

    def factorise(self, products: Array, same_group: Array) -> tuple[Array, float, Array]:
        """Return the training rows' inverse covariance, half its log determinant, and the radii."""
        radii = self.radii(products, products.diagonal(), products.diagonal())
        covariance = self.between(products, radii) + self.group * same_group
        covariance.flat[:: len(radii) + 1] += self.noise + _JITTER * covariance.diagonal()
        root, failed = lapack.dpotrf(covariance, lower=True)
        if failed:
            raise np.linalg.LinAlgError("The covariance is not positive definite.")
        lower = lapack.dpotri(root, lower=True)[0]
        inverse = lower + lower.T
        inverse.flat[:: len(radii) + 1] /= 2
        return inverse, np.log(root.diagonal()).sum(), radii


def prior_logs(n_blocks: int) -> Array:
    """Return the logarithms of the parameters that are likeliest before any data."""
    return np.r_[np.zeros(n_blocks), _PRIOR_MEANS]


def tune(
    features: Array, blocks: Array, y: Array, same_group: Array, start: Array, n_steps: int
) -> Array:
    """Return the logarithms of the parameters after some steps up their posterior density."""
    n_rows, n_blocks = len(y), blocks[-1] + 1
    grams = np.empty((n_blocks, n_rows**2))
    for gram, part in zip(
        grams, np.split(features, np.flatnonzero(np.diff(blocks)) + 1, axis=1), strict=True
    ):
        gram[:] = (part @ part.T).ravel()
    means = prior_logs(n_blocks)
    widths = np.r_[np.full(n_blocks, _BLOCK_PRIOR), _PRIOR_WIDTHS]
    steps = np.r_[np.ones(n_blocks), _STEPS]

    def cost(point: Array) -> tuple[float, Array]:
        shift = point * steps
        if np.abs(shift).max() < _FARTHEST:
            try:
                value, slope = _evidence(Kernel.from_logs(means + shift), grams, y, same_group)
                return value + ((shift / widths) ** 2).sum() / 2, (
                    slope + shift / widths**2
                ) * steps
            except np.linalg.LinAlgError:
                pass
        return 100 * n_rows + point @ point, 2 * point  # a wall that sends the search back

    options = {"maxiter": n_steps, "ftol": 1e-4, "maxls": 5}
    found = minimize(cost, (start - means) / steps, jac=True, method="L-BFGS-B", options=options)
    return means + found.x * steps


def _evidence(kernel: Kernel, grams: Array, y: Array, same_group: Array) -> tuple[float, Array]:
    """Return minus the log marginal likelihood at the best overall scale, and its gradient."""
    n_rows = len(y)
    products = (kernel.weights @ grams).reshape(n_rows, n_rows)
    inverse, half_log_determinant, radii = kernel.factorise(products, same_group)
    dual = inverse @ y
    scale = max(dual @ y / n_rows, 1e-300)
    by_covariance = (inverse - np.outer(dual, dual / scale)) / 2
    by_square = by_covariance * np.exp(-radii) / -2  # with respect to radii**2
    by_products = kernel.linear * by_covariance - 6 * kernel.curvature * by_square
    by_products.flat[:: n_rows + 1] += 6 * kernel.curvature * by_square.sum(axis=1)
    slope = np.r_[
        kernel.weights * (grams @ by_products.ravel()),
        np.vdot(by_square, radii**2),
        kernel.linear * np.vdot(by_covariance, products),
        kernel.noise * by_covariance.trace(),
        kernel.group * (by_covariance * same_group).sum(),
    ]
    return n_rows / 2 * np.log(scale) + half_log_determinant, slope
