"""Preprocessing steps: what they need, and fitting them in a fold."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from skspec._checks import Array
from skspec._core import SpectrumEstimator, is_rowwise, read_axis
from skspec.calibrate import AxisCheck  # Pickles of 0.2.0 look for it in this module.
from skspec.compare._samples import take

GRIDS = ("param_grid", "param_distributions", "search_spaces")


@dataclass(frozen=True)
class Preparation:
    """Spectra, and the steps that each fold fits to them before the model.

    The first `n_shared` steps also serve other candidates, settings or targets, through `memo`.
    Preparations that share a memo have the same `source` if they have the same spectra.
    """

    X: Any
    steps: list[Any]
    n_shared: int = 0
    memo: dict[Any, Any] = field(default_factory=dict)
    source: Hashable = None

    def prepare(self, y: Array, train: Array, test: Array) -> tuple[list[Any], Any, Any]:
        """Return the steps fitted to the training rows, and those and the test rows after them."""
        fitted, X_train, X_test = [], take(self.X, train), take(self.X, test)
        key: tuple[Any, ...] = (self.source, train.tobytes(), test.tobytes())
        for depth, step in enumerate(self.steps):
            key += (id(step),)
            if depth >= self.n_shared:
                step, X_train, X_test = _apply(step, X_train, y[train], X_test)
            else:
                if key not in self.memo:
                    self.memo[key] = _apply(step, X_train, y[train], X_test)
                step, X_train, X_test = self.memo[key]
                X_train, X_test = X_train.copy(), X_test.copy()  # the next step may write to them
            fitted.append(step)
        return fitted, X_train, X_test


def _apply(step: Any, X_train: Any, y: Array, X_test: Any) -> tuple[Any, Any, Any]:
    step = clone(step, safe=False)
    if is_rowwise(step) and not step.cache:
        # After a repair, most rows are the same in every fold.
        step, X_train, X_test = _apply(step.set_params(cache=True), X_train, y, X_test)
        return step.set_params(cache=False), X_train, X_test
    if hasattr(step, "fit_transform"):
        X_train = step.fit_transform(X_train, y)
    else:
        X_train = step.fit(X_train, y).transform(X_train)
    return step, X_train, step.transform(X_test) if X_test.shape[0] else X_test


def ignores_target(step: Any) -> bool:
    """Tell whether a step is sure not to look at y: it is one of ours, or learns nothing."""
    if isinstance(step, SpectrumEstimator):  # unless a subclass fits in its own way
        methods = (getattr(step, name) for name in ("fit", "fit_transform"))
        return all(method.__module__.startswith(("skspec.", "sklearn.")) for method in methods)
    return isinstance(step, BaseEstimator) and not get_tags(step).requires_fit


def takes_gaps(estimator: Any) -> bool:
    """Tell whether a step or a model accepts NaN."""
    if isinstance(estimator, Pipeline):
        return takes_gaps(estimator.steps[0][1])
    if is_search(estimator):
        return takes_gaps(estimator.estimator)
    return isinstance(estimator, BaseEstimator) and get_tags(estimator).input_tags.allow_nan


def is_search(estimator: Any) -> bool:
    """Tell whether an estimator is `GridSearchCV` or of its kind."""
    return hasattr(estimator, "estimator") and any(hasattr(estimator, name) for name in GRIDS)


def with_axis_check(steps: list[Any], X: Any) -> list[Any]:
    """Return fitted steps that refuse other wavelengths than those of X, if X has any."""
    if read_axis(X) is None or isinstance(steps[0], SpectrumEstimator):
        return steps
    return [AxisCheck().fit(X), *steps]
