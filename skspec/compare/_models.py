"""Tuning and fitting one candidate's model on the training rows of a fold."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.validation import has_fit_parameter

from skspec._checks import Array
from skspec.calibrate import PLSDA, PLSPath, PLSRegressionCV, SpectralCalibrator, split_model
from skspec.compare._folds import Fold, Folds
from skspec.compare._samples import take
from skspec.compare._steps import GRIDS, Preparation, ignores_target, is_search

MAX_COMPONENTS = 30
LEVEL = 0.9  # of the prediction intervals
OUR_REGRESSORS = (SpectralCalibrator, PLSRegressionCV)

_MIN_FOLD_ROWS = 3  # Ten samples are enough to calibrate, and leave a fold fewer to train on.


@dataclass(frozen=True)
class Fit:
    """Which preparation was chosen, its fitted steps and model, and the prepared test rows."""

    choice: int
    steps: list[Any]
    model: Any
    X_test: Any
    X_train: Any = None  # Only the default model keeps them.

    def predict(self) -> Array:
        return np.asarray(self.model.predict(self.X_test)).reshape(self.X_test.shape[0])

    def predict_interval(self) -> Array:
        """Return the low and high ends, which are NaN if the model is not one of ours."""
        steps, last = split_model(self.model)
        X = self.X_test
        if not isinstance(last, OUR_REGRESSORS):
            return np.full((X.shape[0], 2), np.nan)
        for step in steps:
            X = step.transform(X)
        return last.predict_interval(X, LEVEL)


@dataclass(frozen=True)
class TunedPLS:
    """The default model: `PLSRegressionCV`, or PLS-DA tuned in the inner folds."""

    folds: Folds
    inner: list[Fold]
    max_components: int

    @property
    def y(self) -> Array:
        return self.folds.samples.y.to_numpy()

    @property
    def classes(self) -> bool:
        return self.folds.samples.classes

    def fit(self, preparations: list[Preparation], train: Array, test: Array) -> Fit:
        """Choose a preparation, and fit it and the model to `train`."""
        choice, limit = 0, self.max_components
        if self.classes or preparations[1:] or not all(map(ignores_target, preparations[0].steps)):
            losses = np.array(
                [self._inner_losses(preparation, train) for preparation in preparations]
            )
            choice, best = divmod(int(losses.argmin()), losses.shape[1])
            # A step that has seen y, such as a selection of wavelengths, would tempt the model's
            # own folds to take too many components. The inner folds refit it, so they set a limit.
            if self.classes or not all(map(ignores_target, preparations[choice].steps)):
                limit = best + 1
        steps, X_train, X_test = preparations[choice].prepare(self.y, train, test)
        if len(test):  # Only the final model needs the labels, whose checks outlast a PLS fit.
            X_train, X_test = _unlabelled(X_train), _unlabelled(X_test)
        if not np.ptp(np.asarray(X_train), axis=0).any():
            raise ValueError("The spectra are all alike here, so PLS has nothing to learn from.")
        if self.classes:
            return Fit(choice, steps, PLSDA(limit).fit(X_train, self.y[train]), X_test)
        pls = PLSRegressionCV(max_components=limit, random_state=self.folds.seed)
        pls = _user_model(pls, self.folds, train).fit_to(X_train, train)
        return Fit(choice, steps, pls, X_test, X_train)

    def _inner_losses(self, preparation: Preparation, rows: Array) -> Array:
        """Return the mean loss with each number of components; infinity if none learns at all."""
        limit = max(1, min(self.max_components, *(len(train) - 1 for train, _ in self.inner)))
        y, fits = self.y[rows], self._inner_fits(preparation, rows, limit)
        losses, learnt = [], False
        for (train, test), (path, X_test) in zip(self.inner, fits, strict=True):
            losses.append(_loss(path.predict_path(_unlabelled(X_test)), y[test], self.classes))
            learnt |= bool(path.coef_.any() or (y[train] == y[train[0]]).all())
        return np.mean(losses, axis=0) if learnt else np.full(limit, np.inf)

    def _inner_fits(
        self, preparation: Preparation, rows: Array, limit: int
    ) -> Iterator[tuple[Any, Any]]:
        """Yield each inner fold's fitted model, and its test rows after the preparation's steps."""
        y, trains = self.y[rows], [train for train, _ in self.inner]
        if preparation.steps or self.classes:
            for train, test in self.inner:
                _, X_train, X_test = preparation.prepare(self.y, rows[train], rows[test])
                path = (PLSDA if self.classes else PLSPath)(limit)
                yield path.fit(_unlabelled(X_train), y[train]), X_test
        else:  # the folds see the same spectra
            X = _unlabelled(take(preparation.X, rows))
            paths = PLSPath(limit).fit_each(X, y, trains)
            yield from zip(paths, (take(X, test) for _, test in self.inner), strict=True)


@dataclass(frozen=True)
class UserModel:
    """The user's estimator. Its own folds respect groups and time, and `fit` gets them both."""

    estimator: Any
    folds: Folds
    # Drawn once, so that every candidate gets the same: a cv for each part that has one.
    own_cv: list[Any]

    def fit(self, preparations: list[Preparation], train: Array, test: Array) -> Fit:
        """Choose a preparation, and fit it and the estimator to `train`."""
        if is_search(self.estimator):
            searches = [self._search(preparation, train) for preparation in preparations]
            choice = (
                int(np.nanargmax([_best_score(s) for s in searches])) if preparations[1:] else 0
            )
            *steps, model = (step for _, step in searches[choice].best_estimator_.steps)
            X_test = take(preparations[choice].X, test)
            for step in steps if len(test) else []:
                X_test = step.transform(X_test)
            return Fit(choice, steps, model, X_test)
        choice = (
            int(np.argmin([self._inner_loss(f, train) for f in preparations]))
            if preparations[1:]
            else 0
        )
        return Fit(choice, *self._fit(preparations[choice], train, test))

    def fit_to(self, X: Any, rows: Array) -> Any:
        """Return a copy of the estimator, fitted to these rows, whose spectra are `X`."""
        model = self._fit_with_context(self._fresh(), X, rows)
        # Folds of these very rows would be wrong if the user fitted the pipeline again.
        for part, given in zip(*map(_parts_with_cv, (model, self.estimator)), strict=True):
            part.cv = given.cv
        return model

    def _inner_loss(self, preparation: Preparation, rows: Array) -> float:
        samples, losses = self.folds.samples, []
        for train, test in self.folds.inner(rows):
            model = _user_model(self.estimator, self.folds, rows[train])
            predictions = Fit(0, *model._fit(preparation, rows[train], rows[test])).predict()
            measured = samples.y.to_numpy()[rows[test]]
            losses.append(_loss(predictions[:, None], measured, samples.classes))
        return float(np.nan_to_num(np.mean(losses), nan=np.inf))

    def _fit(
        self, preparation: Preparation, train: Array, test: Array
    ) -> tuple[list[Any], Any, Any]:
        steps, X_train, X_test = preparation.prepare(self.folds.samples.y.to_numpy(), train, test)
        return steps, self.fit_to(X_train, train), X_test

    def _search(self, preparation: Preparation, train: Array) -> Any:
        """Move the steps inside the search, so that its folds refit them too, and fit it."""
        search = self._fresh()
        search.estimator = make_pipeline(*clone(preparation.steps, safe=False), search.estimator)
        prefix = f"{search.estimator.steps[-1][0]}__"

        def renamed(grid: Any) -> Any:
            if hasattr(grid, "items"):
                return {prefix + name: values for name, values in grid.items()}
            return [renamed(part) for part in grid]

        for name in GRIDS:
            if hasattr(search, name):
                setattr(search, name, renamed(getattr(search, name)))
        if getattr(search, "resource", "n_samples") != "n_samples":  # the halving searches
            search.resource = prefix + search.resource
        return self._fit_with_context(search, take(preparation.X, train), train)

    def _fresh(self) -> Any:
        estimator = clone(self.estimator)
        for part, cv in zip(_parts_with_cv(estimator), self.own_cv, strict=True):
            part.cv = cv
        return estimator

    def _fit_with_context(self, estimator: Any, X: Any, rows: Array) -> Any:
        """Fit, and pass on the groups, times and limits as far as the estimator takes them."""
        samples = self.folds.samples
        y, groups = samples.y.to_numpy()[rows], samples.groups
        settings = {}
        if isinstance(estimator, OUR_REGRESSORS):
            y = samples.as_reported(rows)
            if samples.grouping in ("group", "day"):  # It finds the days from the times.
                groups = samples.given_groups
            # It need not warn about the rows, because the result has those warnings as notes.
            settings = {"_quiet": True, "_min_rows": _MIN_FOLD_ROWS}
        options = {
            keyword: values[rows]
            for name, values in (("groups", groups), ("times", samples.times))
            if values is not None and (keyword := _keyword(estimator, name))
        }
        vars(estimator).update(settings)
        # Metadata routing would refuse a keyword such as step__groups.
        with config_context(**{"enable_metadata_routing": False} if options else {}):
            estimator.fit(X, y, **options)
        for name in settings:
            delattr(estimator, name)
        return estimator


