"""The comparison itself: cross-validate, judge, advise."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.cross_decomposition import PLSRegression
from sklearn.pipeline import Pipeline, make_pipeline

from skspec._checks import check_choice, check_flag, check_integer, draw_seed
from skspec._core import check_n_jobs
from skspec._sharing import sharing
from skspec.calibrate import SpectralCalibrator, split_model
from skspec.compare._advice import (
    MUCH_WORSE,
    advise,
    describe_later,
    note_on_cap,
    note_on_censored,
    notes_on_target,
)
from skspec.compare._candidates import RAW, Candidates, check_candidates, with_gap_filler
from skspec.compare._comparison import TASKS, Comparison, Comparisons
from skspec.compare._folds import Folds
from skspec.compare._grouping import make_folds
from skspec.compare._models import MAX_COMPONENTS, Fit, check_estimator, classifies
from skspec.compare._record import NO_BETTER_THAN_MEAN, record
from skspec.compare._runner import Outcome, Runner
from skspec.compare._samples import Samples, check_samples, check_spectra, naming, split_targets
from skspec.compare._scores import describe_choices, errors_of, figures_of_merit, loss_of
from skspec.compare._steps import takes_gaps, with_axis_check
from skspec.compare._suspects import judge_both_ways
from skspec.compare._verdicts import BETTER, FAILED
from skspec.lab import as_classes, holds_classes

_FORMER_MAX_COMPONENTS = 15  # The default of 0.2.0, which a program may pass beside an estimator.


def compare_preprocessing(
    X: ArrayLike,
    y: ArrayLike | Mapping[Any, ArrayLike],
    candidates: Mapping[str, Any] | None = None,
    *,
    estimator: Any = None,
    cv: Any = 5,
    groups: ArrayLike | None = None,
    times: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: int | np.random.RandomState | np.random.Generator | None = 0,
    verbose: bool = False,
    task: str | None = None,
    max_components: int = MAX_COMPONENTS,
    before: Any = None,
) -> Comparison | Comparisons:
    """Tell whether preprocessing lowers a model's error, by nested cross-validation.

    All candidates share the same folds. A candidate's leading skspec steps that learn nothing from
    other rows run once per spectrum. Every other step is refitted in each fold, inner folds
    included, so the predictions are those of a plain nested cross-validation.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_points)
        Spectra, one per row. They may have gaps if `before`, a candidate or `estimator` takes NaN.
    y : array-like of shape (n_samples,) or (n_samples, n_targets), or dict of columns
        Amounts or classes, paired with `X` by position. Each target is compared on the rows that
        have it. Results such as ``"<0.05"`` are trained on, but not tested.
    candidates : dict, optional
        Maps a name to a scikit-learn transformer or a pipeline of them, or to a pair of that and a
        parameter grid, which the inner folds tune. The default is the seven denoisers, under their
        class names. No preprocessing is always included, as ``"raw"``.
    estimator : regressor, classifier or search object, optional
        The default is `PLSRegressionCV`, or PLS-DA for classes. Either chooses its number of
        components within the training rows. If the estimator has a ``cv`` of its own, its folds
        respect `groups` and time order too. If its ``fit`` takes groups or times, it gets them.
    cv : int, splitter or list of (train, test), default=5
        The outer folds. A number means a shuffled ``KFold``, or ``GroupKFold`` with `groups`, and
        for classes their stratified forms. If the folds move forward through the rows, as with
        ``TimeSeriesSplit``, so do the inner folds.
    groups : array-like of shape (n_samples,), optional
        Labels, such as the site or the day, of rows that must stay together in every fold. A
        splitter that knows no groups, such as ``KFold``, then deals out groups instead of rows.
        Without groups, there is a warning if rows look like replicates or seem to be in sequence.
    times : array-like of shape (n_samples,), optional
        When each sample was taken. A day's samples then stay in one fold, and the table also has
        the error on later samples: each period is predicted by models trained on the time before.
    n_jobs : int, optional
        Number of joblib workers. None is serial and -1 uses all cores.
    random_state : int, numpy random generator or None, default=0
        Seeds the shuffling of rows into folds, and the bootstrap.
    verbose : bool, default=False
        Show progress on standard error.
    task : {"regression", "classification"}, optional
        By default words are classes and numbers are amounts, unless `estimator` is a classifier.
    max_components : int, default=30
        The most components that the default model may take. The result says if a fold takes all.
    before : transformer or pipeline, optional
        Steps that go before every candidate, raw included, such as `GapFiller`.

    Returns
    -------
    Comparison
        The table, the out-of-fold predictions, advice, and a fitted pipeline that follows it.
        For several targets, a `Comparisons`, which holds one for each.

    Examples
    --------
    >>> from skspec import WaveletDenoiser, compare_preprocessing
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(60)
    >>> result = compare_preprocessing(X, concentrations["nitrate"], {"wavelet": WaveletDenoiser()})
    >>> list(result.table.index), result.predictions.shape
    (['raw', 'wavelet'], (60, 2))

    Several targets, and a grid:

    >>> tuned = {"wavelet": (WaveletDenoiser(), {"wavelet": ["db2", "sym8"]})}
    >>> results = compare_preprocessing(X, concentrations[["nitrate", "organic_matter"]], tuned)
    >>> results["nitrate"].table["chosen"]["wavelet"].startswith("wavelet=")
    True
    """
    check_flag("verbose", verbose)
    check_n_jobs(n_jobs)
    if task is not None:
        check_choice("task", task, TASKS)
    check_integer("max_components", max_components, 1)
    if estimator is not None and max_components not in (MAX_COMPONENTS, _FORMER_MAX_COMPONENTS):
        raise ValueError(
            "max_components limits the default PLS model. Leave it out with estimator."
        )
    seed = draw_seed(random_state)
    spectra, settings = check_spectra(X), check_candidates(candidates, before)
    columns = split_targets(y, len(spectra))
    if isinstance(cv, Iterator):  # each target reads it
        cv = list(cv)

    firsts = [one.steps[0] if one.steps else estimator for s in settings.values() for one in s]
    allow_gaps = any(map(takes_gaps, firsts))
    targets = {}
    with sharing():
        for name, column in columns.items():
            with naming(name if len(columns) > 1 else None):
                classes = task == "classification" if task else _are_classes(column, estimator)
                check_estimator(estimator, classes)
                samples = check_samples(
                    spectra, column, groups, times, allow_gaps=allow_gaps, classes=classes
                )
                targets[name] = make_folds(samples, cv, seed)
    used = np.any([folds.samples.kept for folds in targets.values()], axis=0)
    notes = []
    if not takes_gaps(firsts[0]) and not np.isfinite(np.asarray(spectra)[used]).all():
        settings = with_gap_filler(settings)
        notes.append("X has gaps. GapFiller fills them for raw, and for each step that needs it.")

    runner = Runner(
        settings,
        spectra,
        used,
        n_targets=len(targets),
        estimator=estimator,
        max_components=max_components,
        n_jobs=n_jobs,
        progress="Comparing" if verbose else None,
    )
    tested = [folds.quantified() for folds in targets.values()]
    forward = {n: one.quantified() for n, folds in enumerate(tested) if (one := folds.forward())}
    found = runner.cross_validate([*tested, *forward.values()])
    found_later = dict(zip(forward, found[len(tested) :], strict=True))
    results = Comparisons()
    with sharing():
        for n, (name, folds) in enumerate(zip(targets, tested, strict=True)):
            later = _score_later(found_later[n], forward[n]) if n in forward else None
            first_notes = [*notes, *folds.notes, *notes_on_target(folds, task is not None)]
            results[name] = _conclude(runner, folds, found[n], later, first_notes)
    return results if len(results) > 1 else next(iter(results.values()))


def _are_classes(column: pd.Series, estimator: Any) -> bool:
    """Words are classes, and so are whole numbers that a classifier is to predict."""
    return holds_classes(column) or (
        classifies(estimator) and as_classes(column)[0].dtype.kind in "bi"
    )


def _score_later(outcomes: dict[str, Outcome], folds: Folds) -> pd.Series:
    """Return each candidate's RMSE on later samples, or for classes its balanced accuracy."""
    samples = folds.samples
    outcomes = {name: outcome for name, outcome in outcomes.items() if not outcome.error}
    loss = loss_of(errors_of(outcomes, folds), samples.y.to_numpy()[folds.tested], samples.classes)
    if samples.classes:
        return pd.Series(1 - loss, list(outcomes), name="balanced_accuracy_later")
    return pd.Series(loss, list(outcomes), name="rmse_later")


