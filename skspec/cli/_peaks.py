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

    from skspec.cli import _inputs
    from skspec.cli._methods import build_steps
    from skspec.cli._outputs import check_output, count
    from skspec.io import find_files, is_label_name, stretches, with_distinct_axis, write_table

    files = find_files(args.files)
    check_output(args.output, files)
    [method] = build_steps(["ssd"], args)
    spectra = _inputs.read_repaired(files, args)
    _inputs.check_complete(spectra, args)
    _inputs.refuse_gaps(spectra, "Choose a --grid or a --range that all spectra cover.")
    spectra = with_distinct_axis(spectra)
    axis, data = spectra.axis, spectra.data
    # Each range by itself, or the step between two would be taken for a peak.
    parts = stretches(axis, args.range)
    found = pd.concat(method.find_peaks(data[:, part], axis=axis[part]) for part in parts)
    found = found.sort_values("sample", kind="stable", ignore_index=True)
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
