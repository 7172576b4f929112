"""Several files, workbooks, limits, and real instruments' exports."""

import datetime
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skspec.io import Spectra, _limits, read_spectra

TABLE = "id,200,202,204\n{},1,2,4\n"
SHEET = [["id", 200, 202.5, "205 nm"], ["007", 0.1, 0.2, 0.4]]


def save_workbook(path, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_a_folder_is_read_in_natural_order_without_other_files(tmp_path):
    for name, label in [("scan10.txt", "007"), ("scan2.csv", "8"), (".hidden", "x")]:
        (tmp_path / name).write_text(TABLE.format(label))
    (tmp_path / "scan2.spc").write_bytes(bytes(range(256)))
    with pytest.warns(UserWarning, match="scan2.spc: Skipped. This is a binary file"):
        spectra = read_spectra(tmp_path)
    assert spectra.metadata.to_dict("list") == {
        "id": ["8", "007"],
        "file": ["scan2.csv", "scan10.txt"],
    }
    (tmp_path / "scan3.csv").write_text(TABLE.format("a") + "b,1,x,3\n")
    with pytest.raises(ValueError, match=r"scan3\.csv: Line 3"):
        read_spectra(tmp_path)


def test_differing_axes_need_a_grid(tmp_path):
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    files[0].write_text(TABLE.format("a"))
    files[1].write_text("id,201,203,205\nb,10,20,40\n")
    with pytest.raises(ValueError, match=r"axes differ.*a\.csv.*b\.csv.*201 to 204.*grid="):
        read_spectra(files)
    with pytest.warns(UserWarning, match="does not extrapolate"):
        spectra = read_spectra(files, grid=[204, 202, 200])
    assert_array_equal(spectra.data, [[1, 2, 4], [np.nan, 15, 30]])
    with pytest.raises(ValueError, match="outside"):
        read_spectra(files, grid=[1, 2])


def test_missing_input(tmp_path):
    with pytest.raises(ValueError, match="no files"):
        read_spectra(tmp_path)
    (tmp_path / "river.csv").touch()
    with pytest.raises(FileNotFoundError, match=r"Did you mean 'river\.csv'"):
        read_spectra(tmp_path / "rivr.csv")
    with pytest.raises(ValueError, match="empty"):
        read_spectra(tmp_path / "river.csv")


@pytest.mark.parametrize(
    "option",
    [{"layout": "wide"}, {"decimal": ";"}, {"separator": "x"}, {"encoding": "hex"}, {"sheet": 0}],
)
def test_bad_options_are_refused_by_name(read, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        read(TABLE.format("a"), **option)


@pytest.mark.parametrize(
    "content",
    [np.linspace(0, 1, 500).tobytes(), b"\xd0\xcf\x11\xe0" + bytes(500), b"%PDF-1.4\n1 0"],
)
def test_binary_files_get_advice(read, content):
    with pytest.raises(ValueError, match=r"binary file.*xport it .*as text"):
        read(content)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(_limits.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="over the limit of 1,000 MB"):
        read_spectra(tmp_path / "huge.csv")


def test_a_workbook_is_limited_after_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(200_000))
    with pytest.raises(ValueError, match="Unpacked"):
        read_spectra(tmp_path / "a.xlsx")


def test_a_sheet_is_limited_in_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_VALUES", 1000)
    save_workbook(tmp_path / "a.xlsx", data=[{500: 1}, *[[1]] * 10])
    with pytest.raises(ValueError, match="limit of 1,000 cells"):
        read_spectra(tmp_path / "a.xlsx")


def test_the_sheet_with_spectra_is_found(tmp_path):
    path = tmp_path / "a.xlsx"
    save_workbook(path, notes=[["Survey"]], data=[[], ["Title"], *SHEET], empty=[])
    assert read_spectra(path).to_frame().values.tolist() == [["007", "a.xlsx", 0.1, 0.2, 0.4]]
    save_workbook(path, raw=SHEET, smoothed=[SHEET[0], ["b", 1, 2, 3]])
    with pytest.raises(ValueError, match="sheet="):
        read_spectra(path)
    with pytest.raises(ValueError, match="Did you mean 'smoothed'"):
        read_spectra(path, sheet="smooth")
    assert_array_equal(read_spectra(path, sheet="smoothed").data, [[1, 2, 3]])
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="damaged"):
        read_spectra(path)


