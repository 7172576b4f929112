"""Reproduce Jia, Sun, Yang and Wang, Analyst 143 (2018) 2656, on simulated spectra.

The paper describes its spectra but does not give them, so these are stand-ins. With a folder of
measured Raman pairs, the methods are also scored against the processed spectra.
"""

import argparse
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
import pywt
from matplotlib.figure import Figure
from pybaselines import Baseline
from scipy.ndimage import binary_dilation, gaussian_filter1d

from skspec import SSDPeakExtractor, estimate_noise
from skspec.datasets import make_test_signal
from skspec.metrics import power_error

SHAPES = {"square": 200, "sharp": 400, "broad": 600, "overlapped": 800}


def gaussian(t, centre, width):
    return np.exp(-0.5 * ((t - centre) / width) ** 2)


def four_shapes(snr_db, sbr, seed):
    """Section 3.1: the spectrum, its true peaks and its baseline, whose height is 1."""
    peaks = sbr * make_test_signal("peaks")
    baseline = gaussian(np.linspace(0, 1, len(peaks)), 0.5, 0.25)
    noise = 10 ** (-snr_db / 20) * np.random.default_rng(seed).standard_normal(len(peaks))
    return peaks + baseline + noise, peaks, baseline


def absorption_lines(width, seed):
    """Section 3.2: two branches of 25 lines on a slope and a Gaussian, and the lines' points."""
    t = np.arange(7200)
    rank = np.arange(1, 26)
    branch = rank * np.exp(-((rank / 13) ** 2)) * np.where(rank % 2, 3, 1)
    heights = np.r_[branch[::-1], branch] / branch.max()
    shapes = gaussian(t, np.linspace(200, 7000, 50)[:, None], width)
    baseline = 2 + np.minimum(t, 3000) / 6000 + gaussian(t, 5000, 700)
    noise = 0.003 * np.random.default_rng(seed).standard_normal(len(t))
    return baseline - heights @ shapes + noise, (shapes > 0.01).any(axis=0)


# Each method takes a spectrum whose peaks point up, and returns the extracted signal.


def ssd(**options):
    return lambda x: SSDPeakExtractor(**options).fit_transform([x])[0]


def difference_of_gaussians(x):
    """Eq. 12 at widths of 1 to 8 points, with straight baselines under the regions."""
    mask = np.zeros(len(x), dtype=bool)
    for width in (1, 2, 4, 8):
        response = gaussian_filter1d(x, width) - gaussian_filter1d(x, 1.6 * width)
        level = np.median(np.abs(response)) / 0.6745
        mask |= binary_dilation(response > 4 * level, iterations=width)
    free = np.flatnonzero(~mask)
    return x - np.interp(np.arange(len(x)), free, x[free])


def three_sigma(baseline_of):
    def extract(x):
        rest = x - baseline_of(x)
        return np.where(rest > 3 * estimate_noise(x), rest, 0)

    return extract


def wavelet_baseline(x):
    smooth, *details = pywt.wavedec(x, "sym8", level=pywt.dwt_max_level(len(x), "sym8"))
    return pywt.waverec([smooth, *map(np.zeros_like, details)], "sym8")[: len(x)]


def airpls_baseline(x):
    return Baseline().airpls(x)[0]


RULES = {"SSD published": ssd(rule="published"), "SSD adaptive": ssd()}
METHODS = {
    **RULES,
    "SSD eq. 6, k = 4": ssd(rule="published", n_neighbors=0, threshold=4),
    "difference of Gaussians": difference_of_gaussians,
    "3 sigma": three_sigma(np.median),
    "wavelet + 3 sigma": three_sigma(wavelet_baseline),
    "airPLS + 3 sigma": three_sigma(airpls_baseline),
}


def power_errors(method, snr_db, sbr, n_draws):
    """Eq. 11 in percent, with a row per noise draw and a column per shape."""
    windows = [slice(centre - 100, centre + 100) for centre in SHAPES.values()]
    errors = []
    for seed in range(n_draws):
        x, peaks, _ = four_shapes(snr_db, sbr, seed)
        found = method(x)
        errors.append([100 * power_error(peaks[window], found[window]) for window in windows])
    return np.array(errors)


