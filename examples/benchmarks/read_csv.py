"""Time read_spectra on CSV files of simulated spectra.

One large file is timed against pandas.read_csv. A folder of small files is timed against an
earlier release, if --against names a folder that holds its package:

python examples/benchmarks/read_csv.py [--megabytes 100] [--files 2000] [--against PATH]

--megabytes 0 or --files 0 leaves that part out.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import skspec
from skspec.io import read_spectra

# name: points per spectrum, format of a number, whether the spectra are in columns
CASES = {
    "rows, 221 points, 4 decimals": (221, "%.4f", False),
    "rows, 2048 points, 6 decimals": (2048, "%.6f", False),
    "rows, 700 points, 17 digits": (700, "%.17g", False),
    "columns, 2048 points, 6 decimals": (2048, "%.6f", True),
}

# Each release runs in a process of its own. One file is read first, so that imports do not count.
TIME_FOLDER = """
import pathlib, sys, time
import skspec.io
package, folder = map(pathlib.Path, sys.argv[1:])
assert pathlib.Path(skspec.io.__file__).is_relative_to(package), f"{package} holds no skspec"
files = list(folder.iterdir())
skspec.io.read_spectra(files[0])
start = time.perf_counter()
spectra = skspec.io.read_spectra(folder)
print(time.perf_counter() - start)
assert spectra.data.shape == (len(files), 221)
"""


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


def time_large_files(megabytes, repeats):
    print(f"pandas {pd.__version__}, best of {repeats}")
    print(f"{'table':34}{'MB':>6}{'pandas s':>10}{'skspec s':>10}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "spectra.csv")
        for name, case in CASES.items():
            n_spectra = write_file(path, megabytes, *case)
            assert read_spectra(path).data.shape == (n_spectra, case[0])
            # In turns, so that a busy moment hits both alike.
            times = [
                [seconds(read, path) for read in (pd.read_csv, read_spectra)]
                for _ in range(repeats)
            ]
            peer, ours = np.min(times, axis=0)
            size = path.stat().st_size / 1e6
            print(f"{name:34}{size:6.0f}{peer:10.2f}{ours:10.2f}{ours / peer:7.2f}")


def write_folder(folder, n_files, in_columns):
    """Write a spectrum of 221 points to each file."""
    rng = np.random.default_rng(0)
    axis = np.linspace(200, 750, 221)
    for number in range(n_files):
        spectrum = rng.uniform(0.5, 3) * np.exp((200 - axis) / 100) + rng.normal(0, 0.002, 221)
        points, values = [f"{x:g}" for x in axis], [f"{y:.5f}" for y in spectrum]
        if in_columns:
            rows = [("Wavelength (nm)", "Absorbance"), *zip(points, values, strict=True)]
        else:
            rows = [("id", *points), (f"S{number}", *values)]
        Path(folder, f"scan{number}.csv").write_text("".join(",".join(row) + "\n" for row in rows))


def seconds_for_folder(package, folder):
    command = [sys.executable, "-c", TIME_FOLDER, package, folder]
    environment = os.environ | {"PYTHONPATH": str(package)}
    return float(subprocess.check_output(command, cwd=package, env=environment))


def time_small_files(n_files, repeats, against):
    packages = [Path(skspec.__file__).resolve().parents[1]]
    if against:
        packages.append(against.resolve())
    title = f"{n_files:,} files, ms for each"
    print(f"{title:34}{'now':>6}" + (f"{'earlier':>10}{'times faster':>14}" if against else ""))
    for name, in_columns in (("two columns, 221 lines", True), ("a header and one row", False)):
        with tempfile.TemporaryDirectory() as folder:
            write_folder(folder, n_files, in_columns)
            times = [[seconds_for_folder(one, folder) for one in packages] for _ in range(repeats)]
        now, *earlier = 1000 * np.min(times, axis=0) / n_files
        print(f"{name:34}{now:6.2f}" + "".join(f"{ms:10.2f}{ms / now:14.1f}" for ms in earlier))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=float, default=100)
    parser.add_argument("--files", type=int, default=2000)
    parser.add_argument("--against", type=Path, help="a folder that holds an earlier skspec/")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    if args.megabytes:
        time_large_files(args.megabytes, args.repeats)
    if args.files:
        time_small_files(args.files, args.repeats, args.against)


if __name__ == "__main__":
    main()
