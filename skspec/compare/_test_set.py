"""Checks that a separate test set is independent of the training set."""

import warnings

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.compare._samples import count


def check_test_set(
    X: Array,
    targets: pd.DataFrame,
    groups: pd.Series | None,
    tested: Array,
    names: tuple[str, str] = ("the training set", "the test set"),
) -> tuple[pd.Series | None, list[str]]:
    """Refuse a test set that cannot give an honest error. Return the groups to use, and notes.

    `tested` flags the rows of the test set, and `targets` is NaN where a value is not known.
    `names` are what the messages call the two sets.
    """
    for name, rows in zip(names, (~tested, tested), strict=True):
        n_values = targets[rows].nunique()
        for target in n_values.index[n_values == 0]:
            raise ValueError(f"No spectrum of {name} has a value of {target!r}.")
        for target in n_values.index[n_values == 1]:
            raise ValueError(f"All spectra of {name} have the same {target!r}. Add others.")
    used = targets.notna().any(axis=1).to_numpy()
    train, test = used & ~tested, used & tested
    seen = {row.tobytes() for row in X[train]}
    if copies := sum(row.tobytes() in seen for row in X[test]):
        warnings.warn(
            f"{copies} of the {np.sum(test)} spectra of {names[1]} are in {names[0]} too, so the "
            "error looks too small. Remove them from one of the two.",
            stacklevel=2,
        )
    if groups is None:
        return None, []
    if len(both := groups[test & groups.isin(groups[train].dropna())].unique()):
        raise ValueError(
            f"{names[0]} and {names[1]} share {count(len(both), 'group')}, such as {groups.name} "
            f"{both[0]}. Rows with the same groups= or laboratory row must stay on one side, or "
            "the error looks too small. Move them, or leave out groups= to test on known groups."
        )
    if groups[test].nunique() > 1:
        return groups, []
    # An interval needs several groups. Rows with the same values may be replicates.
    values = targets.astype(object).map(str).agg(", ".join, axis=1)
    note = "The test spectra are not from several groups, so the results hold for their group only."
    return groups.astype(object).mask(tested, f"of {names[1]} with " + values), [note]