Model: TypeAlias = TunedPLS | UserModel


def model_for(estimator: Any, folds: Folds, rows: Array, max_components: int) -> Model:
    """Return the model to fit on these rows, with inner folds that every candidate shares."""
    if estimator is not None:
        return _user_model(estimator, folds, rows)
    return TunedPLS(folds, folds.inner(rows), max_components)


def _user_model(estimator: Any, folds: Folds, rows: Array) -> UserModel:
    def needs_folds(part: Any) -> bool:
        is_ours = part is estimator and isinstance(part, PLSRegressionCV)
        if is_ours and isinstance(part.cv, Integral | None):
            return folds.in_time_order  # It keeps groups together by itself.
        return folds.constrained

    own_cv = [
        folds.inner(rows, part.cv) if needs_folds(part) else part.cv
        for part in _parts_with_cv(estimator)
    ]
    return UserModel(estimator, folds, own_cv)


def classifies(estimator: Any) -> bool:
    """Tell whether an estimator is a classifier, or a pipeline or a search that ends in one."""
    return _has_tags(estimator) and is_classifier(estimator)


def check_estimator(estimator: Any, classes: bool, name: str = "estimator") -> None:
    """Refuse what is neither None, nor a model for this kind of target, nor a search over one."""
    if estimator is None:
        return
    methods = all(hasattr(estimator, name) for name in ("fit", "get_params"))
    if methods and getattr(estimator, "refit", True) is False:
        raise ValueError("The search has refit=False, so it cannot predict. Set refit=True.")
    if (
        isinstance(estimator, type)
        or not (methods and hasattr(estimator, "predict"))
        or (_has_tags(estimator) and (is_regressor if classes else is_classifier)(estimator))
    ):
        kind = "a classifier such as SVC()" if classes else "a regressor such as Ridge()"
        raise TypeError(
            f"The target holds {'classes' if classes else 'amounts'}, so {name} must be {kind}, "
            f"or a search; got {estimator!r}."
        )


