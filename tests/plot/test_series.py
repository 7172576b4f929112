import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skspec.plot import plot_series, save_figure

Figure = pytest.importorskip("matplotlib.figure").Figure
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

TIMES = pd.Series(pd.date_range("2022-06-01", periods=60, freq="h"))
TIMES[40:] += pd.Timedelta(days=3)
VALUES = 2 + np.sin(np.arange(60) / 5)
VALVE = pd.Series(np.tile([10, 2], 30), name="valve")


def table():
    found = pd.DataFrame({"prediction": VALUES, "low": VALUES - 0.2, "high": VALUES + 0.2})
    return found.assign(outside=False)


def draw(*args, **options):
    return plot_series(*args, ax=Figure(layout="constrained").add_subplot(), **options)


def values(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_ydata()


def curve(ax):
    return max((line.get_ydata() for line in ax.lines if line.get_linestyle() == "-"), key=len)


def test_the_line_runs_in_time_order_and_breaks_at_gaps_and_flags():
    found = table()
    found.loc[[7, 9, 20], "outside"] = True
    found.loc[[9, 20], "prediction"] = 500, np.nan
    order = np.random.default_rng(0).permutation(60)
    ax = draw(found.iloc[order].set_axis(TIMES[order]))
    expected = np.insert(np.where(found["outside"], np.nan, VALUES), 40, np.nan)
    assert_allclose(curve(ax), expected)
    assert_allclose(values(ax, "flagged scan"), VALUES[7])
    assert ax.get_ylim()[1] < 4 and [text.get_text() for text in ax.texts] == ["500"]
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {"interval", "no scans", "no prediction", "off the scale"} <= legend


def test_each_valve_gets_a_panel_with_its_own_laboratory_values():
    lab = pd.Series([2.5, "<1.2", 1.5, 9.9], name="Fe")
    lab.attrs["units"] = {"Fe": "mg/L"}
    options = {"lab": lab, "lab_times": TIMES[:4], "lab_by": ["2", 2.0, 10, 77]}
    first, second = draw({"Fe": table()}, TIMES, by=VALVE, **options).figure.axes
    assert first.get_ylabel() == "valve 2\nFe (mg/L)"
    assert_allclose(curve(second)[:20], VALUES[:40:2])
    assert_allclose(values(first, "laboratory"), [2.5])
    assert_allclose(values(first, "below the laboratory's limit"), [1.2])
    assert_allclose(values(second, "laboratory"), [1.5])


def test_lines_share_a_panel_and_each_target_has_one():
    ax = draw({"a": table(), "$b^$": table()}, TIMES, by=VALVE, panels=False, unit={"a": "µg/L"})
    assert [one.get_ylabel() for one in ax.figure.axes] == ["a (µg/L)", r"\$b^\$"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["valve 2", "valve 10"]


@pytest.mark.parametrize(
    "found",
    [
        table()[:1],
        table().assign(outside=True),
        table().assign(prediction=np.nan, low=np.nan, high=np.nan, outside=True),
        table()[["prediction"]],
    ],
    ids=["one scan", "all flagged", "all failed", "no interval"],
)
def test_thin_series_are_drawn(found, tmp_path):
    times = TIMES[: len(found)].mask(TIMES.index[: len(found)] == 5)
    save_figure(tmp_path / "series.png", plot_series, found, times, title="$x^$")
    assert (tmp_path / "series.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": None}, "Give times"),
        ({"times": "time"}, "one value for each of the 60 rows; got 'time'"),
        ({"by": np.arange(60)}, "at most 24"),
        ({"by": VALVE, "lab": [1.0]}, "give lab_by"),
        ({"lab": [1.0]}, "Give lab_times"),
    ],
)
def test_bad_input_gets_a_clear_error(options, message):
    with pytest.raises(ValueError, match=message):
        draw(table(), **{"times": TIMES} | options)
