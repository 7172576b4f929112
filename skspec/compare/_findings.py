"""From a model's out-of-fold predictions to an `Assessment`: what the model is good for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec._core import read_axis
from skspec.calibrate import split_model
from skspec.compare._advice import describe_later, note_on_cap, note_on_censored, notes_on_target
from skspec.compare._assessment import PLS, Assessment, tabulate_errors
from skspec.compare._folds import Folds
from skspec.compare._record import NO_BETTER_THAN_MEAN, record
from skspec.compare._runner import Outcome
from skspec.compare._samples import Samples
from skspec.compare._scores import RMSE_CHANGE, marked, score_without
from skspec.compare._suspects import INFLATED, SecondOpinion, judge_both_ways
from skspec.compare._text import amount, name_error
from skspec.compare._verdicts import UNCLEAR

_MOST_NAMED = 3


@dataclass(frozen=True)
class Findings:
    """The outcomes of PLS and of the model, in that order, and the model fitted to `trained`."""

    folds: Folds
    outcomes: dict[str, Outcome]
    later: tuple[Folds, dict[str, Outcome]] | None
    model: Any
    trained: Array
    max_components: int


def conclude(findings: Findings, run: Callable[[Folds], dict[str, Outcome]]) -> Assessment:
    """Judge the findings, and record the result in the model. `run` can repeat the folds."""
    folds, samples = findings.folds, findings.folds.samples
    scored, quantified = folds.quantified(), ~samples.censored[folds.tested]
    outcomes = {name: outcome.on_rows(quantified) for name, outcome in findings.outcomes.items()}
    scores, second = judge_both_ways(outcomes, scored, run)
    if folds.leaky:  # A flexible model recognises a sample far better than PLS does.
        scores["verdict"] = UNCLEAR

    facts = _describe_samples(findings, second)
    rows = _tabulate(facts, folds, findings.outcomes)
    later = None if findings.later is None else _tabulate(facts, *findings.later)
    rows.attrs = dict(getattr(samples.spectra, "attrs", {}))  # the labels for the plots' axes
    errors = tabulate_errors(rows, later)

    # One typing error must not condemn a model that predicts all other samples well.
    is_useful = scores["beats_mean"].iloc[-1]
    if not is_useful and "without suspects" in errors.index:
        left_out = np.flatnonzero(facts["left_out"])
        is_useful = score_without(left_out, outcomes, scored)["beats_mean"].iloc[-1]
    record(findings.model, folds, _promise(errors), None if is_useful else NO_BETTER_THAN_MEAN)

    sentences = _describe_fitness(findings, facts, errors, bool(is_useful))
    notes = [
        *folds.notes,
        *notes_on_target(folds, task_is_given=True),
        *_note_on_limits(samples, rows),
        *_note_on_untested(samples, facts, folds.tested),
        *([second.note] if second else []),
        *note_on_cap({PLS: outcomes[PLS]}, findings.max_components),
    ]
    return Assessment(
        table=scores[["rmse", "r2", "rpd", "bias", *RMSE_CHANGE, "verdict"]].rename_axis("name"),
        predictions=rows,
        later=later,
        coverage=float(errors["coverage"]["all"]),
        model=findings.model,
        conclusion=" ".join([*sentences, *_describe_damage(samples, facts, errors, second)]),
        notes=tuple(notes),
        n_samples=len(samples.y),
        n_groups=None if samples.groups is None else len(np.unique(samples.groups)),
        n_missing=int((~samples.kept).sum()),
        target=samples.target,
        unit=samples.unit,
        validation=folds.describe(),
        _second_opinion=second.note if second else "",
        _axis=read_axis(samples.spectra),
    )


def _describe_samples(findings: Findings, second: SecondOpinion | None) -> pd.DataFrame:
    """Return what is known of each sample, whichever fold tests it."""
    samples, trained = findings.folds.samples, findings.trained
    suspect, left_out = np.zeros((2, len(samples.y)), bool)
    reason = np.full(len(samples.y), "", dtype=object)
    report = getattr(split_model(findings.model)[1], "training_report_", None)
    if report is not None:
        suspect[trained], left_out[trained] = report["suspect"], marked(report, "left_out")
        reason[trained] = report["reason"]
    learnt = np.isin(np.arange(len(samples.y)), trained) & ~left_out
    if second and not second.suspects.is_group:  # An odd group is a fair test, and no mistake.
        rows = second.suspects.rows
        reason[rows[~suspect[rows]]] = (
            "its error or its spectrum is extreme, compared with the other rows"
        )
        suspect[rows] = left_out[rows] = True
    columns = {
        "measured": np.where(samples.censored, samples.limits, samples.y),
        "censored": samples.censored,
        "suspect": suspect,
        "left_out": left_out,
        "reason": reason,
        "learnt": learnt,
    }
    if samples.groups is not None:
        columns["group"] = samples.label_groups()
    if samples.times is not None:
        columns["time"] = samples.times
    return pd.DataFrame(columns, samples.y.index)


def _tabulate(facts: pd.DataFrame, folds: Folds, outcomes: dict[str, Outcome]) -> pd.DataFrame:
    """Return a row per prediction, in the order of the samples."""
    pls, ours = outcomes.values()
    low, high = np.asarray(ours.intervals).T
    fold = np.repeat(np.arange(len(folds.outer)), [len(test) for _, test in folds.outer])
    rows = facts.iloc[folds.tested].assign(
        predicted=ours.predictions, low=low, high=high, pls=pls.predictions, fold=fold
    )
    columns = ["measured", "predicted", "low", "high", "pls", "fold", "suspect", "reason"]
    columns += [name for name in ("group", "time", "left_out", "censored") if name in rows]
    return rows.iloc[np.argsort(folds.tested, kind="stable")][columns]


def _typical(errors: pd.DataFrame, name: str) -> pd.Series:
    """Return the figures for all rows, unless the suspects dominate them."""
    without = f"{name} without suspects".removeprefix("all ")
    if without in errors.index and errors["rmse"][without] < INFLATED * errors["rmse"][name]:
        return errors.loc[without]
    return errors.loc[name]


def _promise(errors: pd.DataFrame) -> dict[str, float]:
    """Return the figures that the model keeps, against which it is checked later."""
    figures = _typical(errors, "all").to_dict()
    if n_suspects := errors["n"]["all"] - figures["n"]:
        figures |= {"n_suspects": n_suspects, "rmse_with_suspects": errors["rmse"]["all"]}
    if "later" in errors.index:
        later = _typical(errors, "later")
        figures |= {f"{name}_later": later[name] for name in ("n", "rmse", "coverage")}
    return figures


def _describe_fitness(
    findings: Findings, facts: pd.DataFrame, errors: pd.DataFrame, is_useful: bool
) -> list[str]:
    """Say over which range the model predicts and with which error, or why not to trust it."""
    folds, unit = findings.folds, findings.folds.samples.unit
    error = f"error ({name_error(len(folds.outer))})"
    size = amount(errors["rmse"]["all"], unit)
    if "without suspects" in errors.index:
        rows = np.intersect1d(np.flatnonzero(facts["left_out"]), folds.quantified().tested)
        suspects = f"{len(rows)} suspect samples"
        if len(rows) <= _MOST_NAMED:
            suspects = f"the suspect {folds.samples.name_rows(rows)}"
        without = amount(errors["rmse"]["without suspects"], unit)
        size = f"{size} with all samples, and {without} without {suspects}"
    if not is_useful:
        return [NO_BETTER_THAN_MEAN, f"Its {error} is {size}."]
    if folds.leaky:
        return [
            "Do not trust these figures: the model was tested on replicates of samples that it "
            f"had seen. Its {error} on those is {size}."
        ]
    values = facts["measured"][facts["learnt"] & (~facts["left_out"] | _are_borne_out(findings))]
    sentences = [
        f"The model predicts {folds.samples.target or 'the target'} in the range from "
        f"{amount(values.min())} to {amount(values.max(), unit)}. Its {error} is {size}."
    ]
    if folds.shuffle_a_sequence:
        sentences.append("The true error may be much larger, as the rows seem to be in sequence.")
    if "later" in errors.index:
        later, usual = (_typical(errors, name) for name in ("later", "all"))
        sentences.append(describe_later(later["rmse"], usual["rmse"], unit))
        if later.name != "later":
            with_all = amount(errors["rmse"]["later"], unit)
            sentences.append(f"With the suspects, the error on later samples is {with_all}.")
    return sentences


def _are_borne_out(findings: Findings) -> Array:
    """Flag the values that their out-of-fold predictions follow at least half of the way.

    A storm sample has a large error because it is high. A typing error has no such prediction.
    """
    y, tested = findings.folds.samples.y.to_numpy(), findings.folds.tested
    errors = np.full(len(y), np.inf)
    errors[tested] = np.abs([*findings.outcomes.values()][-1].predictions - y[tested])
    return errors < np.abs(y - np.median(y)) / 2


def _describe_damage(
    samples: Samples, facts: pd.DataFrame, errors: pd.DataFrame, second: SecondOpinion | None
) -> list[str]:
    """Say so if the model learnt from suspect rows, and would be much better without them."""
    rows = np.flatnonzero(facts["learnt"] & facts["left_out"])
    if second is None or not len(rows):
        return []
    rmse = second.scores["rmse"].iloc[-1]
    if rmse > INFLATED * errors["rmse"].get("without suspects", errors["rmse"]["all"]):
        return []
    them = "them" if len(rows) > 1 else "it"
    return [
        f"The model is spoilt by {samples.name_rows(rows)}. Trained without {them}, its error is "
        f"{amount(rmse, samples.unit)}. Correct or remove {them}, and calibrate again."
    ]


def _note_on_limits(samples: Samples, rows: pd.DataFrame) -> list[str]:
    notes, below = note_on_censored(samples.censored.sum()), rows[rows["censored"]]
    if len(below):
        excess = below["predicted"] - below["measured"]
        notes[0] += f" Their predictions are below the limit in {(excess <= 0).mean():.0%} of cases"
        largest = f", and exceed it by at most {amount(excess.max(), samples.unit)}"
        notes[0] += f"{largest if excess.max() > 0 else ''}."
    return notes


def _note_on_untested(samples: Samples, facts: pd.DataFrame, tested: Array) -> list[str]:
    """Name the rows that the model left out, if no fold tests them and so no table shows them."""
    rows = np.setdiff1d(np.flatnonzero(facts["left_out"] & ~facts["learnt"]), tested)
    if not len(rows):
        return []
    return [
        f"The model left out {samples.name_rows(rows)} of the training set, because the spectrum "
        "or the laboratory value is in doubt."
    ]
