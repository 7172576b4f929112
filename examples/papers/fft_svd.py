"""Zhu et al. 2022: SNR on a simulated smooth 640-point spectrum, and removal of a lamp line."""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skspec import FFTSVDDenoiser, SavitzkyGolayDenoiser, WaveletDenoiser
from skspec.datasets import make_test_signal
from skspec.metrics import snr

METHODS = {
    "published": FFTSVDDenoiser(rule="published"),
    "adaptive": FFTSVDDenoiser(),
    "singular gap": FFTSVDDenoiser(rule="singular_gap"),
    "Savitzky-Golay (9, 2)": SavitzkyGolayDenoiser(window_length=9, polyorder=2),
    "db4": WaveletDenoiser(threshold="sqtwolog", wavelet="db4", level=4),
}
PAPER_LEAD = {"Savitzky-Golay (9, 2)": (0.2205, -0.7428), "db4": (0.1088, -0.4129)}  # SNR, RMSE

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--draws", type=int, default=20)
parser.add_argument("--plot", default="fft_svd.png")
args = parser.parse_args()

clean = make_test_signal("smooth")
noise = np.sqrt(np.mean(clean**2)) * np.random.default_rng(1).standard_normal((args.draws, 640))
rows = {}
for level in (12.4, 17.4, 22.4, 27.4, 32.4):
    noisy = clean + 10 ** (-level / 20) * noise
    rows[level] = {name: snr(clean, m.fit_transform(noisy)).mean() for name, m in METHODS.items()}
table = pd.DataFrame(rows).T.rename_axis("dB in")
print(f"Output SNR in dB, mean of {args.draws} simulated draws\n{table.round(1).to_string()}\n")
for name, (paper_snr, paper_rmse) in PAPER_LEAD.items():
    lead = (table["published"] / table[name] - 1).mean()
    error = (10 ** ((table[name] - table["published"]) / 20) - 1).mean()
    print(f"published against {name}: SNR {lead:+.0%} (paper {paper_snr:+.0%}), ", end="")
    print(f"RMSE {error:+.0%} (paper {paper_rmse:+.0%})")
kept = [METHODS["published"].explain(x).cutoff for x in clean + 10 ** (-20 / 20) * noise]
print(f"Components kept at 20 dB: median {np.median(kept):g} (paper 6)")

# A line of 10 noise levels and 2.4 points at half height, at 22.4 dB.
position, noise = 400, 10 ** (-22.4 / 20) * noise
line = 10 * noise.std() * np.exp(-0.5 * (np.arange(640) - position) ** 2)
figure, axes = plt.subplots(len(METHODS), figsize=(8, 10), sharex=True, layout="constrained")
print("\nShare of a lamp line's height removed")
for ax, (name, method) in zip(axes, METHODS.items(), strict=True):
    denoised = method.fit_transform(clean + line + noise)
    print(f"  {name:22} {1 - np.mean((denoised - clean)[:, position]) / line.max():4.0%}")
    ax.plot(clean + line + noise[0], color="0.75", linewidth=0.7)
    ax.plot(denoised[0])
    ax.set_title(name)
figure.supxlabel("point of the simulated spectrum with a lamp line")
figure.savefig(args.plot)
