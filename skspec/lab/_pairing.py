"""Pairing scans with the laboratory's rows, by name and by time."""

import os
import warnings
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.io import find_name, list_names
from skspec.lab._keys import get_column, to_keys
from skspec.lab._nearest import aim_at_noon, find_nearest, report_unpaired, warn_of_shared_scans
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
    ours, theirs = (
        _combine([key.texts[side] for key in keys], len(t)) for side, t in enumerate((scans, lab))
    )
    scan_keys = [key.ours for key in keys]
    if pairing.time is None:
        return _pair_by_name(scans, lab, ours, theirs, scan_keys, [k.theirs for k in keys], needed)
    return _pair_by_time(scans, lab, ours, theirs, keys, pairing, needed)


@dataclass(frozen=True)
class _Key:
    """A column of each table, and the text by which the rows of each are compared."""

    ours: str
    theirs: str
    texts: tuple[list[str], list[str]]


def _read_keys(
    scans: pd.DataFrame, lab: pd.DataFrame, names: tuple[str, str], pairing: Pairing
) -> _Key:
    name, theirs = names[0], get_column(lab, names[1], IN_LAB)
    if (
        name == names[1]
        and find_name(name, list(scans)) is None
        and set(scans) <= {"sample", "file"}
    ):
        # Single exports have no columns of their own: they go by their names.
        is_named = "sample" in scans and set(to_keys(scans["sample"])) & set(to_keys(theirs))
        name = "sample" if is_named else "file"
    ours = get_column(scans, name, IN_SCANS)
    as_numbers = "f" in (ours.dtype.kind, theirs.dtype.kind) or "i" in (
        ours.dtype.kind,
        theirs.dtype.kind,
    )
    texts = to_keys(ours, as_numbers), to_keys(theirs, as_numbers)
    known = set(texts[1]) - {""}
    if ours.name == "file":
        texts = [key if key in known else os.path.splitext(key)[0] for key in texts[0]], texts[1]
    unmatched = set(texts[0]) - known - {""}
    if unmatched and any(all(map(is_time, one.dropna().head(5))) for one in (ours, theirs)):
        # The same instant can be spelt in two ways. Where the spellings agree, no error matters.
        with suppress(*[ValueError] * bool(known.intersection(texts[0]))):
            times = map(read_times, (ours, theirs), pairing.date_order)
            first, second = on_one_clock(list(times), pairing.time_zone)
            texts = [*map(format_time, first)], [*map(format_time, second)]
    return _Key(str(ours.name), str(theirs.name), texts)


def _combine(columns: list[list[str]], n_rows: int) -> pd.Series:
    """Return one key per row, which is empty if any part is. Without columns, all rows agree."""
    if not columns:
        return pd.Series(["all"] * n_rows, dtype=object)
    return pd.Series(
        [", ".join(p) if all(p) else "" for p in zip(*columns, strict=True)], dtype=object
    )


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
    results = (
        [name for name in lab if _holds_results(lab[name])] if needed is None else list(set(needed))
    )
    return grouped.first().mask(differs), differs[results]


def _holds_results(column: pd.Series) -> bool:
    return any(not (is_word(str(cell)) or is_blank(cell)) for cell in column.dropna().unique())


def _join(scans: pd.DataFrame, lab: pd.DataFrame, keys: Collection[str]) -> pd.DataFrame:
    """Put the laboratory's columns beside the scans'. A name in both is theirs, but for a key."""
    lab = lab.drop(columns=[name for name in keys if name in lab]).reset_index(drop=True)
    scans = scans.drop(columns=lab.columns, errors="ignore").reset_index(drop=True)
    return pd.concat([scans, lab.infer_objects()], axis=1)


def _pair_by_name(
    scans: pd.DataFrame,
    lab: pd.DataFrame,
    ours: pd.Series,
    theirs: pd.Series,
    our_keys: list[str],
    their_keys: list[str],
    needed: Collection[str] | None,
) -> Pairs:
    used, found = theirs.isin(set(ours) - {""}), ours.isin(set(theirs) - {""})
    if not used.any():
        raise ValueError(
            f"No laboratory value matches a spectrum. The spectra have {_examples(ours)} in "
            f"{list_names(our_keys)}, and the laboratory's table has {_examples(theirs)}."
        )
    merged, differs = _merge_rows(lab[used], theirs[used], needed)
    differs = differs.drop(columns=their_keys, errors="ignore")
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
    table = _join(scans[found], merged.loc[ours[found]], set(our_keys) & set(their_keys))
    summary = f"Paired {found.sum()} of {len(ours)} scans with {len(merged)} laboratory samples."
    return Pairs(np.flatnonzero(found), table, our_keys, ours[found].to_numpy(), summary)


def _pair_by_time(
    scans: pd.DataFrame,
    lab: pd.DataFrame,
    ours: pd.Series,
    theirs: pd.Series,
    keys: list[_Key],
    pairing: Pairing,
    needed: Collection[str] | None,
) -> Pairs:
    assert pairing.time is not None
    within = read_duration(pairing.within)
    sides = zip((scans, lab), pairing.time, pairing.date_order, (IN_SCANS, IN_LAB), strict=True)
    times = [find_times(*side) for side in sides]
    scanned, sampled = on_one_clock(times, pairing.time_zone)
    our_time, their_time = (
        name_time_columns(table, name)[0]
        for table, name in zip((scans, lab), pairing.time, strict=True)
    )
    aimed = aim_at_noon(sampled, scanned, within, their_time)
    lab = lab.assign(**{their_time: sampled})
    names = pd.Series(
        [
            ", ".join([format_time(t), *[k] * bool(keys)])
            for t, k in zip(sampled, theirs, strict=True)
        ]
    )
    nearest = find_nearest(scanned, ours, aimed, theirs, within)
    found = nearest >= 0
    report_unpaired(found, names, aimed, scanned, ours, theirs, within)

    # Rows of one sample are merged. If they disagree they are repeated analyses, and each counts.
    merged, differs = _merge_rows(lab[found], names[found], needed)
    repeats = names.isin(differs.index[differs.any(axis=1)]).to_numpy()
    rows = np.flatnonzero(found & (repeats | ~names.duplicated().to_numpy()))
    rows = rows[np.argsort(sampled[rows], kind="stable")]
    cells = [merged.loc[names[rows[~repeats[rows]]]].set_axis(rows[~repeats[rows]]), lab[repeats]]
    partners = pd.concat([part for part in cells if len(part)]).loc[rows]
    chosen = nearest[rows]
    warn_of_shared_scans(lab.loc[rows], chosen, names[rows])

    if our_time == their_time:
        partners = partners.rename(columns={their_time: f"{their_time}_lab"})
    same = [key.ours for key in keys if key.ours == key.theirs] + [our_time]
    table = _join(scans.assign(**{our_time: scanned}).iloc[chosen], partners, same)
    lags = np.abs(scanned[chosen] - aimed[rows])
    summary = (
        f"Paired {len(rows)} of {len(rows) + names[~found].nunique()} laboratory samples with the "
        f"nearest scan. The time between them is typically {format_duration(np.median(lags))}, "
        f"and at most {format_duration(lags.max())}."
    )
    our_keys = [key.ours for key in keys]
    return Pairs(chosen, table, our_keys, chosen, summary, sampled[rows], times[0].date_order)
