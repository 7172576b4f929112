"""Running the candidates through the folds: in parallel, and without stopping if one fails."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from joblib.parallel import get_active_backend
from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed
from tqdm.auto import tqdm

from skspec._checks import Array
from skspec._sharing import sharing
from skspec.compare._candidates import RAW, Candidates, Setting
from skspec.compare._folds import Fold, Folds
from skspec.compare._models import MAX_COMPONENTS, Fit, Model, count_components, model_for
from skspec.compare._samples import Samples, take
from skspec.compare._steps import Preparation, ignores_target

_BATCH_POINTS = 2**13
_MIN_BATCH_ROWS = 8

_Key: TypeAlias = tuple[int, ...]


@dataclass
class Outcome:
    """A candidate's predictions in the order of `Folds.tested`, and what each fold chose."""

    predictions: Array = field(default_factory=lambda: np.empty(0))
    n_components: list[int | None] = field(default_factory=list)
    choices: list[int] = field(default_factory=list)
    error: str = ""
    intervals: Array | None = None

    def on_rows(self, wanted: Array) -> Self:
        """Return the outcome with only those predictions that `wanted` marks."""
        return replace(self, predictions=self.predictions[wanted], intervals=None)


class Runner:
    """Cross-validates candidates on the `used` rows of `spectra`, for any targets among them."""

    def __init__(
        self,
        candidates: Candidates,
        spectra: Any,
        used: Array,
        *,
        n_targets: int = 1,
        estimator: Any = None,
        max_components: int = MAX_COMPONENTS,
        n_jobs: int | None = None,
        progress: str | None = None,
        intervals: bool = False,
    ) -> None:
        self.candidates, self.estimator, self.max_components = candidates, estimator, max_components
        self._used, self._n_jobs, self._progress = used, n_jobs, progress
        self._intervals, self._n_targets = intervals, n_targets
        self._memos: dict[str, tuple[Any, dict[Any, Any]]] = {}
        # The fitted steps and their output, for each run of leading steps that has been applied.
        self._applied: dict[_Key, tuple[list[Any], Any]] = {(): ([], take(spectra, used))}
        self._errors: dict[str, str] = {}
        for name, settings in candidates.items():
            try:
                self._apply_once(name, settings)
            except Exception as error:
                self._errors[name] = _describe(name, error)

    def cross_validate(self, targets: Sequence[Folds]) -> list[dict[str, Outcome]]:
        """Return, for the folds of each target, every candidate's outcome."""
        alike = defaultdict(list)
        for number, folds in enumerate(targets):
            alike[_rows_key(folds)].append(number)
        outcomes: dict[int, dict[str, Outcome]] = {}
        with sharing():
            for numbers in alike.values():
                found = self._cross_validate_alike([targets[number] for number in numbers])
                outcomes.update(zip(numbers, found, strict=True))
        return [outcomes[number] for number in range(len(targets))]

    def cross_validate_again(self, folds: Folds) -> dict[str, Outcome]:
        """Return one target's outcomes in other folds. The next target may need the same ones."""
        with sharing():
            return self._cross_validate_alike([folds], self._memo("again", _rows_key(folds)))[0]

    def fit(self, name: str, folds: Folds, rows: Array) -> Fit | str:
        """Return a candidate's steps and model, tuned and fitted to `rows`, or else the error."""
        settings = self.candidates[name]
        inputs = self._inputs(settings, folds.samples)
        memo = self._memo("final", folds.samples.kept.tobytes())
        preparations = [
            _preparation(one, inputs, memo, lambda _: self._n_targets > 1) for one in settings
        ]
        try:
            with sharing():
                model = model_for(self.estimator, folds, rows, self.max_components)
                fit = model.fit(preparations, rows, rows[:0])
        except Exception as error:
            return _describe(name, error)
        once, _ = self._applied[_key(settings[fit.choice].once)]
        return replace(fit, steps=[*once, *fit.steps])

    def _memo(self, purpose: str, rows: Any) -> dict[Any, Any]:
        """Return the steps that the last target fitted for this purpose, if on the same rows."""
        if purpose not in self._memos or self._memos[purpose][0] != rows:
            self._memos[purpose] = rows, {}
        return self._memos[purpose][1]

    def _cross_validate_alike(
        self, targets: list[Folds], lasting_memo: dict[Any, Any] | None = None
    ) -> list[dict[str, Outcome]]:
        """Cross-validate targets with the same outer folds, which share the steps' fits."""
        running = {name: one for name, one in self.candidates.items() if name not in self._errors}
        settings = [setting for settings in running.values() for setting in settings]
        inputs = self._inputs(settings, targets[0].samples)
        uses = Counter(key for setting in settings for key in _keys_without_target(setting))
        n_targets = len(targets) if lasting_memo is None else self._n_targets
        outer = targets[0].outer
        models = [
            [model_for(self.estimator, folds, train, self.max_components) for folds in targets]
            for train, _ in outer
        ]

        def tasks() -> Iterator[tuple[Any, ...]]:
            for fold, fold_models in zip(outer, models, strict=True):
                # A memo of the fold's own is freed with the fold's last task.
                memo = {} if lasting_memo is None else lasting_memo
                for name, settings in running.items():
                    preparations = [
                        _preparation(one, inputs, memo, lambda key: uses[key] * n_targets > 1)
                        for one in settings
                    ]
                    yield name, preparations, fold_models, fold, self._intervals

        results = list(self._map(_run_fold, tasks(), len(outer) * len(running)))
        by_name = {name: results[i :: len(running)] for i, name in enumerate(running)}
        return [
            {
                name: _join([fold[number] for fold in by_name[name]])
                if name in running
                else Outcome(error=self._errors[name])
                for name in self.candidates
            }
            for number in range(len(targets))
        ]

    def _inputs(self, settings: list[Setting], samples: Samples) -> dict[_Key, Any]:
        """Return a target's rows after each setting's leading steps."""
        rows = samples.kept[self._used]
        outputs = {key: self._applied[key][1] for key in (_key(one.once) for one in settings)}
        return outputs if rows.all() else {key: take(X, rows) for key, X in outputs.items()}

    def _apply_once(self, name: str, settings: list[Setting]) -> None:
        """Apply the leading steps. All settings take a batch together, and share work on it."""
        for depth in range(max(len(setting.once) for setting in settings)):
            runs = (one.once[: depth + 1] for one in settings if len(one.once) > depth)
            new = {_key(run): run[-1] for run in runs if _key(run) not in self._applied}
            if not new:
                continue
            before, inputs = zip(*(self._applied[key[:-1]] for key in new), strict=True)
            steps = [clone(step).fit(X) for step, X in zip(new.values(), inputs, strict=True)]
            n_rows, n_points = inputs[0].shape
            size = max(_MIN_BATCH_ROWS, _BATCH_POINTS // n_points)
            batches = [slice(start, start + size) for start in range(0, n_rows, size)]
            tasks = ((steps, [take(X, rows) for X in inputs]) for rows in batches)
            label = "Preprocessing" if name == RAW else name
            outputs = zip(*self._map(_transform_batch, tasks, len(batches), label), strict=True)
            for key, fitted, step, parts in zip(new, before, steps, outputs, strict=True):
                X = pd.concat(parts) if isinstance(parts[0], pd.DataFrame) else np.vstack(parts)
                self._applied[key] = [*fitted, step], X

    def _map(
        self, function: Callable[..., Any], tasks: Iterable[Any], n_tasks: int, label: str = ""
    ) -> Iterator[Any]:
        # scikit-learn's Parallel, which takes the user's configuration to the workers.
        lazy = get_active_backend()[0].supports_return_generator
        parallel = Parallel(n_jobs=self._n_jobs, return_as="generator" if lazy else "list")
        results = parallel(delayed(function)(*task) for task in tasks)
        yield from tqdm(
            results, label or self._progress, n_tasks, unit="step", disable=not self._progress
        )


def _key(steps: list[Any]) -> _Key:
    return tuple(map(id, steps))


def _rows_key(folds: Folds) -> tuple[bytes, ...]:
    rows = (folds.samples.kept, *(side for fold in folds.outer for side in fold))
    return tuple(part.tobytes() for part in rows)


def _preparation(
    setting: Setting,
    inputs: dict[_Key, Any],
    memo: dict[Any, Any],
    is_shared: Callable[[_Key], bool],
) -> Preparation:
    source, n_shared = _key(setting.once), sum(map(is_shared, _keys_without_target(setting)))
    return Preparation(inputs[source], setting.refitted, n_shared, memo, source)


def _keys_without_target(setting: Setting) -> list[_Key]:
    """Return a key for each refitted step whose output cannot depend on the target."""
    n_once, blind = len(setting.once), list(takewhile(ignores_target, setting.refitted))
    return [_key(setting.steps[: n_once + depth + 1]) for depth in range(len(blind))]


def _describe(name: str, error: Exception) -> str:
    if name == RAW:  # no preprocessing is to blame, and there is nothing to compare with
        raise error
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def _transform_batch(steps: list[Any], batches: list[Any]) -> list[Any]:
    with sharing() if len(steps) > 1 else nullcontext():
        return [step.transform(batch) for step, batch in zip(steps, batches, strict=True)]


def _run_fold(
    name: str, preparations: list[Preparation], models: list[Model], fold: Fold, intervals: bool
) -> list[Outcome]:
    """Return a candidate's outcome in one outer fold, for each target's model."""
    outcomes = []
    with sharing():
        for model in models:
            try:
                fit = model.fit(preparations, *fold)
                predictions = fit.predict()
                if predictions.dtype.kind == "f" and not np.isfinite(predictions).all():
                    raise ValueError("The model predicts NaN or infinity.")
                ends = fit.predict_interval() if intervals else None
            except Exception as error:
                outcomes.append(Outcome(error=_describe(name, error)))
            else:
                outcomes.append(
                    Outcome(predictions, [count_components(fit.model)], [fit.choice], "", ends)
                )
    return outcomes


def _join(folds: list[Outcome]) -> Outcome:
    if failed := [outcome for outcome in folds if outcome.error]:
        return failed[0]
    predictions = np.concatenate([outcome.predictions for outcome in folds])
    ends = [outcome.intervals for outcome in folds if outcome.intervals is not None]
    return Outcome(
        predictions.astype(np.float64) if predictions.dtype.kind == "f" else predictions,
        [count for outcome in folds for count in outcome.n_components],
        [choice for outcome in folds for choice in outcome.choices],
        intervals=np.vstack(ends) if ends else None,
    )
