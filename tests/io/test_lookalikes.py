"""Numbers that look like an axis or a spectrum and are neither, and the reverse."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skspec.io import Spectra, read_spectra, write_spectra

pytestmark = pytest.mark.filterwarnings("error")

AXIS = np.arange(400, 520, 2)
DATA = np.random.default_rng(0).uniform(0.1, 2, (10, 60)).round(4)
NUMBERS = np.arange(1, 11)
Y = {"measured": DATA[:, 0] + 3, "numbers": NUMBERS, "dilutions": NUMBERS / 2}


def text(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def labelled(data=DATA):
    return text(*([f"s{number}", *row] for number, row in enumerate(data)))


@pytest.mark.parametrize("y", Y.values(), ids=Y)
def test_a_zero_in_the_corner_is_no_wavelength(read, y):
    with pytest.warns(UserWarning, match="Read as metadata.*'0'"):
        spectra = read(text([0, *AXIS], *np.c_[y, DATA]))
    assert_array_equal(spectra.axis, AXIS)
    assert_array_equal(spectra.data, DATA)
    assert_array_equal(spectra.metadata["0"], y)


@pytest.mark.parametrize("kind", Y)
def test_a_zero_above_the_axis_is_no_wavelength(read, kind):
    content = text([0, *Y[kind]], *np.c_[AXIS, DATA.T])
    with pytest.warns(UserWarning, match="Read as a header.*line 1"):
        spectra = read(content, layout="columns" if kind == "dilutions" else None)
    assert_array_equal(spectra.axis, AXIS)
    assert_array_equal(spectra.data, DATA)
    assert_array_equal(spectra.metadata["sample"], Y[kind])


@pytest.mark.parametrize("start", [200, 400, 1100])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_count_of_points_above_the_axis_is_no_wavelength(read, start, direction):
    axis = (start + np.arange(1024) / 2 * 3)[::direction]
    values = np.random.default_rng(0).uniform(0.1, 2, 1024).round(4)
    with pytest.warns(UserWarning, match="Read as a header.*line 1"):
        spectra = read(text([1024, 1], *np.c_[axis, values]))
    assert_array_equal(spectra.axis, axis[::direction])
    assert_array_equal(spectra.data, [values[::direction]])


def test_a_first_wavelength_that_equals_the_count_is_kept(read):
    axis = 59 + np.arange(60)
    assert_array_equal(read(text(*np.c_[axis, DATA[0]])).axis, axis)


def test_the_first_point_of_a_dilution_series_is_no_header(read):
    data = np.outer(NUMBERS, np.linspace(0.5, 1, 60))
    assert_array_equal(read(text(*np.c_[AXIS, data.T])).data, data)


@pytest.mark.parametrize(
    ("prefix", "before", "after"),
    [("", [], [2021]), ("", [2021], []), ("", [1, 2], []), ("X", [1], []), ("X", [1, 2], [2021])],
)
def test_a_name_far_from_the_axis_is_metadata(read, prefix, before, after):
    strays = [f"{prefix}{number}" for number in before + after]
    header = text(["id", *(f"{prefix}{number}" for number in [*before, *AXIS, *after])])
    rows = np.pad(DATA, [(0, 0), (len(before), len(after))], constant_values=7)
    with pytest.warns(UserWarning, match=f"not as wavelengths: {str(strays)[1:-1]}"):
        spectra = read(header + labelled(rows))
    assert_array_equal(spectra.axis, AXIS)
    assert_array_equal(spectra.data, DATA)
    assert list(spectra.metadata) == ["id", *strays, "file"]


@pytest.mark.parametrize(
    "names",
    [
        [254, 400, 402, 404, 1450],
        [415, 445, 480, 515, 555, 590, 630, 680, 910],
        [*2 ** np.arange(14)],
        [*AXIS[:5], *AXIS + 900],
        [f"{value} nm" for value in (254, *AXIS)],
    ],
    ids=["few", "filters", "doubling", "two ranges", "with units"],
)
def test_uneven_axes_stay_whole(read, names):
    spectra = read(text(["id", *names]) + labelled(np.resize(DATA, (3, len(names)))))
    assert_array_equal(spectra.axis, [float(str(name).removesuffix(" nm")) for name in names])


def test_a_written_axis_stays_whole_whatever_its_ends(tmp_path):
    axis = np.r_[0, AXIS[2:], 2021]
    write_spectra(Spectra(DATA, axis), tmp_path / "out.csv")
    assert_array_equal(read_spectra(tmp_path / "out.csv").axis, axis)


@pytest.mark.parametrize("name", ["No.", "#", "Nr", "n", "S/N", "Data Point"])
@pytest.mark.parametrize("first", [0, 1, 101])
def test_row_numbers_are_no_spectrum(read, name, first):
    rows = zip(range(first, first + 60), AXIS, DATA[0], strict=True)
    spectra = read(text([name, "nm", "Abs"], *rows))
    assert_array_equal(spectra.axis, AXIS)
    assert_array_equal(spectra.data, DATA[:1])


@pytest.mark.parametrize("entry", ["OVER", ">3.0", "****"])
@pytest.mark.parametrize(("form", "line"), [("{over}{rows}", 2), ("{rows}\n{over}", 13)])
def test_a_sample_that_is_over_range_throughout_is_reported(read, entry, form, line):
    body = form.format(over=text(["dark", *[entry] * 60]), rows=labelled())
    with pytest.warns(UserWarning, match=f"Left out.*line {line} "):
        assert_array_equal(read(text(["id", *AXIS]) + body).data, DATA)


@pytest.mark.parametrize("y", [Y["numbers"], Y["dilutions"]])
def test_a_wide_table_without_a_header_is_not_guessed(read, y):
    content = text(*np.c_[y, DATA])
    with pytest.raises(ValueError, match=r"layout='columns'.*add a first line"):
        read(content)
    with pytest.raises(ValueError, match=r"line 1 .* looks like a spectrum"):
        read(content, layout="rows")
    assert_array_equal(read(content, layout="columns").data, DATA.T)


def test_decimal_commas_between_commas_are_refused(read):
    content = "nm,A\n" + text(*([x, 0, 7751 + x % 7] for x in AXIS))
    with pytest.raises(ValueError, match=r"header has 2 fields.* has 3.*decimal='\.'"):
        read(content)
    assert len(read(content, decimal=".")) == 2


@pytest.mark.parametrize(("chosen", "other"), [(None, "BE"), ("BE", "KE")])
def test_a_mirrored_axis_is_no_spectrum(read, chosen, other):
    content = "KE,BE,film,foil\n" + text(*np.c_[AXIS, 1486.6 - AXIS, DATA[:2].T])
    with pytest.warns(UserWarning, match=f"'{other}' is left out.*axis_column="):
        assert read(content, axis_column=chosen).metadata["sample"].tolist() == ["film", "foil"]


@pytest.mark.parametrize(
    ("above", "name"), [("", "id"), ("Pixel", "sample"), ("", "Versuch"), (0, "id")]
)
def test_pixel_numbers_above_the_header_are_not_the_axis(read, above, name):
    spectra = read(text([above, *range(1, 61)], [name, *AXIS]) + labelled())
    assert_array_equal(spectra.axis, AXIS)
    assert_array_equal(spectra.data, DATA)
