"""``skspec update``."""

from argparse import ArgumentParser, Namespace

from skspec.cli import _arguments

PURPOSE = "adapt a model to a new season, site or instrument, with a few new samples"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=_arguments.path, metavar="MODEL", help="a saved model; it is not changed")
    add("-o", "--output", type=_arguments.path, required=True, metavar="NEW", help="the new model")
    _arguments.add_target(parser, "the laboratory value to update (default: all of the model's)")
    _arguments.add_groups(parser)
    _arguments.add_pairing(parser, "a file of new laboratory values", remembers=True)
    _arguments.add_spectra(parser)


def run(args: Namespace) -> None:
    from skspec.calibrate import describe_model, update_model
    from skspec.cli import _outputs, _request, _stored
    from skspec.io import find_files

    models, note = _stored.load(args)
    files = find_files(args.files)
    inputs = [*files, *filter(None, [args.labels])]
    _outputs.check_model_file(args.output, [*inputs, args.model])
    _outputs.print_notes([note])
    X, y, samples = _stored.read_samples(models, files, args)
    try:
        updated = update_model(models, X, y, groups=samples.groups, times=samples.times)
    except TypeError as error:  # a kind of model that cannot be updated
        raise ValueError(str(error)) from error
    for name in y:
        if not _request.remember(updated[name], args, samples, inputs, previous=models[name]):
            print(f"{name}: the model knows all these samples already, so it is unchanged.\n")
    print(describe_model(_stored.as_saved(updated)), end="\n\n")
    _outputs.save_models(_stored.as_saved(updated), args.output)
