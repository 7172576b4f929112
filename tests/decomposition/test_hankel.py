import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hankel

from skspec.datasets import make_test_signal
from skspec.decomposition import _hankel, hankel_components


@pytest.mark.parametrize(("n", "window"), [(41, None), (41, 30), (640, None), (901, None)])
def test_matches_a_dense_svd(n, window):
    x, rows = make_test_signal("smooth", n, noise_std=0.05), window or n // 2
    u, s, vt = np.linalg.svd(hankel(x[:rows], x[rows - 1 :]), full_matrices=False)
    components, values = hankel_components(x, n_components=10, window_length=window)
    assert_allclose(values, s[:10])
    for k, component in enumerate(components):
        flipped = s[k] * np.outer(u[::-1, k], vt[k])
        expected = [flipped.diagonal(d).mean() for d in range(1 - rows, n - rows + 1)]
        assert_allclose(component, expected, atol=1e-9)


@pytest.mark.parametrize("gram_rows", [0, 1024], ids=["ARPACK", "Lanczos"])
@pytest.mark.parametrize(("noise_std", "offset"), [(1, 0), (1e-5, 0), (1e-9, 0), (0.01, 1e3)])
def test_deep_components_at_any_dynamic_range(monkeypatch, gram_rows, noise_std, offset):
    monkeypatch.setattr(_hankel, "_GRAM_ROWS", gram_rows)
    x = offset + make_test_signal("smooth", 660, noise_std=noise_std)
    u, s, vt = np.linalg.svd(hankel(x[:330], x[329:]), full_matrices=False)
    components, values = hankel_components(x)
    assert_allclose(values, s[:50], rtol=1e-6, atol=1e-9 * s[0])
    leading = sum(s[k] * np.convolve(u[:, k], vt[k]) for k in range(50))
    leading /= np.convolve(np.ones(330), np.ones(331))
    assert_allclose(components.sum(axis=0), leading, atol=1e-7 * np.abs(x).max())


def test_all_components_sum_to_the_input():
    x = make_test_signal("bumps", 77, noise_std=0.1)
    assert_allclose(hankel_components(x)[0].sum(axis=0), x, atol=1e-12)


@pytest.mark.parametrize("x", [np.zeros(900), np.ones(900), 1e200 * np.sin(np.arange(900))])
def test_low_rank(x):
    assert_allclose(hankel_components(x)[0][:2].sum(axis=0), x, atol=1e-9 * np.abs(x).max())


@pytest.mark.parametrize("spikes", [[233], [350], [200, 450]])
def test_repeated_singular_values(spikes):
    x = np.eye(700)[spikes].sum(axis=0)
    components, values = hankel_components(x)
    assert_allclose(values, np.linalg.svd(hankel(x[:350], x[349:]), compute_uv=False)[:50])
    assert np.array_equal(components, hankel_components(x)[0])


def test_window_longer_than_the_spectrum():
    with pytest.raises(ValueError, match="window_length must be at most the 3 points"):
        hankel_components([1, 2, 3], window_length=4)
