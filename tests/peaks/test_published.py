import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skspec import SSDPeakExtractor
from skspec.datasets import make_test_signal
from skspec.metrics import power_error

PEAKS = make_test_signal("peaks")
BASELINE = np.exp(-0.5 * np.linspace(-2, 2, len(PEAKS)) ** 2)


def simulate(n_rows, noise_std, sbr=0.3, seed=0):
    noise = np.random.default_rng(seed).standard_normal((n_rows, len(PEAKS)))
    return sbr * PEAKS + BASELINE + noise_std * noise


def equations_1_to_8(x, scales, k, d, r_t):
    candidates = []
    for r in scales:
        h = x[r:-r] - (x[: -2 * r] + x[2 * r :]) / 2
        mu = np.abs(np.diff(h)).mean()
        local = np.convolve(h, np.ones(2 * d + 1) / (2 * d + 1), "same")
        candidates.extend(r + np.flatnonzero((h > k * mu) & ((local > mu) | (d == 0))))
    return (np.abs(np.arange(len(x))[:, None] - np.array(candidates)) <= r_t).any(axis=1)


@given(
    seed=st.integers(0, 99),
    first=st.integers(1, 5),
    step=st.integers(1, 4),
    k=st.floats(0.5, 5),
    d=st.integers(0, 6),
    margin=st.integers(0, 4),
)
def test_regions_follow_the_equations(seed, first, step, k, d, margin):
    x = simulate(1, 0.02, seed=seed)[0]
    options = dict(min_scale=first, max_scale=15, scale_step=step, n_neighbors=d, margin=margin)
    seen = SSDPeakExtractor(rule="published", threshold=k, **options).explain(x)
    assert_array_equal(seen.mask, equations_1_to_8(x, range(first, 16, step), k, d, margin * step))


def test_defaults_are_the_papers_constants():
    x = simulate(1, 0.03)[0]
    seen = SSDPeakExtractor(rule="published").explain(x)
    assert seen.scales.tolist() == [3, 5, 7, 9, 11, 13, 15, 17, 19]
    assert_array_equal(seen.mask, equations_1_to_8(x, seen.scales, 2, 4, 6))
    salience = x[5:-5] - (x[:-10] + x[10:]) / 2
    assert_allclose(seen.salience[1, 5:-5], salience)
    assert_allclose(seen.threshold[1], 2 * np.abs(np.diff(salience)).mean())
    assert not seen.overruled.any()


@pytest.mark.parametrize("polyorder", range(5))
def test_baseline_is_the_least_squares_polynomial(polyorder):
    x = simulate(1, 0.003)[0]
    seen = SSDPeakExtractor(rule="published", polyorder=polyorder, n_baseline_points=25).explain(x)
    assert len(seen.regions) == 4
    for start, stop in seen.regions:
        near = np.r_[start - 25 : start, stop : stop + 25]
        expected = np.polynomial.Polynomial.fit(near, x[near], polyorder)(np.arange(start, stop))
        assert_allclose(seen.baseline[start:stop], expected, atol=1e-10)


@pytest.mark.parametrize("sbr", [0.2, 0.5])
def test_power_errors_at_50_db_are_within_the_papers(sbr):
    found = SSDPeakExtractor(rule="published").fit_transform(simulate(200, 10**-2.5, sbr))
    for centre in (200, 400, 600, 800):
        window = slice(centre - 100, centre + 100)
        errors = power_error(sbr * PEAKS[window], found[:, window])
        assert abs(errors.mean()) < 0.011
        assert errors.std() < 0.033


def test_a_region_over_the_whole_row_gets_the_line_between_its_ends():
    x = simulate(1, 0.003)[0]
    seen = SSDPeakExtractor(rule="published", margin=10**20).explain(x)
    assert_allclose(seen.baseline, np.linspace(x[0], x[-1], len(x)))
