"""Many files at once, and the cells of tables that hold no spectra."""

import warnings
from pathlib import Path

import numpy as np
import pytest

from skspec.io import (
    Options,
    _read,
    find_files,
    quantities_differ,
    quantity_of,
    read_batches,
    read_cells,
    read_spectra,
)
from skspec.io._combine import regrid


def scan(n_points=20, name="Absorbance", level=1):
    points = (f"{300 + 2 * i},{level / (i + 3):.4f}\n" for i in range(n_points))
    return f"Wavelength (nm),{name}\n" + "".join(points)


def save(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return [folder / f"{name}.csv" for name in texts]


@pytest.mark.parametrize(
    "header",
    ["probe 7\ntime\t300\t302\t304\n", "time,A300,A302,A304\n", "Wavelength (nm),Absorbance\n"],
)
def test_a_log_with_only_a_header_is_skipped_among_others(tmp_path, header):
    paths = save(tmp_path, a=scan(), restart=header, z=scan())
    for given in (tmp_path, paths):
        with pytest.warns(UserWarning, match="restart.csv: Skipped. No spectra follow"):
            assert read_spectra(given).metadata["file"].tolist() == ["a.csv", "z.csv"]
    with pytest.raises(ValueError, match="No spectra follow"):
        read_spectra(paths[1])


def test_batches_keep_odd_files_apart_and_open_each_once(tmp_path, monkeypatch):
    a, short, broken, percent, z = save(
        tmp_path, a=scan(), b=scan(12), c=scan() + "340", d=scan(name="%T"), z=scan(level=2)
    )
    opened, real = [], _read.open_source
    monkeypatch.setattr(_read, "open_source", lambda p, c: opened.append(p) or real(p, c))
    batches, failures = read_batches(find_files([tmp_path]), Options(), None)
    assert opened == [a, short, broken, percent, z]
    assert [batch.paths for batch in batches] == [[a, z], [short], [percent]]
    assert batches[0].spectra.data[:, 0].tolist() == [0.3333, 0.6667]
    assert list(failures) == [broken] and "cut off" in failures[broken]


def test_a_grid_joins_the_axes_but_not_the_quantities(tmp_path):
    a, short, percent = save(tmp_path, a=scan(), b=scan(12), d=scan(name="%T"))
    with warnings.catch_warnings(action="error"):
        batches, failures = read_batches(find_files([tmp_path]), Options(), [300, 310])
    assert [batch.paths for batch in batches] == [[a, short], [percent]] and not failures


def test_spectra_that_were_read_can_be_put_on_a_grid(read):
    spectra = regrid(read("id,300,302,304\na,1,2,4\n"), np.array([301.0, 303]))
    assert spectra.data.tolist() == [[1.5, 3]] and spectra.metadata["id"][0] == "a"
    with pytest.raises(ValueError, match="outside the spectra"):
        regrid(spectra, np.array([500.0, 600]))


def test_quantities():
    assert quantity_of("Abs") == quantity_of("log(1/R)") == "absorbance"
    assert quantities_differ(quantity_of("Absorbance"), quantity_of("%T"))
    assert not quantities_differ(quantity_of("Transmittance"), quantity_of("%T"))
    assert not quantities_differ(quantity_of("Absorbance"), quantity_of(None))


@pytest.mark.parametrize("separator", [";", "\t", "|"])
def test_cells_of_a_text_file_keep_decimal_commas(tmp_path, separator):
    [path] = save(
        tmp_path, lab="Results, May\n\nid;NO3\n007;1,5\n8;<0,05\n".replace(";", separator)
    )
    [cells] = read_cells(path)
    assert cells.sheet is None
    assert cells.rows[2:] == [["id", "NO3"], ["007", "1,5"], ["8", "<0,05"]]


def test_cells_of_each_sheet(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.create_sheet("May").append(["a, b", 1.5])
    book.save(tmp_path / "lab.xlsx")
    found = {cells.sheet: cells.rows for cells in read_cells(tmp_path / "lab.xlsx")}
    assert found == {"Sheet": [], "May": [["a, b", "1.5"]]}


def test_a_small_file_is_opened_once(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_bytes(scan(name="Absorbance at 20 °C").encode("cp1252"))
    opened, real = [], Path.open
    monkeypatch.setattr(Path, "open", lambda path, mode: opened.append(path) or real(path, mode))
    assert len(read_spectra(tmp_path)) == 1
    assert opened == [tmp_path / "a.csv"]


def test_files_with_one_header_do_not_share_their_axis(read):
    read("id,254,256,258\na,3,2,1\n").axis[:] = 0
    assert read("id,254,256,258\na,3,2,1\n").axis.tolist() == [254, 256, 258]
