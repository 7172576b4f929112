"""What all estimators share. Private: it serves the methods inside skspec and may change."""

from skspec._core._base import (
    MIN_POINTS,
    SpectrumTransformer,
    check_window_fits,
    check_window_length,
    is_rowwise,
)
from skspec._core._batches import check_n_jobs, row_blocks, run_tasks, sample_rows
from skspec._core._blas import single_blas_thread
from skspec._core._estimator import SpectrumEstimator
from skspec._core._explanation import Explanation
from skspec._core._labels import (
    UNIT,
    check_same_axis,
    is_monotone,
    is_same_axis,
    is_same_unit,
    names_out,
    parse_axis,
    read_axis,
    read_labels,
    warn_of_stray_columns,
)

__all__ = [
    "MIN_POINTS",
    "UNIT",
    "Explanation",
    "SpectrumEstimator",
    "SpectrumTransformer",
    "check_n_jobs",
    "check_same_axis",
    "check_window_fits",
    "check_window_length",
    "is_monotone",
    "is_rowwise",
    "is_same_axis",
    "is_same_unit",
    "names_out",
    "parse_axis",
    "read_axis",
    "read_labels",
    "row_blocks",
    "run_tasks",
    "sample_rows",
    "single_blas_thread",
    "warn_of_stray_columns",
]
