"""What a model is, in words: its targets, range, axis, errors and history."""

import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np

from skspec._core import parse_axis
from skspec.calibrate._models import split_model, trained_quantity
from skspec.calibrate._regressor import Regressor
from skspec.calibrate._statistics import rms


def promised_error(regressor: Any) -> tuple[float, float]:
    """Return the RMSE that a model promises and the number of rows behind it, or NaN for both.

    That is the error of its assessment if it had one, and else that of its own cross-validation.
    """
    validation = getattr(regressor, "metadata_", {}).get("validation", {})
    if validation.get("rmse") is not None:
        return float(validation["rmse"]), validation.get("n", np.nan)
    if not isinstance(regressor, Regressor):
        return np.nan, np.nan
    report = regressor.training_report_
    is_used = (~report["left_out"] & report["residual"].notna()).to_numpy()
    residuals = report["residual"].to_numpy()[is_used]
    # After an update, the newest samples may have larger errors than the others.
    n_recent = len(regressor._intervals.recent) or len(residuals)
    return max(rms(residuals), rms(residuals[-n_recent:])), len(residuals)


def describe_model(model: Any, target: str | None = None) -> str:
    """Return a few lines on each target of a model."""
    if isinstance(model, Mapping):
        return "\n\n".join(describe_model(one, name) for name, one in model.items())
    steps, regressor = split_model(model)
    metadata = getattr(regressor, "metadata_", {})
    unit = f" {metadata['unit']}" if metadata.get("unit") else ""
    names = [type(part).__name__.removeprefix("Stored") for part in (*steps, regressor)]
    if n := getattr(regressor, "n_components_", getattr(regressor, "n_components", None)):
        names[-1] += f" with {n} component{'s' * (n != 1)}"
    lines = {"model": ", then ".join(names), "spectra": _describe_spectra([*steps, regressor][0])}
    if quantity := trained_quantity(model):
        lines["spectra"] += f", as {quantity}"
    if isinstance(regressor, Regressor):
        low, high = regressor.target_range_
        lines["range"] = f"{low:.4g} to {high:.4g}{unit}"
        if not np.isnan(regressor.detection_limit_):
            lines["detection limit"] = f"{regressor.detection_limit_:.3g}{unit}"
    if not np.isnan(error := promised_error(regressor)[0]):
        how = metadata.get("validation", {}).get("how", "the model's own cross-validation")
        lines["RMSE"] = f"{error:.3g}{unit}, from {how}"
    if distrust := metadata.get("distrust"):
        lines["warning"] = distrust
    if column := metadata.get("time_column"):
        lines["time column"] = column
    if flags := spell_flags(metadata.get("pairing", {})):
        lines["remembered flags"] = flags
    for number, entry in enumerate(metadata.get("history", []), 1):
        lines[f"history {number}"] = _describe_entry(entry)
        if "files" in entry:
            lines[f"files {number}"] = ", ".join(entry["files"])
    heading = target or metadata.get("target") or "The model"
    return "\n".join([heading, *(f"  {name:16} {text}" for name, text in lines.items())])


def spell_flags(flags: Mapping[str, Any]) -> str:
    """Return the command's flags that a model remembers, as they would be typed."""
    return " ".join(
        f"--{flag.replace('_', '-')} {shlex.quote(one)}"
        for flag, value in flags.items()
        for one in (value if isinstance(value, list) else [value])
        if isinstance(one, str)
    )


def _describe_spectra(first: Any) -> str:
    axis = parse_axis(getattr(first, "_labels", None))
    if axis is None:
        return f"{first.n_features_in_} points"
    return f"{len(axis)} wavelengths from {axis.min():g} to {axis.max():g}"


def _describe_entry(entry: Mapping[str, Any]) -> str:
    verb = "fitted on" if entry["action"] == "fit" else "updated with"
    text = f"{verb} {entry['n_samples']} samples"
    if "first" in entry:
        text += f" from {entry['first'][:10]} to {entry['last'][:10]}"
    return (
        text
        + f", by skspec {entry['version']}"
        + (f" on {entry['date'][:10]}" if "date" in entry else "")
    )
