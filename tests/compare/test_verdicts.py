"""Luck is not rewarded, and real gains are found."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, TimeSeriesSplit
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skspec
from skspec import compare_preprocessing
from skspec.compare._verdicts import judge
from skspec.datasets import make_water_spectra

UNCLEAR = "no clear difference"


def test_a_shuffled_target_does_not_make_shrinkage_better():
    # Shrinking truly lowers the error here, but only towards that of predicting the mean.
    candidates = {"shrunk": FunctionTransformer(lambda X: X / 100)}
    tables = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X, _, concentrations = make_water_spectra(60, n_points=50, noise_std=0.3, random_state=seed)
        y = rng.permutation(concentrations["nitrate"].to_numpy())
        result = compare_preprocessing(X, y, candidates, estimator=Ridge(0.1), cv=3)
        tables.append(result.table.loc["shrunk"])
    assert sum(row["change_high_pct"] < 0 for row in tables) > 20
    assert sum(row["verdict"] == "better" for row in tables) <= 2
    assert "do not trust the model" in result.advice


@pytest.mark.parametrize("n_units", [6, 17])
@pytest.mark.parametrize("degrees", [2, 30], ids=["outliers", "normal"])
def test_equally_good_candidates_are_seldom_better(n_units, degrees):
    rng = np.random.default_rng(0)
    units = np.repeat(np.arange(n_units), rng.integers(2, 20, n_units))
    alarms = 0
    for seed in range(60):
        errors = rng.standard_t(degrees, (n_units, 5))[units] + rng.normal(size=(len(units), 5))
        alarms += "better" in judge(errors, 100 * errors[:, 0], units, seed).verdicts
    assert alarms <= 3


def test_the_interval_agrees_with_theory_for_normal_errors():
    errors = np.random.default_rng(0).normal(size=(1000, 2))
    judgement = judge(errors, 10 * errors[:, 0], np.arange(1000), 0)
    ratio_of_variances = stats.f.interval(0.95, 1000, 1000)
    expected = np.sqrt(2) * np.ptp(np.log(ratio_of_variances)) / 2
    width = np.log1p(judgement.high[1]) - np.log1p(judgement.low[1])
    assert width == pytest.approx(expected, rel=0.1)


def test_more_candidates_widen_the_interval_and_copies_do_not():
    errors = np.random.default_rng(0).normal(size=(100, 12))

    def width(columns):
        judgement = judge(errors[:, columns], 10 * errors[:, 0], np.arange(100), 0)
        return judgement.high[1] - judgement.low[1]

    assert width(list(range(12))) > 1.25 * width([0, 1])
    assert width([0, 1, 1, 1, 0]) == pytest.approx(width([0, 1]))


def interval_width(X, y, **options):
    result = compare_preprocessing(X, y, {"s": StandardScaler()}, estimator=Ridge(0.01), **options)
    return np.diff(result.table.loc["s", ["change_low_pct", "change_high_pct"]])[0]


@pytest.mark.filterwarnings("ignore:.*replicate scans")
def test_copies_within_a_group_are_no_new_evidence(water):
    X, y = (np.repeat(part[:20], 10, axis=0) for part in water)
    grouped = interval_width(X, y, cv=KFold(5), groups=np.arange(200) // 10)
    assert grouped > 2.5 * interval_width(X, y, cv=KFold(5))


@pytest.mark.filterwarnings("ignore:.*replicate scans")
def test_neighbours_in_time_are_resampled_together(water):
    X, y = (np.repeat(part, 10, axis=0) for part in water)
    forward = list(TimeSeriesSplit(2).split(X))
    rows = np.arange(480)
    backward = [(rows[-1] - train, rows[-1] - test) for train, test in forward]
    assert interval_width(X, y, cv=forward) > 2 * interval_width(X[::-1], y[::-1], cv=backward)


def test_testing_a_row_again_is_no_new_evidence(water):
    folds = list(KFold(4).split(water[0]))
    assert interval_width(*water, cv=3 * folds) == pytest.approx(interval_width(*water, cv=folds))


@pytest.mark.filterwarnings("ignore:y residual is constant")
@pytest.mark.parametrize("noise_std", [0, 0.01])
def test_rounding_is_no_difference(noise_std):
    rng = np.random.default_rng(0)
    amounts = rng.uniform(size=(60, 3))
    X = amounts @ rng.uniform(size=(3, 20)) + noise_std * rng.normal(size=(60, 20))
    candidates = {
        "units": FunctionTransformer(lambda X: X * 1000 / 3),
        "offset": FunctionTransformer(lambda X: X + 100),
        "float32": FunctionTransformer(np.float32),
    }
    assert set(compare_preprocessing(X, amounts[:, 0], candidates).table["verdict"]) == {UNCLEAR}


def test_a_steady_but_negligible_gain_is_no_difference():
    errors = np.random.default_rng(0).normal(size=(50, 1)) * [1, 1 - 1e-6, 0.9, 1.1]
    verdicts = judge(errors, 10 * errors[:, 0], np.arange(50), 0).verdicts
    assert verdicts == [UNCLEAR, UNCLEAR, "better", "worse"]


@given(st.integers(0, 999), st.integers(2, 20), st.integers(-100, 100))
def test_judgement_ignores_units_and_brackets_the_change(seed, n_units, exponent):
    errors = np.random.default_rng(seed).standard_cauchy((n_units, 3))
    one, other = (
        judge(scale * errors[:, :2], scale * errors[:, 2], np.arange(n_units), 0)
        for scale in (1, 2.0**exponent)
    )
    assert one.verdicts == other.verdicts
    assert_allclose(one.high, other.high)
    assert (one.low <= one.change).all() and (one.change <= one.high).all()


def test_denoising_that_truly_helps_is_found():
    # Many noisy points: raw PLS fits the noise.
    X, _, concentrations = make_water_spectra(150, n_points=400, noise_std=0.2)
    y = concentrations["organic_matter"]
    result = compare_preprocessing(X, y, {"smoothed": skspec.SavitzkyGolayDenoiser()})
    assert result.table["verdict"]["smoothed"] == "better"
    assert result.best_name == "smoothed"
    assert result.advice.startswith("Use smoothed: it lowers the RMSE by")

    new, _, truth = make_water_spectra(100, n_points=400, noise_std=0.2, random_state=1)
    raw = compare_preprocessing(X, y, {}).best_pipeline
    target = truth["organic_matter"]
    assert result.best_pipeline.score(new, target) > raw.score(new, target)
