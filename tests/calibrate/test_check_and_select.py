"""Checks and selections on untidy input: replicates, censored values, junk and other tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.cross_decomposition import PLSRegression
from sklearn.pipeline import make_pipeline

from skspec import GapFiller, PLSRegressionCV, StandardNormalVariate
from skspec.calibrate import apply_model, check_model, load_model, save_model, select_samples
from skspec.compare import assess_calibration


@pytest.fixture(scope="module")
def pls(mixtures):
    return PLSRegressionCV().fit(*mixtures(100))


def in_triplicate(X, y):
    spectra = np.repeat(X.to_numpy(), 3, axis=0)
    return spectra + np.random.RandomState(0).normal(0, 1e-3, spectra.shape), np.repeat(y, 3)


def test_replicates_count_as_one_sample(mixtures):
    model = PLSRegression(3).fit(*mixtures(40))
    model.metadata_ = {"validation": {"rmse": 0.03, "n": 40}}
    X, y = in_triplicate(*mixtures(8, seed=1))
    check, means = check_model(model, X, y), (model.predict(X) - y).reshape(8, 3).mean(axis=1)
    assert check.table.loc["bias", "p_value"] == pytest.approx(stats.ttest_1samp(means, 0).pvalue)
    assert "24 scans are of 8 samples" in str(check)
    assert "too few" in check_model(model, X[:6], y[:6] + 1).conclusion


def test_one_wrong_value_is_named_in_all_its_replicates(pls, mixtures):
    X, y = in_triplicate(*mixtures(4, seed=1))
    y[:3] *= 10
    assert check_model(pls, X, y).samples["counted"].tolist() == [False] * 3 + [True] * 9


def test_results_below_a_limit_neither_flatter_nor_hide_a_fault(pls, mixtures):
    X, y = mixtures(20, seed=1)
    check = check_model(pls, X, [*y[:10], *["<5"] * 10])
    assert check.table.equals(check_model(pls, X[:10], y[:10]).table)
    assert "too few" in check_model(pls, X, ["<5"] * 20).conclusion
    assert check_model(pls, X, ["<0.1"] * 20).needs_update


def test_a_change_of_gain_does_not_blame_the_highest_value(pls, mixtures):
    X, y = mixtures(10, seed=1)
    X.iloc[0], y[0] = 5 * X.iloc[0], 5 * y[0]
    check = check_model(pls, X, 1.5 * y)
    assert check.needs_update and check.samples["counted"].all()


def test_a_model_without_a_promise_says_what_is_not_tested(mixtures):
    notes = check_model(PLSRegression(3).fit(*mixtures(40)), *mixtures(10, seed=1)).notes
    assert "promises no error" in notes[0] and "not recognised" in notes[1]


def test_a_dict_of_models_takes_a_polars_table(pls, mixtures):
    polars = pytest.importorskip("polars")
    X, y = mixtures(12, seed=1)
    checks = check_model(dict.fromkeys("ab", pls), X, polars.DataFrame({"a": y, "b": y + 1}))
    assert [one.needs_update for one in checks.values()] == [False, True]


def test_a_pipeline_remembers_the_quantity(mixtures, tmp_path):
    X, y = mixtures(20)
    X.attrs["value_label"] = "Absorbance"
    model = make_pipeline(StandardNormalVariate(), PLSRegressionCV()).fit(X, y)
    X.attrs["value_label"] = "%T"
    with pytest.raises(ValueError, match="trained on absorbance"):
        apply_model(model, X)
    save_model(model, tmp_path / "m.skspec")
    with pytest.raises(ValueError, match="trained on absorbance"):
        apply_model(load_model(tmp_path / "m.skspec"), X)


def test_a_column_of_names_is_refused_with_the_remedy(pls, mixtures):
    with pytest.raises(ValueError, match="Leave out columns"):
        apply_model(pls, mixtures(3)[0].assign(name="a"))


@pytest.mark.parametrize("with_model", [False, True])
@pytest.mark.parametrize(
    "fault",
    [
        lambda rows: rows + 0.5,
        lambda rows: np.minimum(5 * rows, 3),
        lambda rows: rows + np.random.RandomState(0).normal(0, 0.1, rows.shape),
        lambda rows: np.where(np.arange(60) < 20, np.nan, rows),
    ],
    ids=["bubble", "saturated", "noisy", "gap"],
)
def test_a_fault_that_recurs_is_never_chosen(mixtures, fault, with_model):
    model = make_pipeline(GapFiller(), StandardNormalVariate(), PLSRegressionCV())
    X = mixtures(100, seed=1)[0]
    X = pd.DataFrame(np.r_[fault(X.to_numpy()[:6]), X[6:]], columns=X.columns)
    chosen = select_samples(X, 94, model=model.fit(*mixtures(30)) if with_model else None)
    assert sorted(chosen) == list(range(6, 100))


def test_turbid_water_is_no_bubble(mixtures):
    X, turbidity = mixtures(100, seed=1)[0], np.random.RandomState(0).uniform(0, 0.1, 100)
    turbidity[:3] = 1
    X += np.outer(turbidity, (X.columns.to_numpy() / 400) ** -2)
    assert select_samples(X, 1)[0] < 3


def test_a_few_scans_with_gaps_do_not_condemn_the_model(mixtures):
    model = make_pipeline(GapFiller(), PLSRegressionCV()).fit(*mixtures(60))
    X, y = mixtures(12, seed=1)
    X.iloc[:4, 8:32] = np.nan
    check = check_model(model, X, y)
    assert check.samples["counted"].tolist() == [False] * 4 + [True] * 8
    assert not check.needs_update and "filled in" in check.notes[0]


def test_another_librarys_model_keeps_the_wavelengths_of_its_assessment(mixtures, tmp_path):
    X, y = mixtures(30)
    model = assess_calibration(X, y, PLSRegression(3), cv=2).model
    save_model(model, tmp_path / "m.skspec")
    for one in (model, load_model(tmp_path / "m.skspec")):
        assert np.allclose(apply_model(one, X.iloc[:, ::-1])["prediction"], model.predict(X))
        with pytest.raises(ValueError, match="axis is not the model's"):
            apply_model(one, X.set_axis(X.columns + 100, axis=1))


def test_a_rare_kind_of_sample_is_no_junk(mixtures):
    X = mixtures(100, seed=1)[0]
    X.iloc[:5] += 8 * np.exp(-0.5 * ((X.columns.to_numpy() - 540) / 15) ** 2)
    assert select_samples(X, 1)[0] < 5
