"""The report, and matplotlib figures. Each takes an Axes, returns it, and leaves showing to you."""

from skspec.plot._calibration import plot_calibration
from skspec.plot._comparison import plot_comparison
from skspec.plot._explanation import plot_explanation
from skspec.plot._report import REPORT_SUFFIXES as REPORT_SUFFIXES
from skspec.plot._report import write_report
from skspec.plot._spectra import plot_spectra

__all__ = [
    "plot_calibration",
    "plot_comparison",
    "plot_explanation",
    "plot_spectra",
    "write_report",
]
