"""matplotlib figures. Each function takes an Axes, returns it, and leaves showing to you."""

from skspec.plot._comparison import plot_comparison
from skspec.plot._explanation import plot_explanation
from skspec.plot._spectra import plot_spectra

__all__ = ["plot_comparison", "plot_explanation", "plot_spectra"]
