"""``skspec denoise``."""

import warnings
from argparse import ArgumentParser, Namespace

from skspec.cli import _arguments

PURPOSE = "remove noise from spectra and save them with their metadata"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=_arguments.path, required=True, metavar="OUT", help="csv or xlsx")
    add(
        "--method",
        type=_arguments.method_name,
        default="auto",
        metavar="NAME",
        help=f"{', '.join(_arguments.METHODS)} (default: auto)",
    )
    _arguments.add_settings(parser, "rule=published")
    _arguments.add_jobs(parser)
    _arguments.add_spectra(parser)


def run(args: Namespace) -> None:
    from skspec.cli import _inputs
    from skspec.cli._methods import build_method
    from skspec.cli._outputs import check_output, count
    from skspec.denoise._denoiser import MIN_NOISE_POINTS
    from skspec.io import Spectra, find_files, write_spectra

    files = find_files(args.files)
    check_output(args.output, files)
    method = build_method(args.method, args)
    spectra = _inputs.read(files, args)
    _inputs.check_complete(spectra, args)
    spectra = _inputs.repair(spectra, args)
    denoised = method.fit_transform(spectra.data)
    unchanged = (denoised == spectra.data).all(axis=1).sum()
    if unchanged == len(spectra) and spectra.axis.size < MIN_NOISE_POINTS:
        _inputs.warn_if_short(spectra.axis, MIN_NOISE_POINTS, "they are written unchanged")
    elif unchanged:
        warnings.warn(
            f"Written unchanged: {unchanged} of {len(spectra)} spectra, in which the method found "
            "no noise that it could tell from the signal.",
            stacklevel=2,
        )
    write_spectra(Spectra(denoised, spectra.axis, spectra.metadata), args.output)
    print(
        f"Wrote {count(len(spectra), 'spectrum', 'spectra')} of {spectra.axis.size} points to "
        f"{args.output}, with {args.method}."
    )
