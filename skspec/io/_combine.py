"""The last stage: the scans of all files on one ascending axis."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skspec._checks import Array, check_length
from skspec.io._meanings import quantity_of
from skspec.io._scans import Metadata, Scans
from skspec.io._spectra import LABELS, Spectra


def sort_axis(scans: Scans) -> Scans:
    """Return the scans with an ascending axis, keeping every point."""
    axis, notes = scans.axis, scans.notes
    check_length(len(axis))
    if len(axis) < 2 or not np.isfinite(axis).all():
        raise ValueError("A spectrum needs an axis of at least two points, all of them numbers.")
    steps = np.diff(axis)
    if (steps > 0).all():
        return scans
    if not (steps < 0).all():
        forward = steps * (np.sign(np.median(steps)) or 1)
        notes += (
            f"The axis overlaps or repeats values, first at {axis[np.argmax(forward <= 0) + 1]:g}. "
            "It is sorted, and all points are kept.",
        )
    order = np.argsort(axis, kind="stable")
    return replace(scans, axis=axis[order], data=scans.data.take(order, axis=1), notes=notes)


def merge_repeats(axis: Array, data: Array) -> tuple[Array, Array]:
    """Average the values at each position that an ascending axis repeats."""
    distinct, starts, counts = np.unique(axis, return_index=True, return_counts=True)
    return distinct, np.add.reduceat(data, starts, axis=1) / counts


def with_distinct_axis(spectra: Spectra) -> Spectra:
    """Return the spectra with the mean at each wavelength that the axis repeats."""
    if (np.diff(spectra.axis) == 0).any():
        axis, data = merge_repeats(spectra.axis, spectra.data)
        return replace(spectra, data=data, axis=axis)
    return spectra


def _resample(scans: Scans | Spectra, grid: Array) -> Array:
    axis, means = merge_repeats(scans.axis, scans.data)
    # A grid that np.arange built can overshoot the last point by a rounding error.
    ends = np.clip(grid, axis[0], axis[-1])
    grid = np.where(np.isclose(grid, ends, rtol=1e-12, atol=0), ends, grid)
    return np.array([np.interp(grid, axis, row, left=np.nan, right=np.nan) for row in means])


def regrid(spectra: Spectra, grid: Array) -> Spectra:
    """Resample spectra on an ascending grid, as `read_spectra` does."""
    data = _resample(spectra, grid)
    if np.isnan(data).all():
        span = f"{spectra.axis[0]:.8g} to {spectra.axis[-1]:.8g}"
        raise ValueError(f"grid= lies outside the spectra, which run from {span}.")
    return replace(spectra, data=data, axis=grid)


def _describe(scans: Scans) -> str:
    first = {name: column[0] for name, column in scans.metadata.items()}
    name = f"{first['sample']!r} in " if isinstance(first.get("sample"), str) else ""
    return (
        f"{name}{first['file']} has {len(scans.axis)} points from {scans.axis[0]:.8g} to "
        f"{scans.axis[-1]:.8g}"
    )


def _is_same_axis(first: Array, second: Array) -> bool:
    if len(first) != len(second):
        return False
    return first.tobytes() == second.tobytes() or np.allclose(second, first, rtol=1e-9, atol=0)


def group_alike(parts: list[Scans], *, by_axis: bool) -> list[list[int]]:
    """Return the places of the scans that hold the same quantity, on the same axis if `by_axis`."""
    groups: list[list[int]] = []
    # Only axes with about the same ends need a closer look.
    candidates: dict[object, list[list[int]]] = defaultdict(list)
    for place, part in enumerate(parts):
        outline = (len(part.axis), f"{part.axis[0]:.6g} {part.axis[-1]:.6g}") if by_axis else None
        similar = candidates[outline, quantity_of(part.value_label)]
        alike = (g for g in similar if not by_axis or _is_same_axis(parts[g[0]].axis, part.axis))
        if (group := next(alike, None)) is None:
            similar.append(group := [])
            groups.append(group)
        group.append(place)
    return groups


def _check_axes(parts: list[Scans]) -> None:
    for part in parts[1:]:
        if not _is_same_axis(parts[0].axis, part.axis):
            low, high = max(p.axis[0] for p in parts), min(p.axis[-1] for p in parts)
            shared = f"All cover {low:.8g} to {high:.8g}" if low < high else "They share no range"
            raise ValueError(
                f"The axes differ: {_describe(parts[0])}, but {_describe(part)}. {shared}. "
                "To resample them, give the points that they should share with grid=."
            )


def _drop_empty_ends(axis: Array, data: Array, notes: list[str]) -> tuple[Array, Array]:
    if not (np.isnan(data[:, 0]).all() or np.isnan(data[:, -1]).all()):
        return axis, data
    filled = np.flatnonzero(~np.isnan(data).all(axis=0))
    if len(filled) == 0:
        raise ValueError("Every value of the spectra is missing.")
    kept = slice(filled[0], filled[-1] + 1)
    notes.append(
        f"Dropped {len(axis) - len(axis[kept])} wavelengths at the end of the axis that are NaN in "
        f"every spectrum; {axis[kept][0]:g} to {axis[kept][-1]:g} remain."
    )
    return axis[kept], np.ascontiguousarray(data[:, kept])


def describe_gaps(spectra: Spectra) -> str | None:
    """Say how many values are not finite and where the first is, if there are any."""
    gaps = ~np.isfinite(spectra.data)
    if not gaps.any():
        return None
    row, column = np.unravel_index(np.argmax(gaps), gaps.shape)
    return (
        f"Values are missing (NaN) or infinite in {gaps.any(axis=1).sum()} of {len(spectra)} "
        f"spectra, {gaps.sum()} in all, first in spectrum {row + 1} "
        f"({spectra.metadata['file'].iloc[row]}) at {spectra.axis[column]:g}."
    )


def _to_label(value: Any) -> Any:
    if isinstance(value, str):
        return value
    return np.nan if pd.isna(value) else str(value).removesuffix(".0")


def _join_metadata(parts: list[Scans]) -> pd.DataFrame:
    columns: Metadata = {name: [] for part in parts for name in part.metadata}
    for name, values in columns.items():
        for part in parts:
            values += part.metadata.get(name) or [np.nan] * len(part.data)
        # Where one file has the label 007 and another the number 8, the column is one of labels.
        if len(parts) > 1 and str in set(map(type, values)):
            values[:] = map(_to_label, values)
    return pd.DataFrame(columns, index=range(sum(len(part.data) for part in parts)))


def to_labels(column: pd.Series) -> pd.Series:
    """Return a column as text, with 7.0 as "7" and missing values still missing."""
    if column.dtype.kind not in "bif":
        return column
    return pd.Series(map(_to_label, column.tolist()), index=column.index, dtype=object)


def _common_label(parts: list[Scans], name: str, notes: list[str]) -> str | None:
    """Return the label that the scans agree on, and report quantities that do not go together."""
    files = {getattr(part, name): part.metadata["file"][0] for part in reversed(parts)}
    labels = [label for label in reversed(files) if label]
    # "Wavelength" agrees with "Wavelength (nm)".
    label = max(labels, key=len, default=None)
    if label is None or all(label.casefold().startswith(other.casefold()) for other in labels):
        return label
    found = ", ".join(f"{label} in {files[label]}" for label in labels[:3])
    notes.append(f"The spectra are in different units, and are not converted: {found}.")
    return None


def prepare_by_axis(parts: list[Scans], prepare: Callable[[Spectra], Spectra]) -> list[Scans]:
    """Call `prepare` once for all spectra that share an axis, and keep the order of the scans."""
    groups: dict[bytes, list[int]] = defaultdict(list)
    for place, part in enumerate(parts):
        groups[part.axis.tobytes()].append(place)
    prepared = list(parts)
    for places in groups.values():
        members = [parts[place] for place in places]
        spectra = prepare(combine(members, None, []))
        ends = np.cumsum([len(member.data) for member in members])[:-1]
        for place, data in zip(places, np.split(spectra.data, ends), strict=True):
            prepared[place] = replace(parts[place], axis=spectra.axis, data=data)
    return prepared


def combine(parts: list[Scans], grid: Array | None, notes: list[str]) -> Spectra:
    """Stack sorted scans, which must have the same axis unless there is a grid."""
    if grid is None:
        _check_axes(parts)
        data = parts[0].data if len(parts) == 1 else np.vstack([part.data for part in parts])
        axis, data = _drop_empty_ends(parts[0].axis.copy(), data, notes)
    else:
        axis, data = grid, np.vstack([_resample(part, grid) for part in parts])
        if np.isnan(data).all():
            raise ValueError(f"grid= lies outside the spectra: {_describe(parts[0])}.")
    labels = {name: _common_label(parts, name, notes) for name in LABELS}
    spectra = Spectra(data, axis, _join_metadata(parts), **labels)
    if gaps := describe_gaps(spectra):
        notes.append(gaps + " Resampling does not extrapolate." * (grid is not None))
    return spectra
