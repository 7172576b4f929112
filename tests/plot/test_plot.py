import dataclasses
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.preprocessing import FunctionTransformer, Normalizer, StandardScaler

import skspec
from skspec.datasets import make_test_signal, make_water_spectra
from skspec.plot import plot_comparison, plot_explanation, plot_spectra

plt = pytest.importorskip("matplotlib.pyplot")
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning",
    "error::RuntimeWarning",
    "ignore:Rows of .* too short",
    "ignore:'.*' .*deprecated",  # from pyparsing, under matplotlib 3.8
)

X, NM, CONCENTRATIONS = make_water_spectra(40, n_points=64)
ESTIMATORS = [name for name in skspec.__all__ if name.endswith(("Denoiser", "Extractor"))]
NOT_MATH = r"_$\nocommand$ <b>"


@pytest.fixture(autouse=True)
def figures(monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: pytest.fail("show was called"))
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def comparison():
    candidates = {
        NOT_MATH: StandardScaler(),
        "ruinous": Normalizer(),
        "broken": FunctionTransformer(np.zeros_like),
    }
    return skspec.compare_preprocessing(X, CONCENTRATIONS["nitrate"].rename(NOT_MATH), candidates)


def drawn(ax):
    """Render the figure, and return its SVG with the text kept as text."""
    svg = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    assert all(panel.get_xlabel() and panel.get_ylabel() for panel in ax.figure.axes)
    return svg.getvalue()


def test_spectra_before_after_and_removed():
    ax = plot_spectra(X[:2], 0.75 * X[:2], axis=NM)
    removed = ax.figure.axes[1]
    assert_array_equal([line.get_ydata() for line in ax.lines], [*X[:2], *(0.75 * X[:2])])
    assert_allclose([line.get_ydata() for line in removed.lines], 0.25 * X[:2])
    assert_array_equal(removed.lines[0].get_xdata(), NM)
    assert [text.get_text() for text in ax.get_legend().texts] == ["before", "after"]
    drawn(ax)


@pytest.mark.parametrize(
    ("spectra", "x", "label"),
    [
        (X[0], np.arange(64), "Point"),
        (pd.DataFrame(X), np.arange(64), "Point"),
        (pd.DataFrame(X).add_prefix("x"), np.arange(64), "Point"),
        (pd.DataFrame(X, columns=NM[::-1]), NM[::-1], "Wavelength"),
        (pd.Series(X[0], NM.astype(str)), NM, "Wavelength"),
    ],
)
def test_wavelengths_come_from_the_labels(spectra, x, label):
    ax = plot_spectra(spectra)
    assert_allclose(ax.lines[0].get_xdata(), x)
    assert ax.get_xlabel() == label and len(ax.figure.axes) == 1


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_estimators_explanation(name):
    seen = getattr(skspec, name)().fit(X).explain(X[0])
    ax = plot_explanation(seen, axis=NM)
    assert len(ax.figure.axes) == 3
    assert_array_equal(ax.lines[0].get_xydata().T, [NM, X[0]])
    drawn(ax)


def test_replaced_points_are_marked():
    x = X[0] + (np.arange(64) == 40)
    ax = plot_explanation(skspec.SpikeRemover().fit(X).explain(x), axis=NM)
    assert_array_equal(ax.lines[2].get_xydata(), [[NM[40], x[40]]])
    assert "points replaced: 1" in drawn(ax)


@pytest.mark.parametrize(("n_rows", "words"), [(40, "from 40 rows"), (1, "straight lines")])
def test_gaps_are_shaded(n_rows, words):
    x = np.where(np.arange(64) < 5, np.inf, X[0])
    ax = plot_explanation(skspec.GapFiller().fit(X[:n_rows]).explain(x))
    assert_allclose(ax.collections[-1].get_paths()[0].get_extents().intervalx, [0, 4.5])
    assert words in drawn(ax)


def test_a_resampler_brings_its_own_axes():
    seen = skspec.Resampler(grid=[300, 400], axis=NM).fit(X).explain(X[0])
    ax = plot_explanation(seen)
    assert_allclose(ax.lines[0].get_xdata(), NM)
    assert_allclose(ax.lines[1].get_xydata().T, [[300, 400], seen.output])
    assert "Wavelength" in drawn(ax)


@pytest.mark.parametrize(
    "name", ["HHTFTestDenoiser", "FFTSVDDenoiser", "SSDPeakExtractor", "SpikeRemover"]
)
@pytest.mark.parametrize("row", [np.zeros(64), np.arange(3.0)], ids=["flat", "short"])
def test_rows_with_nothing_to_explain(name, row):
    ax = plot_explanation(getattr(skspec, name)().fit([row]).explain(row))
    assert "spectrum" in drawn(ax)