def count_components(fitted: Any) -> int | None:
    """Return the ``n_components`` of a fitted model, or of the last of its steps with one."""
    if isinstance(fitted, Pipeline):
        counts = (count_components(step) for _, step in reversed(fitted.steps))
        return next((count for count in counts if count is not None), None)
    for wrapped in ("best_estimator_", "regressor_"):
        if hasattr(fitted, wrapped):
            return count_components(getattr(fitted, wrapped))
    count = getattr(fitted, "n_components_", getattr(fitted, "n_components", None))
    return int(count) if isinstance(count, Integral) else None


def _has_tags(estimator: Any) -> bool:
    return not isinstance(estimator, type) and hasattr(estimator, "__sklearn_tags__")


def _unlabelled(X: Any) -> Any:
    """Spare scikit-learn's checks of a DataFrame, which outlast a PLS fit."""
    return X.to_numpy() if isinstance(X, pd.DataFrame) else X


def _loss(predictions: Array, measured: Array, classes: bool) -> Array:
    """Return each column's mean squared error, or for classes one less its balanced accuracy."""
    if not classes:
        return ((predictions - measured[:, None]) ** 2).mean(axis=0)
    wrong = predictions != measured[:, None]
    return np.mean([wrong[measured == label].mean(axis=0) for label in np.unique(measured)], axis=0)


def _best_score(search: Any) -> float:
    metric = search.refit if isinstance(search.refit, str) else "score"
    results = search.cv_results_
    return results.get(f"mean_test_{metric}", results.get("mean_test_score"))[search.best_index_]


def _parts_with_cv(estimator: Any) -> Iterator[Any]:
    """Yield the parts that cross-validate on exactly the rows that `estimator` is given."""
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            yield from _parts_with_cv(step)
    elif isinstance(estimator, TransformedTargetRegressor):
        yield from _parts_with_cv(estimator.regressor)
    elif hasattr(estimator, "cv") and not isinstance(estimator.cv, str):
        yield estimator


def _keyword(estimator: Any, name: str) -> str | None:
    """Return the argument of `fit` that brings `name` to the final model, if that takes it."""
    if isinstance(estimator, Pipeline):
        step, last = estimator.steps[-1]
        keyword = _keyword(last, name)
        return keyword and f"{step}__{keyword}"
    if isinstance(estimator, TransformedTargetRegressor):
        return _keyword(estimator.regressor, name)
    if is_search(estimator):
        return _keyword(estimator.estimator, name)
    return name if has_fit_parameter(estimator, name) else None
