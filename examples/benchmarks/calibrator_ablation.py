"""What each stage of SpectralCalibrator earns: its errors with that stage switched off.

    python examples/benchmarks/calibrator_ablation.py DATA

DATA is the folder of measured spectra. Each task runs on at most 150 rows, as it is and with faults
that are simulated: 3% of the training values ten times too large, and a spike in a tenth of the
test scans. Figures are geometric means over the tasks, as ratios to the whole calibrator.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from prediction import coverages, five_folds, geometric_mean, load_tasks, rmse, slip_commas

from skspec import SpectralCalibrator
from skspec._sharing import sharing
from skspec.calibrate import _ensemble, _intervals, _pretreatment, _screening
from skspec.calibrate.members import MEMBERS, _pls_average, _views


def refitted(patcher):
    """A stage whose absence changes what the members learn."""

    def run(fitted, *training):
        with patcher:
            return SpectralCalibrator().fit(*training)

    return run


def edited(edit):
    """A stage that acts only in predictions, so the fitted members can stay."""

    def run(fitted, *training):
        fits = dict(fitted.fits)
        recipes = {name: MEMBERS[name]._replace(fit=lambda _, n=name: fits[n]) for name in MEMBERS}
        screened = patch("skspec.calibrate._calibrator.screen", lambda *_: fitted.screened)
        with patch.dict(MEMBERS, recipes), screened, edit:
            return SpectralCalibrator().fit(*training)

    return run


def with_ensemble(change):
    fit = _ensemble.Ensemble.fit
    return edited(patch.object(_ensemble.Ensemble, "fit", lambda *args: change(fit(*args))))


def without_share(*names):
    return with_ensemble(lambda e: replace(e, shares={**e.shares, **dict.fromkeys(names, 1e-12)}))


def only_views(keep):
    def list_views(n_points):
        views = {f: [x for x in xs if keep(f, x)] for f, xs in _views.list_views(n_points).items()}
        return {filter_: forms for filter_, forms in views.items() if forms}

    return refitted(patch.object(_pls_average, "list_views", list_views))


STAGES = {
    "despiking": refitted(
        patch.object(_pretreatment.Pretreatment, "_narrow_bands", lambda *_: True)
    ),
    "screening": refitted(patch.multiple(_screening, _ROUNDS=((12, np.inf),), _FAR=1e12)),
    "PLS average": without_share("pls_average"),
    "its derivatives and SNV": only_views(lambda f, _: f == _views.Filter()),
    "its regions and scalings": only_views(lambda _, form: form == _views.Form()),
    "first Gaussian process": without_share("gaussian_process"),
    "second Gaussian process": without_share("autoscaled_process"),
    "both Gaussian processes": without_share("gaussian_process", "autoscaled_process"),
    "shares by error": with_ensemble(lambda e: replace(e, shares=dict.fromkeys(e.shares, 1.0))),
    "the two bounds": with_ensemble(lambda e: replace(e, margin=np.inf, max_departure=np.inf)),
    "widths by scan": with_ensemble(lambda e: replace(e, size_exponent=0)),
    "widths by level": edited(patch.object(_intervals, "_SLOPES", np.zeros(1))),
}


def fit_whole(*training):
    """Fit the calibrator, and keep what its stages gave for the runs that can reuse it."""
    fits, screened = {}, []

    def keeping(name):
        fit = MEMBERS[name].fit
        return MEMBERS[name]._replace(fit=lambda problem: fits.setdefault(name, fit(problem)))

    def screen(*args):
        screened.extend(_screening.screen(*args))
        return screened

    recipes = {name: keeping(name) for name in MEMBERS}
    with patch.dict(MEMBERS, recipes), patch("skspec.calibrate._calibrator.screen", screen):
        model = SpectralCalibrator().fit(*training)
    model.fits, model.screened = fits, screened
    return model


def with_spikes(X):
    rng, spiked = np.random.default_rng(0), X.copy()
    rows = np.arange(0, len(X), 10)
    spiked[rows, rng.integers(X.shape[1], size=len(rows))] += 3 * np.ptp(X.mean(axis=0))
    return spiked


def score(X, y, groups, faults):
    """Return the RMSEP, the interval score and the coverage of the highest fifth, by stage."""
    tables = {}
    for train, test in five_folds(groups):
        training = X[train], slip_commas(y[train]) if faults else y[train], groups[train]
        new = with_spikes(X[test]) if faults else X[test]
        with sharing():
            whole = fit_whole(*training)
            models = {"nothing": whole} | {
                name: run(whole, *training) for name, run in STAGES.items()
            }
        for name, model in models.items():
            tables.setdefault(name, []).append(model.diagnose(new).set_axis(test))
    figures = {}
    for name, parts in tables.items():
        found = pd.concat(parts).sort_index()
        misses = np.maximum(np.maximum(found["low"] - y, y - found["high"]), 0)
        interval = (found["high"] - found["low"] + 20 * misses).mean()  # Gneiting and Raftery
        figures[name] = rmse(found["prediction"], y), interval, coverages(found, y)[1]
    return pd.DataFrame(figures, ["error", "interval", "high"]).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    clean, faulty = [], []
    for _, _, *task in load_tasks(parser.parse_args().data):
        rows = np.sort(np.random.default_rng(0).permutation(len(task[1]))[:150])
        for results, faults in ((clean, False), (faulty, True)):
            results.append(score(*(part[rows] for part in task), faults))
    print("| without | RMSEP | at worst | with faults | interval score | highest fifth covered |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in clean[0].index:
        error, interval, with_faults = (
            [table[column][name] / table[column]["nothing"] for table in tables]
            for tables, column in ((clean, "error"), (clean, "interval"), (faulty, "error"))
        )
        ratios = (
            geometric_mean(error),
            max(error),
            geometric_mean(with_faults),
            geometric_mean(interval),
        )
        high = np.mean([table["high"][name] for table in clean])
        print(f"| {name} |", " | ".join(f"{ratio:.3f}" for ratio in ratios), f"| {high:.0%} |")
