import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skspec
from skspec.calibrate import load_model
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
    assert out.startswith(f"{expected}\n\nturbidity: 28 samples in 6 groups, 2 folds. Left out")
    assert "id 007" in out
    models = load_model("model.skspec")
    assert list(models) == ["nitrate", "turbidity"]
    assert_allclose(models["nitrate"].predict(X), expected.model.predict(X))
    report = Path("report.html").read_text(encoding="utf-8")
    assert "Spectra: two.csv. Range: 200 to 300, 500 to 600. Groups: day." in report


def test_the_example_needs_no_extras_and_shows_progress(run, monkeypatch):
    for module in ("matplotlib", "openpyxl", "pooch"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "pip install matplotlib" in run("calibrate --example --report out.html")[2]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    status, out, err = run("calibrate --example --cv 2 --range 200 260")
    assert status == 0 and "SIMULATED" in out and "Coverage" in out and "2/2" in err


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
        ("--target nitrate --groups day --cv 7", "For 'nitrate': Too few groups"),
        ("--target nitrate --example", "no FILE"),
    ],
)
def test_a_mistake_is_refused_before_the_work(run, options, message):
    status, out, err = run(f"calibrate river.csv {options}")
    assert status and not out and message in err and err.count("\n") == 1


def test_a_target_with_too_few_values_stops_the_run_before_any_fit(run, river):
    river.table.assign(rare=river.lab["turbidity"][:6]).to_csv("few.csv", index=False)
    status, out, err = run("calibrate few.csv --target nitrate --target rare")
    assert (status, out) == (1, "") and "6 have a value of 'rare'" in err
