"""Random tables in random dialects, whole and damaged."""

import csv
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from skspec.io import Spectra, read_spectra, write_spectra

# Each example overwrites the same file.
many = settings(max_examples=100, suppress_health_check=list(HealthCheck))


@st.composite
def tables(draw):
    """Return the bytes of a file, and the axis, values and labels in it."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n_spectra, n_points = draw(st.integers(1, 12)), draw(st.integers(3, 20))
    axis = draw(st.sampled_from([-20.5, 190, 995, 4000])) + np.arange(n_points) * draw(
        st.sampled_from([0.5, 1, 2.5])
    )
    form = draw(st.sampled_from(["{!r}", "{:.5f}", "{:.3E}", "{:.0f}"]))
    scale = draw(st.sampled_from([0.01, 1, 5000]))
    values = scale * rng.normal(1, 1, (n_spectra, n_points))
    cells = [[form.format(value) for value in row] for row in values.tolist()]
    label = draw(st.sampled_from(["{:03d}", "s{}", "Süd {}", 'a;b, "{}"']))
    labels = [label.format(number) for number in range(n_spectra)]
    separator = draw(st.sampled_from(",;\t "))
    mark = draw(st.sampled_from(".,"))
    order = draw(st.sampled_from([1, -1]))
    by_row = draw(st.booleans())
    style = draw(st.sampled_from(["{:g}", "{:.2f}", "{:g} nm", "A{:g}", "X{:.2f}"]))
    style = style if by_row and axis[0] > 0 else "{:g}"
    numbers = [[style.format(value) for value in axis], *cells]
    names = ["id" if by_row else "Wavelength", *labels]
    rows = [
        [name, *(cell.replace(".", mark) for cell in row[::order])]
        for name, row in zip(names, numbers, strict=True)
    ]
    rows = rows if by_row else [list(row) for row in zip(*rows, strict=True)]
    if separator != " " and draw(st.booleans()):
        rows = [[*row, ""] for row in rows]
    if draw(st.booleans()):
        rows.insert(draw(st.integers(1, len(rows))), [])
    rows = [["Survey of 2021"], []] * draw(st.booleans()) + rows
    rows += [[], ["Operator", "Kim"], ["Scans", "3"]] * draw(st.booleans())
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=separator,
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(rows)
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return text.getvalue().encode(encoding), axis, np.array(cells, dtype=float), labels


@many
@given(table=tables())
def test_any_dialect_reads_back(read, table):
    content, axis, values, labels = table
    with warnings.catch_warnings(action="error"):
        spectra = read(content)
    assert_array_equal(spectra.axis, axis)
    assert_array_equal(spectra.data, values)
    assert spectra.metadata.iloc[:, 0].tolist() == labels


JCAMP = (
    b"##TITLE=a\n##FIRSTX=1\n##LASTX=6\n##NPOINTS=6\n##FIRSTY=10\n##XYDATA=(X++(Y..Y))\n"
    b"1A0KT\n3A4%Tj\n6A3\n##END=\n"
)


@settings(many, max_examples=150)
@given(content=tables().map(lambda table: table[0]) | st.just(JCAMP), data=st.data())
def test_a_mangled_file_is_read_or_refused_by_name(read, content, data):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        length = data.draw(st.sampled_from([0, 1, 5, 40, 10**6]))
        insert = data.draw(st.sampled_from([b"", b",", b'"', b"\n", b"\0", b"\xff", b"e999", b" "]))
        content = content[:start] + insert + content[start + length :]
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            spectra = read(content)
    except ValueError as error:
        # Our messages are sentences; those of numpy and Python are not.
        assert str(error).endswith((".", "?"))
    else:
        assert spectra.data.shape == (len(spectra.metadata), len(spectra.axis))
        assert (np.diff(spectra.axis) >= 0).all()


AWKWARD = ["007", "1.50", "12", "-5", "=1+1", "'=a", "'", " a", "NA", "True", "254", "A254", "nm"]
TEXT = st.sampled_from(AWKWARD) | st.text("ab1 '\"=+-@,;.\t\r\n#_xü河", min_size=1, max_size=6)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@settings(many, max_examples=50)
@given(data=st.data())
def test_written_files_read_back_whole(tmp_path, suffix, data):
    if suffix == ".xlsx":
        pytest.importorskip("openpyxl")
    n_spectra, n_points = data.draw(st.integers(1, 4)), data.draw(st.integers(2, 5))
    finite = st.floats(allow_nan=False, allow_infinity=False)
    values = data.draw(arrays(float, (n_spectra, n_points), elements=st.floats()))
    values[0, [0, -1]] = 1
    # Sorted, so that the ends that were just filled stay the ends: empty ends are dropped.
    axis = np.sort(data.draw(arrays(float, n_points, elements=st.floats(-1e18, 1e18))))
    columns = st.one_of(
        st.lists(kind, min_size=n_spectra, max_size=n_spectra)
        for kind in (TEXT, finite, st.integers(-(10**17), 10**17), st.booleans())
    )
    metadata = pd.DataFrame(data.draw(st.dictionaries(TEXT, columns)) | {"file": ["a"] * n_spectra})
    spectra = Spectra(values, axis, metadata)
    write_spectra(spectra, tmp_path / f"out{suffix}")
    again = read_spectra(tmp_path / f"out{suffix}")
    assert_array_equal(again.axis, spectra.axis)
    assert_array_equal(again.data, spectra.data)
    pd.testing.assert_frame_equal(again.metadata, metadata, check_exact=True)
