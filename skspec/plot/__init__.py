"""The report, and matplotlib figures. Each takes an Axes, returns it, and leaves showing to you."""

from skspec.plot._calibration import plot_calibration
from skspec.plot._canvas import save_figure as save_figure
from skspec.plot._check import plot_check
from skspec.plot._comparison import plot_comparison
from skspec.plot._explanation import plot_explanation
from skspec.plot._pls import plot_pls
from skspec.plot._report import REPORT_SUFFIXES as REPORT_SUFFIXES
from skspec.plot._report import write_report
from skspec.plot._series import plot_series
from skspec.plot._spectra import plot_spectra

__all__ = [
    "plot_calibration",
    "plot_check",
    "plot_comparison",
    "plot_explanation",
    "plot_pls",
    "plot_series",
    "plot_spectra",
    "write_report",
]
