"""When the four published denoisers help PLS: on water spectra at their papers' noise levels.

    python examples/benchmarks/noisy_pls.py DATA [--each-task]

DATA is the folder of measured spectra; its calibration/TASKS.csv lists the tasks. White noise is
added to each spectrum, a stated number of dB below its root mean square. The FFT-SVD paper works at
12 to 32 dB, the HHT paper at 22, the NIO paper at 10, and the EEMD-Spearman paper at about 0 to 20.

The error is that of PLSRegressionCV on five outer folds, which keep groups together. It chooses its
number of components inside each training fold. A cell is the change in that error against PLS on
the same noisy spectra without denoising, in percent. Negative is better.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

import skspec
from skspec.calibrate import PLSRegressionCV
from skspec.datasets import make_water_spectra

LEVELS = (None, 32, 22, 10)  # dB; None adds no noise
METHODS = {
    "EEMD-Spearman": skspec.EEMDSpearmanDenoiser,
    "EEMD-NIO": skspec.EEMDNIODenoiser,
    "FFT-SVD": skspec.FFTSVDDenoiser,
    "HHT F-test": skspec.HHTFTestDenoiser,
}
RULES = ("adaptive", "published")


def measured_sets(folder, only):
    """Yield a name, a noise level, the noisy spectra, the targets and the groups."""
    tasks = pd.read_csv(folder / "calibration" / "TASKS.csv").query("family == 'water'")
    for (file, groups), rows in tasks.groupby(["file", "groups"], sort=False):
        if only not in file:
            continue
        table = pd.read_csv(folder / file).dropna(subset=list(rows["target"]), how="all")
        X = table[[name for name in table if name[0].isdigit()]].to_numpy(float)
        rms = np.sqrt((X**2).mean(axis=1, keepdims=True))
        noise = rms * np.random.default_rng(0).standard_normal(X.shape)
        for level in LEVELS:
            noisy = X if level is None else X + 10 ** (-level / 20) * noise
            name = Path(file).name.partition(".")[0]
            yield name, level, noisy, table[rows["target"]], table[groups].to_numpy()


def simulated_sets(n_draws):
    for seed in range(n_draws):
        for level in LEVELS[1:]:
            X, _, targets = make_water_spectra(n_points=640, snr=level, random_state=seed)
            yield f"draw {seed}", level, X, targets, np.arange(len(X))


def held_out_rmse(X, y, groups):
    known = ~np.isnan(y)
    X, y, groups = X[known], y[known], groups[known]
    folds = GroupKFold(min(5, len(set(groups))), shuffle=True, random_state=0)
    predicted = np.empty(len(y))
    for train, test in folds.split(X, groups=groups):
        predicted[test] = PLSRegressionCV().fit(X[train], y[train], groups[train]).predict(X[test])
    return np.sqrt(np.mean((predicted - y) ** 2))


def error_ratios(sets):
    """Return a row per set, level, target, rule and method, with its error over that of raw."""
    results = []
    for name, level, X, targets, groups in sets:
        noise = "none added" if level is None else f"{level} dB"
        targets = {target: y.to_numpy(float) for target, y in targets.items()}
        raw = {target: held_out_rmse(X, y, groups) for target, y in targets.items()}
        for rule in RULES:
            for method, denoiser in METHODS.items():
                # These denoisers learn nothing from other rows, so one run serves every fold.
                denoised = denoiser(rule=rule).fit_transform(X)
                for target, y in targets.items():
                    ratio = held_out_rmse(denoised, y, groups) / raw[target]
                    results.append((name, noise, target, rule, method, ratio))
    return pd.DataFrame(results, columns=["set", "noise", "target", "rule", "method", "ratio"])


def cell(ratios):
    """Give the geometric mean as a change in percent, and the range if there are several."""
    mean = np.exp(np.log(ratios).mean())
    mean, low, high = (f"{round(100 * (r - 1)):+d}" for r in (mean, ratios.min(), ratios.max()))
    text = mean if len(ratios) == 1 else f"{mean} ({low} to {high})"
    return text.replace("+0", "0")


def print_table(title, results, keys):
    print(f"\n{title}\n\n| {' | '.join([*keys, *METHODS])} |")
    print("|---" * len(keys) + "|--:" * len(METHODS) + "|")
    for labels, part in results.groupby(keys, sort=False):
        cells = [cell(part["ratio"][part["method"] == method]) for method in METHODS]
        print(f"| {' | '.join([*labels, *cells])} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of measured spectra")
    parser.add_argument("--only", default="", help="run the measured files whose name holds this")
    parser.add_argument("--draws", type=int, default=3, help="simulated sets of 120 spectra")
    parser.add_argument("--each-task", action="store_true", help="list the measured tasks too")
    args = parser.parse_args()

    measured = error_ratios(measured_sets(args.data, args.only))
    if len(measured):
        n_tasks = len(measured.groupby(["set", "target"]))
        title = f"Measured water: geometric mean (range) over {n_tasks} tasks, one draw of noise"
        print_table(title, measured, ["noise", "rule"])
        if args.each_task:
            print_table("Each measured task", measured, ["set", "target", "noise", "rule"])
    if args.draws:
        simulated = error_ratios(simulated_sets(args.draws)).sort_values("target", kind="stable")
        title = f"Simulated water, 640 points: geometric mean (range) over {args.draws} draws"
        print_table(title, simulated, ["target", "noise", "rule"])


if __name__ == "__main__":
    main()
