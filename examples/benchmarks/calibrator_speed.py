"""Speed of PLSRegressionCV and SpectralCalibrator, as ratios to their peers in the same run.

    OMP_NUM_THREADS=1 python examples/benchmarks/calibrator_speed.py [PART ...] [--data DATA]
        [--release FOLDER]

DATA is the folder of measured spectra, which the part "fit" needs. FOLDER is a checkout of an
earlier release, which the part "diagnose" needs. The part "pls" needs ikpls.
"""

import argparse
import contextlib
import io
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path
from time import perf_counter

import numpy as np
from prediction import five_folds, geometric_mean, load_tasks
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import GridSearchCV

from skspec import PLSRegressionCV, SpectralCalibrator
from skspec._sharing import sharing
from skspec.datasets import make_water_spectra

SHAPES = [(60, 1000), (80, 700), (200, 220), (240, 100), (500, 500), (1000, 220), (5000, 220)]
DIAGNOSE = """
from time import perf_counter
from skspec import SpectralCalibrator
from skspec.datasets import make_water_spectra
X, nm, lab = make_water_spectra(52_200)
model = SpectralCalibrator().fit(X[:200], lab["nitrate"][:200])
for scans in (X[200:], X[200:] + 0.5 * (abs(nm - 500) < 15)):
    start = perf_counter()
    flagged = model.diagnose(scans)["outside"].mean()
    print(perf_counter() - start, flagged)
"""


def seconds(function, *arguments, repeats=1):
    times = []
    for _ in range(repeats):
        start = perf_counter()
        function(*arguments)
        times.append(perf_counter() - start)
    return min(times)


def grid_search(cv):
    grid, scoring = {"n_components": range(1, 21)}, "neg_mean_squared_error"
    return GridSearchCV(PLSRegression(scale=False), grid, cv=cv, scoring=scoring)


def ikpls_search(algorithm, X, y):
    from ikpls.fast_cross_validation.numpy import PLS

    def mean_squares(truth, predicted):
        return ((truth - predicted) ** 2).mean(axis=(1, 2))

    model = PLS(algorithm=algorithm, scale_X=False, scale_Y=False)
    with contextlib.redirect_stdout(io.StringIO()):
        model.cross_validate(X, y, 20, np.arange(len(y)) % 5, mean_squares, n_jobs=1, verbose=0)


def pls(_):
    """Our whole fit, against the cross-validation alone of the faster of ikpls's two algorithms."""
    print("| rows | points | ms | times faster than ikpls | than GridSearchCV |")
    ratios = []
    for n_rows, n_points in SHAPES:
        X, _, lab = make_water_spectra(n_rows, n_points=n_points)
        y = lab["nitrate"].to_numpy()
        ours = seconds(PLSRegressionCV(max_components=20, cv=5).fit, X, y, repeats=20)
        peer = min(seconds(ikpls_search, a, X, y[:, None], repeats=20) for a in (1, 2))
        ratios.append((peer / ours, seconds(grid_search(5).fit, X, y, repeats=2) / ours))
        cells = f"{1000 * ours:.1f} | {ratios[-1][0]:.2f} | {ratios[-1][1]:.0f}"
        print(f"| {n_rows} | {n_points} | {cells} |")
    print("| mean | | | {:.2f} | {:.0f} |".format(*map(geometric_mean, np.transpose(ratios))))


def fit(args):
    SpectralCalibrator().fit(np.eye(20), np.arange(20))  # The first fit imports scipy's filters.
    times = [
        (
            seconds(SpectralCalibrator().fit, X, y, groups, repeats=2),
            seconds(grid_search(five_folds(groups)).fit, X, y, repeats=2),
        )
        for _, _, X, y, groups in load_tasks(args.data)
    ]
    ours, search = np.transpose(times)
    print(
        f"A fit takes {geometric_mean(ours):.2f} s (at most {ours.max():.1f}), which is "
        f"{geometric_mean(ours / search):.2f} times GridSearchCV over 1 to 20 PLS components."
    )


def targets(_):
    X, _, lab = make_water_spectra(200, n_points=600)

    def fit_all(context):
        with context():
            return [SpectralCalibrator().fit(X, lab[name]) for name in lab]

    apart, together = (seconds(fit_all, c, repeats=3) for c in (contextlib.nullcontext, sharing))
    print(f"{lab.shape[1]} targets that share their work take {together / apart:.2f} of the time.")


def diagnose(args):
    def run(folder):
        environment = {**os.environ, "PYTHONPATH": str(folder.resolve())}
        text = subprocess.check_output([sys.executable, "-P", "-c", DIAGNOSE], env=environment)
        return np.loadtxt(io.BytesIO(text))

    for (before, _), (now, flagged) in zip(
        run(args.release), run(Path(__file__).parents[2]), strict=True
    ):
        print(f"52,000 scans, {flagged:.0%} flagged: {now:.1f} s, {before / now:.1f} times faster.")


def growth(_):
    X, _, lab = make_water_spectra(50_000, n_points=220)
    y = lab["nitrate"].to_numpy()
    for model, sizes in [
        (PLSRegressionCV(), (5000, 50_000)),
        (SpectralCalibrator(), (2000, 20_000)),
    ]:
        for n_rows in sizes:
            taken = seconds(model.fit, X[:n_rows], y[:n_rows])
            tracemalloc.start()
            model.fit(X[:n_rows], y[:n_rows])
            peak = tracemalloc.get_traced_memory()[1] / 2**20
            print(f"{model}, {n_rows} rows: {taken:.2f} s, {peak:.0f} MiB")
            tracemalloc.stop()


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pls, fit, targets, diagnose, growth)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--data", type=Path)
    parser.add_argument("--release", type=Path, metavar="FOLDER")
    args = parser.parse_args()
    for name in args.parts or parts:
        if (needed := {"fit": "data", "diagnose": "release"}.get(name)) and not vars(args)[needed]:
            print(f"The part {name!r} needs --{needed}.")
        else:
            parts[name](args)