def _conclude(
    runner: Runner,
    folds: Folds,
    outcomes: dict[str, Outcome],
    later: pd.Series | None,
    notes: list[str],
) -> Comparison:
    """Judge one target's outcomes, and fit the best candidate."""
    samples = folds.samples
    errors = {name: outcome.error for name, outcome in outcomes.items()}
    outcomes = {name: outcome for name, outcome in outcomes.items() if not outcome.error}
    scores, second = judge_both_ways(outcomes, folds, runner.cross_validate_again)
    notes = notes + ([second.note] if second else []) + note_on_censored(samples.censored.sum())
    if runner.estimator is None:
        notes += note_on_cap(outcomes, runner.max_components)
    if later is not None:
        scores.insert(1, later.name, later)

    better = scores[scores["verdict"] == BETTER].sort_values("loss", kind="stable")
    for best in [*better.index, RAW]:
        fit = runner.fit(best, folds, np.arange(len(samples.y)))
        if isinstance(fit, Fit):
            break
        errors[best], scores = fit, scores.drop(index=best)
    pipeline, model = _as_pipelines(fit, samples)

    order = np.argsort(folds.tested, kind="stable")
    measured, given = samples.y.iloc[folds.tested[order]], np.flatnonzero(samples.kept)
    predictions = {name: outcomes[name].predictions[order] for name in scores.index}
    if not samples.classes:
        winner = scores.loc[best]
        rows = pd.DataFrame({"measured": measured.to_numpy(), "predicted": predictions[best]})
        figures = figures_of_merit(rows) | {"rmse_later": winner.get("rmse_later", np.nan)}
        for fitted in (pipeline, model):
            record(fitted, folds, figures, None if winner["beats_mean"] else NO_BETTER_THAN_MEAN)
        if figures["rmse_later"] > MUCH_WORSE * winner["rmse"]:
            text = describe_later(figures["rmse_later"], winner["rmse"], samples.unit)
            notes.append(f"For {best}: {text}")
    is_calibrator = isinstance(split_model(pipeline)[1], SpectralCalibrator)
    return Comparison(
        table=_table(scores, errors, runner.candidates, outcomes),
        predictions=pd.DataFrame(predictions, measured.index),
        measured=measured,
        best_name=best,
        best_pipeline=pipeline,
        advice=advise(scores, best, suggest_calibrator=not is_calibrator),
        folds=[(given[train], given[test]) for train, test in folds.outer],
        n_samples=len(given),
        n_missing=len(samples.kept) - len(given),
        n_untested=len(given) - len(np.unique(folds.tested)),
        n_groups=None if samples.groups is None else len(np.unique(samples.groups)),
        task="classification" if samples.classes else "regression",
        notes=tuple(notes),
        unit=samples.unit,
        validation=folds.describe(),
        _best_model=model,
        _suspect=np.isin(folds.tested[order], second.suspects.rows) if second else None,
    )


def _as_pipelines(fit: Any, samples: Samples) -> tuple[Pipeline, Pipeline]:
    """Return `Comparison.best_pipeline` and `Comparison.best_model`."""
    model = make_pipeline(*with_axis_check([*fit.steps, fit.model], samples.spectra))
    if fit.X_train is None:
        return model, model
    plain = PLSRegression(fit.model.n_components_, scale=False)
    steps = [*deepcopy(fit.steps), plain.fit(fit.X_train, samples.y.to_numpy())]
    return make_pipeline(*with_axis_check(steps, samples.spectra)), model


def _table(
    scores: pd.DataFrame,
    errors: dict[str, str],
    candidates: Candidates,
    outcomes: dict[str, Outcome],
) -> pd.DataFrame:
    table = scores.drop(columns=["loss", "beats_mean"]).reindex(list(candidates))
    table["verdict"] = table["verdict"].fillna(FAILED)
    if any(setting.params for settings in candidates.values() for setting in settings):
        table["chosen"] = [
            "" if errors[name] else describe_choices(candidates[name], outcomes[name].choices)
            for name in candidates
        ]
    table["error"] = list(errors.values())
    return table.rename_axis("name")
