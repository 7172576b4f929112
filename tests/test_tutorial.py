"""The tutorial's commands, on measured river spectra."""

import shlex
from pathlib import Path

import pandas as pd
from sklearn.metrics import r2_score

from skspec.cli import main

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


def test_it_predicts_for_sites_that_it_never_saw(data_dir, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rivers = pd.read_csv(data_dir / "water_usgs_glri.csv").dropna(subset="TDN_mgL")
    is_new = pd.factorize(rivers["site"])[0] % 3 == 0
    rivers[~is_new].to_csv("water.csv", index=False)
    rivers[is_new].to_csv("new.csv", index=False)
    for line in TUTORIAL.read_text(encoding="utf-8").splitlines():
        if line.startswith("skspec "):
            assert not main(shlex.split(line)[1:]), line
    found = pd.read_csv("predictions.csv")
    measured = found["TDN_mgL_in_file"]
    assert r2_score(measured, found["TDN_mgL"]) > 0.6
    assert measured.between(found["TDN_mgL_low"], found["TDN_mgL_high"]).mean() > 0.7
