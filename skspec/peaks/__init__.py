"""Extraction of peaks from a noisy spectrum with a distorted baseline."""

from skspec.peaks._baseline import find_regions as find_regions
from skspec.peaks._explanation import PeakExplanation
from skspec.peaks._ssd import SSDPeakExtractor

__all__ = ["PeakExplanation", "SSDPeakExtractor"]
