"""The comparison itself: cross-validate, judge, advise."""

from collections.abc import Mapping
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skspec._checks import Array, check_flag, draw_seed
from skspec.compare._candidates import RAW, check_candidates
from skspec.compare._comparison import Comparison
from skspec.compare._folds import Folds, make_folds
from skspec.compare._models import check_estimator
from skspec.compare._runner import Outcome, Runner
from skspec.compare._samples import check_samples
from skspec.compare._verdicts import BETTER, FAILED, judge


def compare_preprocessing(
    X: ArrayLike,
    y: ArrayLike,
    candidates: Mapping[str, Any] | None = None,
    *,
    estimator: Any = None,
    cv: Any = 5,
    groups: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: int | np.random.RandomState | np.random.Generator | None = 0,
    verbose: bool = False,
) -> Comparison:
    """Tell whether preprocessing lowers a model's error, by nested cross-validation.

    All candidates share the same folds. A candidate's leading skspec steps that learn nothing from
    other rows run once per spectrum. Every other step is refitted in each fold, inner folds
    included, so the predictions are those of a plain nested cross-validation.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_points)
        Spectra, one per row.
    y : array-like of shape (n_samples,)
        One target, paired with `X` by position. Rows where it is missing are left out.
    candidates : dict, optional
        Maps a name to a scikit-learn transformer or a pipeline of them. The default is the seven
        denoisers, under their class names. No preprocessing is always included, as ``"raw"``.
    estimator : regressor or search object, optional
        The default is ``PLSRegression(scale=False)`` with 1 to 15 components, whichever has the
        lowest mean squared error in five inner folds. If the estimator has a ``cv`` of its own,
        its folds respect `groups` and time order too.
    cv : int, splitter or list of (train, test), default=5
        The outer folds. A number means a shuffled ``KFold``, or ``GroupKFold`` with `groups`. If
        each fold trains only on earlier rows, as with ``TimeSeriesSplit``, so do the inner folds.
    groups : array-like of shape (n_samples,), optional
        Labels, such as the site or the day, of rows that must stay together in every fold. A
        splitter that knows no groups, such as ``KFold``, then deals out groups instead of rows.
    n_jobs : int, optional
        Number of joblib workers. None is serial and -1 uses all cores.
    random_state : int, numpy random generator or None, default=0
        Seeds the shuffling of rows into folds, and the bootstrap.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    Comparison
        The table, the out-of-fold predictions, advice, and a fitted pipeline that follows it.

    Examples
    --------
    >>> from skspec import WaveletDenoiser, compare_preprocessing
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(60)
    >>> result = compare_preprocessing(X, concentrations["nitrate"], {"wavelet": WaveletDenoiser()})
    >>> list(result.table.index), result.predictions.shape
    (['raw', 'wavelet'], (60, 2))
    """
    check_flag("verbose", verbose)
    check_estimator(estimator)
    seed = draw_seed(random_state)
    samples = check_samples(X, y, groups)
    folds = make_folds(samples, cv, seed)
    runner = Runner(check_candidates(candidates), estimator, folds, n_jobs)
    outcomes = runner.cross_validate(verbose)
    scores = _score(outcomes, folds)

    for best in [
        *scores[scores["verdict"] == BETTER].sort_values("rmse", kind="stable").index,
        RAW,
    ]:
        if (pipeline := runner.fit_on_all_rows(best)) is not None:
            break
    scores = scores.drop(index=list(runner.errors), errors="ignore")
    table = scores.drop(columns="beats_mean").reindex(list(runner.candidates))
    table["verdict"] = table["verdict"].fillna(FAILED)
    table["error"] = [runner.errors.get(name, "") for name in table.index]

    order = np.argsort(folds.tested, kind="stable")
    measured = samples.y.iloc[folds.tested[order]]
    predictions = {name: outcomes[name].predictions[order] for name in scores.index}
    given: Array = np.flatnonzero(samples.kept)
    return Comparison(
        table=table.rename_axis("name"),
        predictions=pd.DataFrame(predictions, measured.index),
        measured=measured,
        best_name=best,
        best_pipeline=pipeline,
        advice=_advise(scores, best),
        folds=[(given[train], given[test]) for train, test in folds.outer],
        n_samples=len(given),
        n_missing=len(samples.kept) - len(given),
        n_untested=len(given) - len(np.unique(folds.tested)),
        n_groups=None if samples.groups is None else len(np.unique(samples.groups)),
    )


def _score(outcomes: dict[str, Outcome], folds: Folds) -> pd.DataFrame:
    y = folds.samples.y.to_numpy()
    measured = y[folds.tested]
    if np.ptp(measured) == 0:
        raise ValueError("The target is constant in the rows that cv tests. Choose other folds.")
    errors = np.column_stack([outcome.predictions - measured for outcome in outcomes.values()])
    errors_of_mean = np.concatenate([y[train].mean() - y[test] for train, test in folds.outer])
    judgement = judge(errors, errors_of_mean, folds.independent_units(), folds.seed)
    rmse = np.sqrt((errors**2).mean(axis=0))
    with np.errstate(divide="ignore"):
        rpd = measured.std(ddof=1) / rmse
    counts = [[n for n in outcome.n_components if n is not None] for outcome in outcomes.values()]
    columns = {
        "rmse": rmse,
        "r2": 1 - rmse**2 / measured.var(),
        "rpd": rpd,
        "bias": errors.mean(axis=0),
        "n_components": pd.array([median_low(n) if n else None for n in counts], dtype="Int64"),
        "change_pct": 100 * judgement.change,
        "change_low_pct": 100 * judgement.low,
        "change_high_pct": 100 * judgement.high,
        "verdict": judgement.verdicts,
        "beats_mean": judgement.beats_mean,
    }
    return pd.DataFrame(columns, index=list(outcomes))


def _advise(scores: pd.DataFrame, best: str) -> str:
    if best != RAW:
        gain, most, least = -scores.loc[best, ["change_pct", "change_low_pct", "change_high_pct"]]
        return (
            f"Use {best}: it lowers the RMSE by {gain:.1f}% "
            f"(95% interval {least:.1f} to {most:.1f}%)."
        )
    if len(scores) == 1:
        return "Keep the raw spectra: no candidate gave a result to compare them with."
    if not scores["beats_mean"].any():
        return "Keep the raw spectra, but do not trust the model: none clearly beats the mean of y."
    return "Keep the raw spectra: no candidate is clearly better."
