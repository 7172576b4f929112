"""The README's picture: a paper's rule and the default rule on one simulated spectrum."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from skspec import FFTSVDDenoiser
from skspec.datasets import make_test_signal
from skspec.metrics import snr

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--plot", default="docs/rules.png")
args = parser.parse_args()

clean = make_test_signal("smooth", 1001) + 0.5 * make_test_signal("peaks")
noisy = clean + 0.03 * np.random.default_rng(0).standard_normal(len(clean))

figure, axes = plt.subplots(
    2, 2, figsize=(10, 4.2), sharex=True, sharey="row", height_ratios=[3, 1], layout="constrained"
)
for (top, bottom), rule, colour in zip(
    axes.T, ["published", "adaptive"], ["#D55E00", "#0072B2"], strict=True
):
    denoised = FFTSVDDenoiser(rule=rule).fit_transform([noisy])[0]
    title = f'FFTSVDDenoiser(rule="{rule}"): {snr(clean, denoised) - snr(clean, noisy):+.1f} dB'
    print(title)
    top.plot(noisy, color="0.7", linewidth=0.6, label="simulated spectrum")
    top.plot(denoised, color=colour, linewidth=1.1, label="denoised")
    top.set_title(title)
    top.legend(loc="upper center", ncols=2, frameon=False)
    top.margins(x=0, y=0.15)
    bottom.plot(noisy - denoised, color="0.35", linewidth=0.6)
    bottom.set_xlabel("Point")
axes[0, 0].set_ylabel("Signal")
axes[1, 0].set_ylabel("Removed")
figure.savefig(args.plot, dpi=110)
