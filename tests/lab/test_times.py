from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skspec.lab import as_times
from skspec.lab._times import is_time, on_one_clock, read_times

pytestmark = pytest.mark.filterwarnings("error")

SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y.%m.%d  %H:%M:%S",
    "%Y/%m/%d %H.%M.%S",
    "%Y%m%d_%H%M%S",
    "%Y%m%d%H%M%S",
    "%Y-%m-%d_%H-%M-%S",
    "%d.%m.%Y %H:%M:%S",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d-%b-%Y %H:%M:%S",
    "%d%b%Y:%H:%M:%S",
    "%A, %B %d, %Y %H:%M:%S",
    "%a %d/%m/%Y %H:%M:%S",
]
SECONDS = st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)).map(
    lambda time: time.replace(microsecond=0)
)


def expect(*times):
    return np.array(times, "datetime64[ns]")


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(SECONDS, max_size=4), st.sampled_from(SPELLINGS))
def test_what_strftime_writes_is_read_back(times, spelling):
    times = [*times, datetime(2021, 3, 25, 14, 5, 9)]  # a day that is no month
    assert_array_equal(as_times([time.strftime(spelling) for time in times]), expect(*times))


@pytest.mark.parametrize(
    "cell",
    [44280.5, "44280,5", 202103251200, datetime(2021, 3, 25, 12), "25. März 2021 12:00 Uhr"],
)
def test_other_kinds_of_cell(cell):
    assert_array_equal(as_times([cell, None, ""]), expect("2021-03-25T12", "NaT", "NaT"))


def test_dates_and_columns_of_pandas():
    days = pd.date_range("2021-03-25", periods=2)
    for values in (days, pd.Series(days), days.to_numpy(), [date(2021, 3, 25), date(2021, 3, 26)]):
        assert_array_equal(as_times(values), expect("2021-03-25", "2021-03-26"), strict=True)


def test_day_and_month_are_not_guessed():
    cells = ["03/04/2021", "05/04/2021"]
    with pytest.raises(ValueError, match=r"day.*month.*date_order='dmy' or date_order='mdy'"):
        read_times(cells)
    assert_array_equal(read_times(cells, "mdy").clock, expect("2021-03-04", "2021-05-04"))
    assert_array_equal(as_times(["04/04/2021"]), expect("2021-04-04"))


def test_a_short_year_is_the_number_that_changes_less():
    expected = expect("2020-10-16", "2020-10-17")
    assert_array_equal(as_times(["20/10/16", "20/10/17"]), expected)
    assert_array_equal(as_times(["16/10/20", "17/10/20"]), expected)
    with pytest.raises(ValueError, match="or year"):
        as_times(["20/10/16"])


@pytest.mark.parametrize("broken", ["23::", "2021-02-30", "2021-03-25 25:00", "12:30", "1.25"])
def test_a_broken_stamp_costs_its_row(broken):
    with pytest.warns(UserWarning, match="1 of 2 rows"):
        assert_array_equal(as_times(["2021-03-25", broken]), expect("2021-03-25", "NaT"))


@pytest.mark.parametrize("values", [[1, 2, 3], ["north", "south"]])
def test_a_column_without_times_is_refused(values):
    with pytest.raises(ValueError, match="cannot be read as dates"):
        as_times(values)


def test_zones_agree_with_pandas():
    times = pd.date_range("2021-03-27", periods=4, freq="12h", tz="Europe/Berlin")
    expected = times.tz_convert("+01:00").tz_localize(None).to_numpy("datetime64[ns]")
    texts = [time.isoformat() for time in times]
    for values in (times, texts, list(times.strftime("%Y-%m-%d %H:%M %Z"))):
        assert_array_equal(as_times(values), expected)
    assert read_times(texts).to_iso() == texts


def test_times_with_and_without_a_zone_need_the_zone():
    columns = [read_times(["2021-07-01 12:00"]), read_times(["2021-07-01T10:00Z"])]
    with pytest.raises(ValueError, match="time_zone="):
        on_one_clock(columns)
    assert_array_equal(*on_one_clock(columns, "Europe/Berlin"))
    with pytest.raises(ValueError, match="no known time zone"):
        on_one_clock(columns, "Berlin")


@pytest.mark.parametrize("cell", ["44280", "1.5", "B-12-3", "site 1 2", "12:30", 3.5, None])
def test_labels_are_no_times(cell):
    assert not is_time(cell)
