"""Makers' peculiarities in text exports, and formats that are only named. All are simulated."""

import io

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.filterwarnings("error")

X = np.arange(400, 430)
A, B, C, D = np.random.default_rng(0).integers(100, 4000, (4, 30)) / 1000


def text(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def down(*columns):
    return list(zip(*columns, strict=True))


def as_workbook(content):
    book, file = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for line in content.splitlines():
        book.active.append(line.split(","))
    book.save(file)
    return file.getvalue()


def visionlite(kind="Scan", first=400, last=429, values=A):
    lines = ["sinacsa", kind, 1.1, "weir.dsp", "nm", first, last, 1, 30, "%T", 0, 9, 0, "me", ""]
    return text(*zip([*lines, "5/6/2024 9:00:00 AM", "#SPECIFIC1", 0, "#DATA", *values]))


def test_visionlite(read):
    spectra = read(visionlite().replace(".", ",").replace(",dsp", ".dsp"))
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, [A])
    assert (spectra.metadata["sample"][0], spectra.value_label) == ("weir", "Transmittance (%)")
    assert_array_equal(read(visionlite(first=429, last=400)).data, [A[::-1]])


@pytest.mark.parametrize(
    ("change", "message"),
    [({"values": A[:20]}, "holds 20"), ({"last": 500}, "not agree"), ({"kind": "Rate"}, "'Rate'")],
)
def test_visionlite_that_is_no_whole_scan(read, change, message):
    with pytest.raises(ValueError, match=message):
        read(visionlite(**change))


@pytest.mark.parametrize("data", [[A], [A, B]])
@pytest.mark.parametrize("separator", [",", "\t"])
def test_edinburgh(read, data, separator):
    labels = ["Em1", "Ref"][: len(data)]
    settings = {"Start": 400, "Step": 1, "Xaxis": "Wavelength", "Yaxis": "Counts", "Temp": 25}
    header = [["Labels", *labels], *([key, *[v] * len(data)] for key, v in settings.items())]
    rows = ([*row, ""] for row in [*header, [], *down(X, *data)])
    spectra = read(text(*rows, separator=separator))
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, data)
    assert spectra.metadata["sample"].tolist() == labels


FLUOROMAX = {
    "corrected": text(["Wavelength", "S1", "S1c"], ["nm", "CPS", "CPS"], *down(X, B, A)),
    "ratio": text(["Wavelength", "S1c", "S1c / R1", "R1"], *down(X, B, A, C)),
    "an axis each": text(
        ["Short Name", "A", "S1", "B", "S1cR1c"],
        ["Long Name", "Wavelength", "S1", "Wavelength", "S1c / R1c"],
        ["Units", "nm", "CPS", "nm", "CPS / MicroAmps"],
        *down(X - 399, X, B, X, A),
    ),
}


@pytest.mark.parametrize("name", FLUOROMAX)
def test_fluoromax_signals_are_one_scan(read, name):
    with pytest.warns(UserWarning, match="only 'S1c.*' is read"):
        spectra = read(FLUOROMAX[name])
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, [A])


@pytest.mark.parametrize("names", [["S1", "S2", "R1"], ["S1a", "S1b", "S1c"]])
def test_samples_named_like_signals(read, names):
    assert len(read(text(["Wavelength", *names], *down(X, A, B, C)))) == 3


RAW, CORRECTED = "Raw Data", "Blank corrected based on Raw Data"
ACROSS = [
    ["Well", "Content", *(f" {stage} (Abs Spectrum)" for stage in (RAW, CORRECTED) for _ in X)],
    ["", "Wavelength [nm]", *X, *X],
    ["A01", "Sample X1", *C, *A],
    ["B01", "Sample X2", *D, *B],
]
GRIDS = [
    row
    for stage, (first, second) in {RAW: (C, D), CORRECTED: (A, B)}.items()
    for x, a, b in down(X, first, second)
    for row in ([f"{stage} ({x})"], ["", 1, 2, 3], ["A", a, "", ""], ["B", b, "", ""], [])
]
BMG = {
    "across": text(*ACROSS),
    "down": text(*down(*ACROSS)),
    "wavelengths in the titles": text(
        ["Well", "Content", *(f"{stage} ({x})" for stage in (RAW, CORRECTED) for x in X)],
        *ACROSS[2:],
    ),
    "grids": text(*GRIDS).replace(",,", ",1,2"),
}
BMG["grids numbered 1.0"] = BMG["grids"].replace(",1,2,3", ",1.0,2.0,3.0")


@pytest.mark.parametrize("name", BMG)
@pytest.mark.parametrize("save", [str, as_workbook])
def test_bmg_stages_are_not_merged(read, name, save):
    content, step = (
        save("User: USER\nAbsorbance spectrum\n\n" + BMG[name]),
        1 + 2 * name.startswith("grids"),
    )
    with pytest.warns(UserWarning, match=f"only '{CORRECTED}' is read"):
        spectra = read(content)
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data[::step], [A, B])
    assert_array_equal(read(content, value_column="Raw Data").data[::step], [C, D])


@pytest.mark.parametrize(
    "content",
    [
        text(["wl", "n", "k"], *down(X, A, B)),
        text(["wl", "n"], *down(X, A), [], ["wl", "k"], *down(X, B)),
    ],
    ids=["side by side", "stacked"],
)
def test_optical_constants_are_not_two_samples(read, content):
    with pytest.raises(ValueError, match="value_column='n' or value_column='k'"):
        read(content)
    assert_array_equal(read(content, value_column="n").data, [A])
    assert_array_equal(read(content, value_column="k").data, [B])


