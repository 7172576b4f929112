"""The covariance of the Gaussian process, and its parameters by marginal likelihood.

The equations are those of Rasmussen and Williams, Gaussian Processes for Machine Learning (2006).
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import block_diag, lapack
from scipy.optimize import minimize

from skspec._checks import Array
from skspec.calibrate._stored import Stored

# Vague normal priors on the logarithms of curvature, linear, noise and group.
_PRIOR_MEANS, _PRIOR_WIDTHS = (-2, -3, -4, -5), np.array([3, 3, 5, 3])
_STEPS = np.array([0.7, 1, 0.4, 1])  # In these units, all four are about equally steep.
_FARTHEST = 20
_JITTER = 1e-10


@dataclass(frozen=True)
class Kernel(Stored, kind="kernel", version=1):
    """A constant, a linear term and a Matérn 3/2 term on weighted blocks of features.

    Rows of a group share an offset of variance `group`, and each row has its `noise`. All
    variances are relative to that of the Matérn term.
    """

    weights: Array
    curvature: float
    linear: float
    noise: float
    group: float
    jitter: float = _JITTER

    @classmethod
    def from_logs(cls, logs: Array) -> Self:
        values = np.exp(logs)
        return cls(values[:-4] / len(values[:-4]), *values[-4:].tolist())

    def between(self, products: Array, left: Array, right: Array) -> tuple[Array, Array, Array]:
        """Return the covariance of rows in different groups, from their weighted inner products
        and squared lengths. The Matérn term is ``(1 + r) * exp(-r)``; r and exp(-r) follow.
        """
        # These matrices are the largest of the fit, so the steps work in place.
        radii = left[:, None] - 2 * products
        radii += right
        np.maximum(radii, 0, out=radii)
        radii *= 3 * self.curvature
        np.sqrt(radii, out=radii)
        decay = np.exp(-radii)
        covariance = radii * decay
        covariance += decay
        covariance += self.linear * products
        covariance += 1
        return covariance, radii, decay

    def variance(self, squares: Array) -> Array:
        """Return the prior variance of measurements in a new group."""
        return 2 + self.linear * squares + self.group + self.noise

    def factorise(self, products: Array, same_group: Array) -> tuple[Array, float, Array, Array]:
        """Return the training rows' inverse covariance, half its log determinant, r and exp(-r)."""
        squares = products.diagonal().copy()
        covariance, radii, decay = self.between(products, squares, squares)
        if self.group:
            covariance += self.group * same_group
        covariance.flat[:: len(radii) + 1] += self.noise + self.jitter * covariance.diagonal()
        root, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("The covariance is not positive definite.")
        half_log_determinant = np.log(root.diagonal()).sum()
        root = lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
        return root.T @ root, half_log_determinant, radii, decay


class KernelSearch:
    """Maximises the posterior density of the kernel's parameters, and can go on with other rows.

    `prior` turns standard normal numbers into the log weights of the blocks.
    """

    def __init__(self, blocks: Array, prior: Array, has_groups: bool) -> None:
        self.starts = np.flatnonzero(np.diff(blocks)) + 1
        self.means = np.r_[np.zeros(len(prior)), _PRIOR_MEANS]
        self.basis = block_diag(prior, np.diag(_STEPS))
        self.precision = np.r_[np.ones(prior.shape[1]), (_STEPS / _PRIOR_WIDTHS) ** 2]
        self.point = np.zeros(len(self.precision))
        if not has_groups:
            self.means[-1] = -np.inf

    @property
    def kernel(self) -> Kernel:
        """The best kernel so far."""
        return Kernel.from_logs(self.means + self.basis @ self.point)

    def optimise(self, features: Array, y: Array, same_group: Array, n_steps: int) -> None:
        grams = np.empty((len(self.starts) + 1, len(y) ** 2))
        for gram, part in zip(grams, np.split(features, self.starts, axis=1), strict=True):
            np.matmul(part, part.T.copy(), out=gram.reshape(len(y), len(y)))

        def cost(point: Array) -> tuple[float, Array]:
            shift, pull = self.basis @ point, self.precision * point
            if np.abs(shift).max() < _FARTHEST:
                with suppress(np.linalg.LinAlgError):
                    kernel = Kernel.from_logs(self.means + shift)
                    value, slope = _evidence(kernel, grams, y, same_group)
                    return value + pull @ point / 2, slope @ self.basis + pull
            return 100 * len(y) + point @ point, 2 * point  # This sends the search back.

        options = {"maxiter": n_steps, "ftol": 1e-4, "maxls": 5}
        self.point = minimize(cost, self.point, jac=True, method="L-BFGS-B", options=options).x


def _evidence(kernel: Kernel, grams: Array, y: Array, same_group: Array) -> tuple[float, Array]:
    """Return minus the log marginal likelihood at the best overall scale, and its gradient.

    These are equations 5.8 and 5.9 of the book.
    """
    n_rows = len(y)
    products = (kernel.weights @ grams).reshape(n_rows, n_rows)
    inverse, half_log_determinant, radii, decay = kernel.factorise(products, same_group)
    dual = inverse @ y
    scale = max(dual @ y / n_rows, 1e-300)
    by_covariance = inverse  # twice the slope with respect to the covariance
    by_covariance -= np.outer(dual, dual / scale)
    decay *= by_covariance  # -4 times the slope with respect to r**2
    by_products = kernel.linear * by_covariance
    by_products += 3 * kernel.curvature * decay
    by_products.flat[:: n_rows + 1] -= 3 * kernel.curvature * decay.sum(axis=1)
    slopes = [
        np.vdot(decay, radii**2) / -2,
        kernel.linear * np.vdot(by_covariance, products),
        kernel.noise * by_covariance.trace(),
        kernel.group and kernel.group * by_covariance[same_group].sum(),
    ]
    slope = np.concatenate([kernel.weights * (grams @ by_products.ravel()), slopes]) / 2
    return n_rows / 2 * np.log(scale) + half_log_determinant, slope
