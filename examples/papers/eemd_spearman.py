"""Li et al. 2018: output SNR on three simulated signals, beside four wavelet thresholds."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skspec import EEMDSpearmanDenoiser, WaveletDenoiser
from skspec.datasets import make_test_signal
from skspec.metrics import snr

LEVELS_DB = (-5, 0, 5, 10)
WAVELET_RULES = ("rigrsure", "heursure", "sqtwolog", "minimaxi")
PAPER = {  # Tables 2 to 5: for each level, the method and then the four wavelet rules
    "blocks": [
        (13.31, 10.81, 13.44, 12.77, 11.07),
        (17.15, 14.52, 16.80, 15.91, 15.02),
        (20.21, 19.57, 20.06, 17.66, 19.56),
        (23.42, 23.22, 24.55, 21.97, 24.39),
    ],
    "bumps": [
        (10.72, 8.90, 10.63, 10.54, 7.55),
        (15.36, 12.01, 16.15, 14.87, 12.22),
        (18.81, 14.38, 19.10, 17.10, 16.08),
        (24.08, 19.25, 21.84, 21.86, 20.89),
    ],
    "heavisine": [
        (19.79, 8.67, 17.21, 18.74, 11.88),
        (24.08, 17.38, 22.96, 24.01, 17.62),
        (27.06, 22.56, 26.45, 26.30, 22.03),
        (31.37, 27.12, 30.75, 30.45, 27.44),
    ],
}
METHODS = {
    "published": EEMDSpearmanDenoiser(rule="published"),
    **{name: WaveletDenoiser(threshold=name, wavelet="db5", level=5) for name in WAVELET_RULES},
    "adaptive": EEMDSpearmanDenoiser(),
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--draws", type=int, default=30)
parser.add_argument("--plot", default="eemd_spearman.png")
args = parser.parse_args()

# The paper's "SNR" is MATLAB's awgn without 'measured': it assumes a signal of unit power.
noise = np.random.default_rng(1).standard_normal((args.draws, 2048))
rows = {}
for signal in PAPER:
    clean = make_test_signal(signal)
    for level in LEVELS_DB:
        noisy = clean + 10 ** (-level / 20) * noise
        scores = {name: snr(clean, m.fit_transform(noisy)).mean() for name, m in METHODS.items()}
        rows[signal, level] = scores
ours = pd.DataFrame(rows).T.rename_axis(["signal", "dB in"])
paper = pd.DataFrame(np.vstack(list(PAPER.values())), ours.index, ["published", *WAVELET_RULES])
gaps = ours[paper.columns] - paper
print(f"Output SNR in dB, mean of {args.draws} simulated noise draws\n{ours.round(2)}\n")
summary = pd.DataFrame({"mean": gaps.mean(), "worst cell": gaps.min(), "best cell": gaps.max()})
print(f"Ours minus the paper's\n{summary.round(2)}\n")
wins = [(t[paper.columns].idxmax(axis=1) == "published").sum() for t in (paper, ours)]
print("Cells of 12 where the method beats all wavelet rules: paper {}, ours {}".format(*wins))

clean = make_test_signal("doppler")
seen = [METHODS["published"].explain(x) for x in clean + 10 ** (-5 / 20) * noise]
without_five = [snr(clean, s.components[5:].sum(axis=0)) for s in seen]
print(
    f"Doppler at 5 dB: median cut-off {np.median([s.cutoff for s in seen]):g} (paper 5), ", end=""
)
print(f"{np.mean(without_five):.2f} dB without modes 1 to 5 (paper 8.79)")

noisy = make_test_signal("heavisine", noise_std=10 ** (-5 / 20), random_state=1)
curves = {"clean": make_test_signal("heavisine"), "noisy, 5 dB": noisy}
curves |= {name: method.fit_transform([noisy])[0] for name, method in METHODS.items()}
figure, axes = plt.subplots(4, 2, figsize=(10, 8), sharex=True, sharey=True, layout="constrained")
for ax, (name, curve) in zip(axes.flat, curves.items(), strict=True):
    ax.plot(curve, linewidth=0.7)
    ax.set_title(name)
figure.supxlabel("sample of the simulated HeaviSine signal")
figure.savefig(args.plot)
