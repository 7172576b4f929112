"""SpectralCalibrator beside PLSRegressionCV on measured spectra, and its flags on planted faults.

    python examples/benchmarks/prediction.py DATA [errors] [wrong-values] [faults]

DATA is the folder of measured spectra; its calibration/TASKS.csv lists the tasks.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline

from skspec import Derivative, PLSRegressionCV, SpectralCalibrator, StandardNormalVariate
from skspec.io import read_spectra

DRAWS = range(3)
PREPROCESSINGS = [
    [],
    [StandardNormalVariate()],
    [Derivative()],
    [Derivative(order=2)],
    [StandardNormalVariate(), Derivative()],
]


def load_tasks(folder):
    """Yield name, family, spectra, target and groups. Without groups, each row is its own."""
    for task in pd.read_csv(folder / "calibration" / "TASKS.csv").itertuples():
        spectra = read_spectra(folder / task.file)
        y = spectra.metadata[task.target].to_numpy(float)
        groups = np.arange(len(y)) if pd.isna(task.groups) else spectra.metadata[task.groups]
        known = ~np.isnan(y)
        name = f"{Path(task.file).name.partition('.')[0]}: {task.target}"
        yield name, task.family, spectra.data[known], y[known], np.asarray(groups)[known]


def five_folds(groups, draw=0):
    splitter = GroupKFold(min(5, len(set(groups))), shuffle=True, random_state=draw)
    return list(splitter.split(groups, groups=groups))


def held_out(X, y, groups, draw=0, spoil=lambda values: values, model=SpectralCalibrator):
    """Return the model's diagnosis of each row, from a fit without the row's group."""
    parts = [
        model().fit(X[train], spoil(y[train]), groups[train]).diagnose(X[test]).set_axis(test)
        for train, test in five_folds(groups, draw)
    ]
    return pd.concat(parts).sort_index()


def preprocessed_pls(X, y, groups, draw):
    """Predict each fold by PLS after the preprocessing with the least RMSECV on the other folds."""
    versions = [make_pipeline(*steps).fit_transform(X) if steps else X for steps in PREPROCESSINGS]
    predicted = np.empty(len(y))
    for train, test in five_folds(groups, draw):
        fits = [PLSRegressionCV().fit(rows[train], y[train], groups[train]) for rows in versions]
        best = np.argmin([pls.rmsecv_.min() for pls in fits])
        predicted[test] = fits[best].predict(versions[best][test])
    return predicted


def coverages(found, y):
    """Return the share of values that the intervals hold: of all, and of the highest fifth."""
    held = ((found["low"] <= y) & (y <= found["high"])).to_numpy()
    return held.mean(), held[np.argsort(found["prediction"].to_numpy())[-(len(y) // 5) :]].mean()


def rmse(predicted, y):
    return np.sqrt(np.mean((predicted - y) ** 2))


def geometric_mean(values):
    return np.exp(np.mean(np.log(values)))


def errors(tasks):
    print("| task | rows | RMSEP of PLS | ours / PLS | ours / preprocessed PLS | covered |")
    print("|---|--:|--:|--:|--:|--:|")
    rows = []
    for name, family, X, y, groups in tasks:
        draws = []
        for draw in DRAWS:
            ours, pls = (
                held_out(X, y, groups, draw, model=m) for m in (SpectralCalibrator, PLSRegressionCV)
            )
            predictions = (
                ours["prediction"],
                pls["prediction"],
                preprocessed_pls(X, y, groups, draw),
            )
            figures = (
                *coverages(ours, y),
                *coverages(pls, y),
                ours["outside"].mean(),
                pls["outside"].mean(),
            )
            draws.append([*(rmse(one, y) for one in predictions), *figures])
        ratios = [ours / pls for ours, pls, *_ in draws]
        ours, pls, preprocessed, *figures = np.mean(draws, axis=0)
        rows.append((family, ours / pls, ours / preprocessed, np.ptp(ratios), *figures))
        print(
            f"| {name} | {len(y)} | {pls:.3g} | {ours / pls:.2f} | {ours / preprocessed:.2f} "
            f"| {figures[0]:.0%} |"
        )
    shares = [
        "covered",
        "highest fifth",
        "PLS covered",
        "PLS highest fifth",
        "flagged",
        "PLS flagged",
    ]
    table = pd.DataFrame(rows, columns=["family", "raw", "preprocessed", "spread", *shares])
    for label, part in (("water", table[table["family"] == "water"]), ("all", table)):
        raw, preprocessed = (geometric_mean(part[name]) for name in ("raw", "preprocessed"))
        print(
            f"| **{label}: {len(part)} tasks** | | | **{raw:.2f}** | **{preprocessed:.2f}** "
            f"| **{part['covered'].mean():.0%}** |"
        )
    print(f"\nBetween draws, a task's ratio moves by up to {table['spread'].max():.2f}.")
    print(table[shares].agg(["mean", "min", "max"]).to_string(float_format="{:.1%}".format))


def slip_commas(y):
    wrong = np.random.default_rng(1).permutation(len(y)) < max(1, round(0.03 * len(y)))
    return np.where(wrong, 10 * y, y)


def wrong_values(tasks):
    costs = [
        rmse(held_out(X, y, groups, spoil=slip_commas)["prediction"], y)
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
