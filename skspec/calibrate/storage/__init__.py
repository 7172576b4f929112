"""Model files, and the way in for what earlier releases stored."""

from skspec.calibrate.storage._file import load_model, save_model
from skspec.calibrate.storage._version1 import migrate_calibrator

__all__ = ["load_model", "migrate_calibrator", "save_model"]
