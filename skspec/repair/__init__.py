"""Transformers that mend what instruments do: spikes, gaps and differing axes."""

from skspec.repair._gaps import GapExplanation, GapFiller
from skspec.repair._resampler import Resampler, ResamplerExplanation
from skspec.repair._spikes import SpikeExplanation, SpikeRemover
from skspec.repair._weights import resample as resample

__all__ = [
    "GapExplanation",
    "GapFiller",
    "Resampler",
    "ResamplerExplanation",
    "SpikeExplanation",
    "SpikeRemover",
]
