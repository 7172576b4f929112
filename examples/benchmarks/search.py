"""Time `compare_preprocessing` and ``cache=True`` against a plain nested search.

    python examples/benchmarks/search.py

All three tune PLS over 1 to 15 components after `EEMDSpearmanDenoiser`, on the same 5 x 5 folds of
simulated spectra, on one core. The plain search decomposes each spectrum 305 times.
"""

import argparse
import sys
import time

import numpy as np
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from skspec import EEMDSpearmanDenoiser, compare_preprocessing
from skspec.datasets import make_water_spectra

FOLDS = KFold(5, shuffle=True, random_state=0)
MSE = "neg_mean_squared_error"


def plain_search(X, y, cache):
    model = make_pipeline(EEMDSpearmanDenoiser(cache=cache), PLSRegression(scale=False))
    grid = {"plsregression__n_components": range(1, 16)}
    search = GridSearchCV(model, grid, cv=FOLDS, scoring=MSE)
    errors = -cross_val_score(search, X, y, cv=FOLDS, scoring=MSE)
    return np.sqrt(np.average(errors, weights=[len(test) for _, test in FOLDS.split(X)]))


def comparison(X, y):
    result = compare_preprocessing(X, y, {"eemd": EEMDSpearmanDenoiser()}, cv=FOLDS)
    return result.table["rmse"]["eemd"]


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=60, help="at least 25 (default: 60)")
    parser.add_argument("--points", type=int, default=640, help="(default: 640)")
    args = parser.parse_args()
    X, _, concentrations = make_water_spectra(args.rows, n_points=args.points)
    y = concentrations["organic_matter"].to_numpy()
    EEMDSpearmanDenoiser().fit_transform(X[:2])  # compiles the kernels

    print(f"{args.rows} simulated spectra of {args.points} points")
    print(f"{'':36}{'RMSE':>12}{'seconds':>9}{'ratio':>8}  target")
    expected, plain = timed(plain_search, X, y, False)
    print(f"{'cross_val_score around GridSearchCV':36}{expected:12.8f}{plain:9.2f}", flush=True)
    passed = True
    for name, target, (rmse, seconds) in [
        ("the same with cache=True", 10, timed(plain_search, X, y, True)),
        ("compare_preprocessing, raw included", 20, timed(comparison, X, y)),
    ]:
        ratio = plain / seconds
        status = "met" if ratio >= target else "MISSED"
        if not np.isclose(rmse, expected, rtol=1e-9, atol=0):
            status = "RMSE DIFFERS"
        passed &= status == "met"
        print(f"{name:36}{rmse:12.8f}{seconds:9.2f}{ratio:7.1f}x  {target}x {status}")
    return 0 if passed else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
