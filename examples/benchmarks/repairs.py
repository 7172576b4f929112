"""What SpikeRemover and GapFiller gain over simple rivals, as Markdown tables.

Seeded faults are planted in spectra, and each repair is scored against the spectra as they were.
Without a folder of measured spectra, only the simulated cases run.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from sklearn.impute import KNNImputer

from skspec import GapFiller, SpikeRemover
from skspec.datasets import make_water_spectra

GAP_SETS = {
    "river UV-Vis": "water_usgs_glri.csv",
    "reservoir UV-Vis": "water_fcr_mux.csv",
    "soil NIR": "nir_soil.csv",
    "olive oil FTIR": "calibration/ftir_olive_oils.csv.gz",
}
GAPS = {"start": (0, 0.08), "middle": (0.3, 0.4), "end": (0.92, 1)}  # shares of the row


def load(path, query=None):
    table = pd.read_csv(path)
    return (table.query(query) if query else table).filter(regex=r"^\d").to_numpy(float)


def with_spikes(X, rng):
    """Add four spikes a row: 1 to 3 points of random heights, the top 15 to 200 noise levels."""
    spiked = X.copy()
    for row in spiked:
        noise = np.median(np.abs(np.diff(row, 2))) / 0.6745 / np.sqrt(6)
        for start in rng.integers(0, len(row) - 3, 4):
            shape = rng.uniform(0.2, 1, rng.integers(1, 4))
            height = noise * np.exp(rng.uniform(np.log(15), np.log(200)))
            row[start : start + len(shape)] += height * shape / shape.max()
    return spiked


def hampel(X, threshold):
    """Replace the points that stand far above the running median of seven."""
    median = median_filter(X, (1, 7))
    noise = np.median(np.abs(np.diff(X)), axis=1, keepdims=True) / 0.6745 / np.sqrt(2)
    return np.where(X - median > threshold * noise, median, X)


def score_spikes(X, alone, rng):
    """Return our gain in dB, that of the best Hampel filter, and the % of clean points changed."""
    spiked = with_spikes(X, rng)

    def ours(rows):
        return SpikeRemover().fit(rows[:1] if alone else rows).transform(rows)

    def gain(repaired):
        return 10 * np.log10(np.sum((spiked - X) ** 2) / np.sum((repaired - X) ** 2))

    rival = max(gain(hampel(spiked, threshold)) for threshold in (4, 8, 16, 32, 64))
    return gain(ours(spiked)), rival, 100 * np.mean(ours(X) != X)


def score_gap(X, shares, rng):
    """Return the median error on 25 rows after learning from 80, over the better rival's."""
    truth, training = np.split(rng.permutation(X)[:105], [25])
    holed = truth.copy()
    holed[:, slice(*(round(share * X.shape[1]) for share in shares))] = np.nan
    fills = [
        GapFiller().fit(training).transform(holed),
        KNNImputer().fit(training).transform(holed),
        pd.DataFrame(holed).interpolate(axis=1, limit_direction="both").to_numpy(),
    ]
    ours, *rivals = (np.median(np.linalg.norm(fill - truth, axis=1)) for fill in fills)
    return ours / min(rivals)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", type=Path, help="measured spectra; see docs/choosing.md")
folder = parser.parse_args().folder

simulated = make_water_spectra(105)[0]
spike_cases = {"simulated UV-Vis, as a set": ([simulated[:30]], False)}
gap_sets = {"simulated UV-Vis": simulated}
if folder:
    path = folder / "raman_repeats_tylenol.csv"
    series = [load(path, f"kind == 'scan' and series == {k}") for k in (1, 2, 3, 4)]
    raw = [load(path)[0] for path in sorted(folder.glob("rruff*/*.csv*"))]
    spike_cases["4 Raman series, as sets"] = series, False
    spike_cases["the same, row by row"] = series, True
    spike_cases[f"{len(raw)} RRUFF minerals, each alone"] = (
        [x[np.isfinite(x)][None] for x in raw],
        True,
    )
    gap_sets |= {label: load(folder / name) for label, name in GAP_SETS.items()}

print("| spectra | `SpikeRemover`, dB | Hampel, dB | clean points changed |\n|---|--:|--:|--:|")
for label, (sets, alone) in spike_cases.items():
    rng = np.random.default_rng(7)
    gains, rivals, changed = np.transpose([score_spikes(X, alone, rng) for X in sets])
    print(f"| {label} | {np.median(gains):.0f} | {np.median(rivals):.0f} | {changed.mean():.2f}% |")

print("\n| spectra |", " | ".join(GAPS), "|\n|---|--:|--:|--:|")
for label, X in gap_sets.items():
    ratios = [score_gap(X, shares, np.random.default_rng(7)) for shares in GAPS.values()]
    print(f"| {label} |", " | ".join(f"{ratio:.2f}" for ratio in ratios), "|")
