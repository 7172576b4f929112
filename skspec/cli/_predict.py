"""``skspec predict``."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

import skspec
from skspec.cli import _arguments

PURPOSE = "predict laboratory values for new spectra, with intervals and warnings"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=_arguments.path, metavar="MODEL", help="a saved model")
    add("-o", "--output", type=_arguments.path, metavar="OUT", help="a csv or xlsx table")
    add(
        "--level",
        type=_level,
        default=0.9,
        metavar="P",
        help="the share of true values that the intervals should hold (default: 0.9)",
    )
    add("--plot", type=_arguments.path, metavar="OUT.png", help="draw the series: png, pdf or svg")
    add("--by", metavar="COLUMN", help="draw a panel for each value of this, such as each depth")
    _arguments.add_pairing(parser, "laboratory values to draw over the series", remembers=True)
    _arguments.add_spectra(parser)


def run(args: Namespace) -> None:
    for flag in ("by", "labels"):
        if getattr(args, flag) and not args.plot:
            raise _arguments.UsageError(f"--{flag} is for the plot, so it needs --plot")
    for flag in ("where", "exclude"):
        if getattr(args, flag) and not args.labels:
            raise _arguments.UsageError(f"--{flag} chooses laboratory values, so it needs --labels")

    from skspec.cli import _outputs, _stored
    from skspec.cli._predictions import predict_files
    from skspec.io import find_files, write_table

    models, note = _stored.load(args)
    files = find_files(args.files)
    _outputs.check_output(args.output, [*files, args.model, args.labels])
    _outputs.check_figure(args.plot, [*files, args.model, args.labels])
    _outputs.print_notes([note] if args.labels else [])
    scanned = predict_files(models, files, args)
    _stored.recall_times(models, scanned.metadata, args)
    if args.plot and not args.time:
        raise ValueError(
            "--plot draws the predictions over time. Name the column of times with --time."
        )
    found = scanned.in_time_order(args) if args.time else scanned
    drawn = _gather_plot(models, found, scanned.metadata, args) if args.plot else {}
    if args.output:
        write_table(args.output, found.to_table())
        order = " in time order" * bool(args.time)
        print(f"Wrote {_outputs.count(len(found.metadata), 'row')}{order} to {args.output}.")
    elif not args.plot:
        keys = dict(_stored.sampled_places(models, found.metadata))
        print(found.to_text(keys), end="\n\n")
    if args.plot:
        plot = skspec.plot.plot_series
        skspec.plot.save_figure(args.plot, plot, found.targets, found.times, **drawn)
        print(f"Drew the series in {args.plot}.")
    print(found.summarise(models))


def _gather_plot(models: Any, found: Any, metadata: Any, args: Namespace) -> dict[str, Any]:
    """Return the panels, and the laboratory's values of the samples that pair with a scan."""
    from skspec.cli._outputs import print_notes
    from skspec.cli._stored import request_for
    from skspec.lab import find_samples, get_column

    options = {}
    if args.by:
        options["by"] = get_column(found.metadata, args.by, " for --by")
    if args.labels:
        samples = find_samples(metadata, request_for(models, {n: n for n in models}, args))
        print_notes(samples.notes)
        options["lab"] = samples.targets.set_axis(list(found.targets), axis=1)
        options["lab_times"] = samples.times
        if args.by:
            options["lab_by"] = get_column(metadata, args.by).iloc[samples.scans]
    return options


def _level(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"give a share between 0 and 1, such as 0.95; got {text}")
