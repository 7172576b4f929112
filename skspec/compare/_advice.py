"""What comparisons and assessments tell the user in words."""

import re
from typing import Any

import numpy as np
import pandas as pd

from skspec.compare._candidates import RAW
from skspec.compare._folds import Folds
from skspec.compare._runner import Outcome
from skspec.compare._samples import count, join, lone_classes
from skspec.compare._scores import ACCURACY_CHANGE, RMSE_CHANGE
from skspec.compare._text import amount

MUCH_WORSE = 1.5  # The error on later samples is much worse above this multiple of the RMSECV.

_MAX_CODES = 10  # A target with so few whole numbers may hold codes for classes.
_WITH_UNIT = re.compile(r"[\d.,]+ ?([^\d\s.,].*)")


def advise(scores: pd.DataFrame, best: str, *, suggest_calibrator: bool) -> str:
    """Return what to do."""
    classes = "rmse" not in scores
    if best != RAW and classes:
        gain, least, most = scores.loc[best, ACCURACY_CHANGE]
        return (
            f"Use {best}: it raises the balanced accuracy by {gain:.1f} points "
            f"(95% interval {least:.1f} to {most:.1f})."
        )
    if best != RAW:
        gain, most, least = -scores.loc[best, RMSE_CHANGE]
        return (
            f"Use {best}: it lowers the RMSE by {gain:.1f}% "
            f"(95% interval {least:.1f} to {most:.1f}%)."
        )
    if not scores["beats_mean"].any():
        rival = "guessing" if classes else "the mean of the laboratory values"
        advice = (
            "Keep the raw spectra, but do not trust the model: whatever the preprocessing, it "
            f"does not clearly beat {rival}."
        )
    elif len(scores) == 1:
        advice = "Keep the raw spectra: no candidate gave a result to compare them with."
    else:
        advice = "Keep the raw spectra: no candidate is clearly better."
    if suggest_calibrator and not classes:
        advice += " Try SpectralCalibrator or `skspec calibrate`."
    return advice


def describe_later(later: float, cross_validated: float, unit: str | None) -> str:
    """Give the RMSE on later samples, and say if it is much worse than the cross-validated one."""
    text = f"On later samples the error (RMSEP) is {amount(later, unit)}"
    if later <= MUCH_WORSE * cross_validated or not cross_validated:
        return f"{text}."
    return (
        f"{text}, which is much worse: {later / cross_validated:.1f} times the cross-validated "
        "error. Expect this larger error on new scans, and check the model against new laboratory "
        "values regularly."
    )


def note_on_censored(n_censored: int) -> list[str]:
    """Say what becomes of the results below the laboratory's limit."""
    if not n_censored:
        return []
    return [
        f"Below the laboratory's limit: {count(n_censored, 'result')}. The models learn from such "
        "results, but their true values are unknown, so they do not count in the errors."
    ]


def note_on_cap(outcomes: dict[str, Outcome], max_components: int) -> list[str]:
    """Say which candidates' folds took all the components that they were allowed."""
    counts = {name: one.n_components.count(max_components) for name, one in outcomes.items()}
    names, most = [name for name in counts if counts[name]], max(counts.values())
    if not names:
        return []
    who = "every candidate" if len(names) == len(counts) > 2 else join(names)
    n_folds = len(next(iter(outcomes.values())).n_components)
    some = f"{'up to ' * (len(set(counts.values()) - {0}) > 1)}{most}"
    return [
        f"PLS reached the limit of {max_components} components in {some} of "
        f"{count(n_folds, 'fold')}{f', for {who}' * (RAW in outcomes)}. More may do better: try "
        f"max_components={2 * max_components}."
    ]


def notes_on_target(folds: Folds, task_is_given: bool) -> list[str]:
    """Point out what is doubtful about the target. Without a task, it may be of the wrong kind."""
    samples = folds.samples
    y = samples.y.to_numpy()
    if samples.classes:
        return _notes_on_classes(folds, task_is_given)
    notes = []
    copies = np.flatnonzero((np.asarray(samples.X) == y[:, None]).all(axis=0))
    if len(copies):
        label = pd.DataFrame(samples.spectra).columns.tolist()[copies[0]]
        notes.append(f"Column {label!r} of X is the target itself, so these errors mean nothing.")
    values = np.unique(y)
    if not task_is_given and len(values) <= min(_MAX_CODES, len(y) / 5) and not (values % 1).any():
        notes.append(
            f"The target has only {len(values)} values, all whole numbers, and is treated as an "
            "amount. If they stand for classes, use task='classification'."
        )
    return notes


def _notes_on_classes(folds: Folds, task_is_given: bool) -> list[str]:
    y, lone, notes = folds.samples.y.to_numpy(), lone_classes(folds.samples), []
    if lone:
        unit = "row" if folds.samples.groups is None else "group"
        notes.append(f"A class with one {unit} can never be predicted correctly: {_quote(lone)}.")
    learnt = {label for train, _ in folds.outer for label in y[train].tolist()}
    if unseen := sorted({*y[folds.tested].tolist()} - learnt - {*lone}):
        notes.append(f"A class that no training row has is never predicted: {_quote(unseen)}.")
    endings = {match and match[1] for match in map(_WITH_UNIT.fullmatch, map(str, y))}
    if not task_is_given and len(endings) == 1 and None not in endings:
        notes.append(
            f"Values such as {y[0]!r} are treated as classes. If they are amounts, write them "
            "as plain numbers."
        )
    return notes


def _quote(labels: list[Any]) -> str:
    return join([repr(label) for label in labels])
