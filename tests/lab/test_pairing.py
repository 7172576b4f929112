import os
import unicodedata
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skspec.io import Spectra, read_spectra
from skspec.lab import pair_samples, read_lab, unit_of

START = pd.Timestamp("2024-05-30")


def scans(**columns):
    """Return spectra whose values are their own positions."""
    metadata = pd.DataFrame(columns)
    return Spectra(np.arange(len(metadata))[:, None] * [1, 1], [254, 260], metadata)


def pair(spectra, lab, **options):
    pairs = pair_samples(spectra, pd.DataFrame(lab), **options)
    return list(zip(pairs.data[:, 0], pairs.metadata["y"], strict=True))


def hourly():
    return scans(time=pd.date_range(START, periods=48, freq="h").strftime("%Y.%m.%d  %H:%M:%S"))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (["7", "007"], ["007", "7.0"]),
        ([0.1, 5.0], ["5.00", "0,1"]),
        (["1.1", "1.10"], ["1.10", "1.1"]),
        (["Süd", "Nord"], ["Nord", unicodedata.normalize("NFD", "Süd")]),
        (["2024.05.30  09:00:00", "2024.05.31  09:00:00"], [45443.375, 45442.375]),
        (["30/05/2024", "31/05/2024"], pd.to_datetime(["2024-05-31", "2024-05-30"])),
        (["03/04/2024", "05/04/2024"], ["05/04/2024", "03/04/2024"]),
    ],
)
def test_keys_match_as_typed_or_as_the_same_number_or_instant(ours, theirs):
    assert pair(scans(id=ours), {"id": theirs, "y": [20, 10]}, on="id") == [(0, 10), (1, 20)]


def test_file_names_match_with_or_without_their_ending():
    lab = {"name": ["a.txt", "b"], "y": [1, 2]}
    assert pair(scans(file=["b.txt", "a.txt"]), lab, on="name") == [(0, 2), (1, 1)]


def test_several_keys_and_keys_with_other_names():
    spectra = scans(day=["a", "a", "b"], valve=[1, 2, 1])
    lab = {"day": ["b", "a", "a"], "port": [1, 2, 1], "y": [3, 2, 1]}
    assert pair(spectra, lab, on={"day": "day", "valve": "port"}) == [(0, 1), (1, 2), (2, 3)]


def test_what_does_not_match_is_reported():
    with pytest.warns(UserWarning) as caught:
        found = pair(scans(id=[7, 8, np.nan]), {"id": ["007", "7"], "y": [1, 2]}, on="id")
    assert found == [(0, 2)]
    assert [str(warning.message) for warning in caught] == [
        "2 of 3 spectra match no laboratory row: '8', ''.",
        "1 of 2 laboratory rows match no spectrum: '007'.",
    ]


def test_a_blank_does_not_contradict_a_value_but_another_value_does():
    lab = pd.DataFrame({"id": "A", "y": [1.5, None, 1.5], "z": [None, "<1", None]})
    lab.attrs["units"] = {"y": "mg/L"}
    joined = pair_samples(scans(id=["A"]), lab, on="id").metadata
    assert joined.to_numpy().tolist() == [["A", 1.5, "<1"]] and unit_of(joined["y"]) == "mg/L"
    with pytest.raises(ValueError, match=r"differing rows for 'A'.*'y'"):
        pair_samples(scans(id=["A"]), lab.fillna({"y": 2}), on="id")


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_the_nearest_scan_is_the_one_that_a_full_search_finds(seed):
    rng = np.random.default_rng(seed)
    scanned, sampled = rng.uniform(0, 600, 30), rng.uniform(-60, 660, 12)
    valves, ports = rng.integers(3, size=30), rng.integers(3, size=12)
    lags = np.where(ports[:, None] == valves, abs(sampled[:, None] - scanned), np.inf)
    expected = [(lags[row].argmin(), row) for row in sampled.argsort() if lags[row].min() <= 45]
    spectra = scans(time=START + pd.to_timedelta(scanned, "min"), valve=valves)
    lab = {"time": START + pd.to_timedelta(sampled, "min"), "valve": ports, "y": range(12)}
    assert pair(spectra, lab, on="valve", time="time", within="45min") == expected


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"at": ["2024-05-30"], "Time": ["9:50"]}, {}),
        ({"at": ["30.05.2024"], "site": ["weir"], "Uhrzeit": ["09:50:00"]}, {}),
        ({"at": [45442], "time": [0.40972]}, {}),
        ({"at": [20240530], "time": [950]}, {}),
        ({"day": ["5/30/2024"], "at": ["9:50 AM"]}, {}),
        ({"at": ["2024-05-30"], "in": ["8:00"], "out": ["9:50"]}, {"time": ("time", "at+out")}),
        ({"at": ["2024-05-30T07:50Z"]}, {"time_zone": "Europe/Berlin"}),
        ({"at": ["2024-05-30"], "t": ["10:50"], "TimeZoneCode": ["EDT"]}, {"time_zone": "EST"}),
        ({"at (UTC)": ["2024-05-30 08:50"]}, {"time": ("time", "at (UTC)"), "time_zone": "+01"}),
        ({"at": ["30/05/24 09:50"]}, {"date_order": "dmy", "within": timedelta(minutes=10)}),
    ],
)
def test_times_as_sheets_give_them(columns, options):
    assert pair(hourly(), {**columns, "y": [1]}, **{"time": ("time", "at"), **options}) == [(10, 1)]


