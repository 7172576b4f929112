import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import KFold, LeaveOneOut, TimeSeriesSplit, cross_val_predict
from sklearn.utils.estimator_checks import parametrize_with_checks

from skspec import PLSRegressionCV


@parametrize_with_checks([PLSRegressionCV()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("n_rows", "cv"), [(40, KFold(4)), (450, KFold(3)), (36, LeaveOneOut())], ids=str
)
def test_every_figure_is_scikit_learns(mixtures, n_rows, cv):
    X, y = mixtures(n_rows, noise=0.05)
    X = X.to_numpy()
    ours = PLSRegressionCV(max_components=5, cv=cv).fit(X, y)
    paths = [cross_val_predict(PLSRegression(k, scale=False), X, y, cv=cv) for k in range(1, 6)]
    assert_allclose(ours.rmsecv_, np.sqrt(((paths - y) ** 2).mean(axis=1)))
    assert ours.n_components_ == ours.rmsecv_.argmin() + 1
    assert_allclose(ours.training_report_["predicted"], paths[ours.n_components_ - 1])

    theirs = PLSRegression(ours.n_components_, scale=False).fit(X, y)
    assert_allclose(ours.predict(X), theirs.predict(X))
    assert_allclose(X @ ours.coef_ + ours.intercept_, theirs.predict(X))
    assert_allclose(ours.transform(X), theirs.transform(X), atol=1e-9)
    assert_allclose(ours.x_scores_, theirs.x_scores_, atol=1e-9)
    found = ours.diagnose(X)
    assert_allclose(found["t2"], ((theirs.x_scores_ / theirs.x_scores_.std(0, ddof=1)) ** 2).sum(1))
    assert_allclose(found["q"], ((X - theirs.inverse_transform(theirs.x_scores_)) ** 2).sum(1))
    # The y variance that each component explains weighs its squared weights.
    fitted = [PLSRegression(k + 1, scale=False).fit(X, y) for k in range(ours.n_components_)]
    gains = np.diff([pls.predict(X).var() for pls in fitted], prepend=0)
    assert_allclose(ours.vip_**2, 60 * theirs.x_weights_**2 @ gains / gains.sum())


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.floats(-9, 9), st.floats(-9, 9))
def test_units_do_not_matter(mixtures, x_power, y_power):
    (X, y), (new, _) = mixtures(30), mixtures(5, seed=1)
    a, b = 10**x_power, 10**y_power
    expected = PLSRegressionCV().fit(X, y).diagnose(new).iloc[:, :4]
    found = PLSRegressionCV().fit(a * X, b * y).diagnose(a * new).iloc[:, :4]
    assert_allclose(found / [b, b, b, 1], expected, rtol=1e-6)


def test_intervals_hold_and_sound_scans_are_rarely_flagged(mixtures):
    new, truth = mixtures(500, seed=99)
    found = pd.concat([PLSRegressionCV().fit(*mixtures(50, s)).diagnose(new) for s in range(12)])
    truth = np.tile(truth, 12)
    assert ((found["low"] <= truth) & (truth <= found["high"])).mean() == pytest.approx(
        0.9, abs=0.04
    )
    assert found["outside"].mean() < 0.02


def test_t2_and_q_tell_an_extreme_sample_from_a_new_band(mixtures):
    X, y = mixtures(200)
    model = PLSRegressionCV(max_components=3).fit(X, y)
    new = pd.DataFrame(
        [X.mean() + 5 * np.exp((400 - X.columns) / 60), X.mean() + (X.columns == 620)]
    )
    assert [reason.split(" is")[0] for reason in model.diagnose(new)["reason"]] == [
        "Hotelling's T2",
        "the Q residual",
    ]


def test_nothing_is_left_out_or_clipped(mixtures):
    X, y = mixtures(50)
    y[7] *= 10
    model = PLSRegressionCV().fit(X, y)
    assert model.training_report_["reason"][7].startswith("laboratory value in doubt, kept")
    assert model.predict(-5 * X).min() < 0


def test_groups_days_and_replicates_do_not_pass_for_evidence():
    rng = np.random.RandomState(0)
    sample = np.arange(15).repeat(3)
    X = rng.normal(size=(15, 60)).cumsum(axis=1)[sample] + rng.normal(0, 0.01, (45, 60))
    y = rng.normal(size=15)[sample]  # unrelated to the spectra
    jittered, days = (
        y + rng.normal(0, 0.01, 45),
        pd.Timestamp("2024") + pd.to_timedelta(sample, "D"),
    )
    assert PLSRegressionCV().fit(X, jittered).rmsecv_.min() < 0.3
    for target, extra in [(y, {}), (jittered, {"groups": sample}), (jittered, {"times": days})]:
        assert PLSRegressionCV().fit(X, target, **extra).rmsecv_.min() > 0.8


def test_folds_that_leave_rows_untested(mixtures):
    X, y = mixtures(40)
    model = PLSRegressionCV(cv=list(TimeSeriesSplit(3).split(X))).fit(X, y)
    assert model.training_report_["predicted"].isna().tolist() == [True] * 10 + [False] * 30
    assert np.isfinite(model.predict_interval(X)).all() and model.detection_limit_ > 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("n_rows", [12, 420])
@pytest.mark.parametrize("case", ["same target", "same spectra", "no noise", "one column"])
def test_degenerate_data_give_finite_results(mixtures, case, n_rows):
    X, y = mixtures(n_rows, noise=0, lab_noise=0)
    X, y = {
        "same target": (X, 0 * y + 3),
        "same spectra": (0 * X + X.iloc[0], y),
        "no noise": (X, y),
        "one column": (X[[480.0]], y),
    }[case]
    found = PLSRegressionCV().fit(X, y).diagnose(X)
    assert np.isfinite(found.iloc[:, :4]).all(axis=None) and found["outside"].mean() < 0.02
    assert np.abs(found["prediction"] - y).max() <= (
        1e-6 if case == "no noise" else np.ptp(y) + 1e-9
    )


@pytest.mark.parametrize("options", [{"max_components": 0}, {"cv": 1}, {"cv": "loo"}], ids=str)
def test_bad_parameters_are_named(mixtures, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        PLSRegressionCV(**options).fit(*mixtures(12))
