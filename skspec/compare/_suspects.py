"""The few rows, or the one group, that a result may rest on."""

from dataclasses import dataclass

import numpy as np

from skspec._checks import Array
from skspec.calibrate import less_median
from skspec.compare._folds import Folds
from skspec.compare._verdicts import BETTER, EXACT, WORSE

INFLATED = 0.6  # rows inflate an RMSE if it falls below this share of itself without them

_GROSS = 5  # times the size of the others
_MIN_GROUPS = 4


@dataclass(frozen=True)
class Suspects:
    """Positions among the rows that have a target, and words for them such as "group A"."""

    rows: Array
    name: str


def find_suspects(folds: Folds, errors: Array, verdicts: list[str]) -> Suspects | None:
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
    odd = _gross(np.square(spectra).sum(axis=1)) | _gross(np.square(np.diff(spectra)).sum(axis=1))
    wrong = np.zeros_like(odd)
    rows, row_of = np.unique(tested, return_inverse=True)
    for column in [0, *decided] * bool(amounts):
        worst = rows[_gross(np.bincount(row_of, losses[:, column]) / np.bincount(row_of))]
        wrong[worst] |= carry_the_result(worst)

    if not wrong.any() and samples.groups is not None:
        groups = samples.groups[tested]
        if len(np.unique(groups)) >= _MIN_GROUPS:
            changes = losses[:, decided] - losses[:, :1]
            for shares in (*(changes * np.sign(changes.sum(axis=0))).T, losses[:, 0]):
                group = int(np.bincount(groups, shares).argmax())
                if carry_the_result(rows := np.flatnonzero(samples.groups == group)):
                    return Suspects(rows, samples.name_group(group))
    rows = np.flatnonzero(wrong | odd)
    if not len(rows) or len(np.unique(folds.independent_units()[~np.isin(tested, rows)])) < 2:
        return None
    if samples.groups is not None and len(rows) > 1:
        group = samples.groups[rows[0]]
        if np.array_equal(rows, np.flatnonzero(samples.groups == group)):
            return Suspects(rows, samples.name_group(group))
    return Suspects(rows, samples.name_rows(rows))


def _gross(squares: Array) -> Array:
    """Flag the largest squares that dwarf all the others: a few, or more if they stand apart."""
    ordered, n_rows = np.sort(squares), len(squares)
    others = ordered[: -max(min(10, -(-n_rows // 10)), n_rows // 100)]
    if not others.any():
        return np.zeros(n_rows, bool)
    top = ordered[-1 - n_rows // 4 :]
    below_gaps = top[:-1][top[1:] > _GROSS**2 * top[:-1]]
    return squares > min([max(_GROSS**2 * others.mean(), 4 * others[-1]), *below_gaps])