def test_optical_constants_in_the_form_of_the_database(read):
    content = "DATA:\n  - type: tabulated nk\n    data: |\n" + text(*down(X, A, B), separator=" ")
    with pytest.raises(ValueError, match="value_column=2 or value_column=3"):
        read(content)
    assert_array_equal(read(content, value_column=3).data, [B])


@pytest.mark.parametrize("mark", ["-1.23e34", "-1.2300000e+034", "-1.23000004E34"])
def test_the_usgs_mark_for_a_deleted_channel(read, mark):
    with pytest.warns(UserWarning, match="missing .* at 405"):
        spectra = read(text(*down(X, [*A[:5], mark, *A[6:]])))
    assert_array_equal(spectra.data[0], np.where(X == 405, np.nan, A))


@pytest.mark.parametrize("wells", ["A01 A02 A03", "A1 A2 A3 B1 B2 B3", "C1 C2 C3 C4 C5 C6 C7 C8"])
def test_wells_are_no_axis(read, wells):
    rows = [[f"read {n}", *A[n : n + len(wells.split())]] for n in range(12)]
    with pytest.raises(ValueError, match="No axis"):
        read(text(["Content", *wells.split()], *rows))


def test_numbered_points_are_no_wells(read):
    assert len(read(text(["id", *(f"A{n + 1}" for n in range(30))], ["s", *A])).axis) == 30


@pytest.mark.parametrize(
    "content",
    [
        text(["nm", "Abs", "Title"], [X[0], A[0], "weir"], *down(X[1:], A[1:], [""] * 29)),
        text(["nm", "Abs", "Title"], [X[0], A[0], "weir"], *down(X[1:], A[1:])),
        text([X[0], A[0], "weir", "6 May 2024"], *down(X[1:], A[1:], [""] * 29, [""] * 29)),
        text(["Title", "nm", "Abs"], ["weir", X[0], A[0]], *down([""] * 29, X[1:], A[1:])),
    ],
    ids=["empty cells", "short lines", "no header", "title first"],
)
def test_a_title_beside_the_first_point(read, content):
    spectra = read(content)
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, [A])


def test_a_title_beside_the_first_point_of_each_scan(read):
    rows = [*down(X, A, ["weir", *[""] * 29]), *down(X, B, ["well", *[""] * 29])]
    spectra = read(text(["nm", "Abs", "Title"], *rows))
    assert_array_equal(spectra.data, [A, B])
    assert spectra.metadata["Title"].tolist() == ["weir", "well"]


@pytest.mark.parametrize("n_samples", [12, 90])
def test_numbered_samples_under_a_blank_corner(read, n_samples):
    axis = np.arange(900, 1000, 4)
    data = (np.outer(np.resize(A, n_samples), np.exp(-axis / 300)) * 10).round(4)
    spectra = read(text(["", *axis], *down(301 + np.arange(n_samples), *data.T)))
    assert_array_equal(spectra.data, data)
    # The same numbers along the edges, but the curves run down the columns.
    curves = np.outer(np.exp(-np.arange(n_samples) / 50), A[:25]).round(4)
    with pytest.raises(ValueError, match="layout="):
        read(text(["", *axis], *down(301 + np.arange(n_samples), *curves.T)))


@pytest.mark.parametrize("turn", [list, lambda rows: down(*rows)], ids=["rows", "columns"])
@pytest.mark.parametrize("stem", ["", "leaf_"])
def test_the_mean_is_read_and_not_its_spread(read, turn, stem):
    statistics = {"Min": A - 0.05, "Mean": A, "Max": A + 0.05, "Std Dev": B / 100}
    rows = [["id", *X + 0.5], *([stem + name, *values] for name, values in statistics.items())]
    with pytest.warns(UserWarning, match="statistics that go with a mean"):
        assert_array_equal(read(text(*turn(rows))).data, [A])


def test_a_row_of_deviations_below_a_row_of_means(read):
    with pytest.warns(UserWarning, match="left out: 'sd'"):
        assert_array_equal(read(text(["what", *X], ["mean", *A], ["sd", *B])).data, [A])


def test_minutes_are_no_minimum(read):
    assert len(read(text(["nm", "5 min", "10 min", "mean"], *down(X, A, B, C)))) == 3


def matlab():
    scipy.io.savemat(file := io.BytesIO(), {"spectra": A})
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "name", "kind"),
    [
        (b"as8\0" + bytes(600), "leaf.000", "ASD"),
        (b"PEPE2D constant interval DataSet file\0" + bytes(99), "a.sp", "PerkinElmer"),
        (b"\1\0\5\0" + bytes(600), "wheat.NIR", "FOSS"),
        (matlab(), "data.bin", "MATLAB"),
    ],
    ids=["asd", "sp", "nir", "mat"],
)
def test_a_format_that_is_not_read_is_named(read, content, name, kind):
    with pytest.raises(ValueError, match=f"This is an? {kind}"):
        read(content, name)


def test_text_is_read_whatever_its_name(read):
    assert len(read(text(["ASD wavelength", "leaf"], *down(X, A)), "a.nir")) == 1
