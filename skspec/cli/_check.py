"""``skspec check``."""

from argparse import ArgumentParser, Namespace

from skspec.cli import _arguments

PURPOSE = "test a model against new laboratory values, or describe it"

NEEDS_UPDATE = 3  # the exit status


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=_arguments.path, metavar="MODEL", help="a saved model")
    _arguments.add_target(parser, "the laboratory value to check (default: all of the model's)")
    add("--report", type=_arguments.path, metavar="OUT.html", help="write a report with plots")
    _arguments.add_pairing(parser, "a file of new laboratory values", remembers=True)
    _arguments.add_spectra(parser, "*")
    parser.epilog = (
        "Without FILE, it prints what the model is. With FILE, the exit status is "
        f"{NEEDS_UPDATE} if the model needs an update."
    )


def run(args: Namespace) -> int:
    if not args.files and (args.labels or args.target):
        raise _arguments.UsageError("name the FILE of spectra that the laboratory values are for")

    from skspec.calibrate import check_model, describe_model
    from skspec.cli import _outputs, _stored
    from skspec.io import find_files

    models, note = _stored.load(args)
    files = find_files(args.files)
    inputs = [*files, *filter(None, [args.labels])]
    _outputs.check_report(args.report, [*inputs, args.model])
    if not files:
        print(describe_model(_stored.as_saved(models)))
        if args.report:
            _outputs.save_report(_stored.as_saved(models), args, [], args.model, [])
        return 0

    _outputs.print_notes([note])
    X, y, samples = _stored.read_samples(models, files, args)
    result = check_model(models, X, y, times=samples.times)
    print(result)
    if result.needs_update:
        print("\nTo update the model, run the same files through: skspec update MODEL FILE -o NEW")
    if args.report:
        _outputs.save_report(result, args, inputs, args.model, samples.notes)
    return NEEDS_UPDATE if result.needs_update else 0
