"""Nested cross-validation that tells whether preprocessing helps a model."""

from skspec.compare._compare import compare_preprocessing
from skspec.compare._comparison import Comparison

__all__ = ["Comparison", "compare_preprocessing"]
