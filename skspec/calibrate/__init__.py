"""From spectra to concentrations."""

from skspec.calibrate._apply import apply_model
from skspec.calibrate._calibrator import SpectralCalibrator
from skspec.calibrate._calibrator import split_model as split_model
from skspec.calibrate._folds import Fold as Fold
from skspec.calibrate._folds import check_separate as check_separate
from skspec.calibrate._folds import default_splitter as default_splitter
from skspec.calibrate._folds import forward_folds as forward_folds
from skspec.calibrate._folds import group_rows as group_rows
from skspec.calibrate._folds import merge_days as merge_days
from skspec.calibrate._folds import neighbours_vouch as neighbours_vouch
from skspec.calibrate._folds import split as split
from skspec.calibrate._model_file import load_model, save_model
from skspec.calibrate._pls import PLSPath as PLSPath
from skspec.calibrate._plsda import PLSDA as PLSDA
from skspec.calibrate._replicates import find_replicates as find_replicates
from skspec.calibrate._replicates import find_sample_column as find_sample_column
from skspec.calibrate._replicates import less_median as less_median

# The other names above serve the packages that build on this one, and are not public.
__all__ = ["SpectralCalibrator", "apply_model", "load_model", "save_model"]
