"""Write the files of a simulated river probe into the current folder, for the manual's tutorials.

    logs/ and lab.csv         March to May, with a bottle every second day
    summer/ and summer.csv    June to September, with a bottle every five days
    autumn/ and autumn.csv    October and November, likewise

The folders hold the probe's logs, with a scan every two hours. The sheets have a row per result.

The logs have a gap, and a few scans with an air bubble. From mid-July the organic matter absorbs
less and less per milligram of carbon. That is a drift which no spectrum can show.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from skspec.datasets import make_water_spectra

for name in ("logs", "summer", "autumn", "lab.csv", "summer.csv", "autumn.csv"):
    if Path(name).exists():
        raise SystemExit(f"{name} exists already. Run this in an empty folder.")

rng = np.random.default_rng(0)
times = pd.date_range("2024-03-01", "2024-11-30 22:00", freq="2h")
days = np.arange(len(times)) / 12

# Storms dilute the nitrate, and wash in organic matter and particles.
rain = rng.uniform(0.3, 1, len(times)) * (rng.random(len(times)) < 1 / 100)
flow = np.convolve(rain, days[:200] * np.exp(1 - days[:200]))[: len(times)]
nitrate = (1.6 + 0.4 * np.cos(days / 9)) / (1 + flow)
carbon = 3.5 + 0.7 * np.sin(days / 6) + 4 * flow
turbidity = 4 + 2 * np.sin(days / 4) + 20 * flow**2
absorptivity = np.interp(days, [135, 185], [1, 0.8])

examples, nm, amounts = make_water_spectra(200, n_points=111, noise_std=0)
pure = np.linalg.lstsq(amounts, examples, rcond=None)[0]
X = np.c_[nitrate, carbon * absorptivity, turbidity] @ pure
X += rng.normal(0, 0.003, X.shape)
X[rng.choice(np.flatnonzero(times.hour == 16), 15, replace=False)] += 0.4  # afternoon bubbles

log = pd.DataFrame(X.round(4), columns=[f"{one:.2f}" for one in nm])
log.insert(0, "Date/Time", times.strftime("%Y.%m.%d %H:%M:%S"))
is_running = (times < "2024-04-15") | (times > "2024-04-20")
for month, scans in log[is_running].groupby(times.month[is_running]):
    folder = Path("logs" if month < 6 else "summer" if month < 10 else "autumn")
    folder.mkdir(exist_ok=True)
    scans.to_csv(folder / f"2024-{month:02}.fp", sep="\t", index=False)


def write_sheet(name, rows):
    sampled = times[rows] + pd.to_timedelta(rng.integers(-40, 40, len(rows)), "min")
    results = {"DOC": carbon[rows], "Nitrate-N": nitrate[rows]}
    sheet = pd.DataFrame(results, pd.Index(sampled.strftime("%d/%m/%Y %H:%M"), name="Sampled"))
    sheet = (sheet * rng.normal(1, 0.03, sheet.shape)).round(2).rename_axis(columns="Parameter")
    sheet.stack().to_frame("Result").assign(Unit="mg/L").to_csv(name)


bottles = np.flatnonzero(times.hour == 10)
write_sheet("lab.csv", bottles[:92:2])
write_sheet("summer.csv", bottles[92:214:5])
write_sheet("autumn.csv", bottles[214::5])
print("Wrote the simulated logs/, summer/ and autumn/, with lab.csv, summer.csv and autumn.csv.")
