"""From FILE and the flags of `add_spectra` to spectra."""

import warnings
from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from skspec._checks import MAX_POINTS, Array
from skspec.datasets import make_water_spectra
from skspec.io import (
    Batch,
    LogOptions,
    Options,
    Spectra,
    describe_gaps,
    merge_repeats,
    read_batches,
    read_files,
    regrid,
)
from skspec.repair import GapFiller, Resampler, SpikeRemover

_Ranges = list[list[float]] | None
_Step = Callable[[Spectra], Spectra]
_Then = Callable[[Spectra, list[slice]], Array]
_Read = TypeVar("_Read")


def read(files: dict[Path, bool], args: Namespace) -> Spectra:
    """Return the spectra of the files, or those of --example, on the --grid and in the --range."""
    if getattr(args, "example", False):
        return _crop(_simulate(args), args.range)
    return _crop(_read_with(read_files, files, args), args.range)


def read_repaired(files: dict[Path, bool], args: Namespace, then: _Then | None = None) -> Spectra:
    """Read, and apply --fill-gaps and --despike, which learn from these same spectra.

    `then` maps the repaired spectra and their unbroken stretches to new values.
    """
    before, after = _plan_repairs(args, then)
    return after(_read_with(read_files, files, args, before))


def read_each(files: dict[Path, bool], args: Namespace) -> tuple[list[Batch], dict[Path, str]]:
    """Return batches of spectra as they were measured, and the error of each file that fails."""
    make_grid(args)  # A wrong --grid is no fault of a file.
    return _read_with(read_batches, files, Namespace(**vars(args) | {"grid": None}))


def repair(spectra: Spectra, args: Namespace) -> Spectra:
    """Do to a batch what `read_repaired` does to the spectra that it reads."""
    before, after = _plan_repairs(args, None)
    if before is not None and (grid := make_grid(args)) is not None:
        spectra = regrid(before(spectra), grid)
    return after(spectra)


def _plan_repairs(args: Namespace, then: _Then | None) -> tuple[_Step | None, _Step]:
    """Return what to do with spectra before --grid, and after it.

    Repairs come first, because interpolation widens spikes and makes noise look like signal.
    """

    def process(spectra: Spectra, ranges: _Ranges) -> Spectra:
        spectra = replace(spectra, data=_repair(spectra, args))
        if then is None:
            return spectra
        return replace(spectra, data=then(spectra, stretches(spectra.axis, ranges)))

    grid = make_grid(args)
    if grid is None:
        return None, lambda spectra: process(_crop(spectra, args.range), args.range)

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

    return process_under_grid, lambda spectra: _crop(spectra, args.range)


def with_distinct_axis(spectra: Spectra) -> Spectra:
    """Return the spectra with the mean at each wavelength that the axis repeats."""
    if (np.diff(spectra.axis) == 0).any():
        axis, data = merge_repeats(spectra.axis, spectra.data)
        return replace(spectra, data=data, axis=axis)
    return spectra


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


def resampler(args: Namespace) -> list[Any]:
    """Return the step for --grid, if any, with which a model resamples as this run did."""
    if not args.grid:
        return []
    return [Resampler(grid=make_grid(args), ranges=args.range, outside="nan")]


def find_complete(spectra: Spectra, args: Namespace) -> Array:
    """Flag the spectra that have no gaps, or only gaps that --fill-gaps will fill."""
    limit = GapFiller().max_missing if args.fill_gaps else 0
    return (~np.isfinite(spectra.data)).mean(axis=1) <= limit


def check_complete(spectra: Spectra, args: Namespace, used: Array | None = None) -> None:
    """Refuse gaps that --fill-gaps will not fill, in all spectra or in the `used` ones."""
    refused = ~find_complete(spectra, args)
    if used is not None:
        refused &= np.isin(np.arange(len(spectra)), used)
    remedy = "Choose a --range without gaps, or add --fill-gaps."
    if args.fill_gaps:
        remedy = (
            f"--fill-gaps fills no spectrum of which over {GapFiller().max_missing:.0%} is "
            "missing. Remove those spectra, or choose a narrower --range."
        )
    refuse_gaps(replace(spectra, data=np.where(refused[:, None], spectra.data, 0)), remedy)


def refuse_gaps(spectra: Spectra, remedy: str) -> None:
    if gaps := describe_gaps(spectra):
        raise ValueError(f"{gaps} {remedy}")


def _read_with(
    reader: Callable[..., _Read],
    files: dict[Path, bool],
    args: Namespace,
    prepare: _Step | None = None,
) -> _Read:
    # The laboratory's table may lie in a folder of spectra.
    if labels := getattr(args, "labels", None) and args.labels.resolve():
        files = {
            file: found for file, found in files.items() if not found or file.resolve() != labels
        }
    # One damaged line must not stop a long log.
    is_log = args.command in ("predict", "select") or (labels and args.time)
    kind = LogOptions if is_log else Options
    options = kind(**{field.name: getattr(args, field.name) for field in fields(Options)})
    with tqdm(
        desc="Reading", total=len(files), unit="file", delay=1, leave=False, disable=None
    ) as bar:
        return reader(files, options, make_grid(args), bar.update, prepare)


def _simulate(args: Namespace) -> Spectra:
    names = ["grid", *(field.name for field in fields(Options))]
    if given := [name for name in names if getattr(args, name) is not None]:
        raise ValueError(f"--example reads no file, so {given[0]}= does not apply.")
    return Spectra(*make_water_spectra(**args.simulation))


def _crop(spectra: Spectra, ranges: _Ranges) -> Spectra:
    if not ranges:
        return spectra
    inside = np.r_[*stretches(spectra.axis, ranges)]
    return replace(spectra, data=spectra.data[:, inside], axis=spectra.axis[inside])


def _repair(spectra: Spectra, args: Namespace) -> Array:
    if not (args.despike or args.fill_gaps):
        return spectra.data
    filler = GapFiller()
    filler._quiet = True  # its own warning counts rows from 0
    data = filler.fit_transform(spectra.data) if args.fill_gaps else spectra.data.copy()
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
