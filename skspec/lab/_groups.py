"""The groups that the user's columns make."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from skspec.lab._times import is_time, read_times


def merge_groups(ties: list[pd.Series], measured: pd.Series) -> pd.Series:
    """Return groups in which rows that share a value in any of the columns are together."""
    first = _in_time_order(ties[0])
    if len(ties) == 1:
        return first
    # A graph of the rows, with an edge from each to the first row that has the same value.
    known = measured & pd.concat(ties, axis=1).notna().all(axis=1)
    rows = pd.Series(np.arange(known.sum()), known.index[known])
    leaders = np.concatenate([rows.groupby(tie[known]).transform("first") for tie in ties])
    edges = (np.ones(leaders.size), (np.tile(rows, len(ties)), leaders))
    n_groups, codes = connected_components(coo_array(edges, (len(rows),) * 2), directed=False)
    if n_groups == 1 and first[known].nunique() > 1:
        raise ValueError(
            f"Rows that share {' or '.join(str(tie.name) for tie in ties)} must stay in one fold, "
            "and that ties all rows together. Give fewer columns as groups=, or none."
        )
    # A group goes by the first of its labels, so that one which nothing merged keeps its own.
    return first[known].groupby(codes).transform("min").reindex(first.index)


def _in_time_order(groups: pd.Series) -> pd.Series:
    """Make dates sort by time. Folds follow the groups' order, which must not depend on locale."""
    labels = groups.dropna().unique()
    if groups.dtype.kind != "O" or not len(labels) or not all(map(is_time, labels)):
        return groups
    try:
        times = read_times(labels)
    except ValueError:  # either order of day and month gives sound folds
        times = read_times(labels, "mdy")
    ordered = np.asarray(labels, dtype=object)[np.argsort(times.clock, kind="stable")]
    return groups.astype(pd.CategoricalDtype(ordered, ordered=True))
