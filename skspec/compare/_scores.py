"""From out-of-fold predictions to the table, for amounts and for classes."""

from collections import Counter
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.compare._candidates import Setting
from skspec.compare._folds import Folds
from skspec.compare._runner import Outcome
from skspec.compare._verdicts import judge, judge_classes

# The columns of the change against raw, and of the ends of its interval.
RMSE_CHANGE = ["change_pct", "change_low_pct", "change_high_pct"]
ACCURACY_CHANGE = ["change_points", "change_low_points", "change_high_points"]


def errors_of(outcomes: dict[str, Outcome], folds: Folds) -> Array:
    """Return a column per outcome: predicted less measured, or for classes whether they differ."""
    measured = folds.samples.y.to_numpy()[folds.tested, None]
    predicted = np.column_stack([outcome.predictions for outcome in outcomes.values()])
    return predicted != measured if folds.samples.classes else predicted - measured


def score(outcomes: dict[str, Outcome], folds: Folds) -> pd.DataFrame:
    """Return a row per outcome. Beyond the user's columns it has ``loss`` and ``beats_mean``."""
    y, errors = folds.samples.y.to_numpy(), errors_of(outcomes, folds)
    measured, units = y[folds.tested], folds.independent_units()
    if (measured == measured[0]).all():
        raise ValueError("The target is constant in the rows that cv tests. Choose other folds.")
    loss = loss_of(errors, measured, folds.samples.classes)
    if folds.samples.classes:
        found = judge_classes(errors, measured, units, folds.seed)
        figures = {"balanced_accuracy": 1 - loss, "accuracy": 1 - errors.mean(axis=0)}
        gains = 0 - 100 * np.array([found.change, found.high, found.low])  # 0 - x is never -0
        changes = dict(zip(ACCURACY_CHANGE, gains, strict=True))
    else:
        found = judge(errors, _errors_of_guess(y, folds), units, folds.seed)
        with np.errstate(divide="ignore"):
            rpd = measured.std(ddof=1) / loss
        r2 = 1 - loss**2 / measured.var()
        figures = {"rmse": loss, "r2": r2, "rpd": rpd, "bias": errors.mean(axis=0)}
        percents = 100 * np.array([found.change, found.low, found.high])
        changes = dict(zip(RMSE_CHANGE, percents, strict=True))
    counts = [[n for n in outcome.n_components if n is not None] for outcome in outcomes.values()]
    columns = {
        **figures,
        "n_components": pd.array([median_low(n) if n else None for n in counts], dtype="Int64"),
        **changes,
        "verdict": found.verdicts,
        "loss": loss,
        "beats_mean": found.beats_mean,
    }
    return pd.DataFrame(columns, index=list(outcomes))


def score_without(rows: Array, outcomes: dict[str, Outcome], folds: Folds) -> pd.DataFrame:
    """Score the predictions that have been made, leaving out those for some rows."""
    wanted = ~np.isin(folds.tested, rows)
    rest = {name: outcome.on_rows(wanted) for name, outcome in outcomes.items()}
    return score(rest, folds.not_testing(rows))


def loss_of(errors: Array, measured: Array, classes: bool) -> Array:
    """Return each column's RMSE, or for classes one less its balanced accuracy."""
    if classes:
        return np.mean([errors[measured == c].mean(axis=0) for c in np.unique(measured)], axis=0)
    return np.sqrt((errors**2).mean(axis=0))


def figures_of_merit(rows: pd.DataFrame) -> dict[str, float]:
    """Return the usual figures for a table of ``measured`` and ``predicted``, and maybe intervals.

    Results below the laboratory's limit have no known error, so they count in the coverage alone.
    """
    rows = rows[rows["predicted"].notna().to_numpy()]
    censored = marked(rows, "censored")
    coverage = np.nan
    if "low" in rows and rows["low"].notna().all():
        reaches_up = censored | (rows["measured"] <= rows["high"])
        coverage = float((reaches_up & (rows["low"] <= rows["measured"])).mean())
    measured, predicted = (
        rows[name][~censored].reset_index(drop=True) for name in ("measured", "predicted")
    )
    errors = predicted - measured
    rmse = np.sqrt((errors**2).mean())
    return {
        "n": len(errors),
        "rmse": float(rmse),
        "bias": float(errors.mean()),
        "sep": float(errors.std()),
        # As in ISO 12099: the slope of the laboratory's values against the predictions.
        "slope": _ratio(measured.cov(predicted) if len(errors) > 1 else 0, predicted.var()),
        "r2": 1 - _ratio(rmse**2, measured.var(ddof=0)),
        "rpd": _ratio(measured.std(), rmse),
        "coverage": coverage,
    }


def marked(rows: pd.DataFrame, column: str) -> Array:
    """Return a column of flags, or none set if the table lacks it."""
    return rows[column].to_numpy(bool) if column in rows else np.zeros(len(rows), bool)


def _ratio(top: float, bottom: float) -> float:
    return float(top / bottom) if bottom > 0 else np.nan


def _errors_of_guess(y: Array, folds: Folds) -> Array:
    """Return the errors of the training mean, or of the median if wrong values spoil the mean."""
    guesses = (
        np.concatenate([centre(y[train]) - y[test] for train, test in folds.outer])
        for centre in (np.mean, np.median)
    )
    return min(guesses, key=lambda errors: errors @ errors)


def describe_change(row: pd.Series) -> tuple[str, str]:
    """Spell the change against the baseline in a row of the table, and its interval."""
    columns, unit = (RMSE_CHANGE, "%") if "rmse" in row else (ACCURACY_CHANGE, " points")
    change, low, high = map(_signed, row[columns])
    return f"{change}{unit}", f"{low} to {high}{unit}"


def _signed(value: float) -> str:
    if abs(value) < 0.05:
        return "0.0"
    return f"{value:+.1f}" if value < 1e4 else f"{value:+.0e}"


def describe_choices(settings: list[Setting], choices: list[int]) -> str:
    """Return what the folds chose from a grid, the most frequent first."""
    if not any(setting.params for setting in settings):
        return ""
    return "; ".join(
        f"{_spell(settings[choice].params)} ({n_folds} of {len(choices)} folds)"
        for choice, n_folds in Counter(choices).most_common()
    )


def _spell(params: dict[str, Any]) -> str:
    spelt = (f"{name}={' '.join(str(value).split())}" for name, value in params.items())
    return ", ".join(spelt) or "as given"
