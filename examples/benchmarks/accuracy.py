"""SNR gain of every denoiser and rule, per kind of spectrum, as a Markdown table.

Each case adds seeded noise to spectra that are much cleaner than that noise, fits on some rows and
scores others. Without a folder of measured spectra, only the simulated cases run.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

import skspec
from skspec.datasets import make_water_spectra
from skspec.io import read_spectra
from skspec.metrics import snr

N_SCORED, N_FITTED = 12, 60
PAPERS = {
    "Spearman": skspec.EEMDSpearmanDenoiser,
    "NIO": skspec.EEMDNIODenoiser,
    "HHT": skspec.HHTFTestDenoiser,
    "FFT-SVD": skspec.FFTSVDDenoiser,
}
OTHERS = {
    "Savitzky-Golay": skspec.SavitzkyGolayDenoiser,
    "wavelet": skspec.WaveletDenoiser,
    "auto": skspec.AutoDenoiser,
}
MEASURED = [  # file, label, kind of noise, its level as a share of the row's standard deviation
    ("water_usgs_glri", "river UV-Vis", "white", 0.01),
    ("water_usgs_glri", "river UV-Vis", "smoothed", 0.05),
    ("water_fcr_mux", "reservoir UV-Vis", "uneven", 0.05),
    ("nir_soil", "soil NIR", "white", 0.2),
    ("nir_soil", "soil NIR", "smoothed", 0.05),
    ("nir_soil", "soil NIR", "counting", 0.05),
    ("xrd_fe_cn", "XRD", "white", 0.25),
    ("xps_fe2p", "XPS", "white", 0.5),
    ("gas_co2_crds", "gas line", "white", 0.1),
    ("nmr_dichlorobenzene", "NMR", "white", 0.05),
]


def with_noise(spectra, kind, level):
    """Return (training rows or None, clean rows, noisy rows)."""
    rng = np.random.default_rng(4)
    is_set = len(spectra) > N_SCORED
    clean = rng.permutation(spectra)[: N_SCORED + N_FITTED] if is_set else spectra[[0] * 4]
    noise = rng.standard_normal(clean.shape)
    if kind == "smoothed":
        noise = gaussian_filter1d(noise, 1.5)
    elif kind == "uneven":
        noise *= 1 + 4 * np.exp(-np.linspace(0, 6, clean.shape[1]))
    elif kind == "counting":
        noise *= np.sqrt(
            clean - clean.min(axis=1, keepdims=True) + np.ptp(clean, axis=1)[:, None] / 20
        )
    noisy = clean + level * np.median(clean.std(axis=1)) * noise / noise.std()
    return noisy[N_SCORED:] if is_set else None, clean[:N_SCORED], noisy[:N_SCORED]


def counted_lines():
    """Eight lines of up to 1000 counts on a background of 20, with Poisson noise."""
    rng = np.random.default_rng(4)
    lines = np.exp(-0.5 * ((np.arange(800) - rng.uniform(0, 800, (8, 1))) / 4) ** 2)
    clean = 20 + rng.uniform(200, 1000, (N_SCORED + N_FITTED, 8)) @ lines
    counts = rng.poisson(clean).astype(float)
    return counts[N_SCORED:], clean[:N_SCORED], counts[:N_SCORED]


def cases(folder):
    water = make_water_spectra(N_SCORED + N_FITTED, noise_std=0)[0]
    yield "simulated UV-Vis, 5% uneven", with_noise(water, "uneven", 0.05)
    yield "simulated lines, counted", counted_lines()
    if folder is None:
        return
    for name, label, kind, level in MEASURED:
        spectra = read_spectra(folder / f"{name}.csv").data
        yield f"{label}, {level:.0%} {kind}", with_noise(spectra, kind, level)
    raman = read_spectra(folder / "raman_repeats_tylenol.csv")
    for series in (1, 4):  # real noise: a scan is scored against the mean of the other scans
        scans = raman.data[
            (raman.metadata["series"] == series) & (raman.metadata["kind"] == "scan")
        ]
        scans = scans / (scans @ scans.mean(axis=0))[:, None]
        others = (scans.sum(axis=0) - scans) / (len(scans) - 1)
        yield f"Raman series {series}, its own noise", (None, others[:6], scans[:6])


def gain(method, training, clean, noisy):
    denoised = method.fit(noisy[:1] if training is None else training).transform(noisy)
    return f"{np.mean(snr(clean, denoised) - snr(clean, noisy)):z.1f}"


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", type=Path, help="measured spectra; see docs/choosing.md")
folder = parser.parse_args().folder
print("| spectra and noise |", " | ".join([*PAPERS, *OTHERS]), "|")
print("|---" + "|--:" * (len(PAPERS) + len(OTHERS)) + "|")
for label, case in cases(folder):
    cells = [f"{gain(m(rule='published'), *case)} / {gain(m(), *case)}" for m in PAPERS.values()]
    cells += [gain(m(), *case) for m in OTHERS.values()]
    print("|", " | ".join([label, *cells]), "|", flush=True)
