from types import SimpleNamespace

import numpy as np
import pytest

from skspec._core import SpectrumTransformer
from skspec.datasets import make_water_spectra


class Smoother(SpectrumTransformer):
    """A cheap rowwise transformer that counts the rows it works on."""

    n_rows = 0

    def __init__(self, *, width=3, n_jobs=None, verbose=False, cache=False):
        self.width = width
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.cache = cache

    def _check_params(self):
        if self.width < 1:
            raise ValueError("width must be at least 1.")

    def _analyse(self, x, full):
        Smoother.n_rows += 1
        return SimpleNamespace(output=np.convolve(x, np.ones(self.width) / self.width, "same"))


@pytest.fixture
def smoother():
    Smoother.n_rows = 0
    return Smoother


@pytest.fixture
def water():
    X, _, concentrations = make_water_spectra(48, n_points=30, noise_std=0.01)
    return X, concentrations["nitrate"].to_numpy(copy=True)


@pytest.fixture
def long_water():
    """Rows that the real denoisers change. Those of `water` are so short that they pass through."""
    X, _, concentrations = make_water_spectra(48, n_points=128, noise_std=0.01)
    return X, concentrations["nitrate"].to_numpy(copy=True)


@pytest.fixture
def days():
    return np.repeat([f"day {day:02}" for day in range(12)], 4)
