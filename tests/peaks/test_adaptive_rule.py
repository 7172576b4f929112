import csv
import gzip

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import lfilter

from skspec import SSDPeakExtractor

T = np.arange(1000.0)


def gaussian(centre, width):
    return np.exp(-0.5 * ((T - centre) / width) ** 2)


def lorentzian(centre, width):
    return 1 / (1 + ((T - centre) / width) ** 2)


NOISES = {
    "white": lambda e: e,
    "uneven": lambda e: e * (1 + 5 * np.exp(-T / 150)),
    "boxcar": lambda e: uniform_filter1d(e, 5, mode="wrap"),
    "smoothed": lambda e: gaussian_filter1d(e, 1.5, mode="wrap"),
    "autoregressive": lambda e: lfilter([1], [1, -0.7], e),
}
BASELINES = np.array(
    [0 * T, T / 300, gaussian(400, 200), 3 * np.exp(-T / 150), np.sin(T / 160), np.sqrt(T + 20) / 9]
)
GENTLE = T / 2000 + 0.4 * gaussian(400, 300)


def noise(n_rows, std, kind="white"):
    values = NOISES[kind](np.random.default_rng(0).standard_normal((n_rows, len(T))))
    return std * values / values.std()


def error(truth, found):
    return np.linalg.norm(found - truth, axis=-1) / np.linalg.norm(truth)


@pytest.mark.parametrize("kind", NOISES)
def test_noise_on_a_smooth_baseline_has_almost_no_peaks(kind):
    X = np.vstack([BASELINES] * 6) + noise(36, 1, kind) * np.geomspace(1e-4, 0.1, 36)[:, None]
    assert len(SSDPeakExtractor().find_peaks(X)) <= 3


def test_a_smooth_baseline_without_noise_has_no_peaks():
    assert not SSDPeakExtractor().fit_transform(BASELINES).any()


SHAPES = {
    "one point": (1.0 * (T == 300), 0.03),
    "narrow": (gaussian(300, 1.5), 0.03),
    "broad": (gaussian(500, 40), 0.05),
    "line on a band": (gaussian(500, 30) + gaussian(520, 2) + gaussian(200, 2), 0.05),
    "lorentzian": (lorentzian(500, 6), 0.1),
    "shoulder": (lorentzian(600, 15) + 0.35 * lorentzian(640, 8), 0.2),
    "square": (1.0 * (np.abs(T - 600) < 20), 0.03),
    "saturated": (np.minimum(3 * gaussian(500, 15), 1), 0.03),
    "tailing": (np.where(T < 500, gaussian(500, 8), np.exp(-np.abs(T - 500) / 30)), 0.15),
    "cut in half": (gaussian(0, 10) + gaussian(999, 5), 0.06),
    "near the ends": (gaussian(15, 12) + gaussian(994, 4), 0.06),
    "most of the row": (gaussian(500, 110), 0.12),
    "bands all along": (sum(gaussian(c, 35) for c in range(150, 900, 140)), 0.3),
    "lines all along": (sum(gaussian(c, 1.5) for c in range(8, 995, 14)), 0.04),
}


@pytest.mark.parametrize("noise_std", [0, 0.005])
@pytest.mark.parametrize("shape", SHAPES)
def test_peaks_of_any_width_and_place_are_recovered(shape, noise_std):
    truth, limit = SHAPES[shape]
    found = SSDPeakExtractor().fit_transform(truth + GENTLE + noise(3, noise_std))
    assert error(truth, found).max() < limit


@pytest.mark.parametrize("kind", NOISES)
def test_peaks_are_found_in_any_noise(kind):
    truth = gaussian(300, 3) + gaussian(550, 8) + gaussian(800, 20)
    X = truth + GENTLE + noise(10, 0.02, kind)
    assert np.median(error(truth, SSDPeakExtractor().fit_transform(X))) < 0.12


def test_a_band_under_two_noise_deviations_is_found():
    mask = SSDPeakExtractor(output="mask").fit_transform(gaussian(500, 40) + noise(10, 0.6))
    assert mask[:, 500].mean() >= 0.9


