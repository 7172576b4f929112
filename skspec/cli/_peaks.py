"""``skspec peaks``."""

from argparse import ArgumentParser, Namespace

from skspec.cli import _arguments

PURPOSE = "list the peaks of each spectrum, in the units of its axis"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=_arguments.path, metavar="OUT", help="csv or xlsx")
    _arguments.add_settings(parser, "polarity=negative")
    _arguments.add_jobs(parser)
    _arguments.add_spectra(parser)


def run(args: Namespace) -> None:
    import pandas as pd

    from skspec._core import MIN_POINTS
    from skspec.cli import _inputs
    from skspec.cli._methods import build_method
    from skspec.cli._outputs import check_output, count
    from skspec.io import find_files, is_label_name, merge_repeats, write_table

    files = find_files(args.files)
    check_output(args.output, files)
    method = build_method("SSDPeakExtractor", args)
    spectra = _inputs.read(files, args)
    _inputs.check_complete(spectra, args)
    spectra = _inputs.repair(spectra, args)
    axis, data = merge_repeats(spectra.axis, spectra.data)
    _inputs.warn_if_short(axis, MIN_POINTS, "no peaks are looked for")
    found = method.find_peaks(data, axis=axis)
    rows = found.pop("sample").to_numpy(int)
    metadata = spectra.metadata
    if not args.output:
        metadata = metadata[[name for name in metadata if is_label_name(name)]]
    found.insert(0, "spectrum", rows + 1)
    metadata = metadata.rename(columns={name: f"{name}_metadata" for name in found})
    about = metadata.iloc[rows].reset_index(drop=True)
    table = pd.concat([found.iloc[:, :1], about, found.iloc[:, 1:]], axis=1)
    if args.output:
        write_table(args.output, table)
        print(f"Wrote {count(len(table), 'peak')} to {args.output}.")
    elif len(table):
        print(table.to_string(index=False, na_rep="", float_format="{:.7g}".format))
    else:
        print("No peaks were found.")
