import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skspec import SpectralCalibrator
from skspec.compare import assess_calibration
from skspec.datasets import make_water_spectra
from skspec.plot import plot_calibration, write_report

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
    assert 40 in points(ax, "suspect")[:, 0]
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