def print_power_errors(n_draws):
    print(f"Power error in %, mean (deviation) of {n_draws} draws; the worst of SBR 0.2, 0.3, 0.5")
    print("paper, from 50 dB up: mean at most 1.1, deviation at most 3.3")
    cases = [(name, 50) for name in METHODS] + [(name, db) for db in (30, 75) for name in RULES]
    rows = {}
    for name, snr_db in cases:
        errors = np.array(
            [power_errors(METHODS[name], snr_db, sbr, n_draws) for sbr in (0.2, 0.3, 0.5)]
        )
        means, deviations = errors.mean(axis=1).T, errors.std(axis=1, ddof=1).T
        rows[f"{snr_db} dB  {name}"] = [
            f"{max(mean, key=abs):+.1f} ({max(deviation):.1f})"
            for mean, deviation in zip(means, deviations, strict=True)
        ]
    print(pd.DataFrame(rows, index=list(SHAPES)).T.to_string(), end="\n\n")


def print_mislabelled():
    print("Mislabelled points of a 7200-point line spectrum in %, mean of 5 draws; paper: 1.06")
    columns = {}
    for width in (2, 4, 6):
        draws = [absorption_lines(width, seed) for seed in range(5)]
        columns[f"line sigma {width}"] = {
            name: 100 * np.mean([(method(-x) != 0) != truth for x, truth in draws])
            for name, method in METHODS.items()
        }
    print(pd.DataFrame(columns).to_string(float_format="%.2f"), end="\n\n")


def print_speed():
    print("Time on the 7200-point spectrum in ms; paper: 31, and 1/40 of DoG's to find the regions")
    x = -absorption_lines(4, seed=0)[0]
    for name in (*RULES, "difference of Gaussians"):
        seconds = min(timeit.repeat(lambda name=name: METHODS[name](x), number=1, repeat=20))
        print(f"{name:24}{1000 * seconds:.1f}")
    print()


def print_raman(paths):
    print(f"Relative error against the processed spectrum, {len(paths)} measured Raman pairs")
    methods = {
        **RULES,
        "difference of Gaussians": difference_of_gaussians,
        "airPLS": lambda x: x - airpls_baseline(x),
        "arPLS": lambda x: x - Baseline().arpls(x)[0],
    }
    errors = []
    for path in paths:
        raw, processed = pd.read_csv(path).filter(regex=r"^\d").dropna(axis=1).to_numpy(float)
        size = np.linalg.norm(processed)
        errors.append({n: np.linalg.norm(f(raw) - processed) / size for n, f in methods.items()})
    print(pd.DataFrame(errors).agg(["median", "max"]).T.to_string(float_format="%.3f"), end="\n\n")


def draw(path):
    """The paper's Fig. 3: the whole process at 30 dB and an SBR of 0.2."""
    x, peaks, baseline = four_shapes(30, 0.2, seed=0)
    seen = SSDPeakExtractor(rule="published").explain(x)
    figure = Figure(figsize=(9, 8), layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True)
    top.plot(x, color="0.6", linewidth=0.6, label="simulated spectrum")
    top.plot(baseline, "k--", linewidth=0.8, label="true baseline")
    top.plot(np.where(seen.mask, seen.baseline, np.nan), "C3", label="fitted baseline")
    middle.pcolormesh(np.arange(len(x)), seen.scales, seen.salience, shading="nearest")
    bottom.plot(peaks, "k--", linewidth=0.8, label="true signal")
    bottom.plot(seen.signal, "C0", linewidth=0.8, label="extracted signal")
    top.set(title="Salient space detection, published rule", ylabel="intensity")
    middle.set(title="Salience", ylabel="scale (points)", yticks=seen.scales[::2])
    bottom.set(xlabel="point", ylabel="intensity")
    top.legend()
    bottom.legend(loc="upper right")
    figure.savefig(path)
    print(f"Picture written to {path}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "pairs",
        nargs="?",
        type=Path,
        help="folder of CSV files, each with Raman shifts as headers, a raw and a processed row",
    )
    parser.add_argument("--draws", type=int, default=50, help="noise draws per power error")
    parser.add_argument("--plot", default="ssd.png", metavar="OUT.png", help="picture to write")
    args = parser.parse_args()
    if args.draws < 2:
        parser.error("--draws must be at least 2")
    paths = sorted(args.pairs.glob("*.csv")) if args.pairs else []
    if args.pairs and not paths:
        parser.error(f"{args.pairs} is not a folder with CSV files")
    print_power_errors(args.draws)
    print_mislabelled()
    print_speed()
    if paths:
        print_raman(paths)
    draw(args.plot)


if __name__ == "__main__":
    main()
