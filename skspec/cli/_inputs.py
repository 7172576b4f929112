"""From FILE and the flags of `add_spectra` to spectra."""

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
    Repairs,
    Spectra,
    crop,
    describe_gaps,
    read_batches,
    read_files,
)
from skspec.repair import GapFiller, Resampler, SpikeRemover

_Read = TypeVar("_Read")


def read(files: dict[Path, bool], args: Namespace) -> Spectra:
    """Return the spectra of the files, or those of --example, on the --grid and in the --range."""
    if getattr(args, "example", False):
        return crop(_simulate(args), args.range)
    return crop(_read_with(read_files, files, args), args.range)


def read_repaired(files: dict[Path, bool], args: Namespace, then: Any = None) -> Spectra:
    """Read, and apply --fill-gaps and --despike. `then` is that of `Repairs`."""
    repairs = replace(_plan(args), then=then)
    return repairs.after_grid(_read_with(read_files, files, args, repairs.before_grid))


def read_each(files: dict[Path, bool], args: Namespace) -> tuple[list[Batch], dict[Path, str]]:
    """Return batches of spectra as they were measured, and the error of each file that fails."""
    make_grid(args)  # A wrong --grid is no fault of a file.
    return _read_with(read_batches, files, Namespace(**vars(args) | {"grid": None}))


def repair(spectra: Spectra, args: Namespace) -> Spectra:
    """Do to a batch what `read_repaired` does to the spectra that it reads."""
    return _plan(args).apply(spectra)


def _plan(args: Namespace) -> Repairs:
    return Repairs(args.fill_gaps, args.despike, args.range, make_grid(args))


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
    prepare: Callable[[Spectra], Spectra] | None = None,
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
    grid = make_grid(args)
    with tqdm(
        desc="Reading", total=len(files), unit="file", delay=1, leave=False, disable=None
    ) as bar:
        return reader(files, options, grid, bar.update, None if grid is None else prepare)


def _simulate(args: Namespace) -> Spectra:
    names = ["grid", *(field.name for field in fields(Options))]
    if given := [name for name in names if getattr(args, name) is not None]:
        raise ValueError(f"--example reads no file, so {given[0]}= does not apply.")
    return Spectra(*make_water_spectra(**args.simulation))
