"""The shortcuts change nothing: predictions equal those of plain nested scikit-learn."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.cross_decomposition import PLSRegression
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Ridge, RidgeCV
from sklearn.metrics import r2_score, root_mean_squared_error
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    HalvingGridSearchCV,
    KFold,
    PredefinedSplit,
    RandomizedSearchCV,
    RepeatedKFold,
    TimeSeriesSplit,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

import skspec
from skspec import compare_preprocessing
from skspec.calibrate import PLSPath

MSE = "neg_mean_squared_error"


@pytest.fixture
def stable_sort(monkeypatch):
    """Make GroupKFold a fixed reference: older versions leave ties to the CPU's sort."""
    monkeypatch.setattr(np, "argsort", partial(np.argsort, kind="stable"))


def tuned_pls(step, **options):
    return make_pipeline(step, skspec.PLSRegressionCV(**options))


def by_hand(model, X, y, outer, groups=None):
    """Return out-of-fold predictions, NaN where a row is never tested."""
    predictions = np.full(len(y), np.nan)
    for train, test in outer.split(X, y, groups):
        keyword = "plsregressioncv__groups" if isinstance(model, Pipeline) else "groups"
        options = {} if groups is None else {keyword: groups[train]}
        predictions[test] = clone(model).fit(X[train], y[train], **options).predict(X[test])
    return predictions


@pytest.mark.parametrize("kind", ["raw", "rowwise"])
def test_default_model_equals_a_pipeline_with_tuned_pls(water, smoother, kind):
    X, y = water
    step = smoother() if kind == "rowwise" else "passthrough"
    result = compare_preprocessing(X, y, {kind: step}, cv=2, random_state=3)
    outer = KFold(2, shuffle=True, random_state=3)
    expected = by_hand(tuned_pls(step, random_state=3), X, y, outer)
    assert_allclose(result.predictions[kind], expected, rtol=1e-9)


def test_a_step_that_sees_the_target_gets_no_more_components_than_a_nested_search(water):
    X, y = water
    X = np.c_[X, np.random.default_rng(0).normal(0, 0.3, (48, 200))]
    step, (train, test) = SelectKBest(f_regression, k=20), np.split(np.arange(48), [32])
    result = compare_preprocessing(X, y, {"k": step}, cv=[(train, test)])
    pipeline = make_pipeline(step, PLSRegression(scale=False))
    grid, inner = (
        {"plsregression__n_components": range(1, 21)},
        KFold(5, shuffle=True, random_state=0),
    )
    best = GridSearchCV(pipeline, grid, cv=inner, scoring=MSE).fit(X[train], y[train]).best_index_
    expected = tuned_pls(step, max_components=best + 1).fit(X[train], y[train]).predict(X[test])
    assert_allclose(result.predictions["k"], expected, rtol=1e-9)


@pytest.mark.parametrize("method", ["WaveletDenoiser", "AutoDenoiser"])
def test_real_denoisers_equal_a_pipeline_with_tuned_pls(long_water, method):
    X, y = long_water[0][:14], long_water[1][:14]
    step = getattr(skspec, method)()
    result = compare_preprocessing(X, y, {method: step}, cv=2)
    expected = by_hand(tuned_pls(step), X, y, KFold(2, shuffle=True, random_state=0))
    assert_allclose(result.predictions[method], expected, rtol=1e-9)
    assert not np.allclose(expected, result.predictions["raw"])


def test_grouped_folds_equal_a_pipeline_that_gets_the_groups(water, stable_sort):
    X, y = water
    sites = np.random.default_rng(0).choice(list("qwertyuiopas"), len(y))
    step = skspec.StandardNormalVariate()
    result = compare_preprocessing(X, y, {"snv": step}, cv=2, groups=sites)
    expected = by_hand(tuned_pls(step), X, y, GroupKFold(2), sites)
    assert_allclose(result.predictions["snv"], expected, rtol=1e-9)


def test_groups_of_equal_size_are_dealt_out_in_turn(water):
    X, y = water
    sites = np.arange(len(y)) // 2
    result = compare_preprocessing(X, y, {}, estimator=Ridge(), cv=5, groups=sites)
    expected = cross_val_predict(Ridge(), X, y, cv=PredefinedSplit(sites % 5))
    assert_allclose(result.predictions["raw"], expected)


def test_time_ordered_folds_equal_a_plain_nested_search(water):
    X, y = water
    outer = TimeSeriesSplit(2, test_size=6, max_train_size=36)
    result = compare_preprocessing(X, y, {}, cv=outer)
    expected = by_hand(tuned_pls("passthrough", cv=TimeSeriesSplit(5)), X, y, outer)
    assert_allclose(result.predictions["raw"], expected[36:], rtol=1e-9)
    assert list(result.predictions.index) == list(range(36, 48))
    assert result.n_untested == 36
    assert "Never tested: 36 rows" in str(result)


