"""``skspec predict``."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from skspec.cli import _arguments

PURPOSE = "predict laboratory values for new spectra, with intervals and warnings"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=_arguments.path, metavar="MODEL", help="a model that calibrate saved")
    add("-o", "--output", type=_arguments.path, metavar="OUT", help="csv or xlsx")
    add("--level", type=_level, default=0.9, metavar="P", help="of the intervals (default: 0.9)")
    _arguments.add_spectra(parser)


def run(args: Namespace) -> None:
    from skspec.calibrate import load_model
    from skspec.cli._outputs import check_output, count
    from skspec.cli._predictions import predict_files
    from skspec.io import find_files, write_table

    model = load_model(args.model)
    files = find_files(args.files)
    check_output(args.output, [*files, args.model])
    found = predict_files(model if isinstance(model, dict) else {"prediction": model}, files, args)
    if args.output:
        write_table(args.output, found.to_table())
        print(f"Wrote {count(len(found.metadata), 'row')} to {args.output}.")
    else:
        print(found.to_text(), end="\n\n")
    print(found.summarise())


def _level(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"give a share between 0 and 1, such as 0.95; got {text}")
