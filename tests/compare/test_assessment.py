import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score, root_mean_squared_error
from sklearn.pipeline import make_pipeline

from skspec import GapFiller, SpectralCalibrator, compare_preprocessing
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
    assert any(note.startswith("Without row s9") for note in result.notes)


def test_ten_samples_are_enough():
    result = assess_calibration(X[:10], LAB["nitrate"][:10], cv=2)
    assert np.isfinite(result.table["rmse"]).all()


def test_other_models_and_folds_are_refused():
    with pytest.raises(TypeError, match="SpectralCalibrator"):
        assess_calibration(X, Y, Ridge())
    with pytest.raises(ValueError, match="cv"):
        assess_calibration(X, Y, cv=1)
