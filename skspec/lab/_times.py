"""Time stamps as instruments, spreadsheets and people write them."""

import re
import warnings
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from numbers import Real
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.lab._values import is_blank

DATE_ORDERS = ("dmy", "mdy", "ymd")

# English, German, French, Spanish and Dutch, by the first letters that tell the months apart.
_MONTHS = (
    "jan|jän|ene", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mei", "jun|juin",
    "jul|juil", "aug|aoû|aou|ago", "sep", "oct|okt", "nov", "dec|dez|déc|dic",
)  # fmt: skip
# Hours east of UTC. CST is taken as North America's, and BST as Britain's.
_ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2,
    "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
    "ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6,
    "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10,
}  # fmt: skip
_OFFSET = r"(?:utc|gmt)?\s*([+-])(\d\d?)(?::?(\d\d))?"
_ZONE = rf"{_OFFSET}|{'|'.join(_ZONES)}"
CLOCK = (
    r"(?P<hour>\d\d?)(?:[:h.-](?P<minute>\d\d?)(?:[:m.-](?P<second>\d\d?(?:[.,]\d+)?)s?)?"
    r"|(?=\s*[ap]\.?m))\s*(?P<half>[ap]\.?m\.?)?(?:\s*uhr)?"
)
_MONTH = r"\d\d?|[^\W\d_]{3,10}"
_STAMP = re.compile(
    rf"(?:[^\W\d_]{{2,10}}\.?,?\s+(?=[^\W\d_]|\d+\W+[^\W\d_]{{3}}|\d+[-./]\d))??"  # a weekday
    rf"(?P<a>\d{{4}}|{_MONTH})(?P<mark>[-./_\s]*)(?P<b>{_MONTH})[-./_,\s]*(?P<c>\d{{4}}|\d\d?)\.?"
    rf"(?:(?:t|[\s,_:-]+){CLOCK})?\s*\(?(?P<zone>{_ZONE})?\)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?:[t_\s-]?(\d\d)(\d\d)(\d\d)?)?(z?)")
_EXCEL_DAY_ZERO = datetime(1899, 12, 30)
_EXCEL_DAYS = (18_264, 73_051)  # 1950 to 2100
_UNIX_SECONDS = (3e8, 4.1e9)  # 1979 to 2100
_YEARS = range(1900, 2200)


@dataclass(frozen=True)
class Times:
    """Times as the clock showed them, NaT where there is none.

    `offsets` has each one's distance from UTC, and NaT if it names no zone. `date_order` is how
    dates such as 03/04/2021 were read, if there were any.
    """

    clock: Array
    offsets: Array
    date_order: str | None = None

    @property
    def zoned(self) -> Array:
        return ~np.isnat(self.offsets)

    def to_iso(self) -> list[str]:
        """Return ISO 8601 text, which is empty where a time is missing."""
        return [
            "" if pd.isna(clock) else _with_offset(clock, offset).isoformat()
            for clock, offset in zip(pd.DatetimeIndex(self.clock), self.offsets, strict=True)
        ]


@dataclass(frozen=True)
class _Stamp:
    """A time whose day is known in each of the orders in which its date is a real one."""

    days: dict[str, datetime]
    since_midnight: timedelta = timedelta(0)
    offset: timedelta | None = None


def as_times(values: Any) -> Array:
    """Return times as datetime64[ns] without a zone, with NaT where one is missing or broken.

    Times that name their zones come on the clock of the earliest one.
    """
    advice = "Convert them first, with pandas.to_datetime."
    return on_one_clock([read_times(values, advice=advice)], advice=advice)[0]


def read_times(values: Any, date_order: str | None = None, advice: str | None = None) -> Times:
    """Read a column of times. `date_order` counts only where the dates leave their order open."""
    if date_order not in (None, *DATE_ORDERS):
        raise ValueError(
            f"date_order= must be one of {', '.join(DATE_ORDERS)}; got {date_order!r}."
        )
    label = getattr(values, "name", None)
    name = "The times" if label is None else f"The times in {label!r}"
    if np.ndim(values) != 1:
        raise ValueError(f"{name} must be one column; got shape {np.shape(values)}.")
    column = pd.Series(values)
    if column.dtype.kind == "M":
        return _from_datetimes(column)
    codes, cells = pd.factorize(column.astype(object))
    stamps = [_read_stamp(cell) for cell in cells]
    order = _choose_order([stamp for stamp in stamps if stamp], date_order, name, cells, advice)
    # One more entry stands last for the blank cells, whose code is -1.
    clock = np.full(len(cells) + 1, "NaT", "datetime64[ns]")
    offsets = np.full(len(cells) + 1, "NaT", "timedelta64[ns]")
    for index, stamp in enumerate(stamps):
        if stamp and (day := stamp.days.get("") or stamp.days.get(order or "")):
            clock[index] = day + stamp.since_midnight
            if stamp.offset is not None:
                offsets[index] = stamp.offset
    filled = np.array([*(not is_blank(cell) for cell in cells), False])
    _report_broken(column[(filled & np.isnat(clock))[codes]], clock[codes], name)
    return Times(clock[codes], offsets[codes], order)


