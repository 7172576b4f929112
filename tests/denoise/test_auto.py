import tracemalloc

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import lfilter, savgol_filter

from skspec import AutoDenoiser, WaveletDenoiser
from skspec.datasets import make_water_spectra
from skspec.metrics import snr

NOISY, CLEAN = make_water_spectra(100)[0], make_water_spectra(100, noise_std=0)[0]


@pytest.mark.parametrize(("n_train", "lead"), [(2, -0.3), (5, 0), (70, 1.5)])
def test_gains_over_wavelets_with_more_rows(n_train, lead):
    auto = AutoDenoiser().fit(NOISY[:n_train]).transform(NOISY[70:])
    alone = WaveletDenoiser().fit_transform(NOISY[70:])
    assert np.mean(snr(CLEAN[70:], auto) - snr(CLEAN[70:], alone)) > lead


def test_one_row_gives_the_wavelet_denoiser():
    row = NOISY[:1]
    assert_array_equal(AutoDenoiser().fit_transform(row), WaveletDenoiser().fit_transform(row))


@pytest.mark.parametrize("width", [0.3, 1, 2, 5])
@pytest.mark.parametrize(("position", "sign"), [(90, 1), (150, -1), (215, 1)])
def test_unseen_peak_keeps_its_height(width, position, sign):
    peak = sign * 10 * 0.005 * np.exp(-0.5 * ((np.arange(221) - position) / width) ** 2)
    denoised = AutoDenoiser().fit(NOISY[:70]).transform(NOISY[70:] + peak)
    assert np.mean((denoised - CLEAN[70:])[:, position]) / peak[position] > 0.85


def test_rows_unlike_the_training_set_are_not_harmed():
    noisy, clean = NOISY[70:, ::-1], CLEAN[70:, ::-1]
    denoised = AutoDenoiser().fit(NOISY[:70]).transform(noisy)
    assert np.mean(snr(clean, denoised) - snr(clean, noisy)) > 1


@pytest.mark.parametrize(
    "extra", [CLEAN[:1], NOISY[70:].repeat(4, axis=0)], ids=["clean", "repeats"]
)
def test_odd_training_rows_do_not_spoil_the_gain(extra):
    usual = AutoDenoiser().fit(NOISY).transform(NOISY[70:])
    odd = AutoDenoiser().fit(np.vstack([NOISY, extra])).transform(NOISY[70:])
    assert np.mean(snr(CLEAN[70:], odd) - snr(CLEAN[70:], usual)) > -0.5


def test_never_looks_at_y():
    assert_array_equal(
        AutoDenoiser().fit(NOISY, object()).components_, AutoDenoiser().fit(NOISY).components_
    )


def test_fitting_many_rows_takes_bounded_memory():
    many = sliding_window_view(np.random.default_rng(0).random(500_000, np.float32), 100)
    tracemalloc.start()
    fitted = AutoDenoiser().fit(many)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fitted.n_samples_seen_ == 1000
    assert peak < 20e6


def gain(clean, noisy, n_train=70):
    denoised = AutoDenoiser().fit(noisy[:n_train]).transform(noisy[n_train:])
    return np.mean(snr(clean[n_train:], denoised) - snr(clean[n_train:], noisy[n_train:]))


def lines(centres, width, n_points=500):
    return np.exp(-0.5 * ((np.arange(n_points) - centres[..., None]) / width) ** 2)


WHITE = np.random.default_rng(1).standard_normal(CLEAN.shape)
COLOURS = {
    "smoothed": gaussian_filter1d(WHITE, 2),
    "averaged": uniform_filter1d(WHITE, 4),
    "drifting": lfilter([1], [1, -0.8], WHITE),
}


@pytest.mark.parametrize("kind", COLOURS)
@pytest.mark.parametrize("padded", [False, True])
def test_correlated_noise_is_removed(kind, padded):
    keep = np.arange(221) < (180 if padded else 221)
    clean, noisy = CLEAN * keep, (CLEAN + 0.01 * COLOURS[kind]) * keep
    filters = (savgol_filter(noisy[70:], window, 2) for window in (5, 11, 21, 31))
    rival = max(np.mean(snr(clean[70:], f) - snr(clean[70:], noisy[70:])) for f in filters)
    assert gain(clean, noisy) > max(rival, 0) + 2.5


def test_colour_is_that_of_the_noise():
    frequencies = np.pi * np.arange(221) / 221
    expected = 1 / (1.25 - np.cos(frequencies))  # of first-order autoregression, at 0.5
    learnt = AutoDenoiser().fit(CLEAN + 0.01 * lfilter([1], [1, -0.5], WHITE)).noise_colour_
    assert_allclose(learnt, expected / expected.mean(), rtol=0.25)
    assert AutoDenoiser().fit(NOISY).noise_colour_ is None


