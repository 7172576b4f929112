"""Predictions for new scans, of which any may be unusable."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from skspec._checks import Array
from skspec._core import is_same_unit, parse_axis, read_labels
from skspec.calibrate._calibrator import split_model
from skspec.repair import Resampler, resample

_MAX_VALUE = 1e100  # the estimators refuse more, and no instrument reads it
_SAME_POINT = 1e-3  # of a step


def apply_model(model: Any, X: Any, *, level: float = 0.9) -> Any:
    """Diagnose new scans with anything that `load_model` returns. A bad scan stops nothing.

    Of labelled spectra it takes the wavelengths that the model was trained on, so they may cover a
    wider range. A scan with missing values that no `GapFiller` of the model fills gets NaN, with
    ``outside`` True and the reason.

    Parameters
    ----------
    model : SpectralCalibrator, Pipeline or dict of these
        A fitted calibrator, alone or after repair steps; or a dict of these by target.
    X : array-like of shape (n_samples, n_points)
        Spectra, one per row.
    level : float, default=0.9
        The share of new values that the intervals should hold.

    Returns
    -------
    DataFrame, or dict of DataFrame by target
        The columns of `SpectralCalibrator.diagnose`, a row per scan.

    Raises
    ------
    ValueError
        If `X` lacks a wavelength of the model.

    Examples
    --------
    >>> from skspec.calibrate import SpectralCalibrator, apply_model
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(20, n_points=40)
    >>> model = SpectralCalibrator().fit(X, concentrations["nitrate"])
    >>> X[1, 5] = float("nan")
    >>> apply_model(model, X[:2])["prediction"].isna().tolist()
    [False, True]
    """
    if isinstance(model, Mapping):
        return {name: apply_model(one, X, level=level) for name, one in model.items()}
    steps, calibrator = split_model(model)
    check_is_fitted(calibrator)
    index = X.index if isinstance(X, pd.DataFrame) else None
    values, labels = _select(X, [*steps, calibrator][0])
    reasons = np.full(len(values), "", dtype=object)
    rows = np.arange(len(values))
    for place, step in enumerate([*steps, calibrator]):
        if place:
            labels = getattr(step, "_labels", None)
        if not get_tags(step).input_tags.allow_nan:
            gaps = np.isnan(values)
            bad = gaps.any(axis=1)
            reasons[rows[bad]] = [_describe_gaps(row, parse_axis(labels)) for row in gaps[bad]]
            rows, values = rows[~bad], values[~bad]
        if not len(rows):
            break
        spectra = values if labels is None else pd.DataFrame(values, columns=labels)
        if step is not calibrator:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Too much is missing")  # the reason says so
                values = np.asarray(step.transform(spectra))
    empty = dict.fromkeys(["prediction", "low", "high", "distance"], np.nan)
    result = pd.DataFrame({**empty, "outside": True, "reason": reasons})
    if len(rows):
        result.loc[rows] = calibrator.diagnose(spectra, level=level).set_axis(rows)
    return result if index is None else result.set_axis(index)


def _select(X: Any, first: Any) -> tuple[Array, Array | None]:
    """Return the values and labels that the first step takes, with NaN for all that is unusable."""
    values = np.ma.filled(np.ma.asarray(X, dtype=np.float64), np.nan)
    if values.ndim != 2:
        raise ValueError(f"X must be a matrix with a spectrum per row; got shape {values.shape}.")
    values = np.where(np.abs(values) <= _MAX_VALUE, values, np.nan)
    labels: Any = read_labels(X)
    seen: Any = getattr(first, "_labels", None)
    axis, wanted = parse_axis(labels), parse_axis(seen)
    if isinstance(first, Resampler) and axis is not None and first.grid_ is not None:
        if first.outside == "nan" and np.isnan(resample(axis[None], axis, first.grid_)).any():
            warnings.warn(
                f"The spectra have {_describe_axis(axis)}, and do not cover the model's "
                f"{_describe_axis(first.grid_)}. The rest counts as missing.",
                stacklevel=3,
            )
        return values, labels
    if axis is not None and wanted is not None and is_same_unit(labels, seen):
        return values[:, _locate(wanted, axis)], seen
    if values.shape[1] != first.n_features_in_:
        raise ValueError(
            f"The model takes spectra of {first.n_features_in_} points, and these have "
            f"{values.shape[1]}."
        )
    return values, seen if labels is None or seen is None else labels


def _locate(wanted: Array, axis: Array) -> Array:
    """Return the place in `axis` of each wanted wavelength."""
    order = np.argsort(axis)
    nearest = order[np.searchsorted((axis[order][1:] + axis[order][:-1]) / 2, wanted)]
    step = np.diff(np.sort(wanted)).min() if len(wanted) > 1 else 0
    lacking = ~np.isclose(axis[nearest], wanted, np.finfo(np.float32).eps, _SAME_POINT * step)
    if lacking.any():
        raise ValueError(
            f"The axis is not the model's. The model takes {_describe_axis(wanted)}; the spectra "
            f"have {_describe_axis(axis)}, and lack {lacking.sum()} of the model's, first "
            f"{wanted[lacking][0]:g}. If they cover its range, resample them with Resampler."
        )
    return nearest


def _describe_axis(axis: Array) -> str:
    return f"{len(axis)} wavelengths from {axis.min():g} to {axis.max():g}"


def _describe_gaps(gaps: Array, axis: Array | None) -> str:
    first = f"point {gaps.argmax()}" if axis is None else f"{axis[gaps.argmax()]:g}"
    return f"no prediction: {gaps.sum()} of {len(gaps)} values are missing, first at {first}"
