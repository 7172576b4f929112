import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skspec.lab import as_classes, as_results, as_target

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 2], [1, 2]),
        (pd.Series([1, None], dtype="Int64"), [1, np.nan]),
        (pd.Series(["1.5", None, " ", "NA", 2]), [1.5, np.nan, np.nan, np.nan, 2]),
        (pd.Series(["1", pd.NA], dtype="string"), [1, np.nan]),
        (["0,5", "1,234", "\u22122,5E-1"], [0.5, 1.234, -0.25]),
        (["1.234", "2"], [1.234, 2]),
        (["1.234,5", "1 000,5", "1,234.5"], [1234.5, 1000.5, 1234.5]),
        ([["1", "2"]], [[1, 2]]),
    ],
)
def test_numbers_and_blanks_give_no_warning(values, expected):
    assert_array_equal(as_target(values), np.array(expected, dtype=float), strict=True)


def test_other_entries_are_missing_and_counted():
    values = pd.Series(["<0,05", "1,234", "n.d.", "<0,05", "", "inf"], name="NO3")
    with pytest.warns(UserWarning, match=r"'NO3' is not a number in 4 of 6 rows.*'<0,05' \(2\)"):
        target = as_target(values)
    assert_array_equal(target, [np.nan, 1.234, np.nan, np.nan, np.nan, np.nan])


@pytest.mark.parametrize(("other", "expected"), [("0.5", 1234), ("7", 1.234)])
def test_a_doubtful_comma_is_reported(other, expected):
    with pytest.warns(UserWarning, match="thousands"):
        assert as_target(["1,234", other])[0] == expected


@pytest.mark.parametrize("values", [["river", "lake"], pd.date_range("2020", periods=2), [1j]])
def test_a_column_without_numbers_is_refused(values):
    with pytest.raises(ValueError, match="numbers"):
        as_target(values)


@pytest.mark.parametrize(
    "text", ["<0.05", "< 0,05", "ND<0.05", "ND (<0.05)", "<LOQ (0.05)", "≤5e-2", "0.05 U"]
)
def test_a_result_below_a_limit_keeps_the_limit(text):
    values, limits = as_results([text, 2, None, pd.NA])
    assert_array_equal(values, [np.nan, 2, np.nan, np.nan])
    assert_array_equal(limits, [0.05, np.nan, np.nan, np.nan])


def test_text_without_a_limit_is_missing_and_counted():
    with pytest.warns(UserWarning, match=r"2 of 4 rows.*'n.d.' \(1\), '>9' \(1\)\.$"):
        values, limits = as_results(["n.d.", ">9", "<1", "3"])
    assert_array_equal(np.isnan([values, limits]), [[1, 1, 1, 0], [1, 1, 0, 1]])


def test_sodium_is_a_class():
    labels, known = as_classes(["Na", "K", "NA", pd.NA])
    assert labels.tolist() == ["Na", "K"] and known.tolist() == [True, True, False, False]
