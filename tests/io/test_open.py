"""Finding and opening files: limits, gzip, and what differs on Windows and macOS."""

import gzip
import os
import pickle
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skspec.io import (
    Options,
    Spectra,
    _limits,
    find_files,
    read_files,
    read_spectra,
    write_spectra,
)
from skspec.io.tables import _header

TABLE = "id,200,202,204\na,1,2,4\n"


def test_gzip_is_unpacked_within_the_limit(read, monkeypatch):
    packed = gzip.compress(TABLE.encode("utf-16"))
    assert_array_equal(read(packed).data, [[1, 2, 4]])
    with pytest.raises(ValueError, match="gzip file is damaged"):
        read(packed[:-5])
    monkeypatch.setattr(_limits, "MAX_BYTES", 100_000)
    with pytest.raises(ValueError, match="Unpacked, the file is over the limit"):
        read(gzip.compress(b"1,2\n" * 50_000) + packed)  # declares the size of its last part only


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("MAX_LINE_CHARACTERS", "x" * 200, "Line 3 is over the limit of 100 characters"),
        ("MAX_FIELDS", "1," * 200, "Line 3 is over the limit of 100 fields"),
        ("MAX_FIELDS", "1 " * 200, "Line 3 is over the limit of 100 fields"),
        ("MAX_LINES", "b,1,2,4\n" * 200, "over the limit of 100 lines"),
    ],
)
def test_text_past_a_limit_is_refused(read, monkeypatch, limit, content, message):
    monkeypatch.setattr(_limits, limit, 100)
    with pytest.raises(ValueError, match=message):
        read(TABLE + content)


def test_a_huge_table_without_a_header_is_refused_after_few_lines(read, monkeypatch):
    looked_at = []
    monkeypatch.setattr(_header, "_MOST_CELLS_TRIED", 10)
    monkeypatch.setattr(_header, "find_positions", looked_at.append)
    with pytest.raises(ValueError, match="No axis"):
        read("3,1,4,1,5,9,2,6,5,3,5,8\n" * 30)
    assert len(looked_at) == 2  # as it is, and then trusting, for the advice


def test_lines_that_end_in_a_lone_cr_are_not_one_long_line(read, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_LINE_CHARACTERS", 100)
    assert len(read((TABLE + "b,1,2,4\n" * 50).replace("\n", "\r"))) == 51


@pytest.mark.parametrize("zeroed", ["1" + "\0" * 512 + "\n", "1\0\0\0005\n"])
def test_nulls_among_the_numbers_are_damage(read, zeroed):
    with pytest.raises(ValueError, match="binary"):
        read(TABLE + "b,1,2," + zeroed + "c,1,2,4\n")


def test_wildcards_are_expanded_in_natural_order(tmp_path):
    names = ["day1/s[1]2.csv", "day1/s[1]10.csv", "day2/s[1]1.csv"]
    for name in [*names, "day1/~$s[1].csv", "day1/s[1].txt"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(TABLE)
    assert list(find_files([tmp_path / "day?" / "*[1]*.csv"])) == [tmp_path / n for n in names]
    with pytest.raises(FileNotFoundError, match="No file matches"):
        read_spectra(tmp_path / "*.spc")


@pytest.mark.parametrize("forms", [("NFC", "NFD"), ("NFD", "NFC")])
def test_names_match_in_either_unicode_form(tmp_path, forms):
    stored, typed = (unicodedata.normalize(form, "Süd") for form in forms)
    (tmp_path / stored).mkdir()
    (tmp_path / stored / f"{stored}.csv").write_text(TABLE)
    spectra = read_spectra(tmp_path / typed / f"{typed}.csv")
    assert spectra.metadata["file"].iloc[0] == f"{stored}.csv"


@pytest.mark.parametrize("refusing", ["open", "replace"])
def test_an_output_that_is_open_in_excel_is_named_and_kept(tmp_path, monkeypatch, refusing):
    path = tmp_path / "out.csv"
    path.write_text("before")

    def refuse(*_, **__):
        raise PermissionError(13, "Access is denied")  # as Windows does

    with monkeypatch.context() as patch:
        patch.setattr(Path, refusing, refuse)
        with pytest.raises(PermissionError, match=r"out\.csv is open in Excel"):
            write_spectra(Spectra([[1, 2]], [3, 4]), path)
    assert (os.listdir(tmp_path), path.read_text()) == (["out.csv"], "before")


def test_an_option_that_no_file_can_use_is_reported(read):
    with pytest.warns(UserWarning, match="sheet= does not apply"):
        read(TABLE, sheet="raw")


def test_spectra_are_prepared_on_their_own_axes_before_resampling(tmp_path):
    for name, content in zip("abc", [TABLE, "id,199,205\nb,0,6\n", TABLE], strict=True):
        (tmp_path / name).write_text(content)

    def add_count(spectra):
        return Spectra(spectra.data + 10 * len(spectra), spectra.axis)

    spectra = read_files(find_files([tmp_path]), Options(), [200, 203], prepare=add_count)
    assert_array_equal(spectra.data, [[21, 23], [11, 14], [21, 23]])


def test_a_pickle_from_before_the_labels_loads():
    spectra = Spectra([[1, 2]], [3, 4])
    del vars(spectra)["axis_label"], vars(spectra)["value_label"]
    stored = pickle.dumps(spectra)
    assert b"skspec.io._spectra" in stored
    assert np.array_equal(pickle.loads(stored).to_frame(), [[1, 2]])
