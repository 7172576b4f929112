import numpy as np
import pandas as pd
import pytest

from skspec.io import match_labels, read_labels

pytestmark = pytest.mark.filterwarnings("error")

LAB = "id,DOC,note\n007,1.5,\n7,1234.5,late\n"


@pytest.fixture
def join(tmp_path):
    def save_and_join(content, keys=("7", "007", "7"), name="id"):
        path = tmp_path / "lab.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return match_labels(pd.Series(keys, name=name), read_labels(path, "id", None))

    return save_and_join


@pytest.mark.parametrize(
    "content",
    [
        LAB,
        LAB.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        LAB.replace(",", "\t").encode("utf-16"),
        LAB.replace("late", "spät").encode("cp1252"),
        LAB.replace("late", '"late;\nrerun"'),
        LAB.replace("id", " ID ").replace("\n", ",\r\n"),
        LAB.replace("note\n", "note\n,mg/L,\n"),
        LAB.replace("\n7,", "\n7.0,"),
        "Laboratory report, May\n\n" + LAB + ",,\n",
        LAB + "007,1.5,\n",
        "id DOC\n007 1.5\n7 1234.5\n",
    ],
)
def test_values_follow_the_spectra_however_the_file_was_saved(join, content):
    assert join(content)["DOC"].tolist() == [1234.5, 1.5, 1234.5]


def test_file_names_match_with_or_without_their_ending(join):
    assert join("id,DOC\na.txt,1\nb,2\n", ["b.txt", "a.txt"], "file")["DOC"].tolist() == [2, 1]


def test_what_does_not_match_is_reported(join):
    with pytest.warns(UserWarning) as caught:
        joined = join(LAB, [7, 8, np.nan])
    np.testing.assert_array_equal(joined["DOC"], [1234.5, np.nan, np.nan])
    assert [str(warning.message) for warning in caught] == [
        "2 of 3 spectra match no laboratory row: '8', ''.",
        "1 of 2 laboratory rows match no spectrum: '007'.",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LAB + "7,2,\n", "differing rows for '7'"),
        (LAB.replace("1.5", "1,5").replace("1234.5", "1234,5"), "line 3 .* has 4"),
        (LAB[:-8], "line 3 .* has 2"),
        (LAB.replace("id", "ids"), "Did you mean 'ids'"),
        ("id,DOC\nx,1\n", "No laboratory value matches"),
        (LAB.replace("late", "поздно").encode("cp1251"), "encoding="),
    ],
)
def test_doubtful_files_are_refused(join, content, message):
    with pytest.raises(ValueError, match=message):
        join(content)
