"""Exports and tables whose axis runs down a column."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.filterwarnings("error")

X = 400 + 2.5 * np.arange(12)
A, B, C = np.random.default_rng(0).uniform(0.1, 2, (3, 12)).round(4)


def lines(*columns, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


TABS = lines(X, A, separator="\t")
ONES, NUMBERS = np.ones(12), np.arange(12)
ONE_SPECTRUM = {
    "bare": lines(X, A),
    "descending": lines(X[::-1], A[::-1]),
    "values first": "Abs,nm\n" + lines(A, X),
    "settings": "Pixels:\t12\nGain\t2\nMINY\t0.1\nXYDATA\n" + TABS + "\nEnd\t3 s\n",
    "markers": "Date: 3 July 2017\n>>>Begin<<<\n" + TABS.replace(".", ",") + ">>>End<<<\n",
    "hashes": "##NAMES=Quartz\n##CHEMISTRY=SiO2\n" + lines(X, A, separator=", ") + "##END=\n",
    "point count": "Spectrum\n12\n" + lines(X, A, separator="  "),
    "aligned": "Wavelength (nm)   Abs\n-----  ----\n" + lines([""] * 12, X, A, separator="  "),
    "double tab in header": "#Wave\t\t#Intensity\n" + TABS,
    "row numbers": ",wavelength,absorbance\n" + lines(NUMBERS, X, A),
    "pixel numbers": lines(NUMBERS + 1, X, A),
    "uncertainty": "2theta,counts,esd\n" + lines(X, A, B),
    "settings in columns": "Frame,Row,Wavelength,Temperature (°C),Intensity\n"
    + lines(ONES, ONES, X, B, A),
    "units in the axis": "Wavelength,a\n" + lines([f"{x} nm" for x in X], A),
    "remark": lines(X[:5], A[:5]) + "# lamp change\n" + lines(X[5:], A[5:]),
    "flags": "nm,Abs,Status\n" + lines(X, A, ["ok"] * 12),
    "channels": "Wave,Sample,Dark,Reference,Absorbance\n" + lines(X, B, C, C, A),
    "channels by unit": "Onde,Mesure,Noir,Blanc,R\n[nm],[counts],[counts],[counts],[%]\n"
    + lines(X, B, C, C, A),
    "radiances": "Wvl,Rad. (Ref.),Rad. (Target),Reflect. %\n" + lines(X, B, C, A),
    "unnamed channels": "data=\n" + lines(X, 100 * B, A * B, A, separator=" "),
    "peak table first": "Peak,Start,Apex,End\n1,400,405,410\n\nData\nnm,Abs\n" + lines(X, A),
}


@pytest.mark.parametrize("content", ONE_SPECTRUM.values(), ids=ONE_SPECTRUM)
def test_exports_of_one_spectrum(read, content):
    spectra = read(content)
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, [A])


BOTH, TWICE, NAMES = np.r_[A, B], np.r_[X, X], ["a"] * 12 + ["b"] * 12
BY_POINT = np.argsort(TWICE, kind="stable")
TWO_SPECTRA = {
    "named": ("Wavelength,a,b\n" + lines(X, A, B), ["a", "b"]),
    "other language": ("Długość fali,a,b\n" + lines(X, A, B), ["a", "b"]),
    "empty corner": (",a,b\n" + lines(X, A, B), ["a", "b"]),
    "numbered": (",1,2\n" + lines(X, A, B), [1, 2]),
    "concentrations": ("nm,0.5,2.5\n" + lines(X, A, B), [0.5, 2.5]),
    "wells": ("nm,A1,A2\n" + lines(X, A, B), ["A1", "A2"]),
    "codes": ("nm,007,008\n" + lines(X, A, B), ["007", "008"]),
    "a reference sample": ("nm,reference,b\n" + lines(X, A, B), ["reference", "b"]),
    "units": ("nm,a,b\n,AU,AU\n" + lines(X, A, B), ["a", "b"]),
    "pairs": ("a,,b,,\nnm,Abs,nm,Abs,\n" + lines(X, A, X, B, [""] * 12), ["a", "b"]),
    "prefixed axis": ("nm,1,2\n" + lines([f"A{x}" for x in X], A, B), [1, 2]),
    "stacked": (
        "a\n9:00\nnm,Abs\n" + lines(X, A) + "\nb\n9:05\nnm,Abs\n" + lines(X, B),
        ["a", "b"],
    ),
    "unnamed pairs": (lines(X, A, X, B), None),
    "long": ("sample,nm,Abs\n" + lines(NAMES, TWICE, BOTH), ["a", "b"]),
    "long by point": (
        "nm,sample,Abs\n" + lines(TWICE[BY_POINT], np.take(NAMES, BY_POINT), BOTH[BY_POINT]),
        ["a", "b"],
    ),
    "map": ("#X,#Y,#Wave,#Intensity\n" + lines([0] * 24, np.r_[ONES, 2 * ONES], TWICE, BOTH), None),
    "one after the other": (lines(TWICE, BOTH), None),
}


@pytest.mark.parametrize(("content", "names"), TWO_SPECTRA.values(), ids=TWO_SPECTRA)
def test_tables_of_two_spectra(read, content, names):
    spectra = read(content)
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, [A, B])
    assert names == (spectra.metadata["sample"].tolist() if "sample" in spectra.metadata else None)


def test_a_transposed_table_keeps_its_metadata(read):
    spectra = read("id,007,008,009\nsite,weir,lake,weir\nDOC,1.5,2.5,3.5\n" + lines(X, A, B, C))
    assert_array_equal(spectra.data, [A, B, C])
    assert spectra.metadata.iloc[1].tolist() == ["008", "lake", 2.5, "spectra.csv"]


def test_pairs_of_differing_length_need_a_grid(read):
    short = [[*column[:9], "", "", ""] for column in (X + 1, 2 * (X + 1))]
    content = "a,,b,\nnm,Abs,nm,Abs\n" + lines(*short, X, 3 * X)
    with pytest.raises(ValueError, match=r"axes differ: 'a'.* 9 points.*401 to 421.*grid="):
        read(content)
    assert_allclose(read(content, grid=[405, 410]).data, [[810, 820], [1215, 1230]])


def test_layout_settles_a_matrix_with_two_axes(read):
    content = ",300,310,320\n" + lines(X, A, B, C)
    with pytest.raises(ValueError, match="layout="):
        read(content)
    assert_array_equal(read(content, layout="columns").data, [A, B, C])
    assert_array_equal(read(content, layout="rows").data, np.transpose([A, B, C]))


@pytest.mark.parametrize("corner", ["id", "", "concentration"])
def test_numbered_rows_are_not_an_axis(read, corner):
    spectra = read(f"{corner},300,310,320\n" + lines(NUMBERS, A, B, C))
    assert_array_equal(spectra.axis, [300, 310, 320])


def test_columns_can_be_chosen(read):
    content = "Pixel,Wavelength,Raman Shift,Dark,Reference,Dark Subtracted,Absorbance\n"
    content += lines(NUMBERS, X, 2 * X, C, C, A, B)
    with pytest.raises(ValueError, match="axis_column="):
        read(content)
    with pytest.raises(ValueError, match="value_column="):
        read(content, axis_column="raman shift")
    with pytest.raises(ValueError, match="Did you mean 'Absorbance'"):
        read(content, axis_column=3, value_column="Absorbence")
    spectra = read(content, axis_column=3, value_column="Dark Subtracted")
    assert_array_equal(spectra.axis, 2 * X)
    assert_array_equal(spectra.data, [A])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TABS.replace("402.5", "4o2.5"), "interrupted by line 2"),
        (TABS.replace("425.0", "lamp"), "interrupted by line 11"),
        (TABS.replace("427.5", "42x.5"), "interrupted by line 12"),
        (TABS + "second scan\n" + TABS, "several tables"),
        (lines(X, A, [""] * 12)[:-4], "line 12 .* cut off"),
        (TABS + "43", "line 13 .* has 1"),
        (TABS.replace("\n410", "\t410"), "line 4 .* has 4"),
        ("NPOINTS\t13\nXYDATA\n" + TABS, "Only 12 points"),
        (lines(A), "No table"),
        (lines(A, B, C), "No axis"),
        (lines(np.exp(-X / 50), 0.9 * np.exp(-X / 50)), "No axis"),
        ("DOC,TN\n" + lines(np.sort(A), B), "No axis"),
        ("id,NO3\n" + lines(NUMBERS, A), "No axis"),
    ],
)
def test_damaged_exports_are_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_number_that_was_cut_short_is_reported(read):
    with pytest.warns(UserWarning, match="may be cut off"):
        read(lines(X, [f"{value:.4f}" for value in A])[:-3])
