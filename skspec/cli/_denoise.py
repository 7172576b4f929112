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
        type=_arguments.method_chain,
        default="auto",
        metavar="NAME",
        help=f"{_arguments.METHODS_HELP} (default: auto)",
    )
    _arguments.add_settings(parser, "rule=published")
    _arguments.add_jobs(parser)
    _arguments.add_spectra(parser)


def run(args: Namespace) -> None:
    import numpy as np
    from sklearn.pipeline import make_pipeline

    from skspec._checks import Array
    from skspec.cli import _inputs
    from skspec.cli._methods import build_steps, name_chain
    from skspec.cli._outputs import check_output, count
    from skspec.io import Spectra, find_files, write_spectra

    files = find_files(args.files)
    check_output(args.output, files)
    method = make_pipeline(*build_steps(args.method, args))
    unchanged: list[bool] = []

    def denoise(spectra: Spectra, stretches: list[slice]) -> Array:
        _inputs.check_complete(spectra, args)
        # Each range by itself, or the step between two would be smoothed like a band.
        denoised = np.hstack([method.fit_transform(spectra.data[:, part]) for part in stretches])
        unchanged.extend((denoised == spectra.data).all(axis=1))
        return denoised

    spectra = _inputs.read_repaired(files, args, denoise)
    _inputs.refuse_gaps(spectra, "Choose a --grid or a --range that all spectra cover.")
    if any(unchanged):
        warnings.warn(
            f"Written unchanged: {sum(unchanged)} of {len(spectra)} spectra, in which the method "
            "found no noise that it could tell from the signal.",
            stacklevel=2,
        )
    write_spectra(spectra, args.output)
    print(
        f"Wrote {count(len(spectra), 'spectrum', 'spectra')} of {spectra.axis.size} points to "
        f"{args.output}, with {name_chain(args.method)}."
    )
