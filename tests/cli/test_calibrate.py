import sys
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skspec
from skspec import Derivative, SavitzkyGolayDenoiser
from skspec.calibrate import PLSRegressionCV, load_model
from skspec.compare import assess_calibration


def test_it_prints_and_saves_what_the_library_gives(run, river):
    table = river.table.assign(turbidity=river.lab["turbidity"].mask(river.lab.index < 2))
    table.loc[7, "nitrate"] *= 30
    table.to_csv("two.csv", index=False)
    status, out, err = run(
        "calibrate two.csv --target nitrate --target turbidity --groups day --cv 2 "
        "--range 200 300 --range 500 600 -o model.skspec --report report.html"
    )
    assert (status, err) == (0, "")
    axis = river.axis[(river.axis <= 300) | ((river.axis >= 500) & (river.axis <= 600))]
    X = table.set_index("id")[axis].rename(columns=float)
    expected = assess_calibration(X, table["nitrate"], cv=2, groups=table["day"])
    assert out.startswith(str(expected)) and "turbidity: 28 samples in 6 groups" in out
    assert "id 007" in out
    models = load_model("model.skspec")
    assert list(models) == ["nitrate", "turbidity"]
    assert_allclose(models["nitrate"].predict(X), expected.model.predict(X))
    report = Path("report.html").read_text(encoding="utf-8")
    assert "skspec calibrate two.csv --target nitrate" in report
    assert sha256(Path("model.skspec").read_bytes()).hexdigest() in report


def test_the_example_needs_no_extras_and_shows_progress(run, monkeypatch):
    for module in ("matplotlib", "openpyxl", "pooch"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "pip install matplotlib" in run("calibrate --example --report out.html")[2]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    status, out, err = run("calibrate --example --cv 2 --range 200 260")
    assert status == 0 and "SIMULATED" in out and "RMSECV" in out and "2/2" in err


def test_the_model_remembers_grid_and_repairs(run, river):
    table = river.table.copy()
    table.iloc[3, 20:23] = np.nan
    table.to_csv("gaps.csv", index=False)
    command = "calibrate gaps.csv --target nitrate --cv 2 --grid 200 700 12.5 --range 200 650"
    assert "--fill-gaps" in run(command)[2]
    assert run(f"{command} --fill-gaps --despike -o model")[0] == 0
    steps = [type(step) for _, step in load_model("model")["nitrate"].steps]
    assert steps[:-1] == [skspec.Resampler, skspec.GapFiller, skspec.SpikeRemover]

    table.iloc[5, 3:] = np.nan
    table.to_csv("gaps.csv", index=False)
    assert "over 50% is missing" in run(f"{command} --fill-gaps")[2]
    assert run("predict model gaps.csv -o out.csv")[0] == 0
    found = pd.read_csv("out.csv")
    assert found.index[found["nitrate"].isna()].tolist() == [5]
    assert_allclose(found["nitrate"][3], river.lab["nitrate"][3], rtol=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--target nitrate -o river.csv", "-o saves the model"),
        ("--target nitrate --report out.pdf", ".html"),
        ("--target nitrate -o nowhere/model.skspec", "no folder"),
        ("--target nitrate --target file", "holds no numbers"),
        ("--target nitrate --groups day --cv 7", "Too few groups"),
        ("--target nitrate --example", "no FILE"),
    ],
)
def test_a_mistake_is_refused_before_the_work(run, options, message):
    status, out, err = run(f"calibrate river.csv {options}")
    assert status and not out and message in err and err.count("\n") == 1


def test_a_target_with_too_few_values_stops_the_run_before_any_fit(run, river):
    river.table.assign(rare=river.lab["turbidity"][:6]).to_csv("few.csv", index=False)
    status, out, err = run("calibrate few.csv --target nitrate --target rare")
    assert (status, out) == (1, "") and "For 'rare': Too few rows: 6 of 30" in err


def test_pls_after_a_chain_of_methods(run, river):
    flags = "--model pls --method savitzky-golay+second-derivative --set window_length=7"
    assert run(f"calibrate river.csv --target nitrate --cv 2 {flags} -o model.skspec")[0] == 0
    steps = [SavitzkyGolayDenoiser(window_length=7), Derivative(order=2, window_length=7)]
    expected = make_pipeline(*steps, PLSRegressionCV()).fit(river.X, river.lab["nitrate"])
    run("predict model.skspec river.csv -o out.csv")
    assert_allclose(pd.read_csv("out.csv")["nitrate"], expected.predict(river.X))


def test_a_test_file_is_predicted_and_never_learnt(run, river):
    river.table[:20].to_csv("train.csv", index=False)
    river.table[20:].to_csv("test.csv", index=False)
    status, out, _ = run("calibrate train.csv --test test.csv --target nitrate --model pls -o m")
    model, y = load_model("m")["nitrate"], river.lab["nitrate"]
    assert status == 0 and "RMSEP" in out
    assert_allclose(model.training_report_["measured"], y[:20])


def test_results_below_a_limit_reach_the_fit_and_the_predictions(run, river):
    below = river.lab["nitrate"] < 0.7
    table = river.table.assign(
        nitrate=river.lab["nitrate"].clip(0.7), flag=np.where(below, "<", "")
    )
    table.drop(columns="day").to_csv("limits.csv", index=False)
    _, out, _ = run("calibrate limits.csv --target nitrate --model pls --cv 2 -o model.skspec")
    model = load_model("model.skspec")["nitrate"]
    assert f"{below.sum()} in 'nitrate'" in out
    assert model.training_report_["censored"].tolist() == below.tolist()
    run("predict model.skspec river.csv -o out.csv")
    found = pd.read_csv("out.csv")
    assert found["nitrate_below_limit"].equals(found["nitrate"] < model.detection_limit_)


def test_distrust_and_quantity_are_saved_and_shown(run, river):
    junk = np.random.default_rng(0).uniform(1, 2, 30)
    river.table.assign(junk=junk, value_label="Absorbance").to_csv("junk.csv", index=False)
    run("calibrate junk.csv --target junk --model pls --method snv --cv 2 -o model.skspec")
    assert "trust" in run("predict model.skspec river.csv -o out.csv")[1]
    river.table.assign(value_label="Transmittance").to_csv("other.csv", index=False)
    status, _, err = run("predict model.skspec other.csv")
    assert status == 1 and "absorbance" in err and "transmittance" in err


def test_a_stray_cell_at_the_end_of_the_axis_stops_nothing(run, river):
    table = river.table.copy()
    table.iloc[1:, -2:] = np.nan
    table.to_csv("stray.csv", index=False)
    status, _, err = run("calibrate stray.csv --target nitrate --model pls --cv 2 -o model.skspec")
    assert status == 0 and "Dropped 2 wavelengths" in err
    assert "No prediction" not in run("predict model.skspec stray.csv")[1]
