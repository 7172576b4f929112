"""The few rows, or the one group, that a result may rest on, and the result without them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.calibrate import less_median
from skspec.compare._folds import Folds
from skspec.compare._runner import Outcome
from skspec.compare._scores import ACCURACY_CHANGE, RMSE_CHANGE, describe_change, errors_of, score
from skspec.compare._verdicts import BETTER, EXACT, UNCLEAR, WORSE

INFLATED = 0.6  # Rows inflate an RMSE if, without them, it falls below this share of its value.

_EXTREME_RATIO = 5  # An error or a spectrum is extreme at this multiple of the others' size.
_MIN_GROUPS = 4


@dataclass(frozen=True)
class Suspects:
    """Positions among the rows that have a target, and words for them such as "group A"."""

    rows: Array
    name: str
    is_group: bool = False


@dataclass(frozen=True)
class SecondOpinion:
    """The scores after training and testing without the suspects, and a note that gives them."""

    suspects: Suspects
    scores: pd.DataFrame
    note: str


def judge_both_ways(
    outcomes: dict[str, Outcome], folds: Folds, run: Callable[[Folds], dict[str, Outcome]]
) -> tuple[pd.DataFrame, SecondOpinion | None]:
    """Score the outcomes. If a few rows carry the result, `run` the folds again without them.

    A verdict stands only if it holds both ways. There is a second opinion only if it differs.
    """
    scores = score(outcomes, folds)
    suspects = _find_suspects(folds, errors_of(outcomes, folds), list(scores["verdict"]))
    if suspects is None:
        return scores, None
    rest, still_tested = folds.without(suspects.rows), ~np.isin(folds.tested, suspects.rows)
    try:
        again = {name: outcome for name, outcome in run(rest).items() if not outcome.error}
    except ValueError:  # Too little is left to train on, so the first predictions must do.
        again = {}
    without = score(
        {name: again.get(name) or one.on_rows(still_tested) for name, one in outcomes.items()}, rest
    )
    note = _describe_difference(suspects, scores, without)
    scores.loc[scores["verdict"] != without["verdict"], "verdict"] = UNCLEAR
    return scores, SecondOpinion(suspects, without, note) if note else None


def _describe_difference(suspects: Suspects, scores: pd.DataFrame, without: pd.DataFrame) -> str:
    """Give the figures without the suspects, if they differ from `scores` in a way that matters."""
    classes, baseline = "rmse" not in scores, scores.index[0]
    change = (ACCURACY_CHANGE if classes else RMSE_CHANGE)[0]
    flipped = scores["verdict"] != without["verdict"]
    decided = scores["verdict"].isin([BETTER, WORSE])
    moved = flipped | (decided & (without[change].abs() < scores[change].abs() / 2))
    inflated = not classes and without["rmse"][baseline] < INFLATED * scores["rmse"][baseline]
    if not (inflated or moved.any()):
        return ""
    column, figure = ("balanced_accuracy", "balanced accuracy") if classes else ("rmse", "RMSE")
    several = suspects.name.startswith("rows")
    effect = f"decide{'s' * (not several)} a verdict"
    if not flipped.any():
        effect = f"weigh{'s' * (not several)} heavily on these figures"
    now, before = without[column][baseline], scores[column][baseline]
    sentences = [
        f"{suspects.name[0].upper()}{suspects.name[1:]} {effect}: check the spectra and the "
        f"laboratory values. Trained and tested without {'them' if several else 'it'}, the "
        f"{figure} of {baseline} is {now:.4g}, not {before:.4g}."
    ]
    for name, row in (without[moved] if len(scores) > 2 else without[1:]).iterrows():
        if row[column] == now and not moved[name]:  # It is the baseline under another name.
            continue
        size, interval = describe_change(row)
        sentences.append(
            f"For {name!r} it is then {row[column]:.4g}, a change of {size} (95% interval "
            f"{interval}): {row['verdict']}."
        )
    return " ".join(sentences) + " A verdict stands only if it holds both ways." * bool(
        flipped.any()
    )


def _find_suspects(folds: Folds, errors: Array, verdicts: list[str]) -> Suspects | None:
    """Return what to leave out for a second opinion, if anything stands out.

    `errors` has a row for each of `folds.tested` and a column for each verdict, the baseline first.
    """
    samples, tested = folds.samples, folds.tested
    losses = np.square(errors, dtype=np.float64)
    decided = [column for column, verdict in enumerate(verdicts) if verdict in (BETTER, WORSE)]
    amounts = not samples.classes and losses[:, 0].mean() > EXACT**2 * samples.y.var()

    def carry_the_result(rows: Array) -> bool:
        rest = ~np.isin(tested, rows)
        if not 2 / 3 <= rest.mean() < 1:
            return False
        if amounts and losses[rest, 0].mean() < INFLATED**2 * losses[:, 0].mean():
            return True
        changes = losses[:, decided] - losses[:, :1]
        return bool((changes[rest].sum(axis=0) / changes.sum(axis=0) < 1 / 2).any())

    # A junk spectrum can spoil the models that train on it, whatever its own error.
    spectra = less_median(samples.X)
    odd = _are_extreme(np.square(spectra).sum(axis=1)) | _are_extreme(
        np.square(np.diff(spectra)).sum(axis=1)
    )
    wrong = np.zeros_like(odd)
    rows, row_of = np.unique(tested, return_inverse=True)
    for column in [0, *decided] * bool(amounts):
        worst = rows[_are_extreme(np.bincount(row_of, losses[:, column]) / np.bincount(row_of))]
        wrong[worst] |= carry_the_result(worst)

    if not wrong.any() and samples.groups is not None:
        groups = samples.groups[tested]
        if len(np.unique(groups)) >= _MIN_GROUPS:
            changes = losses[:, decided] - losses[:, :1]
            for shares in (*(changes * np.sign(changes.sum(axis=0))).T, losses[:, 0]):
                group = int(np.bincount(groups, shares).argmax())
                if carry_the_result(rows := np.flatnonzero(samples.groups == group)):
                    return Suspects(rows, samples.name_group(group), is_group=True)
    rows = np.flatnonzero(wrong | odd)
    if not len(rows) or len(np.unique(folds.independent_units()[~np.isin(tested, rows)])) < 2:
        return None
    if samples.groups is not None and len(rows) > 1:
        group = samples.groups[rows[0]]
        if np.array_equal(rows, np.flatnonzero(samples.groups == group)):
            return Suspects(rows, samples.name_group(group))
    return Suspects(rows, samples.name_rows(rows))


def _are_extreme(squares: Array) -> Array:
    """Flag the few squares that dwarf all others, or up to a quarter if a wide gap parts them."""
    ordered, n_rows = np.sort(squares), len(squares)
    others = ordered[: -max(min(10, -(-n_rows // 10)), n_rows // 100)]
    if not others.any():
        return np.zeros(n_rows, bool)
    top = ordered[-1 - n_rows // 4 :]
    below_gaps = top[:-1][top[1:] > _EXTREME_RATIO**2 * top[:-1]]
    return squares > min([max(_EXTREME_RATIO**2 * others.mean(), 4 * others[-1]), *below_gaps])
