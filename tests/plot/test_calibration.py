import hashlib
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skspec import (
    Derivative,
    PLSRegressionCV,
    SpectralCalibrator,
    __version__,
    compare_preprocessing,
)
from skspec.calibrate import check_model, save_model
from skspec.compare import assess_calibration
from skspec.datasets import make_water_spectra
from skspec.plot import plot_calibration, plot_check, plot_pls, write_report

plt = pytest.importorskip("matplotlib.pyplot")

TARGET, ROW, GROUP = "<i>NO3</i> $x^$ 硝酸", "<script>{{ 7 * 7 }}</script>", "<b>$a_$ &amp;"


@pytest.fixture(scope="module")
def result():
    X, axis, lab = make_water_spectra(30, n_points=40)
    y = lab["nitrate"].mask(lab.index == 4, 40).rename(TARGET)
    frame = pd.DataFrame(X, [f"{ROW} {row}" for row in range(30)], axis)
    return assess_calibration(frame, y, cv=2, groups=[f"{GROUP} {row % 6}" for row in range(30)])


@pytest.fixture(scope="module")
def bare():
    X, _, lab = make_water_spectra(20, n_points=40)
    return SpectralCalibrator().fit(X, lab["turbidity"])


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if re.search("src|href", name)]

    def handle_data(self, data):
        self.text += data


