"""update_model beside other ways to keep a model true, on measured spectra.

    python examples/benchmarks/updating.py DATA [instrument] [later]

DATA is the folder of measured spectra. The part "instrument" needs chemotools.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from prediction import geometric_mean

from skspec import PLSRegressionCV, SpectralCalibrator
from skspec.calibrate import update_model
from skspec.io import read_spectra

PAIRS = [  # The same samples, in the same order, on two instruments.
    ("calibration/corn", "transfer/corn_mp5", "oil"),
    ("calibration/corn", "transfer/corn_mp6", "moisture"),
    ("transfer/corn_mp5", "calibration/corn", "starch"),
    ("transfer/corn_mp6", "transfer/corn_mp5", "protein"),
    ("transfer/wheat_A2", "transfer/wheat_A1", "protein"),
    ("transfer/wheat_B2", "transfer/wheat_B1", "protein"),
    ("transfer/wheat_B2", "transfer/wheat_A2", "protein"),
]
SERIES = [
    ("calibration/kervidy.csv.gz", "time", ["DOC_mgL", "NO3_mgL"]),
    ("water_fcr_mux.csv", "sample_time", ["TFe_mgL", "TMn_mgL"]),
    ("water_usgs_glri.csv", "date", ["DOC_mgL", "TDN_mgL"]),
]


def rmse(predicted, y):
    """Every method is spared its largest 1% of errors, because some sets hold a broken scan."""
    squares = np.sort((predicted - y) ** 2)
    return np.sqrt(squares[: len(squares) - len(squares) // 100].mean())


def slope_and_bias(model, X, y, new):
    return np.polyval(np.polyfit(model.predict(X), y, 1), model.predict(new))


def holds(model, X, y):
    low, high = model.predict_interval(X).T
    return list((low <= y) & (y <= high))


def show(errors, held, rival):
    """Print each error over the rival's, and the updated calibrator's coverage."""
    table = pd.DataFrame(errors).T
    table = table.div(table.pop(rival), axis=0)
    table.loc["geometric mean"] = table.apply(geometric_mean)
    table["covered"] = [*held, np.mean(held)]
    print(f"RMSEP over that of {rival}\n{table.to_string(float_format='{:.2f}'.format)}\n")


def instrument(folder):
    """Ten samples are scanned on the second instrument, in five draws. The rest test."""
    from chemotools import adaptation

    transfers = {
        "DS": adaptation.DirectStandardization,
        # Its default of two components gives several times the error with ten samples.
        "PDS": lambda: adaptation.PiecewiseDirectStandardization(window_length=3, n_components=1),
        "SST": adaptation.SpectralSpaceTransform,
    }
    errors, coverage = {}, []
    for first, second, target in PAIRS:
        source, other = (read_spectra(folder / f"{name}.csv.gz") for name in (first, second))
        X, X2, y = source.data, other.data, source.metadata[target].to_numpy(float)
        found, truth, held = {}, [], []
        for draw in range(5):
            order = np.random.default_rng(100 + draw).permutation(len(y))
            new, train, test = np.split(order, [10, 10 + len(y) // 2])
            pls, calibrator = (
                m().fit(X[train], y[train]) for m in (PLSRegressionCV, SpectralCalibrator)
            )
            updated = update_model(calibrator, X2[new], y[new])
            predictions = {
                "PLS with slope and bias": slope_and_bias(pls, X2[new], y[new], X2[test]),
                "PLS as it is": pls.predict(X2[test]),
                "PLS updated": update_model(pls, X2[new], y[new]).predict(X2[test]),
                "calibrator updated": updated.predict(X2[test]),
            }
            for name, transfer in transfers.items():
                moved = transfer().fit(X2[new], X_source=X[new]).transform(X2[test])
                predictions[f"{name}, PLS"] = pls.predict(moved)
                predictions[f"{name}, calibrator"] = calibrator.predict(moved)
            for name, values in predictions.items():
                found.setdefault(name, []).extend(values)
            truth += list(y[test])
            held += holds(updated, X2[test], y[test])
        task = f"{Path(first).name} to {Path(second).name}: {target}"
        errors[task] = {name: rmse(np.array(values), truth) for name, values in found.items()}
        coverage.append(np.mean(held))
    show(errors, coverage, "PLS with slope and bias")


def later(folder):
    """Half of a series trains. Before each of six periods, a model gets some days of the last."""
    errors, coverage = {}, []
    for file, time, targets in SERIES:
        spectra = read_spectra(folder / file)
        for target in targets:
            lab = spectra.metadata.assign(time=pd.to_datetime(spectra.metadata[time]))
            lab = lab.dropna(subset=target).sort_values("time", kind="stable")
            X, y, times = (
                spectra.data[lab.index],
                lab[target].to_numpy(float),
                lab["time"].to_numpy(),
            )
            day = pd.factorize(times.astype("datetime64[D]"))[0]
            past = day < day[len(y) // 2]
            pls, calibrator = (
                m().fit(X[past], y[past], times=times[past])
                for m in (PLSRegressionCV, SpectralCalibrator)
            )
            models = {"PLS as it is": pls, "calibrator as it is": calibrator}
            models |= {"PLS updated": pls, "calibrator updated": calibrator}
            found, held, checked = {}, [], np.zeros(len(y), bool)
            for days in np.array_split(np.unique(day[~past]), 6):
                rows, recent = np.isin(day, days), np.flatnonzero(checked)[-20:]
                predictions = {name: model.predict(X[rows]) for name, model in models.items()}
                predictions["PLS with slope and bias"] = (
                    slope_and_bias(pls, X[recent], y[recent], X[rows])
                    if len(recent) >= 5
                    else pls.predict(X[rows])
                )
                for name, values in predictions.items():
                    found.setdefault(name, []).extend(values)
                held += holds(models["calibrator updated"], X[rows], y[rows])
                if (sent := rows & (day % 3 == 1)).any():
                    for name in ("PLS updated", "calibrator updated"):
                        models[name] = update_model(
                            models[name], X[sent], y[sent], times=times[sent]
                        )
                    checked |= sent
            task = f"{Path(file).name.partition('.')[0]}: {target}"
            errors[task] = {name: rmse(np.array(v), y[~past]) for name, v in found.items()}
            coverage.append(np.mean(held))
    show(errors, coverage, "PLS as it is")


if __name__ == "__main__":
    parts = {"instrument": instrument, "later": later}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    args = parser.parse_args()
    for name in args.parts or parts:
        parts[name](args.data)
