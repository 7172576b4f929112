"""A table's times, which may be spread over a date, a time of day and a zone."""

import re
import warnings
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.io import list_names
from skspec.lab._analyte import to_texts
from skspec.lab._keys import get_column, has_column
from skspec.lab._times import CLOCK, Times, is_time, read_clock, read_offset, read_times
from skspec.lab._vocabulary import fold

# A workbook can give a time of day the date that it counts from.
_CLOCK = re.compile(rf"(?:(?:1899-12-3[01]|1900-01-01)[ t])?{CLOCK}")
_DURATION = r"(\d+(?:\.\d+)?)\s*(days?|d|hours?|hrs?|h|minutes?|mins?|m|seconds?|secs?|s)\s*"
_SECONDS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
_CLOCK_NAME = re.compile(r"time|zeit|heure|hora|tijd|tm$")
_OTHER_EVENT = re.compile(r"anal[yi]|prep|receiv|eingang|report|holding")  # than the sampling
_WITH_ZONE = re.compile(r"(\d\d?:\d\d(?::\d\d)?(?:\s*[ap]m)?)\s*(.+)")
_ZONE_NAME = re.compile(r"(^|time|zeit)zone|tz|timedatum|utcoffset")
_ZONE_IN_NAME = re.compile(
    r"(?<![a-z])((utc|gmt)(\s*[+-]\d[\d:]*)?|[ecmp][sd]t|ces?t|mes?z)(?![a-z])"
)


def name_time_columns(table: pd.DataFrame, name: str, whose: str = "") -> list[str]:
    """Return the column that `name` names, or the two of a name such as "Date+Time"."""
    parts = [name] if has_column(table, name) else name.split("+", 1)
    return [str(get_column(table, part.strip(), whose).name) for part in parts]


def has_times(table: pd.DataFrame, name: str) -> bool:
    """Tell whether a table has the column `name`, or the two of a name such as "Date+Time"."""
    return has_column(table, name) or all(has_column(table, part) for part in name.split("+", 1))


def find_times(
    table: pd.DataFrame, name: str, date_order: str | None = None, whose: str = ""
) -> Times:
    """Read the times in a column. Dates take their time of day and zone from beside them."""
    names = name_time_columns(table, name, whose)
    if len(names) == 1 and _holds_clocks(table[names[0]], bare_numbers=False):
        names = [_find_dates(table, names[0]), names[0]]
    _warn_of_files_without(table, names[0])
    times = read_times(table[names[0]], date_order)
    if len(names) == 1 and is_whole_days(times.clock):
        names += _find_clocks(table, names[0])
    if len(names) == 2:
        times = _add_clocks(times, table, names[1])
    if times.zoned.any():
        return times
    offsets = _find_offsets(table, names)
    return replace(times, offsets=np.where(np.isnat(times.clock), times.offsets, offsets))


def _warn_of_files_without(table: pd.DataFrame, name: str) -> None:
    """A log that was edited or exported anew may call its times otherwise than the rest."""
    if "file" not in table:
        return
    counts = table.groupby("file", sort=False).count()
    if name in counts and len(files := counts.index[(counts[name] == 0) & counts.any(axis=1)]):
        warnings.warn(
            f"The scans of {list_names(list(files))} have no {name!r}, so they count as having no "
            "time. If the column has another name there, rename it.",
            stacklevel=4,
        )


def is_whole_days(times: Array) -> bool:
    """Tell whether times are dates only, with no time of day."""
    known = times[~np.isnat(times)]
    return bool((known == known.astype("datetime64[D]")).all())


def read_duration(duration: object) -> np.timedelta64:
    """Read a timedelta, or text such as "2h" or "1h 30min"."""
    if isinstance(duration, timedelta | np.timedelta64):
        found = pd.Timedelta(duration)
    else:
        text = str(duration).strip().lower()
        parts = re.findall(_DURATION, text) if re.fullmatch(f"({_DURATION})+", text) else []
        seconds = [float(number) * _SECONDS[unit[0]] for number, unit in parts]
        found = pd.Timedelta(seconds=sum(seconds)) if seconds and sum(seconds) < 1e9 else pd.NaT
    if not found >= pd.Timedelta(0):
        raise ValueError(
            f"within= takes a length of time with its unit, such as 30min, 2h or 1d; got "
            f"{duration!r}."
        )
    return found.to_timedelta64()


def format_duration(duration: np.timedelta64) -> str:
    """Return a length of time in a unit that suits it."""
    seconds = duration / np.timedelta64(1, "s")
    for unit, size, digits in (("days", 86_400, 1), ("h", 3600, 1), ("min", 60, 0)):
        if seconds >= 2 * size or (seconds == size and unit != "days"):
            return f"{round(seconds / size, digits):g} {unit}"
    return f"{seconds:.0f} s"


def format_time(time: np.datetime64) -> str:
    """Return a time for a message, without seconds or a time of day that are zero."""
    if np.isnat(time):
        return ""
    text = str(time.astype("datetime64[s]")).replace("T", " ")
    return text.removesuffix(":00").removesuffix(" 00:00")


