"""From spectra to concentrations."""

from skspec.calibrate._folds import Fold as Fold
from skspec.calibrate._folds import check_separate as check_separate
from skspec.calibrate._folds import default_splitter as default_splitter
from skspec.calibrate._folds import split as split
from skspec.calibrate._pls import PLSPath as PLSPath
from skspec.calibrate._plsda import PLSDA as PLSDA

# The names above serve the packages that build on this one. Only these are public.
__all__: list[str] = []
