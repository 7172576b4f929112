import csv
import errno
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skspec.io import Spectra, read_spectra, write_spectra

# Files as released versions wrote them. Every later version has to read them, so never edit one.
RELEASED = Path(__file__).parent / "released"

SPECTRA = Spectra(
    [[0.1 + 0.2, -1e-300, 5e22], [1 / 3, 2, -0.25]],
    [-0.5, 254, 1000 / 3],
    pd.DataFrame(
        {
            "id": ["007", 'Süd, "a"\r\nb'],
            "=formula": ["=1+1", "-5"],
            "note": ["@home ", np.nan],
            "code": ["1.50", "12"],
            "2021": [-1.5, np.nan],
            "count": [-3, 2**62],
            "checked": [True, False],
            "file": ["+a.csv", "'=b.csv"],
        }
    ),
)


@pytest.fixture(params=[".csv", ".xlsx"])
def path(request, tmp_path):
    if request.param == ".xlsx":
        pytest.importorskip("openpyxl")
    return tmp_path / f"out{request.param}"


@pytest.mark.filterwarnings("error")
def test_new_and_released_files_read_back_whole(path):
    write_spectra(SPECTRA, path)
    for file in (path, RELEASED / f"0.1{path.suffix}"):
        spectra = read_spectra(file)
        assert_array_equal(spectra.data, SPECTRA.data)
        assert_array_equal(spectra.axis, SPECTRA.axis)
        pd.testing.assert_frame_equal(spectra.metadata, SPECTRA.metadata, check_exact=True)


def test_csv_is_written_as_released(tmp_path):
    write_spectra(SPECTRA, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == (RELEASED / "0.1.csv").read_bytes()


def test_csv_has_no_formulas_and_keeps_negative_numbers(tmp_path):
    write_spectra(SPECTRA, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        risky = {cell for row in csv.reader(file) for cell in row if cell.startswith(tuple("=+-@"))}
    assert risky == {"-0.5", "-1.5", "-3", "-1e-300", "-5", "-0.25"}


def test_xlsx_has_no_formulas_and_keeps_negative_numbers(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    write_spectra(SPECTRA, tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert {cell.data_type for row in sheet for cell in row} == {"n", "s"}
    assert (sheet["B2"].value, sheet["E2"].value, sheet["K3"].value) == ("=1+1", -1.5, -0.25)


def test_a_failed_write_leaves_the_old_file(path, monkeypatch):
    def fail(_):
        raise OSError("disk full")

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="disk full"):
        write_spectra(SPECTRA, path)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("spectra", "name", "error", "message"),
    [
        (SPECTRA, "out.xls", ValueError, r"\.csv or \.xlsx"),
        (SPECTRA, "nowhere/out.csv", FileNotFoundError, "no folder"),
        (SPECTRA.data, "out.csv", TypeError, "Spectra"),
        (Spectra([1], [1]), "out.csv", ValueError, "two points"),
        (Spectra(np.ones(20_000), np.arange(20_000)), "out.xlsx", ValueError, "Use CSV"),
    ],
)
def test_what_cannot_be_written_is_refused(tmp_path, spectra, name, error, message):
    with pytest.raises(error, match=message):
        write_spectra(spectra, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_names_its_file(path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=f"{path.name} could not be written: No space") as caught:
        write_spectra(SPECTRA, path)
    assert caught.value.errno == errno.ENOSPC


def test_a_name_that_starts_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    write_spectra(SPECTRA, "~2 ppm.csv")
    assert len(read_spectra(["~2 ppm.csv"])) == len(read_spectra("~/~2 ppm.csv")) == len(SPECTRA)
