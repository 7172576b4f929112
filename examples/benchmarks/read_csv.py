"""Time read_spectra against pandas.read_csv on clean CSV files of simulated spectra.

python examples/benchmarks/read_csv.py [--megabytes 100] [--repeats 3]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from skspec.io import read_spectra

# name: points per spectrum, format of a number, whether the spectra are in columns
CASES = {
    "rows, 221 points, 4 decimals": (221, "%.4f", False),
    "rows, 2048 points, 6 decimals": (2048, "%.6f", False),
    "rows, 700 points, 17 digits": (700, "%.17g", False),
    "columns, 2048 points, 6 decimals": (2048, "%.6f", True),
}


def write_file(path, megabytes, n_points, form, in_columns):
    """Write about `megabytes` of spectra, and return their number."""
    rng = np.random.default_rng(0)
    n_spectra = max(2, int(megabytes * 1e6 / n_points / len(form % (1 / 3) + ",")))
    axis = 200 + 0.5 * np.arange(n_points)
    with path.open("w") as file:
        if in_columns:
            file.write("wavelength," + ",".join(f"S{i}" for i in range(n_spectra)) + "\n")
            labels, width = [f"{point:g}" for point in axis], n_spectra
        else:
            file.write("id,nitrate," + ",".join(f"{point:g}" for point in axis) + "\n")
            labels, width = [f"S{i},{rng.random():.3f}" for i in range(n_spectra)], n_points
        line = ",".join(["%s"] + [form] * width) + "\n"
        for label in labels:
            file.write(line % (label, *rng.random(width)))
    return n_spectra


def seconds(read, path):
    start = time.perf_counter()
    read(path)
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=float, default=100)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    print(f"pandas {pd.__version__}, best of {args.repeats}")
    print(f"{'table':34}{'MB':>6}{'pandas s':>10}{'skspec s':>10}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "spectra.csv")
        for name, case in CASES.items():
            n_spectra = write_file(path, args.megabytes, *case)
            assert read_spectra(path).data.shape == (n_spectra, case[0])
            # In turns, so that a busy moment hits both alike.
            times = [
                [seconds(read, path) for read in (pd.read_csv, read_spectra)]
                for _ in range(args.repeats)
            ]
            peer, ours = np.min(times, axis=0)
            size = path.stat().st_size / 1e6
            print(f"{name:34}{size:6.0f}{peer:10.2f}{ours:10.2f}{ours / peer:7.2f}")


if __name__ == "__main__":
    main()
