"""Bian et al. 2022: the simulated signal, and the cut-offs on the paper's XRD and XPS spectra."""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from skspec import HHTFTestDenoiser, SavitzkyGolayDenoiser
from skspec.datasets import make_test_signal
from skspec.io import read_spectra
from skspec.metrics import snr

METHODS = {  # with the paper's SNR, which compares the output with what was removed
    "published": (HHTFTestDenoiser(rule="published"), "22.59"),
    "Savitzky-Golay (13, 2)": (SavitzkyGolayDenoiser(window_length=13, polyorder=2), "21.60"),
    "adaptive": (HHTFTestDenoiser(), "-"),
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--xrd", help="the paper's XRD spectrum")
parser.add_argument("--xps", help="the paper's XPS spectrum")
parser.add_argument("--draws", type=int, default=100)
parser.add_argument("--plot", default="hht_ftest.png")
args = parser.parse_args()

clean = make_test_signal("chemical")
noisy = clean + 0.05 * np.random.default_rng(1).standard_normal((args.draws, len(clean)))
print(f"SNR in dB, median of {args.draws} simulated draws")
print(f"{'':24} {'paper':>6} {'as the paper':>13} {'against the truth':>18}")
print(f"{'input':45} {np.median(snr(clean, noisy)):18.1f}")
for name, (method, paper) in METHODS.items():
    denoised = method.fit_transform(noisy)
    as_paper, true = np.median(snr(denoised, noisy)), np.median(snr(clean, denoised))
    print(f"{name:24} {paper:>6} {as_paper:13.1f} {true:18.1f}")

spectra = {"simulated": (noisy[0], 4)}
for name, path, paper_cutoff in [("XRD", args.xrd, 5), ("XPS", args.xps, 4)]:
    if path:
        spectra[name] = read_spectra(path).data[0], paper_cutoff
figure, axes = plt.subplots(
    len(spectra), 2, figsize=(11, 3.2 * len(spectra)), squeeze=False, layout="constrained"
)
print("\nCut-off of the published rule")
for (left, right), (name, (x, paper_cutoff)) in zip(axes, spectra.items(), strict=True):
    seen = HHTFTestDenoiser(rule="published").explain(x)
    other = HHTFTestDenoiser(rule="published", engine="pyemd").explain(x)
    print(f"  {name:10} paper {paper_cutoff}, ours {seen.cutoff}, engine='pyemd' {other.cutoff}")
    left.plot(x, color="0.8", linewidth=0.7)
    for label, (method, _) in METHODS.items():
        left.plot(method.fit_transform([x])[0], linewidth=1, label=label)
    left.set(title=name, xlabel="point")
    left.legend()
    right.semilogy(np.arange(len(seen.statistic)) + 1, seen.statistic, "o-")
    right.axvline(seen.cutoff, color="k", linestyle=":")
    right.set(xlabel="mode (dotted: cut-off)", ylabel=seen.statistic_name)
figure.savefig(args.plot)
