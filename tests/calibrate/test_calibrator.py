import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

from skspec import GapFiller, SpectralCalibrator
from skspec.calibrate._training import TrainingSet, group_training
from skspec.calibrate.members import _gaussian_process


def rmse(model, X, y):
    return np.sqrt(np.mean((model.predict(X) - y) ** 2))


@parametrize_with_checks([SpectralCalibrator()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_feature_names():
    check_dataframe_column_names_consistency("SpectralCalibrator", SpectralCalibrator())


def test_reaches_the_laboratory_error(fitted, mixtures):
    assert rmse(fitted, *mixtures(500, seed=1)) < 0.025  # the laboratory's own is 0.02


def test_intervals_hold_on_average(mixtures):
    (X, y), levels, covered = mixtures(500, seed=99), (0.5, 0.9, 0.999), []
    for seed in range(12):
        model = SpectralCalibrator().fit(*mixtures(50, seed))
        ends = [model.predict_interval(X, level=level).T for level in levels]
        covered.append([np.mean((low <= y) & (y <= high)) for low, high in ends])
    assert_allclose(np.mean(covered, axis=0), levels, atol=0.07)
    assert np.mean(covered, axis=0)[2] > 0.99


def test_follows_a_curve_that_pls_cannot(mixtures):
    (X, y), (new, truth) = mixtures(60, lab_noise=0), mixtures(200, seed=1, lab_noise=0)
    ours, pls = (m.fit(X, y**3) for m in (SpectralCalibrator(), PLSRegression(3, scale=False)))
    assert rmse(ours, new, truth**3) < 0.5 * rmse(pls, new, truth**3)


def test_intervals_hold_for_new_groups_only_when_told_of_them(mixtures):
    def sites(seed, n_sites):
        X, y = mixtures(8 * n_sites, seed)
        rng, site = np.random.RandomState(100 + seed), np.arange(n_sites).repeat(8)
        marks = rng.normal(0, 0.05, (n_sites, 60))
        return X + marks[site], y + rng.normal(0, 0.2, n_sites)[site], site

    new, truth, _ = sites(99, 100)

    def coverage(*training):
        low, high = SpectralCalibrator().fit(*training).predict_interval(new).T
        return np.mean((low <= truth) & (truth <= high))

    # Ten sites show their own scatter only roughly, so single draws cover from 75 to 100%.
    assert np.mean([coverage(*sites(seed, 10)) for seed in range(5)]) > 0.85
    assert coverage(*sites(0, 10)[:2]) < 0.7


@settings(max_examples=3, derandomize=True, deadline=None)
@given(st.floats(-9, 9), st.floats(-9, 9))
def test_units_do_not_matter(fitted, mixtures, x_power, y_power):
    (X, y), (new, _) = mixtures(50), mixtures(5, seed=1)
    a, b = 10**x_power, 10**y_power
    found = SpectralCalibrator().fit(a * X, b * y).diagnose(a * new).iloc[:, :4]
    assert_allclose(found / [b, b, b, 1], fitted.diagnose(new).iloc[:, :4], rtol=1e-8)


def test_rows_do_not_affect_each_other(fitted, mixtures):
    X, _ = mixtures(600, seed=1)
    X.iloc[3] *= 1e6
    assert_allclose(fitted.predict_interval(X)[[0, 599]], fitted.predict_interval(X.iloc[[0, 599]]))


def test_workers_and_pickling_change_nothing(fitted, mixtures):
    X, y = mixtures(50)
    with pytest.importorskip("joblib").parallel_config("threading"):
        parallel = SpectralCalibrator(n_jobs=2).fit(X, y)
    assert_allclose(pickle.loads(pickle.dumps(parallel)).predict(X), fitted.predict(X))


@pytest.mark.parametrize(
    ("setting", "shift", "stops"), [("auto", 0, True), ("auto", -1, False), (False, 0, False)]
)
def test_non_negative(mixtures, setting, shift, stops):
    X, y = mixtures(20)
    model = SpectralCalibrator(non_negative=setting).fit(X, y + shift)
    lowest = model.diagnose(-X)[["prediction", "low"]].min()
    assert (lowest == 0).all() if stops else (lowest < 0).all()


@pytest.mark.parametrize("factor", [10, 0.1, -1])
def test_wrong_laboratory_values_are_named_and_do_no_harm(mixtures, factor):
    X, y = mixtures(50)
    y[[7, 8, 30]] *= factor
    model = SpectralCalibrator().fit(X.set_axis([f"s{i}" for i in range(50)]), y)
    report = model.training_report_
    assert list(report.index[report["reason"].str.startswith("laboratory")]) == ["s7", "s8", "s30"]
    assert_allclose(report["residual"], report["predicted"] - y)
    assert rmse(model, *mixtures(300, seed=1)) < 0.026


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: np.random.RandomState(0).normal(0, 30, x.size),
        lambda x: 0 * x,
        lambda x: 10 * x,
        lambda x: x[::-1],
        lambda x: x + 5,
    ],
    ids=["junk", "dead", "path", "reversed", "offset"],
)
def test_odd_training_scans_are_named_and_do_no_harm(mixtures, spoil):
    X, y = mixtures(50)
    X.iloc[11] = spoil(X.iloc[11].to_numpy(copy=True))
    model = SpectralCalibrator().fit(X, y)
    assert model.training_report_["reason"][11].startswith("spectrum in doubt")
    assert model.training_report_["suspect"].sum() <= 2
    assert rmse(model, *mixtures(300, seed=1)) < 0.028


