"""Compare SSDPeakExtractor with pybaselines' airPLS and arPLS, all at their defaults.

The error is the norm of the difference from the reference, over the norm of the reference. For
measured Raman pairs, that is the processed spectrum. For simulated spectra, it is the true peaks.
"""

import argparse
import csv
import gzip
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from pybaselines import Baseline

from skspec import SSDPeakExtractor


def without(name):
    def subtract(X):
        fit = getattr(Baseline(), name)
        return np.array([x - fit(x)[0] for x in X])

    return subtract


METHODS = {
    "adaptive rule": SSDPeakExtractor().fit_transform,
    "published rule": SSDPeakExtractor(rule="published").fit_transform,
    "airPLS": without("airpls"),
    "arPLS": without("arpls"),
}


def read_pair(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        columns = zip(*csv.reader(file), strict=True)
        pair = [cells for name, *cells in columns if name[0].isdigit() and all(cells)]
    return np.array(pair, dtype=float).T


def simulate(n_points, lorentzian, seed):
    """Return 3 to 19 lines on a curved baseline with noise, and the lines alone."""
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, n_points)
    shape = (rng.integers(3, 20), 1)
    width = np.exp(rng.uniform(np.log(2 / n_points), np.log(1 / 70)) + rng.normal(0, 0.35, shape))
    squares = ((t - rng.uniform(0.03, 0.97, shape)) / width) ** 2
    lines = 1 / (1 + squares) if lorentzian else 0.5**squares
    peaks = (rng.lognormal(0, 1, shape) * lines).sum(axis=0)
    peaks /= peaks.max()
    hump = np.exp(-0.5 * ((t - rng.uniform()) / rng.uniform(0.15, 0.5)) ** 2)
    baseline = rng.lognormal() * (hump + rng.uniform() * np.exp(-t * rng.uniform(1, 6)))
    return peaks + baseline + rng.normal(0, 10 ** rng.uniform(-3, -1.7), n_points), peaks


def errors(pairs):
    row = {}
    for name, method in METHODS.items():
        found = [np.linalg.norm(method([x])[0] - y) / np.linalg.norm(y) for x, y in pairs]
        row[name] = f"{np.median(found):.3f} ({max(found):.2f})"
    return row


def print_times(X):
    times = {name: [] for name in METHODS}
    for _ in range(5):
        for name, method in METHODS.items():
            start = time.perf_counter()
            method(X)
            times[name].append(time.perf_counter() - start)
    print(f"\nTime on {len(X)} simulated rows of {X.shape[1]} points, best of 5")
    for name, seconds in times.items():
        ratio = min(seconds) / min(times["airPLS"])
        print(f"{name:15} {1000 * min(seconds) / len(X):.2f} ms a row, {ratio:.2f} of airPLS")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folders",
        nargs="*",
        type=Path,
        help="of CSV files, each with Raman shifts as headers, a raw and a processed row",
    )
    parser.add_argument("--no-timing", action="store_true")
    args = parser.parse_args()
    sets = {}
    if args.folders:
        paths = [sorted(folder.glob("*.csv*")) for folder in args.folders]
        if not all(paths):
            parser.error("each folder must hold CSV files")
        # The adaptive rule's constants were fitted without every second file of the last folder.
        pairs = {path: read_pair(path) for folder in paths for path in folder}
        sets["measured, all"] = list(pairs.values())
        sets["measured, check"] = [pairs.pop(path) for path in paths[-1][1::2]]
        sets["measured, tuning"] = list(pairs.values())
    for name, lorentzian in (("Gaussian", False), ("Lorentzian", True)):
        sets[f"simulated, {name}"] = [simulate(1000, lorentzian, seed) for seed in range(100)]
    warnings.filterwarnings("ignore", module="pybaselines")
    table = {f"{name} ({len(pairs)})": errors(pairs) for name, pairs in sets.items() if pairs}
    print("Relative error: median (worst)")
    print(pd.DataFrame(table).T.to_string())
    if not args.no_timing:
        print_times(np.array([simulate(600, seed % 2, seed)[0] for seed in range(300)]))


if __name__ == "__main__":
    main()
