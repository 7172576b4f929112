"""Pairing scans with the laboratory's rows, by name and by time."""

import os
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.io import list_names
from skspec.lab._keys import get_column, has_column, to_keys
from skspec.lab._nearest import (
    aim_at_noon,
    count_samples,
    find_nearest,
    report_unpaired,
    warn_of_bare_dates,
    warn_of_shared_scans,
)
from skspec.lab._time_columns import (
    find_times,
    format_duration,
    format_time,
    name_time_columns,
    read_duration,
)
from skspec.lab._times import is_time, on_one_clock, read_times
from skspec.lab._values import is_blank, is_word

IN_SCANS, IN_LAB = " beside the spectra", " in the laboratory's table"


@dataclass(frozen=True)
class Pairing:
    """How to find partners. Each pair of names is the scans' and then the laboratory's."""

    on: Sequence[tuple[str, str]] = ()
    time: tuple[str, str] | None = None
    within: Any = "1h"
    date_order: tuple[str | None, str | None] = (None, None)
    time_zone: str | None = None


@dataclass(frozen=True)
class Pairs:
    """The scans that have a partner, by position, and a row of the joined `table` for each.

    `keys` has the columns of `table` that named the partners. `samples` tells which scans share
    a laboratory row. `times` are the laboratory's. `summary` is a sentence for the user.
    """

    scans: Array
    table: pd.DataFrame
    keys: list[str]
    samples: Array
    summary: str
    times: Array | None = None
    date_order: str | None = None  # in which the scans' dates were read


def find_pairs(
    scans: pd.DataFrame, lab: pd.DataFrame, pairing: Pairing, needed: Collection[str] | None = None
) -> Pairs:
    """Pair two tables. If `needed` names columns, only those must agree among a sample's rows."""
    if not pairing.on and pairing.time is None:
        raise ValueError("Say how to pair the rows: by name with on=, by time with time=, or both.")
    if lab.empty:
        raise ValueError("The laboratory's table has no rows.")
    scans, lab = scans.reset_index(drop=True), lab.reset_index(drop=True)
    keys = [_read_keys(scans, lab, names, pairing) for names in pairing.on]
    ours, theirs = _side(scans, [key for key, _ in keys]), _side(lab, [key for _, key in keys])
    if pairing.time is None:
        return _pair_by_name(ours, theirs, needed)
    return _pair_by_time(ours, theirs, pairing, needed)


@dataclass(frozen=True)
class _Side:
    """One of the two tables, its columns that name the samples, and each row's key as text."""

    table: pd.DataFrame
    columns: list[str]
    keys: pd.Series


def _side(table: pd.DataFrame, columns: list[pd.Series]) -> _Side:
    """Join each row's keys to one, which is empty if any is. Without columns, all rows agree."""
    keys = [", ".join(parts) if all(parts) else "" for parts in zip(*columns, strict=True)]
    names = [str(column.name) for column in columns]
    return _Side(table, names, pd.Series(keys if columns else "all", table.index, dtype=object))


def _read_keys(
    scans: pd.DataFrame, lab: pd.DataFrame, names: tuple[str, str], pairing: Pairing
) -> tuple[pd.Series, pd.Series]:
    """Return a column of each table, as the text by which their rows are compared."""
    name, theirs = names[0], get_column(lab, names[1], IN_LAB)
    if name == names[1] and not has_column(scans, name) and set(scans) <= {"sample", "file"}:
        # Single exports have no columns of their own: they go by their names.
        is_named = "sample" in scans and set(to_keys(scans["sample"])) & set(to_keys(theirs))
        name = "sample" if is_named else "file"
    ours = get_column(scans, name, IN_SCANS)
    first, second = to_keys(ours), to_keys(theirs)
    is_alone = len(pairing.on) == 1 and pairing.time is None
    if ours.dtype.kind in "if":
        second = _match_numbers(theirs, ours, is_alone)
    elif theirs.dtype.kind in "if":
        first = _match_numbers(ours, theirs, is_alone)
    known = set(second) - {""}
    if ours.name == "file":
        first = [key if key in known else os.path.splitext(key)[0] for key in first]
    if set(first) - known - {""} and (_holds_times(ours) or _holds_times(theirs)):
        try:  # The same instant can be spelt in two ways.
            times = list(map(read_times, (ours, theirs), pairing.date_order))
            clocks = on_one_clock(times, pairing.time_zone)
            first, second = ([format_time(time) for time in clock] for clock in clocks)
        except ValueError:
            if known.isdisjoint(first):  # Otherwise the spellings agree, and that is enough.
                raise
    return pd.Series(first, name=ours.name), pd.Series(second, name=theirs.name)


