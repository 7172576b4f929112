"""The flags of `add_pairing`, as a request to `skspec.lab` and as a model remembers them."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from skspec.calibrate import model_metadata, spell_flags
from skspec.cli._arguments import check_pairing
from skspec.cli._outputs import name_files
from skspec.lab import Pairing, Request, Samples

_ABOUT_TIMES = ("date_order", "time_zone")
_REMEMBERED = ("on", "time", "within", "where", "exclude", "labels_sheet", "groups", *_ABOUT_TIMES)


def make_request(args: Namespace, targets: Sequence[str]) -> Request:
    """Return what the flags ask for. A flag with an empty value counts as not given."""
    pairing = Pairing(
        on=[split_sides(name) for name in _listed(args, "on")],
        time=split_sides(args.time) if args.time else None,
        within=args.within or "1h",
        date_order=split_sides(args.date_order or ""),
        time_zone=args.time_zone or None,
    )
    return Request(
        targets,
        groups=_listed(args, "groups"),
        file=args.labels,
        sheet=args.labels_sheet or None,
        encoding=args.encoding,
        pairing=pairing,
        where=[(n, value) for n, _, value in (c.partition("=") for c in _listed(args, "where"))],
        exclude=_listed(args, "exclude"),
        excluded_before="exclude" in getattr(args, "recalled", ()),
    )


def split_sides(text: str) -> tuple[Any, Any]:
    """Return the scans' part and the laboratory's of SCANS=LAB, or of one name for both."""
    ours, equals, theirs = text.partition("=")
    return ours or None, (theirs if equals else ours) or None


def remember(
    model: Any, args: Namespace, samples: Samples, inputs: Iterable[Path], previous: Any = None
) -> bool:
    """Store with a model how its samples were paired, and when and from what it was made.

    `previous` is the model that it is an update of. Returns whether anything was learnt.
    """
    metadata = model_metadata(model)
    flags = {flag: getattr(args, flag) for flag in _REMEMBERED if getattr(args, flag)}
    if not args.labels:
        flags.pop("exclude", None)  # It may count the rows of this one file.
    if args.labels or not metadata.get("pairing", {}).get("labels"):
        metadata["pairing"] = {**flags, "labels": True} if args.labels else flags
    if args.time:
        metadata["time_column"] = split_sides(args.time)[0]
    if samples.date_order:  # a later log may be too short to show it
        metadata["date_order"] = samples.date_order
    for key, values in samples.places.items():
        places = metadata.setdefault("places", {})
        places[key] = sorted({*places.get(key, []), *values})
    n_old = 0 if previous is None else len(model_metadata(previous).get("history", []))
    new = metadata.get("history", [])[n_old:]
    if new:
        files = name_files(file for file in inputs if file != args.labels)
        files += [args.labels.name] if args.labels else []
        new[-1].update(date=date.today().isoformat(), files=files)
    return bool(new)


def recall(model: Any, args: Namespace) -> str | None:
    """Fill in the flags that the model remembers and the user left out, and say which."""
    metadata = model_metadata(model)
    flags = dict(metadata.get("pairing", {}))
    if flags.pop("labels", False) != bool(args.labels):  # the flags were for another kind of file
        flags = {flag: flags[flag] for flag in _ABOUT_TIMES if flag in flags}
    if args.labels and not args.labels.suffix.lower().startswith(".xls"):
        flags.pop("labels_sheet", None)
    if args.time == "":
        flags.pop("within", None)
    flags = {flag: value for flag, value in flags.items() if getattr(args, flag, "") is None}
    vars(args).update(flags, recalled=list(flags))
    check_pairing(args)
    return f"Using the flags that the model remembers: {spell_flags(flags)}" if flags else None


def _listed(args: Namespace, flag: str) -> list[str]:
    return [value for value in getattr(args, flag, None) or [] if value]