@pytest.mark.parametrize("grouped", [False, True])
def test_a_users_search_refits_the_candidate_in_its_folds(water, days, grouped, stable_sort):
    X, y = water
    groups, splitter = (days, GroupKFold(3)) if grouped else (None, KFold(3))
    step, alphas = SelectKBest(f_regression, k=4), np.logspace(-4, 0, 3)
    search = GridSearchCV(Ridge(), [{"alpha": alphas}], cv=3)
    result = compare_preprocessing(X, y, {"k": step}, estimator=search, cv=splitter, groups=groups)
    plain = GridSearchCV(make_pipeline(step, Ridge()), {"ridge__alpha": alphas}, cv=splitter)
    assert_allclose(result.predictions["k"], by_hand(plain, X, y, splitter, groups))
    assert search.cv == 3 and not hasattr(search, "best_estimator_")


@pytest.mark.parametrize(
    ("estimator", "n_components"),
    [
        (Ridge(0.01), None),
        (RidgeCV([0.001, 0.1]), None),
        (make_pipeline(StandardScaler(), PLSRegression(3)), 3),
        (RandomizedSearchCV(PLSRegression(), {"n_components": [4]}, n_iter=1, cv=2), 4),
        (
            HalvingGridSearchCV(
                PLSRegression(),
                {"scale": [True, False]},
                resource="n_components",
                min_resources=2,
                max_resources=4,
                factor=2,
                cv=2,
            ),
            4,
        ),
    ],
)
def test_any_regressor_equals_cross_val_predict(water, smoother, estimator, n_components):
    X, y = water
    result = compare_preprocessing(X, y, {"s": smoother()}, estimator=estimator, cv=KFold(3))
    expected = cross_val_predict(make_pipeline(smoother(), estimator), X, y, cv=KFold(3))
    assert_allclose(result.predictions["s"], expected)
    found = result.table["n_components"]["s"]
    assert pd.isna(found) if n_components is None else found == n_components


def test_the_table_follows_from_the_predictions(water):
    X, y = water
    result = compare_preprocessing(X, y, {"scaled": StandardScaler()})
    row, predicted = result.table.loc["scaled"], result.predictions["scaled"]
    rmse, raw = (root_mean_squared_error(y, result.predictions[n]) for n in ("scaled", "raw"))
    assert_array_equal(result.measured, y)
    assert row["rmse"] == pytest.approx(rmse)
    assert row["r2"] == pytest.approx(r2_score(y, predicted))
    assert row["rpd"] == pytest.approx(np.std(y, ddof=1) / rmse)
    assert row["bias"] == pytest.approx(predicted.mean() - y.mean())
    assert row["change_pct"] == pytest.approx(100 * (rmse / raw - 1), rel=1e-5)
    assert row["change_low_pct"] < row["change_pct"] < row["change_high_pct"]


def test_repeated_tests_of_a_row_are_scored_one_by_one(water):
    X, y = water
    cv = RepeatedKFold(n_splits=4, n_repeats=3, random_state=0)
    result = compare_preprocessing(X, y, {}, estimator=Ridge(0.01), cv=cv)
    errors = -cross_val_score(Ridge(0.01), X, y, cv=cv, scoring=MSE)
    assert result.table["rmse"]["raw"] == pytest.approx(np.sqrt(errors.mean()))
    assert_array_equal(result.predictions.index, np.repeat(np.arange(48), 3))
    assert_array_equal(result.measured, np.repeat(y, 3))


@given(st.integers(0, 999), st.integers(8, 30), st.integers(1, 40), st.integers(-6, 6))
def test_one_pls_fit_serves_every_number_of_components(seed, n_rows, n_points, exponent):
    rng = np.random.default_rng(seed)
    X, new = rng.normal(3, 1, (2, n_rows, n_points)) * 10.0**exponent
    y = rng.normal(size=n_rows)
    limit = min(6, n_points)
    expected = [PLSRegression(k + 1, scale=False).fit(X, y).predict(new) for k in range(limit)]
    assert_allclose(PLSPath(limit).fit(X, y).predict_path(new).T, expected, atol=1e-7)


def test_pls_fitted_to_several_subsets_at_once_sees_only_each_subset():
    rng = np.random.default_rng(0)
    X, y = rng.normal(3, 1, (30, 12)), rng.normal(size=30)
    subsets = [np.arange(20), np.arange(8, 30), rng.choice(30, 25)]
    for rows, path in zip(subsets, PLSPath(4).fit_each(X, y, subsets), strict=True):
        expected = PLSRegression(4, scale=False).fit(X[rows], y[rows]).predict(X)
        assert_allclose(path.predict_path(X)[:, -1], expected, atol=1e-7)


def test_pls_stops_at_the_rank_of_the_spectra():
    rng = np.random.default_rng(0)
    amounts = rng.normal(size=(30, 2))
    X, y = amounts @ rng.normal(size=(2, 20)), amounts[:, 0] + rng.normal(size=30)
    path = PLSPath(10).fit(X, y).predict_path(X)
    assert_array_equal(path[:, 1], path[:, 9])
    assert compare_preprocessing(X, y, {}).table["n_components"]["raw"] <= 2
