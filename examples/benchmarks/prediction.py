"""SpectralCalibrator beside tuned PLS on measured spectra, and its warnings on planted faults.

    python examples/benchmarks/prediction.py DATA [errors] [wrong-values] [faults]

DATA is the folder of measured spectra; its calibration/TASKS.csv lists the tasks.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import GridSearchCV, GroupKFold

from skspec import SpectralCalibrator
from skspec.io import read_spectra


def load_tasks(folder):
    """Yield name, family, spectra, target and groups. Without groups, each row is its own."""
    for task in pd.read_csv(folder / "calibration" / "TASKS.csv").itertuples():
        spectra = read_spectra(folder / task.file)
        y = spectra.metadata[task.target].to_numpy(float)
        groups = np.arange(len(y)) if pd.isna(task.groups) else spectra.metadata[task.groups]
        known = ~np.isnan(y)
        name = f"{Path(task.file).name.partition('.')[0]}: {task.target}"
        yield name, task.family, spectra.data[known], y[known], np.asarray(groups)[known]


def five_folds(groups):
    splitter = GroupKFold(min(5, len(set(groups))), shuffle=True, random_state=0)
    return list(splitter.split(groups, groups=groups))


def pls_search(groups):
    grid = {"n_components": range(1, 21)}
    scoring = "neg_mean_squared_error"
    return GridSearchCV(PLSRegression(scale=False), grid, cv=five_folds(groups), scoring=scoring)


def held_out(X, y, groups, spoil=lambda values: values):
    """Return the calibrator's diagnosis of each row, from a fit without the row's group."""
    parts = [
        SpectralCalibrator()
        .fit(X[train], spoil(y[train]), groups[train])
        .diagnose(X[test])
        .set_axis(test)
        for train, test in five_folds(groups)
    ]
    return pd.concat(parts).sort_index()


def rmse(predicted, y):
    return np.sqrt(np.mean((predicted - y) ** 2))


def geometric_mean(values):
    return np.exp(np.mean(np.log(values)))


def errors(tasks):
    print("| task | rows | RMSE of PLS | ours / PLS | 90% interval holds |\n|---|--:|--:|--:|--:|")
    rows = []
    for name, family, X, y, groups in tasks:
        ours, pls = held_out(X, y, groups), np.empty(len(y))
        for train, test in five_folds(groups):
            pls[test] = pls_search(groups[train]).fit(X[train], y[train]).predict(X[test])
        ratio = rmse(ours["prediction"], y) / rmse(pls, y)
        covered = ((ours["low"] <= y) & (y <= ours["high"])).mean()
        rows.append((family, ratio, covered))
        print(f"| {name} | {len(y)} | {rmse(pls, y):.3g} | {ratio:.2f} | {covered:.0%} |")
    table = pd.DataFrame(rows, columns=["family", "ratio", "covered"])
    for label, part in (("water", table[table["family"] == "water"]), ("all", table)):
        ratio, covered = geometric_mean(part["ratio"]), part["covered"].mean()
        print(f"| **{label}: {len(part)} tasks** | | | **{ratio:.2f}** | **{covered:.0%}** |")


def slip_commas(y):
    wrong = np.random.default_rng(1).permutation(len(y)) < max(1, round(0.03 * len(y)))
    return np.where(wrong, 10 * y, y)


def wrong_values(tasks):
    costs = [
        rmse(held_out(X, y, groups, slip_commas)["prediction"], y)
        / rmse(held_out(X, y, groups)["prediction"], y)
        for _, _, X, y, groups in tasks
    ]
    print(
        f"3% of the training values ten times too large multiply the error by "
        f"{geometric_mean(costs):.2f}, and by {max(costs):.2f} at worst."
    )


def planted_faults(X, training):
    """Simulated faults on measured scans, sized by the range of the mean training spectrum."""
    rng, place = np.random.default_rng(0), np.linspace(0, 1, X.shape[1])
    height = np.ptp(np.median(training, axis=0))
    bands = np.exp(-0.5 * ((place - rng.uniform(0.1, 0.9, (len(X), 1))) / 0.02) ** 2)
    return {
        "none": X,
        "offset of half the range": X + 0.5 * height,
        "new band of a tenth of the range": X + 0.1 * height * bands,
        "dead": rng.normal(0, 1e-3 * height, X.shape),
        "reversed": X[:, ::-1],
        "path 10 times as long": 10 * X,
        "path a tenth as long": X / 10,
    }


def faults(tasks):
    by_set = {name.partition(":")[0]: task for name, family, *task in tasks if family == "water"}
    shares = {}
    for name, (X, y, groups) in by_set.items():
        flags = []
        for train, test in five_folds(groups):
            model = SpectralCalibrator().fit(X[train], y[train], groups[train])
            scans = planted_faults(X[test], X[train]).items()
            flags.append(pd.DataFrame({k: model.diagnose(rows)["outside"] for k, rows in scans}))
        shares[name] = pd.concat(flags).mean()
    table = pd.DataFrame(shares)
    print(table.assign(mean=table.mean(axis=1)).to_string(float_format="{:.1%}".format))


def main():
    parts = {"errors": errors, "wrong-values": wrong_values, "faults": faults}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    args = parser.parse_args()
    tasks = list(load_tasks(args.data))
    for name in args.parts or parts:
        parts[name](tasks)


if __name__ == "__main__":
    main()
