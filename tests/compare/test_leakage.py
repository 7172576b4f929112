"""No test row, test group or later row reaches a fit that learns."""

from typing import ClassVar

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import Ridge, RidgeCV
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    GroupShuffleSplit,
    KFold,
    LeaveOneGroupOut,
    PredefinedSplit,
    ShuffleSplit,
    TimeSeriesSplit,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skspec import compare_preprocessing


class Spy(TransformerMixin, BaseEstimator):
    """Logs (rows fitted on, rows applied to). Column 0 holds the row numbers."""

    log: ClassVar[list] = []

    def fit(self, X, y=None):
        self.rows_ = X[:, 0].astype(int)
        return self

    def fit_transform(self, X, y=None):
        self.fit(X)
        return X

    def transform(self, X):
        Spy.log.append((self.rows_, X[:, 0].astype(int)))
        return X


class SpyRegressor(RegressorMixin, BaseEstimator):
    def __init__(self, level=0.0):
        self.level = level

    def fit(self, X, y):
        self.spy_ = Spy().fit(X)
        return self

    def predict(self, X):
        return self.spy_.transform(X)[:, 1] + self.level


@pytest.fixture
def numbered(water):
    Spy.log.clear()
    X, y = water
    X[:, 0] = np.arange(len(X))
    return X, y


def search(cv):
    return GridSearchCV(SpyRegressor(), {"level": [0.0, 1.0]}, cv=cv)


def assert_nested(result, labels, n_inner):
    """Each outer fold logs its inner folds and then itself, and no label is on both sides."""
    assert len(Spy.log) == len(result.folds) * (n_inner + 1)
    for number, (train, test) in enumerate(result.folds):
        *inner, outer = Spy.log[number * (n_inner + 1) : (number + 1) * (n_inner + 1)]
        assert (list(outer[0]), list(outer[1])) == (list(train), list(test))
        for fitted, applied in inner:
            assert {*fitted, *applied} <= set(train)
    for fitted, applied in Spy.log:
        assert not set(labels[fitted]) & set(labels[applied])


def test_no_test_row_reaches_a_fit(numbered):
    result = compare_preprocessing(*numbered, {"spy": Spy()})
    assert_nested(result, np.arange(48), n_inner=5)


@pytest.mark.parametrize(
    "cv",
    [
        3,
        LeaveOneGroupOut(),
        GroupShuffleSplit(3, random_state=0),
        KFold(3, shuffle=True),
        ShuffleSplit(3, test_size=0.25),
    ],
    ids=lambda cv: type(cv).__name__,
)
def test_no_test_group_reaches_a_fit(numbered, days, cv):
    sites = np.random.default_rng(0).permutation(days)
    result = compare_preprocessing(*numbered, {"spy": Spy()}, cv=cv, groups=sites)
    assert_nested(result, sites, n_inner=5)


def test_a_skspec_transformer_that_learns_is_refitted(numbered, smoother):
    fitted_on = []

    class Learner(smoother):
        def _learn(self, X):
            fitted_on.append(set(X[:, 0].astype(int)))

    result = compare_preprocessing(*numbered, {"learner": Learner(width=1)}, cv=3)
    assert fitted_on == [set(train) for train, _ in result.folds]

    X, y = numbered
    compare_preprocessing(X, {"y": y, "negated": -y}, {"learner": Learner(width=1)}, cv=3)
    assert len(fitted_on) == 2 * 3  # the targets share its fits


@pytest.mark.parametrize(
    "estimator",
    [
        search(3),
        search(None),
        search(GroupKFold(3)),
        search(KFold(3, shuffle=True)),
        make_pipeline(FunctionTransformer(), search(3)),
        TransformedTargetRegressor(search(3)),
    ],
)
def test_groups_reach_the_folds_of_a_users_search(numbered, days, estimator):
    sites = np.random.default_rng(0).permutation(days)
    compare_preprocessing(*numbered, {"spy": Spy()}, estimator=estimator, cv=2, groups=sites)
    assert len(Spy.log) > 30
    assert all(not set(sites[fitted]) & set(sites[applied]) for fitted, applied in Spy.log)


@pytest.mark.parametrize("estimator", [None, search(3)])
@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("gap", [0, 1])
def test_time_order_holds_in_the_inner_folds(numbered, days, estimator, grouped, gap):
    cv, groups = TimeSeriesSplit(2, test_size=3, gap=gap), days if grouped else None
    compare_preprocessing(*numbered, {"spy": Spy()}, estimator=estimator, cv=cv, groups=groups)
    time = np.arange(48) // (4 if grouped else 1)
    assert len(Spy.log) >= 2 * 4
    assert all(time[fitted].max() + gap < time[applied].min() for fitted, applied in Spy.log)


def test_rowwise_steps_run_once_per_spectrum(water, smoother):
    shared = smoother()
    candidates = {
        "alone": shared,
        "first": make_pipeline(shared, StandardScaler()),
        "nested": make_pipeline(make_pipeline("passthrough", shared), smoother(width=5)),
    }
    compare_preprocessing(*water, candidates)
    assert smoother.n_rows == 2 * 48
    assert not hasattr(shared, "n_features_in_")


def test_all_candidates_share_the_folds_of_an_unseeded_splitter(water):
    result = compare_preprocessing(*water, {"same": None}, cv=KFold(3, shuffle=True))
    assert result.predictions["same"].equals(result.predictions["raw"])


@pytest.mark.parametrize("kind", [PredefinedSplit, lambda fold: PredefinedSplit(fold).split()])
def test_listed_folds_count_the_rows_without_a_target(numbered, kind):
    X, y = numbered
    y[[0, 7, 8]] = np.nan
    result = compare_preprocessing(X, y, {"spy": Spy()}, cv=kind(np.arange(48) % 3))
    assert_nested(result, np.arange(48), n_inner=5)
    assert list(result.folds[1][1][:3]) == [1, 4, 10]


def test_the_best_pipeline_keeps_the_users_cv(water, days):
    X, y = water
    result = compare_preprocessing(X, y, {}, estimator=RidgeCV(cv=3), cv=2, groups=days)
    assert result.best_pipeline[-1].cv == 3
    assert result.best_pipeline.fit(X[:20], y[:20]).predict(X).shape == (48,)


def test_folds_that_would_leak_are_refused(water, days):
    rows = np.arange(48)
    with pytest.raises(ValueError, match="tests rows it trains on"):
        compare_preprocessing(*water, {}, cv=[(rows, rows[:9])])
    with pytest.raises(ValueError, match="one group on both sides"):
        compare_preprocessing(*water, {}, cv=PredefinedSplit(rows % 3), groups=days)
    with pytest.raises(ValueError, match="interleaved"):
        compare_preprocessing(*water, {}, cv=TimeSeriesSplit(2), groups=rows % 12)
    fixed = GridSearchCV(Ridge(), {"alpha": [1]}, cv=[(rows[:9], rows[9:20])])
    with pytest.raises(ValueError, match="lists fixed rows"):
        compare_preprocessing(*water, {}, estimator=fixed, groups=days)
