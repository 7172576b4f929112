"""From spectra to concentrations."""

from skspec.calibrate._apply import apply_model
from skspec.calibrate._apply import apply_to_repaired as apply_to_repaired
from skspec.calibrate._axis_check import AxisCheck as AxisCheck
from skspec.calibrate._calibrator import SpectralCalibrator
from skspec.calibrate._check import check_model
from skspec.calibrate._check_result import ModelCheck, ModelChecks
from skspec.calibrate._describe import describe_model as describe_model
from skspec.calibrate._describe import spell_flags as spell_flags
from skspec.calibrate._folds import Fold as Fold
from skspec.calibrate._folds import check_separate as check_separate
from skspec.calibrate._folds import default_splitter as default_splitter
from skspec.calibrate._folds import forward_folds as forward_folds
from skspec.calibrate._folds import merge_days as merge_days
from skspec.calibrate._folds import neighbours_vouch as neighbours_vouch
from skspec.calibrate._folds import split as split
from skspec.calibrate._models import model_metadata as model_metadata
from skspec.calibrate._models import split_model as split_model
from skspec.calibrate._pls import PLSPath as PLSPath
from skspec.calibrate._pls_regression import PLSRegressionCV
from skspec.calibrate._plsda import PLSDA as PLSDA
from skspec.calibrate._replicates import find_replicates as find_replicates
from skspec.calibrate._replicates import find_sample_column as find_sample_column
from skspec.calibrate._replicates import less_median as less_median
from skspec.calibrate._select import select_samples
from skspec.calibrate._update import update_model
from skspec.calibrate.storage import load_model, save_model

# The other names above serve the packages that build on this one, and are not public.
__all__ = [
    "ModelCheck",
    "ModelChecks",
    "PLSRegressionCV",
    "SpectralCalibrator",
    "apply_model",
    "check_model",
    "load_model",
    "save_model",
    "select_samples",
    "update_model",
]
