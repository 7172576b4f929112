"""From FILE and the flags of `add_spectra` to spectra."""

import warnings
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import skspec
from skspec._checks import MAX_POINTS, Array
from skspec.datasets import make_water_spectra
from skspec.io import Options, Spectra, describe_gaps, read_files


def read(files: dict[Path, bool], args: Namespace) -> Spectra:
    """Return the spectra of the files, or those of --example, on the --grid and in the --range."""
    if getattr(args, "example", False):
        return crop(_simulate(args), args.range)
    # The laboratory's table may lie in a folder of spectra.
    labels = getattr(args, "labels", None) and args.labels.resolve()
    files = {file: found for file, found in files.items() if not found or file.resolve() != labels}
    options = Options(**{field.name: getattr(args, field.name) for field in fields(Options)})
    with tqdm(
        desc="Reading", total=len(files), unit="file", delay=1, leave=False, disable=None
    ) as bar:
        return crop(read_files(files, options, _grid(args), bar.update), args.range)


def _grid(args: Namespace) -> Array | None:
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


def _simulate(args: Namespace) -> Spectra:
    names = ["grid", *(field.name for field in fields(Options))]
    if given := [name for name in names if getattr(args, name) is not None]:
        raise ValueError(f"--example reads no file, so {given[0]}= does not apply.")
    return Spectra(*make_water_spectra())


def in_ranges(axis: Array, ranges: list[list[float]] | None) -> Array:
    """Mark the points of an axis that lie in any --range."""
    inside = np.full(axis.size, not ranges)
    for low, high in map(sorted, ranges or []):
        found = (axis >= low) & (axis <= high)
        if found.sum() < 2:
            raise ValueError(
                f"--range {low:g} {high:g} holds fewer than two points. The axis runs from "
                f"{axis[0]:g} to {axis[-1]:g}."
            )
        inside |= found
    return inside


def crop(spectra: Spectra, ranges: list[list[float]] | None) -> Spectra:
    """Keep the points that lie in any --range."""
    if not ranges:
        return spectra
    inside = in_ranges(spectra.axis, ranges)
    return Spectra(spectra.data[:, inside], spectra.axis[inside], spectra.metadata)


def repair_steps(args: Namespace) -> list[Any]:
    """Return the unfitted transformers for --fill-gaps and --despike, in the order to run them."""
    wanted = {"GapFiller": args.fill_gaps, "SpikeRemover": args.despike}
    return [getattr(skspec, name)() for name, given in wanted.items() if given]


def check_complete(spectra: Spectra, args: Namespace, used: Array | None = None) -> None:
    """Refuse gaps in the spectra, or in the `used` ones, unless --fill-gaps will fill them."""
    if args.fill_gaps:
        return
    data = spectra.data if used is None else np.where(used[:, None], spectra.data, 0)
    if gaps := describe_gaps(Spectra(data, spectra.axis, spectra.metadata)):
        raise ValueError(f"{gaps} Choose a --range without gaps, or add --fill-gaps.")


def repair(spectra: Spectra, args: Namespace) -> Spectra:
    """Apply --fill-gaps and --despike, learning from these same spectra. Not for use in folds."""
    data = spectra.data
    for step in repair_steps(args):
        data = step.fit_transform(data)
    return Spectra(data, spectra.axis, spectra.metadata)


def warn_if_short(axis: Array, needed: int, consequence: str) -> None:
    if axis.size < needed:
        warnings.warn(
            f"The spectra have only {axis.size} points and the methods need {needed}, so "
            f"{consequence}.",
            stacklevel=2,
        )
