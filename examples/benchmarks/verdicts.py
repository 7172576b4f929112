"""Count how often `compare_preprocessing` calls a candidate better, where the truth is known.

    python examples/benchmarks/verdicts.py

Each repeat simulates new spectra, for seven candidates unless stated. A candidate that differs by
chance replaces each spectrum with another scan of the same sample, just as noisy. One that truly
helps removes a share of the noise.
"""

import argparse
import warnings
from copy import copy
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from sklearn.decomposition import PCA
from sklearn.model_selection import TimeSeriesSplit
from sklearn.preprocessing import FunctionTransformer

from skspec import compare_preprocessing
from skspec.datasets import make_water_spectra

N_POINTS = 60
NOISE_STD = 0.03


class Rescan:
    """Swaps each row of X for the same row of one of `scans`. Lean, as it is fitted very often."""

    def __init__(self, X, scans, choice=0):
        self.X, self.scans, self.choice = X, scans, choice
        self.order = X[:, 0].argsort()

    def __sklearn_clone__(self):
        return copy(self)

    def set_params(self, choice):
        self.choice = choice
        return self

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        rows = self.order[self.X[self.order, 0].searchsorted(X[:, 0])]
        return self.scans[self.choice][rows]


def run(
    seed,
    *,
    n_samples=102,
    n_groups=None,
    drifting=False,
    shuffled=False,
    noise_left=None,
    shares=None,
    n_settings=1,
    n_scans=1,
    junk=None,
):
    rng = np.random.default_rng([seed, 1])
    clean, _, concentrations = make_water_spectra(
        n_samples // n_scans, n_points=N_POINTS, noise_std=0, random_state=seed
    )
    y = concentrations["organic_matter"].to_numpy()
    if shares:
        y = pd.qcut(y, np.cumsum([0, *shares]), list("abc"[: len(shares)])).to_numpy()
    groups = None if n_groups is None else np.arange(n_samples) % n_groups

    def scan():
        noise = rng.normal(0, NOISE_STD, clean.shape)
        if n_groups:  # half of the noise power is shared within a group
            noise = (noise + rng.normal(0, NOISE_STD, (n_groups, N_POINTS))[groups]) / np.sqrt(2)
        if drifting:
            noise = lfilter([np.sqrt(0.5)], [1, -np.sqrt(0.5)], noise, axis=0)
        spectra = (clean + noise).repeat(n_scans, axis=0)
        return spectra + rng.normal(0, NOISE_STD / 10, spectra.shape) if n_scans > 1 else spectra

    X = scan()
    if junk:  # only the raw scan failed, so the candidates gain by that row alone
        X[rng.integers(n_samples)] += rng.normal(0, junk * NOISE_STD, N_POINTS)
    if shuffled:
        y = rng.permutation(y)
        blurs = [partial(gaussian_filter1d, sigma=sigma) for sigma in (1, 2, 4, 8, 30)]
        steps = [*map(FunctionTransformer, blurs), PCA(1), PCA(3)]
    elif n_settings > 1:
        grid = {"choice": range(n_settings)}
        steps = [(Rescan(X, [scan() for _ in range(n_settings)]), grid) for _ in range(2)]
    else:
        steps = [Rescan(X, [scan()]) for _ in range(7)]
    if noise_left is not None:
        steps[0] = Rescan(X, [clean + noise_left * (X - clean)])
    candidates = {str(number): step for number, step in enumerate(steps)}
    options = {"cv": TimeSeriesSplit() if drifting else 5, "groups": groups, "random_state": seed}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*replicate scans|.*in order of time")
        table = compare_preprocessing(X, y.repeat(n_scans), candidates, **options).table
    better = table["verdict"] == "better"
    found = better.any() if noise_left is None else better["0"]
    error = 1 - table["balanced_accuracy"] if shares else table["rmse"]
    return found, error.idxmin() != "raw", error["0"] / error["raw"] - 1


CASES = {
    "shuffled target; smoothing and PCA": {"shuffled": True},
    "the same, 17 groups": {"shuffled": True, "n_groups": 17},
    "chance": {},
    "chance, 30 samples": {"n_samples": 30},
    "chance, 17 groups": {"n_groups": 17},
    "chance, 6 groups": {"n_groups": 6},
    "chance, drifting noise, `TimeSeriesSplit`": {"drifting": True},
    "chance, two grids of five settings": {"n_settings": 5},
    "chance, 34 samples in triplicate, no `groups`": {"n_scans": 3},
    "chance, one junk scan": {"junk": 1000},
    "chance, one scan with 20 times the noise": {"junk": 20},
    "chance, three classes": {"shares": (0.5, 0.375, 0.125)},
    "chance, two classes, 17 groups": {"shares": (0.5, 0.5), "n_groups": 17},
    "shuffled classes; smoothing and PCA": {"shares": (0.5, 0.5), "shuffled": True},
    "one removes 40% of the noise": {"noise_left": 0.6},
    "one removes 70% of the noise": {"noise_left": 0.3},
    "the same, 400 samples": {"noise_left": 0.3, "n_samples": 400},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=100, help="(default: 100)")
    parser.add_argument("--jobs", type=int, default=None, help="worker processes")
    parser.add_argument("--only", default="", help="run the rows whose name holds this")
    args = parser.parse_args()
    print('| candidates | lowest error is not raw | "better" | mean change |')
    print("|---|---|---|---|")
    for name, case in CASES.items():
        if args.only not in name:
            continue
        runs = Parallel(args.jobs)(delayed(run)(seed, **case) for seed in range(args.repeats))
        better, lowest, change = np.mean(runs, axis=0)
        gain = f"{change:+.0%}" if "noise_left" in case else ""
        print(f"| {name} | {lowest:.0%} | {better:.0%} | {gain} |", flush=True)


if __name__ == "__main__":
    main()