def points(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata()


def test_the_panels_show_the_assessment_and_the_model(result, bare):
    ax = plot_calibration({TARGET: result, "turbidity": bare})
    _, residuals, _, mean, second, *_ = ax.figure.axes
    rows = result.predictions
    sound = rows[~rows["suspect"]]
    assert_allclose(points(ax, "sample"), sound[["measured", "predicted"]])
    assert ax.get_xlim()[1] < 20 and points(ax, "off the scale")[0, 0] == ax.get_xlim()[1]
    assert [text.get_text() for text in ax.texts] == ["40"]
    assert_allclose(points(residuals, "sample")[:, 1], sound["predicted"] - sound["measured"])
    assert_allclose(mean.lines[0].get_xydata().T, [result.model.axis_, result.model.mean_spectrum_])
    assert np.isin(points(second, "sample")[:, 1], bare.training_report_["predicted"]).all()
    plt.close(ax.figure)


def test_the_report_stands_alone_and_keeps_labels_as_text(result, tmp_path):
    write_report(result, tmp_path / "report.html", title="<u>Lake</u>", notes=["<img src=x>"])
    page = Page(tmp_path / "report.html")
    assert page.tags.count("svg") == 3 and not {"script", "i", "b", "u", "img"} & set(page.tags)
    assert all(link.startswith(("#", "data:")) for link in page.links)
    rmse = f"{result.table['rmse']['calibrator']:.4g}"
    for text in (f"Measured {TARGET}", f"{ROW} 4", f"{GROUP} 5", "<u>Lake</u>", rmse, "bootstrap"):
        assert text in page.text
    assert "optimistic" not in page.text and not plt.get_fignums()


def test_a_model_alone_is_reported_with_a_caution(bare, tmp_path):
    write_report(bare, tmp_path / "report.html")
    text = Page(tmp_path / "report.html").text
    assert f"{np.sqrt(np.mean(bare.training_report_['residual'] ** 2)):.4g}" in text
    assert "optimistic" in text and "PLS" not in text.partition("Method")[0]


@pytest.mark.parametrize(
    ("calibration", "message"),
    [({}, "empty"), ("model.skspec", "got str"), (SpectralCalibrator(), "not fitted")],
)
def test_other_things_are_refused(calibration, message, tmp_path):
    with pytest.raises((TypeError, ValueError), match=message):
        write_report(calibration, tmp_path / "report.html")
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def data():
    X, axis, lab = make_water_spectra(60, n_points=40)
    y = lab["nitrate"].copy()
    y.attrs["units"] = {"nitrate": "mg/L"}
    return pd.DataFrame(X, columns=axis), y, pd.date_range("2024-01-01", periods=60)


@pytest.fixture
def axes():
    return plt.Figure(layout="constrained").add_subplot()


def test_the_pls_panels_show_the_models_own_numbers(data, axes):
    X, y, _ = data
    model = make_pipeline(Derivative(), PLSRegressionCV()).fit(X, y)
    pls, ax = model[-1], plot_pls(model, ax=axes)
    _, _, scores, coefficients, _, _, influence = ax.figure.axes
    assert_allclose(ax.lines[0].get_ydata(), pls.rmsecv_)
    assert ax.get_ylabel() == "RMSECV (mg/L)"
    assert_allclose(coefficients.lines[-1].get_xydata().T, [X.columns, pls.coef_])
    sound = ~pls.training_report_["suspect"]
    theirs = PLSRegression(2, scale=False).fit(model[0].transform(X), y).x_scores_
    assert_allclose(points(scores, "training sample"), theirs[sound], atol=1e-9)
    assert_allclose(points(influence, "training sample"), pls.training_report_[["t2", "q"]][sound])
    with pytest.raises(TypeError, match="PLSRegressionCV; got Ridge"):
        plot_pls(Ridge().fit(X, y))


@pytest.mark.parametrize(
    ("model", "shown"),
    [
        (make_pipeline(StandardScaler(), Ridge()), "Wavelength"),
        (make_pipeline(PCA(5), Ridge()), "Point"),
        (KNeighborsRegressor(), ""),
    ],
)
def test_any_regressor_is_drawn_and_reported(data, axes, tmp_path, model, shown):
    X, y, _ = data
    result = assess_calibration(X, y, model, cv=2)
    assert plot_calibration(result, ax=axes).figure.axes[2].get_xlabel() == shown
    assert axes.get_xlabel() == "Measured nitrate (mg/L)"
    write_report({"assessed": result, "alone": result.model}, tmp_path / "r.html")
    assert "stores no predictions" in Page(tmp_path / "r.html").text


def test_the_report_opens_with_the_answer_and_ends_with_the_record(data, tmp_path):
    X, y, times = data
    result = assess_calibration(X, y, make_pipeline(Derivative(), PLSRegressionCV()), times=times)
    sheet, model = tmp_path / "R&D.csv", tmp_path / "m.skspec"
    sheet.write_text("id,nitrate")
    save_model(result.model, model)
    write_report(result, tmp_path / "r.html", command="run <it>", inputs=[sheet], model_file=model)
    text = Page(tmp_path / "r.html").text
    order = [result.conclusion, "Detection limit", "slope", "tuned PLS", "VIP", "run <it>"]
    assert sorted(order, key=text.index) == order
    for path in (sheet, model):
        assert path.name in text and hashlib.sha256(path.read_bytes()).hexdigest() in text
    assert str(tmp_path) not in text and __version__ in text
    assert all(f"{value:.4g}" in text for value in result.predictions["predicted"])


def test_comparisons_of_amounts_and_classes_are_reported(data, tmp_path):
    X, y, _ = data
    targets = {"nitrate": y, "kind": np.where(y > y.median(), "very <i>high", "low")}
    results = compare_preprocessing(X, targets, {ROW: Derivative()}, cv=2)
    write_report(results, tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert not {"script", "i"} & set(page.tags) and "RMSECV (mg/L)" in page.text
    assert all(one.advice in page.text for one in results.values())


def test_the_control_chart_has_the_errors_in_time_order_within_limits(data, axes, tmp_path):
    X, y, times = data
    model = PLSRegressionCV().fit(X[:40], y[:40])
    check = check_model(model, X[40:], y[40:].mask(y.index[40:] == 45, 900), times=times[:39:-1])
    ax, samples = plot_check(check, ax=axes), check.samples
    assert_allclose(ax.lines[0].get_ydata(), samples["residual"][samples["counted"]][::-1])
    limits = [line.get_ydata()[0] for line in ax.lines if line.get_label() == "action limit"]
    assert_allclose(limits, np.array([3, -3]) * model.rmsecv_.min())
    assert ax.get_ylim()[0] > -10 and len(ax.texts) == 1
    write_report(check, tmp_path / "r.html")
    text = Page(tmp_path / "r.html").text
    assert check.conclusion in text and "action limit" in text and "not counted" in text


def test_a_check_without_one_new_sample_is_reported(data, tmp_path):
    X, y, _ = data
    check = check_model({"nitrate": PLSRegressionCV().fit(X, y)}, X[:3], y[:3])
    write_report(check, tmp_path / "r.html")
    assert "too few" in Page(tmp_path / "r.html").text


@pytest.mark.filterwarnings("error::UserWarning")
def test_reports_leave_the_users_settings_alone_in_threads(result, tmp_path, monkeypatch):
    with plt.style.context(["dark_background", {"svg.fonttype": "path"}]):
        filters, written = list(warnings.filters), []
        with monkeypatch.context() as patch, ThreadPoolExecutor(2) as pool:
            patch.setattr(type(plt.rcParams), "__setitem__", lambda _, key, v: written.append(key))
            list(pool.map(write_report, [result] * 2, [tmp_path / "a.html", tmp_path / "b.html"]))
    assert not written and warnings.filters == filters
    source = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "硝酸</text>" in source and not re.search('<text[^>]*fill="#ffffff"', source)


def test_a_failed_write_names_its_file(bare, tmp_path, monkeypatch):
    def fail(*args, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(tmp_path), "write_text", fail)
    with pytest.raises(OSError, match=r"report\.html"):
        write_report(bare, tmp_path / "report.html")
    assert not list(tmp_path.iterdir())