def test_faint_wiggles_are_not_taken_for_coloured_noise():
    assert AutoDenoiser().fit(CLEAN + 1e-4 * COLOURS["smoothed"]).noise_colour_ is None


def test_learnt_colour_does_not_harm_other_rows():
    fitted = AutoDenoiser().fit(CLEAN + 0.01 * COLOURS["smoothed"])
    peak = 0.5 * lines(np.array(130), 2, 221)
    for clean, noise in [(CLEAN, 0.01 * WHITE), (CLEAN + peak, 0.01 * COLOURS["smoothed"])]:
        assert (fitted.transform(clean + noise) - clean).std() < 1.02 * noise.std()
    assert (fitted.transform(CLEAN) - CLEAN).std() < 0.001


@pytest.mark.parametrize("kind", ["smoothed", "counted"])
def test_learnt_noise_keeps_the_contract(kind):
    counts = np.random.default_rng(0).poisson(20 + 900 * lines(np.array([50, 160]), 4, 221).sum(0))
    X = CLEAN + 0.01 * COLOURS[kind] if kind in COLOURS else counts + WHITE * np.sqrt(counts)
    fitted = AutoDenoiser().fit(X)
    assert fitted.noise_grows_ if kind == "counted" else fitted.noise_colour_ is not None
    expected = fitted.transform(X)
    assert_array_equal(fitted.explain(X[7]).output, expected[7])
    for model in (fitted, AutoDenoiser().fit(1e-7 * (X + 5))):
        assert_allclose(1e7 * model.transform(1e-7 * (X + 5)) - 5, expected, atol=1e-7 * X.max())


@pytest.mark.parametrize(("width", "n_lines"), [(1.5, 60), (3, 40), (6, 80)])
def test_bands_that_differ_between_rows_are_not_coloured_noise(width, n_lines):
    rng = np.random.default_rng(0)
    clean = lines(rng.uniform(0, 500, (40, n_lines)), width).sum(axis=1) + np.linspace(0, 40, 500)
    assert gain(clean, clean + rng.normal(0, 0.05, clean.shape), 30) >= 0


@pytest.mark.parametrize("noise", [0.01 * WHITE, 0.02 * COLOURS["smoothed"]], ids=["white", "not"])
def test_spikes_in_every_training_row_do_not_mislead(noise):
    rng, spiked = np.random.default_rng(0), CLEAN + noise
    for row in spiked[:70]:
        for start in rng.integers(0, 219, 2):
            row[start : start + rng.integers(1, 3)] += rng.uniform(0.3, 5)
    assert gain(CLEAN, spiked) > gain(CLEAN, CLEAN + noise) - 0.7


@pytest.mark.parametrize("width", [2, 6, 25])
def test_counting_noise_is_followed(width):
    rng = np.random.default_rng(0)
    clean = 15 + rng.uniform(300, 2000, (60, 3)) @ lines(np.array([90, 240, 400]), width)
    counts = rng.poisson(clean).astype(float)
    fitted = AutoDenoiser().fit(counts[:50])
    ratios = [fitted.explain(counts[i]).noise_std / np.sqrt(clean[i]) for i in range(50, 60)]
    assert_allclose(np.median(ratios, axis=0)[[10, 90, 240, 400]], 1, atol=0.35)
    assert gain(clean, counts, 50) > 7
    assert not AutoDenoiser().fit(clean + rng.normal(0, 4, clean.shape)).noise_grows_


@pytest.mark.filterwarnings("error")
def test_a_set_tells_coarse_lines_from_noise():
    rng = np.random.default_rng(0)
    clean = rng.uniform(0.2, 1, (60, 4)) @ lines(np.array([4, 13.3, 22, 30.5]), 0.7, 36)
    assert gain(clean, clean + rng.normal(0, 0.005, clean.shape), 50) > 3


def test_mixtures_of_substances_that_look_like_noise_are_not_harmed():
    rng = np.random.default_rng(0)
    clean = rng.uniform(0.5, 1, (30, 4)) @ rng.normal(size=(4, 200))
    assert gain(clean, clean + rng.normal(0, 0.002, clean.shape), 20) > 0


@pytest.mark.parametrize("width", [0.5, 1, 2])
@pytest.mark.parametrize("n_train", [5, 12])
def test_few_rows_of_many_coarse_substances_are_not_harmed(n_train, width):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        pure = lines(rng.uniform(0, 200, (30, 60)), width, 200).sum(axis=1)
        clean = rng.lognormal(0, 0.5, (n_train + 8, 30)) @ pure + np.linspace(0, 200, 200)
        assert gain(clean, clean + rng.normal(0, 0.01, clean.shape), n_train) > -1
