"""Checking a model, updating it, and choosing the samples for that."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn.cross_decomposition import PLSRegression
from sklearn.pipeline import make_pipeline

from skspec import GapFiller, PLSRegressionCV, SavitzkyGolayDenoiser, SpectralCalibrator
from skspec.calibrate import (
    check_model,
    describe_model,
    load_model,
    save_model,
    select_samples,
    update_model,
)

either = pytest.mark.parametrize("regressor", [SpectralCalibrator, PLSRegressionCV])


@pytest.fixture(scope="module")
def pls(mixtures):
    return PLSRegressionCV().fit(*mixtures(100))


def rmse(model, X, y):
    return np.sqrt(np.mean((model.predict(X) - y) ** 2))


def coverage(model, X, y):
    low, high = model.predict_interval(X).T
    return np.mean((low <= y) & (y <= high))


def test_the_figures_of_a_check_are_scipys(mixtures):
    X, y = mixtures(15, seed=1)
    model = PLSRegression(3).fit(*mixtures(40))
    model.metadata_ = {"validation": {"rmse": 0.03, "n": 40}}
    predicted = model.predict(X)
    table, errors = check_model(model, X, y).table, predicted - y
    line = stats.linregress(predicted, y)
    figures = [15, errors.mean(), line.slope, np.sqrt(np.mean(errors**2)), errors.std(ddof=1)]
    assert_allclose(table["found"][:5], figures)
    p_values = [
        stats.ttest_1samp(errors, 0).pvalue,
        2 * stats.t.sf(abs(line.slope - 1) / line.stderr, 13),
        stats.f.sf(figures[3] ** 2 / 0.03**2, 15, 40),
        stats.f.sf(figures[4] ** 2 / 0.03**2, 14, 40),
    ]
    assert_allclose(table["p_value"][1:5], p_values)


def test_coverage_gets_a_binomial_test(pls, mixtures):
    X, y = mixtures(30, seed=1, lab_noise=0.04)
    found, _, p_value = check_model(pls, X, y).table.loc["coverage"]
    assert found == coverage(pls, X, y)
    assert p_value == pytest.approx(stats.binomtest(round(30 * found), 30, 0.9, "less").pvalue)


def test_a_sound_model_rarely_fails_and_a_biased_one_mostly(pls, mixtures):
    sets = [mixtures(10, seed) for seed in range(1, 61)]
    sound, biased = ([check_model(pls, X, y + b).needs_update for X, y in sets] for b in (0, 0.033))
    assert np.mean(sound) <= 0.08 and np.mean(biased) >= 0.9


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda y: y + 0.2, "too low on average"),
        (lambda y: y.mean() + 1.4 * (y - y.mean()), "depend on the concentration"),
        (lambda y: y + 0.1 * (-1) ** np.arange(len(y)), "scatter more"),
    ],
)
def test_the_conclusion_names_the_fault(pls, mixtures, change, words):
    X, y = mixtures(20, seed=1)
    check = check_model(pls, X, change(y))
    assert check.needs_update and words in check.conclusion and words in check._repr_html_()


def test_a_bias_too_small_to_matter_passes_however_sure(pls, mixtures):
    X, y = mixtures(1000, seed=1)
    check = check_model(pls, X, y + 0.008)
    assert check.table.loc["bias", "p_value"] < 1e-4 and not check.needs_update
    assert "bias differs significantly" in check.notes[-1]


def test_one_wrong_value_is_named_and_does_not_condemn(pls, mixtures):
    X, y = mixtures(10, seed=1)
    y[4] *= 10
    check = check_model(pls, X.set_axis(list("abcdefghij")), y)
    assert not check.needs_update and check.table.loc["n", "found"] == 9
    assert "Sample e is not counted" in str(check)


def test_training_samples_and_unusable_rows_are_not_counted(pls, mixtures):
    (old, old_y), (new, new_y) = mixtures(100), mixtures(5, seed=1)
    new.iloc[0, 3], new_y[1] = np.nan, np.nan
    check = check_model(pls, np.r_[old[:20].astype(np.float32), new], np.r_[old_y[:20], new_y])
    assert check.samples["counted"].tolist() == [False] * 22 + [True] * 3
    assert "too few" in check.conclusion and not check.needs_update and len(check.notes) == 3
    assert "too few" in str(check_model(pls, old, old_y))


def test_a_dict_of_models_takes_a_table(pls, mixtures):
    X, y = mixtures(12, seed=1)
    models, lab = dict.fromkeys("abc", pls), pd.DataFrame({"a": y, "b": y + 1})
    checks = check_model(models, X, lab)
    assert [one.needs_update for one in checks.values()] == [False, True] and checks.needs_update
    sizes = [len(one.training_report_) for one in update_model(models, X, lab).values()]
    assert sizes == [112, 112, 100]
    with pytest.raises(ValueError, match="values for none"):
        check_model(models, X, y)


def test_values_in_another_unit_are_refused(mixtures):
    X, y = mixtures(12)
    first, second = pd.Series(y, name="P"), pd.Series(1000 * y, name="P")
    first.attrs["units"], second.attrs["units"] = {"P": "mg/L"}, {"P": "µg/L"}
    model = PLSRegressionCV().fit(X, first)
    for function in (check_model, update_model):
        with pytest.raises(ValueError, match="predicts in mg/L"):
            function(model, X, second)


@either
@pytest.mark.parametrize("change", ["instrument", "bias", "path length"])
def test_an_update_follows_a_change(mixtures, regressor, change, tmp_path):
    def later(n_rows, seed):
        X, y = mixtures(n_rows, seed)
        return {
            "instrument": (X + 0.3 * np.sin(X.columns.to_numpy() / 25), y),
            "bias": (X, y + 0.5),
            "path length": (1.5 * X, y),
        }[change]

    save_model(
        make_pipeline(SavitzkyGolayDenoiser(), regressor()).fit(*mixtures(60)), tmp_path / "m"
    )
    old, test = load_model(tmp_path / "m"), later(300, 2)
    before = old.predict(test[0])
    new = update_model(old, *later(8, 1))
    assert rmse(new, *test) < 0.035 and rmse(old, *test) > 0.1
    assert coverage(new[-1], new[0].transform(test[0]), test[1]) > 0.8
    assert not new[-1].training_report_["left_out"].any()
    assert_array_equal(old.predict(test[0]), before)


@either
def test_the_same_samples_twice_change_nothing(mixtures, regressor, tmp_path):
    (X, y), days = mixtures(6, seed=1), pd.date_range("2025-03-01", periods=6)
    save_model(update_model(regressor().fit(*mixtures(20)), X, y + 0.1, times=days), tmp_path / "m")
    once = load_model(tmp_path / "m")
    twice = update_model(once, X, y + 0.1, times=days)
    assert_array_equal(twice.predict_interval(X), once.predict_interval(X))
    assert "updated with 6 samples from 2025-03-01 to 2025-03-06" in describe_model(twice)
    assert twice.metadata_ == once.metadata_


def test_the_highest_of_five_samples_is_no_stray_after_a_change_of_gain(pls, mixtures):
    X, y = mixtures(300, seed=1)
    rows = np.argsort(y)[[0, 3, 6, 9, -1]]
    new = update_model(pls, 2 * X.iloc[rows], y[rows])
    assert not new.training_report_["left_out"].any() and rmse(new, 2 * X, y) < 0.04


def test_repeated_rows_count_once_and_a_filled_band_not_at_all(mixtures):
    model = make_pipeline(GapFiller(), PLSRegressionCV()).fit(*mixtures(30))
    X, y = mixtures(6, seed=1)
    X.loc[0, 450:510] = np.nan
    with pytest.warns(UserWarning, match="2 of the 12 new samples"):
        assert len(update_model(model, pd.concat([X, X]), np.r_[y, y])[-1].training_report_) == 35


def test_a_corrected_value_replaces_the_old_one(mixtures):
    X, y = mixtures(20)
    model = PLSRegressionCV().fit(X, np.r_[10 * y[0], y[1:]])
    assert sorted(update_model(model, X, y).training_report_["measured"]) == sorted(y)


@either
def test_one_wrong_value_among_shifted_ones_is_left_out(mixtures, regressor):
    X, y = mixtures(10, seed=1)
    with pytest.warns(UserWarning, match="1 of the 10 new samples were left out.*: 0"):
        new = update_model(regressor().fit(*mixtures(50)), X, (y + 0.3) * np.r_[10, np.ones(9)])
    X, y = mixtures(200, seed=2)
    assert new.training_report_["left_out"][50] and rmse(new, X, y + 0.3) < 0.035
    assert np.ptp(new.predict_interval(X), axis=1).mean() < 0.2


@pytest.mark.parametrize("times", [None, pd.date_range("2025", periods=15)], ids=["", "times"])
def test_noisier_new_samples_widen_the_intervals(pls, mixtures, times):
    new = update_model(pls, *mixtures(15, seed=1, lab_noise=0.1), times=times)
    test = mixtures(500, seed=2, lab_noise=0.1)
    assert coverage(pls, *test) < 0.4 and coverage(pickle.loads(pickle.dumps(new)), *test) > 0.8


def test_an_update_says_what_it_cannot_use(pls, mixtures):
    X, y = mixtures(5, seed=1)
    with pytest.warns(UserWarning, match="1 of the 5 new samples have no laboratory value"):
        update_model(pls, X, np.r_[np.nan, y[1:]])
    with pytest.raises(TypeError, match="PLSRegression keeps no training rows"):
        update_model(PLSRegression().fit(X, y), X, y)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_each_choice_is_the_farthest_from_those_before(seed):
    X = np.random.RandomState(seed).uniform(size=(40, 5))
    chosen, distances = select_samples(X, 8), cdist(X, X)
    assert chosen[0] == np.linalg.norm(X - X.mean(axis=0), axis=1).argmax()
    assert [distances[:, chosen[:k]].min(axis=1).argmax() for k in range(1, 8)] == list(chosen[1:])


def test_a_small_new_band_comes_before_what_the_model_knows(pls, mixtures):
    X, _ = mixtures(200, seed=1)
    X.iloc[50:55] += 0.1 * np.exp(-(((X.columns.to_numpy() - 620) / 8) ** 2))
    assert 50 <= select_samples(X, 1, model=pls)[0] < 55
    assert not set(select_samples(X, 3)) & set(range(50, 55))


@pytest.mark.parametrize("with_model", [False, True])
def test_junk_is_never_chosen(pls, mixtures, with_model):
    X = mixtures(100, seed=1)[0].to_numpy(copy=True)
    X[0, 5], X[1, 30], X[2:5], X[5], X[6], X[7] = np.nan, 9, 0.1, X[5, ::-1], 1000 * X[6], X[7] + 20
    X[8] += np.random.RandomState(0).normal(0, 0.5, 60)
    options = {"model": pls} if with_model else {}
    assert sorted(select_samples(X, 91, **options)) == list(range(9, 100))
    with pytest.raises(ValueError, match="91 are usable"):
        select_samples(X, 92, **options)
