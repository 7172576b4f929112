"""From FILE and the flags of `add_spectra` to spectra."""

import warnings
from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from skspec._checks import MAX_POINTS, Array
from skspec.datasets import make_water_spectra
from skspec.io import LogOptions, Options, Spectra, describe_gaps, merge_repeats, read_files
from skspec.repair import GapFiller, SpikeRemover

_Ranges = list[list[float]] | None


def read(files: dict[Path, bool], args: Namespace) -> Spectra:
    """Return the spectra of the files, or those of --example, on the --grid and in the --range."""
    spectra = _simulate(args) if getattr(args, "example", False) else _read_files(files, args)
    return _crop(spectra, args.range)


def read_repaired(
    files: dict[Path, bool],
    args: Namespace,
    then: Callable[[Spectra, list[slice]], Array] | None = None,
) -> Spectra:
    """Read, and apply --fill-gaps and --despike, which learn from these same spectra.

    `then` maps the repaired spectra and their unbroken stretches to new values. All this comes
    before --grid, because interpolation widens spikes and makes noise look like signal.
    """

    def process(spectra: Spectra, ranges: _Ranges) -> Spectra:
        spectra = replace(spectra, data=_repair(spectra, args))
        if then is None:
            return spectra
        return replace(spectra, data=then(spectra, stretches(spectra.axis, ranges)))

    grid = make_grid(args)
    if grid is None:
        return process(read(files, args), args.range)

    def process_under_grid(spectra: Spectra) -> Spectra:
        # For each stretch of the grid, the measured points that enclose it.
        axis = spectra.axis
        ranges = [
            [
                axis[axis <= grid[part][0]].max(initial=axis[0]),
                axis[axis >= grid[part][-1]].min(initial=axis[-1]),
            ]
            for part in stretches(grid, args.range)
        ]
        if not (ranges := [[low, high] for low, high in ranges if low < high]):
            return spectra
        data = spectra.data.copy()
        data[:, np.r_[*stretches(axis, ranges)]] = process(_crop(spectra, ranges), ranges).data
        return replace(spectra, data=data)

    return _crop(_read_files(files, args, process_under_grid), args.range)


def to_frame(spectra: Spectra) -> pd.DataFrame:
    """Return the spectra labelled by wavelength, with the mean where the axis repeats one."""
    if (np.diff(spectra.axis) == 0).any():
        axis, data = merge_repeats(spectra.axis, spectra.data)
        spectra = replace(spectra, data=data, axis=axis)
    return spectra.to_frame(metadata=False)


def make_grid(args: Namespace) -> Array | None:
    """Return the points of --grid."""
    if args.grid is None:
        return None
    start, stop, step = args.grid
    if not (step > 0 and 1 <= (stop - start) / step < MAX_POINTS):
        raise ValueError(
            f"--grid takes START, a larger STOP and a positive STEP, for 2 to {MAX_POINTS:,} "
            f"points; got {start:g} {stop:g} {step:g}."
        )
    points = start + step * np.arange(int((stop - start) / step + 1e-9) + 1)
    return np.array([float(f"{point:.13g}") for point in points])  # 200.3, not 200.29999999999998


def stretches(axis: Array, ranges: _Ranges) -> list[slice]:
    """Return the part of an ascending axis that each --range holds. Those that overlap are one."""
    found: list[slice] = []
    for low, high in sorted(map(sorted, ranges or [[-np.inf, np.inf]])):
        start, stop = np.searchsorted(axis, low), np.searchsorted(axis, high, "right")
        if stop - start < 2 or not low <= high:
            raise ValueError(
                f"--range {low:g} {high:g} holds fewer than two points. The axis runs from "
                f"{axis[0]:g} to {axis[-1]:g}."
            )
        if found and start < found[-1].stop:
            last = found.pop()
            start, stop = last.start, max(stop, last.stop)
        found.append(slice(start, stop))
    return found


def repair_steps(args: Namespace) -> list[Any]:
    """Return the unfitted transformers for --fill-gaps and --despike, in the order to run them."""
    return [GapFiller()] * args.fill_gaps + [SpikeRemover()] * args.despike


def check_complete(spectra: Spectra, args: Namespace, used: Array | None = None) -> None:
    """Refuse gaps that --fill-gaps will not fill, in all spectra or in the `used` ones."""
    checked = np.ones(len(spectra), bool) if used is None else used
    remedy = "Choose a --range without gaps, or add --fill-gaps."
    if args.fill_gaps:
        limit = GapFiller().max_missing
        checked = checked & ((~np.isfinite(spectra.data)).mean(axis=1) > limit)
        remedy = (
            f"--fill-gaps fills no spectrum of which over {limit:.0%} is missing. Remove those "
            "spectra, or choose a narrower --range."
        )
    refuse_gaps(replace(spectra, data=np.where(checked[:, None], spectra.data, 0)), remedy)


def refuse_gaps(spectra: Spectra, remedy: str) -> None:
    if gaps := describe_gaps(spectra):
        raise ValueError(f"{gaps} {remedy}")


def _read_files(
    files: dict[Path, bool], args: Namespace, prepare: Callable[[Spectra], Spectra] | None = None
) -> Spectra:
    # The laboratory's table may lie in a folder of spectra.
    labels = getattr(args, "labels", None) and args.labels.resolve()
    files = {file: found for file, found in files.items() if not found or file.resolve() != labels}
    kind = LogOptions if args.command == "predict" else Options  # which goes on past a bad line
    options = kind(**{field.name: getattr(args, field.name) for field in fields(Options)})
    with tqdm(
        desc="Reading", total=len(files), unit="file", delay=1, leave=False, disable=None
    ) as bar:
        return read_files(files, options, make_grid(args), bar.update, prepare)


def _simulate(args: Namespace) -> Spectra:
    names = ["grid", *(field.name for field in fields(Options))]
    if given := [name for name in names if getattr(args, name) is not None]:
        raise ValueError(f"--example reads no file, so {given[0]}= does not apply.")
    return Spectra(*make_water_spectra())


def _crop(spectra: Spectra, ranges: _Ranges) -> Spectra:
    if not ranges:
        return spectra
    inside = np.r_[*stretches(spectra.axis, ranges)]
    return replace(spectra, data=spectra.data[:, inside], axis=spectra.axis[inside])


def _repair(spectra: Spectra, args: Namespace) -> Array:
    if not (args.despike or args.fill_gaps):
        return spectra.data
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Too much is missing")  # it counts rows from 0
        data = GapFiller().fit_transform(spectra.data) if args.fill_gaps else spectra.data.copy()
    whole = np.isfinite(data).all(axis=1)
    if args.despike and whole.any():
        data[whole] = SpikeRemover().fit_transform(data[whole])
    if not whole.all():
        cause = "too much is missing" if args.fill_gaps else "--despike needs --fill-gaps"
        warnings.warn(
            f"Not repaired: {np.sum(~whole)} of {len(data)} spectra with gaps, first spectrum "
            f"{whole.argmin() + 1}, since {cause}.",
            stacklevel=2,
        )
    return data
