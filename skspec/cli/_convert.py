"""``skspec convert``."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from skspec.cli import _arguments

PURPOSE = "turn instruments' files into one table, with a row per spectrum"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=_arguments.path, required=True, metavar="OUT", help="csv or xlsx"
    )
    _arguments.add_spectra(parser)


def run(args: Namespace) -> None:
    from skspec.cli import _inputs
    from skspec.cli._outputs import check_output, count
    from skspec.io import find_files, known_labels, write_spectra

    files = find_files(args.files)
    check_output(args.output, files)
    spectra = _inputs.read_repaired(files, args)
    # As columns, the units stay with the table, and read_spectra finds them again.
    labels = known_labels(spectra)
    write_spectra(replace(spectra, metadata=spectra.metadata.assign(**labels)), args.output)
    print(
        f"Wrote {count(len(spectra), 'spectrum', 'spectra')} of {spectra.axis.size} points, from "
        f"{spectra.axis[0]:g} to {spectra.axis[-1]:g}, to {args.output}."
    )
