"""From the flags of `add_laboratory` to targets and groups."""

from argparse import Namespace
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from skspec.io import Spectra, find_name, is_label_name, match_labels, read_labels, suggest

_MANY_SAMPLES = 8  # fewer may be the levels of a designed experiment


@dataclass(frozen=True)
class Laboratory:
    """What is known of each spectrum, a row for each.

    `targets` has a column per --target, as typed in the file. `groups` says which rows stay in
    one fold. `names` tells the rows apart in messages. `notes` are sentences to print first.
    """

    targets: pd.DataFrame
    groups: pd.Series | None
    names: pd.Index
    notes: list[str]


def find_laboratory(spectra: Spectra, args: Namespace) -> Laboratory:
    """Find the targets and the groups, among the spectra's columns or in the file of --labels."""
    table, keys = _join(spectra.metadata, args) if args.labels else (spectra.metadata, None)
    names = args.target or (["nitrate"] if args.example else [])
    if not names:
        numeric = list(table.select_dtypes("number"))
        raise ValueError(f"Name the column to predict with --target. {suggest('', numeric)}")
    targets = pd.DataFrame(_columns(table, names, "--target"))
    # Whole numbers with a blank among them are read as floats, but site 7 is not called 7.0.
    ties = [
        column.convert_dtypes() if column.dtype.kind == "f" else column
        for column in _columns(table, args.groups or [], "--groups").values()
    ]
    notes = []
    if args.example:
        notes.append(
            f"Example on SIMULATED data: predicting {', '.join(targets)} from {len(spectra)} "
            "simulated UV-Vis spectra of river water."
        )
    measured = targets.notna().any(axis=1)
    if keys is not None and (shared := keys[measured].duplicated(keep=False)).any():
        notes.append(
            f"{shared.sum()} scans share a laboratory row with another (same {keys.name}). They "
            "count as replicates, and stay in one fold."
        )
        ties.append(keys)
    is_free = not (ties or getattr(args, "test", None))
    if is_free and (name := _find_rescanned(table[measured], targets[measured], args.cv)):
        notes.append(
            f"Rows with the same {name!r} have the same target. They count as replicates, and "
            "stay in one fold."
        )
        ties.append(table[name])
    groups = _merge(ties, measured) if ties else None
    return Laboratory(targets, groups, _name_rows(spectra.metadata, keys), notes)


def _find_rescanned(table: pd.DataFrame, targets: pd.DataFrame, n_folds: int) -> str | None:
    """Return a column that seems to name samples, most of them scanned more than once."""
    for name in filter(is_label_name, table.drop(columns=targets.columns, errors="ignore")):
        labels = table[name]
        if (
            labels.notna().all()
            and labels.nunique() >= max(_MANY_SAMPLES, n_folds)
            and labels.duplicated(keep=False).mean() > 0.5
            and (targets.groupby(labels).nunique() <= 1).all(axis=None)
        ):
            return str(name)
    return None


def _name_rows(metadata: pd.DataFrame, keys: pd.Series | None) -> pd.Index:
    """Return the first column of labels that tells the rows apart, or else number them from 1."""
    columns = [] if keys is None else [keys]
    columns += [metadata[name] for name in metadata if is_label_name(name)]
    for column in columns:
        if column.is_unique and column.notna().all():
            return pd.Index(column)
    numbers = pd.RangeIndex(1, len(metadata) + 1, name="spectrum")
    columns = [column for column in columns if column.nunique() > 1]
    if not columns:
        return numbers
    labels = max(columns, key=pd.Series.nunique)
    names = [
        str(number) if pd.isna(label) else f"{number} ({labels.name} {label})"
        for number, label in zip(numbers, labels, strict=True)
    ]
    return pd.Index(names, name="spectrum")


def _column(table: pd.DataFrame, name: str, flag: str) -> pd.Series:
    place = find_name(name, list(table))
    if place is None:
        raise ValueError(f"{flag}: there is no column {name!r}. {suggest(name, list(table))}")
    return table.iloc[:, place]


def _columns(table: pd.DataFrame, names: list[str], flag: str) -> dict[str, pd.Series]:
    found = [_column(table, name, flag) for name in names]
    return {str(column.name): column for column in found}


def _sortable(groups: pd.Series) -> pd.Series:
    """Make dates sort by time. Folds follow the groups' order, which must not depend on locale."""
    parts = groups.astype(str).str.extract(r"^(\d\d?)([./])(\d\d?)\2(\d{4}|\d\d)\b(.*)")
    if not parts[0].notna().equals(groups.notna()) or groups.isna().all():
        return groups
    first, second = parts[0].str.zfill(2), parts[2].str.zfill(2)
    day_first = (parts[1] == ".").any() or (first.dropna() > "12").any()
    year_first = parts[3] + (second + first if day_first else first + second) + parts[4]
    spelt = groups.groupby(year_first).first()
    return (
        year_first.map(spelt).astype(pd.CategoricalDtype(spelt, ordered=True)).rename(groups.name)
    )


def _merge(ties: list[pd.Series], measured: pd.Series) -> pd.Series:
    """Return groups in which rows that share a value in any of the columns are together."""
    first = _sortable(ties[0])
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
            "and that ties all rows together. Give fewer --groups columns, or none."
        )
    # A group goes by the first of its labels, so that one which nothing merged keeps its own.
    return first[known].groupby(codes).transform("min").reindex(first.index)


def _join(metadata: pd.DataFrame, args: Namespace) -> tuple[pd.DataFrame, pd.Series]:
    """Add the laboratory's columns, and return the keys too. A name in both tables is theirs."""
    ours, _, theirs = args.on.partition("=")
    key = theirs or ours
    labels = read_labels(args.labels, key, args.encoding)
    # Replicate analyses may differ in columns that this run does not use.
    both = metadata.iloc[:0].drop(columns=labels.columns, errors="ignore").join(labels.iloc[:0])
    needed = [
        _column(both, name, flag).name
        for names, flag in ((args.target, "--target"), (args.groups, "--groups"))
        for name in names or []
        if find_name(name, [key]) is None
    ]
    if args.target:
        labels = labels[[name for name in labels if name in needed]]
    if (
        not theirs
        and find_name(ours, list(metadata)) is None
        and set(metadata) <= {"sample", "file"}
    ):
        # Single exports have no columns of their own: they go by their names.
        ours = (
            "sample"
            if "sample" in metadata and metadata["sample"].isin(labels.index).any()
            else "file"
        )
    keys = _column(metadata, ours, "--on, among the spectra's columns")
    matched = match_labels(keys, labels)
    joined = metadata.drop(columns=matched.columns, errors="ignore").join(matched)
    if find_name(key, list(joined)) is None:
        joined[key] = keys
    return joined, keys
