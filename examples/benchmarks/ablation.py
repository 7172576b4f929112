"""What each paper's statistic adds to the default rule, as a Markdown table.

Seeded faults are added to measured spectra. Each denoiser runs as it is, then with its statistic
replaced by each of three constants. The best constant is picked once, over all spectra and faults.
"""

import argparse
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import skspec
from skspec.denoise import _eemd_spearman, _fft_svd, _nio_index
from skspec.io import read_spectra
from skspec.metrics import snr

SETS = ("water_usgs_glri", "water_fcr_mux", "nir_soil")


def white(rng, shape):
    return rng.standard_normal(shape)


def correlated(rng, shape):
    noise = lfilter([1], [1, -0.7], white(rng, shape))
    return noise / noise.std()


def fringe(rng, shape, chirp=0.0):
    """A wave of 5 to 11 points that swells along the row, over a third as much white noise."""
    along = np.linspace(0, 1, shape[1])
    period = rng.uniform(5, 11, (shape[0], 1)) * (1 + chirp * (along - 0.5))
    phase = np.cumsum(1 / period, axis=1) + rng.random((shape[0], 1))
    return (1 + 0.8 * along) * np.sin(2 * np.pi * phase) + white(rng, shape) / 3


def lamp_lines(rng, shape):
    """Two lines of 2.4 points at half height, ten times as high as the white noise."""
    places = rng.uniform(0.1, 0.9, (2, shape[0], 1)) * shape[1]
    return white(rng, shape) + 10 * np.exp(-0.5 * (np.arange(shape[1]) - places) ** 2).sum(axis=0)


FAULTS = {  # the size is a share of the row's standard deviation
    "white, 5%": (white, 0.05),
    "white, 300%": (white, 3.0),
    "correlated, 10%": (correlated, 0.1),
    "lamp lines, 5%": (lamp_lines, 0.05),
    "fringe, 5%": (fringe, 0.05),
    "fringe whose period doubles, 5%": (lambda rng, shape: fringe(rng, shape, 2 / 3), 0.05),
}


def constant_rho(cutoff):
    """Rho is zero, but for a dip too small to move a threshold that marks the cut-off."""
    rated = _eemd_spearman._rated_modes

    def unrated(*args):
        return ((mode, -1e-12 * (k == cutoff)) for k, (mode, _) in enumerate(rated(*args), 1))

    return mock.patch.object(_eemd_spearman, "_rated_modes", unrated)


def constant_index(n_passes):
    """The index rises for so many passes, then falls."""

    def after_pass(self, *_):
        self.n_made = getattr(self, "n_made", 0) + 1
        return self.start + (self.n_made if self.n_made <= n_passes else 0)

    return mock.patch.object(_nio_index.BlindIndex, "after_pass", after_pass)


def constant_f_test(cutoff):
    return mock.patch.object(skspec.HHTFTestDenoiser, "_f_test", lambda *_: ((), cutoff))


@contextmanager
def constant_frequency(cutoff):
    with (
        mock.patch.object(_fft_svd, "_dominant_frequencies", lambda parts: np.zeros(len(parts))),
        mock.patch.object(skspec.FFTSVDDenoiser, "_first_jump", lambda *_: cutoff),
    ):
        yield


METHODS = {
    "Spearman's rho": (skspec.EEMDSpearmanDenoiser(), constant_rho, (1, 3, 5)),
    "NIO's index": (skspec.EEMDNIODenoiser(), constant_index, (3, 5, 20)),
    "HHT's F-test": (skspec.HHTFTestDenoiser(), constant_f_test, (1, 3, 5)),
    "FFT-SVD's frequency": (skspec.FFTSVDDenoiser(), constant_frequency, (1, 3, 5)),
}


def gains(denoiser, cases):
    """Return the mean gain in dB for each fault."""
    return pd.Series(
        {
            name: np.mean([snr(c, denoiser.fit_transform(x)) - snr(c, x) for c, x in pairs])
            for name, pairs in cases.items()
        }
    )


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path, help="measured spectra; see docs/choosing.md")
parser.add_argument("--rows", type=int, default=20, help="from each set")
args = parser.parse_args()

rng = np.random.default_rng(7)
sets = [rng.permutation(read_spectra(args.folder / f"{n}.csv").data)[: args.rows] for n in SETS]
cases = {
    name: [(X, X + size * X.std(axis=1, keepdims=True) * fault(rng, X.shape)) for X in sets]
    for name, (fault, size) in FAULTS.items()
}
table = {}
for name, (denoiser, replace, constants) in METHODS.items():
    real, ablated = gains(denoiser, cases), {}
    for constant in constants:
        with replace(constant):
            ablated[constant] = gains(denoiser, cases)
    best = max(ablated, key=lambda constant: ablated[constant].mean())
    table[name] = [f"{a:.1f} / {b:.1f}" for a, b in zip(real, ablated[best], strict=True)]
    print(f"{name}: the best constant cut-off is {best}")
print("\nGain in dB, with the statistic / with that constant\n")
print("| fault |", " | ".join(table), "|\n|---" + "|--:" * len(table) + "|")
for row in zip(FAULTS, *table.values(), strict=True):
    print("|", " | ".join(row), "|")
