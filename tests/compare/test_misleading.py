"""What could make a comparison mislead is prevented, or said."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, PredefinedSplit
from sklearn.preprocessing import FunctionTransformer, Normalizer, StandardScaler

from skspec import compare_preprocessing
from skspec.calibrate import find_replicates
from skspec.datasets import make_water_spectra

pytestmark = pytest.mark.filterwarnings("error")

NM = 400 + 2.0 * np.arange(30)


def mend(X):
    X = np.asarray(X)
    return np.where(np.abs(X).max(axis=1, keepdims=True) > 100, np.median(X, axis=0), X)


def bottles(n_scans, classes=False):
    """Scans of 16 bottles, whose target has nothing to do with their spectra."""
    rng = np.random.default_rng(0)
    bottle = rng.permutation(np.repeat(np.arange(16), n_scans))
    X = rng.normal(size=(16, 30))[bottle] + rng.normal(0, 0.01, (len(bottle), 30))
    y = np.array(list("ab" * 8)) if classes else rng.normal(size=16)
    return X, y[bottle], bottle


@pytest.mark.parametrize("classes", [False, True])
@pytest.mark.parametrize("n_scans", [3, [2, 9] * 8], ids=["even", "uneven"])
def test_replicates_stay_in_one_fold(n_scans, classes):
    X, y, bottle = bottles(n_scans, classes)
    with pytest.warns(UserWarning, match="replicate scans.*kept in one fold") as caught:
        result = compare_preprocessing(X, y, {})
    assert caught[0].filename == __file__
    assert result.n_groups == 16 and "replicate" in str(result)
    assert not any(set(bottle[train]) & set(bottle[test]) for train, test in result.folds)
    assert "do not trust" in result.advice


def test_replicates_in_the_users_own_folds_get_a_warning_and_groups_end_it():
    X, y, bottle = bottles(3)
    with pytest.warns(UserWarning, match="look too small.*groups="):
        assert compare_preprocessing(X, y, {}, cv=KFold(3)).n_groups is None
    compare_preprocessing(X, y, {}, cv=KFold(3), groups=bottle)


@pytest.mark.parametrize("noise_std", [0.0005, 0.05])
@pytest.mark.parametrize("n_levels", [2, 6, 25])
def test_rounded_values_and_classes_are_no_replicates(n_levels, noise_std):
    X, _, concentrations = make_water_spectra(120, n_points=40, noise_std=noise_std)
    y = pd.qcut(concentrations["nitrate"], n_levels, labels=False)
    for classes in (False, True):
        assert find_replicates(X, y, classes) is None


def test_measured_replicates_are_found_and_no_others(measured):
    def find(name, target):
        columns, X = measured(name)
        return find_replicates(X[columns[target].notna()], columns[target].dropna())

    assert find("water_usgs_glri", "TDN_mgL") is None
    assert len(find("nir_soil", "Nt").rows) > 100


def test_exact_copies_are_replicates():
    X, y, _ = bottles(1)
    assert_array_equal(find_replicates(X.repeat(4, 0), y.repeat(4)).sets, np.arange(64) // 4)


@pytest.mark.parametrize("rows", [[7], [7, 20, 41], [1, 2, 3, 15, 16, 30, 45]])
def test_junk_scans_decide_no_verdict(water, rows):
    X, y = water
    X[rows] = np.random.default_rng(0).normal(0, 1000, (len(rows), 30))
    frame = pd.DataFrame(X, [f"s{row}" for row in range(48)])
    result = compare_preprocessing(frame, y, {"mend": FunctionTransformer(mend)}, cv=KFold(4))
    assert result.table["change_pct"]["mend"] < -50
    assert result.table["verdict"]["mend"] == "no clear difference" and result.best_name == "raw"

    sound = [(np.setdiff1d(a, rows), np.setdiff1d(b, rows)) for a, b in result.folds]
    rmse = compare_preprocessing(X, np.where(np.isin(range(48), rows), np.nan, y), {}, cv=sound)
    assert all(f"s{row}" in result.notes[0] for row in rows)
    assert f"raw is {rmse.table['rmse']['raw']:.4g}," in result.notes[0]


def test_a_junk_scan_that_is_only_trained_on_is_named(water):
    X, y = water
    X[3], y[0] = 1000 * X[3], np.nan
    cv = PredefinedSplit(np.repeat([-1, 0], [28, 20]))
    result = compare_preprocessing(
        X, y, {"mend": FunctionTransformer(mend)}, estimator=Ridge(0.01), cv=cv
    )
    assert result.notes[0].startswith("Row 3 (counting from 0)")


def test_a_wrong_laboratory_value_is_named(water):
    X, y = water
    y[11] *= 100
    assert compare_preprocessing(X, y, {}).notes[0].startswith("Row 11 (counting from 0) weighs")


def test_one_group_that_carries_a_gain_is_named(water):
    X, y = water
    site = np.repeat(list("ABCDEF"), 8)
    X[site == "C"] += 0.3 * np.cos(np.arange(30) * np.pi)
    smooth = FunctionTransformer(lambda X: X[:, 1:] + X[:, :-1])
    result = compare_preprocessing(X, y, {"s": smooth}, estimator=Ridge(1e-3), groups=site)
    assert result.notes[0].startswith("Group C ") and result.best_name == "raw"


def test_a_gain_that_holds_without_the_junk_stands(water):
    X, y = water
    X[:, -1] = 50
    X *= np.random.default_rng(0).uniform(0.3, 3, (48, 1))
    X[5] *= 30
    assert compare_preprocessing(X, y, {"norm": Normalizer()}).best_name == "norm"


@pytest.mark.parametrize("labels", [NM, [f"{nm:g} nm" for nm in NM]], ids=["numbers", "text"])
def test_the_best_pipeline_refuses_another_axis(water, labels):
    X, y = water
    frame = pd.DataFrame(X, columns=labels)
    model = compare_preprocessing(frame, y, {}).best_pipeline
    expected = compare_preprocessing(X, y, {}).best_pipeline.predict(X)
    assert_allclose(model.predict(pd.DataFrame(X, columns=NM.astype(str))), expected)
    assert_allclose(clone(model).fit(frame, y).predict(frame), expected)
    for other in (NM[::-1], NM + 2):
        with pytest.raises(ValueError, match="wavelength labels"):
            model.predict(pd.DataFrame(X, columns=other))


def test_polars_labels_are_an_axis_too(water):
    polars = pytest.importorskip("polars")
    X, y = water
    frame = polars.DataFrame(X, schema=list(map(str, NM)), orient="row")
    results = compare_preprocessing(frame, polars.DataFrame({"a": y, "b": -y}), {})
    assert_allclose(results.table["rmse"], compare_preprocessing(X, y, {}).table["rmse"]["raw"])
    with pytest.raises(ValueError, match="reversed"):
        results["b"].best_pipeline.predict(frame[:, ::-1])


@pytest.mark.filterwarnings("ignore:y residual")
def test_columns_that_are_no_wavelengths_are_named(water):
    X, y = water
    frame = pd.DataFrame(X, columns=NM.astype(str)).assign(sample_id=range(48))
    with pytest.warns(UserWarning, match="not wavelengths.*'sample_id'"):
        compare_preprocessing(frame, y, {})
    assert "Column 30 of X is the target" in compare_preprocessing(np.c_[X, y], y, {}).notes[0]


def test_the_limit_on_components_can_be_set_and_is_reported():
    rng = np.random.default_rng(0)
    amounts = rng.uniform(size=(60, 20))
    X = amounts @ rng.uniform(size=(20, 30)) + rng.normal(0, 1e-3, (60, 30))
    capped, free = (
        compare_preprocessing(X, amounts[:, 0], {}, **options)
        for options in ({"max_components": 15}, {})
    )
    assert "limit of 15 components in 5 of 5 folds, for raw" in capped.notes[0]
    assert free.table["rmse"]["raw"] < capped.table["rmse"]["raw"] / 2
    assert not any("limit" in note for note in free.notes)


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize("grouped", [False, True])
def test_it_does_not_matter_where_the_test_rows_stand(water, days, listed, grouped):
    X, y = water
    fold, tables = np.repeat([-1, 0], [36, 12]), []
    for rows in (np.arange(48), np.r_[36:48, :36], np.r_[:16, 36:48, 16:36]):
        cv = PredefinedSplit(fold[rows])
        options = {"cv": cv.split() if listed else cv, "groups": days[rows] if grouped else None}
        result = compare_preprocessing(X[rows], y[rows], {"s": StandardScaler()}, **options)
        tables.append(result.table.select_dtypes("float"))
    assert_allclose(tables[1:], [tables[0]] * 2)
