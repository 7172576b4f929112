"""Store models of the installed skspec, with their answers, for later releases to be held to.

Run once for each release: python tests/pinned/models.py
The spectra are simulated. They reach binning, saturation, despiking, groups, the repair steps,
screening and several local Gaussian processes.
"""

import pickle
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.cross_decomposition import PLSRegression
from sklearn.pipeline import make_pipeline

import skspec
from skspec.calibrate import apply_model, save_model

HERE = Path(__file__).parent
POINTS = {"long rows": 730, "many rows": 60}


def simulate(n_rows, n_points, seed):
    # The legacy generator, whose stream numpy promises never to change.
    rng, t = np.random.RandomState(seed), np.linspace(0, 1, n_points)
    bands = [np.exp(-(((t - at) / width) ** 2)) for at, width in ((0.4, 0.08), (0.7, 0.04))]
    amounts = rng.uniform(0.5, 1.5, (n_rows, 3))
    X = amounts @ [3 * np.exp(-8 * t), *bands] + rng.normal(0, 0.01, (n_rows, n_points))
    y = amounts[:, 1] ** 2 + rng.normal(0, 0.02, n_rows)
    return pd.DataFrame(X.clip(max=3), columns=(200 + 500 * t).round(3)), y


def new_scans(name):
    """Sound scans, then one with each fault."""
    X, _ = simulate(14, POINTS.get(name, 60), seed=9)
    n_points = X.shape[1]
    X.iloc[5, n_points // 2] += 20
    X.iloc[6, n_points // 2 : n_points // 2 + 2] += 20
    X.iloc[7, n_points // 3 : n_points // 3 + 3] -= 9
    X.iloc[8] += 2
    X.iloc[9] *= 6
    X.iloc[10] = X.iloc[10].to_numpy()[::-1].copy()
    X.iloc[11] = 0.2
    X.iloc[12] += 0.6 * np.exp(-(((X.columns.to_numpy() - 620) / 15) ** 2))
    X.iloc[13, -4:-2] = np.nan
    return X


def fit_models():
    X, y = simulate(14, POINTS["long rows"], seed=0)
    X.iloc[2, 300:305] = np.nan
    steps = [skspec.GapFiller(), skspec.SpikeRemover(), skspec.Resampler(grid=X.columns[1:-1])]
    long_rows = make_pipeline(*steps, skspec.SpectralCalibrator()).set_output(transform="pandas")
    long_rows.fit(X, y, spectralcalibrator__groups=list("abcdefg") * 2)

    X, y = simulate(70, POINTS["many rows"], seed=1)
    X.iloc[4, 30] += 30
    y[9] *= 10
    # Local processes begin at 1,000 rows. A lower limit gives a small file of the same kind.
    modules = list(sys.modules.values())
    (home,) = (m for m in modules if "_MAX_EXPERT_ROWS" in getattr(m, "__dict__", ()))
    with patch.object(home, "_MAX_EXPERT_ROWS", 25):
        many_rows = skspec.SpectralCalibrator().fit(X, y, groups=np.arange(70) // 5)
    models = {"long rows": long_rows, "many rows": many_rows}
    return models | fit_newer_models() if hasattr(skspec, "PLSRegressionCV") else models


def fit_newer_models():
    """Since 0.3.0: PLS, every transformer, censored values, times and updates."""
    X, y = simulate(30, 60, seed=2)
    new, higher = simulate(8, 60, seed=3)
    typed = [value if value > 0.4 else "<0.4" for value in y]
    days = pd.date_range("2025-01-01", periods=38)
    models = {}
    for regressor in (skspec.PLSRegressionCV(), skspec.SpectralCalibrator()):
        regressor.fit(X, typed, times=days[:30])
        updated = skspec.calibrate.update_model(regressor, new, 1.5 * higher, times=days[30:])
        models[f"updated {type(regressor).__name__}"] = updated
    for name in skspec.__all__:
        if name.endswith(("Denoiser", "Extractor", "Variate", "Derivative")):
            pipeline = make_pipeline(
                getattr(skspec, name)(), skspec.PLSRegressionCV(max_components=3)
            )
            models[name] = pipeline.fit(X[:12], y[:12])
    pipeline = make_pipeline(skspec.Derivative(), PLSRegression(3))
    return models | {"PLSRegression": pipeline.fit(X, y)}


def answers(models):
    tables = {
        (name, level): apply_model(model, new_scans(name), level=level)
        for name, model in models.items()
        for level in (0.9, 0.999)
    }
    return pd.concat(tables, names=["model", "level", "scan"])


if __name__ == "__main__":
    stem = HERE / f"realistic-{skspec.__version__}"
    if Path(f"{stem}.skspec").exists():
        sys.exit("This release is pinned already, and its files must not change.")
    models = fit_models()
    save_model(models, f"{stem}.skspec")
    Path(f"{stem}.pickle").write_bytes(pickle.dumps(models, protocol=5))
    answers(models).to_csv(f"{stem}.csv", float_format="%.12g")
