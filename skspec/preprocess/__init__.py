"""The standard normal variate and the Savitzky-Golay derivative."""

from skspec.preprocess._derivative import Derivative
from skspec.preprocess._derivative import derivative_filter as derivative_filter
from skspec.preprocess._explanation import PreprocessingExplanation
from skspec.preprocess._snv import StandardNormalVariate
from skspec.preprocess._snv import snv as snv

__all__ = ["Derivative", "PreprocessingExplanation", "StandardNormalVariate"]
