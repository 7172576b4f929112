"""Wavelength labels: where each kind of table keeps them, and which axis they spell."""

import re
import traceback
import warnings
from collections import Counter
from numbers import Real
from typing import Any, NamedTuple

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd
from sklearn import get_config

from skspec._checks import Array

UNIT = r"(?:nm|[µμu]m|cm\^?[-\u2212.]1|cm⁻¹|1?/cm|k?ev|ppm|[kmgt]?hz|°|deg)"
_LABEL = re.compile(
    r"(?P<prefix>[^\W\d_]\D{0,30}?)??"
    r"(?P<number>(?:(?<![^\W\d_])[-+\u2212])?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\.?"
    rf"[ _.]?[(\[]?(?P<unit>{UNIT})?[)\].]?",
    re.IGNORECASE,
)
_THOUSANDS = re.compile(r"\d,\d{3}(?!\d)")
_SPECTRAL_DIMENSION = re.compile(r"wave|lambda|raman|^(nm|wl|wn)$", re.IGNORECASE)
_SAME_UNIT = {"μm": "um", "deg": "°"}
_SAME_POINT = 1e-3  # of a step: text and float32 round a wavelength, and it is still the same
_FEWEST_WAVELENGTHS = 3
_MAX_LISTED = 8


class _Point(NamedTuple):
    """A label such as ``X400.5 nm``, taken apart."""

    prefix: str
    value: float
    unit: str


def read_labels(X: Any) -> Array | None:
    """Return the labels of the points of a matrix or a single spectrum, if it has any."""
    if isinstance(X, np.ndarray):
        return None
    if isinstance(X, pd.DataFrame | pd.Series):
        return np.array(X.axes[-1])
    if hasattr(X, "coords") and isinstance(getattr(X, "dims", None), tuple):  # xarray
        return np.array(X.coords[X.dims[-1]]) if X.dims and X.dims[-1] in X.coords else None
    frame = nw.from_native(X, eager_only=True, pass_through=True)
    return np.array(frame.columns, dtype=object) if isinstance(frame, nw.DataFrame) else None


def names_out(step: Any, labels: Array) -> Array:
    """Return a step's labels for ``get_feature_names_out``, as text where numbers would be refused.

    scikit-learn's notebook diagram fails on names that are not text, while `set_output` needs
    numeric wavelengths from the same call. A pipeline draws its steps itself, and does not use
    their own display, so only the call stack tells the two apart.
    """
    chosen = getattr(step, "_sklearn_output_config", {})  # where set_output keeps its choice
    container = chosen.get("transform", get_config()["transform_output"])
    callers = (frame.f_code.co_name for frame, _ in traceback.walk_stack(None))
    if container == "polars" or "estimator_html_repr" in callers:
        return np.array([str(label) for label in labels], dtype=object)
    return labels.copy()


def read_axis(X: Any) -> Array | None:
    """Return the wavelengths that label a matrix or a single spectrum, else None."""
    return parse_axis(read_labels(X))


def parse_axis(labels: Array | None) -> Array | None:
    """Return the labels as float64 wavelengths, in their own order, if every one is such.

    Labels that only count the columns, such as 0, 1, 2 or V1, V2, V3, are not an axis.
    """
    if labels is None or not len(labels):
        return None
    if labels.dtype.kind in "iuf":
        axis, prefixes = labels.astype(np.float64), {""}
    else:
        points = [point for point in map(_parse, labels) if point]
        prefixes = {point.prefix for point in points}
        if len(points) < len(labels) or len(prefixes) > 1 or len(_units(labels)) > 1:
            return None
        axis = np.array([point.value for point in points])
        # 1,002 is a thousand after 998, and about one after 0,998.
        thousands = np.where([bool(_THOUSANDS.search(str(label))) for label in labels], 1000, 1)
        if not is_monotone(axis) and is_monotone(axis * thousands):
            axis = np.round(axis * thousands, 9)
    firsts = (0,) if prefixes == {""} else (0, 1)
    counts = axis[0] in firsts and (np.diff(axis) == 1).all()
    return axis if np.isfinite(axis).all() and not counts else None


def is_monotone(axis: Array) -> bool:
    """Tell whether an axis rises or falls throughout."""
    steps = np.diff(axis)
    return bool((steps > 0).all() or (steps < 0).all())


def warn_if_transposed(X: Any) -> None:
    """Notice an xarray whose named dimensions say that its spectra are in columns."""
    dims = getattr(X, "dims", None)
    if isinstance(dims, tuple) and [bool(_SPECTRAL_DIMENSION.search(str(d))) for d in dims] == [
        True,
        False,
    ]:
        warnings.warn(
            f"The rows of X run along {dims[0]!r}, but each row is taken as a spectrum. "
            "Pass X.transpose().",
            stacklevel=4,
        )


