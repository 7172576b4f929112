import shlex
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from skspec.cli import main
from skspec.datasets import make_water_spectra


@pytest.fixture(scope="session")
def river():
    """Simulated spectra: `X`, `axis`, `lab`, and `table`, which has them with an id and a day."""
    X, axis, lab = make_water_spectra(30, n_points=56)
    about = pd.DataFrame({"id": [f"{row:03d}" for row in range(30)], "day": np.arange(30) // 5})
    table = pd.concat([about, lab["nitrate"], pd.DataFrame(X, columns=axis)], axis=1)
    return SimpleNamespace(X=X, axis=axis, lab=lab, table=table)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, river):
    """Run a command beside river.csv, and return its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    river.table.to_csv("river.csv", index=False)

    def run_command(command):
        try:
            status = main(shlex.split(command))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run_command