@pytest.mark.parametrize(
    ("time", "options", "message"),
    [
        ("05/06/2024 09:50", {}, "date_order="),
        ("2024-05-30T07:50Z", {}, "time_zone="),
        ("2024-05-30", {}, "no time of day"),
        ("2023-05-30 09:50", {}, r"outside the period of the scans \(2024-05-30 to"),
        ("2024-05-30 09:30", {"within": "10min"}, "no scan within 10 min"),
        ("2024-05-30 09:50", {"within": 2}, "with its unit"),
        ("2024-05-30 09:50", {"time": None}, "on=.*time="),
        ("2024-05-30 09:50", {"time": "tim"}, "Did you mean 'time'"),
    ],
)
def test_what_cannot_be_paired_safely_is_refused(time, options, message):
    with pytest.raises(ValueError, match=message):
        pair(hourly(), {"time": [time], "y": [1]}, **{"time": "time", **options})


def test_a_day_without_a_time_takes_the_scan_at_noon():
    assert pair(hourly(), {"time": ["2024-05-31"], "y": [1]}, time="time", within="12h") == [
        (36, 1)
    ]


def test_a_broken_stamp_or_a_repeated_scan_costs_only_its_row():
    spectra = scans(time=["2024-05-30 09:00", "2024-05-30 23::", "2024-05-30 09:00"])
    lab = pd.DataFrame({"time": ["2024-05-30 09:20", "soon"], "y": [1, 2]})
    with pytest.warns(UserWarning) as caught:
        pairs = pair_samples(spectra, lab, time="time")
    told = " ".join(str(warning.message) for warning in caught)
    assert all(part in told for part in ("23::", "'soon'", "1 scans repeat", "1 has no time"))
    assert list(pairs.metadata) == ["time", "time_lab", "y"] and pairs.data[0, 0] == 0
    assert (
        "1 of 2" in pairs.metadata.attrs["pairing"] and "20 min" in pairs.metadata.attrs["pairing"]
    )


def test_rows_from_two_places_that_take_one_scan_are_pointed_out():
    lab = {"time": "2024-05-30 09:50", "site": ["weir", "lake"], "y": [1, 2]}
    with pytest.warns(UserWarning, match="share their scan.*'site'"):
        assert pair(hourly(), lab, time="time") == [(10, 1), (10, 2)]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.skipif("SKSPEC_TEST_DATA" not in os.environ, reason="SKSPEC_TEST_DATA is not set")
def test_a_probe_in_a_reservoir():
    folder = Path(os.environ["SKSPEC_TEST_DATA"], "probe")
    lab = read_lab(folder / "lab.csv").query("Reservoir == 'FCR' and Site in [50, '50']")
    options = {"on": {"unnamed": "valve"}, "time": ("Date/Time", "DateTime"), "within": "2h"}
    table = pair_samples(read_spectra(folder / "logs"), lab, **options).metadata
    assert len(table) == 84 and table["DateTime"].dt.date.nunique() == 7
    assert_array_equal(table["unnamed"], table["valve"])
    assert (table["DateTime"] - table["Date/Time"]).abs().max() <= pd.Timedelta(hours=2)


def test_typed_names_stay_apart_beside_a_column_of_numbers():
    scans = Spectra(np.eye(2), [254, 260], pd.DataFrame({"id": ["1.1", "1.10"]}))
    with pytest.warns(UserWarning, match="Check the pairs|match no") as caught:
        paired = pair_samples(scans, pd.DataFrame({"id": [1.1], "Fe": [4]}), on="id")
    assert paired.metadata["id"].tolist() == ["1.1"] and len(caught) == 2
