"""What ``skspec compare``, ``skspec denoise`` and ``skspec peaks`` do."""

import sys
import warnings
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

import skspec
from skspec._checks import MAX_POINTS, Array, import_extra
from skspec._core import MIN_POINTS
from skspec._targets import as_target
from skspec.datasets import make_water_spectra
from skspec.denoise._denoiser import MIN_NOISE_POINTS
from skspec.io import Spectra, write_spectra
from skspec.io._combine import describe_gaps, merge_repeats
from skspec.io._labels import match_labels, read_labels
from skspec.io._names import find_name, is_label_name, suggest
from skspec.io._read import find_files, read_files
from skspec.io._scans import Options
from skspec.io._write import TABLE_SUFFIXES, check_destination, replacing, write_table

_FIGURE_SUFFIXES = (".png", ".pdf", ".svg")


def compare(args: Namespace) -> None:
    """Compare the denoisers on the user's spectra, or on simulated ones."""
    files = _check_files(args)
    spectra = _crop(_simulate(args) if args.example else _read(files, args), args.range)
    table = spectra.metadata
    if args.labels:
        table = _join(table, args)
    target = args.target or ("nitrate" if args.example else None)
    if target is None:
        numeric = list(table.select_dtypes("number"))
        raise ValueError(f"Name the column to predict with --target. {suggest('', numeric)}")
    column = _column(table, target, "--target")
    groups = _sortable(_column(table, args.groups, "--groups")) if args.groups else None
    y = pd.Series(as_target(column), name=column.name)
    _check_complete(spectra, y.notna().to_numpy())
    _warn_if_short(spectra.axis, MIN_NOISE_POINTS, "the denoisers leave them unchanged")
    if args.example:
        print(
            f"Example on SIMULATED data: predicting {y.name} from {len(spectra)} simulated UV-Vis "
            "spectra of river water.\n",
            flush=True,
        )
    result = skspec.compare_preprocessing(
        spectra.data,
        y,
        {name: getattr(skspec, name)() for name in args.method} if args.method else None,
        cv=args.cv,
        groups=groups,
        n_jobs=args.jobs,
        verbose=sys.stderr.isatty(),
    )
    if args.output:
        write_table(args.output, result.table.rename_axis("name").reset_index())
    if args.plot:
        _plot(result, args.plot, "Simulated data" if args.example else None)
    print(result)


def denoise(args: Namespace) -> None:
    """Denoise spectra and write them with their metadata."""
    files = _check_files(args)
    method = _build(args.method, args)
    spectra = _crop(_read(files, args), args.range)
    _check_complete(spectra)
    denoised = method.fit_transform(spectra.data)
    _warn_if_unchanged(spectra, denoised)
    write_spectra(Spectra(denoised, spectra.axis, spectra.metadata), args.output)
    count = f"{len(spectra)} {'spectrum' if len(spectra) == 1 else 'spectra'}"
    print(f"Wrote {count} of {spectra.axis.size} points to {args.output}, with {args.method}.")


def peaks(args: Namespace) -> None:
    """List the peaks of each spectrum."""
    files = _check_files(args)
    method = _build("SSDPeakExtractor", args)
    spectra = _crop(_read(files, args), args.range)
    _check_complete(spectra)
    axis, data = merge_repeats(spectra.axis, spectra.data)
    _warn_if_short(axis, MIN_POINTS, "no peaks are looked for")
    found = method.find_peaks(data, axis=axis)
    rows = found.pop("sample").to_numpy(int)
    metadata = spectra.metadata
    if not args.output:
        metadata = metadata[[name for name in metadata if is_label_name(name)]]
    found.insert(0, "spectrum", rows + 1)
    metadata = metadata.rename(columns={name: f"{name}_metadata" for name in found})
    about = metadata.iloc[rows].reset_index(drop=True)
    table = pd.concat([found.iloc[:, :1], about, found.iloc[:, 1:]], axis=1)
    if args.output:
        write_table(args.output, table)
        print(f"Wrote {len(table)} peak{'s' * (len(table) != 1)} to {args.output}.")
    elif len(table):
        print(table.to_string(index=False, na_rep="", float_format="{:.7g}".format))
    else:
        print("No peaks were found.")


def _check_files(args: Namespace) -> dict[Path, bool]:
    """Return the files to read, after refusing outputs that would fail only after the work."""
    for name in ("output", "plot", "labels"):
        path = getattr(args, name, None)
        setattr(args, name, path and path.expanduser())
    files = find_files(args.files)
    inputs = [*files, *([args.labels] if args.labels and args.labels.exists() else [])]
    for path, suffixes in ((args.output, TABLE_SUFFIXES), (args.plot, _FIGURE_SUFFIXES)):
        if path is None:
            continue
        if path.exists() and any(path.samefile(file) for file in inputs):
            raise ValueError(f"{path} is an input, and is not overwritten. Choose another name.")
        check_destination(path, suffixes)
        if path.suffix.lower() == ".xlsx":
            import_extra("openpyxl", "Writing xlsx")
    if args.plot:
        import_extra("matplotlib", "--plot")
    labels = args.labels and args.labels.resolve()
    return {
        file: found for file, found in files.items() if not (found and file.resolve() == labels)
    }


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


