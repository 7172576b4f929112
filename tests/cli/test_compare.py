import sys
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skspec

QUICK = "--target nitrate --method savitzky-golay"


def test_compare_gives_what_the_library_gives(run, river):
    status, out, err = run(f"compare river.csv {QUICK} --groups day --range 200 600 -o table.csv")
    candidates = {"SavitzkyGolayDenoiser": skspec.SavitzkyGolayDenoiser()}
    expected = skspec.compare_preprocessing(
        river.X[:, river.axis <= 600], river.lab["nitrate"], candidates, groups=river.table["day"]
    )
    assert (status, out, err) == (0, f"{expected}\n", "")
    assert_allclose(pd.read_csv("table.csv", index_col="name")["rmse"], expected.table["rmse"])


def test_the_example_needs_no_extras_and_says_that_it_is_simulated(run, monkeypatch):
    for module in ("matplotlib", "openpyxl", "pooch"):
        monkeypatch.setitem(sys.modules, module, None)
    status, out, err = run("compare --example --method savitzky-golay")
    assert (status, err) == (0, "")
    assert "simulated" in out and "nitrate" in out
    assert "pip install matplotlib" in run("compare --example --plot out.png")[2]


def test_compare_draws_a_figure(run):
    pytest.importorskip("matplotlib")
    assert run(f"compare river.csv {QUICK} --plot out.png")[0] == 0
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
