import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of measured spectra, which cannot ship with the project."""
    folder = os.environ.get("SKSPEC_TEST_DATA")
    if not folder:
        pytest.skip("SKSPEC_TEST_DATA does not name a folder of measured spectra")
    return Path(folder)


@pytest.fixture(scope="session")
def measured(data_dir):
    """Read a measured table as (descriptive columns, spectra)."""

    def read(name):
        table = pd.read_csv(data_dir / f"{name}.csv")
        spectral = [column for column in table if column[0].isdigit()]
        return table.drop(columns=spectral), table[spectral].to_numpy(float)

    return read
