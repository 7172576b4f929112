"""``skspec calibrate``."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import skspec
from skspec.cli import _arguments

PURPOSE = "build a model that predicts laboratory values, and tell how well it does"

_MOST_NAMED_FILES = 3


def add_arguments(parser: ArgumentParser) -> None:
    _arguments.add_laboratory(parser)
    add = parser.add_argument
    add("-o", "--output", type=_arguments.path, metavar="MODEL", help="save the model, for predict")
    add("--report", type=_arguments.path, metavar="OUT.html", help="write a report with plots")
    _arguments.add_jobs(parser)
    _arguments.add_spectra(parser, "*")


def run(args: Namespace) -> None:
    _arguments.check_laboratory(args)

    import warnings
    from dataclasses import replace

    from skspec.calibrate import save_model
    from skspec.cli import _inputs
    from skspec.cli._laboratory import find_laboratory
    from skspec.compare import MIN_ROWS, ReplicateWarning, assess_calibration
    from skspec.io import find_files
    from skspec.lab import as_target
    from skspec.plot import write_report

    files = find_files(args.files)
    _check_outputs(args, [*files, args.labels])
    spectra = _inputs.read(files, args)
    laboratory = find_laboratory(spectra, args)
    targets = laboratory.targets.apply(as_target)
    for name, n_values in targets.count().items():  # before any target's long fit
        if n_values < MIN_ROWS:
            raise ValueError(
                f"Too few rows: {n_values} have a value of {name!r}, and it takes at least "
                f"{MIN_ROWS}."
            )
    _inputs.check_complete(spectra, args, targets.notna().any(axis=1).to_numpy())
    X = _inputs.to_frame(spectra).set_axis(laboratory.names)
    for note in laboratory.notes:
        print(note, end="\n\n", flush=True)

    warnings.simplefilter("ignore", ReplicateWarning)  # the result has it as a note
    results = {}
    for name, y in targets.items():
        try:
            result = assess_calibration(
                X,
                y,
                _build_model(args),
                cv=args.cv,
                groups=laboratory.groups,
                n_jobs=args.jobs,
                verbose=sys.stderr.isatty(),
                max_components=args.max_components,
            )
        except ValueError as error:
            raise ValueError(f"For {name!r}: {error}") from error
        results[name] = replace(result, notes=tuple(map(_arguments.as_flags, result.notes)))
        print(results[name], end="\n\n", flush=True)

    if args.output:
        save_model({name: result.model for name, result in results.items()}, args.output)
        print(f"Wrote the model to {args.output}. Use it with: skspec predict {args.output} FILE")
    else:
        print("To keep the model, add -o model.skspec.")
    if args.report:
        write_report(results, args.report, notes=[*_describe(files, args), *laboratory.notes])
        print(f"Wrote the report to {args.report}.")


def _check_outputs(args: Namespace, inputs: list[Path | None]) -> None:
    from skspec._checks import import_extra
    from skspec.cli._outputs import FIGURE_SUFFIXES, check_output
    from skspec.io import TABLE_SUFFIXES
    from skspec.plot import REPORT_SUFFIXES

    if args.output:
        suffix = args.output.suffix.lower()
        if suffix in (*TABLE_SUFFIXES, *FIGURE_SUFFIXES, *REPORT_SUFFIXES):
            raise _arguments.UsageError(
                f"-o saves the model, which is no {suffix} file: name it like model.skspec"
            )
        check_output(args.output, inputs, [suffix])
    if args.report:
        check_output(args.report, inputs, REPORT_SUFFIXES)
        import_extra("matplotlib", "--report")


def _build_model(args: Namespace) -> Any:
    from sklearn.pipeline import make_pipeline

    from skspec.cli import _inputs

    steps = _inputs.repair_steps(args)
    if args.grid:  # so that predict resamples as this run did
        grid = _inputs.make_grid(args)
        steps.insert(0, skspec.Resampler(grid=grid, ranges=args.range, outside="nan"))
    return make_pipeline(*steps, skspec.SpectralCalibrator())


def _describe(files: Iterable[Path], args: Namespace) -> list[str]:
    """Say what the report was made from, without the folders of this computer."""
    names = [file.name for file in files]
    if len(names) > _MOST_NAMED_FILES:
        names = [f"{names[0]} and {len(names) - 1} more files"]
    facts = {
        "Spectra": names,
        "Laboratory values": [f"{args.labels.name}, joined on {args.on}"] if args.labels else [],
        "Range": [f"{low:g} to {high:g}" for low, high in args.range or []],
        "Groups": args.groups,
    }
    text = " ".join(f"{name}: {', '.join(values)}." for name, values in facts.items() if values)
    return [text] if text else []
