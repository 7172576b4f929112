"""New scans on their way through a model's steps. A scan that cannot pass stops no other."""

import copy
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from skspec._checks import Array, na_to_nan
from skspec._core import is_same_unit, parse_axis, read_labels
from skspec.calibrate._filled import unmeasured_on_grid
from skspec.calibrate._models import split_model, trained_quantity
from skspec.calibrate._regressor import read_quantity
from skspec.calibrate._training import row_index
from skspec.io import Spectra, quantities_differ
from skspec.repair import GapFiller, Resampler, resample

_MAX_VALUE = 1e100  # The estimators refuse more, and no instrument reads it.
_SAME_POINT = 1e-3  # Wavelengths that differ by this share of a step are the same.


@dataclass(frozen=True)
class Scans:
    """The scans as a regressor takes them.

    `rows` are the positions of those that got this far, and `reasons` say why the others did not.
    `unmeasured` marks the points of `values` that were filled in or interpolated. `axis` has their
    wavelengths if those are known, also where the regressor saw no `labels`.
    """

    values: Array
    labels: Array | None
    axis: Array | None
    unmeasured: Array
    rows: Array
    reasons: Array
    index: pd.Index

    @property
    def table(self) -> Any:
        return (
            self.values
            if self.labels is None
            else pd.DataFrame(self.values, columns=self.labels, copy=False)
        )

    def without_gaps(self) -> "Scans":
        gaps = ~np.isfinite(self.values)
        if not (bad := gaps.any(axis=1)).any():
            return self
        reasons, axis = self.reasons.copy(), self.axis
        reasons[self.rows[bad]] = [_describe_gaps(row, axis) for row in gaps[bad]]
        kept = {name: getattr(self, name)[~bad] for name in ("values", "unmeasured", "rows")}
        return replace(self, **kept, reasons=reasons)


def prepare_scans(model: Any, X: Any, unmeasured: Array | None = None) -> Scans:
    """Pick the model's wavelengths from X, and apply the steps ahead of its regressor.

    `unmeasured` marks the points of X that were filled in or interpolated already.
    """
    steps, regressor = split_model(model)
    check_is_fitted(regressor)
    X = X.to_frame(metadata=False) if isinstance(X, Spectra) else X
    trained, given = trained_quantity(model), read_quantity(X)
    if quantities_differ(trained, given):
        raise ValueError(
            f"The model was trained on {trained}, but these spectra hold {given}. Convert them, "
            f"or export them from the instrument as {trained}."
        )
    values, labels = _select(X, model)
    n_rows, missing = len(values), np.isnan(values)
    if unmeasured is not None:
        marks = pd.DataFrame(unmeasured, columns=read_labels(X))
        missing |= _select(marks, model)[0] > 0
    reasons = np.full(n_rows, "", dtype=object)
    scans = Scans(
        values,
        labels,
        parse_axis(labels),
        missing,
        np.arange(n_rows),
        reasons,
        row_index(X, n_rows),
    )
    for step, following in zip(steps, [*steps, regressor][1:], strict=True):
        scans = scans if get_tags(step).input_tags.allow_nan else scans.without_gaps()
        if not len(scans.rows):
            return scans
        scans = replace(_apply_step(step, scans), labels=_labels_seen(following))
    return scans if get_tags(regressor).input_tags.allow_nan else scans.without_gaps()


def measured_values(model: Any, X: Any) -> Array:
    """Return the part of X that the model takes, as it is before any of the model's steps."""
    steps, regressor = split_model(model)
    X = X.to_frame(metadata=False) if isinstance(X, Spectra) else X
    is_resampled = isinstance([*steps, regressor][0], Resampler)
    return read_values(X) if is_resampled else _select(X, model)[0]


def read_values(X: Any) -> Array:
    """Return the spectra as a matrix, with NaN for all that is unusable."""
    X = X.data if isinstance(X, Spectra) else X
    cells = np.ma.filled(X.astype(np.float64), np.nan) if np.ma.isMaskedArray(X) else np.asarray(X)
    if cells.ndim != 2:
        raise ValueError(
            f"X must be a matrix with a spectrum per row; got shape {cells.shape}. For a single "
            "spectrum, use X.reshape(1, -1), or X.iloc[[row]] in pandas."
        )
    try:
        values = np.asarray(na_to_nan(cells), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"X must hold numbers only ({error}). Leave out columns such as names and times, as "
            "Spectra.to_frame(metadata=False) does."
        ) from error
    return np.where(np.abs(values) <= _MAX_VALUE, values, np.nan)


def _apply_step(step: Any, scans: Scans) -> Scans:
    unmeasured = scans.unmeasured
    if isinstance(step, GapFiller):
        unmeasured = unmeasured | step._find_missing(scans.values)
        step = copy.copy(step)
        step._quiet = True  # The row's reason says that too much is missing.
    values = np.asarray(step.transform(scans.table), dtype=np.float64)
    axis = scans.axis
    if isinstance(step, Resampler) and step.grid_ is not None:
        source, axis = step.axis_ if axis is None else axis, step.grid_
        unmeasured = unmeasured_on_grid(unmeasured, source, axis)
    elif values.shape != unmeasured.shape:
        unmeasured = np.repeat(unmeasured.any(axis=1, keepdims=True), values.shape[1], axis=1)
        axis = None
    return replace(scans, values=values, axis=axis, unmeasured=unmeasured)


def _labels_seen(step: Any) -> Array | None:
    return getattr(step, "_labels", getattr(step, "feature_names_in_", None))


def _select(X: Any, model: Any) -> tuple[Array, Array | None]:
    """Return the values and labels that the model's first step takes."""
    steps, regressor = split_model(model)
    first, values = [*steps, regressor][0], read_values(X)
    labels: Any = read_labels(X)
    seen: Any = _labels_seen(first)
    axis, wanted = parse_axis(labels), parse_axis(seen)
    if seen is None and axis is not None and "axis" in getattr(regressor, "metadata_", {}):
        return values[:, _locate(np.array(regressor.metadata_["axis"]), axis)], None
    if isinstance(first, Resampler) and axis is not None and first.grid_ is not None:
        if first.outside == "nan" and np.isnan(resample(axis[None], axis, first.grid_)).any():
            warnings.warn(
                f"The spectra have {_describe_axis(axis)}, and do not cover the model's "
                f"{_describe_axis(first.grid_)}. The rest counts as missing.",
                stacklevel=4,
            )
        return values, labels
    if axis is not None and wanted is not None and is_same_unit(labels, seen):
        return values[:, _locate(wanted, axis)], seen
    if values.shape[1] != getattr(first, "n_features_in_", values.shape[1]):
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
