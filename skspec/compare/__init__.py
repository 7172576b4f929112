"""Nested cross-validation that tells whether preprocessing helps a model."""

from skspec.compare._assessment import Assessment, assess_calibration
from skspec.compare._candidates import RAW as RAW
from skspec.compare._compare import compare_preprocessing
from skspec.compare._comparison import Comparison, Comparisons
from skspec.compare._folds import ReplicateWarning as ReplicateWarning
from skspec.compare._samples import MIN_ROWS as MIN_ROWS
from skspec.compare._scores import ACCURACY_CHANGE as ACCURACY_CHANGE
from skspec.compare._scores import RMSE_CHANGE as RMSE_CHANGE
from skspec.compare._verdicts import BETTER as BETTER
from skspec.compare._verdicts import FAILED as FAILED
from skspec.compare._verdicts import UNCLEAR as UNCLEAR
from skspec.compare._verdicts import WORSE as WORSE

__all__ = ["Assessment", "Comparison", "Comparisons", "assess_calibration", "compare_preprocessing"]
