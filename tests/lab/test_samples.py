"""From scans and a laboratory's file to the samples of a calibration, as the commands need it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skspec.io import Spectra
from skspec.lab import (
    Pairing,
    Request,
    drop_empty_ends,
    find_samples,
    round_predictions,
    sort_by_time,
    unit_of,
)

SCANS = pd.DataFrame({"bottle": ["A", "B", "C"]})
BY_BOTTLE = Pairing([("bottle", "bottle")])
LOG = pd.DataFrame(
    {
        "time": pd.date_range("2024-05-30", periods=96, freq="30min").astype(str),
        "valve": [1, 2] * 48,
    }
)
SHEET = """site,sampled,valve,Fe
weir,2024-05-30 09:10,1,1.5
weir,2024-05-30 09:10,2,2.5
lake,2024-05-30 09:10,1,9
weir,2024-05-31 10:00,1,3.5
weir,2024-05-31 11:00,2,
"""


@pytest.fixture
def find(tmp_path):
    def save_and_find(content, scans=SCANS, usable=None, **options):
        path = tmp_path / ("lab.csv" if isinstance(content, str) else "lab.xlsx")
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            with pd.ExcelWriter(path) as book:
                for name, columns in content.items():
                    pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
        request = replace(Request(["Fe"], file=path, pairing=BY_BOTTLE), **options)
        return find_samples(scans, request, usable)

    return save_and_find


@pytest.fixture
def by_time(find):
    pairing = Pairing([("valve", "valve")], ("time", "sampled"))
    return lambda **options: find(
        SHEET, LOG, **{"pairing": pairing, "where": [("site", "weir")], **options}
    )


def sheet(bottles, **columns):
    return {"bottle": list(bottles), **columns}


@pytest.mark.parametrize(
    "book",
    [
        {"field": sheet("ABC", site=1, depth=2, crew="x"), "results": sheet("ABC", Fe=[1, 2, 3])},
        {"copy": sheet("AB", Fe=[1, 2]), "all": sheet("ABC", fe=[1, 2, 3])},
        {"May": sheet("AB", Fe=[1, 2]), "June": sheet("C", Fe=[3])},
        {"limits": {"Fe": [0.1], "Mn": [0.2]}, "long": sheet("ABC", what="Fe", found=[1, 2, 3])},
    ],
)
def test_the_sheets_that_hold_the_target_are_used(find, book):
    assert find(book).targets.iloc[:, 0].tolist() == [1, 2, 3]


def test_sheets_that_disagree_need_a_choice(find):
    book = {"final": sheet("ABC", Fe=[1, 2, 3]), "bench": sheet("ABC", Fe=[1, 0.2, 3], rack=1)}
    with pytest.raises(ValueError, match=r"'final', 'bench'.*first for B.*labels_sheet="):
        find(book)
    assert find(book, sheet="final").targets["Fe"].tolist() == [1, 2, 3]
    book = {"May": sheet("AB", Fe=[1, 2], Unit="mg/L"), "June": sheet("C", Fe=[30], Unit="ug/L")}
    with pytest.raises(ValueError, match="both mg/L and ug/L"):
        find(book)


def test_groups_may_come_from_another_sheet(find):
    book = {"results": sheet("ABC", Fe=[1, 2, 3]), "field": sheet("CBA", site=list("yxx"))}
    assert find(book, groups=["site"]).groups.tolist() == ["x", "x", "y"]


def test_rows_are_selected_before_analytes_become_columns(find):
    rows = "A,Fe,ICP,1\nA,Fe,kit,9\nB,Fe,ICP,2\nC,Fe,ICP,3\n"
    content = f"bottle,Analyte,Method,Result\n{rows}"
    with pytest.raises(ValueError, match="differing rows for 'A'"):
        find(content)
    assert find(content, where=[("method", "icp")]).targets["Fe"].tolist() == [1, 2, 3]
    as_it_is = find(content, where=[("Method", "ICP")], targets=["Result"])
    assert as_it_is.targets["Result"].tolist() == [1, 2, 3]


def test_only_the_target_is_refused_for_its_units_and_only_its_notes_are_shown(find):
    content = "bottle,Fe,Fe unit,Mn,Mn unit\nA,1,mg/L,-999,mg/L\nB,2000,ug/L,1,mM\nC,3,mg/L,2,mg/L"
    found = find(content)
    assert found.targets["Fe"].tolist() == [1, 2, 3] and unit_of(found.targets["Fe"]) == "mg/L"
    assert "ug/L" in found.notes[-1] and "999" not in " ".join(found.notes)
    with pytest.raises(ValueError, match=r"cannot be converted.*'Mn \(mM\)'"):
        find(content, targets=["Mn"])


def test_values_beside_the_spectra_are_read_by_the_same_rules():
    table = SCANS.assign(flag=["<", None, None], Fe=[0.5, -9999, 3], kind=["s", "s", "blank"])
    found = find_samples(table, Request(["Fe"], where=[("kind", "s")]))
    assert found.targets["Fe"].fillna("none").tolist() == ["<0.5", "none"]
    assert found.names.tolist() == ["A", "B"]


def test_samples_by_time_are_named_dated_and_counted(by_time):
    found = by_time()
    assert found.scans.tolist() == [18, 19, 68] and len(found.unpaired) == 93
    assert found.names[1] == "2024-05-30 09:10, 2" and "Paired 3 of 3" in found.notes[0]
    assert found.times[2] == np.datetime64("2024-05-31T10:00")
    assert by_time(usable=np.arange(96) != 18).scans.tolist() == [20, 19, 68]


@pytest.mark.parametrize(
    ("key", "left"),
    [
        ("2024-05-30 09:10, 2", [1.5, 3.5]),
        ("2024-05-30T09:10,1", [2.5, 3.5]),
        ("2024-05-30 09:10", [3.5]),
        ("31.05.2024", [1.5, 2.5]),
        ("valve=1", [2.5]),
    ],
)
def test_a_sample_is_excluded_by_its_name_or_time(by_time, key, left):
    found = by_time(exclude=[key])
    assert found.targets["Fe"].tolist() == left and "Excluded" in found.notes[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": ["B7"]}, "no sample 'B7'.*named like '2024-05-30 09:10, 1'"),
        ({"where": [("site", "wier")]}, "which holds 'weir', 'lake'"),
        ({"where": [("sight", "weir")]}, "no column 'sight'"),
        ({"where": [("site", "lake"), ("valve", "2")]}, "together"),
        ({"targets": ["Fee"]}, "Did you mean 'Fe'"),
    ],
)
def test_a_mistyped_choice_is_refused(by_time, options, message):
    with pytest.raises(ValueError, match=message):
        by_time(**options)


def test_a_time_that_only_the_laboratory_has_dates_the_samples(find):
    content = "bottle,taken,Fe\nC,2024-05-30,3\nA,2024-06-01,1\nB,2024-05-31,2"
    found = find(content, pairing=replace(BY_BOTTLE, time=("taken", "taken")))
    assert pd.DatetimeIndex(found.times).day.tolist() == [1, 31, 30]


@pytest.mark.parametrize(
    ("groups", "together"),
    [
        ([], ["ab", "cd", "e", "f", "g"]),
        (["day"], ["abcd", "e", "fg"]),
        (["day", "site"], ["abcd", "efg"]),
    ],
)
def test_replicates_and_every_column_of_groups_tie_rows_together(find, groups, together):
    columns = {"scan": "abcdefg", "bottle": "1122345", "day": "1223455", "site": "xxxxyyz"}
    scans = pd.DataFrame({name: list(cells) for name, cells in columns.items()})
    found = find("bottle,Fe\n1,5\n2,6\n3,7\n4,8\n5,9\n", scans, groups=groups)
    assert scans["scan"].groupby(found.groups).sum().tolist() == together
    assert found.notes[1].startswith("4 scans share a laboratory row")
    assert found.names[2] == "3 (bottle 2)"


def test_a_stray_cell_does_not_keep_an_end_of_the_axis_but_a_few_gaps_do():
    data = np.ones((20, 6))
    data[1:, 4:], data[:3, 0] = np.nan, np.nan
    with pytest.warns(UserWarning, match="Dropped 2 wavelengths"):
        assert drop_empty_ends(Spectra(data, range(6))).axis.tolist() == [0, 1, 2, 3]


def test_a_log_is_sorted_and_loses_only_true_repeats():
    log = pd.DataFrame(
        {"t": ["31.05.2024 8:00", "??", "30.05.2024 9:00"] + ["31.05.2024 8:00"] * 2}
    )
    with pytest.warns(UserWarning) as caught:
        table, times = sort_by_time(log, pd.DataFrame({"y": [1, 1, 1, 1, 2]}), "t")
    assert times.index.tolist() == [2, 0, 4, 1] and "Left out 1 scans" in str(caught[1].message)
    assert table["t"].tolist() == ["2024-05-30T09:00:00", *["2024-05-31T08:00:00"] * 2, ""]


def test_predictions_keep_the_digits_that_their_intervals_need():
    rows = np.array([[1.234567, 1.0, 1.567891], [np.nan] * 3])
    assert_array_equal(round_predictions(rows), [[1.235, 1, 1.568], [np.nan] * 3])
    assert round_predictions(np.array([[1000.12345, 1000.1, 1000.2]]))[0, 0] in (1000.12, 1000.123)


@pytest.mark.parametrize("name", ["mg/L", "LOD", "BG", "Method"])
def test_a_first_row_that_a_scan_names_is_a_sample(find, name):
    scans = pd.DataFrame({"bottle": [name, "2", "3"]})
    for first in ("n.d.", "1"):
        samples = find(f"bottle,Fe\n{name},{first}\n2,4\n3,5\n", scans)
        assert not len(samples.unpaired) and samples.targets["Fe"].notna().all()


@pytest.mark.filterwarnings("ignore:.*match no")
@pytest.mark.parametrize("rows", ["1.10,5", "1.1,4\n1.10,5"])
def test_names_that_became_one_number_are_pointed_out(find, rows):
    with pytest.warns(UserWarning, match="Check the pairs for .*'1.10'"):
        find(f"bottle,Fe\n{rows}\n", pd.DataFrame({"bottle": [1.1, 1.1]}))


def pair_by_time(find, sheet, scans=LOG, **options):
    pairing = Pairing(time=("time", "Date"), **options)
    return pd.DatetimeIndex(find(sheet, scans, pairing=pairing).times).strftime("%H:%M").tolist()


@pytest.mark.parametrize(
    ("names", "first", "second"),
    [
        ("Time", "6", "18"),
        ("Time", "0.25", "0.75"),
        ("Time", "600", "1800"),
        ("Time", "2:00 AM EDT", "14:00:00-04:00"),
        ("Time,Half", "6:00,AM", "6:00,PM"),
        ("Time,Zone", "6:00,West", "18:00,West"),
    ],
)
def test_times_of_day_beside_the_dates(find, names, first, second):
    sheet = f"Date,{names},Fe\n2024-05-30,{first},1\n2024-05-30,{second},2\n"
    assert pair_by_time(find, sheet, time_zone="UTC") == ["06:00", "18:00"]


def test_minutes_or_decimal_hours_are_not_guessed(find):
    with pytest.raises(ValueError, match="minutes or decimal hours"):
        pair_by_time(find, "Date,Time,Fe\n2024-05-30,9.5,1\n2024-05-30,14.25,2\n")


def test_a_date_among_times_is_pointed_out(find):
    with pytest.warns(UserWarning, match="no time of day in 1 .* first on 2024-05-31"):
        pair_by_time(find, "Date,Fe\n2024-05-30 09:00,1\n2024-05-31,2\n")


def test_a_log_without_the_column_of_times_is_pointed_out(find):
    edited = LOG[48:].rename(columns={"time": "when"}).assign(file="edited.fp")
    scans = pd.concat([LOG[:48].assign(file="a.fp"), edited])
    with pytest.warns(UserWarning, match="'edited.fp' have no 'time'"):
        pair_by_time(find, "Date,Fe\n2024-05-30 09:00,1\n", scans)


def test_the_time_of_the_analysis_is_not_that_of_the_sampling(find):
    with pytest.raises(ValueError, match="dates but no time of day"):
        pair_by_time(find, "Date,Fe,Analysis time\n2024-05-30,1,16:00\n")
