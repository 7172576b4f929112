"""Sheets with a column per analyte."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skspec.lab import as_results, read_lab, unit_of
from skspec.lab._units import is_unit, split_unit

LAB = "id,DOC,note\n007,1.5,\n7,1234.5,late\n"


@pytest.mark.parametrize(
    "content",
    [
        LAB,
        LAB.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        LAB.replace(",", "\t").encode("utf-16"),
        LAB.replace("late", "spät").encode("cp1252"),
        LAB.replace("late", '"late;\nrerun"'),
        LAB.replace("\n", ",\r\n"),
        "Laboratory report, May\n\n" + LAB + ",,\n",
        "Client:,Water board,Project:,Weir\n" + LAB,
        "# exported 2024-05-31\n" + LAB.replace("\n7,", "\nid,DOC,note\n7,"),
        "id\tDOC\n5s\t12n\n007\t1.5\n7\t1234.5\n",
        "id DOC\n007 1.5\n7 1234.5\n",
    ],
)
def test_the_table_is_found_however_the_file_was_saved(read, content):
    table, told = read(content)
    assert table["id"].tolist() == ["007", "7"] and table["DOC"].tolist() == [1.5, 1234.5]
    assert not told and not table.attrs["units"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LAB.replace("1.5", "1,5").replace("1234.5", "1234,5"), "line 3 .* has 4"),
        (LAB[:-8], "line 3 .* has 2"),
        (LAB.replace("late", "поздно").encode("cp1251"), "encoding="),
        ("id,DOC\n", "No values follow"),
        ("1,2\n3,4\n", "no header"),
        ("", "no table"),
    ],
)
def test_doubtful_files_are_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    "header",
    [
        "id,NO3,TP\n,mg N/L,µg/l",
        "id,NO3,TP\nUnit,[mg N/L],(µg/l)",
        ",NO3,TP\nid,mg N/L,µg/l",
    ],
)
def test_a_row_of_units_gives_the_units(read, header):
    table, _ = read(f"{header}\nA,1.5,20\nB,2.5,30\n")
    assert table.to_dict("list") == {"id": ["A", "B"], "NO3": [1.5, 2.5], "TP": [20, 30]}
    assert (unit_of(table["NO3"]), unit_of(table["TP"]), unit_of(table["id"])) == (
        "mg N/L",
        "µg/l",
        None,
    )


@pytest.mark.parametrize(
    "content",
    [
        "id,NO3,DOC\nA,ND<0.05,4\nB,1.5,3\nC,2,5",
        "id,remark,NO3,DOC\nA,<,0.05,4\nB,,1.5,3\nC,,2,5",
        "id,DOC,remark,NO3\nA,4,<,0.05\nB,3,,1.5\nC,5,,2",
        "id,DOC,taken,remark,NO3\nA,4,45426.43,<,0.05\nB,3,45427.5,,1.5\nC,5,45428.4,,2",
        "id,DOC,depth,remark,NO3\nA,4,1,<,0.05\nB,3,2,,1.5\nC,5,3,,2",
        "id,NO3,flag,DOC\nA,0.05,U,4\nB,1.5,J,3\nC,2,,5",
        "id,NO3,Q,DOC,Q\nA,0.05,<,4,\nB,1.5,,3,\nC,2,,5,",
        "id,,NO3,,DOC\nA,<,0.05,,4\nB,,1.5,,3\nC,,2,,5",
        "id,NO3,DOC,Flag_NO3,Flag_DOC\nA,0.05,4,BDL,\nB,1.5,3,,\nC,2,5,,",
        "id,NO3,NO3_Q,DOC\nA,0.05,U,4\nB,1.5,J,3\nC,2,,5",
        "id,NO3,DOC,NO3 comment\nA,0.05,4,below detection limit\nB,1.5,3,rerun\nC,2,5,",
        "id,NO3,DOC,NO3_censored\nA,0.05,4,TRUE\nB,1.5,3,FALSE\nC,2,5,FALSE",
        "id,NO3,NO3 LOD,DOC\nA,n.d.,0.05,4\nB,1.5,0.05,3\nC,2,0.05,5",
        "id;NO3;DOC\nA;< 0,05 mg/l;4\nB;1,5 mg/l;3\nC;2 mg/l;5",
    ],
)
def test_a_limit_is_kept_and_counted_for_the_right_analyte(read, content):
    table, told = read(content)
    assert table["NO3"].tolist() == ["<0.05", 1.5, 2] and table["DOC"].tolist() == [4, 3, 5]
    assert "below the laboratory's limit: 1 in 'NO3'" in told


def test_a_qualifier_that_could_belong_to_either_side_is_pointed_out(read):
    table, told = read("id,NO3,remark,TP\nA,0.05,<,0.01\nB,1.5,,3\nC,2,,5")
    assert table["NO3"].dtype == table["TP"].dtype == float and "'remark' is ignored" in told


def test_a_limit_is_not_taken_for_a_thousand(read):
    table, _ = read("id;Q;NO3\nA;<;1,234\nB;;2,5")
    assert_array_equal(as_results(table["NO3"]), [[np.nan, 2.5], [1.234, np.nan]])


@pytest.mark.parametrize(
    "content",
    [
        "id,NO3,Unit\nA,1.5,mg/L\nB,2500,µg/L\nC,3,mg/l",
        "id,NO3,depth,Units\nA,1.5,1,mg/L\nB,2500,2,ug/L\nC,3,1,mg/L",
        "id,NO3_unit,pH,NO3\nA,mg/L,7.1,1.5\nB,micrograms per litre,7.2,2500\nC,g/m3,7.3,3",
        "id,NO3\nA,1.5 mg/L\nB,2500 µg/L\nC,3 mg/L",
    ],
)
def test_units_are_converted_where_that_is_certain(read, content):
    table, told = read(content)
    assert table["NO3"].tolist() == [1.5, 2.5, 3] and unit_of(table["NO3"]) == "mg/L"
    assert "Converted to one unit: 1 of 'NO3'" in told and "depth" not in told


@pytest.mark.parametrize("other", ["mmol/L", "mg N/L", "mg/kg", "ppm", "mg/l as N"])
def test_other_units_are_never_pooled(read, other):
    table, told = read(f"id,NO3,Unit\nA,1.5,mg/L\nB,2.5,{other}\nC,3,mg/L")
    assert "NO3" not in table and "cannot be converted" in told
    assert_array_equal(table["NO3 (mg/L)"], [1.5, np.nan, 3])


@pytest.mark.parametrize(
    ("unit", "same", "factor"),
    [
        ("mg L-1", "µg/l", 1e3),
        ("mg·l⁻¹", "g/m³", 1),
        ("mg/dL", "mg/100 mL", 1),
        ("µM", "mmol/m3", 1),
        ("mg N/L", "ug/l as N", 1e3),
        ("mS/m", "µS/cm", 10),
        ("ppm", "ppb", 1e3),
        ("milligramsPerLiter", "µg/L", 1e3),
        ("millimolesPerLiter", "µM", 1e3),
    ],
)
def test_conversion_factors(unit, same, factor):
    (kind, power), (other_kind, other_power) = split_unit(unit), split_unit(same)
    assert is_unit(unit) and kind == other_kind and 10 ** (power - other_power) == factor


@pytest.mark.parametrize("name", ["Date/Time", "Mg", "K", "C/N", "NO3", "Sample 1", "Mg/Ca"])
def test_names_of_columns_are_no_units(name):
    assert not is_unit(name)


def test_codes_are_missing_unless_they_lie_among_the_values(read):
    table, told = read(
        "id,NO3,d2H,EC\nA,-999,-99,999.9\nB,-9999.0,-85,850\nC,2,-110,99999\nsum,-10996,,"
    )
    table = table[:3]
    assert_array_equal(table["NO3"], [np.nan, np.nan, 2])
    assert table["d2H"].tolist() == [-99, -85, -110] and table["EC"].isna().tolist() == [0, 0, 1]
    assert "-9999 (1) in 'NO3'" in told


def test_a_name_that_heads_two_columns_is_pointed_out(read):
    table, told = read("id,NO3,NO3\nA,x,1.5\nB,,2")
    assert table["NO3_2"].tolist() == [1.5, 2] and "'NO3_2'" in told


def test_a_workbook_with_several_tables_needs_the_sheet(tmp_path):
    path, table = tmp_path / "lab.xlsx", pd.DataFrame({"id": ["A", "B"], "NO3": [1.5, 2.5]})
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"about": ["Contact"], "who": ["The lab"]}).to_excel(book, sheet_name="notes")
        table.to_excel(book, sheet_name="May", index=False)
        table.to_excel(book, sheet_name="June", index=False)
    with pytest.raises(ValueError, match=r"'May', 'June'.*sheet="):
        read_lab(path)
    assert read_lab(path, sheet="june")["NO3"].tolist() == [1.5, 2.5]


RESULTS = st.lists(
    st.tuples(st.integers(1, 8000), st.booleans(), st.booleans()), min_size=2, max_size=8
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=40, derandomize=True, deadline=None)
@given(RESULTS, st.booleans())
def test_values_and_limits_survive_qualifiers_and_units(tmp_path_factory, results, long):
    micrograms, below, in_micrograms = np.array(results).T
    table = pd.DataFrame({"id": [f"s{row}" for row in range(len(results))], "Analyte": "TP"})
    table["Qualifier"] = np.where(below, "<", "")
    table["Result"] = np.where(in_micrograms, micrograms, micrograms / 1000)
    table["Unit"] = np.where(in_micrograms, "ug/L", "mg/L")
    path = tmp_path_factory.mktemp("lab") / "lab.csv"
    wide = table.drop(columns="Analyte").rename(columns={"Result": "TP"})
    (table if long else wide).to_csv(path, index=False)
    column = read_lab(path)["TP"]
    values, limits = as_results(column)
    assert_array_equal(~np.isnan(limits), below)
    assert_allclose(
        np.fmax(values, limits) * {"mg/L": 1000, "ug/L": 1}[unit_of(column)], micrograms
    )


def test_ordinary_columns_with_suggestive_names_change_nothing(read):
    text = "compound,unit,NO3,F_NO3,mould detected\nA,R1,1.5,<0>,no\nB,R2,2.5,<0>,yes"
    table, told = read(text)
    assert table.equals(pd.read_csv(io.StringIO(text))) and not told


@pytest.mark.parametrize(
    "under",
    [
        ",mg/L,µg/L\nLOD,0.05,2",
        "Detection limit,0.05,2\nUnit,mg/L,µg/L",
        "Method,EPA 353.2,EPA 365.1\nUnits,mg/L,µg/L\nMDL,0.01,1\nRL,0.05,2",
    ],
)
def test_a_row_of_limits_is_no_sample_and_gives_the_limits(read, under):
    table, told = read(f"id,NO3,TP\n{under}\nA,n.d.,20\nB,1.5,<LOD\n")
    assert table.to_dict("list") == {"id": ["A", "B"], "NO3": ["<0.05", 1.5], "TP": [20, "<2"]}
    assert unit_of(table["TP"]) == "µg/L" and "is not a sample" in told


def test_the_label_of_a_row_of_limits_stands_where_the_names_do(read):
    assert read("NO3,id\n0.05,LOD\nn.d.,A\n2,B\n")[0]["NO3"].tolist() == ["<0.05", 2]
    assert len(read("NO3,bottle\n<LOD,A\n1,B\n2,C\n")[0]) == 3


def test_first_rows_that_only_may_hold_limits_stay_samples(read):
    assert len(read("site,day,NO3\nBG,2024-05-31,0.1\nA,2024-05-31,2\n")[0]) == 2
    table, told = read("id,NO3\n,0.05\nA,1\nB,2\n")
    assert len(table) == 3 and "no name, but counts as a sample: line 2" in told


@pytest.mark.parametrize(
    "second",
    [
        "id,NO3,TP\n,µg/L,µg/L\nC,3000,30\nid,NO3,TP\n,mg/L,µg/L\nD,4,40",
        ",µg/L,µg/L\nC,3000,30\n,mg/L,µg/L\nD,4,40",
        "id,TP,NO3\n,µg/L,mg/L\nC,30,3\nD,40,4",
        "id,DOC,NO3,TP\n,mg/L,mg/L,µg/L\nC,5,3,30\nD,6,4,40",
    ],
)
def test_pasted_reports_keep_their_own_columns_and_units(read, second):
    table, told = read(f"id,NO3,TP\n,mg/L,µg/L\nA,1,10\nB,2,20\n{second}\n")
    assert table["NO3"].tolist() == [1, 2, 3, 4] and table["TP"].tolist() == [10, 20, 30, 40]
    assert told


def test_quality_controls_are_pointed_out_for_their_analyte(read):
    _, told = read("id,NO3,TP,Flag_TP\nA,1,10,\nB,2,900,rejected\n")
    assert "1 of 'TP' with 'rejected'" in told and "'NO3'" not in told
