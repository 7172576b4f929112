"""The defaults lower the error against the truth, or at least do not raise it."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import savgol_filter

import skspec
from skspec.datasets import make_test_signal, make_water_spectra
from skspec.metrics import snr

T = np.arange(600)
SIGNALS = {name: make_test_signal(name, 600) for name in ("smooth", "bumps", "blocks", "doppler")}
SIGNALS["dense lines"] = np.exp(-0.5 * ((T - np.arange(3, 600, 11.3)[:, None]) / 1.5) ** 2).sum(0)
NOISES = {
    "white": lambda z, clean: z,
    "averaged over 3": lambda z, clean: uniform_filter1d(z, 3),
    "oversampled": lambda z, clean: gaussian_filter1d(z, 1),
    "grows with the signal": lambda z, clean: z * np.sqrt(clean - clean.min() + np.ptp(clean) / 20),
}


@pytest.fixture(params=[name for name in skspec.__all__ if name.endswith("Denoiser")])
def denoiser(request):
    return getattr(skspec, request.param)()


def gain(denoiser, clean, noise_std, kind="white"):
    noise = NOISES[kind](np.random.default_rng(3).standard_normal((3, len(clean))), clean)
    noisy = clean + noise_std * noise / noise.std()
    return np.mean(snr(clean, denoiser.fit_transform(noisy)) - snr(clean, noisy))


@pytest.mark.parametrize("kind", NOISES)
def test_no_harm_on_simulated_spectra(denoiser, kind):
    gains = {name: gain(denoiser, x, 0.02 * x.std(), kind) for name, x in SIGNALS.items()}
    assert min(gains.values()) > -0.05, gains


@pytest.mark.parametrize("name", ["xrd_fe_cn", "xps_fe2p", "gas_co2_crds", "nmr_dichlorobenzene"])
def test_no_harm_on_measured_spectra(denoiser, measured, name):
    clean = measured(name)[1][0][-3000:]
    noise_std = max(5 * skspec.estimate_noise(clean).mean(), 0.01 * clean.std())
    gains = {kind: gain(denoiser, clean, noise_std, kind) for kind in NOISES}
    assert min(gains.values()) > -0.05, gains


@pytest.mark.parametrize("series", [1, 2, 3, 4])
def test_repeated_scans_come_closer_to_the_others(denoiser, measured, series):
    info, scans = measured("raman_repeats_tylenol")
    scans = scans[(info.series == series) & (info.kind == "scan")]
    scans = scans / scans.mean(axis=1, keepdims=True)
    others, first = scans[1:].mean(axis=0), scans[:1]
    assert snr(others, denoiser.fit_transform(first)) > snr(others, first)


def test_binned_raman_lines_are_not_taken_for_noise(denoiser, measured):
    info, scans = measured("raman_repeats_tylenol")
    clean = scans[(info.series == 1) & (info.kind == "scan")].mean(axis=0).reshape(-1, 4).mean(1)
    assert gain(denoiser, clean, 0.003 * clean.std()) > -1  # the documented limit, kept small


@pytest.mark.filterwarnings("ignore:.*too short")
@pytest.mark.parametrize("step", [7, 10, 20, 35])
def test_few_channels_are_not_taken_for_noise(denoiser, measured, step):
    clean = measured("nir_soil")[1][9, ::step]
    assert gain(denoiser, clean, 0.01 * clean.std()) > -0.05


def test_water_gains_and_clean_rows_stay(denoiser):
    noisy, clean = make_water_spectra(12)[0], make_water_spectra(12, noise_std=0)[0]
    assert np.mean(snr(clean, denoiser.fit_transform(noisy)) - snr(clean, noisy)) > 2
    for rows in (clean, np.array(list(SIGNALS.values())[:3])):
        assert ((denoiser.fit_transform(rows) - rows).std(axis=1) < 0.01 * rows.std(axis=1)).all()


def test_hht_beats_savitzky_golay_on_its_papers_signal():
    clean = make_test_signal("chemical")
    noisy = clean + 0.05 * np.random.default_rng(1).standard_normal((40, 501))
    ours = snr(clean, skspec.HHTFTestDenoiser().fit_transform(noisy))
    assert np.median(ours) > np.median(snr(clean, savgol_filter(noisy, 13, 2)))


@pytest.mark.parametrize("name", ["EEMDNIODenoiser", "HHTFTestDenoiser"])
def test_explain_shows_where_a_peak_was_spared(name):
    x = make_test_signal("smooth", 600, noise_std=0.02) + 0.4 * np.exp(-0.5 * (T - 400) ** 2)
    seen = getattr(skspec, name)().explain(x)
    assert seen.overruled[:, 398:403].any()
    assert not seen.overruled[0, :300].any()


def test_explain_shows_where_fft_svd_removed_more():
    # A narrow peak spreads over the leading components, which elsewhere hold only noise.
    x = make_test_signal("smooth", 600, noise_std=0.02) + 0.4 * np.exp(-0.5 * (T - 400) ** 2)
    seen = skspec.FFTSVDDenoiser().explain(x)
    assert seen.overruled[2 : seen.cutoff, :300].mean() > 0.9
    assert not seen.overruled[: seen.cutoff, 400].any()


def test_explain_shows_where_spearman_kept_more():
    x = np.sin(T) * (np.abs(T - 300) < 60) * 0.04 + make_test_signal("smooth", 600, noise_std=0.02)
    seen = skspec.EEMDSpearmanDenoiser().explain(x)
    assert seen.overruled[1, 260:340].mean() > 0.3 > seen.overruled[1, :200].mean()
