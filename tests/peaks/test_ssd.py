import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from skspec import SSDPeakExtractor
from skspec.datasets import make_test_signal

X = make_test_signal("peaks", noise_std=0.01)[None] + np.linspace(3, 5, 1001)
both_rules = pytest.mark.parametrize("rule", ["adaptive", "published"])


@both_rules
@pytest.mark.parametrize(("polarity", "sign"), [("positive", 1), ("negative", -1)])
def test_the_three_outputs_fit_together(rule, polarity, sign):
    signal, baseline, mask = (
        SSDPeakExtractor(rule=rule, polarity=polarity, output=output).fit_transform(sign * X)[0]
        for output in ("signal", "baseline", "mask")
    )
    assert_allclose(baseline + sign * signal, sign * X[0])
    assert_array_equal(mask, signal != 0)
    assert_allclose(signal, make_test_signal("peaks"), atol=0.08)


@both_rules
def test_a_row_gives_the_same_bits_in_any_company(rule):
    rng = np.random.default_rng(0)
    smoothed = np.convolve(rng.normal(0, 0.01, 1005), np.ones(5), "valid")
    rows = np.array([X[0], X[0] + smoothed, np.ones(1001), rng.poisson(9 * X[0] - 26), X[0, ::-1]])
    alone = [SSDPeakExtractor(rule=rule).explain(row).output for row in rows]
    assert_array_equal(SSDPeakExtractor(rule=rule).fit_transform(rows), alone)


def test_explain_shows_where_the_rules_differ():
    seen, published = (SSDPeakExtractor(rule=r).explain(X[0]) for r in ("adaptive", "published"))
    assert seen.overruled.any()
    assert_array_equal(seen.overruled, seen.mask != published.mask)
    assert_array_equal(np.flatnonzero(seen.mask), np.hstack([range(*r) for r in seen.regions]))
    assert seen.salience.shape == seen.threshold.shape == (len(seen.scales), 1001)
    standing = (seen.salience > seen.threshold).any(axis=0)
    assert all(standing[start:stop].any() for start, stop in seen.regions)
    assert_allclose(np.median(seen.noise_std), 0.01, rtol=0.15)


@both_rules
@pytest.mark.parametrize("row", [np.full(300, 0.1), np.linspace(-3, 7, 300), np.arange(300.0)])
def test_a_straight_line_has_no_peaks(rule, row):
    assert not SSDPeakExtractor(rule=rule).explain(row).mask.any()


@both_rules
@pytest.mark.filterwarnings("ignore:Rows of 15 points")
def test_short_rows_pass_through_and_have_no_peaks(rule):
    short = np.eye(15)
    assert_array_equal(SSDPeakExtractor(rule=rule).fit_transform(short), short)
    assert SSDPeakExtractor(rule=rule).find_peaks(short).empty


@both_rules
@given(
    x=arrays(np.int8, st.integers(16, 150)),
    max_scale=st.none() | st.integers(3, 500),
    threshold=st.none() | st.floats(0.01, 10),
    polyorder=st.integers(0, 10),
    n_baseline_points=st.none() | st.integers(1, 500),
)
def test_any_row_and_options_give_a_sound_result(rule, x, **options):
    extractor = SSDPeakExtractor(rule=rule, **options)
    seen, table = extractor.explain(x), extractor.find_peaks([x])
    assert np.abs(seen.signal).max() <= 100 * np.ptp(x.astype(float))
    unit = 1e-7 if rule == "adaptive" else 2.0**-23  # whole numbers can tie with eq. 5 exactly
    assert_allclose(extractor.explain(unit * x).signal, unit * seen.signal, atol=1e-14)
    assert np.isfinite(table.to_numpy(float)).all()
    assert table.position.between(table.start, table.end).all()
    assert table.position.is_unique
    assert_allclose(table.height, seen.signal[table.position.astype(int)])


@pytest.mark.parametrize(
    "options",
    [
        {"rule": "paper"},
        {"output": "peaks"},
        {"polarity": -1},
        {"min_scale": 0},
        {"min_scale": 21, "rule": "published"},
        {"max_scale": 2.5},
        {"scale_step": 0},
        {"threshold": 0},
        {"n_neighbors": -1},
        {"margin": None},
        {"polyorder": 11},
        {"n_baseline_points": 0},
    ],
)
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} must be"):
        SSDPeakExtractor(**options).fit(X)
