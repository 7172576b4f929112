"""The numerical parts, against scikit-learn and against plain refits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from sklearn.cross_decomposition import PLSRegression
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, Matern, WhiteKernel

from skspec.calibrate._blend import Blend
from skspec.calibrate._kernel import Kernel, _evidence
from skspec.calibrate._pls import fit_pls
from skspec.calibrate._process import Expert, _leave_out

RNG = np.random.RandomState(0)
X = RNG.normal(size=(24, 6))
Y = np.sin(X[:, 0]) + X[:, 1] + RNG.normal(0, 0.1, 24)
GROUPS = np.arange(24) // 4


def expert(kernel, rows):
    same_group = GROUPS[rows, None] == GROUPS[rows]
    inverse = kernel.factorise(X[rows] @ X[rows].T, same_group)[0]
    return Expert(X[rows], inverse, inverse @ Y[rows], 1.0)


@pytest.mark.parametrize("n_components", [1, 3, 6])
def test_pls_of_each_fold_is_scikit_learns(n_components):
    training = np.arange(3)[:, None] != GROUPS
    for rows, coefficients, intercepts in zip(training, *fit_pls(X, Y, training, 8), strict=True):
        expected = PLSRegression(n_components, scale=False).fit(X[rows], Y[rows]).predict(X)
        assert_allclose(X @ coefficients[n_components - 1] + intercepts[n_components - 1], expected)


def test_process_is_scikit_learns():
    kernel = Kernel(np.ones(1), curvature=0.25, linear=0.3, noise=0.05, group=0)
    theirs = 1 + ConstantKernel(0.3) * DotProduct(0) + Matern(2.0, nu=1.5) + WhiteKernel(0.05)
    peer = GaussianProcessRegressor(theirs, optimizer=None)
    with np.errstate(divide="ignore"):
        mean, std = peer.fit(X[:20], Y[:20]).predict(X[20:], return_std=True)
    assert_allclose(expert(kernel, np.arange(20)).predict(kernel, X[20:]), [mean, std**2], 1e-6)


def test_leaving_a_group_out_in_closed_form_equals_a_refit():
    kernel = Kernel(np.ones(1), curvature=0.25, linear=0.3, noise=0.05, group=0.1)
    closed = np.array(_leave_out(expert(kernel, np.arange(24)), Y, GROUPS))
    assert_allclose(closed[:, 20:], expert(kernel, np.arange(20)).predict(kernel, X[20:]), 1e-6)


def test_gradient_of_the_evidence():
    grams = np.array([(part @ part.T).ravel() for part in np.split(X, 3, axis=1)])

    def evidence(logs):
        return _evidence(Kernel.from_logs(logs), grams, Y, GROUPS[:, None] == GROUPS)

    logs = np.array([0.5, -1, 0, -2, -1, -3, -2])
    expected = approx_fprime(logs, lambda point: evidence(point)[0], 1e-6)
    assert_allclose(evidence(logs)[1], expected, atol=1e-4)


def test_two_members_outvote_the_third_in_part_but_not_on_a_foreign_spectrum():
    blend = Blend(np.array([1.0, 0, 0]) + 1e-12, np.ones(2), -np.inf, np.empty(0), 1.0)
    members = np.array([[[10.0, 10], [1, 1]], [[0, 0], [1, 1]], [[0, 0], [1, 1]]])
    assert_allclose(blend.combine(members, np.array([0.5, 1e9]))[0], [7, 10], atol=1e-6)
