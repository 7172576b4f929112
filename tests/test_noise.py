import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skspec import estimate_noise
from skspec.datasets import make_test_signal

T = np.arange(1000)
SMOOTH = make_test_signal("smooth", 1000)
NOISE = np.random.default_rng(0).standard_normal((20, 1000))


def lines(centres, width):
    return np.exp(-0.5 * ((T - np.array(centres)[:, None]) / width) ** 2).sum(axis=0)


@pytest.mark.parametrize(
    "clean",
    [
        SMOOTH,
        SMOOTH + 5 * lines(range(30, 1000, 90), 0.7),
        SMOOTH + lines(np.arange(400, 550, 7.3), 1),
        SMOOTH + (T % 97 == 0),
        make_test_signal("blocks", 1000),
    ],
    ids=["smooth", "sharp peaks", "a crowd of lines", "spikes", "steps"],
)
def test_even_noise_is_found_whatever_the_signal(clean):
    assert_allclose(np.median(estimate_noise(clean + 0.01 * NOISE), axis=0), 0.01, rtol=0.15)


@pytest.mark.parametrize("level", [1 + 4 * np.exp(-T / 170), 1 + T / 300, 1 + 7.0 * (T > 600)])
def test_profile_follows_uneven_noise(level):
    ratio = np.median(estimate_noise(SMOOTH + 0.01 * level * NOISE), axis=0) / (0.01 * level)
    assert np.mean(np.abs(np.log(ratio)) < 0.2) > 0.8


def test_saturated_stretch_does_not_lower_the_level():
    saturated = (SMOOTH + 0.01 * NOISE).clip(max=np.quantile(SMOOTH, 0.4))
    assert np.median(estimate_noise(saturated)) == pytest.approx(0.01, rel=0.15)


@pytest.mark.parametrize("noise_std", [0.0, 0.001, 0.004, 0.02])
def test_rounding_counts_as_noise(noise_std):
    rounded = np.round(SMOOTH + noise_std * NOISE, 2)
    assert np.median(estimate_noise(rounded)) == pytest.approx((rounded - SMOOTH).std(), rel=0.25)


@pytest.mark.parametrize("clean", [0 * T, T, SMOOTH, T // 50 % 2, T == 9, T[:5] ** 3])
def test_no_noise(clean):
    assert estimate_noise(clean).max() <= 1e-9 * np.ptp(clean.astype(float))


@given(st.floats(-200, 200), st.floats(-1e3, 1e3))
def test_scales_with_units_and_ignores_offsets(exponent, offset):
    x, unit = SMOOTH + 0.01 * NOISE[0], 10.0**exponent
    assert_allclose(estimate_noise(unit * (x + offset)) / unit, estimate_noise(x), rtol=1e-6)


def test_matches_the_scatter_of_repeated_scans(measured):
    info, scans = measured("raman_repeats_tylenol")
    scans = scans[(info.series == 4) & (info.kind == "scan")]
    scatter = (scans / scans.sum(axis=1, keepdims=True)).std(axis=0, ddof=1) * scans.sum(1).mean()
    assert np.median(estimate_noise(scans) / scatter) == pytest.approx(1, abs=0.25)


def test_a_row_gets_the_same_bits_in_any_company():
    rows = SMOOTH + 0.01 * NOISE[:6]
    rows[1] += lines(np.arange(100, 700, 9.3), 0.6)
    rows[2], rows[3], rows[4] = rows[2].clip(max=0.8), rows[3].round(1), 0
    assert_array_equal(estimate_noise(rows), [estimate_noise(row) for row in rows])


def test_missing_value_is_located():
    with pytest.raises(ValueError, match="row 1, column 0"):
        estimate_noise([[1, 2], [np.nan, 2]])
