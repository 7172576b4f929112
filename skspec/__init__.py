"""scikit-learn estimators that clean spectra and turn them into concentrations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from skspec.calibrate import PLSRegressionCV, SpectralCalibrator
    from skspec.compare import Comparison, Comparisons, compare_preprocessing
    from skspec.denoise import (
        AutoDenoiser,
        EEMDNIODenoiser,
        EEMDSpearmanDenoiser,
        FFTSVDDenoiser,
        HHTFTestDenoiser,
        SavitzkyGolayDenoiser,
        WaveletDenoiser,
    )
    from skspec.noise import estimate_noise
    from skspec.peaks import SSDPeakExtractor
    from skspec.preprocess import Derivative, StandardNormalVariate
    from skspec.repair import GapFiller, Resampler, SpikeRemover

__version__ = "0.3.0"

__all__ = [
    "AutoDenoiser",
    "Comparison",
    "Comparisons",
    "Derivative",
    "EEMDNIODenoiser",
    "EEMDSpearmanDenoiser",
    "FFTSVDDenoiser",
    "GapFiller",
    "HHTFTestDenoiser",
    "PLSRegressionCV",
    "Resampler",
    "SSDPeakExtractor",
    "SavitzkyGolayDenoiser",
    "SpectralCalibrator",
    "SpikeRemover",
    "StandardNormalVariate",
    "WaveletDenoiser",
    "compare_preprocessing",
    "estimate_noise",
]

_SUBMODULES = (
    "calibrate",
    "compare",
    "datasets",
    "decomposition",
    "denoise",
    "io",
    "lab",
    "metrics",
    "noise",
    "peaks",
    "plot",
    "preprocess",
    "repair",
)
_HOMES = {
    **{name: "denoise" for name in __all__ if name.endswith("Denoiser")},
    **dict.fromkeys(("GapFiller", "Resampler", "SpikeRemover"), "repair"),
    **dict.fromkeys(("Derivative", "StandardNormalVariate"), "preprocess"),
    "Comparison": "compare",
    "Comparisons": "compare",
    "PLSRegressionCV": "calibrate",
    "SpectralCalibrator": "calibrate",
    "SSDPeakExtractor": "peaks",
    "compare_preprocessing": "compare",
    "estimate_noise": "noise",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `skspec --help` loads neither scikit-learn nor numba.
    if name in _HOMES:
        return getattr(import_module(f"skspec.{_HOMES[name]}"), name)
    if name in _SUBMODULES:
        return import_module(f"skspec.{name}")
    raise AttributeError(f"module 'skspec' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBMODULES, "__version__"])
