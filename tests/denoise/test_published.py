"""The papers' rules, against their figures and against their steps written out plainly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.signal import hilbert, savgol_filter

from skspec import (
    EEMDNIODenoiser,
    EEMDSpearmanDenoiser,
    FFTSVDDenoiser,
    HHTFTestDenoiser,
    WaveletDenoiser,
)
from skspec._sharing import sharing
from skspec.datasets import make_test_signal
from skspec.decomposition import _emd, _hankel, eemd, emd, hankel_components
from skspec.denoise._eemd_spearman import _first_minimum
from skspec.metrics import snr

CLEAN = make_test_signal("smooth")
NOISY = make_test_signal("smooth", noise_std=0.05, random_state=1)


def draws(clean, noise_std, n=10):
    return clean + noise_std * np.random.default_rng(1).standard_normal((n, len(clean)))


def test_spearman_reaches_the_papers_table():
    paper = {
        "blocks": (13.31, 17.15, 20.21, 23.42),
        "bumps": (10.72, 15.36, 18.81, 24.08),
        "heavisine": (19.79, 24.08, 27.06, 31.37),
    }
    method, gaps = EEMDSpearmanDenoiser(rule="published"), []
    for name, figures in paper.items():
        clean = make_test_signal(name)
        for level, figure in zip((-5, 0, 5, 10), figures, strict=True):
            denoised = method.fit_transform(draws(clean, 10 ** (-level / 20)))
            gaps.append(snr(clean, denoised).mean() - figure)
    assert min(gaps) > -1 and np.mean(gaps) > 0


def test_spearman_steps():
    seen = EEMDSpearmanDenoiser(rule="published").explain(NOISY)
    modes = eemd(NOISY, noise_width=0.4)
    rho = [stats.spearmanr(NOISY, mode).statistic for mode in modes[:-1]]
    assert_allclose(seen.statistic, rho, atol=1e-9)
    assert rho[seen.cutoff - 2] > rho[seen.cutoff - 1] < rho[seen.cutoff]
    for k, mode in enumerate(modes[: seen.cutoff]):
        universal = np.median(np.abs(mode)) / 0.6745 * np.sqrt(2 * np.log(640))
        mode[np.abs(mode) <= (1 - rho[k] if k else 1 + rho[k]) * universal] = 0
    assert_allclose(seen.output, modes.sum(axis=0), atol=1e-9)
    assert not seen.overruled.any()


def test_spearman_gives_ties_their_mean_rank():
    rounded = NOISY.round(1)
    seen = EEMDSpearmanDenoiser(rule="published").explain(rounded)
    assert_allclose(seen.statistic, [stats.spearmanr(rounded, m)[0] for m in seen.components[:-1]])


@pytest.mark.parametrize(("rho", "k"), [([3, 2, 4, 1, 5], 2), ([1, 3, 2, 4], 3), ([1, 2, 3], 0)])
def test_first_interior_minimum(rho, k):
    assert _first_minimum(np.array(rho)) == k


def test_nio_steps_with_a_reference():
    clean = make_test_signal("bumps", 640)
    noisy = draws(clean, 0.2)[0]
    seen = EEMDNIODenoiser(rule="published").explain(noisy, reference=clean)
    x, indices = noisy, []
    for _ in range(seen.cutoff + 1):
        output, x = x, x - eemd(x, noise_width=0.2, max_modes=1)[0]
        gain = snr(clean, x) / snr(clean, noisy) - 1
        indices.append(gain + np.mean((x - clean) ** 2) ** -0.5 + np.corrcoef(x, clean)[0, 1])
    assert_allclose(seen.statistic, indices, rtol=1e-3)
    assert_allclose(seen.output, output, atol=1e-3)
    assert np.argmax(indices) == seen.cutoff - 1


def test_nio_blind_stop_on_nir_at_10_db(measured):
    clean = measured("nir_soil")[1][::12]
    noise = np.random.default_rng(2).standard_normal(clean.shape)
    noisy = clean + np.sqrt((clean**2).mean(axis=1, keepdims=True) / 10) * noise
    blind = snr(clean, EEMDNIODenoiser().fit_transform(noisy)).mean()
    passes = [EEMDNIODenoiser(n_passes=25).explain(x).components[:-1] for x in noisy]
    best = [
        snr(c, x - p.cumsum(axis=0)).max() for c, x, p in zip(clean, noisy, passes, strict=True)
    ]
    assert blind > np.mean(best) - 1
    for comparator in (
        HHTFTestDenoiser(n_noise_modes=1),
        EEMDNIODenoiser(rule="published", n_trials=1, noise_width=0),
    ):
        assert blind > snr(clean, comparator.fit_transform(noisy)).mean()


@pytest.mark.parametrize("level", [12.4, 22.4, 32.4])
def test_fft_svd_beats_the_papers_comparators(level):
    noisy = draws(CLEAN, np.sqrt(np.mean(CLEAN**2)) * 10 ** (-level / 20))
    ours = snr(CLEAN, FFTSVDDenoiser(rule="published").fit_transform(noisy)).mean()
    db4 = WaveletDenoiser(threshold="sqtwolog", wavelet="db4", level=4).fit_transform(noisy)
    assert ours > max(snr(CLEAN, db4).mean(), snr(CLEAN, savgol_filter(noisy, 9, 2)).mean())


def test_fft_svd_removes_a_lamp_line():
    line = 0.5 * np.exp(-0.5 * (np.arange(640) - 400) ** 2)
    assert (FFTSVDDenoiser(rule="published").explain(NOISY + line).output - CLEAN)[400] < 0.1


def test_fft_svd_cutoffs():
    t = np.arange(640)
    x = 9 * np.sin(2 * np.pi * 5 * t / 640) + np.sin(2 * np.pi * 55 * t / 640)
    x += 1e-3 * (NOISY - CLEAN)
    assert FFTSVDDenoiser(rule="published").explain(x).cutoff == 2  # a jump of just 50 bins
    assert FFTSVDDenoiser(rule="published", frequency_jump=51 / 640).explain(x).cutoff >= 4
    assert FFTSVDDenoiser(rule="singular_gap").explain(x).cutoff == 2
    assert FFTSVDDenoiser(rule="published", max_components=3).explain(NOISY).cutoff == 3  # no jump


def test_hht_steps():
    modes = emd(NOISY)
    spread = np.diff(np.unwrap(np.angle(hilbert(modes)))).std(axis=1)
    ratios = (spread[:-1] / spread[1:]) ** 2
    significant = [k + 1 for k in range(1, len(ratios)) if ratios[k] > stats.f.ppf(0.95, 2, 4)]
    seen = HHTFTestDenoiser(rule="published").explain(NOISY)
    assert_allclose(seen.statistic, ratios, rtol=1e-6)
    assert seen.cutoff == significant[0]
    assert_allclose(seen.output, modes[seen.cutoff :].sum(axis=0), atol=1e-9)
    assert HHTFTestDenoiser(rule="published", confidence=1 - 1e-12).explain(NOISY).cutoff == 1


def test_hht_mean_frequency_steps():
    modes = emd(NOISY)
    means = np.diff(np.unwrap(np.angle(hilbert(modes)))).mean(axis=1)
    squares = (means - means.mean()) ** 2
    ratios = {k: squares[k - 1] / squares[k - 2] for k in range(2, len(modes))}
    seen = HHTFTestDenoiser(rule="mean_frequency").explain(NOISY)
    assert_allclose(seen.statistic, [1, *ratios.values()], rtol=1e-6)
    assert seen.cutoff == next(k for k in ratios if ratios[k] > stats.f.ppf(0.90, 2, 4))
    assert_allclose(seen.output, modes[seen.cutoff :].sum(axis=0), atol=1e-9)
    assert "mean frequencies" in seen.statistic_name


@pytest.mark.parametrize(("name", "cutoff"), [("xrd_fe_cn", 5), ("xps_fe2p", 4)])
def test_hht_mean_frequency_gives_the_papers_cutoffs(measured, name, cutoff):
    method = HHTFTestDenoiser(rule="mean_frequency", engine="pyemd")
    assert method.explain(measured(name)[1][0]).cutoff == cutoff


def test_nio_follows_its_table_with_weak_added_noise(measured):
    clean = measured("nir_soil")[1][::100]
    noise = np.random.default_rng(2).standard_normal(clean.shape)
    noisy = clean + np.sqrt((clean**2).mean(axis=1, keepdims=True) / 10) * noise
    method = EEMDNIODenoiser(rule="published", noise_width=0.02, n_passes=6)
    passes = [x - method.explain(x).components[:-1].cumsum(axis=0) for x in noisy]
    ours = np.mean([snr(c, p) for c, p in zip(clean, passes, strict=True)], axis=0)
    assert_allclose(ours, [13.61, 16.56, 19.65, 21.87, 21.53, 21.48], atol=1)


@pytest.mark.parametrize(
    ("method", "setting"),
    [
        (EEMDSpearmanDenoiser, "n_noise_modes"),
        (EEMDNIODenoiser, "n_passes"),
        (HHTFTestDenoiser, "n_noise_modes"),
        (FFTSVDDenoiser, "n_components"),
    ],
)
def test_settings_share_one_decomposition(monkeypatch, method, setting):
    def run(value):
        return method(**{setting: value}).fit_transform([NOISY])

    alone = run(2)
    with sharing():
        run(3)
        for module, name in [(_emd._sift, "take_mode"), (_emd._sift_lanes, "take_mode")]:
            monkeypatch.delattr(module, name)
        monkeypatch.delattr(_hankel, "_leading_terms")
        assert_array_equal(run(2), alone)


@pytest.mark.parametrize("rule", ["published", "adaptive"])
def test_hand_set_cutoffs_are_followed_exactly(rule):
    def run(method, **options):
        return method(rule=rule, **options).fit_transform([NOISY])[0]

    assert_allclose(run(HHTFTestDenoiser, n_noise_modes=2), emd(NOISY)[2:].sum(axis=0), atol=1e-9)
    assert_allclose(run(HHTFTestDenoiser, n_noise_modes=99), emd(NOISY)[-1], atol=1e-9)
    assert_allclose(run(EEMDNIODenoiser, n_passes=1, n_trials=1), NOISY - emd(NOISY)[0], atol=1e-9)
    assert_array_equal(run(EEMDNIODenoiser, n_passes=0), NOISY)
    assert_array_equal(run(EEMDSpearmanDenoiser, n_noise_modes=0), NOISY)
    assert EEMDSpearmanDenoiser(rule=rule, n_noise_modes=2).explain(NOISY).cutoff == 2
    offset = NOISY.mean() * (rule == "adaptive")
    leading = hankel_components(NOISY - offset, n_components=4)[0].sum(axis=0)
    assert_allclose(run(FFTSVDDenoiser, n_components=4), leading + offset, atol=1e-9)


@pytest.mark.parametrize("method", [EEMDSpearmanDenoiser, EEMDNIODenoiser, HHTFTestDenoiser])
def test_pyemd_engine_denoises(method):
    options = {} if method is HHTFTestDenoiser else {"n_trials": 4}
    ours, theirs = (method(engine=e, **options).explain(NOISY).output for e in ("numba", "pyemd"))
    assert not np.allclose(ours, theirs)
    assert snr(CLEAN, theirs) > snr(CLEAN, NOISY) + 4


def test_default_spearman_does_not_spare_noise_for_resembling_a_noisy_row():
    noisy = draws(CLEAN, 3 * CLEAN.std(), 4)
    assert np.mean(snr(CLEAN, EEMDSpearmanDenoiser().fit_transform(noisy)) - snr(CLEAN, noisy)) > 13
