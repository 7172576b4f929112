"""From scans, a laboratory's file and the names of columns to the samples of a calibration."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.io import is_label_name, list_names
from skspec.lab._analyte import LabTable, tell, to_unit
from skspec.lab._groups import merge_groups
from skspec.lab._header import RawTable
from skspec.lab._keys import get_column, has_column, has_value, select_rows, to_keys
from skspec.lab._pairing import Pairing, find_pairs
from skspec.lab._read import read_lab_columns, refuse_split
from skspec.lab._time_columns import find_times, format_time, has_times
from skspec.lab._times import on_one_clock, read_times
from skspec.lab._values import is_blank
from skspec.lab._wide import read_wide


@dataclass(frozen=True)
class Request:
    """What the user asks for. Without a `file`, the values stand beside the spectra.

    `where` has pairs of a column and a value, and `exclude` names samples to leave out. Keys in
    `exclude` that name no sample are an error, unless `excluded_before` says that they are old.
    `units` has the unit in which a model needs each target.
    """

    targets: Sequence[str]
    groups: Sequence[str] = ()
    file: Path | None = None
    sheet: str | None = None
    encoding: str | None = None
    pairing: Pairing = field(default_factory=Pairing)
    where: Sequence[tuple[str, str]] = ()
    exclude: Sequence[str] = ()
    excluded_before: bool = False
    units: Mapping[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Samples:
    """The scans to use, by position, and what is known of each.

    `targets` has the values as typed, with their units in ``attrs``, and `table` has all columns.
    `groups` says which rows stay in one fold. `names` tells the rows apart in messages. `notes`
    are sentences to show first. `unpaired` are the scans that have no laboratory row, and
    `date_order` is how the scans' dates were read. After pairing by time, `places` has the values
    of each key, such as the valves of a probe, at which samples were taken.
    """

    scans: Array
    table: pd.DataFrame
    targets: pd.DataFrame
    groups: pd.Series | None
    times: Array | None
    names: pd.Index
    notes: list[str]
    unpaired: Array
    date_order: str | None
    places: dict[str, list[str]]


@dataclass(frozen=True)
class _Rows:
    """Rows on their way to `Samples`. Scans with the same `samples` share a laboratory row."""

    scans: Array
    lab: LabTable
    unpaired: Array
    keys: Sequence[str] = ()
    samples: pd.Series | None = None
    times: Array | None = None
    date_order: str | None = None
    notes: Sequence[str] = ()


def find_samples(metadata: pd.DataFrame, request: Request, usable: Array | None = None) -> Samples:
    """Find the targets, groups and times of scans, in their own columns or a laboratory's file.

    In pairing by time, a sample takes the nearest of the scans that `usable` flags.
    """
    if request.file:
        rows = _join_file(metadata, request, usable)
    else:
        rows = _own_columns(metadata, request)
    for name in request.targets:
        refuse_split(rows.lab, name)
        if (unit := request.units.get(name)) and has_column(rows.lab.table, name):
            column = str(get_column(rows.lab.table, name).name)
            rows = replace(rows, lab=to_unit(rows.lab, column, unit))
    names = _name_rows(rows)
    kept, notes = ~_find_excluded(rows, names, request), list(rows.notes)
    if not kept.all():
        notes.append(
            f"Excluded as asked: {list_names(names[~kept].tolist())} ({np.sum(~kept)} in all)."
        )
    if rows.times is not None:
        kept &= ~np.isnat(rows.times)
    table = rows.lab.table[kept].reset_index(drop=True)
    targets = pd.DataFrame(_columns(table, request.targets, " to predict"), table.index)
    targets.attrs["units"] = {n: unit for n, unit in rows.lab.units.items() if n in targets}
    notes += tell(rows.lab.notes, list(targets))
    measured = ~targets.map(is_blank).all(axis=1).astype(bool)
    # Whole numbers with a blank among them are read as floats, but site 7 is not called 7.0.
    ties = [
        column.convert_dtypes() if column.dtype.kind == "f" else column
        for column in _columns(table, request.groups, " to group by").values()
    ]
    if rows.samples is not None:
        samples = rows.samples[kept].reset_index(drop=True)
        if (shared := samples[measured].duplicated(keep=False)).any():
            notes.append(
                f"{shared.sum()} scans share a laboratory row with another (same {samples.name}). "
                "They count as replicates, and stay in one fold."
            )
            ties.append(samples)
    groups = merge_groups(ties, measured) if ties else None
    times = None if rows.times is None else rows.times[kept]
    unpaired = np.setdiff1d(rows.unpaired, rows.scans[~kept])
    return Samples(
        rows.scans[kept],
        table,
        targets,
        groups,
        times,
        names[kept],
        notes,
        unpaired,
        rows.date_order,
        {key: sorted(set(to_keys(table[key]))) for key in rows.keys if rows.samples is None},
    )


def _columns(table: pd.DataFrame, names: Sequence[str], purpose: str) -> dict[str, pd.Series]:
    found = [get_column(table, name, purpose) for name in names]
    return {str(column.name): column for column in found}


def _with_times(rows: _Rows, pairing: Pairing, side: int = 0) -> _Rows:
    if pairing.time is None:
        return rows
    found = find_times(rows.lab.table, pairing.time[side], pairing.date_order[side])
    [times] = on_one_clock([found], pairing.time_zone)
    return replace(rows, times=times, date_order=None if side else found.date_order)


def _own_columns(metadata: pd.DataFrame, request: Request) -> _Rows:
    scans = np.flatnonzero(select_rows(metadata, request.where))
    table = metadata.iloc[scans].reset_index(drop=True)
    return _with_times(_Rows(scans, read_wide(RawTable(table)), scans), request.pairing)


def _join_file(metadata: pd.DataFrame, request: Request, usable: Array | None) -> _Rows:
    assert request.file is not None
    pairing = request.pairing
    ours = [name if has_column(metadata, name) else "sample" for name, _ in pairing.on]
    lab, scans_where = read_lab_columns(
        request.file,
        [theirs for _, theirs in pairing.on],
        request.targets,
        samples={key for name in _names_in(metadata, ours) for key in to_keys(metadata[name])}
        - {""},
        time=pairing.time[1] if pairing.time else None,
        groups=request.groups,
        where=request.where,
        sheet=request.sheet,
        encoding=request.encoding,
    )
    for name in [*request.targets, *request.groups, *(name for name, _ in scans_where)]:
        refuse_split(lab, name)
        if not has_column(lab.table, name):
            get_column(pd.DataFrame(columns=list({**lab.table, **metadata})), name)
    selected = select_rows(metadata, scans_where)
    if pairing.time is None:
        return _join_by_name(metadata, selected, lab, request)
    name, theirs = pairing.time
    # With names to pair by, a column of times that only one table has just dates the samples.
    if pairing.on and name == theirs and has_times(metadata, name) != has_times(lab.table, name):
        rows = _join_by_name(metadata, selected, lab, request)
        return _with_times(rows, pairing, side=int(has_times(lab.table, theirs)))
    if usable is not None and (selected & usable).any():
        selected = selected & usable
    return _join_by_time(metadata, selected, lab, request)


def _names_in(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    return [str(get_column(table, name).name) for name in names if has_column(table, name)]


def _join_by_time(
    metadata: pd.DataFrame, selected: Array, lab: LabTable, request: Request
) -> _Rows:
    scans, results = np.flatnonzero(selected), lab.table[_names_in(lab.table, request.targets)]
    has_result = ~results.map(is_blank).all(axis=1).astype(bool)
    rows = lab.table[has_result] if has_result.any() else lab.table
    needed = _names_in(rows, [*request.targets, *request.groups])
    pairs = find_pairs(metadata.iloc[scans], rows, request.pairing, needed)
    return _Rows(
        scans[pairs.scans],
        replace(lab, table=pairs.table),
        np.delete(scans, pairs.scans),
        pairs.keys,
        times=pairs.times,
        date_order=pairs.date_order,
        notes=[pairs.summary],
    )


def _join_by_name(
    metadata: pd.DataFrame, selected: Array, lab: LabTable, request: Request
) -> _Rows:
    scans, own = np.flatnonzero(selected), metadata[selected].reset_index(drop=True)
    needed = _names_in(lab.table, [*request.targets, *request.groups])
    pairs = find_pairs(own, lab.table, replace(request.pairing, time=None), needed)
    # Scans without a partner stay, without a target, so that rows keep their numbers.
    table = pairs.table.set_axis(pairs.scans).reindex(own.index)
    table = table.assign(**{n: own[n] for n in own if n in pairs.keys or n not in needed})
    samples = pd.Series(pairs.samples, pairs.scans).reindex(own.index)
    if len(pairs.keys) == 1:
        samples = own[pairs.keys[0]]  # whose type gives the order of the folds
    samples = samples.rename(" and ".join(pairs.keys))
    unpaired = np.delete(scans, pairs.scans)
    return _Rows(
        scans, replace(lab, table=table), unpaired, pairs.keys, samples, notes=[pairs.summary]
    )


def _is_label(name: str) -> bool:
    return is_label_name(name) or bool(re.fullmatch(r"(?i)(bottle|vial|barcode)\W*(id|no)?", name))


def _name_rows(rows: _Rows) -> pd.Index:
    """Return the first label that tells the rows apart, or else number them from 1."""
    table = rows.lab.table
    labels = [table[name].astype(object).map(str) for name in rows.keys]
    if rows.times is not None and rows.samples is None:
        labels.insert(0, pd.Series(map(format_time, rows.times), table.index))
    columns = [table[name] for name in table if name in rows.keys[:1] or _is_label(name)]
    columns.sort(key=lambda column: column.name not in rows.keys)
    if len(labels) > 1 or len(labels) > len(rows.keys):
        joined = pd.Series(map(", ".join, zip(*labels, strict=True)), table.index, name="sample")
        columns.insert(0 if rows.keys else len(columns), joined)
    for column in columns:
        if column.is_unique and column.notna().all():
            return pd.Index(column)
    numbers = pd.Index(rows.scans + 1, name="spectrum")
    columns = [column for column in columns if column.nunique() > 1]
    if not columns:
        return numbers
    best = max(columns, key=pd.Series.nunique)
    names = [
        str(number) if pd.isna(label) else f"{number} ({best.name} {label})"
        for number, label in zip(numbers, best, strict=True)
    ]
    return pd.Index(names, name="spectrum")


def _find_excluded(rows: _Rows, names: pd.Index, request: Request) -> Array:
    """Flag the rows that a key names: by their name, their keys, their time or COLUMN=VALUE."""
    table = rows.lab.table
    texts = [name for name in table if _is_label(name) or table[name].dtype.kind == "O"]
    labels = [table[name] for name in rows.keys or texts if name not in request.targets]

    def find(key: str) -> Array:
        column, equals, value = key.partition("=")
        if equals and has_column(table, column):
            return has_value(get_column(table, column), value)
        found = has_value(pd.Series(names), key)
        for label in [] if found.any() else labels:
            found = found | has_value(label, key)
        if not found.any() and rows.times is not None:
            with suppress(ValueError):
                [time] = read_times([key], request.pairing.date_order[1]).clock
                unit = "D" if ":" not in key else "m" if key.count(":") == 1 else "s"
                found = rows.times.astype(f"datetime64[{unit}]") == time
        if not found.any() and "," in key:
            return np.logical_and.reduce([find(part) for part in re.split(r"\s*,\s*", key)])
        return found

    excluded = np.zeros(len(table), dtype=bool)
    for key in request.exclude:
        if not (found := find(key)).any() and not request.excluded_before:
            raise ValueError(
                f"There is no sample {key!r} to exclude. The samples are named like "
                f"{list_names(names[:3].tolist())}."
            )
        excluded |= found
    return excluded
