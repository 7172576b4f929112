"""``skspec compare``."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

import skspec
from skspec.cli import _arguments

PURPOSE = "tell whether denoising lowers the error of a PLS model"


def add_arguments(parser: ArgumentParser) -> None:
    _arguments.add_laboratory(parser)
    add = parser.add_argument
    add(
        "--method",
        action="append",
        type=_arguments.method_name,
        metavar="NAME",
        help=f"compare only this denoiser; can be repeated ({', '.join(_arguments.METHODS)})",
    )
    add("--plot", type=_arguments.path, metavar="OUT.png", help="draw it, as png, pdf or svg")
    add("-o", "--output", type=_arguments.path, metavar="TABLE.csv", help="a csv or xlsx table")
    _arguments.add_jobs(parser)
    _arguments.add_spectra(parser, "*")


def run(args: Namespace) -> None:
    _arguments.check_laboratory(args)

    import pandas as pd

    from skspec._checks import import_extra
    from skspec._targets import as_target
    from skspec.cli import _inputs
    from skspec.cli._laboratory import find_laboratory
    from skspec.cli._outputs import FIGURE_SUFFIXES, check_output
    from skspec.denoise._denoiser import MIN_NOISE_POINTS
    from skspec.io import find_files, write_table

    if len(args.target or []) > 1 or args.despike or args.fill_gaps:
        raise _arguments.UsageError("compare takes one --target, and no --despike or --fill-gaps")
    files = find_files(args.files)
    check_output(args.output, [*files, args.labels])
    check_output(args.plot, [*files, args.labels], FIGURE_SUFFIXES)
    if args.plot:
        import_extra("matplotlib", "--plot")
    spectra = _inputs.read(files, args)
    laboratory = find_laboratory(spectra, args)
    column = laboratory.targets.iloc[:, 0]
    y = pd.Series(as_target(column), name=column.name)
    _inputs.check_complete(spectra, args, y.notna().to_numpy())
    _inputs.warn_if_short(spectra.axis, MIN_NOISE_POINTS, "the denoisers leave them unchanged")
    for note in laboratory.notes:
        print(note, end="\n\n", flush=True)
    result = skspec.compare_preprocessing(
        spectra.data,
        y,
        {name: getattr(skspec, name)() for name in args.method} if args.method else None,
        cv=args.cv,
        groups=laboratory.groups,
        n_jobs=args.jobs,
        verbose=sys.stderr.isatty(),
    )
    if args.output:
        write_table(args.output, result.table.rename_axis("name").reset_index())
    if args.plot:
        _plot(result, args.plot, "Simulated data" if args.example else None)
    print(result)


def _plot(result: "skspec.Comparison", path: Path, title: str | None) -> None:
    # A bare Figure needs no display, and leaves pyplot's state alone.
    from matplotlib.figure import Figure

    from skspec.io import replacing

    figure = Figure(figsize=(11, 4.8), layout="constrained")
    skspec.plot.plot_comparison(result, ax=figure.add_subplot())
    if title:
        figure.suptitle(title)
    with replacing(path) as partial:
        figure.savefig(partial, dpi=150)
