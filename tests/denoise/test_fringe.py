"""The default FFT-SVD removes a fringe, and nothing that only resembles one."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skspec import FFTSVDDenoiser
from skspec.datasets import make_test_signal
from skspec.denoise import _hankel_check
from skspec.metrics import snr

T = np.arange(640)
SMOOTH = make_test_signal("smooth")
NOISE = 0.003 * np.random.default_rng(0).standard_normal(640)


def gain(clean, measured, **options):
    return snr(clean, FFTSVDDenoiser(**options).explain(measured).output) - snr(clean, measured)


@pytest.mark.parametrize("period", [4.3, 7, 10.6])
def test_a_fringe_goes(period):
    assert gain(SMOOTH, SMOOTH + NOISE + 0.02 * np.sin(2 * np.pi * T / period)) > 10


def test_a_fringe_goes_from_measured_spectra(measured):
    for clean in measured("nir_soil")[1][::300]:
        fringe = 0.05 * np.sin(np.arange(700) * 0.8) + np.resize(3 * NOISE, 700)
        assert gain(clean, clean + clean.std() * fringe) > 6


def test_a_peak_under_a_fringe_stays():
    clean = SMOOTH + 0.3 * np.exp(-0.5 * ((T - 400) / 2) ** 2)
    output = FFTSVDDenoiser().explain(clean + NOISE + 0.02 * np.sin(T)).output
    assert abs(output - clean)[400] < 0.03
    assert (output - clean)[:350].std() < 0.004


def test_a_larger_jump_keeps_a_fringe():
    clean = SMOOTH + 0.02 * np.sin(T)
    assert gain(clean, clean + NOISE, frequency_jump=0.4) > 3


@pytest.mark.parametrize(
    "feature",
    [
        0.05 * np.exp(-0.5 * ((T - np.arange(3, 640, 11.3)[:, None]) / 1.5) ** 2).sum(axis=0),
        0.05 * np.sin(T) * np.exp(-0.5 * ((T - 300) / 70) ** 2),
        0.3 * np.sin(T),
        0.02 * np.sin(T / 5),
    ],
    ids=["comb of lines", "band with fine structure", "strong wave", "slow wave"],
)
def test_what_only_resembles_a_fringe_is_not_touched(monkeypatch, feature):
    x = SMOOTH + feature + NOISE
    output = FFTSVDDenoiser().explain(x).output
    monkeypatch.setattr(_hankel_check, "fringe_power", lambda *_: None)
    assert_array_equal(output, FFTSVDDenoiser().explain(x).output)
