import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal

from skspec.datasets import make_test_signal, make_water_spectra


@pytest.mark.parametrize(("name", "rms"), [("blocks", 2.97), ("bumps", 1.80), ("heavisine", 3.09)])
def test_signals_have_the_power_of_matlabs(name, rms):
    assert np.sqrt(np.mean(make_test_signal(name) ** 2)) == pytest.approx(rms, abs=0.006)


def test_doppler_matches_pywavelets():
    assert_allclose(make_test_signal("doppler", 1025)[1:], pywt.data.demo_signal("Doppler", 1024))


def test_unknown_signal_lists_the_names():
    with pytest.raises(ValueError, match="'heavisine'"):
        make_test_signal("sine")


def test_water_is_seeded_and_noisier_in_the_uv():
    noisy, wavelengths, concentrations = make_water_spectra(400)
    clean, _, same = make_water_spectra(400, noise_std=0)
    assert_array_equal(concentrations, same)
    assert_allclose((noisy - clean).std(axis=0)[[0, -1]], [0.025, 0.005], rtol=0.1)
    assert wavelengths[[0, -1]].tolist() == [200, 750]
    assert np.corrcoef(clean[:, -1], concentrations["turbidity"])[0, 1] > 0.95
    assert np.corrcoef(clean[:, 0], concentrations["nitrate"])[0, 1] > 0.9


def test_water_spectra_have_the_stated_signal_to_noise_ratio():
    clean, _, truth = make_water_spectra(20, n_points=640, noise_std=0)
    noisy, _, concentrations = make_water_spectra(20, n_points=640, snr=22)
    ratios = 10 * np.log10((clean**2).sum(axis=1) / ((noisy - clean) ** 2).sum(axis=1))
    assert np.abs(ratios - 22).max() < 1 and concentrations.equals(truth)
