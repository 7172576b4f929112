"""Tables with a spectrum in each row."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skspec.io import LogOptions, read_files
from skspec.io.tables import _numbers

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "id,NO3,254,256.5,259\n007,1.5,0.31,0.29,-0.001\n008,2.25,0.52,0.47,1250.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
AXIS, DATA = [254, 256.5, 259], [[0.31, 0.29, -0.001], [0.52, 0.47, 1250.5]]
HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)


def each_cell(form, text=CLEAN):
    return "".join(",".join(map(form.format, line.split(","))) + "\n" for line in text.split())


SAVED_AS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 without mark": CLEAN.encode("utf-16-be"),
    "cp1252": ("Küvette 20 °C\n" + CLEAN).encode("cp1252"),
    "cp932 title": ("測定データ\n" + CLEAN).encode("cp932"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "german": GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250"),
    "thousands spaces": GERMAN.replace("1250", "1\xa0250"),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "quoted decimal commas": each_cell('"{}"').replace(".", ","),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "comma and space with decimal commas": GERMAN.replace(";", ", "),
    "padded": each_cell(" {} "),
    "all quoted": each_cell('"{}"'),
    "exponents": CLEAN.replace("-0.001", "-1.0E-03").replace("0.31", "3.1e-1"),
    "exponents after commas": GERMAN.replace("0,31", "3,100E-01"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "titles": 'sep=,\nRiver survey, 5" cell\nRange,200,800\n\n' + CLEAN,
    "padded titles": "River survey,,,,\nRange,200,800,,\n,,Absorbance,,\n" + CLEAN,
    "units": HEADER + ",mg/L,AU,AU,AU\n" + FIRST + SECOND,
    "dashes for units": HEADER + ",mg/L,-,-,-\n" + FIRST + SECOND,
    "log": CLEAN + "\nOperator,Kim\nIntegration time,100\nEnd\n",
    "padded log": CLEAN + ",,,,\nLamp hours,,120,,\n",
    "empty rows": HEADER + "\n" + FIRST + "  \n,,,,\n# lamp changed\n" + SECOND + ",,,,\n",
    "repeated header": HEADER + FIRST + HEADER + SECOND,
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows": HEADER + (FIRST + SECOND).replace("\n", ",,\n"),
    "trailing separator in header": HEADER.replace("\n", ",\n") + FIRST + SECOND,
    "empty first column": "".join("," + line for line in (HEADER, FIRST, SECOND)),
    "reversed": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.split()),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    spectra = read(content)
    assert_array_equal(spectra.axis, AXIS)
    assert_array_equal(spectra.data, DATA)
    expected = {"id": ["007", "008"], "NO3": [1.5, 2.25], "file": ["spectra.csv"] * 2}
    assert spectra.metadata.to_dict("list") == expected


@pytest.mark.parametrize(
    "form",
    ["{}", "{}.0", "{},0", "{} nm", "{}nm", "A{}", "X{}.00", "Abs_{}", "Abs ({} nm)", "{} cm-1"],
)
def test_wavelength_headers(read, form):
    names = ";".join(form.format(value) for value in (998, 1000, 1002))
    spectra = read(f"2021_id;NO3;PO4;{names}\na;1;2;3;4;5\nb;6;7;8;9;1\n")
    assert_array_equal(spectra.axis, [998, 1000, 1002])
    assert list(spectra.metadata) == ["2021_id", "NO3", "PO4", "file"]


def test_names_of_another_style_or_apart_are_metadata(read):
    spectra = read("id,2021,A254,400,402,404\na,1,2,3,4,5\n")
    assert_array_equal(spectra.axis, [400, 402, 404])
    assert list(spectra.metadata) == ["id", "2021", "A254", "file"]


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("c", "1.10 2 NA", [1.1, 2, np.nan]),
        ("c", "1 2 3", [1, 2, 3]),
        ("c", "007 8 9", ["007", "8", "9"]),
        ("c", "1E3 2E4 3E1", ["1E3", "2E4", "3E1"]),
        ("c", "0.5 <0.05 n.d.", ["0.5", "<0.05", "n.d."]),
        ("c", "Na K NA", ["Na", "K", "NA"]),
        ("c", "9007199254740993 1 NA", ["9007199254740993", "1", "NA"]),
        ("sample", "1.1 1.10 1.2", ["1.1", "1.10", "1.2"]),
    ],
)
def test_labels_stay_as_typed_and_numbers_are_numbers(read, name, cells, expected):
    text = f"k,{name},200,202,204\n" + "".join(f"a,{cell},1,2,3\n" for cell in cells.split())
    np.testing.assert_equal(read(text).metadata[name].tolist(), expected)


def test_quoted_labels_keep_separators_and_line_breaks(read):
    spectra = read('id,200,202,204,note\n"a,""b""\r\nc",1,2,3,"d, e"\nf,4,5,6,\n')
    assert spectra.metadata["id"].tolist() == ['a,"b"\r\nc', "f"]
    assert spectra.metadata["note"][0] == "d, e"
    assert_array_equal(spectra.data, [[1, 2, 3], [4, 5, 6]])


def test_a_logger_file_with_empty_wavelengths_and_unnamed_fields(read):
    text = "probe 17\nDate/Time\tStatus\t200.00\t202.50\t205.00\t207.50\t210.00\n"
    text += "2021.05.28  10:09\tOk\t2.5\t3.0\t3.3\tnan\tnan\t1\t21/5/28\n" * 2
    with pytest.warns(UserWarning, match="Dropped 2 wavelengths"):
        spectra = read(text)
    assert_array_equal(spectra.data, [[2.5, 3, 3.3]] * 2)
    assert spectra.metadata.iloc[0].tolist()[1:4] == ["Ok", 1, "21/5/28"]


@pytest.mark.parametrize("names", [("1", "2"), ("a", "b")])
def test_row_names_without_a_header_as_r_writes_them(read, names):
    spectra = read('"X200" "X202" "X204"\n"{}" 0.1 0.2 0.3\n"{}" 0.4 0.5 0.6\n'.format(*names))
    assert_array_equal(spectra.data, [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]])


def test_wavelengths_below_pixel_numbers(read):
    spectra = read("Pixel,1,2,3\nWavelength,400,402,404\na,5,6,8\nb,7,2,1\n")
    assert_array_equal(spectra.axis, [400, 402, 404])
    assert len(spectra) == 2


def test_an_odd_cell_in_a_large_table(read, monkeypatch):
    monkeypatch.setattr(_numbers, "_BATCH_CHARACTERS", 1000)
    data = np.random.default_rng(0).normal(size=(200, 3))
    text = "id,200,202,204\n" + "".join("s,{},{},{}\n".format(*row) for row in data.tolist())
    assert_array_equal(read(text.replace("-", "\u2212", 1)).data, data)
    with pytest.raises(ValueError, match="Line 152, column 3"):
        read(text.replace(str(data[150, 1]), "True"))


def test_a_spliced_axis_is_sorted_and_kept_whole(read):
    with pytest.warns(UserWarning, match="overlaps or repeats"):
        spectra = read("id,200,202,204,203,204,206\na,1,2,3,4,5,6\n")
    assert_array_equal(spectra.axis, [200, 202, 203, 204, 204, 206])
    assert_array_equal(spectra.data, [[1, 2, 4, 3, 5, 6]])


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "inf"])
def test_gaps_are_reported(read, cell):
    with pytest.warns(UserWarning, match=r"1 of 2 spectra.*spectrum 2 .* at 256\.5"):
        spectra = read(CLEAN.replace("0.47", cell))
    assert np.isfinite(spectra.data).sum() == 5


@pytest.mark.parametrize(
    "line", ["Total,3.75,0.83,0.76,1250.499\n", "009,1.5,,,\n", "Signed: Kim\n"]
)
def test_a_last_line_that_is_no_spectrum_is_reported(read, line):
    with pytest.warns(UserWarning, match="Left out.*line 4"):
        assert_array_equal(read(CLEAN + line).data, DATA)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN[:-8], "line 3 .* has 4.*cut off"),
        (CLEAN[:-18], "line 3 .* has 2.*cut off"),
        (CLEAN.replace("0.29,", ""), "line 2 .* has 4"),
        (CLEAN.replace("1250", "1,250"), "line 3 .* has 6"),
        (HEADER + (FIRST + SECOND).replace(".", ","), "line 2"),
        (CLEAN.replace("0.47", "lamp"), "Line 3, column 4: 'lamp' is not a number"),
        (CLEAN + "id,NO3,300,302,304\n" + FIRST, "second header"),
        (HEADER, "No spectra follow"),
        ("id 200 202 204\nsample 7 1.5 2.5 3.5\nriver 2 4.5 5.5 6.5\n", "line 2 .* has 5"),
        ("0.90,0.81,0.729,0.656,0.59\n0.80,0.72,0.648,0.583,0.525\n", "No axis"),
        ("a,0.9,0.5,0.3,0.2\nb,0.8,0.6,0.2,0.1\n", "No axis"),
        ("id,NO3,DOC,TN\na,1,2,3\nb,2,3,4\n", "No axis"),
        ("id\t200\t202\t204\na\t1,234\t987\t2,345\n", "'1,234'.*decimal="),
        ("id;200;202;204\na;1.234;987;2.345\n", "'1.234'.*decimal="),
    ],
)
def test_damaged_and_ambiguous_tables_are_refused(read, content, message):
    with pytest.raises(ValueError, match=f"spectra.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(("mark", "first"), [(",", 1.234), (".", 1234)])
def test_decimal_settles_a_doubtful_comma(read, mark, first):
    assert read("id\t200\t202\t204\na\t1,234\t987\t2,345\n", decimal=mark).data[0, 0] == first


@pytest.mark.parametrize(
    "label", ["Müller", "Überlauf Süd", "5 µg/L, 20 °C", "Élodie à côté", "Größe"]
)
def test_western_labels_need_no_encoding(read, label):
    content = GERMAN.replace("007", label).encode("cp1252")
    assert read(content).metadata["id"][0] == label


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("Река", "cp1251"), ("Łódź", "cp1250"), ("河川", "cp932"), ("河水", "gbk")],
)
def test_other_code_pages_are_asked_for(read, label, encoding):
    content = CLEAN.replace("007", label).encode(encoding)
    with pytest.raises(ValueError, match="encoding="):
        read(content)
    assert read(content, encoding=encoding).metadata["id"][0] == label


@pytest.mark.parametrize("name", ["id", "file"])
@pytest.mark.parametrize("place", [2, 5])
@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("009,1.5,0.31,0.2", [np.nan] * 3),
        ("009,1.5,0.3" + SECOND.strip(), [np.nan] * 3),
        ("009,1.5,0.31,Err,0.2", [0.31, np.nan, 0.2]),
    ],
)
def test_a_log_can_be_read_past_a_damaged_line(tmp_path, name, place, line, values):
    lines = [HEADER.replace("id", name), FIRST, SECOND, FIRST, SECOND]
    lines.insert(place, line + "\n")
    path = tmp_path / "log.csv"
    path.write_text("".join(lines))
    with pytest.warns(UserWarning) as caught:
        spectra = read_files({path: False}, LogOptions(), None)
    assert f"Damaged values are read as NaN in line {place + 1}" in str(caught[0].message)
    assert_array_equal(spectra.data, np.insert(DATA * 2, place - 1, values, axis=0))
    assert spectra.metadata.iloc[place - 1].tolist()[:2] == ["009", 1.5]


def test_a_log_that_is_mostly_damaged_is_refused(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text((CLEAN + SECOND).replace("0.47", "Err"))
    with pytest.raises(ValueError, match="'Err' is not a number"):
        read_files({path: False}, LogOptions(), None)
