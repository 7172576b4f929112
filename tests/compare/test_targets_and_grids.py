"""Several targets, grids, and steps that go before every candidate."""

import pickle
from typing import ClassVar

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn import config_context
from sklearn.cross_decomposition import PLSRegression
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skspec
from skspec import _sharing, compare_preprocessing
from skspec.plot import plot_comparison

FOLDS = KFold(5, shuffle=True, random_state=0)
MSE = "neg_mean_squared_error"


def test_each_target_gets_what_it_gets_alone(water, smoother):
    X, y = water
    rows = np.arange(48)
    targets = pd.DataFrame(
        {
            "all": y,
            "other": X[:, 20] + X[:, 3],
            "<some>": np.where(rows % 4, -y, np.nan),
            "kind": np.where(rows < 3, None, np.where(y > np.median(y), "high", "low")),
        }
    )
    candidates = {"smooth": smoother(), "best": SelectKBest(f_regression, k=5)}
    results = compare_preprocessing(X, targets.iloc[:, :3], candidates, cv=3)
    assert smoother.n_rows == 48
    results |= compare_preprocessing(X, dict(targets[["kind", "all"]]), {}, cv=3)
    for name in ("other", "<some>"):
        alone = compare_preprocessing(X, targets[[name]], candidates, cv=3)
        assert_frame_equal(results[name].predictions, alone.predictions)
        assert_frame_equal(results.table.loc[name][list(alone.table)], alone.table)
        assert f"{name}: {alone}" in str(pickle.loads(pickle.dumps(results)))
    assert (results["kind"].task, results["kind"].n_missing) == ("classification", 3)
    assert "&lt;some&gt;" in results._repr_html_()

    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = plot_comparison(results).figure
    assert len(figure.axes) == 8 and figure.axes[-1].images
    pyplot.close(figure)


def test_steps_that_ignore_the_target_are_fitted_once_for_all(water):
    X, y = water
    calls = []
    counted = FunctionTransformer(lambda X: calls.append(len(X)) or X)
    scaled = {"scaled": StandardScaler(copy=False), "same": None}
    results = compare_preprocessing(X, np.c_[y, -y], scaled, before=counted, cv=2)
    # Training and test rows of 2 x 6 folds, and the best pipeline.
    assert len(calls) == 2 * 12 + 1
    expected = compare_preprocessing(X, -y, scaled, cv=2)
    assert_allclose(results[1].predictions, expected.predictions)


def test_targets_share_the_second_run_without_a_junk_scan(water):
    X, y = water
    X[5] = np.random.default_rng(0).normal(0, 100, 30)
    calls = []
    counted = FunctionTransformer(lambda X: calls.append(len(X)) or X)
    alone = compare_preprocessing(X, y**2, {}, before=counted, cv=2)
    n_calls = len(calls)
    results = compare_preprocessing(X, np.c_[y, y**2], {}, before=counted, cv=2)
    assert len(calls) == 2 * n_calls and "Rows 5 " in alone.notes[0]
    assert str(results[1]) == str(alone)


@pytest.mark.parametrize("kind", ["pls", "ridge", "search"])
def test_a_grid_equals_a_plain_nested_search(water, smoother, kind):
    X, y = water
    X += np.random.default_rng(0).normal(0, 0.1, X.shape)
    steps = [("a", smoother()), ("b", StandardScaler())]
    grid = {"a__width": [1, 5], "b": [SelectKBest(f_regression, k=9), "passthrough"]}
    model, own, options = {
        "pls": (PLSRegression(scale=False), {"c__n_components": [1, 2, 3]}, {"max_components": 3}),
        "ridge": (Ridge(0.1), {}, {"estimator": Ridge(0.1)}),
        "search": (
            Ridge(),
            {"c__alpha": [0.01, 1]},
            {"estimator": GridSearchCV(Ridge(), {"alpha": [0.01, 1]}, cv=FOLDS, scoring=MSE)},
        ),
    }[kind]
    result = compare_preprocessing(X, y, {"g": (Pipeline(steps), grid)}, cv=KFold(2), **options)
    assert smoother.n_rows == 2 * 48
    plain = GridSearchCV(Pipeline([*steps, ("c", model)]), grid | own, cv=FOLDS, scoring=MSE)
    assert_allclose(result.predictions["g"], cross_val_predict(plain, X, y, cv=KFold(2)), rtol=1e-9)
    assert "a__width=" in result.table["chosen"]["g"] and result.table["chosen"]["raw"] == ""


