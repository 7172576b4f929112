"""Transformers that remove noise from spectra."""

from skspec.denoise._auto import AutoDenoiser
from skspec.denoise._denoiser import DenoiserExplanation
from skspec.denoise._eemd_nio import EEMDNIODenoiser
from skspec.denoise._eemd_spearman import EEMDSpearmanDenoiser
from skspec.denoise._fft_svd import FFTSVDDenoiser
from skspec.denoise._hht_ftest import HHTFTestDenoiser
from skspec.denoise._savitzky_golay import SavitzkyGolayDenoiser
from skspec.denoise._wavelet import WaveletDenoiser

__all__ = [
    "AutoDenoiser",
    "DenoiserExplanation",
    "EEMDNIODenoiser",
    "EEMDSpearmanDenoiser",
    "FFTSVDDenoiser",
    "HHTFTestDenoiser",
    "SavitzkyGolayDenoiser",
    "WaveletDenoiser",
]
