"""The call and its result, on tidy and on faulty data."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupShuffleSplit, TimeSeriesSplit
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, Normalizer, StandardScaler

import skspec
from skspec import compare_preprocessing

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def scattered(water):
    """Spectra whose path length varies, which `Normalizer` can undo through a reference band."""
    X, y = water
    X[:, -1] = 50
    return X * np.random.default_rng(0).uniform(0.3, 3, (len(X), 1)), y


def test_the_default_candidates_are_the_seven_denoisers(long_water):
    result = compare_preprocessing(long_water[0][:12], long_water[1][:12], cv=2)
    denoisers = {name for name in skspec.__all__ if name.endswith("Denoiser")}
    assert result.table.index[0] == "raw"
    assert set(result.table.index[1:]) == denoisers and len(denoisers) == 7
    assert np.isfinite(result.table["rmse"]).all()


@pytest.mark.parametrize("labels", [None, np.linspace(200, 750, 30), [f"A{i}" for i in range(30)]])
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_the_best_pipeline_is_ordinary_and_takes_what_was_given(
    scattered, smoother, labels, output
):
    X, y = scattered
    if labels is not None:
        X = pd.DataFrame(X, [f"s{i}" for i in range(48)], labels)
    candidate = make_pipeline(smoother(width=1), Normalizer())
    with sklearn.config_context(transform_output=output):
        result = compare_preprocessing(X, y, {"scaled": StandardScaler(), "norm": candidate}, cv=3)
        model = result.best_pipeline
        assert result.best_name == "norm" and type(model) is Pipeline
        assert list(model.named_steps) == ["smoother", "normalizer", "plsregression"]
        assert_allclose(model.predict(X), clone(model).fit(X, y).predict(X))
    assert list(result.predictions.index) == list(pd.DataFrame(X).index)


@pytest.mark.parametrize("estimator", [None, GridSearchCV(Ridge(), {"alpha": [1e-6, 1]}, cv=2)])
def test_the_result_pickles(scattered, estimator):
    X, y = scattered
    result = compare_preprocessing(X, y, {"norm": Normalizer()}, estimator=estimator, cv=3)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.best_name == "norm" and str(copy) == str(result)
    assert_array_equal(copy.best_pipeline.predict(X), result.best_pipeline.predict(X))


def test_a_lower_error_alone_does_not_displace_raw(water):
    nudges = {f"{a}": FunctionTransformer(lambda X, a=a: X + a * X**2) for a in (-0.003, 0.003)}
    result = compare_preprocessing(*water, nudges)
    assert result.table["rmse"].idxmin() != "raw"
    assert result.best_name == "raw" and list(result.best_pipeline.named_steps) == ["plsregression"]
    assert result.advice.startswith("Keep the raw spectra: no candidate is clearly better.")
    assert "SpectralCalibrator" in result.advice and "skspec calibrate" in result.advice


def test_rows_without_a_target_are_left_out_and_counted(water, days):
    X, y = water
    kept = np.arange(48) % 7 > 0
    expected = compare_preprocessing(X[kept], y[kept], {}, groups=days[kept])
    typed = pd.Series(y, dtype=object).where(kept, None)
    typed[[0, 14, 21]], X[7] = ["n.d.", "<0.05", pd.NA], np.nan  # The limit has no group.
    with pytest.warns(UserWarning, match="not a number in 1 of 48 rows"):
        result = compare_preprocessing(X, typed, {}, groups=np.where(kept, days, None))
    assert_frame_equal(result.table, expected.table)
    assert_array_equal(result.predictions.index, np.flatnonzero(kept))
    assert (result.n_samples, result.n_missing, result.n_groups) == (41, 7, 12)
    assert "Left out: 7 rows with a missing target" in str(result)


def test_other_containers_give_the_same_table(water):
    X, y = water
    expected = compare_preprocessing(X, y, {}).table
    for spectra, target in [
        (X.tolist(), y.tolist()),
        (np.asfortranarray(X), y[:, None]),
        (pd.DataFrame(X).astype("Float64"), pd.DataFrame({"y": y}, dtype="Float64")),
    ]:
        assert_frame_equal(compare_preprocessing(spectra, target, {}).table, expected)


def test_constant_and_saturated_wavelengths_work(water, smoother):
    X, y = water
    X = np.minimum(X, np.quantile(X[:, 0], 0.2))
    padded = np.hstack([np.full((48, 5), 4.1), X, np.zeros((48, 5))])
    result = compare_preprocessing(padded, y, {"smooth": smoother()})
    assert_allclose(result.predictions["raw"], compare_preprocessing(X, y, {}).predictions["raw"])
    assert np.isfinite(result.table["rmse"]).all()


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_candidate_that_raises_is_listed_and_the_rest_go_on(water, n_jobs):
    candidates = {
        "bad parameter": StandardScaler(with_mean="yes"),
        "nan": FunctionTransformer(lambda X: X * np.nan),
        "flat": FunctionTransformer(np.zeros_like),
        "fine": StandardScaler(),
    }
    with joblib.parallel_config("threading"):
        result = compare_preprocessing(*water, candidates, n_jobs=n_jobs)
    assert list(result.table.index) == ["raw", *candidates]
    assert list(result.table["verdict"] == "failed") == [False, True, True, True, False]
    assert "with_mean" in result.table["error"]["bad parameter"]
    assert "nan failed: ValueError: X contains NaN" in str(result)
    alone = compare_preprocessing(*water, {"fine": StandardScaler()})
    assert_frame_equal(result.table.loc[["raw", "fine"]], alone.table)
    assert_frame_equal(result.predictions, alone.predictions)


def test_a_rowwise_candidate_that_raises_is_listed(water, smoother):
    result = compare_preprocessing(*water, {"bad": smoother(width=0)})
    assert result.table["error"]["bad"] == "ValueError: width must be at least 1."
    assert "no candidate gave a result" in result.advice


def test_a_winner_that_fails_on_all_rows_gives_way(scattered):
    def normalize_few(X):
        if len(X) == 48:
            raise MemoryError("too many rows")
        return X / X[:, -1:]

    candidates = {"few": FunctionTransformer(normalize_few)}
    result = compare_preprocessing(*scattered, candidates)
    assert result.table["error"]["few"] == "MemoryError: too many rows"
    assert result.best_name == "raw"


def test_a_broken_estimator_raises(water):
    with pytest.raises(ValueError, match="alpha"):
        compare_preprocessing(*water, {}, estimator=Ridge(-1))


ROWS = np.arange(48)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": np.where(ROWS < 9, ROWS, np.nan)}, "Too few rows: 9 of 48"),
        ({"cv": 49}, "Too few rows: 49 folds"),
        ({"cv": [(ROWS[:2], ROWS[2:])]}, "Too few rows: a fold trains"),
        ({"groups": ROWS % 4}, "Too few groups: 5 folds need at least 5, and there are 4"),
        ({"groups": ROWS % 2, "cv": 2}, "Too few groups: a fold trains on 1"),
        ({"groups": ROWS % 5, "cv": GroupShuffleSplit(1)}, "Too few groups are tested"),
        ({"groups": ROWS // 12, "cv": TimeSeriesSplit(5)}, "cannot split these 4 groups"),
        ({"groups": np.where(ROWS == 3, np.nan, ROWS)}, "groups is missing in 1 .* row 3"),
        ({"groups": "site"}, "groups must hold one value for each row of X; got 'site'"),
        ({"groups": ROWS[1:]}, "X has 48 rows and groups has 47"),
        ({"y": ROWS[1:]}, "X has 48 rows and y has 47"),
        ({"y": np.full(48, 2.5)}, r"constant \(2.5\)"),
        ({"y": {"a": ROWS, "b": np.where(ROWS < 9, ROWS, np.nan)}}, "For 'b': Too few rows"),
        ({"y": pd.DataFrame(np.c_[ROWS, ROWS], columns=["a", "a"])}, "two targets named 'a'"),
        ({"y": {}}, "no target"),
        ({"task": "classes"}, "task must be one of"),
        ({"max_components": 0}, "max_components must be"),
        ({"max_components": 20, "estimator": Ridge()}, "Leave it out with estimator"),
        ({"candidates": {"a": (Normalizer(), {"nrom": ["l1"]})}}, "'a' has a grid.*nrom"),
        ({"candidates": {"a": (Normalizer(), {"norm": "l1"})}}, "lists of values"),
        ({"y": np.where(ROWS == 5, np.inf, ROWS)}, "infinite in row 5"),
        ({"X": np.ones(48)}, "a spectrum per row"),
        ({"X": np.ones((48, 9))}, "the same spectrum"),
        ({"X": np.where(np.eye(48, k=-4), np.nan, 1)}, "NaN, first at row 4, column 0"),
        ({"X": pd.DataFrame({"site": "a", 254: ROWS})}, "Column 'site' of X"),
        ({"cv": 1}, "cv.* at least 2"),
        ({"cv": "loo"}, "cv.* got 'loo'"),
        ({"cv": []}, "no fold"),
        ({"cv": [(ROWS, [99])]}, "positions among the 48 rows"),
        ({"candidates": {"raw": Normalizer()}}, "stands for no preprocessing"),
        ({"estimator": GridSearchCV(Ridge(), {}, refit=False)}, "refit=True"),
        ({"random_state": -1}, "random_state"),
        ({"verbose": "yes"}, "verbose"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_values_get_a_clear_error(water, changes, message):
    with pytest.raises(ValueError, match=message):
        compare_preprocessing(**{"X": water[0], "y": water[1], "candidates": {}} | changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"candidates": [Normalizer()]}, "must map names"),
        ({"candidates": {1: Normalizer()}}, "must be text"),
        ({"candidates": {"a": Normalizer}}, "'a' must be a transformer"),
        ({"candidates": {"a": make_pipeline(Normalizer(), Ridge())}}, "got Ridge"),
        ({"estimator": Ridge}, "must be a regressor"),
        ({"estimator": "pls"}, "must be a regressor"),
        ({"estimator": LogisticRegression()}, "must be a regressor"),
    ],
)
def test_bad_types_get_a_clear_error(water, options, message):
    with pytest.raises(TypeError, match=message):
        compare_preprocessing(*water, **options)


def test_the_seed_decides_the_folds(water):
    first, again, other = (compare_preprocessing(*water, {}, random_state=s) for s in (1, 1, 2))
    assert_frame_equal(first.table, again.table, check_exact=True)
    assert list(first.folds[0][1]) != list(other.folds[0][1])


def test_worker_processes_give_the_serial_result(long_water):
    candidates = {"wavelet": skspec.WaveletDenoiser(), "scaled": StandardScaler()}
    serial, parallel = (compare_preprocessing(*long_water, candidates, n_jobs=n) for n in (None, 2))
    assert_frame_equal(serial.predictions, parallel.predictions, check_exact=True)


def test_progress_goes_to_stderr_only_on_request(water, smoother, capsys):
    compare_preprocessing(*water, {"s": smoother()})
    assert capsys.readouterr() == ("", "")
    compare_preprocessing(*water, {"s": smoother(), "bad": smoother(width=0)}, verbose=True)
    out, err = capsys.readouterr()
    assert out == "" and "Comparing: 100%" in err


def test_text_and_html_show_the_table_and_the_advice(scattered):
    def fail(X):
        raise ValueError("<img src=x>")

    name = "<b>norm</b> & co"
    result = compare_preprocessing(
        *scattered, {name: Normalizer(), "<i>": FunctionTransformer(fail)}
    )
    text, html = str(result), result._repr_html_()
    line = next(line for line in text.splitlines() if line.startswith(name))
    assert f"{result.table['change_pct'][name]:+.1f}%" in line and line.endswith("better")
    assert text.endswith(result.advice) and name in result.advice
    assert "<table" in html and html.count("&lt;b&gt;norm&lt;/b&gt; &amp; co") == 2
    assert not any(tag in html for tag in ("<b>", "<i>", "<img"))


def test_grouping_by_day_removes_optimism_on_the_reservoir(measured):
    columns, X = measured("water_fcr_mux")
    by_day = compare_preprocessing(X, columns["SMn_mgL"], {}, groups=columns["date"])
    by_row = compare_preprocessing(X, columns["SMn_mgL"], {})
    assert 0.7 < by_day.table["r2"]["raw"] < by_row.table["r2"]["raw"] < 0.95