def test_cells_read_as_the_spreadsheet_shows_them(tmp_path):
    rows = [["day", *SHEET[0]], [datetime.date(2021, 5, 3), 7, "0,1", "0,2", "0,4"]]
    book = save_workbook(tmp_path / "a.xlsx", data=rows)
    book["data"]["B2"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    row = read_spectra(tmp_path / "a.xlsx").to_frame().iloc[0].tolist()
    assert row == ["2021-05-03", "007", "a.xlsx", 0.1, 0.2, 0.4]


def test_spectra_checks_its_parts():
    spectra = Spectra([1, 2], [5, 4], pd.DataFrame({"c": [3]}, index=pd.Index(["a"], name="id")))
    assert spectra.to_frame().to_dict("list") == {"id": ["a"], "c": [3], 4: [2], 5: [1]}
    assert list(spectra.to_frame(metadata=False)) == [4, 5]
    with pytest.raises(ValueError, match="3 points"):
        Spectra([[1, 2]], [1, 2, 3])
    with pytest.raises(ValueError, match="2 rows for 1"):
        Spectra([[1, 2]], [1, 2], pd.DataFrame({"c": [1, 2]}))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "shape", "ends", "first"),
    [
        ("scan_spectrolyser.fp", (5, 214), (200, 732.5), 2.5585),
        ("ocean_spectrasuite.txt", (1, 2048), (178.23, 884.34), 401.471),
        ("ocean_ooibase.scope", (1, 2048), (339.95, 1013.55), 0),
        ("shimadzu_uvprobe.txt", (1, 601), (300, 900), 0.322),
        ("cary_one_scan.csv", (1, 141), (200.02, 900), 0.6591586471),
        ("jasco.txt", (1, 1251), (750, 2000), 0.78552),
        ("perkinelmer.csv", (1, 226), (250, 2500), 4.4126),
        ("avantes_avasoft8.txt", (1, 401), (300, 700), 252.16336),
        ("rruff.txt", (1, 1081), (114.254, 1496.752), 32021),
        ("toluene.jdx", (1, 335), (233.82, 274.96), 1.846718),
        ("nmr_encoding_1.jdx", (1, 8192), (-402.2, 2391.3), -1.267406),
    ],
)
def test_measured_exports(data_dir, name, shape, ends, first):
    spectra = read_spectra(data_dir / "exports" / name)
    assert (spectra.data.shape, spectra.data[0, 0]) == (shape, first)
    assert_allclose(spectra.axis[[0, -1]], ends, atol=0.005)


def test_measured_jcamp_encodings_agree(data_dir):
    spectra = read_spectra(sorted(data_dir.glob("exports/nmr_encoding_*.jdx")))
    assert_array_equal(spectra.data, [spectra.data[0]] * 5)


def test_measured_scans_on_differing_axes(data_dir):
    path = data_dir / "exports" / "cary_many_scans.csv"
    with pytest.raises(ValueError, match="axes differ"):
        read_spectra(path)
    with pytest.warns(UserWarning, match="does not extrapolate"):
        assert read_spectra(path, grid=np.arange(300, 700)).data.shape == (11, 400)


@pytest.mark.parametrize("name", ["water_fcr_mux", "water_usgs_glri", "raman_repeats_tylenol"])
def test_measured_tables_agree_with_pandas(data_dir, measured, name):
    labels, data = measured(name)
    spectra = read_spectra(data_dir / f"{name}.csv")
    assert_allclose(spectra.data, data, rtol=1e-12)
    assert list(spectra.metadata) == [*labels, "file"]


def test_an_old_workbook_reads_like_a_new_one(tmp_path):
    xlwt = pytest.importorskip("xlwt")
    pytest.importorskip("xlrd")
    book = xlwt.Workbook()
    book.add_sheet("notes").write(0, 0, "Survey")
    sheet = book.add_sheet("data")
    rows = [["day", "ok", *SHEET[0]], [datetime.date(2021, 5, 3), True, 7, 0.1, 2, "0.4"]]
    styles = {(1, 0): "DD.MM.YY", (1, 2): "000"}
    for at in np.ndindex(2, 6):
        style = xlwt.easyxf(num_format_str=styles.get(at, "General"))
        sheet.write(*at, rows[at[0]][at[1]], style)
    path = tmp_path / "a.xls"
    book.save(path)
    row = read_spectra(path).to_frame().iloc[0].tolist()
    assert row == ["2021-05-03", True, "007", "a.xls", 0.1, 2, 0.4]
    path.write_bytes(path.read_bytes()[:-600])
    with pytest.raises(ValueError, match=r"damaged|binary file"):
        read_spectra(path)


def test_formulas_without_a_saved_value_are_named(tmp_path):
    path = tmp_path / "a.xlsx"
    save_workbook(path, data=[*SHEET, ["net", "=B2", "=C2", "=D2"]])
    with pytest.raises(ValueError, match="formulas in 'B3', 'C3', 'D3' have no saved value"):
        read_spectra(path)
    save_workbook(path, data=[["ratio", *SHEET[0]], ["=C2/D2", *SHEET[1]]])
    with pytest.warns(UserWarning, match="formulas in 'A2'"):
        assert_array_equal(read_spectra(path).data, [SHEET[1][1:]])
