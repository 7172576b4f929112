"""Keeping days and replicates in one fold, or warning that the folds separate them."""

import warnings
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import PredefinedSplit, TimeSeriesSplit

from skspec._checks import Array
from skspec.calibrate import find_replicates, merge_days, neighbours_vouch
from skspec.compare._folds import Folds, ReplicateWarning, draw_folds
from skspec.compare._samples import Samples, join

_MIN_SEPARATED = 0.25  # Of the rows. Blanks and standards may well recur in other groups.
_MIN_SETS = 10  # Fewer sets of replicates may be the levels of a designed experiment.


def make_folds(samples: Samples, cv: Any, seed: int) -> Folds:
    """Draw the outer folds once. `Folds.samples` has the groups that they keep together."""
    replicates = find_replicates(samples.X, samples.y.to_numpy(), samples.classes)
    if samples.times is None:
        folds = draw_folds(samples, cv, seed)
    else:
        scans = np.arange(len(samples.y)) if replicates is None else replicates.neighbours
        folds = _with_days(samples, samples.times, scans, cv, seed)
    n_notes = len(folds.notes)
    if replicates is not None:
        folds = _with_replicates(folds, replicates, cv)
    if note := _note_on_sequence(folds):
        folds = replace(folds, notes=(*folds.notes, note), shuffle_a_sequence=True)
    for note in folds.notes[n_notes:]:
        warnings.warn(note, ReplicateWarning, stacklevel=3)
    return folds


def _with_days(samples: Samples, times: Array, scans: Array, cv: Any, seed: int) -> Folds:
    """Draw folds that keep each day together, or else say why they do not."""
    dated = times[~np.isnat(times)]
    if isinstance(cv, TimeSeriesSplit) and (dated[1:] < dated[:-1]).any():
        raise ValueError("TimeSeriesSplit takes the rows in their order. Sort them by time first.")
    groups = samples.groups
    codes, notes = merge_days(scans if groups is None else groups, times, groups is not None)
    folds = None
    if not notes and (groups is None or codes.max() < groups.max()):
        with suppress(ValueError):
            n_folds = min(cv, codes.max() + 1) if isinstance(cv, Integral) else cv
            folds = draw_folds(_grouped_by_day(samples, times, codes), n_folds, seed)
        if folds is None or not folds.can_be_tuned():
            folds = None
            notes.append(
                "These folds cannot keep each day's samples together, so a day may be both "
                "trained on and tested. The error may be larger on another day."
            )
    folds = folds or draw_folds(samples, cv, seed)
    if n_undated := len(times) - len(dated):
        notes.append(f"The time is missing for {n_undated} of the samples. They belong to no day.")
    if len(folds.outer) > 1 and not folds.in_time_order and folds.forward() is None:
        notes.append("There are too few days to measure the error on later samples.")
    return replace(folds, notes=(*folds.notes, *notes))


def _grouped_by_day(samples: Samples, times: Array, codes: Array) -> Samples:
    if samples.given_groups is None:
        days = np.datetime_as_string(times, "D")
        names = np.where(np.isnat(times), [f"unknown ({code})" for code in codes], days)
    else:
        names = np.array([str(label) for label in samples.given_groups])
    labels = pd.Series(names).groupby(codes).agg(lambda part: join(part.unique().tolist()))
    grouping = "day" if samples.given_groups is None else "group"
    return replace(samples, groups=codes, group_labels=labels.tolist(), grouping=grouping)


def _with_replicates(folds: Folds, replicates: Any, cv: Any) -> Folds:
    """Add a note on replicates that no group holds together.

    If most rows are replicates, there are no groups and `cv` leaves room, each set becomes a group.
    """
    samples, rows, sets = folds.samples, replicates.rows, replicates.sets
    if samples.groups is not None:
        sets = replicates.neighbours  # Only the surer signs count against the user's groups.
        rows = rows[pd.Series(samples.groups).groupby(sets).transform("nunique")[rows] > 1]
        if len(rows) < _MIN_SEPARATED * len(sets):
            return folds
    most = 2 * len(rows) > len(sets)
    can_merge = samples.groups is None and isinstance(cv, Integral | PredefinedSplit)
    notes = folds.notes
    if most and can_merge and sets.max() + 1 >= _MIN_SETS:
        with suppress(ValueError):  # There are more folds than sets, or the user's folds split one.
            grouped = replace(samples, groups=sets, grouping="set of replicates")
            folds = draw_folds(grouped, cv, folds.seed)
    merged = samples.groups is None and folds.samples.groups is not None
    note = (
        f"{len(rows)} rows look like replicate scans, with the same target and nearly the same "
        f"spectrum or the same name, such as "
        f"{samples.name_rows(np.flatnonzero(sets == sets[rows[0]]))}. "
    )
    if samples.groups is not None:
        note += f"But they are in different {samples.grouping}s. "
    if merged:
        note += "Each set of them is kept in one fold. "
    else:
        note += "In different folds, replicates make the error look too small. "
    note += "Say which rows belong together with groups=."
    return replace(folds, notes=(*notes, note), leaky=most and not merged)


def _note_on_sequence(folds: Folds) -> str | None:
    """Warn if the rows are in sequence, nothing says so, and the folds mix neighbouring rows."""
    samples = folds.samples
    if samples.classes or samples.times is not None or samples.given_groups is not None:
        return None
    units = np.arange(len(samples.y)) if samples.groups is None else samples.groups
    has_neighbour = [np.isin(units[test] + 1, units[train]) for train, test in folds.outer]
    if np.concatenate(has_neighbour).mean() < 1 / 4:
        return None
    return neighbours_vouch(samples.X, samples.y.to_numpy())
