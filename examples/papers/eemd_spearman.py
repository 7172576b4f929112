"""Li et al. 2018: output SNR on three simulated signals, beside four wavelet thresholds."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skspec import EEMDSpearmanDenoiser, WaveletDenoiser
from skspec.datasets import make_test_signal
from skspec.metrics import snr

LEVELS_DB = (-5, 0, 5, 10)
PAPER = {
    "blocks": (13.31, 17.15, 20.21, 23.42),
    "bumps": (10.72, 15.36, 18.81, 24.08),
    "heavisine": (19.79, 24.08, 27.06, 31.37),
}
PAPER_WAVELETS_AT_5_DB = {  # Table 2: blocks, bumps, heavisine
    "rigrsure": (19.57, 14.38, 22.56),
    "heursure": (20.06, 19.10, 26.45),
    "sqtwolog": (17.66, 17.10, 26.30),
    "minimaxi": (19.56, 16.08, 22.03),
}
METHODS = {
    "published": EEMDSpearmanDenoiser(rule="published"),
    "adaptive": EEMDSpearmanDenoiser(),
    **{
        name: WaveletDenoiser(threshold=name, wavelet="db5", level=5)
        for name in PAPER_WAVELETS_AT_5_DB
    },
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--draws", type=int, default=30)
parser.add_argument("--plot", default="eemd_spearman.png")
args = parser.parse_args()

rows = {}
for signal, figures in PAPER.items():
    clean = make_test_signal(signal)
    for level, figure in zip(LEVELS_DB, figures, strict=True):
        # The paper's "SNR" is MATLAB's awgn without 'measured': it assumes a signal of unit power.
        noise = np.random.default_rng(1).standard_normal((args.draws, len(clean)))
        noisy = clean + 10 ** (-level / 20) * noise
        scores = {name: snr(clean, m.fit_transform(noisy)).mean() for name, m in METHODS.items()}
        rows[signal, level] = {"paper": figure, **scores}
table = pd.DataFrame(rows).T.rename_axis(["signal", "dB in"])
print(
    f"Output SNR in dB, mean of {args.draws} simulated noise draws\n{table.round(2).to_string()}\n"
)
gap = table["published"] - table["paper"]
print(f"published - paper: mean {gap.mean():+.2f} dB, worst cell {gap.min():+.2f} dB\n")
print(f"The paper's wavelet figures at 5 dB\n{pd.DataFrame(PAPER_WAVELETS_AT_5_DB, list(PAPER))}")

noisy = make_test_signal("heavisine", noise_std=10 ** (-5 / 20), random_state=1)
curves = {"clean": make_test_signal("heavisine"), "noisy, 5 dB": noisy}
curves |= {name: method.fit_transform([noisy])[0] for name, method in METHODS.items()}
figure, axes = plt.subplots(4, 2, figsize=(10, 8), sharex=True, sharey=True, layout="constrained")
for ax, (name, curve) in zip(axes.flat, curves.items(), strict=True):
    ax.plot(curve, linewidth=0.7)
    ax.set_title(name)
figure.supxlabel("sample of the simulated HeaviSine signal")
figure.savefig(args.plot)