def _match_numbers(typed: pd.Series, numeric: pd.Series, names_samples: bool) -> list[str]:
    """Return keys for a column of text that is compared with one of numbers.

    A depth of 1.50 is one of 1.5. But if the text has both 1.1 and 1.10, those are two samples.
    `names_samples` says that no other column or time helps to tell the samples apart.
    """
    keys, numbers = pd.Series(to_keys(typed)), pd.Series(to_keys(typed, as_numbers=True))
    spellings = keys.str.replace(",", ".")
    clashes = spellings.groupby(numbers).transform("nunique") > 1
    n_partners = numbers.map(Counter(to_keys(numeric)))
    merges = (spellings != numbers) & (n_partners > 1) & names_samples
    if (unsure := merges | (clashes & (n_partners > 0))).any():
        _warn(
            f"Check the pairs for {_examples(keys[unsure])}. One table holds {numeric.name!r} as "
            "numbers, in which 1.10 is the same as 1.1. To keep its names as typed, call the "
            "column 'id' or 'sample'."
        )
    return numbers.mask(clashes, keys).tolist()


def _holds_times(column: pd.Series) -> bool:
    cells = column.dropna().head(5)
    return len(cells) > 0 and all(map(is_time, cells))


def _examples(keys: Iterable[object]) -> str:
    return list_names(list(dict.fromkeys(keys)))


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)