@pytest.mark.parametrize("feature", [-gaussian(500, 6), 1.0 * (T > 500)], ids=["dip", "step"])
@pytest.mark.parametrize("baseline", [T / 2000, GENTLE], ids=["slope", "arch"])
def test_dips_and_steps_are_not_peaks(feature, baseline):
    found = SSDPeakExtractor().fit_transform(feature + baseline + noise(5, 0.005))
    assert np.abs(found).max() < 0.05


def test_max_scale_decides_what_is_baseline():
    lines, band = gaussian(150, 2) + gaussian(850, 2), gaussian(500, 80)
    X = lines + band + noise(1, 0.003)
    assert error(lines, SSDPeakExtractor().fit_transform(X)) < 0.05
    assert error(lines + band, SSDPeakExtractor(max_scale=150).fit_transform(X)) < 0.05
    assert not SSDPeakExtractor(max_scale=20).fit_transform(X - lines).any()


def test_threshold_drops_weak_peaks():
    X = gaussian(300, 3) + 0.1 * gaussian(700, 3) + noise(1, 0.01)
    assert [len(SSDPeakExtractor(threshold=k).find_peaks(X)) for k in (None, 30)] == [2, 1]


def test_a_weak_peak_on_a_steep_hollow_baseline_is_found():
    X = 300 * np.exp(-T / 300) + 0.1 * gaussian(400, 10) + noise(5, 0.005)
    assert_allclose(SSDPeakExtractor().find_peaks(X).position, [400] * 5, atol=4)


@pytest.mark.parametrize("width", [25, 60])
def test_a_noisy_band_is_not_taken_for_a_narrow_one(width):
    truth = gaussian(500, width)
    found = SSDPeakExtractor().fit_transform(truth + noise(20, 0.1))
    assert_allclose(found.sum(axis=1), truth.sum(), rtol=0.3)


def test_what_a_line_leaves_behind_is_no_broad_band():
    truth = sum(gaussian(centre, 4) for centre in range(80, 1000, 140))
    mask = SSDPeakExtractor(output="mask").fit_transform(truth + GENTLE + noise(5, 0.002))
    assert np.mean(mask != (truth > 0.01)) < 0.03


def test_lines_do_not_claim_the_hump_under_them():
    truth = sum(gaussian(centre, 4) for centre in range(380, 640, 40))
    X = truth + 2 * gaussian(500, 130) + noise(3, 0.002)
    assert error(truth, SSDPeakExtractor().fit_transform(X)).max() < 0.15


def test_a_faint_ripple_does_not_hide_the_band_under_it():
    truth = gaussian(500, 25) + 0.1 * gaussian(505, 5)
    assert error(truth, SSDPeakExtractor().fit_transform(truth + noise(10, 0.02))).max() < 0.1


def test_a_crowd_of_unresolved_lines_is_not_noise():
    truth = sum((1 + centre % 5) / 5 * gaussian(centre, 0.6) for centre in range(300, 700, 6))
    found = SSDPeakExtractor().fit_transform(truth + GENTLE + noise(3, 0.003))
    assert error(truth, found).max() < 0.05


@pytest.mark.parametrize("folder", ["rruff", "rruff_other"])
def test_measured_raman_is_as_close_to_its_reference_as_airpls(data_dir, folder):
    airpls = pytest.importorskip("pybaselines.whittaker").airpls
    errors = []
    for path in sorted(data_dir.glob(f"{folder}/*.csv*")):
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
            cells = zip(*csv.reader(file), strict=True)  # pandas is slow on so many columns
            pair = [values for name, *values in cells if name[0].isdigit() and all(values)]
        raw, reference = np.array(pair, dtype=float).T
        found = [SSDPeakExtractor().fit_transform([raw])[0], raw - airpls(raw)[0]]
        errors.append(error(reference, np.array(found)))
    ours, theirs = np.transpose(errors)
    assert np.median(ours) <= np.median(theirs)
    assert ours.max() < 1


def test_repeated_scans_give_the_same_signal(measured):
    info, scans = measured("raman_repeats_tylenol")
    scans = scans[((info.series == 4) & (info.kind == "scan")).to_numpy()]
    found = SSDPeakExtractor().fit_transform(scans)
    assert np.median(error(np.median(found, axis=0), found)) < 0.1
