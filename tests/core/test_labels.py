import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skspec import WaveletDenoiser
from skspec._core import read_axis, warn_of_stray_columns

NM = 400 + 2.1 * np.arange(60)
X = np.random.default_rng(0).normal(size=(3, 60))


def table(labels):
    return pd.DataFrame(np.ones((2, len(labels))), columns=labels)


@pytest.mark.parametrize(
    "spelling",
    [
        "{}",
        " {} ",
        "{} nm",
        "{}nm",
        "{} (nm)",
        "X{}",
        "X{}.nm",
        "wl_{}",
        "Abs {}",
        "{} cm-1",
        "{:e}",
    ],
)
def test_spellings(spelling):
    axis = [402.5, 401, 400]
    assert read_axis(table([spelling.format(point) for point in axis])).tolist() == axis


def test_signs_commas_and_single_spectra():
    assert read_axis(table(["-1,5", "0", "1,5"])).tolist() == [-1.5, 0, 1.5]
    assert read_axis(table(["nm-400", "nm-402"])).tolist() == [400, 402]
    assert read_axis(table(["998", "1,000", "1,002"])).tolist() == [998, 1000, 1002]
    assert_array_equal(read_axis(pd.Series(X[0], NM)), NM)
    assert_array_equal(read_axis(pytest.importorskip("xarray").DataArray(X[0], [("nm", NM)])), NM)


@pytest.mark.parametrize(
    "labels",
    [
        [0, 1, 2],
        ["V1", "V2", "V3"],
        ["column_0", "column_1"],
        ["400", "402", "NO3"],
        ["400 nm", "402 eV"],
        [400, np.nan],
        [True, False],
        pd.date_range("2020", periods=3),
        pd.MultiIndex.from_product([["a"], [400, 402]]),
    ],
    ids=str,
)
def test_labels_that_are_no_axis(labels):
    assert read_axis(table(labels)) is None


@pytest.mark.filterwarnings("error")
def test_rounded_wavelengths_are_the_same_axis():
    fitted = WaveletDenoiser().fit(pd.DataFrame(X, columns=[f"{nm:g}" for nm in NM]))
    for labels in (NM, NM.astype(np.float32), [f"{nm:.3f} nm" for nm in NM]):
        assert fitted.transform(pd.DataFrame(X, columns=labels)).shape == X.shape


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (NM[::-1], "reversed"),
        (NM + 0.05, "column 0 is 400.05, not '400 nm'.*Resampler"),
        (NM[:35], "35 features from 400.0 .* not 60"),
        ([f"{nm:g} cm-1" for nm in NM], "'400 cm-1', not '400 nm'"),
        (range(60), "column 0 is 0"),
    ],
)
def test_another_axis_is_refused(labels, message):
    fitted = WaveletDenoiser().fit(pd.DataFrame(X, columns=[f"{nm:g} nm" for nm in NM]))
    with pytest.raises(ValueError, match=message):
        fitted.transform(table(labels))


@pytest.mark.skipif(int(np.__version__[0]) < 2, reason="the pickle was made with numpy 2")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_stored_estimators_take_another_spelling():
    path = Path(__file__).parents[1] / "pinned" / "estimators-0.1.0.pickle"
    fitted = pickle.loads(path.read_bytes())[0]
    frame = pd.DataFrame(np.tile(X, 2), columns=200 + 2.5 * np.arange(120))
    assert_array_equal(fitted.transform(frame.add_suffix(" nm")), fitted.transform(frame))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("labels", [NM, NM.astype(str), list("abcde"), ["pH", "NO3", "PO4", "T"]])
def test_no_column_is_stray_in_a_table_of_one_kind(labels):
    warn_of_stray_columns(table(labels))


def test_spectra_in_the_columns_of_an_xarray_get_a_warning():
    xr = pytest.importorskip("xarray")
    with pytest.warns(UserWarning, match="'wavelength'.*transpose"):
        WaveletDenoiser().fit(xr.DataArray(X.T, dims=("wavelength", "sample")))
