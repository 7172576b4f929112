"""Tuning and fitting one candidate's model on the training rows of a fold."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.compose import TransformedTargetRegressor
from sklearn.cross_decomposition import PLSRegression
from sklearn.pipeline import Pipeline, make_pipeline

from skspec._checks import Array
from skspec.calibrate import PLSPath
from skspec.compare._folds import Fold, Folds
from skspec.compare._samples import take

MAX_COMPONENTS = 15
_GRIDS = ("param_grid", "param_distributions", "search_spaces")


@dataclass(frozen=True)
class TunedPLS:
    """The default model: PLS with the number of components that does best in the inner folds."""

    inner: list[Fold]

    def fit(self, steps: list[Any], X: Any, y: Array) -> Pipeline:
        """Return the steps and the regressor, fitted."""
        limit = max(1, min(MAX_COMPONENTS, *(len(train) - 1 for train, _ in self.inner)))
        errors, learnt = [], False
        for train, test in self.inner:
            path = _fresh_pipeline(steps, PLSPath(limit)).fit(take(X, train), y[train])
            errors.append(((path.predict(take(X, test)) - y[test, None]) ** 2).mean(axis=0))
            learnt |= path[-1].coef_.any() or np.ptp(y[train]) == 0
        if not learnt:
            raise ValueError("The spectra are all alike here, so PLS has nothing to learn from.")
        n_components = int(np.mean(errors, axis=0).argmin()) + 1
        return _fresh_pipeline(steps, PLSRegression(n_components, scale=False)).fit(X, y)


@dataclass(frozen=True)
class UserModel:
    """The user's estimator. `inner` replaces the ``cv`` of each part of it that has one."""

    estimator: Any
    inner: list[Any]

    def fit(self, steps: list[Any], X: Any, y: Array) -> Pipeline:
        """Return the steps and the regressor, fitted."""
        estimator = clone(self.estimator)
        for part, cv in zip(_parts_with_cv(estimator), self.inner, strict=True):
            part.cv = cv
        if _is_search(estimator):
            return _search_with_steps(estimator, steps, X, y)
        model = _fresh_pipeline(steps, estimator).fit(X, y)
        # Folds of these very rows would be wrong if the user fitted the pipeline again.
        for part, given in zip(*map(_parts_with_cv, (estimator, self.estimator)), strict=True):
            part.cv = given.cv
        return model


def check_estimator(estimator: Any) -> None:
    """Refuse what is neither None, nor a regressor, nor a search over one."""
    if estimator is None:
        return
    methods = all(hasattr(estimator, name) for name in ("fit", "get_params"))
    if methods and getattr(estimator, "refit", True) is False:
        raise ValueError("The search has refit=False, so it cannot predict. Set refit=True.")
    if (
        isinstance(estimator, type)
        or not (methods and hasattr(estimator, "predict"))
        or (hasattr(estimator, "__sklearn_tags__") and is_classifier(estimator))
    ):
        raise TypeError(
            f"estimator must be a regressor such as Ridge(), or a search; got {estimator!r}."
        )


def model_for(estimator: Any, folds: Folds, rows: Array) -> TunedPLS | UserModel:
    """Return the model to fit on these rows, with inner folds that every candidate shares."""
    if estimator is None:
        return TunedPLS(folds.inner(rows))
    inner = [
        folds.inner(rows, part.cv) if folds.constrained else part.cv
        for part in _parts_with_cv(estimator)
    ]
    return UserModel(estimator, inner)


def count_components(fitted: Any) -> int | None:
    """Return the ``n_components`` of a fitted regressor, or of the last of its steps with one."""
    if isinstance(fitted, Pipeline):
        counts = (count_components(step) for _, step in reversed(fitted.steps))
        return next((count for count in counts if count is not None), None)
    for wrapped in ("best_estimator_", "regressor_"):
        if hasattr(fitted, wrapped):
            return count_components(getattr(fitted, wrapped))
    count = getattr(fitted, "n_components_", getattr(fitted, "n_components", None))
    return int(count) if isinstance(count, Integral) else None


def _fresh_pipeline(steps: list[Any], regressor: Any) -> Pipeline:
    return make_pipeline(*clone(steps, safe=False), regressor)


def _parts_with_cv(estimator: Any) -> Iterator[Any]:
    """Yield the parts that cross-validate on exactly the rows that `estimator` is given."""
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            yield from _parts_with_cv(step)
    elif isinstance(estimator, TransformedTargetRegressor):
        yield from _parts_with_cv(estimator.regressor)
    elif hasattr(estimator, "cv") and not isinstance(estimator.cv, str):
        yield estimator


def _is_search(estimator: Any) -> bool:
    return hasattr(estimator, "estimator") and any(hasattr(estimator, name) for name in _GRIDS)


def _search_with_steps(search: Any, steps: list[Any], X: Any, y: Array) -> Pipeline:
    """Move the steps inside the search, so that its folds refit them too."""
    search.estimator = _fresh_pipeline(steps, search.estimator)
    prefix = f"{search.estimator.steps[-1][0]}__"

    def renamed(grid: Any) -> Any:
        if hasattr(grid, "items"):
            return {prefix + name: values for name, values in grid.items()}
        return [renamed(part) for part in grid]

    for name in _GRIDS:
        if hasattr(search, name):
            setattr(search, name, renamed(getattr(search, name)))
    if getattr(search, "resource", "n_samples") != "n_samples":  # the halving searches
        search.resource = prefix + search.resource
    return search.fit(X, y).best_estimator_
