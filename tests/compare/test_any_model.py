"""Any regressor on any folds, results below a limit, and what the fitted model remembers."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.cross_decomposition import PLSRegression
from sklearn.linear_model import Ridge
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    LeaveOneGroupOut,
    PredefinedSplit,
    RepeatedKFold,
    ShuffleSplit,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skspec import GapFiller, PLSRegressionCV, StandardNormalVariate, compare_preprocessing
from skspec.calibrate import apply_model, load_model, save_model
from skspec.compare import Assessment, assess_calibration

pytestmark = pytest.mark.filterwarnings("error")

NM = 200 + 5.0 * np.arange(30)


def in_mg(values, name="NO3"):
    column = pd.Series(values, name=name)
    column.attrs["units"] = {name: "mg/L"}
    return column


@pytest.mark.parametrize(
    "model",
    [
        Ridge(1e-3),
        make_pipeline(StandardNormalVariate(), StandardScaler(), PLSRegression(4)),
        GridSearchCV(make_pipeline(StandardScaler(), Ridge()), {"ridge__alpha": [0.01, 1]}, cv=2),
    ],
)
def test_any_regressor_gives_what_cross_val_predict_does(water, model):
    X, y = water
    result = assess_calibration(X, y, model, cv=KFold(3))
    assert_allclose(result.predictions["predicted"], cross_val_predict(model, X, y, cv=KFold(3)))
    assert_allclose(result.predictions["pls"], cross_val_predict(PLSRegressionCV(), X, y, cv=3))
    assert_allclose(apply_model(result.model, X)["prediction"], model.fit(X, y).predict(X))
    assert np.isnan(result.coverage) and "nan" not in str(result).lower().split()


@pytest.mark.parametrize(
    "cv",
    [RepeatedKFold(n_splits=3, n_repeats=2, random_state=0), ShuffleSplit(3, random_state=0)],
    ids=["twice", "never"],
)
def test_a_splitter_may_test_a_row_twice_or_never(water, cv):
    result = assess_calibration(*water, Ridge(0.01), cv=cv)
    squares = -cross_val_score(Ridge(0.01), *water, cv=cv, scoring="neg_mean_squared_error")
    assert result.errors["rmse"]["all"] == pytest.approx(np.sqrt(squares.mean()))
    assert str(result).startswith("48 samples")


def test_the_figures_are_those_of_the_textbook(water, days):
    result = assess_calibration(*water, PLSRegressionCV(), cv=LeaveOneGroupOut(), groups=days)
    measured, predicted = result.predictions[["measured", "predicted"]].to_numpy().T
    line, found = stats.linregress(predicted, measured), result.errors.loc["all"]
    assert_allclose(found[["slope", "sep"]], [line.slope, np.std(predicted - measured, ddof=1)])
    assert_allclose(result.predictions["pls"], predicted)
    assert "tuned PLS" not in str(result)  # It is the model itself.


def test_a_test_set_never_trains_the_model(water):
    X, y = water
    cv = PredefinedSplit(np.repeat([-1, 0], [36, 12]))
    result = assess_calibration(X, y, PLSRegressionCV(), cv=cv)
    expected = PLSRegressionCV().fit(X[:36], y[:36]).predict(X[36:])
    assert_allclose([result.predictions["predicted"], result.model.predict(X[36:])], [expected] * 2)
    assert "RMSEP" in result.conclusion and "RMSECV" not in str(result)


def test_pls_for_comparison_gets_the_repairs_and_no_other_steps(water):
    X, y = water
    X[::7, 4:6] = np.nan
    model = make_pipeline(GapFiller(), StandardNormalVariate(), PLSRegressionCV())
    result = assess_calibration(X, y, model, cv=KFold(3))
    expected = cross_val_predict(make_pipeline(GapFiller(), PLSRegressionCV()), X, y, cv=3)
    assert_allclose(result.predictions["pls"], expected)


def test_the_result_opens_with_range_error_and_limit_in_the_targets_unit(water):
    X, y = water
    result = assess_calibration(X, in_mg(y), Ridge(1e-3))
    rmse = result.table["rmse"]["model"]
    assert f"from {y.min():.3g} to {y.max():.3g} mg/L" in result.conclusion
    assert f"(RMSECV) is {rmse:.3g} mg/L" in result.conclusion and "PLS" not in result.conclusion
    result = assess_calibration(X, in_mg(y), PLSRegressionCV())
    assert f"Detection limit: {result.model.detection_limit_:.3g} mg/L" in str(result)


def test_one_typing_error_gives_both_figures_and_no_distrust(water):
    X, y = water
    y[11] *= 1000
    result = assess_calibration(X, y, cv=2)
    rows = result.predictions
    rmse = np.sqrt(((rows["predicted"] - rows["measured"])[~rows["left_out"]] ** 2).mean())
    assert rows["left_out"][11] and rmse < 0.3 * np.delete(y, 11).std()
    assert f"{rmse:.3g} without" in result.conclusion and "with all samples" in result.conclusion
    assert result.model.metadata_["validation"]["rmse"] == pytest.approx(rmse)
    assert "distrust" not in result.model.metadata_

    spoilt = assess_calibration(X, y, PLSRegressionCV())
    assert "spoilt by row 11" in spoilt.conclusion and "distrust" in spoilt.model.metadata_


@pytest.mark.parametrize("useful", [False, True])
def test_the_verdict_travels_with_the_saved_model(water, tmp_path, useful):
    X, y = water
    frame = pd.DataFrame(X, columns=NM)
    frame.attrs["value_label"] = "Absorbance"
    y = in_mg(y if useful else np.random.default_rng(0).permutation(y))
    model = make_pipeline(StandardNormalVariate(), PLSRegressionCV())
    assessed, compared = assess_calibration(frame, y, model), compare_preprocessing(frame, y, {})
    for fitted, table in (
        (assessed.model, assessed.table),
        (compared.best_pipeline, compared.table),
        (compared.best_model, compared.table),
    ):
        save_model(fitted, tmp_path / "m")
        loaded = load_model(tmp_path / "m")
        facts = json.loads(json.dumps(getattr(loaded, "_final_estimator", loaded).metadata_))
        assert facts["validation"]["rmse"] == pytest.approx(table["rmse"].iloc[-1])
        assert (facts["target"], facts["unit"], facts["quantity"]) == ("NO3", "mg/L", "absorbance")
        assert apply_model(loaded, frame)["reason"].str.contains("not trust").all() != useful


@pytest.mark.parametrize("candidates", [{}, {"snv": StandardNormalVariate()}])
@pytest.mark.parametrize("labels", [NM, NM.astype(str)], ids=["numbers", "text"])
def test_both_forms_of_the_winner_are_saved_with_their_axis(water, tmp_path, candidates, labels):
    X, y = water
    X[:, -1] = 50
    frame = pd.DataFrame(X * np.random.default_rng(0).uniform(0.3, 3, (48, 1)), columns=labels)
    result = compare_preprocessing(frame, y, candidates)
    plain, tuned = result.best_pipeline["plsregression"], result.best_model[-1]
    assert result.best_name == next(iter(candidates), "raw")
    assert type(plain) is PLSRegression and plain.n_components == tuned.n_components_
    for model in (result.best_pipeline, result.best_model):
        save_model(model, tmp_path / "m")
        loaded = load_model(tmp_path / "m")
        found = apply_model(loaded, frame.iloc[:, ::-1])["prediction"]
        assert_allclose(found, result.best_pipeline.predict(frame), atol=1e-8)
        with pytest.raises(ValueError, match="wavelength labels"):
            loaded.predict(pd.DataFrame(X, columns=NM + 2))


def test_results_below_a_limit_train_the_model_and_count_in_no_error(water):
    X, y = water
    limit = round(float(np.quantile(y, 0.3)), 2)
    below = y < limit
    typed = pd.Series(y, dtype=object).mask(below, f"<{limit}")
    result = assess_calibration(X, typed, PLSRegressionCV(), cv=KFold(4))
    rows = result.predictions
    assert_allclose(result.model.predict(X), PLSRegressionCV().fit(X, typed).predict(X))
    assert list(rows["censored"]) == list(below) and (rows["measured"][below] == limit).all()
    rmse = np.sqrt(np.mean((rows["predicted"] - y)[~below] ** 2))
    compared = compare_preprocessing(X, typed, {}, cv=KFold(4))
    assert_allclose([result.table["rmse"]["model"], compared.table["rmse"]["raw"]], rmse)
    held = (rows["low"] <= rows["measured"]) & (below | (y <= rows["high"]))
    assert result.coverage == held.mean()
    assert all(f"limit: {below.sum()} results" in str(one) for one in (result, compared))

    other = assess_calibration(X, typed, Ridge()).model
    assert_allclose(other.coef_, Ridge().fit(X, np.where(below, limit / 2, y)).coef_)


def test_several_targets_are_checked_first_and_share_the_preprocessing(water, smoother):
    X, y = water
    model = make_pipeline(smoother(), PLSRegressionCV())
    with pytest.raises(ValueError, match=r"For 'b': .* constant"):
        assess_calibration(X, {"a": y, "b": 0 * y}, model)
    table = pd.DataFrame({"a": y, "<b>": np.where(np.arange(48) < 3, np.nan, X[:, 9] + y)})
    table.attrs["units"] = {"a": "mg/L"}
    results = assess_calibration(X, table, model)
    assert smoother.n_rows == 48
    assert [one.unit for one in results.values()] == ["mg/L", None]
    assert str(results["<b>"]) == str(assess_calibration(X, table["<b>"], model))
    assert str(results["a"]) in str(pickle.loads(pickle.dumps(results)))
    assert "<table" in results._repr_html_() and "<b>" not in results._repr_html_()


def test_pandas_na_is_missing_in_spectra_and_target(water):
    X, y = water
    frame, column = pd.DataFrame(X).astype(object), pd.Series(y, dtype="Float64")
    frame.iloc[3, 4] = column[3] = pd.NA
    for spectra in (frame, frame.astype("Float64"), frame.to_numpy()):
        assert assess_calibration(spectra, column, Ridge(1e-3)).n_missing == 1


def test_an_assessment_with_the_fields_of_the_last_release_still_prints(water):
    new = assess_calibration(*water, PLSRegressionCV())
    names = ["table", "coverage", "model", "conclusion", "notes", "n_missing", "target"]
    old = object.__new__(Assessment)
    vars(old).update({name: getattr(new, name) for name in names})
    vars(old)["predictions"] = new.predictions.loc[:, :"reason"]
    assert new.conclusion[:40] in str(old) and old.errors.equals(new.errors)
