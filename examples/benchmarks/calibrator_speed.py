"""Time of SpectralCalibrator.fit against a grid search of PLS, and its growth with the rows.

python examples/benchmarks/calibrator_speed.py [DATA]

DATA is the folder of measured spectra. Without it, only the simulated part runs.
"""

import sys
import tracemalloc
from pathlib import Path
from time import perf_counter

import numpy as np
from prediction import geometric_mean, load_tasks, pls_search

from skspec import SpectralCalibrator
from skspec.datasets import make_water_spectra


def seconds(function, *arguments):
    start = perf_counter()
    function(*arguments)
    return perf_counter() - start


def against_grid_search(folder):
    times = []
    for _, _, X, y, groups in load_tasks(folder):
        ours = seconds(SpectralCalibrator().fit, X, y, groups)
        times.append((ours, seconds(pls_search(groups).fit, X, y)))
    ours, search = np.transpose(times)
    print(
        f"A fit takes {geometric_mean(ours):.2f} s (at most {ours.max():.1f}), which is "
        f"{geometric_mean(ours / search):.2f} times GridSearchCV over 1 to 20 PLS components."
    )


def growth():
    X, _, concentrations = make_water_spectra(20_000, n_points=1000)
    y = concentrations["nitrate"].to_numpy()
    small, large = (seconds(SpectralCalibrator().fit, X[:n], y[:n]) for n in (2000, 20_000))
    print(f"2,000 rows: {small:.1f} s. 20,000 rows: {large:.1f} s, {large / small:.1f} times.")
    tracemalloc.start()
    SpectralCalibrator().fit(X, y)
    print(f"Peak memory beyond the data: {tracemalloc.get_traced_memory()[1] / 2**30:.2f} GiB.")


if __name__ == "__main__":
    if sys.argv[1:]:
        against_grid_search(Path(sys.argv[1]))
    growth()