def warn_of_stray_columns(X: Any) -> None:
    """Name the columns, such as ``sample_id``, that stand among wavelengths and are none."""
    labels = read_labels(X)
    if labels is None or labels.dtype.kind in "iuf":
        return
    prefixes = [point and point.prefix for point in map(_parse, labels)]
    families = Counter(prefix for prefix in prefixes if prefix is not None)
    usual, count = max(families.items(), key=lambda family: family[1], default=("", 0))
    strays = [label for label, own in zip(labels.tolist(), prefixes, strict=True) if own != usual]
    if strays and count >= max(_FEWEST_WAVELENGTHS, len(strays)):
        named = ", ".join(map(repr, strays[:_MAX_LISTED])) + ", ..." * (len(strays) > _MAX_LISTED)
        warnings.warn(
            f"X has columns that are not wavelengths, and are taken as points of the spectra: "
            f"{named}. Drop them, as Spectra.to_frame(metadata=False) does.",
            stacklevel=4,
        )


def check_usable_labels(labels: Array) -> None:
    """Refuse labels that repeat, or that mix numbers with names."""
    texts = [label for label in labels if isinstance(label, str)] if labels.dtype == object else []
    if 0 < len(texts) < len(labels):
        named = min(texts, key=lambda text: _parse(text) is not None)
        raise TypeError(
            f"X mixes wavelengths with named columns such as {named!r}. Pass the spectra alone, "
            "as from Spectra.to_frame(metadata=False)."
        )
    repeated = pd.Index(labels).duplicated()
    if repeated.any():
        raise ValueError(
            f"X has the column label {labels[repeated][0]} more than once. "
            "Merge the repeats, or pass X.to_numpy()."
        )


def is_same_axis(labels: Array, other: Array) -> bool:
    """Tell whether two sets of labels are equal, or spell the same wavelengths."""
    return len(labels) == len(other) and not _differences(labels, other).any()


def check_same_axis(labels: Array, seen: Array) -> None:
    """Refuse labels that are not the axis `seen` in fit, and say how they differ."""
    if is_same_axis(labels, seen):
        return
    if is_same_axis(labels[::-1], seen):
        raise ValueError(
            "The wavelength labels of X are those seen in fit, but reversed. "
            "Put them in the same order, in pandas with X.iloc[:, ::-1]."
        )
    now, before = labels.tolist(), seen.tolist()
    if len(now) == len(before):
        column = np.argmax(_differences(labels, seen))
        difference = f"column {column} is {now[column]!r}, not {before[column]!r}"
    else:
        difference = (
            f"X has {len(now)} features from {now[0]!r} to {now[-1]!r}, "
            f"not {len(before)} from {before[0]!r} to {before[-1]!r}"
        )
    raise ValueError(
        f"The wavelength labels of X differ from those seen in fit: {difference}. "
        "Move X to the same axis with Resampler, or fit again."
    )


def is_same_unit(labels: Array, other: Array) -> bool:
    """Tell whether two sets of labels agree on their unit, as far as they state one."""
    return len(_units(labels) | _units(other)) < 2


def _differences(labels: Array, other: Array) -> Array:
    """Flag the columns at which two equally long sets of labels part."""
    unequal = np.array([a != b for a, b in zip(labels.tolist(), other.tolist(), strict=True)])
    if not unequal.any():
        return unequal
    axis, other_axis = parse_axis(labels), parse_axis(other)
    if axis is None or other_axis is None:
        return unequal & (labels.astype(str) != other.astype(str))
    if not is_same_unit(labels, other):
        return unequal
    step = np.abs(np.diff(axis)).min() if len(axis) > 1 else 0
    return ~np.isclose(axis, other_axis, np.finfo(np.float32).eps, _SAME_POINT * step)


def _parse(label: object) -> _Point | None:
    if isinstance(label, Real) and not isinstance(label, bool):
        return _Point("", float(label), "")
    match = _LABEL.fullmatch(label.strip()) if isinstance(label, str) else None
    if not match:
        return None
    value = float(match["number"].replace(",", ".").replace("\u2212", "-"))
    unit = (match["unit"] or "").casefold()
    unit = "1/cm" if "cm" in unit else _SAME_UNIT.get(unit, unit)
    return _Point((match["prefix"] or "").casefold(), value, unit)


def _units(labels: Array) -> set[str]:
    return {point.unit for point in map(_parse, labels) if point and point.unit}
