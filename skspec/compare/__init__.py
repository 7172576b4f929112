"""Nested cross-validation that tells how well a model predicts, and whether preprocessing helps."""

from skspec.compare._assess import assess_calibration
from skspec.compare._assessment import Assessment, Assessments
from skspec.compare._assessment import tabulate_errors as tabulate_errors
from skspec.compare._candidates import RAW as RAW
from skspec.compare._compare import compare_preprocessing
from skspec.compare._comparison import Comparison, Comparisons
from skspec.compare._folds import ReplicateWarning as ReplicateWarning
from skspec.compare._samples import MIN_ROWS as MIN_ROWS
from skspec.compare._samples import count as count
from skspec.compare._scores import ACCURACY_CHANGE as ACCURACY_CHANGE
from skspec.compare._scores import RMSE_CHANGE as RMSE_CHANGE
from skspec.compare._scores import marked as marked
from skspec.compare._test_set import check_test_set as check_test_set
from skspec.compare._text import amount as amount
from skspec.compare._text import format_figures as format_figures
from skspec.compare._text import spell_time as spell_time
from skspec.compare._verdicts import BETTER as BETTER
from skspec.compare._verdicts import FAILED as FAILED
from skspec.compare._verdicts import UNCLEAR as UNCLEAR
from skspec.compare._verdicts import WORSE as WORSE

# The other names above serve the plots and the command line, and are not public.
__all__ = [
    "Assessment",
    "Assessments",
    "Comparison",
    "Comparisons",
    "assess_calibration",
    "compare_preprocessing",
]