def _read_clock(text: str, bare_numbers: bool) -> timedelta | None:
    """Read 13:30 or 1:30 PM, and with `bare_numbers` also 1330 and Excel's 0.5625."""
    if bare_numbers and re.fullmatch(r"0[.,]\d{3,}|0[.,][67]?\d", text):
        return timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if bare_numbers and (digits := re.fullmatch(r"(\d{1,4})(\.0)?", text)):
        text = "{:02d}:{:02d}".format(*divmod(int(digits[1]), 100))
    match = _CLOCK.fullmatch(_split_zone(text)[0])
    return read_clock(match) if match and (bare_numbers or re.search("[:hm]", text)) else None


def _split_zone(text: str) -> tuple[str, timedelta | None]:
    """Take the zone off 10:00 EDT or 10:00:00-04:00. But 10:00-11:00 is a span of time."""
    match = _WITH_ZONE.fullmatch(text := text.lower())
    if not match or (match[2].startswith("-") and match[1].count(":") < 2):
        return text, None
    offset = read_offset(match[2])
    return text if offset is None else match[1], offset


def _holds_clocks(column: pd.Series, bare_numbers: bool) -> bool:
    texts = [text for text in to_texts(column.dropna().head(50)) if text]
    return 2 * sum(_read_clock(text, bare_numbers) is not None for text in texts) > len(texts)


def _find_clocks(table: pd.DataFrame, dates: str) -> list[str]:
    """Return the column with the time of day: the one after the dates, or else the only one."""
    own = _OTHER_EVENT.findall(fold(dates))
    names = [name for name in table if _OTHER_EVENT.findall(fold(name)) in ([], own)]
    for name in names[names.index(dates) + 1 :][:1]:
        is_named = bool(re.fullmatch(rf".*({_CLOCK_NAME.pattern})(prel|hhmm)?", fold(name)))
        is_number = table[name].dtype.kind in "iuf"
        if _holds_clocks(table[name], is_named and (not is_number or len(fold(name)) < 12)):
            return [name]
    found = [name for name in names if _holds_clocks(table[name], bare_numbers=False)]
    return found if len(found) == 1 else []


def _find_dates(table: pd.DataFrame, clocks: str) -> str:
    names = list(table)
    found = [name for name in names if any(map(is_time, table[name].dropna().head(5)))]
    found = [name for name in found if names.index(name) == names.index(clocks) - 1] or found
    if len(found) != 1:
        raise ValueError(
            f"The column {clocks!r} holds times of day without dates. Name both columns, as in "
            f"'{found[0] if found else 'Date'}+{clocks}'."
        )
    return str(found[0])


def _add_clocks(dates: Times, table: pd.DataFrame, name: str) -> Times:
    texts = to_texts(table[name])
    for beside in list(table)[list(table).index(name) + 1 :][:1]:
        if set(map(str.lower, halves := to_texts(table[beside]))) - {""} <= {"am", "pm"}:
            texts = np.where((texts == "") | (halves == ""), texts, texts + " " + halves)
    read = _read_numbers_as_clocks(set(texts) - {""}, name) or {
        text: _read_clock(text, bare_numbers=True) for text in set(texts)
    }
    clocks = pd.to_timedelta([read.get(text) for text in texts]).to_numpy("timedelta64[ns]")
    zones = pd.to_timedelta([_split_zone(text)[1] for text in texts]).to_numpy("timedelta64[ns]")
    offsets = np.where(np.isnat(zones), dates.offsets, zones)
    return replace(dates, clock=dates.clock.astype("datetime64[D]") + clocks, offsets=offsets)


def _read_numbers_as_clocks(texts: set[str], name: str) -> dict[str, timedelta | None]:
    """Read a column of small numbers, which only as a whole shows days, hours or 9.30 for 9:30."""
    if not all(re.fullmatch(r"([01]?\d|2[0-4])([.,]\d+)?", text) for text in texts):
        return {}
    numbers = {text: float(text.replace(",", ".")) for text in texts}
    if all(number < 1 for number in numbers.values()):
        return {text: timedelta(seconds=round(n * 86_400)) for text, n in numbers.items()}
    if all(number.is_integer() for number in numbers.values()):
        return {text: timedelta(hours=number) for text, number in numbers.items()}
    if all(re.fullmatch(r"\d+\.[0-5]\d", text) for text in texts):
        return {}
    example = min(text for text, number in numbers.items() if not number.is_integer())
    raise ValueError(
        f"The times of day in {name!r}, such as {example}, could have minutes or decimal "
        "hours after the mark. Write them like 14:30."
    )


def _find_offsets(table: pd.DataFrame, names: list[str]) -> Array:
    """Return the offsets from UTC that a column of zones gives, or a name such as "time (UTC)"."""
    later = list(table)[list(table).index(names[-1]) + 1 :]
    zones = [name for name in later if _ZONE_NAME.search(fold(name))]
    texts = to_texts(table[zones[0]]) if zones else [""] * len(table)
    if zones and fold(zones[0]) == "zone":  # a zone "West" is a place, and not WEST
        texts = [text * (text == text.upper()) for text in texts]
    in_name = _ZONE_IN_NAME.search(" ".join(names).lower())
    read = {
        text: read_offset(text.lower() or (in_name[0] if in_name else "")) for text in set(texts)
    }
    return pd.to_timedelta([read[text] for text in texts]).to_numpy("timedelta64[ns]")
