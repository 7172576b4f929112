"""Running the candidates through the folds: in parallel, with progress, and past failures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib.parallel import get_active_backend
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.parallel import Parallel, delayed
from tqdm.auto import tqdm

from skspec._checks import Array
from skspec.compare._candidates import RAW, Candidate
from skspec.compare._folds import Fold, Folds
from skspec.compare._models import TunedPLS, UserModel, count_components, model_for
from skspec.compare._samples import take

_BATCH_ROWS = 16


@dataclass(frozen=True)
class Outcome:
    """A candidate's predictions, in the order of `Folds.tested`, and each fold's components."""

    predictions: Array
    n_components: list[int | None]


class Runner:
    """Cross-validates candidates. `errors` maps the name of each that raised to its message."""

    def __init__(
        self, candidates: dict[str, Candidate], estimator: Any, folds: Folds, n_jobs: int | None
    ) -> None:
        self.candidates, self.estimator, self.folds = candidates, estimator, folds
        self.n_jobs = n_jobs
        self.errors: dict[str, str] = {}
        self._y = folds.samples.y.to_numpy()
        self._batches = [slice(i, i + _BATCH_ROWS) for i in range(0, len(self._y), _BATCH_ROWS)]
        # The fitted steps and their output, for each run of leading steps that has been applied.
        self._applied: dict[tuple[int, ...], tuple[list[Any], Any]] = {(): ([], folds.samples.X)}

    def cross_validate(self, verbose: bool) -> dict[str, Outcome]:
        """Return the outcome of each candidate that did not raise."""
        models = [model_for(self.estimator, self.folds, train) for train, _ in self.folds.outer]
        runs = {
            _key(candidate.once[: i + 1])
            for candidate in self.candidates.values()
            for i in range(len(candidate.once))
        }
        total = len(runs) * len(self._batches) + len(self.candidates) * len(models)
        outcomes = {}
        with tqdm(desc="Comparing", total=total, unit="step", disable=not verbose) as progress:
            for name, candidate in self.candidates.items():
                try:
                    outcomes[name] = self._cross_validate_one(candidate, models, progress)
                except Exception as error:
                    self._record(name, error)
            progress.update(total - progress.n)  # what failures left undone
        return outcomes

    def fit_on_all_rows(self, name: str) -> Pipeline | None:
        """Return a cross-validated candidate's tuned pipeline, or None if it now raises."""
        candidate = self.candidates[name]
        once, X = self._applied[_key(candidate.once)]
        model = model_for(self.estimator, self.folds, np.arange(len(self._y)))
        try:
            rest = model.fit(candidate.refitted, X, self._y)
        except Exception as error:
            self._record(name, error)
            return None
        return make_pipeline(*once, *(step for _, step in rest.steps))

    def _record(self, name: str, error: Exception) -> None:
        if name == RAW:  # no preprocessing is to blame, and there is nothing to compare with
            raise error
        self.errors[name] = f"{type(error).__name__}: {' '.join(str(error).split())}"

    def _cross_validate_one(
        self, candidate: Candidate, models: list[TunedPLS | UserModel], progress: tqdm
    ) -> Outcome:
        _, X = self._apply_once(candidate.once, progress)
        tasks = [
            (model, candidate.refitted, X, self._y, fold)
            for model, fold in zip(models, self.folds.outer, strict=True)
        ]
        predictions, n_components = zip(*self._map(_run_fold, tasks, progress), strict=True)
        return Outcome(np.concatenate(predictions), list(n_components))

    def _apply_once(self, steps: list[Any], progress: tqdm) -> tuple[list[Any], Any]:
        if _key(steps) not in self._applied:
            before, X = self._apply_once(steps[:-1], progress)
            step = clone(steps[-1]).fit(X)
            tasks = [(take(X, rows),) for rows in self._batches]
            parts = list(self._map(step.transform, tasks, progress))
            X = pd.concat(parts) if isinstance(parts[0], pd.DataFrame) else np.vstack(parts)
            self._applied[_key(steps)] = [*before, step], X
        return self._applied[_key(steps)]

    def _map(self, function: Callable[..., Any], tasks: list[Any], progress: tqdm) -> Iterator[Any]:
        lazy = get_active_backend()[0].supports_return_generator
        parallel = Parallel(n_jobs=self.n_jobs, return_as="generator" if lazy else "list")
        for result in parallel(delayed(function)(*task) for task in tasks):
            progress.update()
            yield result


def _key(steps: list[Any]) -> tuple[int, ...]:
    return tuple(map(id, steps))


def _run_fold(
    model: TunedPLS | UserModel, steps: list[Any], X: Any, y: Array, fold: Fold
) -> tuple[Array, int | None]:
    train, test = fold
    pipeline = model.fit(steps, take(X, train), y[train])
    predictions = np.asarray(pipeline.predict(take(X, test)), dtype=np.float64).reshape(len(test))
    if not np.isfinite(predictions).all():
        raise ValueError("The model predicts NaN or infinity.")
    return predictions, count_components(pipeline[-1])
