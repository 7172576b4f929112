"""Each way in which a default could do harm, over all the denoisers."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

import skspec
from skspec.io import read_spectra
from skspec.metrics import rmse


@pytest.fixture(params=[name for name in skspec.__all__ if name.endswith("Denoiser")])
def denoiser(request):
    return getattr(skspec, request.param)()


def bands(n_points, centres, width):
    return np.exp(-0.5 * ((np.arange(n_points) - np.array(centres)[:, None]) / width) ** 2)


def mixed(pure, n_rows, noise_std):
    rng = np.random.default_rng(0)
    clean = rng.uniform(0.3, 1, (n_rows, len(pure))) @ pure
    return clean, clean + rng.normal(0, noise_std, clean.shape)


def binned(rows, size):
    return rows[..., : rows.shape[-1] // size * size].reshape(len(rows), -1, size).mean(axis=2)


def growth_of_error(denoiser, clean, noisy):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*too short")
        return (rmse(clean, denoiser.fit_transform(noisy)) / rmse(clean, noisy)).max()


@pytest.mark.parametrize("decimals", [2, 12])
def test_constant_columns_stay_constant(denoiser, decimals):
    clean, X = mixed(bands(240, [20, 110, 200], 25), 5, 0.02)
    X = X.round(decimals)
    X[:, :12], X[:, 70:78], X[:, 110], X[:, 220:] = 3.3, 0.5, -1, 0
    constant = np.ptp(X, axis=0) == 0
    denoised = denoiser.fit_transform(X)
    assert_array_equal(denoised[:, constant], X[:, constant])
    assert_array_equal(denoiser.explain(X[0]).output, denoised[0])
    free = slice(125, 205)
    assert (denoised - clean)[:, free].std() < (X - clean)[:, free].std() * 1.001


def test_saturated_stretch_of_one_row_stays(denoiser):
    X = mixed(bands(200, [100], 30), 3, 0.02)[1].clip(max=0.5)
    assert_array_equal(denoiser.fit_transform(X)[0, 90:110], 0.5)


def test_chance_repeats_in_rounded_rows_are_denoised(denoiser):
    clean, X = mixed(bands(300, [100, 220], 40), 3, 0.01)
    assert growth_of_error(denoiser, clean, X.round(2)) < 0.75


def test_auto_keeps_a_reference_column_that_no_row_gives_away():
    X = mixed(bands(200, [50, 150], 30), 20, 0.02)[1]
    X -= X[:, [120]]
    assert_array_equal(skspec.AutoDenoiser().fit_transform(X)[:, 120], 0)


@pytest.mark.parametrize(
    "pure",
    [
        bands(36, [5.2, 12.5, 21, 30.4], 0.7),
        bands(64, np.arange(4, 62, 6.3), 0.6),
        binned(bands(1200, np.arange(60, 1200, 95), 7), 15),
        -bands(300, np.arange(3, 300, 7.7), 0.5),
    ],
    ids=["36 channels", "64 channels", "binned", "absorption sticks"],
)
def test_clean_coarse_rows_are_not_harmed(denoiser, pure):
    assert growth_of_error(denoiser, *mixed(pure, 10, 0.002)) < 1.2


@pytest.mark.parametrize("size", [8, 12, 16, 32])
def test_binned_raman_is_not_harmed(denoiser, measured, size):
    info, scans = measured("raman_repeats_tylenol")
    means = [scans[(info.series == k) & (info.kind == "scan")].mean(axis=0) for k in (1, 4)]
    clean = binned(np.array(means), size)
    noise = np.random.default_rng(0).normal(0, 0.005 * clean.std(), clean.shape)
    assert growth_of_error(denoiser, clean, clean + noise) < 1.05


@pytest.mark.parametrize("n_points", [32, 64])
def test_auto_does_not_take_many_weak_bands_for_smoothed_noise(n_points):
    rng = np.random.default_rng(1)
    for _ in range(4):
        pure = [bands(n_points, rng.uniform(0, n_points, 3), 3).sum(axis=0) for _ in range(42)]
        clean, X = mixed(np.array(pure), 150, 0.001)
        assert (skspec.AutoDenoiser().fit_transform(X) - clean).std() < 1.2 * (X - clean).std()


def test_auto_spares_the_few_rows_of_a_coarse_set_whose_lines_pass_for_noise():
    rng = np.random.default_rng(0)
    X = np.array([bands(64, rng.uniform(0, 64, 60), 0.6).sum(axis=0) for _ in range(60)])
    X = np.vstack([X, 2 + rng.normal(0, 0.8, (3, 64))])  # as the worst of them look
    assert (skspec.WaveletDenoiser().fit_transform(X) != X).any()
    assert_array_equal(skspec.AutoDenoiser().fit_transform(X), X)


def test_short_noisy_rows_are_still_denoised(denoiser):
    clean, X = mixed(bands(90, [30, 70], 20), 8, 0.04)
    assert np.median(rmse(clean, denoiser.fit_transform(X)) / rmse(clean, X)) < 0.75


def test_too_short_rows_get_a_warning(denoiser):
    X = mixed(bands(40, [20], 10), 1, 0.1)[1]
    with pytest.warns(UserWarning, match="40 points are too short"):
        assert_array_equal(denoiser.fit_transform(X), X)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "chosen",
    [
        skspec.SavitzkyGolayDenoiser(window_length=7),
        skspec.WaveletDenoiser(threshold="sqtwolog"),
        skspec.FFTSVDDenoiser(n_components=3),
        skspec.HHTFTestDenoiser(rule="published"),
    ],
    ids=repr,
)
def test_a_filter_that_the_user_chose_is_obeyed(chosen, monkeypatch):
    monkeypatch.setattr("skspec.denoise._denoiser.own_noise", None)  # it must not even be called
    X = mixed(bands(28, [10], 6), 2, 0.1)[1]
    X[:, 22:] = 0
    assert clone(chosen).fit_transform(X)[:, 22:].any()


@pytest.mark.parametrize("method", [skspec.WaveletDenoiser, skspec.AutoDenoiser])
def test_noise_that_soars_where_little_light_passes_is_still_removed(method, data_dir):
    X = read_spectra(data_dir / "calibration" / "beer.csv.gz").data
    removed = X - method().fit_transform(X)
    assert removed.any(axis=1).all() and np.median(removed[:, -100:].std(axis=1)) > 0.02
