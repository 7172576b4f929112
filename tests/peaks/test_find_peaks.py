import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skspec import SSDPeakExtractor
from skspec.datasets import make_water_spectra

T = np.arange(600.0)
BACKGROUND = 2 + T / 500 + 0.002 * np.random.default_rng(0).standard_normal(len(T))
COLUMNS = ["sample", "position", "start", "end", "height", "area", "half_breadth"]
both_rules = pytest.mark.parametrize("rule", ["adaptive", "published"])


def gaussian(centre, width, axis=T):
    return np.exp(-0.5 * ((axis - centre) / width) ** 2)


X = BACKGROUND + np.array([gaussian(150, 2) + 2 * gaussian(400, 4), 0 * T, gaussian(300, 3)])


@both_rules
def test_measures_match_those_of_a_gaussian(rule):
    table = SSDPeakExtractor(rule=rule).find_peaks(X)
    heights, widths = np.array([1, 2, 1]), np.array([2, 4, 3])
    assert list(table) == COLUMNS
    assert table["sample"].tolist() == [0, 0, 2]
    assert table.position.tolist() == [150, 400, 300]
    assert_allclose(table.height, heights, rtol=0.01)
    assert_allclose(table.area, heights * widths * np.sqrt(2 * np.pi), rtol=0.02)
    assert_allclose(table.half_breadth, widths * np.sqrt(2 * np.log(100)), atol=1)


@both_rules
@pytest.mark.parametrize(("gap", "height"), [(14, 0.7), (9, 1.0), (10, 0.35)])
def test_overlapped_peaks_are_listed_apart_and_share_the_area(rule, gap, height):
    x = BACKGROUND + gaussian(300, 3.5) + height * gaussian(300 + gap, 3.5)
    table = SSDPeakExtractor(rule=rule).find_peaks([x])
    assert_allclose(table.position, [300, 300 + gap], atol=1)
    assert table.end[0] == table.start[1]
    assert_allclose(table.area.sum(), (1 + height) * 3.5 * np.sqrt(2 * np.pi), rtol=0.03)


@pytest.mark.parametrize("height", [0.05, 1, 1000])
def test_a_flat_top_is_one_peak_at_its_middle(height):
    table = SSDPeakExtractor().find_peaks([BACKGROUND + height * (np.abs(T - 300) <= 20)])
    assert table.position.tolist() == [300]
    assert table.half_breadth[0] == pytest.approx(21, abs=2)


def test_a_line_and_the_band_under_it_are_both_listed():
    table = SSDPeakExtractor().find_peaks([BACKGROUND + gaussian(300, 20) + gaussian(318, 1.5)])
    assert_allclose(table.position, [300, 318], atol=1)


def test_a_cluster_is_listed_as_its_lines_alone():
    centres = list(range(250, 350, 9))
    table = SSDPeakExtractor().find_peaks([BACKGROUND + sum(gaussian(c, 1.5) for c in centres)])
    assert table.position.tolist() == centres


def test_a_peak_on_the_first_point():
    table = SSDPeakExtractor().find_peaks([BACKGROUND + gaussian(0, 5)])
    assert table.position.tolist() == table.start.tolist() == [0]
    assert_allclose(table.area, 2.5 * np.sqrt(2 * np.pi), rtol=0.03)


@both_rules
@pytest.mark.parametrize("way", [1, -1])
def test_an_uneven_axis_in_either_order_with_dips(rule, way):
    axis = (400 + T / 4 + T**2 / 2000)[::way]
    x = BACKGROUND - gaussian(450, 1.2, axis) - 0.5 * gaussian(650, 2, axis)
    table = SSDPeakExtractor(rule=rule, polarity="negative").find_peaks([x], axis)
    assert_allclose(table.position, [450, 650], atol=0.5)
    assert_allclose(table.area, np.array([1.2, 1]) * np.sqrt(2 * np.pi), rtol=0.02)
    assert_allclose(table.half_breadth, [3.6, 6.1], atol=0.8)
    assert (table.start < table.position).all() and (table.position < table.end).all()


@pytest.mark.parametrize(
    ("labels", "first"),
    [(900 - T / 2, 700), ((900 - T / 2).astype(str), 700), ([f"p{i}" for i in T], 150)],
)
def test_a_dataframe_lends_its_labels(labels, first):
    table = SSDPeakExtractor().find_peaks(pd.DataFrame(X, ["a", "b", "c"], labels))
    assert table["sample"].tolist() == ["a", "a", "c"]
    assert table.position[0] == first


