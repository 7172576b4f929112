"""Plain PLS with the number of components of least RMSECV. The ensemble stays near it."""

from dataclasses import dataclass

import numpy as np

from skspec._checks import Array
from skspec.calibrate._stored import Stored
from skspec.calibrate.members._pls_average import cross_validate_pls
from skspec.calibrate.members._protocol import Estimate, MemberFit, Problem


@dataclass(frozen=True)
class PlainPLS(Stored, kind="plain pls", version=1):
    coefficients: Array
    intercept: float
    variance: float

    def predict(self, spectra: Array) -> Estimate:
        mean = spectra @ self.coefficients + self.intercept
        return Estimate(mean, np.full(len(mean), self.variance))


def fit_plain_pls(problem: Problem) -> MemberFit:
    coefficients, intercepts, held_out = cross_validate_pls(problem.spectra, problem)
    variances = ((held_out - problem.y[:, None])[problem.trusted] ** 2).mean(axis=0)
    best = variances.argmin()
    member = PlainPLS(coefficients[best].copy(), float(intercepts[best]), float(variances[best]))
    return MemberFit(member, Estimate(held_out[:, best], np.full(len(held_out), member.variance)))
