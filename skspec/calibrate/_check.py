"""Checking a model against new laboratory values, with the figures of ISO 12099."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from skspec._checks import Array
from skspec.calibrate._apply import diagnose_scans
from skspec.calibrate._censoring import censored_residuals
from skspec.calibrate._check_result import ModelCheck, ModelChecks
from skspec.calibrate._describe import promised_error
from skspec.calibrate._filled import describe_filled
from skspec.calibrate._folds import read_times
from skspec.calibrate._intervals import USUAL_LEVEL
from skspec.calibrate._known import find_known
from skspec.calibrate._models import by_target, check_unit, split_model
from skspec.calibrate._replicates import number_samples
from skspec.calibrate._scans import prepare_scans
from skspec.calibrate._statistics import find_stray_errors, rms
from skspec.calibrate._training import read_target

_FEWEST_TO_FAIL, _FEWEST_TO_PASS = 3, 5
# Each test has its significance level. Together they give a sound model about 5% false alarms.
_ALPHAS = {"bias": 0.015, "slope": 0.003, "sep": 0.003, "coverage": 0.003}
_WINSOR = 2.5  # Standardised errors are clipped this far from their median.
# With many samples, any difference is significant. It matters only if it adds about a tenth to
# the error or more: a bias of half a standard deviation, or a spread that much larger.
_MATERIAL = 0.5
_MAX_STD = 3  # A flagged scan has a wide interval, but its error is held to this many RMSECV.
_MOST_NAMED = 5


def check_model(model: Any, X: Any, y: Any, *, times: ArrayLike | None = None) -> Any:
    """Compare a model's predictions with new laboratory values, and say if it needs an update.

    Drift is often invisible in the spectra, so check a model in use with a few samples at regular
    times. Ten samples find most biases of 1.5 times the model's error. Fewer than five cannot
    show that a model holds.

    Each error is divided by the standard deviation that the model promised for it. The bias and
    the slope then get a t-test, the SEP an F-test, and the coverage a binomial test. A lone value
    far from all the others is named and not counted. Nor are samples that trained the model, or
    results below the laboratory's limit that the prediction agrees with. Replicate scans of a
    sample count as one sample in the tests.

    Parameters
    ----------
    model : regressor, Pipeline or dict of these
        Fitted, as `load_model` returns it.
    X : array-like of shape (n_samples, n_points), or Spectra
        The scans of the check samples.
    y : array-like of shape (n_samples,)
        Their laboratory values. For a dict of models, a table with a column for each target.
    times : array-like of shape (n_samples,), optional
        When each sample was taken. The samples of one day then count as one in the test of bias.

    Returns
    -------
    ModelCheck, or ModelChecks for a dict of models
        Both have ``needs_update`` and ``table``, and can be printed.

    Examples
    --------
    >>> from skspec.calibrate import PLSRegressionCV, check_model
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(70, n_points=40)
    >>> y = concentrations["nitrate"]
    >>> model = PLSRegressionCV().fit(X[:50], y[:50])
    >>> check_model(model, X[50:], y[50:] + 1).needs_update
    True
    """
    if isinstance(model, Mapping):
        return ModelChecks(
            (name, replace(check_model(model[name], X, values, times=times), target=name))
            for name, values in by_target(model, y).items()
        )
    regressor = split_model(model)[1]
    check_unit(regressor, y)
    promised, n_training = promised_error(regressor)
    samples, stds, flagged, numbers = _compare(model, X, y, times, promised)
    counted = samples["counted"].to_numpy()
    table, faults = _test(samples[counted], stds[counted], numbers, promised, n_training)
    metadata = getattr(regressor, "metadata_", {})
    needs_update, conclusion = _conclude(table, faults, len(set(numbers)), metadata.get("unit"))
    notes = _notes(samples, flagged)
    if (n_samples := len(set(numbers))) < len(numbers):
        notes.append(
            f"The {len(numbers)} scans are of {n_samples} samples, as the tests count them."
        )
    if not needs_update:
        notes += [
            f"The {name.replace('sep', 'SEP')} differs significantly from the promise, but adds "
            "too little to the errors of these samples to call for an update."
            for name, alpha in _ALPHAS.items()
            if table.loc[name, "p_value"] < alpha
        ]
    if distrust := metadata.get("distrust"):
        notes.append(distrust)
    if not promised > 0:
        notes.append(
            "This model promises no error figure to compare with, so only its bias and slope are "
            "tested. Judge the RMSEP yourself, or make the model with assess_calibration."
        )
    if getattr(regressor, "_training", None) is None:
        notes.append(
            "This model keeps no training rows, so samples that trained it are not recognised. "
            "Leave them out yourself."
        )
    name = metadata.get("target", getattr(y, "name", None))
    return ModelCheck(
        needs_update, conclusion, table, samples, tuple(notes), name, metadata.get("unit")
    )


def _compare(
    model: Any, X: Any, y: Any, times: Any, promised: float
) -> tuple[pd.DataFrame, Array, Array, Array]:
    """Return the table of samples, each error's promised standard deviation, and the flags.

    The fourth array numbers the counted rows, with one number for the replicates of a sample.
    """
    regressor, scans = split_model(model)[1], prepare_scans(model, X)
    found = diagnose_scans(regressor, scans, USUAL_LEVEL)
    measured, censored = read_target(y, len(found))
    predicted = found["prediction"].to_numpy()
    residuals = censored_residuals(predicted, measured, censored)
    stds = (found["high"].to_numpy() - predicted) / stats.norm.ppf((1 + USUAL_LEVEL) / 2)
    stds = np.where(stds > 0, np.fmin(stds, _MAX_STD * promised), promised)

    reasons = np.where(np.isnan(predicted), found["reason"], "").astype(object)
    # A few scans with gaps show nothing about the model. If most have them, they are its work.
    is_filled = describe_filled(regressor, scans.unmeasured, scans.axis) != ""
    if 2 * is_filled.sum() <= len(is_filled):
        reasons[scans.rows[is_filled]] = "its prediction rests on values that were filled in"
    if (training := getattr(regressor, "_training", None)) is not None:
        is_known = find_known(scans.values, training.spectra) >= 0
        reasons[scans.rows[is_known]] = "it trained the model"
    # Such a result gives no error, and counting it as an error of zero would flatter the model.
    is_possible = censored & (np.fmin(predicted, found["low"].to_numpy()) <= measured)
    reasons[is_possible] = "it is below the laboratory's limit, and the prediction agrees"
    reasons[~np.isfinite(measured)] = "it has no laboratory value"
    rows = np.flatnonzero(reasons == "")
    numbers = np.empty(0, int)
    if len(rows):
        if not promised > 0:
            stds[:] = np.median(np.abs(residuals[rows])) or 1
        spectra = pd.DataFrame(scans.values[np.searchsorted(scans.rows, rows)], found.index[rows])
        numbers = number_samples(spectra.fillna(0), measured[rows])
        # Censored results share their limit without being one sample.
        numbers = np.where(censored[rows], -1 - rows, numbers)
        is_stray = _find_strays(predicted[rows], residuals[rows], stds[rows], numbers)
        strays, numbers = rows[is_stray], numbers[~is_stray]
        reasons[strays] = np.where(
            found["outside"].to_numpy()[strays],
            "its error is far beyond the others, and its scan is flagged",
            "its error is far beyond the others: a wrong laboratory value?",
        )
    columns = {} if times is None else {"time": read_times(times, len(found))}
    columns |= {
        "measured": measured,
        **{n: found[n].to_numpy() for n in ("prediction", "low", "high")},
    }
    columns |= {
        "residual": residuals,
        "censored": censored,
        "counted": reasons == "",
        "reason": reasons,
    }
    return pd.DataFrame(columns, found.index), stds, found["outside"].to_numpy(), numbers


def _find_strays(predicted: Array, residuals: Array, stds: Array, numbers: Array) -> Array:
    """Flag the scans, or the samples, whose errors are far from all the others."""
    samples = (
        pd.DataFrame({"predicted": predicted, "residual": residuals}).groupby(numbers).median()
    )

    def beside(slope: float) -> Array:
        errors = (residuals - slope * predicted) / stds
        by_sample = pd.Series(errors).groupby(numbers).median().to_numpy()
        wrong = samples.index[find_stray_errors(by_sample, 1)]
        return find_stray_errors(errors, 1) | np.isin(numbers, wrong)

    is_stray = beside(0)
    others = samples.drop(numbers[is_stray])
    if is_stray.any() and len(others) >= _FEWEST_TO_PASS and others["predicted"].nunique() > 1:
        # After a change of gain the highest sample only seems to stray. It is on the others' line.
        line = stats.linregress(others["predicted"], others["residual"])
        if line.pvalue < _ALPHAS["slope"]:
            is_stray &= beside(line.slope)
    return is_stray


def _test(
    samples: pd.DataFrame, stds: Array, numbers: Array, promised: float, n_training: float
) -> tuple[pd.DataFrame, list[str]]:
    """Return the table, and the figures that differ from the promise both surely and by much."""
    n, residuals = len(samples), samples["residual"].to_numpy()
    has_intervals = n > 0 and samples["high"].notna().all()
    table = pd.DataFrame(
        {
            "found": np.nan,
            "promised": [np.nan, 0, 1, promised, promised, np.nan],
            "p_value": np.nan,
        },
        ["n", "bias", "slope", "rmsep", "sep", "coverage"],
    )
    table.loc["n", "found"] = n
    n_samples = len(set(numbers))
    if n:
        table.loc[["bias", "rmsep"], "found"] = residuals.mean(), rms(residuals)
    if has_intervals:
        is_above = (samples["measured"] > samples["high"]) & ~samples["censored"]
        n_held = int((~is_above & (samples["measured"] >= samples["low"])).sum())
        p_value = stats.binom.cdf(round(n_held * n_samples / n), n_samples, USUAL_LEVEL)
        table.loc["coverage"] = n_held / n, USUAL_LEVEL, p_value
    if n_samples < _FEWEST_TO_FAIL:
        return table, []

    by_sample = samples.assign(error=residuals / stds).groupby(numbers, sort=False)
    errors = by_sample["error"].mean().to_numpy()
    errors = np.clip(errors, np.median(errors) - _WINSOR, np.median(errors) + _WINSOR)
    table.loc["bias", "p_value"] = _p_of_mean(_by_day(errors, by_sample.first()))
    table.loc["sep", "found"] = residuals.std(ddof=1)
    if promised > 0:
        table.loc["sep", "p_value"] = stats.f.sf(errors.var(ddof=1), n_samples - 1, n_training)
        table.loc["rmsep", "p_value"] = stats.f.sf(np.mean(errors**2), n_samples, n_training)
    predicted, tilt = samples["prediction"].to_numpy(), 0.0
    means = by_sample["prediction"].mean().to_numpy()
    if np.ptp(means) > 0:
        table.loc["slope", "found"] = np.polyfit(
            predicted - predicted.mean(), predicted - residuals, 1
        )[0]
        line = stats.linregress(means, errors)
        table.loc["slope", "p_value"], tilt = line.pvalue, abs(line.slope) * means.std()
    is_material = {
        "bias": abs(errors.mean()) > _MATERIAL,
        "slope": tilt > 2 * _MATERIAL,
        "sep": errors.std(ddof=1) > 1 + _MATERIAL,
        "coverage": table.loc["coverage", "found"] < 0.75,
    }
    return table, [
        k for k, alpha in _ALPHAS.items() if is_material[k] and table.loc[k, "p_value"] < alpha
    ]


def _by_day(errors: Array, samples: pd.DataFrame) -> Array:
    """Average each day's errors, which are not independent, if that leaves enough to test."""
    if "time" not in samples or samples["time"].isna().any():
        return errors
    means = pd.Series(errors).groupby(samples["time"].dt.floor("D").to_numpy()).mean().to_numpy()
    return means if len(means) >= _FEWEST_TO_PASS else errors