@pytest.mark.parametrize("kind", ["400 nm", "X400", "polars", "xarray"])
def test_positions_are_on_the_labelled_axis(kind):
    nm = 400 + T / 2
    if kind == "polars":
        table = pytest.importorskip("polars").DataFrame(X, list(map(str, nm)), orient="row")
    elif kind == "xarray":
        table = pytest.importorskip("xarray").DataArray(X, {"nm": nm}, dims=["sample", "nm"])
    else:
        table = pd.DataFrame(X, columns=[kind.replace("400", f"{value:g}") for value in nm])
    expected = SSDPeakExtractor().find_peaks(X, axis=nm)
    assert expected.position.tolist() == [475, 600, 550]
    assert_frame_equal(SSDPeakExtractor().find_peaks(table), expected)


def test_labels_out_of_order_give_point_numbers_and_a_warning():
    with pytest.warns(UserWarning, match="neither rise nor fall"):
        table = SSDPeakExtractor().find_peaks(pd.DataFrame(X, columns=np.roll(400 + T, 7)))
    assert table.position.tolist() == [150, 400, 300]


@pytest.mark.parametrize("background", [0, 0.3, 20, 2000])
def test_one_band_with_counting_noise_is_one_peak(background):
    heights = np.array([30, 1e3, 1e5]) + 20 * np.sqrt(background)
    bands = [(height, width) for height in heights for width in (2, 6, 15, 40)] * 2
    means = [background + height * gaussian(300, width) for height, width in bands]
    table = SSDPeakExtractor().find_peaks(0.37 * np.random.default_rng(0).poisson(means) - 5)
    height, width = np.transpose(bands)
    on_band = table[abs(table.position - 300) < 4 * width[table["sample"]]]
    assert on_band["sample"].tolist() == list(range(len(bands)))
    assert (abs(on_band.position - 300) <= width / 2).all()
    assert_allclose(on_band.area, 0.37 * height * width * np.sqrt(2 * np.pi), rtol=0.3)
    assert len(table) <= len(bands) + 1


def test_counting_noise_does_not_hide_a_line_or_a_shoulder_on_a_band():
    means = 20 + 2000 * (gaussian(250, 25) + 0.3 * gaussian(275, 1.5) + 0.5 * gaussian(325, 15))
    table = SSDPeakExtractor().find_peaks(np.random.default_rng(0).poisson(means, (3, len(T))))
    assert_allclose(table.position, [250, 275, 325] * 3, atol=4)


def test_no_peaks_gives_an_empty_table_of_the_same_kind():
    empty = SSDPeakExtractor().find_peaks(X[1:2])
    assert_frame_equal(empty, SSDPeakExtractor().find_peaks(X).iloc[:0])


def test_the_table_is_the_same_however_it_is_asked_for():
    unfitted = SSDPeakExtractor()
    expected = unfitted.find_peaks(X)
    assert not hasattr(unfitted, "n_features_in_")
    with joblib.parallel_config("threading"):
        assert_frame_equal(SSDPeakExtractor(output="mask", n_jobs=2).fit(X).find_peaks(X), expected)


@pytest.mark.parametrize(
    ("axis", "message"),
    [(T[1:], "each of the 600"), (T % 300, "rise or fall"), (T * np.nan, "axis contains NaN")],
)
def test_a_bad_axis_is_refused(axis, message):
    with pytest.raises(ValueError, match=message):
        SSDPeakExtractor().find_peaks(X, axis)


def test_one_spectrum_must_be_a_row():
    with pytest.raises(ValueError, match="reshape"):
        SSDPeakExtractor().find_peaks(X[0])


@pytest.mark.parametrize(("low", "high"), [(200, 750), (220, 300)])
def test_every_listed_peak_has_a_width_and_an_area(low, high):
    spectra, axis, _ = make_water_spectra(40)
    inside = (low <= axis) & (axis <= high)
    table = SSDPeakExtractor().find_peaks(spectra[:, inside], axis=axis[inside])
    assert len(table)
    assert (table["area"] > 0).all()
    assert (table["start"] < table["end"]).all()
