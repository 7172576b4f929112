"""``skspec compare``."""

from argparse import ArgumentParser, Namespace
from typing import Any

import skspec
from skspec.cli import _arguments

PURPOSE = "tell which preprocessing lowers the error of a PLS model"

# The conditions of the paper on FFT-SVD denoising.
_SIMULATION = {"n_points": 640, "snr": 22}


def add_arguments(parser: ArgumentParser) -> None:
    _arguments.add_study(parser)
    add = parser.add_argument
    add(
        "--task",
        choices=["regression", "classification"],
        help="what the target holds (default: words are classes, numbers are amounts)",
    )
    add(
        "--method",
        action="append",
        type=_arguments.method_chain,
        metavar="NAME",
        help=f"a method to try: {_arguments.METHODS_HELP}; can be repeated (default: the first "
        "seven, which are the denoisers)",
    )
    _arguments.add_settings(parser, "n_noise_modes=1,2,3 for the inner folds to choose from")
    add("--save", type=_arguments.path, metavar="MODEL", help="save the advised model, for predict")
    add("--plot", type=_arguments.path, metavar="OUT.png", help="draw it, as png, pdf or svg")
    add("-o", "--output", type=_arguments.path, metavar="TABLE.csv", help="a csv or xlsx table")
    _arguments.add_jobs(parser)
    _arguments.add_pairing(parser, "a file of laboratory values, to pair with the scans")
    _arguments.add_spectra(parser, "*")
    parser.set_defaults(simulation=_SIMULATION)


def run(args: Namespace) -> None:
    _arguments.check_study(args)

    from sklearn.pipeline import make_pipeline

    from skspec.cli import _inputs, _outputs
    from skspec.cli._methods import build_candidates
    from skspec.cli._study import read_study, with_flags
    from skspec.io import find_files, write_table

    files, test_files = find_files(args.files), find_files(args.test or [])
    inputs = [*files, *test_files, args.labels]
    _outputs.check_output(args.output, inputs)
    _outputs.check_figure(args.plot, inputs)
    _outputs.check_report(args.report, inputs)
    _outputs.check_model_file(args.save, inputs, "--save")
    candidates = build_candidates(args)
    study = read_study(files, test_files, args)
    if args.save:
        _refuse_classes(study.targets, args)
    notes = [*_describe_input(study.targets, args), *study.samples.notes]
    _outputs.print_notes(notes)

    repairs = _inputs.repair_steps(args)
    before = make_pipeline(*repairs) if repairs else None
    result = study.validate(
        skspec.compare_preprocessing, candidates, args, task=args.task, before=before
    )
    shown = with_flags(result)
    print(shown, flush=True)

    if args.output:
        write_table(args.output, result.table.reset_index())
    if args.plot:
        title = "Simulated data" if args.example else None
        skspec.plot.save_figure(args.plot, skspec.plot.plot_comparison, result, title=title)
    if args.save or args.report:
        print()
    if args.save:
        _outputs.save_models(_advised_models(result, study, args), args.save)
    if args.report:
        _outputs.save_report(shown, args, study.inputs, args.save, notes)


def _describe_input(targets: Any, args: Namespace) -> list[str]:
    if args.example:
        return [
            f"Example on SIMULATED data: predicting {', '.join(targets)} from {len(targets)} "
            f"simulated UV-Vis spectra of river water. They have {_SIMULATION['n_points']} points "
            f"and white noise at {_SIMULATION['snr']} dB, the conditions of the FFT-SVD paper. "
            "That is very noisy: on spectra with less noise, expect denoising to help far less."
        ]
    if args.grid:
        return [
            "The denoisers get the spectra after --grid. If it is finer than the measured axis, "
            "they take the interpolated noise for signal and remove less."
        ]
    return []


def _refuse_classes(targets: Any, args: Namespace) -> None:
    from skspec.lab import holds_classes

    for name, values in targets.items():
        if args.task == "classification" or (not args.task and holds_classes(values)):
            raise ValueError(f"--save stores only models of amounts, and {name!r} holds classes.")


def _advised_models(result: Any, study: Any, args: Namespace) -> dict[str, Any]:
    from sklearn.pipeline import make_pipeline

    from skspec.cli import _inputs

    results = result if isinstance(result, dict) else {study.targets.columns[0]: result}
    first = [step.fit(study.X) for step in _inputs.resampler(args)]
    models = {}
    for name, one in results.items():
        models[name] = make_pipeline(*first, *(step for _, step in one.best_model.steps))
        study.describe(models[name], args)
    return models