def _merge_rows(
    lab: pd.DataFrame, samples: pd.Series, needed: Collection[str] | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each sample's cells, and flag those of its results on which its rows disagree."""
    filled = lab.mask(lab.map(is_blank).astype(bool)) if samples.duplicated().any() else lab
    grouped = filled.groupby(samples.to_numpy(), sort=False)
    differs = grouped.nunique() > 1
    if needed is None:
        needed = [name for name in lab if _holds_results(lab[name])]
    return grouped.first().mask(differs), differs[[name for name in lab if name in needed]]


def _holds_results(column: pd.Series) -> bool:
    return any(not (is_word(str(cell)) or is_blank(cell)) for cell in column.dropna().unique())


def _join(scans: pd.DataFrame, lab: pd.DataFrame, keys: Collection[str]) -> pd.DataFrame:
    """Put the laboratory's columns beside the scans'. A name in both is theirs, but for a key."""
    lab = lab.drop(columns=[name for name in keys if name in lab]).reset_index(drop=True)
    scans = scans.drop(columns=lab.columns, errors="ignore").reset_index(drop=True)
    return pd.concat([scans, lab.infer_objects()], axis=1)


def _pair_by_name(scans: _Side, lab: _Side, needed: Collection[str] | None) -> Pairs:
    ours, theirs = scans.keys, lab.keys
    used, found = theirs.isin(set(ours) - {""}), ours.isin(set(theirs) - {""})
    if not used.any():
        raise ValueError(
            f"No laboratory value matches a spectrum. The spectra have {_examples(ours)} in "
            f"{list_names(scans.columns)}, and the laboratory's table has {_examples(theirs)}."
        )
    merged, differs = _merge_rows(lab.table[used], theirs[used], needed)
    differs = differs.drop(columns=lab.columns, errors="ignore")
    if differs.any(axis=None):
        raise ValueError(
            f"The laboratory's table has differing rows for "
            f"{_examples(differs.index[differs.any(axis=1)])}: they disagree in "
            f"{list_names(list(differs.columns[differs.any()]))}. Keep one row for each, or add a "
            "column that tells them apart to on=."
        )
    if not found.all():
        _warn(
            f"{(~found).sum()} of {len(ours)} spectra match no laboratory row: "
            f"{_examples(ours[~found])}."
        )
    if not used.all():
        _warn(
            f"{(~used).sum()} of {len(theirs)} laboratory rows match no spectrum: "
            f"{_examples(theirs[~used])}."
        )
    table = _join(
        scans.table[found], merged.loc[ours[found]], set(scans.columns) & set(lab.columns)
    )
    summary = f"Paired {found.sum()} of {len(ours)} scans with {len(merged)} laboratory samples."
    return Pairs(np.flatnonzero(found), table, scans.columns, ours[found].to_numpy(), summary)


def _pair_by_time(
    scans: _Side, lab: _Side, pairing: Pairing, needed: Collection[str] | None
) -> Pairs:
    assert pairing.time is not None
    within = read_duration(pairing.within)
    scan_times = find_times(scans.table, pairing.time[0], pairing.date_order[0], IN_SCANS)
    lab_times = find_times(lab.table, pairing.time[1], pairing.date_order[1], IN_LAB)
    scanned, sampled = on_one_clock([scan_times, lab_times], pairing.time_zone)
    our_time = name_time_columns(scans.table, pairing.time[0])[0]
    their_time = name_time_columns(lab.table, pairing.time[1])[0]
    names = pd.Series([format_time(time) for time in sampled], dtype=object)
    if lab.columns:
        names += ", " + lab.keys

    aimed = aim_at_noon(sampled, scanned, within, their_time)
    nearest = find_nearest(scanned, scans.keys, aimed, lab.keys, within)
    found = nearest >= 0
    report_unpaired(found, names, aimed, scanned, scans.keys, lab.keys, within)
    warn_of_bare_dates(lab.table[their_time], found, sampled)
    results = lab.table.assign(**{their_time: sampled})[found]
    partners = _merge_agreeing(results, names[found], needed).sort_values(their_time, kind="stable")
    rows = partners.index.to_numpy()
    chosen = nearest[rows]
    warn_of_shared_scans(results.loc[rows], chosen, names[rows])

    if our_time == their_time:
        partners = partners.rename(columns={their_time: f"{their_time}_lab"})
    same = {*scans.columns} & {*lab.columns} | {our_time}
    table = _join(scans.table.assign(**{our_time: scanned}).iloc[chosen], partners, same)
    lags = np.abs(scanned[chosen] - aimed[rows])
    n_samples = len(rows) + count_samples(names, sampled, ~found)
    summary = (
        f"Paired {len(rows)} of {n_samples} laboratory samples with the "
        f"nearest scan. The time between them is typically {format_duration(np.median(lags))}, "
        f"and at most {format_duration(lags.max())}."
    )
    return Pairs(
        chosen, table, scans.columns, chosen, summary, sampled[rows], scan_times.date_order
    )


def _merge_agreeing(
    lab: pd.DataFrame, samples: pd.Series, needed: Collection[str] | None
) -> pd.DataFrame:
    """Merge each sample's rows into its first. Rows that disagree are repeats, and all are kept."""
    merged, differs = _merge_rows(lab, samples, needed)
    is_repeat = samples.isin(differs.index[differs.any(axis=1)])
    firsts = samples[~is_repeat].drop_duplicates()
    parts = [merged.loc[firsts].set_axis(firsts.index), lab[is_repeat]]
    return pd.concat([part for part in parts if len(part)]).sort_index()
