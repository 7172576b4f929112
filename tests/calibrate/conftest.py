import numpy as np
import pandas as pd
import pytest

from skspec import SpectralCalibrator

NM = 400 + 4.0 * np.arange(60)


def band(centre, width):
    return np.exp(-0.5 * ((NM - centre) / width) ** 2)


def simulate(n_rows, seed=0, noise=0.01, lab_noise=0.02):
    """Simulated mixtures of a background, the analyte at 480 nm and an interferent at 570 nm."""
    rng = np.random.RandomState(seed)
    amounts = rng.uniform(0.5, 1.5, (n_rows, 3))
    X = amounts @ [2 * np.exp((400 - NM) / 60), band(480, 15), band(570, 12)]
    X += rng.normal(0, noise, X.shape)
    return pd.DataFrame(X, columns=NM), amounts[:, 1] + rng.normal(0, lab_noise, n_rows)


@pytest.fixture(scope="session")
def mixtures():
    return simulate


@pytest.fixture(scope="session")
def fitted():
    return SpectralCalibrator().fit(*simulate(50))