def _read(files: dict[Path, bool], args: Namespace) -> Spectra:
    options = Options(**{field.name: getattr(args, field.name) for field in fields(Options)})
    with tqdm(
        desc="Reading", total=len(files), unit="file", delay=1, leave=False, disable=None
    ) as bar:
        return read_files(files, options, _grid(args), bar.update)


def _simulate(args: Namespace) -> Spectra:
    names = ["grid", *(field.name for field in fields(Options))]
    if given := [name for name in names if getattr(args, name) is not None]:
        raise ValueError(f"--example reads no file, so {given[0]}= does not apply.")
    return Spectra(*make_water_spectra())


def _crop(spectra: Spectra, limits: list[float] | None) -> Spectra:
    if limits is None:
        return spectra
    low, high = sorted(limits)
    inside = (spectra.axis >= low) & (spectra.axis <= high)
    if inside.sum() < 2:
        raise ValueError(
            f"--range {low:g} {high:g} holds fewer than two points. The axis runs from "
            f"{spectra.axis[0]:g} to {spectra.axis[-1]:g}."
        )
    return Spectra(spectra.data[:, inside], spectra.axis[inside], spectra.metadata)


def _check_complete(spectra: Spectra, used: Array | None = None) -> None:
    data = spectra.data if used is None else np.where(used[:, None], spectra.data, 0)
    if gaps := describe_gaps(Spectra(data, spectra.axis, spectra.metadata)):
        raise ValueError(f"{gaps} Choose a --range without gaps, or remove those spectra.")


def _warn_if_short(axis: Array, needed: int, consequence: str) -> None:
    if axis.size < needed:
        warnings.warn(
            f"The spectra have only {axis.size} points and the methods need {needed}, so "
            f"{consequence}.",
            stacklevel=2,
        )


def _warn_if_unchanged(spectra: Spectra, denoised: Array) -> None:
    count = (denoised == spectra.data).all(axis=1).sum()
    if count == len(spectra) and spectra.axis.size < MIN_NOISE_POINTS:
        _warn_if_short(spectra.axis, MIN_NOISE_POINTS, "they are written unchanged")
    elif count:
        warnings.warn(
            f"Written unchanged: {count} of {len(spectra)} spectra, in which the method found no "
            "noise that it could tell from the signal.",
            stacklevel=2,
        )


def _column(table: pd.DataFrame, name: str, flag: str) -> pd.Series:
    place = find_name(name, list(table))
    if place is None:
        raise ValueError(f"{flag}: there is no column {name!r}. {suggest(name, list(table))}")
    return table.iloc[:, place]


def _sortable(groups: pd.Series) -> pd.Series:
    """Spell dates year first. Folds follow the groups' order, which must not depend on a locale."""
    parts = groups.astype(str).str.extract(r"^(\d\d?)([./])(\d\d?)\2(\d{4}|\d\d)\b(.*)")
    if not parts[0].notna().equals(groups.notna()) or groups.isna().all():
        return groups
    first, second = parts[0].str.zfill(2), parts[2].str.zfill(2)
    day_first = (parts[1] == ".").any() or (first.dropna() > "12").any()
    return parts[3] + (second + first if day_first else first + second) + parts[4]


def _join(metadata: pd.DataFrame, args: Namespace) -> pd.DataFrame:
    """Add the laboratory's columns. Where a name is in both tables, theirs counts."""
    ours, _, theirs = args.on.partition("=")
    labels = read_labels(args.labels, theirs or ours, args.encoding)
    # Replicate analyses may differ in columns that this run does not use.
    both = metadata.iloc[:0].drop(columns=labels.columns, errors="ignore").join(labels.iloc[:0])
    needed = [
        _column(both, name, flag).name
        for name, flag in ((args.target, "--target"), (args.groups, "--groups"))
        if name and find_name(name, [theirs or ours]) is None
    ]
    if args.target:
        labels = labels[[name for name in labels if name in needed]]
    if (
        not theirs
        and find_name(ours, list(metadata)) is None
        and set(metadata) <= {"sample", "file"}
    ):
        # Single exports have no columns of their own: they go by their names.
        ours = (
            "sample"
            if "sample" in metadata and metadata["sample"].isin(labels.index).any()
            else "file"
        )
    keys = _column(metadata, ours, "--on, among the spectra's columns")
    matched = match_labels(keys, labels)
    joined = metadata.drop(columns=matched.columns, errors="ignore").join(matched)
    if find_name(theirs or args.on, list(joined)) is None:
        joined[theirs or args.on] = keys
    return joined


def _build(name: str, args: Namespace) -> Any:
    """Return a transformer with the user's settings, which are checked before any file is read."""
    method = getattr(skspec, name)(n_jobs=args.jobs, verbose=sys.stderr.isatty())
    known = [key for key in method.get_params() if key not in ("n_jobs", "verbose", "cache")]
    for key, _ in args.settings:
        if key not in known:
            advice = suggest(key, known) if known else "It has none; choose another --method."
            raise ValueError(f"--set: {name} has no parameter {key!r}. {advice}")
    method.set_params(**dict(args.settings))._check_all_params()
    return method


def _plot(result: "skspec.Comparison", path: Path, title: str | None) -> None:
    # A bare Figure needs no display, and leaves pyplot's state alone.
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.8), layout="constrained")
    skspec.plot.plot_comparison(result, ax=figure.add_subplot())
    if title:
        figure.suptitle(title)
    with replacing(path) as partial:
        figure.savefig(partial, dpi=150)
