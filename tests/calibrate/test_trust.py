"""A prediction is right, or says that it may not be."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from skspec import GapFiller, PLSRegressionCV, Resampler, SpectralCalibrator
from skspec.calibrate import apply_model, load_model, save_model
from skspec.calibrate._censoring import Target
from skspec.calibrate._ensemble import Ensemble
from skspec.calibrate.members import Estimate
from skspec.io import Spectra

either = pytest.mark.parametrize("regressor", [SpectralCalibrator, PLSRegressionCV])
NM = 400 + 4.0 * np.arange(60)


def band(centre, width):
    return np.exp(-0.5 * ((NM - centre) / width) ** 2)


def holds(found, y):
    return ((found["low"] <= y) & (y <= found["high"])).to_numpy()


def standards(y, seed=0):
    noise = np.random.RandomState(seed).normal(0, 1e-3, (len(y), len(NM)))
    return np.outer(y, 0.02 * band(500, 20)) + noise


@either
def test_a_filled_gap_is_flagged_only_where_the_model_looks(mixtures, regressor):
    model = make_pipeline(GapFiller(above=50), regressor()).fit(*mixtures(50))
    new, _ = mixtures(4, seed=1)
    new.loc[0, 450:510], new.loc[1, 450:510], new.loc[2, 620] = np.nan, 99, np.nan
    found = apply_model(model, new)
    assert found["outside"].tolist() == [True, True, False, False]
    assert "15 of 60 values, from 452 to 508, were filled in" in found["reason"][0]


@either
def test_a_coarse_axis_is_flagged_and_a_shifted_one_is_not(mixtures, regressor):
    X, y = mixtures(50)
    model = make_pipeline(Resampler(ranges=(410, 590)), regressor()).fit(X, y)
    assert apply_model(model, X.iloc[:, ::7])["reason"].str.contains("interpolated").all()
    shifted = X.T.rolling(2).mean().T.iloc[:, 1:].rename(columns=lambda nm: nm - 2)
    assert not apply_model(model, shifted)["reason"].str.contains("interpolated").any()


def test_another_regressor_cannot_vouch_for_a_filled_value(mixtures):
    X, y = mixtures(20)
    model = make_pipeline(GapFiller(), Ridge()).fit(X, y)
    X.iloc[0, 5] = np.nan
    assert apply_model(model, X[:2])["outside"].tolist() == [True, False]


def test_a_row_that_is_left_out_does_not_teach_the_detector(mixtures):
    X, y = mixtures(50)
    X.iloc[0], y[0] = X.iloc[0] + 0.4 * band(610, 8), 40
    model = SpectralCalibrator().fit(X, y)
    assert model.training_report_["left_out"][0]
    assert model.diagnose(mixtures(20, seed=1)[0] + 0.15 * band(610, 8))["outside"].all()


def test_a_weak_spill_like_one_that_was_left_out_is_flagged(mixtures):
    (X, y), (new, _) = mixtures(80), mixtures(100, seed=1)
    spill = 0.03 * band(610, 14)
    X.iloc[0], y[0] = X.iloc[0] + spill, 40
    model = SpectralCalibrator().fit(X, y)
    assert model.training_report_["left_out"][0] and model.diagnose(new)["outside"].mean() < 0.05
    assert model.diagnose(new + spill)["outside"].mean() > 0.7


@pytest.mark.filterwarnings("ignore:y has only")
def test_two_scans_of_a_standard_among_blanks_are_no_junk():
    y = np.r_[np.zeros(12), 100, 100]
    model = SpectralCalibrator().fit(standards(y), y)
    assert_allclose(model.predict(standards([10, 60], 1)), [10, 60], atol=0.5)


def test_a_typing_error_widens_no_range(mixtures):
    X, y = mixtures(80)
    assert PLSRegressionCV().fit(X, np.r_[100, y[1:]]).target_range_[1] == y[1:].max()


def test_few_results_above_the_limit_get_a_warning():
    y = np.linspace(0, 1, 50)
    with pytest.warns(UserWarning, match="Only 5 of the 50 results"):
        PLSRegressionCV().fit(standards(y), [v if v > 0.9 else "<0.9" for v in y])


def test_an_analyte_in_one_channel_is_no_spike(mixtures):
    def scans(y, seed):
        return mixtures(len(y), seed)[0] + np.outer(y, 0.2 * (NM == 612))

    y = np.r_[9, 14, 20, np.random.RandomState(3).uniform(0.8, 1.2, 57)]
    model = SpectralCalibrator().fit(scans(y, 0), y)
    assert not model.training_report_["left_out"].any()
    assert_allclose(model.predict(scans([6, 12, 18], 1)), [6, 12, 18], rtol=0.05)


@pytest.mark.parametrize("jitter", [0, 0.2])
def test_a_blank_and_one_standard_interpolate(jitter, recwarn):
    y = np.repeat([1.0, 50], 6) + jitter * np.random.RandomState(0).normal(size=12)
    model = SpectralCalibrator().fit(standards(y), y)
    assert_allclose(model.predict(standards([4, 10, 25], 1)), [4, 10, 25], atol=0.3)
    assert jitter or "only 2 different values" in str(recwarn[0].message)


def test_a_blank_is_no_suspect():
    y = np.linspace(0, 400, 11)
    assert not SpectralCalibrator().fit(standards(y), y).training_report_["suspect"][0]


@pytest.mark.parametrize(
    ("means", "expected"),
    [([10, 0, 0, 10], 10), ([10, 3, 2, 1], 4), ([30, 30, 30, 1], 21)],
    ids=["members without weight", "one runs away", "all leave plain PLS"],
)
def test_the_bounds_of_the_ensemble(means, expected):
    shares, usual = {"a": 1, "b": 1e-12, "c": 1e-12}, dict.fromkeys("abc", 1.0)
    ensemble = Ensemble(shares, usual, "p", 1, 20, -np.inf, 0.5)
    estimates = {n: Estimate(np.array([m]), np.ones(1)) for n, m in zip("abcp", means, strict=True)}
    assert_allclose(ensemble.combine(estimates, np.zeros(1))[0], expected)


@either
def test_a_prediction_far_beyond_the_range_is_flagged(mixtures, regressor):
    def scans(y, seed):
        return mixtures(len(y), seed)[0] + np.outer(y, 0.1 * band(610, 10))

    y = np.linspace(2, 3, 50)
    model = regressor().fit(scans(y, 0), y)
    found = model.diagnose(scans([1.4, 2.5, 3.6], 1))
    assert model.target_range_ == (2, 3) and found["outside"].tolist() == [True, False, True]


@either
@pytest.mark.parametrize(
    ("convert", "words"),
    [
        (lambda X: 1000 * X, "other units"),
        (lambda X: X / 1000, "other units"),
        (lambda X: 100 * 10**-X, "transmittance in place of absorbance"),
    ],
)
def test_other_units_get_a_hint(mixtures, regressor, convert, words):
    X, y = mixtures(20)
    assert regressor().fit(X, y).diagnose(convert(X))["reason"].str.contains(words).all()


def test_distrust_and_the_quantity_are_saved(mixtures, tmp_path):
    X, y = mixtures(20)
    model = PLSRegressionCV().fit(Spectra(X, NM, value_label="Absorbance").to_frame(), y)
    model.metadata_["distrust"] = "Do not trust this model."
    save_model(model, tmp_path / "m")
    loaded = load_model(tmp_path / "m")
    found = apply_model(loaded, X)
    assert found["outside"].all() and (found["reason"] == "Do not trust this model.").all()
    with pytest.raises(ValueError, match=r"trained on absorbance.*transmittance"):
        apply_model(loaded, Spectra(X, NM, value_label="%T"))


@either
def test_intervals_hold_at_both_ends_when_errors_grow_with_the_value(regressor):
    def draw(n_rows, seed):
        rng = np.random.RandomState(seed)
        truth = rng.lognormal(2, 0.5, n_rows)
        return standards(truth, seed), truth * rng.normal(1, 0.08, n_rows)

    new, y = draw(1000, 9)
    found = [regressor().fit(*draw(150, seed)).diagnose(new) for seed in range(3)]
    held = np.mean([holds(one, y)[np.argsort(one["prediction"])] for one in found], axis=0)
    assert held[-200:].mean() > 0.85 and held[:500].mean() < 0.95


def test_values_that_are_left_out_still_size_the_widest_intervals(mixtures):
    X, y = mixtures(100)
    y[:5] += 2
    model = SpectralCalibrator().fit(X, y)
    usual, widest = (
        np.ptp(model.predict_interval(X, level), axis=1).mean() for level in (0.8, 0.99)
    )
    assert model.training_report_["left_out"].sum() == 5 and usual < 0.2 and widest > 2


@either
def test_results_below_a_limit_are_censored_values(regressor):
    truth = np.random.RandomState(0).uniform(0, 1, 500)
    X, low = standards(truth), truth[100:] < 0.4
    model = regressor().fit(X[:100], [f"{v:.3f}" if v >= 0.4 else "<0.4" for v in truth[:100]])
    found = model.diagnose(X[100:][low])
    assert model.training_report_["censored"].tolist() == list(truth[:100] < 0.4)
    # Half the limit in their place would be wrong by 0.115.
    assert np.std(found["prediction"] - truth[100:][low]) < 0.05
    assert holds(found, truth[100:][low]).mean() > 0.75


def test_a_censored_value_is_expected_at_the_mean_of_a_truncated_normal():
    rng = np.random.RandomState(0)
    predicted = rng.uniform(0.5, 1.5, 4000)
    truth = predicted + rng.normal(0, 0.2, 4000)
    target = Target(np.maximum(truth, 1), truth < 1, np.zeros(4000))
    mean = predicted[truth < 1]
    expected = stats.truncnorm.mean(-mean[:50] / 0.2, (1 - mean[:50]) / 0.2, mean[:50], 0.2)
    assert_allclose(
        target.expect(predicted, np.ones(4000, bool))[truth < 1][:50], expected, atol=0.015
    )


@either
def test_the_detection_limit_is_3_3_standard_deviations_of_a_blank(regressor):
    y = np.random.RandomState(0).uniform(0, 1, 200)
    model = regressor(**{"non_negative": False} if regressor is SpectralCalibrator else {})
    blanks = model.fit(standards(y), y).diagnose(standards(np.zeros(400), 1))
    assert model.detection_limit_ == pytest.approx(
        3.3 * np.sqrt((blanks["prediction"] ** 2).mean()), 0.3
    )
    assert blanks["below_limit"].mean() > 0.97


def test_a_target_that_goes_negative_has_no_detection_limit():
    y = np.linspace(-20, 20, 30)
    model = PLSRegressionCV().fit(standards(y), y)
    assert (
        np.isnan(model.detection_limit_) and not model.diagnose(standards(y))["below_limit"].any()
    )


def test_pandas_na_is_a_gap(fitted, mixtures):
    new = mixtures(3, seed=1)[0].astype("Float64")
    new.iloc[2, 9] = pd.NA
    assert apply_model(fitted, new)["prediction"].isna().tolist() == [False, False, True]
