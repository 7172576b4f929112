"""Bian et al. 2022: the simulated signal, and the cut-offs on the paper's XRD and XPS spectra."""

import argparse
from itertools import product

import matplotlib.pyplot as plt
import numpy as np

from skspec import HHTFTestDenoiser, SavitzkyGolayDenoiser
from skspec.datasets import make_test_signal
from skspec.decomposition import emd
from skspec.io import read_spectra
from skspec.metrics import snr

METHODS = {  # with the paper's SNR, which compares the output with what was removed
    "published": (HHTFTestDenoiser(rule="published"), "22.59"),
    "mean frequency": (HHTFTestDenoiser(rule="mean_frequency"), "22.59"),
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

# The paper's EMD found 8 modes, and it dropped 4. Longer sifting spreads the noise over more modes.
print("\nWithout modes 1 to 4")
for n_sifts in (10, 30, 100):
    splits = [emd(x, n_sifts=n_sifts) for x in noisy]
    denoised = np.array([modes[4:].sum(axis=0) for modes in splits])
    label = f"{n_sifts} sifts, {np.median([len(modes) - 1 for modes in splits]):g} modes"
    as_paper, true = np.median(snr(denoised, noisy)), np.median(snr(clean, denoised))
    print(f"{label:24} {22.59:6} {as_paper:13.1f} {true:18.1f}")

spectra = {"simulated": (noisy, 4, 8)}  # with the paper's cut-off and number of modes
for name, path, *paper in [("XRD", args.xrd, 5, 8), ("XPS", args.xps, 4, 6)]:
    if path:
        spectra[name] = read_spectra(path).data, *paper
figure, axes = plt.subplots(
    len(spectra), 2, figsize=(11, 3.2 * len(spectra)), squeeze=False, layout="constrained"
)
print("\nCut-off and number of modes, as medians")
for (left, right), (name, (X, cutoff, n_modes)) in zip(axes, spectra.items(), strict=True):
    print(f"  {name}: paper {cutoff} of {n_modes}")
    for rule, engine in product(["published", "mean_frequency"], ["numba", "pyemd"]):
        seen = [HHTFTestDenoiser(rule=rule, engine=engine).explain(x) for x in X]
        found = np.median([(s.cutoff, len(s.statistic)) for s in seen], axis=0)
        print(f"    rule={rule!r}, engine={engine!r}: {found[0]:g} of {found[1]:g}")
    last = seen[0]
    left.plot(last.spectrum, color="0.8", linewidth=0.7)
    left.plot(last.output, linewidth=1, label="mean frequency, EMD-signal's sifter")
    for label in ("Savitzky-Golay (13, 2)", "adaptive"):
        left.plot(METHODS[label][0].fit_transform(X[:1])[0], linewidth=1, label=label)
    left.set(title=name, xlabel="point")
    left.legend()
    right.semilogy(np.arange(len(last.statistic)) + 1, last.statistic, "o-")
    right.axvline(last.cutoff, color="k", linestyle=":")
    right.set(xlabel="mode (dotted: cut-off)", ylabel=last.statistic_name)
figure.savefig(args.plot)
