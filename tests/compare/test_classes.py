"""Comparisons for classes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cross_decomposition import PLSRegression
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_predict
from sklearn.preprocessing import FunctionTransformer

from skspec import compare_preprocessing
from skspec.calibrate import PLSDA
from skspec.compare._verdicts import judge_classes
from skspec.lab import holds_classes
from skspec.plot import plot_comparison

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def graded(water):
    X, y = water
    labels = pd.qcut(y, [0, 0.25, 0.5, 1], ["low", "middle", "high"])
    return X + np.random.default_rng(0).normal(0, 0.05, X.shape), np.array(labels, dtype=object)


def test_plsda_is_pls_and_then_discriminant_analysis(graded):
    X, y = graded
    path = PLSDA(4).fit(X[:36], y[:36]).predict_path(X)
    for k in range(1, 5):
        pls = PLSRegression(k, scale=False, tol=1e-20, max_iter=5000)
        scores = pls.fit(X[:36], pd.get_dummies(y[:36], dtype=float)).transform(X)
        lda = LinearDiscriminantAnalysis(priors=[1 / 3] * 3).fit(scores[:36], y[:36])
        assert_array_equal(path[:, k - 1], lda.predict(scores))
    assert_allclose(PLSDA(4).fit(X[:36], y[:36]).predict_proba(X).sum(axis=1), 1)


def test_the_default_model_equals_a_plain_nested_search(graded):
    X, y = graded
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    result = compare_preprocessing(X, y, {}, max_components=4)
    grid = {"n_components": [1, 2, 3, 4]}
    search = GridSearchCV(PLSDA(), grid, cv=folds, scoring="balanced_accuracy")
    expected = cross_val_predict(search, X, y, cv=folds)
    assert list(result.predictions["raw"]) == list(expected)
    row = result.table.loc["raw"]
    assert row["balanced_accuracy"] == pytest.approx(balanced_accuracy_score(y, expected))
    assert row["accuracy"] == pytest.approx(np.mean(y == expected))
    assert set(result.best_pipeline.predict(X)) == set(y)
    assert "48 samples of 3 classes" in str(result) and "SpectralCalibrator" not in result.advice


@pytest.mark.parametrize("cv", [3, StratifiedKFold(3)])
def test_folds_are_stratified_and_keep_groups(graded, cv):
    X, y = graded
    groups = np.argsort(np.argsort(y, kind="stable")) // 2
    result = compare_preprocessing(X, y, {}, groups=groups, cv=cv, estimator=RidgeClassifier())
    for train, test in result.folds:
        assert not set(groups[train]) & set(groups[test])
        assert pd.Series(y[test]).value_counts().to_dict() == {"high": 8, "low": 4, "middle": 4}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["Greece", "Italy", None], True),
        (["A", "B", "1"], True),
        (["0-5 cm", "5-10 cm"], True),
        (["0.3", "<0.05", "<0.05", "<0.1", "n.d.", "BDL"], False),
        (["1,5", "2,5", "lost", "lost", "lost"], False),
        ([0.3, 0.4, "<0.05"], False),
        ([0, 1, 2], False),
        ([True, False], False),
    ],
)
def test_words_are_classes_and_numbers_are_not(cells, expected):
    assert holds_classes(pd.Series(cells)) == expected


def test_task_or_a_classifier_settles_numeric_codes(graded):
    X, y = graded
    codes = pd.factorize(y)[0].astype(float)
    codes[0] = np.nan
    assert "task='classification'" in compare_preprocessing(X, codes, {}).notes[0]
    assert not compare_preprocessing(X, codes, {}, task="regression").notes
    for options in ({"task": "classification"}, {"estimator": RidgeClassifier()}):
        result = compare_preprocessing(X, codes, {}, **options)
        assert (result.task, result.n_missing) == ("classification", 1)
        assert set(result.predictions["raw"]) <= {0, 1, 2}


def test_classes_that_cannot_be_learnt_are_refused_or_named(graded):
    X, y = graded
    with pytest.raises(TypeError, match="must be a classifier"):
        compare_preprocessing(X, y, {}, estimator=Ridge())
    with pytest.raises(ValueError, match="have a single group"):
        compare_preprocessing(X, y, {}, groups=y)
    with pytest.raises(ValueError, match=r"48 classes.*plain numbers"):
        compare_preprocessing(X, [f"{row} mg/L" for row in range(48)], {})
    y[0] = "High"
    with pytest.warns(UserWarning, match="both 'High' and 'high'"):
        assert "never be predicted correctly: 'High'" in compare_preprocessing(X, y, {}).notes[0]


def test_a_true_gain_is_found_and_drawn(water):
    rng = np.random.default_rng(0)
    y = np.repeat(["a", "$b$"], [40, 20])
    X = rng.normal(size=(60, 4)) + 4 * np.outer((y == "a") * rng.choice([-1, 1], 60), [1, 0, 0, 0])
    result = compare_preprocessing(X, y, {"size": FunctionTransformer(np.abs)})
    row = result.table.loc["size"]
    assert result.advice.startswith("Use size: it raises the balanced accuracy")
    assert row["change_points"] == pytest.approx(100 * np.diff(result.table["balanced_accuracy"]))
    assert 0 < row["change_low_points"] < row["change_points"] < row["change_high_points"]

    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = plot_comparison(result).figure
    figure.canvas.draw()
    expected = pd.crosstab(y, result.predictions["size"].to_numpy(), normalize="index")
    assert_allclose(figure.axes[1].images[0].get_array(), expected)
    pyplot.close(figure)


def test_a_class_of_two_rows_decides_no_verdict():
    measured = np.repeat(["common", "rare"], [60, 2])
    wrong = np.column_stack([measured == "rare", np.zeros(62, bool)])
    found = judge_classes(wrong, measured, np.arange(62), 0)
    assert found.change[1] == pytest.approx(-0.5) and found.verdicts[1] == "no clear difference"


def test_equally_good_classifiers_are_seldom_better():
    rng = np.random.default_rng(0)
    measured = np.repeat(list("abc"), [30, 12, 6])
    found = [
        judge_classes(rng.random((48, 4)) < 0.2, measured, np.arange(48), 0) for _ in range(20)
    ]
    assert sum("better" in one.verdicts for one in found) <= 1
