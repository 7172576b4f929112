import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import hilbert

from skspec.decomposition import instantaneous_frequency


def test_follows_a_modulated_tone():
    t = np.arange(1000)
    phase = 0.1 * t + 2 * np.sin(2 * np.pi * t / 500)
    found = instantaneous_frequency([np.cos(2 * np.pi * phase), np.sin(2 * np.pi * t / 8)])
    assert_allclose(found, [np.diff(phase), np.full(999, 1 / 8)], atol=1e-9)


@pytest.mark.parametrize("n_points", [100, 101])
def test_matches_scipy(n_points):
    x = 0.3 + np.random.default_rng(0).standard_normal((3, n_points))
    expected = np.diff(np.unwrap(np.angle(hilbert(x)))) / (2 * np.pi)
    assert_allclose(instantaneous_frequency(x), expected, atol=1e-12)
