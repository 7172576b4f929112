"""``skspec calibrate``."""

from argparse import ArgumentParser, Namespace
from typing import Any

import skspec
from skspec.cli import _arguments

PURPOSE = "build a model that predicts laboratory values, and tell how well it does"


def add_arguments(parser: ArgumentParser) -> None:
    _arguments.add_study(parser)
    add = parser.add_argument
    add("-o", "--output", type=_arguments.path, metavar="MODEL", help="save the model, for predict")
    add(
        "--model",
        choices=["calibrator", "pls"],
        default="calibrator",
        help="skspec's calibrator (the default), or PLS with cross-validated components",
    )
    add(
        "--method",
        type=_arguments.method_chain,
        default=(),
        metavar="NAME",
        help=f"preprocess the spectra first, with {_arguments.METHODS_HELP}",
    )
    _arguments.add_settings(parser, "rule=published")
    _arguments.add_jobs(parser)
    _arguments.add_pairing(parser, "a file of laboratory values, to pair with the scans")
    _arguments.add_spectra(parser, "*")
    parser.set_defaults(simulation={})


def run(args: Namespace) -> None:
    _arguments.check_study(args)
    if args.settings and not args.method:
        raise _arguments.UsageError("--set needs --method, whose parameters it sets")

    from skspec.cli import _outputs
    from skspec.cli._study import read_study, with_flags
    from skspec.compare import assess_calibration
    from skspec.io import find_files

    files, test_files = find_files(args.files), find_files(args.test or [])
    _outputs.check_model_file(args.output, [*files, *test_files, args.labels])
    _outputs.check_report(args.report, [*files, *test_files, args.labels])
    model = _build_model(args)
    study = read_study(files, test_files, args)
    notes = study.samples.notes
    if args.example:
        example = (
            f"Example on SIMULATED data: predicting {', '.join(study.targets)} from "
            f"{len(study.X)} simulated UV-Vis spectra of river water."
        )
        notes = [example, *notes]
    _outputs.print_notes(notes)

    result = with_flags(study.validate(assess_calibration, model, args))
    print(result, end="\n\n", flush=True)

    results = result if isinstance(result, dict) else {study.targets.columns[0]: result}
    for one in results.values():
        study.describe(one.model, args)
    if args.output:
        _outputs.save_models({name: one.model for name, one in results.items()}, args.output)
    else:
        print("To keep the model, add -o model.skspec.")
    if args.report:
        _outputs.save_report(results, args, study.inputs, args.output, notes)


def _build_model(args: Namespace) -> Any:
    from sklearn.pipeline import make_pipeline

    from skspec.calibrate import PLSRegressionCV
    from skspec.cli import _inputs
    from skspec.cli._methods import build_steps

    methods = build_steps(args.method, args, show_progress=False)
    if args.model == "pls":
        last = PLSRegressionCV(max_components=args.max_components)
    else:
        last = skspec.SpectralCalibrator()
    return make_pipeline(*_inputs.resampler(args), *_inputs.repair_steps(args), *methods, last)
