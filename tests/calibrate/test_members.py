"""The numerical parts, against scikit-learn and against plain refits."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import approx_fprime
from scipy.signal import savgol_filter
from sklearn.cross_decomposition import PLSRegression
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, Matern, WhiteKernel

from skspec.calibrate import _pls
from skspec.calibrate._statistics import quantile
from skspec.calibrate.members._bands import _smoothing_matrix
from skspec.calibrate.members._gaussian_process import Expert, _posterior
from skspec.calibrate.members._kernel import Kernel, _evidence
from skspec.calibrate.members._views import Filter

RNG = np.random.RandomState(0)
X = RNG.normal(size=(24, 6))
Y = np.sin(X[:, 0]) + X[:, 1] + RNG.normal(0, 0.1, 24)
GROUPS = np.arange(24) // 4


def expert(kernel, rows):
    samples = SimpleNamespace(features=X, bands=SimpleNamespace(blocks=np.zeros(6, int)))
    return Expert(samples, kernel, rows, GROUPS[rows], Y[rows])


def posterior(kernel):
    """Predict the last four rows from the others, with variances on the kernel's own scale."""
    fitted = expert(kernel, np.arange(20))
    return np.array(_posterior(fitted, kernel, X[20:])) / [[1], [fitted.scale]]


@pytest.mark.parametrize("tall_rows", [1, 1000], ids=["covariances", "rows"])
def test_pls_of_each_fold_is_scikit_learns(tall_rows, monkeypatch):
    monkeypatch.setattr(_pls, "_TALL_ROWS", tall_rows)
    counts = np.array([*(np.arange(3)[:, None] != GROUPS), GROUPS % 3])
    fits = _pls.fit_pls(X, Y, counts, 8, loadings=True)
    for index, count in enumerate(counts):
        coefficients, intercepts = fits.coefficients(index)
        for k in (1, 3, 6):
            theirs = PLSRegression(k, scale=False).fit(X.repeat(count, axis=0), Y.repeat(count))
            assert_allclose(X @ coefficients[k - 1] + intercepts[k - 1], theirs.predict(X))
            rebuilt = fits.scores(index, X)[:, :k] @ fits.loadings[index, :k] + fits.centres[index]
            assert_allclose(rebuilt, theirs.inverse_transform(theirs.transform(X)), atol=1e-9)
        assert_allclose(coefficients[7], coefficients[5], atol=1e-9)  # X holds only six.


def test_the_fast_filters_and_quantile_are_scipys_and_numpys():
    rows = RNG.normal(size=(5, 40))
    assert_allclose(rows @ _smoothing_matrix(40, 3.3), gaussian_filter1d(rows, 3.3, mode="nearest"))
    assert_allclose(Filter(False, 2, 9).apply(rows), savgol_filter(rows, 9, 2, 2), atol=1e-12)
    for share in (0, 0.37, 0.5, 1):
        assert_allclose(quantile(rows, share, axis=1), np.quantile(rows, share, axis=1))


def test_process_is_scikit_learns():
    kernel = Kernel(np.ones(1), curvature=0.25, linear=0.3, noise=0.05, group=0)
    theirs = 1 + ConstantKernel(0.3) * DotProduct(0) + Matern(2.0, nu=1.5) + WhiteKernel(0.05)
    peer = GaussianProcessRegressor(theirs, optimizer=None)
    with np.errstate(divide="ignore"):
        mean, std = peer.fit(X[:20], Y[:20]).predict(X[20:], return_std=True)
    assert_allclose(posterior(kernel), [mean, std**2], 1e-6)


def test_leaving_a_group_out_in_closed_form_equals_a_refit():
    kernel = Kernel(np.ones(1), curvature=0.25, linear=0.3, noise=0.05, group=0.1)
    whole = expert(kernel, np.arange(24))
    closed = np.array(whole.leave_out(GROUPS)) / [[1], [whole.scale]]
    assert_allclose(closed[:, 20:], posterior(kernel), 1e-6)


def test_gradient_of_the_evidence():
    grams = np.array([(part @ part.T).ravel() for part in np.split(X, 3, axis=1)])

    def evidence(logs):
        return _evidence(Kernel.from_logs(logs), grams, Y, GROUPS[:, None] == GROUPS)

    logs = np.array([0.5, -1, 0, -2, -1, -3, -2])
    expected = approx_fprime(logs, lambda point: evidence(point)[0], 1e-6)
    assert_allclose(evidence(logs)[1], expected, atol=1e-4)
