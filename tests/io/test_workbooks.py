"""Workbooks that their libraries stumble over."""

import io
import re
import struct
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from skspec.io import read_spectra

ROWS = [("nm", "a"), *((400 + i, 1 / (i + 3)) for i in range(12))]
EXTENSION = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'


@pytest.fixture
def noisy(tmp_path):
    """A workbook with a drop-down list and no default style, both of which openpyxl warns of."""
    openpyxl = pytest.importorskip("openpyxl")
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ROWS:
        book.active.append(row)
    book.save(file)
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
        for name in old.namelist():
            content = re.sub(rb"<cellStyles.*</cellStyles>", b"", old.read(name))
            new.writestr(name, content.replace(b"</worksheet>", EXTENSION))
    with pytest.warns(UserWarning) as seen:
        openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert len(seen) == 2
    return tmp_path / "a.xlsx"


@pytest.mark.filterwarnings("error")
def test_styles_and_extensions_cause_no_warning(noisy):
    assert read_spectra(noisy).data[0].tolist() == pytest.approx([y for _, y in ROWS[1:]])


def test_reading_in_threads_leaves_the_warning_filters_alone(noisy, monkeypatch):
    read_spectra(noisy)
    before = list(warnings.filters)
    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.delattr(warnings, "catch_warnings")
        assert [len(one) for one in pool.map(read_spectra, [noisy] * 8)] == [1] * 8
    assert warnings.filters == before


def test_an_old_workbook_with_an_impossible_style_and_date(read):
    xlwt = pytest.importorskip("xlwt")
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("scan")
    for row, (x, y) in enumerate(ROWS):
        sheet.write(row, 0, x)
        sheet.write(row, 1, y)
    sheet.write(20, 0, 1e15, xlwt.easyxf(num_format_str="yyyy-mm-dd"))
    sheet.write(19, 0, "printed")
    book.save(file)
    cell = struct.pack("<4H", 0xFD, 10, 0, 1)  # the record of the text in B1; its style follows
    head, _, tail = file.getvalue().partition(cell)
    assert read(head + cell + b"\xf0\xff" + tail[2:], "a.xls").data.shape == (1, 12)
