"""Read spectra from instruments' exports and spreadsheets, and write them back."""

from skspec.io._combine import describe_gaps as describe_gaps
from skspec.io._combine import to_labels as to_labels
from skspec.io._combine import with_distinct_axis as with_distinct_axis
from skspec.io._meanings import is_label_name as is_label_name
from skspec.io._meanings import quantities_differ as quantities_differ
from skspec.io._meanings import quantity_of as quantity_of
from skspec.io._names import find_name as find_name
from skspec.io._names import list_names as list_names
from skspec.io._names import suggest as suggest
from skspec.io._paths import compose as compose
from skspec.io._paths import expand_home as expand_home
from skspec.io._paths import find_files as find_files
from skspec.io._read import Batch as Batch
from skspec.io._read import read_batches as read_batches
from skspec.io._read import read_files as read_files
from skspec.io._read import read_spectra
from skspec.io._repairs import Repairs as Repairs
from skspec.io._repairs import crop as crop
from skspec.io._repairs import stretches as stretches
from skspec.io._scans import LogOptions as LogOptions
from skspec.io._scans import Options as Options
from skspec.io._sheets import Cells as Cells
from skspec.io._sheets import read_cells as read_cells
from skspec.io._spectra import Spectra
from skspec.io._spectra import known_labels as known_labels
from skspec.io._write import TABLE_SUFFIXES as TABLE_SUFFIXES
from skspec.io._write import check_destination as check_destination
from skspec.io._write import replacing as replacing
from skspec.io._write import write_spectra
from skspec.io._write import write_table as write_table
from skspec.io.tables import count_marks as count_marks
from skspec.io.tables import is_number as is_number
from skspec.io.tables import to_metadata as to_metadata
from skspec.io.tables import unescape as unescape

__all__ = ["Spectra", "read_spectra", "write_spectra"]
