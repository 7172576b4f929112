"""``skspec compare``."""

from __future__ import annotations

import sys
import warnings
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import skspec
from skspec.cli import _arguments

if TYPE_CHECKING:
    from skspec.compare import Comparison, Comparisons

PURPOSE = "tell whether denoising lowers the error of a PLS model"


def add_arguments(parser: ArgumentParser) -> None:
    _arguments.add_laboratory(parser)
    add = parser.add_argument
    add(
        "--test",
        action="append",
        type=_arguments.path,
        metavar="FILE",
        help="test on these spectra, in place of folds; can be repeated",
    )
    add(
        "--task",
        choices=["regression", "classification"],
        help="what the target holds (default: words are classes, numbers are amounts)",
    )
    add(
        "--method",
        action="append",
        type=_arguments.method_name,
        metavar="NAME",
        help=f"compare only this denoiser; can be repeated ({', '.join(_arguments.METHODS)})",
    )
    _arguments.add_settings(parser, "n_noise_modes=1,2,3 for the inner folds to choose from")
    add("--plot", type=_arguments.path, metavar="OUT.png", help="draw it, as png, pdf or svg")
    add("-o", "--output", type=_arguments.path, metavar="TABLE.csv", help="a csv or xlsx table")
    _arguments.add_jobs(parser)
    _arguments.add_spectra(parser, "*")


def run(args: Namespace) -> None:
    _arguments.check_laboratory(args)
    if args.test and (args.example or "cv" in getattr(args, "given", ())):
        raise _arguments.UsageError("--test takes the place of --cv, and needs a FILE to train on")

    from sklearn.pipeline import make_pipeline

    from skspec._checks import import_extra
    from skspec.cli import _inputs
    from skspec.cli._outputs import FIGURE_SUFFIXES, check_output
    from skspec.cli._study import read_study
    from skspec.compare import Comparisons, ReplicateWarning
    from skspec.io import find_files, write_table

    files, test_files = find_files(args.files), find_files(args.test or [])
    check_output(args.output, [*files, *test_files, args.labels])
    check_output(args.plot, [*files, *test_files, args.labels], FIGURE_SUFFIXES)
    if args.plot:
        import_extra("matplotlib", "--plot")
    candidates = _candidates(args)
    study = read_study(files, test_files, args)
    for note in study.notes:
        print(note, end="\n\n", flush=True)
    repairs = _inputs.repair_steps(args)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReplicateWarning)  # the result says so too
        result = skspec.compare_preprocessing(
            study.X,
            study.targets,
            candidates,
            cv=study.cv,
            groups=study.groups,
            n_jobs=args.jobs,
            verbose=sys.stderr.isatty(),
            task=args.task,
            max_components=args.max_components,
            before=make_pipeline(*repairs) if repairs else None,
        )
    if args.output:
        write_table(args.output, result.table.reset_index())
    if args.plot:
        _plot(result, args.plot, "Simulated data" if args.example else None)
    if isinstance(result, Comparisons):
        print(Comparisons({target: _with_flags(one) for target, one in result.items()}))
    else:
        print(_with_flags(result))


def _candidates(args: Namespace) -> dict[str, Any]:
    """Return each --method, with a grid of those values of --set that it has parameters for."""
    from skspec.io import suggest

    names = args.method or _arguments.METHODS.values()
    methods = {name: getattr(skspec, name)() for name in names}
    grids: dict[str, dict[str, list[Any]]] = {name: {} for name in methods}
    known = {key for method in methods.values() for key in method.get_params()}
    known -= {"n_jobs", "verbose", "cache"}
    for key, given in args.settings:
        if key not in known:
            advice = suggest(key, sorted(known)) if known else "Choose another --method."
            raise ValueError(f"--set: no method here has a parameter {key!r}. {advice}")
        for name, method in methods.items():
            if key in method.get_params():
                grids[name].setdefault(key, []).extend(given if type(given) is tuple else [given])
    return {name: (method, grids[name]) for name, method in methods.items()}


def _with_flags(result: Comparison) -> Comparison:
    return replace(result, notes=tuple(map(_arguments.as_flags, result.notes)))


def _plot(result: Comparison | Comparisons, path: Path, title: str | None) -> None:
    # A bare Figure needs no display, and leaves pyplot's state alone.
    from matplotlib.figure import Figure

    from skspec.io import replacing

    n_targets = len(result) if isinstance(result, dict) else 1
    figure = Figure(figsize=(11, 4.8 * n_targets), layout="constrained")
    skspec.plot.plot_comparison(result, ax=figure.add_subplot())
    if title:
        figure.suptitle(title)
    with replacing(path) as partial:
        figure.savefig(partial, dpi=150)