@pytest.mark.parametrize("background", [0, 0.02])
def test_rare_events_among_blanks_are_learnt_from(mixtures, background):
    X, _ = mixtures(50)
    y = np.r_[0.5, 1, 2, 3, np.random.RandomState(1).uniform(0, background, 46)]
    spill = np.exp(-(((X.columns.to_numpy() - 525) / 14) ** 2))
    model = SpectralCalibrator().fit(X + y[:, None] * spill, y)
    assert_allclose(model.predict(mixtures(5, seed=1)[0] + 1.5 * spill), 1.5, rtol=0.1)


def test_wrong_values_of_like_samples_do_not_vouch_for_each_other(mixtures):
    X, y = mixtures(50)
    X.iloc[1:3], y[1:3] = X.iloc[0].to_numpy() * [[1.001], [0.999]], y[0] * np.array([1.01, 0.99])
    y[:3] *= 10
    reasons = SpectralCalibrator().fit(X, y).training_report_["reason"]
    assert reasons[:3].str.contains("left out").all()


def test_saturated_wavelengths_are_left_out(mixtures):
    (X, y), (new, truth) = mixtures(50), mixtures(300, seed=1)
    model = SpectralCalibrator().fit(X.clip(upper=2), y)
    assert not model.importance_[(X >= 2).sum() >= 3].any() and (X >= 2).sum().max() >= 3
    assert rmse(model, new.clip(upper=2), truth) < 0.026


def test_a_spike_is_flagged_but_does_not_move_the_prediction(fitted, mixtures):
    X, _ = mixtures(5, seed=1)
    spiked = X.copy()
    spiked[636.0] = 50
    found = fitted.diagnose(spiked)
    assert_allclose(found["prediction"], fitted.predict(X), atol=0.01)
    assert found["reason"].str.contains("at 636").all()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda X: 0 * X + 0.3, "flat"),
        (lambda X: X[:, ::-1], "reversed"),
        (lambda X: X + 3, "shifted up"),
        (lambda X: 10 * X, "times as strong"),
        (lambda X: X + 0.5 * np.exp(-(((np.arange(60) - 31) / 2) ** 2)), r"higher.* 52\d to 52\d"),
    ],
)
def test_faults_are_explained_and_widen_the_interval(fitted, mixtures, spoil, words):
    X, _ = mixtures(8, seed=1)
    sound = fitted.diagnose(X.set_axis(list("abcdefgh")))
    found = fitted.diagnose(pd.DataFrame(spoil(X.to_numpy()), columns=X.columns))
    assert list(sound.index) == list("abcdefgh") and not sound["outside"].any()
    assert found["outside"].all() and found["reason"].str.contains(words).all()
    assert (found["high"] - found["low"]).min() > 1.5 * (sound["high"] - sound["low"]).max()


def test_importance_peaks_on_the_analyte(fitted):
    assert fitted.importance_.min() >= 0 and fitted.importance_.sum() == pytest.approx(1)
    assert fitted.importance_[np.abs(fitted.axis_ - 480) <= 32].sum() > 0.7


def test_replicates_do_not_pass_for_evidence(mixtures):
    rng = np.random.RandomState(0)
    X = np.repeat(rng.normal(size=(15, 60)).cumsum(axis=1), 3, axis=0)
    y = np.repeat(rng.normal(size=15), 3)  # unrelated to the spectra
    report = SpectralCalibrator().fit(X + rng.normal(0, 0.01, X.shape), y).training_report_
    assert report["residual"].std() > 0.6 * y.std()


def test_rows_that_only_share_a_rounded_value_are_not_averaged(mixtures):
    X, y = mixtures(60)
    X, y = np.r_[X, X[:10] + 1e-4], np.r_[y, y[:10]].round(1)
    samples = group_training(TrainingSet.read(X, pd.RangeIndex(70), y, None, None), X).samples
    assert (samples[60:] == samples[:10]).all() and samples.max() > 30 > len(set(y))


