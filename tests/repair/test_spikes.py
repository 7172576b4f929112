import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d, median_filter

from skspec.repair import SpikeRemover

T = np.arange(400)


def gaussian(centre, width):
    return 0.5 ** ((2 * (T - centre) / width) ** 2)


def lorentzian(centre, width):
    return 1 / (1 + (2 * (T - centre) / width) ** 2)


def slit(centre, width):
    return 0.5 ** ((2 * (T - centre) / width) ** 4)


def spectra(n_rows, seed=0):
    """Broad bands with noise of 1."""
    rng = np.random.default_rng(seed)
    bands = rng.uniform(50, 100, (n_rows, 2)) @ [gaussian(120, 60), gaussian(300, 150)]
    return bands + rng.normal(size=bands.shape)


@pytest.mark.parametrize("n_rows", [1, 10])
@pytest.mark.parametrize("start", [0, 100, 397])
@pytest.mark.parametrize("spike", [[15], [60, 35], [100, 250, 120]], ids=len)
def test_a_spike_goes_and_nothing_else_changes(n_rows, start, spike):
    clean = spectra(n_rows)
    X = clean.copy()
    X[0, start : start + len(spike)] += spike
    result = SpikeRemover().fit_transform(X)
    assert_array_equal(result != X, clean != X)
    assert_allclose(result, clean, atol=5)


@pytest.mark.parametrize("spike", [[1, 1], [0.9, 1, 0.8]], ids=len)
def test_blunt_spikes_go_where_the_noise_is_smoothed(spike):
    clean = gaussian_filter1d(spectra(1), 1.5)
    X = clean.copy()
    X[0, 200 : 200 + len(spike)] += 20 * np.array(spike)
    assert_allclose(SpikeRemover().fit_transform(X), clean, atol=0.5)


def test_spikes_close_together_do_not_hide_each_other():
    clean = spectra(1)
    X = clean + np.isin(T, [200, 201]) * 200 + (T == 205) * 150
    assert_allclose(SpikeRemover().fit_transform(X), clean, atol=5)


def test_a_set_reveals_wide_spikes_and_spikes_on_sharp_lines():
    clean = spectra(12) + np.linspace(500, 900, 12)[:, None] * lorentzian(200, 4)
    X = clean.copy()
    X[3, 50:57] += [90, 300, 170, 120, 100, 110, 60]
    X[5, 201] += 200
    assert_allclose(SpikeRemover().fit_transform(X), clean, atol=6, rtol=0.05)


@pytest.mark.parametrize("height", [30, 300, 30_000])
@pytest.mark.parametrize(
    ("line", "width"), [(gaussian, 2.4), (gaussian, 3.5), (lorentzian, 2.2), (slit, 5.5)]
)
def test_sharp_lines_survive_alone_and_when_every_row_has_its_own(line, width, height):
    centres = np.random.default_rng(1).uniform(10, 390, 24)
    X = spectra(24) + height * np.array([line(centre, width) for centre in centres])
    for training in (X[:1], X):
        assert_array_equal(SpikeRemover().fit(training).transform(X), X)


def test_a_line_of_one_point_survives_if_the_set_shares_it():
    X = spectra(20) + np.random.default_rng(1).uniform(100, 500, (20, 1)) * (T == 77)
    assert_array_equal(SpikeRemover().fit(X[:12]).transform(X), X)
    assert SpikeRemover().fit(X[:1]).explain(X[0]).mask[77]


def test_a_rounded_spike_goes_where_such_peaks_are_rare_unless_the_user_objects():
    X = spectra(30)
    X[4] += 200 * gaussian(222.3, 2.8)
    assert SpikeRemover().fit(X).explain(X[4]).mask[222]
    assert_array_equal(SpikeRemover(min_peak_width=2).fit_transform(X), X)


@pytest.mark.parametrize("n_rows", [1, 20])
def test_noise_of_any_kind_steps_and_multiplets_stay(n_rows):
    rng, smooth = np.random.default_rng(3), 1000 * gaussian(200, 40)
    for X in [
        rng.poisson(0.3 + smooth, (20, 400)).astype(float),
        gaussian_filter1d(rng.normal(size=(20, 400)), 1.5) + smooth,
        np.round(spectra(20) / 10),
        spectra(20) + 300 * (rng.integers(20, 380, (20, 1)) <= T),
        spectra(20) + 200 * np.isin(T, [200, 207, 214]),
    ]:
        assert np.sum(SpikeRemover().fit(X[:n_rows]).transform(X) != X) <= 2


@pytest.mark.parametrize(
    ("polarity", "points"), [("positive", [50]), ("negative", [250]), ("both", [50, 250])]
)
def test_polarity(polarity, points):
    X = spectra(1) + 80 * (T == 50) - 80 * (T == 250)
    assert np.flatnonzero(SpikeRemover(polarity=polarity).fit_transform(X) != X).tolist() == points


def test_a_spike_on_a_row_without_noise():
    for clean in (np.ones(400), gaussian(150, 50)):
        assert_allclose(SpikeRemover().fit_transform([clean + 5 * (T == 170)])[0], clean, atol=1e-3)


def test_cosmic_rays_leave_a_measured_series(data_dir):
    X = pd.read_csv(data_dir / "raman_series_spikes.csv.gz").filter(regex=r"^\d").to_numpy(float)
    result = SpikeRemover().fit_transform(X)
    before, after = ((A - median_filter(A, (1, 9))).max(axis=0) for A in (X, result))
    bands = np.median(X - median_filter(X, (1, 9)), axis=0) > 10
    elsewhere = ~np.convolve(bands, np.ones(9), "same").astype(bool)
    assert before[elsewhere].max() > 5000 and after[elsewhere].max() < 350
    assert np.mean(result != X) < 0.002


def test_counted_lines_that_vary_in_a_small_set_seldom_lose_their_tops():
    rng, at, n_cut = np.random.default_rng(0), np.arange(400.0), 0
    for n_rows, width in [(6, 6), (8, 4), (12, 4)] * 30:
        centres = rng.normal([80, 200, 310], 0.25, (n_rows, 3))[..., None]
        heights = rng.uniform(0.5, 1.5, (n_rows, 3, 1)) * [[2000], [800], [3000]]
        lines = heights / (1 + (2 * (at - centres) / width) ** 2)
        X = rng.poisson(200 + lines.sum(axis=1)).astype(float)
        n_cut += (SpikeRemover().fit_transform(X) != X).any()
    assert n_cut <= 3  # of 90 sets