def on_one_clock(
    columns: list[Times], time_zone: str | None = None, advice: str | None = None
) -> list[Array]:
    """Put columns of times on one clock: that of `time_zone`, or else that of the first time."""
    zone = None if time_zone is None else find_zone(time_zone)
    if not any(times.zoned.any() for times in columns):
        return [times.clock for times in columns]
    if zone is None:
        if any((~times.zoned & ~np.isnat(times.clock)).any() for times in columns):
            raise ValueError(
                "Some times name their time zone and others do not, so they cannot be compared. "
                + (
                    advice
                    or "Give the zone of those without one with time_zone=, such as UTC, +01:00 "
                    "or Europe/Berlin."
                )
            )
        first = next(times for times in columns if times.zoned.any())
        offset = first.offsets[pd.Series(first.clock).argmin()]
        zone = timezone(pd.Timedelta(offset).to_pytimedelta())
    clocks = []
    for times in columns:
        in_utc = pd.DatetimeIndex(times.clock - times.offsets).tz_localize(UTC)
        local = in_utc.tz_convert(zone).tz_localize(None).to_numpy("datetime64[ns]")
        clocks.append(np.where(times.zoned, local, times.clock))
    return clocks


def find_zone(name: str) -> tzinfo:
    """Return the zone for a name such as UTC, +01:00, EST or Europe/Berlin."""
    if (offset := read_offset(str(name).strip().lower())) is not None:
        return timezone(offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError, TypeError):
        raise ValueError(
            f"{name!r} is no known time zone. Write one like UTC, +01:00 or Europe/Berlin."
        ) from None


def is_time(cell: object) -> bool:
    """Tell whether a cell is a date, with or without a time of day. Bare numbers are not."""
    if isinstance(cell, str):
        return not re.fullmatch(r"\s*\d*[.,]?\d*\s*", cell) and _read_stamp(cell) is not None
    return isinstance(cell, date | np.datetime64) and not pd.isna(cell)


def _with_offset(clock: pd.Timestamp, offset: np.timedelta64) -> pd.Timestamp:
    if np.isnat(offset):
        return clock
    return clock.tz_localize(timezone(pd.Timedelta(offset).to_pytimedelta()))


def _from_datetimes(column: pd.Series) -> Times:
    if column.dt.tz is None:
        clock = column.to_numpy("datetime64[ns]")
        return Times(clock, np.full(len(clock), "NaT", "timedelta64[ns]"))
    clock = column.dt.tz_localize(None).to_numpy("datetime64[ns]")
    return Times(clock, clock - column.dt.tz_convert(None).to_numpy("datetime64[ns]"))


def _read_stamp(cell: object) -> _Stamp | None:
    if isinstance(cell, Real):
        cell = f"{cell:.15g}"
    elif isinstance(cell, np.datetime64):
        cell = str(cell.astype("datetime64[us]"))
    elif isinstance(cell, date):
        cell = cell.isoformat()
    text = str(cell).strip().lower()
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups("0")
        if stamp := _read_text(f"{year}-{month}-{day} {hour}:{minute}:{second}{zone}"):
            return stamp
    if re.fullmatch(r"\d+([.,]\d*)?", text):
        return _read_serial(float(text.replace(",", ".")))
    return _read_text(text)


def _read_serial(number: float) -> _Stamp | None:
    """Read Excel's count of days, or Unix's count of seconds or milliseconds."""
    if _EXCEL_DAYS[0] <= number <= _EXCEL_DAYS[1]:
        return _Stamp({"": _EXCEL_DAY_ZERO}, timedelta(seconds=round(number * 86_400)))
    for seconds in (number, number / 1000):
        if _UNIX_SECONDS[0] <= seconds <= _UNIX_SECONDS[1]:
            return _Stamp({"": datetime(1970, 1, 1)}, timedelta(seconds=seconds), timedelta(0))
    return None


