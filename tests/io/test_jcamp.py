import numpy as np
import pytest
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.filterwarnings("error")

STORED = np.array([10, 12, 14, 16, 16, 16, -5, 0, 105, 105])
FORMS = {
    "plain": "200 10 12 1.4E+01 16 16\n190, 16, -5, 0, 105, 105",
    "packed": "200+10+12+14+16+16\n190+16-5+0+105+105",
    "squeezed": "200A0A2A4A6A6\n190A6e@A05A05",
    "squeezed with repeats": "200A0A2A4A6U\n188e@A05T",
    "differences": "200A0KKK%\n192A6%k1NJ05%\n182A05",
    "differences with repeats": "200A0KU%T $$ a remark\n190A6k1NJ05%\n182A05",
    "repeat of the check value": "200A0KU\n194A6Uk1NJ05%\n182@",
}


def block(table=FORMS["differences"], form="XYDATA=(X++(Y..Y))", title="dye", **changes):
    labels = {"XFACTOR": 0.5, "YFACTOR": 0.25, "FIRSTX": 100, "LASTX": 91, "FIRSTY": 2.5}
    labels = labels | {"NPOINTS": 10} | changes
    header = "".join(f"##{label}= {value}\n" for label, value in labels.items())
    return f"##TITLE={title}\n##JCAMP-DX=4.24\n{header}##{form}\n{table}\n##END=\n"


PAIRS = "\n".join(f"{200 - 2 * place}, {value}" for place, value in enumerate(STORED))
PAGES = f"""##TITLE=dye
##NTUPLES=NMR SPECTRUM
##SYMBOL=X, R, I, N
##VAR_DIM=10, 10, 10, 2
##FIRST=100, 2.5, 1, 1
##LAST=91, 26.25, 1, 2
##FACTOR=0.5, 0.25, 1, 1
##PAGE=N=1
##DATA TABLE=(X++(R..R)), XYDATA
{FORMS["squeezed"]}
##PAGE=N=2
##DATA TABLE=(X++(I..I)), XYDATA
200AS0
##END NTUPLES=NMR SPECTRUM
##END=
"""
FILES = {name: block(table) for name, table in FORMS.items()} | {
    "pairs": block(PAIRS, "XYPOINTS=(XY..XY)"),
    "decimal commas": block(PAIRS.replace(",", ",0,"), "XYPOINTS=(XY..XY)", FIRSTX="100,0"),
    "pages": PAGES,
    "a list on two lines": PAGES.replace("0.5, 0.25", "0.5,\n 0.25"),
    "tabs": PAGES.replace("TABLE=(X++(R..R)), ", "TABLE=\t(X++(R..R)),\t"),
    "placeholder": block(FIRSTY=0),
    "long exponent": block(FIRSTY="2.50000E+0000"),
    "step for the last x": block(LASTX="", DELTAX=-1),
    "pairs without a count": block(PAIRS, "XYPOINTS=\t(XY..XY)", NPOINTS=""),
    "a comment in the table": block(FORMS["packed"].replace("\n", "\n##= lamp change\n")),
    "factor after the table": block()
    .replace("##YFACTOR= 0.25\n", "")
    .replace("##END", "##YFACTOR=0.25\n##END"),
    "with its variance": block(YUNITS="ABSORBANCE") + block(YUNITS="VARIANCE"),
    "with dark and reference": block(title="dye, processed")
    + block(title="dark", YFACTOR=1, FIRSTY=10)
    + block(title="reference"),
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_every_form_gives_the_same_spectrum(read, content):
    spectra = read(content)
    assert_array_equal(spectra.axis, np.arange(91, 101))
    assert_array_equal(spectra.data, [STORED[::-1] / 4])


def test_a_compound_file_gives_a_row_for_each_spectrum(read):
    blocks = block(title="a") + block("1,2", "PEAK TABLE=(XY..XY)") + block(title="b")
    spectra = read(f"##TITLE=both\n##DATA TYPE=LINK\n##BLOCKS=3\n{blocks}##END=\n")
    assert spectra.metadata["sample"].tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (block(NPOINTS=11), "10 points, but ##NPOINTS declares 11"),
        (block(NPOINTS=""), "needs a number for ##NPOINTS"),
        (block(NPOINTS=10**9), "over the limit"),
        (block(FIRSTY=7), "##FIRSTY declares 7"),
        (block(FIRSTX=110), "starts at 100"),
        (block(LASTX=80), "starts at 96"),
        (block(PAIRS, "XYPOINTS=(XY..XY)", LASTX=80), "##LASTX declares 80"),
        (block().replace("KKK", "KLK"), "should repeat the value 17"),
        (block().replace("KKK", "K!K"), "not valid"),
        (block("200A0s99999999999"), "not valid"),
        (block().removesuffix("##END=\n"), "cut off"),
        ("##TITLE=all\n##BLOCKS=3\n" + 2 * block(), "declares 3 blocks but holds 2"),
        (PAGES.replace("0.5, 0.25, 1, 1", "0.5"), "##FACTOR has no entry"),
        (block(YFACTOR=0), "##YFACTOR is 0"),
        (block()[:90], "cut off"),
        (block("1,2", "PEAK TABLE=(XY..XY)"), "Peak tables"),
    ],
)
def test_a_file_that_contradicts_itself_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("table", "expected"),
    [("200E0E2\n196e1E4", [50, 52, -51, 54]), ("200 5E0 2e1 3 4", [5, 20, 3, 4])],
)
def test_the_count_tells_a_squeezed_five_from_an_exponent(read, table, expected):
    spectra = read(block(table, NPOINTS=4, LASTX=97, YFACTOR=1, FIRSTY=""))
    assert_array_equal(spectra.data, [expected[::-1]])


def test_finished_spectra_are_samples_whatever_their_titles(read):
    titles = ["Sample", "Reference", "Dark"]
    spectra = read("".join(block(title=t, XUNITS="1/CM", YUNITS="ABSORBANCE") for t in titles))
    assert spectra.metadata["sample"].tolist() == titles
    assert (spectra.axis_label, spectra.value_label) == ("Wavenumber (cm⁻¹)", "Absorbance")


def test_a_wrong_first_value_is_outvoted_by_the_maximum(read):
    with pytest.warns(UserWarning, match="##FIRSTY declares 10"):
        assert_array_equal(read(block(FIRSTY=10, MAXY=26.25)).data, [STORED[::-1] / 4])
