"""Count how often `compare_preprocessing` calls a candidate better, where the truth is known.

    python examples/benchmarks/verdicts.py

Each repeat simulates new spectra. A candidate that differs by chance replaces each spectrum with
another scan of the same sample, just as noisy. One that truly helps removes a share of the noise.
"""

import argparse
from functools import partial

import numpy as np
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


def replacing(X, others):
    """A transformer that swaps each row of X for the same row of `others`."""
    lookup = {row.tobytes(): other for row, other in zip(X, others, strict=True)}
    return FunctionTransformer(lambda rows: np.array([lookup[row.tobytes()] for row in rows]))


def run(seed, *, n_samples=102, n_groups=None, drifting=False, shuffled=False, noise_left=None):
    rng = np.random.default_rng([seed, 1])
    clean, _, concentrations = make_water_spectra(
        n_samples, n_points=N_POINTS, noise_std=0, random_state=seed
    )
    y = concentrations["organic_matter"].to_numpy()
    groups = None if n_groups is None else np.arange(n_samples) % n_groups

    def scan():
        noise = rng.normal(0, NOISE_STD, clean.shape)
        if n_groups:  # half of the noise power is shared within a group
            noise = (noise + rng.normal(0, NOISE_STD, (n_groups, N_POINTS))[groups]) / np.sqrt(2)
        if drifting:
            noise = lfilter([np.sqrt(0.5)], [1, -np.sqrt(0.5)], noise, axis=0)
        return clean + noise

    X = scan()
    if shuffled:
        y = rng.permutation(y)
        blurs = [partial(gaussian_filter1d, sigma=sigma) for sigma in (1, 2, 4, 8, 30)]
        steps = [*map(FunctionTransformer, blurs), PCA(1), PCA(3)]
    else:
        steps = [replacing(X, scan()) for _ in range(7)]
    if noise_left is not None:
        steps[0] = replacing(X, clean + noise_left * (X - clean))
    candidates = {str(number): step for number, step in enumerate(steps)}
    cv = TimeSeriesSplit() if drifting else 5
    table = compare_preprocessing(X, y, candidates, cv=cv, groups=groups, random_state=seed).table
    better = table["verdict"] == "better"
    found = better.any() if noise_left is None else better["0"]
    return found, table["rmse"].idxmin() != "raw", table["change_pct"]["0"]


CASES = {
    "shuffled target; smoothing and PCA": {"shuffled": True},
    "the same, 17 groups": {"shuffled": True, "n_groups": 17},
    "chance": {},
    "chance, 30 samples": {"n_samples": 30},
    "chance, 17 groups": {"n_groups": 17},
    "chance, 6 groups": {"n_groups": 6},
    "chance, drifting noise, `TimeSeriesSplit`": {"drifting": True},
    "one removes 40% of the noise": {"noise_left": 0.6},
    "one removes 70% of the noise": {"noise_left": 0.3},
    "the same, 400 samples": {"noise_left": 0.3, "n_samples": 400},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=100, help="(default: 100)")
    parser.add_argument("--jobs", type=int, default=None, help="worker processes")
    args = parser.parse_args()
    print('| seven candidates | lowest RMSE is not raw | "better" | mean change |')
    print("|---|---|---|---|")
    for name, case in CASES.items():
        runs = Parallel(args.jobs)(delayed(run)(seed, **case) for seed in range(args.repeats))
        better, lowest, change = np.mean(runs, axis=0)
        gain = f"{change:+.0f}%" if "noise_left" in case else ""
        print(f"| {name} | {lowest:.0%} | {better:.0%} | {gain} |", flush=True)


if __name__ == "__main__":
    main()
