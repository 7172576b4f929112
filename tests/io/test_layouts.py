"""Plates, stacks, maps and other ways in which instruments lay out a table."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.filterwarnings("error")

X = np.arange(400, 520, 10)
DATA = np.random.default_rng(0).uniform(0.1, 2, (24, 12)).round(3)
WELLS = [f"{row}{column}" for row in "ABCD" for column in range(1, 7)]
GRIDS = DATA.T.reshape(12, 4, 6)
SIX = range(1, 7)


def text(*rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def points(values, *before, form="{}"):
    return text(*([*before, form.format(x), y] for x, y in zip(X, values, strict=True)))


def lettered(grid):
    return text(["<>", *SIX], *([letter, *row] for letter, row in zip("ABCD", grid, strict=True)))


def led_by_wavelength(grids=GRIDS):
    blocks = (
        text([x, 24.5, *grid[0]], *(["", "", *row] for row in grid[1:]), [])
        for x, grid in zip(X, grids, strict=True)
    )
    return (
        "Plate:\tPlate1\t1.3\n" + text(["", "Temperature(°C)", *SIX]) + "".join(blocks) + "~End\n"
    )


def titled(title):
    return "".join(title.format(x) + lettered(g) + "\n" for x, g in zip(X, GRIDS, strict=True))


PLATES = {
    "led by the wavelength": led_by_wavelength(),
    "decimal commas": led_by_wavelength().replace(".", ","),
    "titled": titled("Raw Data ({})\n"),
    "among settings": titled("Wavelength\t{}\tnm\nBandwidth\t9\tnm\nFlashes\t100\nStart\t10:00\n"),
    "wavelength at the end": text(["", *SIX])
    + text(
        *(
            ["ABCD"[row] * (place == 0), *GRIDS[place, row], f"Read 1:{x}"]
            for row in range(4)
            for place, x in enumerate(X)
        )
    ),
}


@pytest.mark.parametrize("content", PLATES.values(), ids=PLATES)
def test_a_plate_gives_a_spectrum_for_each_well(read, content):
    spectra = read(content)
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, DATA)
    assert spectra.metadata["sample"].tolist() == WELLS


def test_empty_wells_are_left_out_and_plates_are_numbered(read):
    grids = GRIDS.astype(object)
    grids[:, [0, 2]] = grids[:, :, 0] = ""
    spectra = read(led_by_wavelength(grids) + led_by_wavelength())
    kept = [place for place, well in enumerate(WELLS) if well[0] in "BD" and well[1] != "1"]
    assert_array_equal(spectra.data, np.r_[DATA[kept], DATA])
    assert spectra.metadata["sample"].tolist() == [*np.take(WELLS, kept), *WELLS]
    assert spectra.metadata["plate"].tolist() == [1] * 10 + [2] * 24


def test_one_reading_of_a_plate_is_no_spectrum(read):
    with pytest.raises(ValueError, match="plate that was read at one"):
        read("Read 450\n" + lettered(GRIDS[0]))


def test_a_grid_of_results_does_not_hide_the_scan(read):
    scan = text(
        ["", "Wavelength", "T° Read", *WELLS],
        *(["", x, 25, *y] for x, y in zip(X, DATA.T, strict=True)),
    )
    assert_array_equal(read(lettered(GRIDS[0]) + "\nSpectrum\n\n" + scan).data, DATA)


@pytest.mark.parametrize("mark", ["OVRFLW", "OVER", "#SAT", "?????", "Overflow", "XXX.XXX", ">4.0"])
@pytest.mark.parametrize("layout", ["rows", "columns", "plate"])
def test_readings_over_range_are_nan(read, mark, layout):
    content = {
        "rows": text(["id", *X], *([w, *row] for w, row in zip(WELLS, DATA, strict=True))),
        "columns": text(["nm", *WELLS], *([x, *y] for x, y in zip(X, DATA.T, strict=True))),
        "plate": led_by_wavelength(),
    }[layout]
    with pytest.warns(UserWarning) as caught:
        spectra = read(re.sub(rf"\t{DATA[1, 0]}\b", f"\t{mark}", content))
    assert "out of range" in str(caught[0].message)
    assert_array_equal(spectra.data, np.where(DATA[1, 0] == DATA, np.nan, DATA))


def stack(header, footer=""):
    return "".join(header.format(n, i) + points(DATA[i]) + footer for i, n in enumerate("abc"))


STACKS = {
    "remarks": stack("{}\n5/6/2024 10:0{}\nnm\tAbs\n//Shift\t0.1\t\n//End:\n", "\n\n"),
    "sections": "[File]\nVersion = 1\n" + stack("[Header]\nSize = 1{1}\nTitle = {0}\n[Data]\n"),
    "titles alone": stack("{}\n"),
    "settings": stack("Gain\t2\nSample name\t{}\nDelay\t{}\n>>>Begin<<<\n", ">>>End<<<\n"),
    "file title": "Survey\n" + stack("{}\nnm\tAbs\n"),
}


@pytest.mark.parametrize("content", STACKS.values(), ids=STACKS)
def test_stacked_scans_keep_their_names(read, content):
    spectra = read(content)
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, DATA[:3])
    assert spectra.metadata["sample"].tolist() == ["a", "b", "c"]


@pytest.mark.parametrize("lost", [3, 7, 10])
def test_a_stack_that_is_cut_off_is_refused_or_reported(read, lost):
    with pytest.raises((ValueError, UserWarning), match=r"axes differ|Left out"):
        read("".join(STACKS["sections"].splitlines(keepends=True)[:-lost]))


def test_the_same_scans_in_other_units_are_left_out(read):
    names = text(["Index", 13, 14, 15], ["[nm]"])
    energy, photons = (text(*np.c_[X, (DATA[:3] * factor).T]) for factor in (1, X / 1e4))
    with pytest.warns(UserWarning, match="Photons. is left out: it repeats"):
        assert_array_equal(read(f"Energy\n{names}{energy}\nPhotons\n{photons}").data, DATA[:3])


def test_a_dark_scan_in_a_stack_is_reported(read):
    with pytest.warns(UserWarning, match="Check that each is a sample"):
        read("Dark\n" + points(DATA[0]) + "Lake\n" + points(DATA[1]))


ALTERNATING = text(*([v] for pair in zip(X, DATA[0], strict=True) for v in pair))
ONE_SPECTRUM = {
    "constant id": points(DATA[0], 7),
    "two constants": points(DATA[0], 0, 2.5),
    "named id": "ID\tWavelength\tAbs\n" + points(DATA[0], 7),
    "id before an unknown name": "Run\tx\ty\n" + points(DATA[0], 7),
    "text id": points(DATA[0], "lake"),
    "alternating": ALTERNATING,
    "alternating after a count": "Scan\n12\n" + ALTERNATING + "\n",
    "units in cells": "Model\tM-1\nPPFD\t88.1\n" + points(DATA[0], form="{}nm") + "\nCCT\t5100\n",
    "words in cells": "Ra\t88.1\n" + points(DATA[0], form="Spectral Data {}[nm]"),
    "unit on a line of its own": text(["Index", 21, ""], ["[nm]", ""]) + points(DATA[0]),
    "padded with nulls": "Name: 01U1" + "\0" * 55 + "\r\nnm\tAbs\n" + points(DATA[0]),
}


@pytest.mark.parametrize("content", ONE_SPECTRUM.values(), ids=ONE_SPECTRUM)
def test_the_axis_is_found(read, content):
    spectra = read(content)
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, DATA[:1])


@pytest.mark.parametrize("keys", [[(-1, 0), (-1, 5), (1, 0), (1, 5)], [(0,), (1,), (2,), (3,)]])
def test_a_map_needs_no_header(read, keys):
    spectra = read("".join(points(row, *key) for row, key in zip(DATA, keys, strict=False)))
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, DATA[:4])
    assert_array_equal(spectra.metadata.iloc[:, :-1], keys)


@pytest.mark.parametrize(
    "form", ["A{} (10mm)", "{} nm (AU)", "ap{}", "UV({}.00)", "{}_abs", "{}nm %T", "0{}", "{} [AU]"]
)
def test_numbered_samples_below_decorated_wavelengths(read, form):
    rows = ([101 + place, *row] for place, row in enumerate(DATA[:10]))
    spectra = read(text(["Bottle", *map(form.format, X)], *rows))
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, DATA[:10])


def test_samples_named_like_wavelengths_stay_in_their_rows(read):
    rows = ([f"Gold {10 * n} nm", *row[:4]] for n, row in enumerate(DATA))
    assert_array_equal(read(text(["id", 450, 520, 530, 700], *rows)).data, DATA[:, :4])


def test_full_width_digits_are_numbers_but_labels_keep_them(read):
    wide = {ord(c): ord(c) + 0xFEE0 for c in "0123456789."}
    content = text(["id", "400.0".translate(wide), *X[1:]], ["s1".translate(wide), *DATA[0]])
    spectra = read(content.replace(str(DATA[0, 3]), str(DATA[0, 3]).translate(wide)))
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, DATA[:1])
    assert spectra.metadata["id"][0] == "s\uff11"


def test_lines_of_wavelengths_between_the_spectra_are_no_spectra(read):
    content = text(["nm", *X], ["a", *DATA[0]], ["nm ", *X * 1.0], ["b", *DATA[1]])
    content = content.replace("nm ", "axis of b")
    assert_array_equal(read(content).data, DATA[:2])
    with pytest.raises(ValueError, match="axes differ"):
        read(content.replace("400.0", "400.5"))


@pytest.mark.parametrize(
    "closing",
    [
        [["Grand Total", *DATA[:3].sum(axis=0)]],
        [["Grand Total", *np.average(DATA[:3], axis=0, weights=[1, 2, 5])]],
        [["Gesamtergebnis", *DATA[:3].sum(axis=0)]],
        [["Mean", *DATA[:3].mean(axis=0)], ["SD", *DATA[:3].std(axis=0)]],
    ],
)
def test_closing_summaries_are_left_out(read, closing):
    rows = ([name, *row] for name, row in zip("abc", DATA, strict=False))
    with pytest.warns(UserWarning, match="as a total or mean"):
        assert_array_equal(read(text(["id", *X], *rows, *closing)).data, DATA[:3])


def test_units_that_are_not_applicable_are_no_spectrum(read):
    content = text(["n", "NO3", *X], ["#", "mg/L", *["N/A"] * 12], [1, 2.5, *DATA[0]])
    assert_array_equal(read(content).data, DATA[:1])


def test_an_argument_is_suggested_only_if_it_helps(read):
    with pytest.raises(ValueError, match=r"No axis.*Add one\.$"):
        read(text(*DATA))
    with pytest.raises(ValueError, match="looks like a spectrum"):
        read(text(*([f"s{n}", *row] for n, row in enumerate(DATA))), layout="rows")
    content = text(["a", "position", "b"], *zip(DATA[0], X, DATA[1], strict=True))
    with pytest.raises(ValueError, match="axis_column=2"):
        read(content)
    assert_array_equal(read(content, axis_column=2).data, DATA[:2])


def test_a_missing_wavelength_does_not_make_a_plate(read):
    content = text(["nm", *SIX], *([x, *y] for x, y in zip(X, DATA[:6].T, strict=True)))
    with pytest.warns(UserWarning, match="no axis value"):
        assert_array_equal(read(content.replace("\n450", "\n")).data, np.delete(DATA[:6], 5, 1))


def test_alternating_lines_with_text_between_are_refused(read):
    with pytest.raises(ValueError, match="interrupted"):
        read(ALTERNATING.replace("410\n", "lamp\n410\n"))
