"""The scan that is nearest in time to each laboratory sample."""

import warnings

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.io import list_names
from skspec.lab._time_columns import format_duration, format_time, is_whole_days

_HALF_DAY = np.timedelta64(12, "h")


def aim_at_noon(sampled: Array, scanned: Array, within: np.timedelta64, name: str) -> Array:
    """Return noon for samples that have only a date, since midnight would be the wrong scan."""
    if not is_whole_days(sampled) or is_whole_days(scanned) or np.isnat(sampled).all():
        return sampled
    if within < _HALF_DAY:
        raise ValueError(
            f"The laboratory's {name!r} has dates but no time of day. If the time is in another "
            f"column, name both, as in '{name}+Time'. Otherwise use within='12h' to pair each "
            "sample with that day's scan nearest to noon."
        )
    return sampled + _HALF_DAY


def warn_of_bare_dates(cells: pd.Series, paired: Array, sampled: Array) -> None:
    """Point out dates among times. They may be midnight, as workbooks write it, or have no time."""
    has_clock = cells.astype(str).str.contains(":").to_numpy(bool)
    bare = paired & ~has_clock & (sampled == sampled.astype("datetime64[D]"))
    if has_clock.any() and bare.any() and not is_whole_days(sampled):
        warnings.warn(
            f"{cells.name!r} has no time of day in {bare.sum()} of the paired rows, first on "
            f"{format_time(sampled[bare][0])}. They take the scan nearest to midnight. If they "
            "were sampled at another time, add it or leave them out.",
            stacklevel=5,
        )


def count_samples(names: pd.Series, sampled: Array, rows: Array) -> int:
    """Count the samples among some rows. Rows without a time cannot be told to be one sample."""
    return int(names[rows & ~np.isnat(sampled)].nunique() + np.sum(rows & np.isnat(sampled)))


def find_nearest(
    scanned: Array, ours: pd.Series, sampled: Array, theirs: pd.Series, within: np.timedelta64
) -> Array:
    """Return for each laboratory row the position of its scan, or -1."""
    scans, lab = (
        pd.DataFrame({"time": times, "key": keys.astype(object), name: np.arange(len(keys))})[
            ~np.isnat(times) & (keys != "")
        ].sort_values("time", kind="stable")
        for name, times, keys in (("scan", scanned, ours), ("row", sampled, theirs))
    )
    repeated = scans.duplicated(["time", "key"])
    if repeated.any():
        warnings.warn(
            f"{repeated.sum()} scans repeat the time of an earlier one, first at "
            f"{format_time(scans['time'][repeated].to_numpy()[0])}. The earlier one is used.",
            stacklevel=5,
        )
    tolerance = pd.Timedelta(within)
    pairs = pd.merge_asof(
        lab, scans[~repeated], on="time", by="key", tolerance=tolerance, direction="nearest"
    )
    nearest = np.full(len(theirs), -1)
    nearest[pairs["row"]] = pairs["scan"].fillna(-1)
    return nearest


def report_unpaired(
    found: Array,
    names: pd.Series,
    sampled: Array,
    scanned: Array,
    ours: pd.Series,
    theirs: pd.Series,
    within: np.timedelta64,
) -> None:
    """Say why laboratory rows found no scan. It is an error if none did."""
    if found.all():
        return
    start, end = pd.Series(scanned).agg(["min", "max"]).to_numpy("datetime64[ns]")
    period = f"{format_time(start)} to {format_time(end)}"
    causes = {
        "have no time": np.isnat(sampled),
        f"lie outside the period of the scans ({period})": (sampled < start - within)
        | (sampled > end + within),
        "have no scan with the same name": ~theirs.isin(set(ours) - {""}).to_numpy(),
        f"have no scan within {format_duration(within)}": ~found,
    }
    left, parts = ~found, []
    for cause, rows in causes.items():
        if (own := left & rows).any():
            first = names[own].iloc[0].strip(", ")
            if (count := count_samples(names, sampled, own)) == 1:
                cause = cause.replace("have", "has", 1).replace("lie", "lies", 1)
            parts.append(f"{count} {cause}" + f", such as {first!r}" * bool(first))
        left = left & ~rows
    if not found.any():
        raise ValueError(f"No laboratory sample found a scan: {'; '.join(parts)}.")
    warnings.warn(
        f"Some laboratory samples are not paired: {'; '.join(parts)}.",
        stacklevel=5,
    )


def warn_of_shared_scans(lab: pd.DataFrame, scans: Array, names: pd.Series) -> None:
    """Warn of rows that took the same scan, since they may come from other places."""
    shared = pd.Series(scans).duplicated(keep=False).to_numpy()
    if shared.any():
        varied = (lab[shared].groupby(scans[shared]).nunique() > 1).any()
        warnings.warn(
            f"{shared.sum()} laboratory rows share their scan with another row, first "
            f"{names[shared].iloc[0]!r}. They differ in {list_names(list(varied.index[varied]))}. "
            "All are kept. If they come from different places, select only those from the "
            "probe's place.",
            stacklevel=5,
        )
