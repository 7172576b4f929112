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
        (block()[:90], "cut off"),
        (block("1,2", "PEAK TABLE=(XY..XY)"), "list of peaks"),
    ],
)
def test_a_file_that_contradicts_itself_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)
