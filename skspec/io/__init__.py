"""Read spectra from instruments' exports and spreadsheets, and write them back."""

from skspec.io._read import read_spectra
from skspec.io._spectra import Spectra
from skspec.io._write import write_spectra

__all__ = ["Spectra", "read_spectra", "write_spectra"]
