import tracemalloc

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal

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
