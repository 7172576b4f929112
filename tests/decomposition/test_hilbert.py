import numpy as np
from numpy.testing import assert_allclose

from skspec.decomposition import instantaneous_frequency


def test_follows_a_modulated_tone():
    t = np.arange(1000)
    phase = 0.1 * t + 2 * np.sin(2 * np.pi * t / 500)
    found = instantaneous_frequency([np.cos(2 * np.pi * phase), np.sin(2 * np.pi * t / 8)])
    assert_allclose(found, [np.diff(phase), np.full(999, 1 / 8)], atol=1e-9)