def test_many_components_show_the_ends_and_the_cutoff():
    components = np.random.default_rng(0).normal(size=(60, 64))
    overruled = np.zeros((60, 64), dtype=bool)
    overruled[30, 5] = True
    seen = dataclasses.replace(
        skspec.HHTFTestDenoiser().explain(X[0]),
        components=components,
        overruled=overruled,
        statistic=np.arange(50.0),
        cutoff=30,
        published_cutoff=None,
    )
    _, parts, statistic = plot_explanation(seen, axis=NM).figure.axes
    numbers = [int(label.get_text()) for label in parts.get_yticklabels()]
    assert numbers == [1, 2, 3, *range(27, 35), 60]
    assert np.corrcoef(parts.lines[3].get_ydata(), components[26])[0, 1] == pytest.approx(1)
    shaded = parts.collections[0].get_paths()[0].get_extents()
    assert NM[4] < shaded.x0 < NM[5] < shaded.x1 < NM[6]
    assert_array_equal(statistic.lines[0].get_xdata(), seen.statistic)
    assert [line.get_ydata()[0] for line in statistic.lines[1:]] == [30.5]


def test_a_window_length_is_not_drawn_as_a_number_of_components():
    seen = dataclasses.replace(skspec.HHTFTestDenoiser().explain(X[0]), cutoff=285)
    statistic = plot_explanation(seen).figure.axes[2]
    assert statistic.get_title("left") == "chosen window: 285" and max(statistic.get_ylim()) < 20


def test_the_extractors_regions_and_scale_space():
    seen = skspec.SSDPeakExtractor().explain(make_test_signal("peaks", noise_std=0.01))
    ax, space, peaks = plot_explanation(seen).figure.axes
    spans = [path.get_extents().intervalx for path in ax.collections[0].get_paths()]
    assert_allclose(spans, seen.regions - 0.5, atol=0.5)
    assert_array_equal(space.collections[0].get_array() > 1, seen.salience > seen.threshold)
    assert_array_equal(peaks.lines[0].get_ydata(), seen.signal)


def test_comparison_shows_intervals_and_predictions(comparison):
    ax = plot_comparison(comparison, name=NOT_MATH)
    row = comparison.table.loc[NOT_MATH]
    segments = [segment for lines in ax.collections for segment in lines.get_segments()]
    interval = [[row["change_low_pct"], 0], [min(row["change_high_pct"], 100), 0]]
    assert any(np.allclose(segment, interval) for segment in segments)
    ruin = comparison.table["change_pct"]["ruinous"]
    assert [text.get_text() for text in ax.texts] == [f"{ruin:+,.0f}%", "failed"]
    for line, name in zip(ax.figure.axes[1].lines, ["raw", NOT_MATH], strict=False):
        assert_array_equal(line.get_xydata().T, [comparison.measured, comparison.predictions[name]])


def test_comparison_without_candidates():
    result = skspec.compare_preprocessing(X, CONCENTRATIONS["nitrate"], {})
    assert "Measured nitrate" in drawn(plot_comparison(result))


def test_names_stay_text(comparison):
    as_svg = r"_$\nocommand$ &lt;b&gt;</text>"
    assert drawn(plot_comparison(comparison, name=NOT_MATH)).count(as_svg) == 3
    assert drawn(plot_spectra(X[0], xlabel=NOT_MATH, ylabel=NOT_MATH)).count(as_svg) == 2


@pytest.mark.parametrize("place", ["subplot", "free"])
def test_panels_stay_within_the_given_axes(comparison, place):
    seen = skspec.SSDPeakExtractor().explain(X[0])
    for plot, *data in [
        (plot_spectra, X, X),
        (plot_explanation, seen),
        (plot_comparison, comparison),
    ]:
        figure = plt.figure()
        ax = (
            figure.add_subplot(122) if place == "subplot" else figure.add_axes((0.5, 0.2, 0.4, 0.6))
        )
        space = ax.get_position().padded(1e-9)
        assert plot(*data, ax=ax) is ax
        assert plt.get_fignums() == [figure.number] and len(figure.axes) > 1
        for panel in figure.axes:
            assert all(space.contains(*corner) for corner in panel.get_position().corners())
        plt.close(figure)


def test_bad_input_gets_a_clear_error_and_opens_no_figure(comparison):
    with pytest.raises(ValueError, match="64 in all"):
        plot_spectra(X, axis=NM[1:])
    with pytest.raises(ValueError, match="same rows"):
        plot_spectra(X, X[:3])
    with pytest.raises(TypeError, match="one matplotlib Axes"):
        plot_spectra(X, ax=[])
    with pytest.raises(TypeError, match="explain"):
        plot_explanation(skspec.SSDPeakExtractor())
    with pytest.raises(TypeError, match="compare_preprocessing returns"):
        plot_comparison(comparison.table)
    with pytest.raises(ValueError, match="one of 'raw'"):
        plot_comparison(comparison, name="broken")
    assert not plt.get_fignums()


def test_without_matplotlib_the_error_says_what_to_install():
    code = (
        "import sys; sys.modules['matplotlib'] = None\n"
        "from skspec.plot import plot_spectra; plot_spectra([1, 2])"
    )
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert error.strip().endswith("Install it with: python -m pip install matplotlib")


@pytest.mark.parametrize("step", [skspec.StandardNormalVariate(), skspec.Derivative()])
def test_preprocessing_is_drawn_below_the_spectrum(step):
    seen = step.explain(X[0])
    ax = plot_explanation(seen, axis=NM)
    assert_array_equal(ax.figure.axes[1].lines[0].get_ydata(), seen.output)
    assert seen.output_name in drawn(ax)
