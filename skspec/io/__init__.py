"""Read spectra from instruments' exports and spreadsheets, and write them back."""

from skspec.io._combine import describe_gaps as describe_gaps
from skspec.io._combine import merge_repeats as merge_repeats
from skspec.io._labels import match_labels as match_labels
from skspec.io._labels import read_labels as read_labels
from skspec.io._meanings import is_label_name as is_label_name
from skspec.io._names import find_name as find_name
from skspec.io._names import suggest as suggest
from skspec.io._paths import find_files as find_files
from skspec.io._read import read_files as read_files
from skspec.io._read import read_spectra
from skspec.io._scans import LogOptions as LogOptions
from skspec.io._scans import Options as Options
from skspec.io._spectra import Spectra
from skspec.io._spectra import known_labels as known_labels
from skspec.io._write import TABLE_SUFFIXES as TABLE_SUFFIXES
from skspec.io._write import check_destination as check_destination
from skspec.io._write import replacing as replacing
from skspec.io._write import write_spectra
from skspec.io._write import write_table as write_table

__all__ = ["Spectra", "read_spectra", "write_spectra"]
