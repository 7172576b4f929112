"""``skspec select``."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from skspec.cli import _arguments

PURPOSE = "choose the scans whose samples are most worth sending to the laboratory"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-n", type=int, required=True, metavar="N", help="how many scans to choose")
    add(
        "--model",
        type=_arguments.path,
        metavar="MODEL",
        help="prefer scans unlike those that this model was trained on",
    )
    add("-o", "--output", type=_arguments.path, metavar="OUT", help="a csv or xlsx table")
    labels = "laboratory values that exist already; their scans are not chosen"
    _arguments.add_pairing(parser, labels, remembers=True)
    _arguments.add_spectra(parser)


def run(args: Namespace) -> None:
    if args.n < 1:
        raise _arguments.UsageError(f"-n takes a positive number; got {args.n}")

    import numpy as np

    from skspec.calibrate import select_samples
    from skspec.cli import _inputs, _outputs, _stored
    from skspec.cli._request import make_request
    from skspec.io import find_files, with_distinct_axis, write_table
    from skspec.lab import Pairing, drop_empty_ends, find_samples, has_times, with_iso_times

    models, note = _stored.load(args) if args.model else (None, None)
    _arguments.check_pairing(args)
    files = find_files(args.files)
    _outputs.check_output(args.output, [*files, args.model, args.labels])
    _outputs.print_notes([note])
    spectra = with_distinct_axis(_inputs.read_repaired(files, args))
    if models:
        _stored.recall_times(models, spectra.metadata, args)
    else:
        spectra = drop_empty_ends(spectra)
    request = make_request(args, [])
    # A probe also scans air or a standard. Those scans are the most unusual, but are no samples.
    places = _stored.sampled_places(models, spectra.metadata) if models else []
    if places and (args.where is None or "where" in args.recalled):
        request = replace(request, where=[*request.where, *places])
        listed = ", ".join(f"{key}={value}" for key, value in places)
        note = f"Choosing where the model's samples were taken: {listed}. For others, use --where."
        _outputs.print_notes([note])
    # Without laboratory values, the times are only needed for the table below.
    wanted = request if args.labels or args.exclude else replace(request, pairing=Pairing())
    rows = find_samples(spectra.metadata, wanted).unpaired
    if args.n > len(rows):
        raise ValueError(
            f"-n asks for {args.n} scans, but there are only {len(rows)} to choose from."
            + " The others have laboratory values in --labels already." * bool(args.labels)
        )
    X = spectra.to_frame(metadata=False).iloc[rows]
    rows = rows[np.asarray(select_samples(X, args.n, model=models))]
    metadata, pairing = spectra.metadata, request.pairing
    if pairing.time and has_times(metadata, pairing.time[0]):
        metadata = with_iso_times(metadata, pairing.time[0], pairing.date_order[0])[0]
    table = metadata.iloc[rows].rename(columns={"spectrum": "spectrum_in_file"})
    table.insert(0, "spectrum", rows + 1)
    if args.output:
        write_table(args.output, table.reset_index(drop=True))
        print(
            f"Wrote {_outputs.count(len(table), 'scan')} to {args.output}, the most useful first."
        )
    else:
        print(table.to_string(index=False, na_rep=""))
