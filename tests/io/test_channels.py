"""Columns beside a spectrum that are no further samples, and samples that look like them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
X = 400 + 2.5 * np.arange(24)
A, B, C = RNG.uniform(0.1, 2, (3, 24)).round(4)
DARK, WHITE = RNG.uniform(900, 1000, 24).round(), RNG.uniform(2e4, 4e4, 24).round()
SD, ZEROS = (B / 100).round(5), np.zeros(24)


def percent(absorbance):
    return (100 * 10**-absorbance).round(2)


def table(header, *columns):
    rows = zip(X, *columns, strict=True)
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


RAW = (DARK + (WHITE - DARK) * 10**-A).round()
ONE_SPECTRUM = {
    "initials": table("W,D,R,S,P", DARK, WHITE, RAW, A),
    "initials without reference": table("W,D,S,P", DARK, RAW, A),
    "background": table("Raman Shift,Raw,Background,Processed", A + B, B, A),
    "underscores": table("nm,raw_counts,dark_counts,corrected", RAW, DARK, A),
    "percent": table("nm,ABS,%T", A, percent(A)),
    "percent first": table("nm,T (%),A", percent(A), A),
    "percent unnamed": table("", A, percent(A)),
    "fraction and percent": table("Wvl,Reflect. [1.0],Reflect. %", A, (100 * A).round(2)),
    "logarithm": table("Wvl,Reflect. [1.0],-log Reflect.", A, -np.log10(A).round(5)),
    "signals": table("nm,Absorbance (AU),Reference Signal,Sample Signal", A, WHITE, RAW),
    "ratio": table("Wvl,Rad. (Ref.),Rad. (Target),Tgt./Ref. %", WHITE, RAW, A),
    "error with a stem": table("nm,Rrs,Rrs_sd", A, SD),
    "error with a unit": table("nm,Flux,Error (1/m)", A, SD),
    "status": table("nm,Flux,Error,Status", A, SD, ZEROS),
    "unnamed detectors": table("", RAW, DARK, WHITE, A),
    "settings like a header": table("slot=,0,0,0\ndata=", WHITE, (WHITE * A / 100).round(2), A),
}


@pytest.mark.parametrize("content", ONE_SPECTRUM.values(), ids=ONE_SPECTRUM)
def test_only_the_result_is_read(read, content):
    assert_array_equal(read(content).data, [A])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("nm,I1,I1 dark,R1c,Abs", RAW, DARK, B, A), "Only 'Abs' is read"),
        (table("Wvl,Rad. (Ref.),Rad. (Target)", WHITE, A), "Only 'Rad. .Target.' is read"),
        (table("nm,A1,A2", A, [""] * 24), "no values and are left out: 'A2'"),
        (table("eV,CPS,Background", A, B), "Only 'CPS' is read"),
        (table("nm,Raw,Corrected", B, A), "Only 'Corrected' is read"),
        (table("nm,Mesure,Noir,Blanc,Résultat", RAW, DARK, WHITE, A), "it is the ratio"),
        (table("", A, ZEROS, ZEROS), "constant and are left out: 3, 4"),
        (table("nm,river,ms", A, ZEROS + 80), "constant and are left out: 'ms'"),
    ],
)
def test_a_choice_on_weaker_grounds_is_reported(read, content, message):
    with pytest.warns(UserWarning, match=message):
        assert_array_equal(read(content).data, [A])


TWO_SPECTRA = {
    "two levels": table(",a,,b,\nnm,Abs,SD,Abs,SD", A, SD, B, SD),
    "error first": table(",a,,b,\nnm,SD,Abs,SD,Abs", SD, A, SD, B),
    "axis named above": table("nm,a,,b,\n,Mean,SD,Mean,SD", A, SD, B, SD),
    "detectors": table(",a,,,b,,\nnm,Raw,Dark,Abs,Raw,Dark,Abs", RAW, DARK, A, RAW, DARK, B),
    "percent": table(",a,,b,\nnm,Abs,%T,Abs,%T", A, percent(A), B, percent(B)),
    "stems": table("nm,a,a_sd,b,b_sd", A, SD, B, SD),
}


@pytest.mark.parametrize("content", TWO_SPECTRA.values(), ids=TWO_SPECTRA)
def test_each_sample_keeps_its_result(read, content):
    spectra = read(content)
    assert_array_equal(spectra.data, [A, B])
    assert spectra.metadata["sample"].tolist() == ["a", "b"]


def test_a_mean_of_the_replicates_is_left_out(read):
    with pytest.warns(UserWarning, match="summarise the others.*'Mean', 'SD'"):
        spectra = read(table("nm,a,b,Mean,SD", A, B, (A + B) / 2, SD))
    assert_array_equal(spectra.data, [A, B])


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("nm,a,b,dark", (A, B, C)),
        ("nm,NW,SE,NE", (A, B, C)),
        ("nm,Absorbance,Fit", (A, B)),
        ("nm,Reflectance,Transmittance", (A, B)),
        ("nm,Sample,Reference", (A, B)),
        ("nm,a,b\nnm,uA,OD", (A, B)),
        ("", (RAW, A)),
        ("", (A + B, B, A)),
    ],
)
def test_columns_in_doubt_are_kept_and_reported(read, header, columns):
    with pytest.warns(UserWarning, match="may not be a sample.*value_column="):
        assert_array_equal(read(table(header, *columns)).data, columns)


NEAR = 90 + 5 * np.sin(X / 9) + RNG.normal(0, 0.01, (2, 24))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("nm,Std 1,Std 2,river", (A, B, C)),
        ("nm,Sample 1,Sample 2,blank", (A, B, ZEROS)),
        ("nm,Abs,Abs.1,Abs.2", (A, B, C)),
        ("nm,white wine,red wine,rosé", (A, B, C)),
        ("nm,a,water,b", (NEAR[0], 100 + SD, NEAR[1])),
        ("", (A, B, C)),
    ],
)
def test_samples_stay_samples(read, header, columns):
    assert_array_equal(read(table(header, *columns)).data, columns)


def test_any_channel_can_be_asked_for(read):
    assert_array_equal(read(ONE_SPECTRUM["initials"], value_column="D").data, [DARK])
    assert_array_equal(read(TWO_SPECTRA["axis named above"], value_column="SD").data, [SD, SD])


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Wavelength nm.,Abs.", ("Wavelength (nm)", "Absorbance")),
        ("cm-1,%T", ("Wavenumber (cm⁻¹)", "Transmittance (%)")),
        ("Wave,Reflectance\n[nm],[%]", ("Wavelength (nm)", "Reflectance (%)")),
        ("XUNITS,1/CM\nYUNITS,ABSORBANCE\nNPOINTS,24\nXYDATA", ("Wavenumber (cm⁻¹)", "Absorbance")),
        ("Binding energy (eV),film", ("Binding energy (eV)", None)),
        ("nm,A", ("Wavelength (nm)", "Absorbance")),
        ("nm,absinthe", ("Wavelength (nm)", None)),
        ("", (None, None)),
    ],
)
def test_units_are_kept(read, header, labels):
    spectra = read(table(header, A))
    assert (spectra.axis_label, spectra.value_label) == labels


def test_mixed_units_are_reported(read):
    with pytest.warns(UserWarning, match=r"different units.*Absorbance.*Transmittance \(%\)"):
        assert read(table("nm,Abs,nm,%T", A, X, B)).value_label is None


@pytest.mark.parametrize(
    "names",
    [
        "Std (1 ppm),Std (2 ppm),Unknown",
        "Lysozyme Sigma,Lysozyme Roth,Lysozyme Fluka",
        "Raw water,Processed water,Reference water",
        "Dark chocolate,White chocolate,Raw cocoa",
    ],
)
def test_samples_with_names_like_channels_are_kept_and_reported(read, names):
    with pytest.warns(UserWarning, match="may not be a sample"):
        assert_array_equal(read(table(f"nm,{names}", A, B, C)).data, [A, B, C])


@pytest.mark.parametrize(
    ("header", "columns", "expected"),
    [
        ("nm,Microwave,Oven", (A, B), [A, B]),
        ("Labels,s1\nXaxis,Wavelength\nYaxis,Counts\n", (A,), [A]),
        ("Labels,s1,s2\nXaxis,Wavelength,Wavelength\nYaxis,Counts,Counts\n", (A, B), [A, B]),
        (
            "Wave,Sample,Dark,Reference,Scope\n[nm],[counts],[counts],[counts]\n",
            (RAW, DARK, WHITE),
            [RAW],
        ),
    ],
    ids=["a sample called wave", "a setting", "a setting for each scan", "a name too many"],
)
def test_a_misleading_header_does_not_move_the_axis_or_the_spectra(read, header, columns, expected):
    spectra = read(table(header, *columns))
    assert_array_equal(spectra.axis, X)
    assert_array_equal(spectra.data, expected)


def test_a_second_channel_that_the_settings_name_is_left_out(read):
    header = "YUNITS,CD [mdeg]\nY2UNITS,HT [V]\nMAXY,2\nMINY,0.1\nXYDATA"
    with pytest.warns(UserWarning, match="Only the first channel is read, not 'HT"):
        assert_array_equal(read(table(header, A, B)).data, [A])


def test_wells_above_a_column_of_wavelengths_are_no_axis(read):
    lines = "".join(f"Raw Data,{x},{a},{b},{c}\n" for x, a, b, c in zip(X, A, B, C, strict=True))
    spectra = read(f"Well,,A01,A02,A03\nContent,Wavelength [nm],S1,S2,S3\n{lines}")
    assert_array_equal(spectra.data, [A, B, C])


def test_baseline_scans_among_the_samples_are_reported(read):
    content = table("Baseline 100%T,,s1,\nWavelength (nm),%T,Wavelength (nm),%T", A, X, B)
    with pytest.warns(UserWarning, match="'Baseline 100%T' may be a dark or baseline"):
        assert_array_equal(read(content).data, [A, B])


def test_a_calculated_twin_is_reported(read):
    with pytest.warns(UserWarning, match="'Calculated Reflectance' may not be a sample"):
        read(table("nm,Reflectance,Calculated Reflectance", A, B))


def row(*cells):
    return ",".join(map(str, cells)) + "\n"


def test_rows_in_different_units_are_reported(read):
    content = row("sample", "mode", *X) + row("s1", "Abs", *A) + row("s1", "%T", *percent(A))
    with pytest.warns(UserWarning, match="different units"):
        assert len(read(content)) == 2


def test_a_second_run_under_its_own_settings_is_read_too(read):
    runs = (
        f"Label: {name}\nWavelength Start,,,400,nm\n\n" + row("Wavel.", *X) + row("A1", *values)
        for name, values in (("first", A), ("second", B))
    )
    with pytest.warns(UserWarning, match="Label: second"):
        assert_array_equal(read("\n".join(runs)).data, [A, B])
