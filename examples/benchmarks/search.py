"""Time `compare_preprocessing` and ``cache=True`` against a plain nested search over a grid.

    python examples/benchmarks/search.py

All three tune five settings of `EEMDSpearmanDenoiser` ahead of a fixed PLS model, on the
same 5 x 5 folds of simulated spectra, on one core. Their predictions must be equal.
"""

import argparse
import sys
import time

import numpy as np
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_limits

from skspec import EEMDSpearmanDenoiser, compare_preprocessing
from skspec.datasets import make_water_spectra

FOLDS = KFold(5, shuffle=True, random_state=0)
N_NOISE_MODES = [1, 2, 3, 4, 5]


def plain_search(X, y, n_components, cache):
    model = Pipeline(
        [
            ("eemd", EEMDSpearmanDenoiser(cache=cache)),
            ("pls", PLSRegression(n_components, scale=False)),
        ]
    )
    grid = {"eemd__n_noise_modes": N_NOISE_MODES}
    search = GridSearchCV(model, grid, cv=FOLDS, scoring="neg_mean_squared_error")
    return cross_val_predict(search, X, y, cv=FOLDS)


def comparison(X, y, n_components):
    candidates = {"eemd": (EEMDSpearmanDenoiser(), {"n_noise_modes": N_NOISE_MODES})}
    pls = PLSRegression(n_components, scale=False)
    result = compare_preprocessing(X, y, candidates, estimator=pls, cv=FOLDS)
    return result.predictions["eemd"].to_numpy()


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=40, help="at least 25 (default: 40)")
    parser.add_argument("--points", type=int, default=221, help="(default: 221)")
    parser.add_argument("--components", type=int, default=3, help="(default: 3)")
    args = parser.parse_args()
    X, _, concentrations = make_water_spectra(args.rows, n_points=args.points, noise_std=0.05)
    data = X, concentrations["organic_matter"].to_numpy(), args.components
    EEMDSpearmanDenoiser(n_noise_modes=2).fit_transform(X[:2])  # compiles the kernels

    print(f"{args.rows} simulated spectra of {args.points} points, {args.components} components")
    print(f"{'':36}{'seconds':>9}{'times faster':>14}{'largest difference':>20}")
    expected, plain = timed(plain_search, *data, False)
    print(f"{'nested GridSearchCV':36}{plain:9.2f}", flush=True)
    equal = True
    for name, (predictions, seconds) in {
        "the same with cache=True": timed(plain_search, *data, True),
        "compare_preprocessing, raw included": timed(comparison, *data),
    }.items():
        difference = np.abs(predictions - expected).max() / expected.std()
        equal &= difference < 1e-9
        print(f"{name:36}{seconds:9.2f}{plain / seconds:14.1f}{difference:20.1e}")
    return 0 if equal and plain / seconds >= 20 else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
