import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import r2_score, root_mean_squared_error
from sklearn.pipeline import make_pipeline

from skspec import GapFiller, PLSRegressionCV, SpectralCalibrator, compare_preprocessing
from skspec.compare import assess_calibration
from skspec.datasets import make_water_spectra

VALUES, AXIS, LAB = make_water_spectra(36, n_points=40)
X = pd.DataFrame(VALUES, [f"s{row}" for row in range(36)], AXIS)
Y = LAB["nitrate"].mask(LAB.index == 0)
DAYS = np.array([f"day {row % 6}" for row in range(36)])


@pytest.fixture(scope="module")
def result():
    return assess_calibration(X, Y, cv=3, groups=DAYS)


def test_a_fold_is_predicted_by_a_calibrator_that_never_saw_its_groups(result):
    rows = result.predictions
    assert list(rows.index) == list(X.index[1:]) and result.n_missing == 1
    assert (rows.groupby("group")["fold"].nunique() == 1).all()
    train, test = rows[rows["fold"] != 1], rows[rows["fold"] == 1]
    model = SpectralCalibrator().fit(X.loc[train.index], train["measured"], train["group"])
    assert_allclose(test["predicted"], model.predict(X.loc[test.index]))
    assert_allclose(test[["low", "high"]], model.predict_interval(X.loc[test.index]))
    assert len(result.model.training_report_) == 35


def test_the_figures_follow_from_the_predictions(result):
    rows = result.predictions
    measured = rows["measured"]
    for name, predicted in (("PLS", rows["pls"]), ("calibrator", rows["predicted"])):
        rmse = root_mean_squared_error(measured, predicted)
        bias = (predicted - measured).mean()
        expected = [rmse, r2_score(measured, predicted), measured.std() / rmse, bias]
        assert_allclose(result.table.loc[name, "rmse":"bias"].astype(float), expected)
        assert f"{rmse:.4g}" in str(result)
    assert result.coverage == ((rows["low"] <= measured) & (measured <= rows["high"])).mean()


def test_pls_is_the_raw_model_of_a_comparison(result):
    comparison = compare_preprocessing(X, Y, {"same": "passthrough"}, cv=3, groups=DAYS)
    assert_allclose(result.predictions["pls"], comparison.predictions["raw"])


def test_gaps_are_filled_from_the_training_rows_alone():
    holed = X.copy()
    holed.iloc[::5, 3:6] = np.nan
    model = make_pipeline(GapFiller(), SpectralCalibrator())
    result = assess_calibration(holed, LAB["nitrate"], model, cv=2)
    rows = result.predictions
    tested = rows["fold"] == 0
    model.fit(holed[~tested], rows["measured"][~tested])
    assert_allclose(rows["predicted"][tested], model.predict(holed[tested]))
    assert_allclose(result.model[-1].axis_, AXIS)


def test_a_junk_scan_is_named_with_the_figures_without_it():
    spoilt = X.copy()
    spoilt.iloc[9] = np.random.default_rng(0).normal(0, 30, 40)
    result = assess_calibration(spoilt, LAB["nitrate"], cv=2)
    assert result.predictions["suspect"]["s9"] and "row s9: measured" in str(result)
    assert any(note.startswith("Row s9 ") for note in result.notes)


def test_ten_samples_are_enough():
    result = assess_calibration(X[:10], LAB["nitrate"][:10], cv=2)
    assert np.isfinite(result.table["rmse"]).all()


def test_other_models_and_folds_are_refused():
    for model in (LogisticRegression(), GapFiller(), Ridge):
        with pytest.raises(TypeError, match="model must be a regressor"):
            assess_calibration(X, Y, model)
    with pytest.raises(ValueError, match="cv"):
        assess_calibration(X, Y, cv=1)


def scanned_thrice(n_samples):
    """Each sample on three days, with a target that the spectra know nothing of."""
    rng = np.random.default_rng(0)
    scans = np.tile(VALUES[:n_samples], (3, 1)) + rng.normal(0, 1e-4, (3 * n_samples, 40))
    return scans, np.tile(rng.uniform(1, 5, n_samples), 3), np.arange(3).repeat(n_samples)


@pytest.mark.parametrize(("n_samples", "by_day"), [(14, True), (8, False)])
def test_replicates_in_different_folds_get_no_verdict(n_samples, by_day):
    scans, y, days = scanned_thrice(n_samples)
    with pytest.warns(UserWarning, match="look too small"):
        result = assess_calibration(scans, y, cv=3, groups=days if by_day else None)
    assert result.table["verdict"]["calibrator"] == "no clear difference"
    assert result.conclusion.startswith("Do not trust")


@pytest.mark.filterwarnings("error")
def test_groups_that_hold_the_replicates_get_no_warning():
    scans, y, _ = scanned_thrice(14)
    result = compare_preprocessing(scans, y, {}, groups=np.tile(np.arange(14) // 2, 3))
    assert "replicate" not in " ".join(result.notes)


@pytest.mark.parametrize("wrong", [500, -9999])
def test_one_wrong_value_does_not_make_a_worthless_model_look_useful(wrong):
    y = np.random.default_rng(2).normal(5, 1, 36)
    y[3] = wrong
    assert assess_calibration(VALUES, y, cv=3).conclusion.startswith("Do not trust this model")


def test_the_limit_on_components_can_be_set():
    result = assess_calibration(X, Y, cv=2, max_components=1)
    expected = compare_preprocessing(X, Y, {}, cv=2, max_components=1).table["rmse"]["raw"]
    assert_allclose(result.table["rmse"]["PLS"], expected)
    assert "max_components=2" in " ".join(result.notes)


def test_groups_that_differ_only_in_spelling_get_a_warning():
    with pytest.warns(UserWarning, match="'Day 1 ' and 'day 1', which count as two groups"):
        compare_preprocessing(X, Y, {}, groups=np.where(np.arange(36) == 7, "Day 1 ", DAYS))


def test_the_range_keeps_a_storm_sample_and_drops_a_typing_error():
    rng = np.random.RandomState(0)
    y = np.r_[20, rng.uniform(1, 2, 39)]
    X = np.outer(y, np.hanning(30)) + rng.normal(0, 0.01, (40, 30))
    storm = assess_calibration(X, np.r_[22, y[1:]], PLSRegressionCV())
    assert storm.predictions["left_out"][0] and " to 22." in storm.conclusion
    typed = assess_calibration(X[1:], np.r_[15, y[2:]], PLSRegressionCV())
    assert typed.predictions["left_out"][0] and " to 15" not in typed.conclusion


def test_the_best_pipeline_shows_in_a_notebook():
    result = compare_preprocessing(X, Y, {"filled": GapFiller()}, cv=2)
    assert "AxisCheck" in result.best_pipeline._repr_html_()
