"""Example spectra: simulated ones that work offline, and a measured set to download."""

from skspec.datasets._reservoir import fetch_reservoir
from skspec.datasets._signals import make_test_signal
from skspec.datasets._water import make_water_spectra

__all__ = ["fetch_reservoir", "make_test_signal", "make_water_spectra"]