def test_the_best_pipeline_and_the_table_show_the_chosen_setting(water):
    X, y = water
    power = FunctionTransformer(lambda X, p=1: X**p)
    grid = {"kw_args": [{"p": 1}, {"p": 1 / 3}, {"p": 2}]}
    with joblib.parallel_config("threading"):
        result = compare_preprocessing((X + 0.1) ** 3, y, {"root": (power, grid)}, n_jobs=2)
    assert result.best_pipeline[0].kw_args == {"p": 1 / 3} and power.kw_args is None
    assert result.table["chosen"]["root"] == f"kw_args={{'p': {1 / 3}}} (5 of 5 folds)"
    assert "(5 of 5 folds)" in str(result)


@pytest.mark.parametrize(
    ("method", "parameter"),
    [
        ("EEMDSpearmanDenoiser", "n_noise_modes"),
        ("EEMDNIODenoiser", "n_passes"),
        ("HHTFTestDenoiser", "n_noise_modes"),
        ("FFTSVDDenoiser", "n_components"),
    ],
)
def test_settings_share_their_decomposition(long_water, monkeypatch, method, parameter):
    X, y = long_water[0][:12], long_water[1][:12]
    computed, keep = [], _sharing._Store.keep
    monkeypatch.setattr(_sharing._Store, "keep", lambda *args: computed.append(1) or keep(*args))
    counts, step = [], getattr(skspec, method)()
    for values in ([3, 2], [3, 2, 1]):
        compare_preprocessing(X, y, {"m": (step, {parameter: values})}, cv=2, estimator=Ridge())
        counts.append(len(computed))
        computed.clear()
    assert counts[0] >= counts[1] >= 12


def test_before_runs_inside_the_folds_for_raw_too(water, smoother):
    X, y = water
    X[[4, 30], [7, 12]] = np.nan
    options = {"estimator": Ridge(0.01), "cv": KFold(3)}
    result = compare_preprocessing(X, y, {"s": smoother()}, before=SimpleImputer(), **options)
    assert smoother.n_rows <= 48 + 2 * 3  # only the filled rows differ between folds
    for name, step in (("raw", None), ("s", smoother())):
        model = make_pipeline(SimpleImputer(), step, Ridge(0.01))
        assert_allclose(result.predictions[name], cross_val_predict(model, X, y, cv=KFold(3)))
    assert np.isfinite(result.best_pipeline.predict(X)).all()


def test_gaps_are_filled_for_raw_if_a_candidate_takes_them(water):
    X, y = water
    X[4, 7] = np.nan
    with pytest.raises(ValueError, match=r"row 4, column 7.*before=GapFiller"):
        compare_preprocessing(X, y, {})
    candidates = {"filled": skspec.GapFiller(), "mean": SimpleImputer()}
    result = compare_preprocessing(X, y, candidates, estimator=Ridge(0.01), cv=2)
    assert_array_equal(result.predictions["raw"], result.predictions["filled"])
    assert not result.predictions["raw"].equals(result.predictions["mean"])
    assert "GapFiller fills them for raw" in result.notes[0]


class GroupedRidge(Ridge):
    """Logs (row numbers, groups). Column 0 holds the row numbers."""

    log: ClassVar[list] = []

    def fit(self, X, y, groups=None):
        self.log.append((X[:, 0], groups))
        return super().fit(X, y)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize(
    "estimator",
    [
        GroupedRidge(),
        make_pipeline(FunctionTransformer(), GroupedRidge()),
        GridSearchCV(GroupedRidge(), {"alpha": [1, 2]}, cv=2),
    ],
    ids=["alone", "pipeline", "search"],
)
def test_an_estimator_that_takes_groups_gets_those_of_its_rows(water, days, estimator, routing):
    X, y = water
    X[:, 0], y[1] = np.arange(48), np.nan
    GroupedRidge.log.clear()
    with config_context(enable_metadata_routing=routing):
        compare_preprocessing(X, y, {}, estimator=estimator, groups=days, cv=2)
    assert len(GroupedRidge.log) >= 3
    for rows, groups in GroupedRidge.log:
        assert_array_equal(groups, rows // 4)


def test_the_calibrator_is_compared_with_its_groups(water, days):
    X, y = water
    model = skspec.SpectralCalibrator()
    result = compare_preprocessing(X, y, {}, estimator=model, groups=days, cv=2)
    train, test = result.folds[0]
    expected = model.fit(X[train], y[train], groups=days[train]).predict(X[test])
    assert_allclose(result.predictions["raw"].iloc[test], expected)
    assert "SpectralCalibrator" not in result.advice
