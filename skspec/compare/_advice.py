"""What a comparison tells the user in words."""

import re
from typing import Any

import numpy as np
import pandas as pd

from skspec.compare._candidates import RAW
from skspec.compare._comparison import describe_change
from skspec.compare._folds import Folds
from skspec.compare._runner import Outcome
from skspec.compare._samples import join, lone_classes
from skspec.compare._scores import ACCURACY_CHANGE, RMSE_CHANGE
from skspec.compare._suspects import INFLATED, Suspects
from skspec.compare._verdicts import BETTER, WORSE

_MAX_CODES = 10  # so few whole numbers may stand for classes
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
        rival = "guessing" if classes else "the mean of y"
        advice = f"Keep the raw spectra, but do not trust the model: none clearly beats {rival}."
    elif len(scores) == 1:
        advice = "Keep the raw spectra: no candidate gave a result to compare them with."
    else:
        advice = "Keep the raw spectra: no candidate is clearly better."
    if suggest_calibrator and not classes:
        advice += " Try SpectralCalibrator or `skspec calibrate`."
    return advice


def note_on_suspects(suspects: Suspects, scores: pd.DataFrame, without: pd.DataFrame) -> list[str]:
    """Give the figures without the suspects, if they differ from `scores` in a way that matters."""
    classes = "rmse" not in scores
    change = (ACCURACY_CHANGE if classes else RMSE_CHANGE)[0]
    scores = scores.loc[without.index]
    flipped = scores["verdict"] != without["verdict"]
    decided = scores["verdict"].isin([BETTER, WORSE])
    moved = flipped | (decided & (without[change].abs() < scores[change].abs() / 2))
    inflated = not classes and without["rmse"][RAW] < INFLATED * scores["rmse"][RAW]
    if not (inflated or moved.any()):
        return []
    column, figure = ("balanced_accuracy", "balanced accuracy") if classes else ("rmse", "RMSE")
    several = suspects.name.startswith("rows")
    effect = f"decide{'s' * (not several)} a verdict"
    if not flipped.any():
        effect = f"weigh{'s' * (not several)} heavily on these figures"
    parts = [f"the {figure} of raw is {without[column][RAW]:.4g}, not {scores[column][RAW]:.4g}"]
    for name, row in without[moved].iterrows():
        size, interval = describe_change(row)
        parts.append(f"{name} changes it by {size} ({interval}), {row['verdict']}")
    note = (
        f"{suspects.name[0].upper()}{suspects.name[1:]} {effect}: check the spectra and the "
        f"laboratory values. Without {'them' if several else 'it'}, {'; '.join(parts)}."
    )
    return [note + " A verdict stands only if it holds both ways." * bool(flipped.any())]


def note_on_cap(outcomes: dict[str, Outcome], max_components: int) -> list[str]:
    """Say which candidates' folds took all the components that they were allowed."""
    counts = {name: one.n_components.count(max_components) for name, one in outcomes.items()}
    names, most = [name for name in counts if counts[name]], max(counts.values())
    if not names:
        return []
    who = "every candidate" if len(names) == len(counts) > 2 else join(names)
    some = f"{'up to ' * (len(set(counts.values()) - {0}) > 1)}{most}"
    return [
        f"PLS reached the limit of {max_components} components in {some} of "
        f"{len(outcomes[RAW].n_components)} folds, for {who}. More may do better: try "
        f"max_components={2 * max_components}."
    ]


def notes_on_target(folds: Folds, task_is_given: bool) -> list[str]:
    """Point out what is doubtful about the target."""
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
        notes.append(f"A class with one {unit} is never predicted rightly: {_quote(lone)}.")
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