def test_ten_rows_are_enough(mixtures):
    assert rmse(SpectralCalibrator().fit(*mixtures(10)), *mixtures(200, seed=1)) < 0.05


def test_large_sets_are_shared_among_experts(mixtures, monkeypatch):
    monkeypatch.setattr(_gaussian_process, "_MAX_EXPERT_ROWS", 40)
    model = SpectralCalibrator().fit(*mixtures(100))
    assert [len(expert.dual) for expert in model._model.members["gaussian_process"].experts] == [
        33,
        33,
        34,
    ]
    assert rmse(model, *mixtures(300, seed=1)) < 0.025


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", ["same target", "same spectra", "zeros", "one column", "float32"])
def test_degenerate_data_give_finite_results(mixtures, case):
    X, y = mixtures(12)
    X, y = {
        "same target": (X, 0 * y + 3),
        "same spectra": (0 * X + X.iloc[0], y),
        "zeros": (0 * X, 0 * y),
        "one column": (X[[480.0]], y),
        "float32": (X.astype(np.float32).mask(X < 0.4, 0), y),
    }[case]
    model = SpectralCalibrator().fit(X, y)
    assert np.isfinite(model.diagnose(X + 1).iloc[:, :4]).all(axis=None)
    assert np.abs(model.predict(X) - y).max() <= np.ptp(y) + 1e-9


def test_groups_are_routed_through_a_pipeline_and_a_search(mixtures):
    (X, y), site = mixtures(24), np.repeat(list("abcd"), 6)
    pipeline = make_pipeline(GapFiller(), SpectralCalibrator())
    search = GridSearchCV(pipeline, {"spectralcalibrator__random_state": [1]}, cv=GroupKFold(2))
    with sklearn.config_context(enable_metadata_routing=True):
        search.fit(X, y, groups=site)
    assert_array_equal(search.best_estimator_[-1].training_report_["group"], site)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X, y: (X[:9], y[:9]), "at least 10"),
        (lambda X, y: (X, y[1:]), "12 rows and y has 11"),
        (lambda X, y: (X, np.c_[y, y]), "2 targets"),
        (lambda X, y: (X, np.r_[y[:-1], np.nan]), "NaN, first in row 11"),
        (lambda X, y: (X, ["<0.05"] * 12), "Every result in y is below"),
        (lambda X, y: (X, ["high"] * 12), "holds no numbers"),
        (lambda X, y: (X, y, [1, 2]), "one label for each"),
        (lambda X, y: (X, y, [1, None] * 6), "missing in row 1"),
        (lambda X, y: (X.mask(X > 1), y), "GapFiller"),
    ],
)
def test_bad_input(mixtures, change, message):
    with pytest.raises(ValueError, match=message):
        SpectralCalibrator().fit(*change(*mixtures(12)))


def test_bad_arguments(fitted, mixtures):
    X, y = mixtures(12)
    with pytest.raises(ValueError, match="non_negative must be"):
        SpectralCalibrator(non_negative="yes").fit(X, y)
    with pytest.raises(ValueError, match="level must be"):
        fitted.predict_interval(X, level=90)
    with pytest.raises(ValueError, match="reversed"):
        fitted.predict(X.iloc[:, ::-1])
    with pytest.warns(UserWarning, match="one group"):
        SpectralCalibrator().fit(X, y, groups=["a"] * 12)


def test_beats_the_best_pls_on_measured_meat(data_dir):
    table = pd.read_csv(data_dir / "calibration" / "tecator.csv.gz").drop_duplicates("sample")
    X, y = table.filter(regex=r"^\d"), table["fat"]
    models = [SpectralCalibrator(), *(PLSRegression(n, scale=False) for n in (5, 10, 15))]
    ours, *pls = (np.std(cross_val_predict(model, X, y, cv=2) - y) for model in models)
    assert ours < 0.5 * min(pls)


def test_a_wrong_negative_value_that_is_left_out_allows_no_negative_prediction(mixtures):
    X, y = mixtures(60)
    y = y - y.min()
    y[3] = -9999
    model = SpectralCalibrator().fit(X, y)
    assert "left out" in model.training_report_["reason"][3]
    assert model.predict_interval(0.1 * X).min() == 0


@pytest.mark.parametrize("reading", [99, 9999, -9999])
def test_one_wild_point_is_located_and_not_taken_for_a_path_length(fitted, mixtures, reading):
    X = np.array(mixtures(1, seed=5)[0])
    X[0, 20] = reading
    assert f"than expected at {fitted.axis_[20]:g}" in fitted.diagnose(X)["reason"][0]
