"""Tong et al.: the index and the passes of Table 1, and the blind stop with noise at 10 dB.

The paper states an added noise of 0.2 standard deviations. Its passes gain 3 dB each, which they do
only if that noise is far weaker than the noise in the row. That it was about 0.02 is our inference.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skspec import EEMDNIODenoiser, HHTFTestDenoiser, WaveletDenoiser
from skspec.datasets import make_test_signal
from skspec.io import read_spectra
from skspec.metrics import normalized_index, snr

TABLE_1 = pd.DataFrame(
    {
        "SNR": [13.6128, 16.5629, 19.647, 21.8718, 21.5263, 21.4841, 20.0379, 19.0549, 19.3752],
        "SE": [2.0501, 3.3444, 7.4928, 16.4086, 21.6305, 51.7598, 46.785, 152.6485, 13.6107],
        "R": [0.9668, 0.9811, 0.9494, 0.8936, 0.7426, 0.6568, 0.5979, 0.5078, 0.3441],
        "paper r": [1.8156, 1.936, 2.0471, 2.1413, 1.941, 1.8241, 1.6226, 1.4195, 1.3547],
    },
    index=pd.RangeIndex(1, 10, name="pass"),
)
TABLE_2_SNR = [12.4979, 10.4293, 7.4593, 17.9154, 12.7006, 10.2145, 11.1018, 12.3172, 14.0887]
WAVELET_1 = WaveletDenoiser(threshold="rigrsure", mode="soft", wavelet="bior2.2", level=5)
METHODS = {  # with the output SNR of the paper's Table 3
    "EMD, first mode dropped": (HHTFTestDenoiser(n_noise_modes=1), 10.90),
    "wavelet, bior2.2 rigrsure": (WAVELET_1, 16.58),
    "the loop on plain EMD": (EEMDNIODenoiser(rule="published", n_trials=1, noise_width=0), 17.92),
    "published": (EEMDNIODenoiser(rule="published"), 21.87),
    "published, noise_width=0.02": (EEMDNIODenoiser(rule="published", noise_width=0.02), 21.87),
    "adaptive": (EEMDNIODenoiser(), np.nan),
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file", nargs="?", help="NIR spectra; by default a simulated smooth spectrum")
parser.add_argument("--rows", type=int, default=40)
parser.add_argument("--plot", default="eemd_nio.png")
args = parser.parse_args()

TABLE_1["our r"] = normalized_index(10, TABLE_1["SNR"], TABLE_1["SE"], TABLE_1["R"])
# By eq. 8 and 9 this is the same in every row: the root mean square of the clean spectrum.
TABLE_1["implied RMS"] = TABLE_1["SE"] * 10 ** (TABLE_1["SNR"] / 20)
print(TABLE_1.round(4), end="\n\n")

rng = np.random.default_rng(1)
spectra = read_spectra(args.file).data if args.file else make_test_signal("smooth")[None]
clean = spectra[rng.choice(len(spectra), args.rows, replace=len(spectra) < args.rows)]
noise_std = np.sqrt((clean**2).mean(axis=1, keepdims=True) / 10)
noisy = clean + noise_std * rng.standard_normal(clean.shape)


def snr_by_pass(n_passes, **options):
    """Return the SNR of each row after each pass. A row that runs out of modes stays as it is."""
    method, curves = EEMDNIODenoiser(n_passes=n_passes, **options), []
    for truth, row in zip(clean, noisy, strict=True):
        curve = snr(truth, row - method.explain(row).components[:-1].cumsum(axis=0))
        curves.append(np.pad(curve, (0, n_passes - len(curve)), "edge"))
    return np.array(curves)


passes = {"paper, Table 1": TABLE_1["SNR"]}
for width in (0.2, 0.05, 0.02, 0.002):
    passes[f"added noise {width}"] = snr_by_pass(9, rule="published", noise_width=width).mean(0)
passes["paper, Table 2"] = TABLE_2_SNR
passes["plain EMD"] = snr_by_pass(9, rule="published", n_trials=1, noise_width=0).mean(0)
print(f"SNR in dB after each pass\n{pd.DataFrame(passes).T.round(1)}\n")

scores = {
    name: {"paper": paper, "ours": snr(clean, method.fit_transform(noisy)).mean()}
    for name, (method, paper) in METHODS.items()
}
scores["adaptive, best pass in hindsight"] = {"ours": snr_by_pass(12).max(axis=1).mean()}
print(f"Output SNR in dB from 10 dB, {args.rows} rows of {args.file or 'a simulated spectrum'}")
print(pd.DataFrame(scores).T.round(2).to_string(na_rep="-"))

seen = EEMDNIODenoiser(rule="published", noise_width=0.02, n_passes=9).explain(
    noisy[0], reference=clean[0]
)
figure, axes = plt.subplots(3, 3, figsize=(11, 8), sharex=True, sharey=True, layout="constrained")
for k, ax in enumerate(axes.flat[: seen.cutoff]):
    ax.plot(noisy[0] - seen.components[: k + 1].sum(axis=0), linewidth=0.7)
    ax.plot(clean[0], "k", linewidth=0.7)
    ax.set_title(f"pass {k + 1}: r = {seen.statistic[k]:.2f}")
figure.supxlabel("point (black: the spectrum without added noise)")
figure.savefig(args.plot)
