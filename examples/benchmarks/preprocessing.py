"""Show on which measured calibration tasks preprocessing helps PLS.

    python examples/benchmarks/preprocessing.py DATA

DATA/calibration/TASKS.csv lists each task's file, target and groups. A cell is the change in RMSE
against raw, in bold if the verdict is "better" and in italics if it is "worse".
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd

import skspec

CANDIDATES = {
    "auto": skspec.AutoDenoiser(),
    "wavelet": skspec.WaveletDenoiser(),
    "SSD": skspec.SSDPeakExtractor(),
    "derivative": skspec.Derivative(),
}
MARKS = {"better": "**", "worse": "*"}


def compare_task(table, target, groups, n_jobs):
    X = table[[name for name in table if name[0].isdigit()]].to_numpy()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*replicate scans")
        return skspec.compare_preprocessing(
            X, table[target], CANDIDATES, groups=table.get(groups), n_jobs=n_jobs
        )


def cell(row):
    if row["verdict"] == "failed":
        return "failed"
    mark = MARKS.get(row["verdict"], "")
    return f"{mark}{round(row['change_pct']):+d}{mark}".replace("+0", "0")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of measured spectra")
    parser.add_argument("--only", default="", help="run the files whose name holds this")
    parser.add_argument("--jobs", type=int, default=None, help="worker processes")
    args = parser.parse_args()
    tasks = pd.read_csv(args.data / "calibration" / "TASKS.csv", keep_default_na=False)
    print(f"| file | target | raw RMSE | {' | '.join(CANDIDATES)} |")
    print("|---|---" + "|--:" * (1 + len(CANDIDATES)) + "|")
    for task in tasks[tasks["file"].str.contains(args.only, regex=False)].itertuples():
        spectra = pd.read_csv(args.data / task.file)
        table = compare_task(spectra, task.target, task.groups, args.jobs).table
        cells = [Path(task.file).name.split(".")[0], task.target, f"{table['rmse']['raw']:.3g}"]
        cells += [cell(table.loc[name]) for name in CANDIDATES]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