def _read_text(text: str) -> _Stamp | None:
    match = _STAMP.fullmatch(text)
    if not match:
        return None
    a, b, c = match.group("a", "b", "c")
    # Digits need a separator between them, or 12:30 and 1.25 would pass for dates.
    if (a.isdigit() and b.isdigit() and not match["mark"]) or (
        b.isdigit() and match.end("b") == match.start("c")
    ):
        return None
    fields = {"ymd": (a, b, c), "dmy": (c, b, a), "mdy": (c, a, b)}
    if len(a) == 4 and a.isdigit():
        fields = {"": fields["ymd"]}
    elif not (a + b).isdigit():
        fields = {"": fields["dmy" if a.isdigit() else "mdy"]}
    elif len(c) == 4:
        del fields["ymd"]
    days = {order: day for order, parts in fields.items() if (day := _make_day(*parts))}
    if match["mark"] == "." and "dmy" in days:
        days.pop("mdy", None)  # dates with dots put the day before the month
    since_midnight = read_clock(match) if match["hour"] else timedelta(0)
    offset = read_offset(match["zone"] or "")
    if not days or since_midnight is None or (match["zone"] and offset is None):
        return None
    return _Stamp(days, since_midnight, offset)


def _make_day(year: str, month: str, day: str) -> datetime | None:
    named = (number for number, names in enumerate(_MONTHS, 1) if re.match(names, month))
    try:
        century = 0 if len(year) != 2 else 1900 if int(year) >= 69 else 2000  # as POSIX has it
        found = datetime(century + int(year), next(named, 0) or int(month), int(day))
    except ValueError:
        return None
    return found if found.year in _YEARS else None


def read_clock(match: re.Match[str]) -> timedelta | None:
    """Return the time since midnight for a match of `CLOCK`, or None if no clock shows it."""
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * match["half"].startswith("p")
    found = timedelta(hours=hour, minutes=minute, seconds=second)
    return found if minute < 60 and second < 61 and found <= timedelta(days=1) else None


def read_offset(text: str) -> timedelta | None:
    """Return the distance from UTC for a zone in lower case, such as cet or +01:00."""
    if text in _ZONES:
        return timedelta(hours=_ZONES[text])
    if (match := re.fullmatch(_OFFSET, text)) and int(match[2]) <= 14:
        return int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return None


def _choose_order(
    stamps: list[_Stamp], given: str | None, name: str, cells: Any, advice: str | None
) -> str | None:
    """Return the order of day, month and year that all the dates allow."""
    open_dates = {tuple(stamp.days.items()) for stamp in stamps if "" not in stamp.days}
    dates = [dict(days) for days in open_dates]
    if not dates:
        return None
    counts = {order: sum(order in days for days in dates) for order in DATE_ORDERS}
    orders = [order for order in DATE_ORDERS if counts[order] == max(counts.values())]
    # The user's word holds against a few mistyped dates, but not against a whole column.
    if given and counts[given] >= 0.9 * max(counts.values()):
        return given
    # A year of two digits may stand first or last. It is the number that changes less often.
    years = {order: len({days[order].year for days in dates if order in days}) for order in orders}
    orders = [order for order in orders if years[order] == min(years.values())]
    if len(orders) > 1 and any(len({days.get(order) for order in orders}) > 1 for days in dates):
        example = next(cell for cell in cells if len(getattr(_read_stamp(cell), "days", "")) > 1)
        choices = " or ".join(f"date_order='{order}'" for order in orders)
        raise ValueError(
            f"{name}, such as {example!r}, do not show which number is the day and which the "
            f"month{' or year' * ('ymd' in orders)}. "
            + (advice or f"Say so with {choices} (d is the day, m the month and y the year).")
        )
    return orders[0]


def _report_broken(broken: pd.Series, clock: Array, name: str) -> None:
    if broken.empty:
        return
    if np.isnat(clock).all():
        raise ValueError(
            f"{name} cannot be read as dates; the first is {broken.tolist()[0]!r}. Write them "
            "like 2024-05-31 14:30."
        )
    warnings.warn(
        f"{name} cannot be read in {len(broken)} of {len(clock)} rows, such as "
        f"{broken.tolist()[0]!r}. Those rows count as having no time.",
        stacklevel=4,
    )
