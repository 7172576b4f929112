"""A probe's log as a series: its usable wavelengths, its order in time, and its digits."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.io import Spectra
from skspec.lab._time_columns import find_times, name_time_columns
from skspec.lab._times import Times, on_one_clock

_STRAY_SHARE = 0.1  # A wavelength with values in no more of the spectra than this counts as empty.
_MIN_DIGITS = 4


def drop_empty_ends(spectra: Spectra, quiet: bool = False) -> Spectra:
    """Drop the wavelengths at either end of the axis that are empty but for stray cells."""
    filled = np.flatnonzero(np.isfinite(spectra.data).mean(axis=0) > _STRAY_SHARE)
    if len(filled) < 2 or filled[-1] - filled[0] + 1 == len(spectra.axis):
        return spectra
    kept = slice(filled[0], filled[-1] + 1)
    axis = spectra.axis[kept]
    if not quiet:
        warnings.warn(
            f"Dropped {len(spectra.axis) - len(axis)} wavelengths at the end of the axis that are "
            f"empty in nearly every spectrum; {axis[0]:g} to {axis[-1]:g} remain.",
            stacklevel=2,
        )
    return replace(spectra, data=spectra.data[:, kept], axis=axis)


def with_iso_times(
    metadata: pd.DataFrame, name: str, date_order: str | None = None
) -> tuple[pd.DataFrame, Times]:
    """Return the metadata with ISO text in the column of times `name`, and those times."""
    found = find_times(metadata, name, date_order)
    return metadata.assign(**{name_time_columns(metadata, name)[0]: found.to_iso()}), found


def sort_by_time(
    metadata: pd.DataFrame,
    values: pd.DataFrame,
    name: str,
    date_order: str | None = None,
    time_zone: str | None = None,
) -> tuple[pd.DataFrame, pd.Series]:
    """Return the metadata in time order, with ISO times in the column `name`, and those times.

    Both keep their index. Rows without a time come last. A row is dropped if it repeats the time
    and the `values` of an earlier one, as happens where two downloads of a log overlap.
    """
    table, found = with_iso_times(metadata, name, date_order)
    column = name_time_columns(metadata, name)[0]
    times = pd.Series(on_one_clock([found], time_zone)[0], metadata.index, name=column)
    repeated = times.notna() & pd.concat([times, values], axis=1, ignore_index=True).duplicated()
    if repeated.any():
        warnings.warn(
            f"Left out {repeated.sum()} scans that repeat an earlier scan and its time, first at "
            f"{times[repeated].iloc[0]}.",
            stacklevel=2,
        )
    times = times[~repeated].sort_values(kind="stable")
    return table.loc[times.index], times


def round_predictions(numbers: Array) -> Array:
    """Round rows of a prediction and its interval to four digits, or more if that is narrow."""
    widths = numbers[:, 2] - numbers[:, 1]
    known = (widths > 0) & np.isfinite(widths)
    ratio = np.median(np.abs(numbers[known, 0]) / widths[known]) if known.any() else 1
    digits = max(_MIN_DIGITS, 3 + int(np.log10(max(ratio, 1))))
    return np.array([float(f"{one:.{digits}g}") for one in numbers.ravel()]).reshape(numbers.shape)
