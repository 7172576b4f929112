"""What all estimators share. Private: it serves the methods inside skspec and may change."""

from skspec._core._base import MIN_POINTS, SpectrumTransformer, is_rowwise, row_blocks

__all__ = ["MIN_POINTS", "SpectrumTransformer", "is_rowwise", "row_blocks"]
