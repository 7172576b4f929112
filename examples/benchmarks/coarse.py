"""How often AutoDenoiser harms sets of coarse spectra, whose narrow bands can pass for noise.

    python examples/benchmarks/coarse.py DATA [--seed N] [--sets N]

DATA is the folder of measured spectra. Half of the sets are measured spectra, binned or thinned
to 32 to 300 points. The others are simulated mixtures with lines about one point wide. White noise
of 0.01 to 10% is added. The denoiser is fitted on 3 to 100 rows, and scored on 12 other rows.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from skspec import AutoDenoiser, estimate_noise
from skspec.metrics import snr

N_SCORED = 12
FILES = ["nir_soil.csv", "water_usgs_glri.csv", "water_fcr_mux.csv", "calibration/*.csv.gz"]


def read_sets(folder):
    sets = {}
    for path in sorted(path for pattern in FILES for path in folder.glob(pattern)):
        table = pd.read_csv(path)
        X = table[[name for name in table if name[0].isdigit()]].drop_duplicates().dropna()
        if X.shape[1] >= 96 and len(X) > 2 * N_SCORED:
            X = X.to_numpy(float)
            sets[path.name.partition(".")[0]] = X, np.sqrt(np.mean(estimate_noise(X[:30]) ** 2))
    return sets


def log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def measured(rng, sets, n_rows):
    """Return a name, coarse rows, and the level of the noise that they already hold."""
    name = rng.choice(list(sets))
    X, own_noise = sets[name]
    step = max(int(X.shape[1] / log_uniform(rng, 32, 300)), 2)
    rows = X[rng.permutation(len(X))[:n_rows], : X.shape[1] // step * step]
    if rng.random() < 0.3:
        return f"{name}, thinned", rows[:, ::step], own_noise
    return f"{name}, binned", rows.reshape(len(rows), -1, step).mean(axis=2), own_noise / step**0.5


def simulated(rng, n_rows):
    n_points, n_substances = int(log_uniform(rng, 32, 300)), int(log_uniform(rng, 2, 60))
    n_lines, width = int(log_uniform(rng, 2, n_points / 2)), log_uniform(rng, 0.4, 2.5)
    centres = rng.uniform(0, n_points, (n_substances, n_lines, 1))
    lines = np.exp(-0.5 * ((np.arange(n_points) - centres) / width) ** 2)
    pure = (rng.lognormal(0, 0.8, centres.shape) * lines).sum(axis=1)
    rows = rng.lognormal(0, rng.uniform(0.2, 1), (n_rows, n_substances)) @ pure
    background = np.cos(np.linspace(0, rng.uniform(1, 6), n_points)) * log_uniform(rng, 0.1, 30)
    return "simulated", rows + rows.std() * background * rng.uniform(0.7, 1.3, (n_rows, 1)), 0.0


def make_sets(sets, seed, count):
    """Yield a name, the rows without added noise, and the rows with it."""
    for index in range(count):
        rng = np.random.default_rng([seed, index])
        n_rows = N_SCORED + int(log_uniform(rng, 3, 100))
        name, clean, own = measured(rng, sets, n_rows) if index % 2 else simulated(rng, n_rows)
        # Measured rows are a fair reference only if the added noise is well above their own.
        level = max(log_uniform(rng, 1e-4, 0.1) * np.median(clean.std(axis=1)), 3 * own)
        yield name, clean, clean + level * rng.standard_normal(clean.shape)


def gain(clean, noisy):
    denoised = AutoDenoiser().fit(noisy[N_SCORED:]).transform(noisy[:N_SCORED])
    return np.mean(snr(clean[:N_SCORED], denoised) - snr(clean[:N_SCORED], noisy[:N_SCORED]))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of measured spectra")
    parser.add_argument("--seed", type=int, default=200)
    parser.add_argument("--sets", type=int, default=3000)
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "Rows of .* too short")
    cases = make_sets(read_sets(args.data), args.seed, args.sets)
    gains = np.array([gain(clean, noisy) for _, clean, noisy in cases])
    print("| sets | lose over 3 dB | lose over 10 dB | worst | mean gain | left alone |")
    print("|---" + "|--:" * 5 + "|")
    for name, part in {"simulated": gains[::2], "measured": gains[1::2], "all": gains}.items():
        print(
            f"| {len(part)} {name} | {np.sum(part < -3)} | {np.sum(part < -10)} "
            f"| {part.min():.1f} dB | {part.mean():.2f} dB | {np.mean(part == 0):.0%} |"
        )


if __name__ == "__main__":
    main()