def _p_of_mean(errors: Array) -> float:
    """Return the two-sided p-value of Student's t-test for a mean of zero."""
    t = abs(errors.mean()) * np.sqrt(len(errors)) / max(errors.std(ddof=1), 1e-9)
    return float(2 * stats.t.sf(t, len(errors) - 1))


def _conclude(table: pd.DataFrame, faults: list[str], n: int, unit: str | None) -> tuple[bool, str]:
    found, promised = table["found"], table.loc["rmsep", "promised"]
    unit = f" {unit}" if unit else ""
    if faults:
        finding = {
            "bias": f"it reads {abs(found['bias']):.3g}{unit} too "
            f"{'high' if found['bias'] > 0 else 'low'} on average",
            "slope": f"its errors depend on the concentration (slope {found['slope']:.2f})",
            "sep": f"its errors scatter more than promised (SEP {found['sep']:.3g}{unit})",
            "coverage": f"its 90% intervals hold only {found['coverage']:.0%} of the values",
        }[faults[0]]
        return True, f"The model needs an update: {finding}."
    if n < _FEWEST_TO_PASS:
        return False, (
            f"There are too few new samples to tell whether the model holds: {n} could be "
            f"counted, and it takes at least {_FEWEST_TO_PASS}, better 10."
        )
    against = f", against {promised:.3g} at calibration" if promised > 0 else ""
    return (
        False,
        f"These samples show no need for an update: the RMSEP is {found['rmsep']:.3g}"
        f"{unit}{against}.",
    )


def _notes(samples: pd.DataFrame, flagged: Array) -> list[str]:
    notes = []
    for reason, rows in samples[~samples["counted"]].groupby("reason", sort=False):
        if "far beyond" in reason:
            notes += [
                f"Sample {label} is not counted: it is measured as {row.measured:.4g} and "
                f"predicted as {row.prediction:.4g}, so {reason}" + "." * (reason[-1] != "?")
                for label, row in rows.iterrows()
            ]
        else:
            named = "; ".join(map(str, rows.index[:_MOST_NAMED])) + "; ..." * (
                len(rows) > _MOST_NAMED
            )
            notes.append(f"Not counted, {len(rows)} of {len(samples)} ({reason}): {named}")
    if n_flagged := int((flagged & samples["counted"]).sum()):
        notes.append(f"Scans that are flagged as unreliable, but still counted here: {n_flagged}.")
    return notes
