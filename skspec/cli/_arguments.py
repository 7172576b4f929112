"""The flags that several commands share. Nothing here imports a heavy library."""

import argparse
import os
import re
from pathlib import Path
from typing import Any, NoReturn

DENOISERS = {
    "auto": "AutoDenoiser",
    "wavelet": "WaveletDenoiser",
    "savitzky-golay": "SavitzkyGolayDenoiser",
    "fft-svd": "FFTSVDDenoiser",
    "eemd-spearman": "EEMDSpearmanDenoiser",
    "eemd-nio": "EEMDNIODenoiser",
    "hht-ftest": "HHTFTestDenoiser",
}
# Each name of --method, with its class and the parameters that set it apart.
METHODS: dict[str, tuple[str, dict[str, int]]] = {
    **{name: (kind, {}) for name, kind in DENOISERS.items()},
    "ssd": ("SSDPeakExtractor", {}),
    "snv": ("StandardNormalVariate", {}),
    "derivative": ("Derivative", {}),
    "second-derivative": ("Derivative", {"order": 2}),
}
METHODS_HELP = f"{', '.join(METHODS)}, or a chain such as fft-svd+snv"
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_KEYWORD = re.compile(
    r"(?<![\w'-])(grid|layout|separator|decimal|encoding|sheet|axis_column|value_column|cv|groups"
    r"|task|max_components|labels_sheet|date_order|time_zone|range|despike|fill_gaps"
    r"|(?:within|on|time)(?=s?=(?!\w)))s?=(?:'(\w+)')?"
)
_PHRASES = {"transpose X": "add --layout columns", "with Resampler": "with --grid"}


class UsageError(Exception):
    """Flags that do not go together. It ends the command as any wrong usage does."""


class _StoreOnce(argparse.Action):
    """Refuse a second value for a flag, where argparse would drop the first."""

    def __call__(self, parser: Any, namespace: Any, values: Any, flag: str | None = None) -> None:
        given = vars(namespace).setdefault("given", set())
        if self.dest in given and getattr(namespace, self.dest) != values:
            parser.error(f"{flag} is given twice, and can take only one value")
        given.add(self.dest)
        setattr(namespace, self.dest, values)


class Parser(argparse.ArgumentParser):
    """A parser that ignores nothing. ``args.given`` holds the one-value flags that were typed."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)
        self.register("action", None, _StoreOnce)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skspec: error: {message}. See '{self.prog} --help'.\n")


def as_flags(message: str) -> str:
    """Reword a message of the library, which names its keywords, so that it names the flags."""

    def as_flag(match: re.Match[str]) -> str:
        value = match[2] or ""
        followed = message[match.end() : match.end() + 1] not in ("", ".", " ", ",", "\n")
        return f"--{match[1].replace('_', '-')}{' ' * bool(value or followed)}{value}"

    for phrase, flags in _PHRASES.items():
        message = message.replace(phrase, flags)
    return _KEYWORD.sub(as_flag, message)


def path(text: str) -> Path:
    """Return a path, with ``~`` expanded where the shell has left it."""
    return Path(os.path.expanduser(text))


def method_chain(text: str) -> tuple[str, ...]:
    """Return the steps that a --method names. The name of a class will do too."""

    def fold(name: str) -> str:
        return re.sub(r"[\W_]|denoiser", "", name.lower())

    known = {fold(kind): name for name, (kind, _) in METHODS.items()}
    known |= {fold(name): name for name in METHODS}
    for part in text.split("+"):
        if fold(part) not in known:
            raise argparse.ArgumentTypeError(f"{part!r} is not one of {', '.join(METHODS)}")
    return tuple(known[fold(part)] for part in text.split("+"))


def _condition(text: str) -> str:
    if text and not re.fullmatch(r"[^=]+=.*", text):
        raise argparse.ArgumentTypeError(f"write it as COLUMN=VALUE; got {text!r}")
    return text


def _date_order(text: str) -> str:
    if not re.fullmatch(r"(dmy|mdy|ymd)?(=(dmy|mdy|ymd)?)?", text.lower()):
        raise argparse.ArgumentTypeError(f"give dmy, mdy or ymd; got {text!r}")
    return text.lower()


def _jobs(text: str) -> int:
    if not re.fullmatch(r"-1|[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"give a positive number, or -1 for all cores; got {text}")
    return int(text)


def _value(text: str) -> object:
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def _setting(text: str) -> tuple[str, object]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"write it as PARAM=VALUE; got {text!r}")
    if "," in value:
        return name, tuple(_value(part.strip()) for part in value.strip("()[]").split(","))
    return name, _value(value)


def add_jobs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=_jobs, metavar="N", help="cores to use; -1 for all")


def add_settings(parser: argparse.ArgumentParser, example: str) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=_setting,
        metavar="PARAM=VALUE",
        dest="settings",
        help=f"a parameter of the method, such as {example}; can be repeated",
    )


def add_target(parser: argparse.ArgumentParser, help: str) -> None:
    parser.add_argument("--target", action="append", metavar="COLUMN", help=help)


def add_groups(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--groups",
        action="append",
        metavar="COLUMN",
        help="keep rows with the same value here, such as a site, in one fold; can be repeated",
    )


def add_study(parser: argparse.ArgumentParser) -> None:
    """Add the flags that calibrate and compare share: the target, the validation and PLS."""
    add = parser.add_argument
    add_target(parser, "the laboratory value to predict; can be repeated")
    add_groups(parser)
    add("--example", action="store_true", help="use simulated water spectra in place of FILE")
    add("--cv", type=int, default=5, metavar="N", help="number of folds (default: 5)")
    add(
        "--test",
        action="append",
        type=path,
        metavar="FILE",
        help="test on these spectra, in place of cross-validation; can be repeated",
    )
    add(
        "--max-components",
        type=int,
        default=30,
        metavar="N",
        help="the most components that PLS may choose (default: 30)",
    )
    add("--report", type=path, metavar="OUT.html", help="write a report with plots")


def check_study(args: argparse.Namespace) -> None:
    """Refuse flags of `add_study` that do not go together."""
    if args.example and (args.files or args.labels):
        raise UsageError("--example has its own data, so it takes no FILE and no --labels")
    if not (args.example or args.files):
        raise UsageError("name a FILE of spectra, or try --example")
    if args.test and (args.example or "cv" in getattr(args, "given", ())):
        raise UsageError("--test takes the place of --cv, and needs a FILE to train on")
    check_pairing(args)


def add_pairing(parser: argparse.ArgumentParser, labels: str, remembers: bool = False) -> None:
    """Add the flags that `_request` reads. `labels` is the help of --labels."""
    note = "The model remembers these flags. Type one to replace it, or give it '' to drop it."
    group = parser.add_argument_group("laboratory values and times", note if remembers else None)
    add = group.add_argument
    add("--labels", type=path, metavar="LAB", help=labels)
    add("--labels-sheet", metavar="NAME", help="the sheet of LAB to read")
    add(
        "--on",
        action="append",
        metavar="COLUMN",
        help="pair rows that agree in this column; SCANS=LAB if its names differ; can be repeated",
    )
    add(
        "--time",
        metavar="COLUMN",
        help="the column of times; SCANS=LAB if its names differ. With --labels, each sample "
        "takes the nearest scan",
    )
    add(
        "--within",
        metavar="SPAN",
        help="the longest time between a sample and its scan, such as 30min (default: 1h)",
    )
    add(
        "--where",
        action="append",
        type=_condition,
        metavar="COLUMN=VALUE",
        help="use only the rows with this value; can be repeated",
    )
    add(
        "--exclude",
        action="append",
        metavar="KEY",
        help="leave out a sample, by its name, its time or COLUMN=VALUE; can be repeated",
    )
    add(
        "--date-order",
        type=_date_order,
        metavar="ORDER",
        help="dmy, mdy or ymd, for dates such as 03/04/2021; SCANS=LAB if the files differ",
    )
    add(
        "--time-zone",
        metavar="ZONE",
        help="the zone of the times that name none, such as UTC, UTC-05:00 or Europe/Berlin",
    )


def check_pairing(args: argparse.Namespace) -> None:
    """Refuse flags of `add_pairing` that do not go together."""
    if args.labels and not (any(args.on or []) or args.time):
        raise UsageError("--labels needs --on or --time, to say how its rows pair with the scans")
    for flag in ("on", "within", "labels_sheet"):
        if getattr(args, flag) and not args.labels:
            raise UsageError(f"--{flag.replace('_', '-')} needs --labels, the laboratory's file")
    if args.within and not args.time:
        raise UsageError("--within needs --time, the column of times")


def add_spectra(parser: argparse.ArgumentParser, n_files: str = "+") -> None:
    """Add FILE and the flags that `_inputs` reads."""
    add = parser.add_argument
    add("files", nargs=n_files, type=path, metavar="FILE", help="files or folders of spectra")
    add(
        "--range",
        action="append",
        nargs=2,
        type=float,
        metavar=("LOW", "HIGH"),
        help="use only this part of the axis, ends included; can be repeated",
    )
    add("--despike", action="store_true", help="replace cosmic-ray spikes")
    add("--fill-gaps", action="store_true", help="fill values that are missing or infinite")
    add = parser.add_argument_group("reading spectra, if a file needs help").add_argument
    add(
        "--grid",
        nargs=3,
        type=float,
        metavar=("START", "STOP", "STEP"),
        help="resample all spectra on these points; needed if their axes differ",
    )
    add("--layout", choices=["rows", "columns"], help="whether a spectrum is a row or a column")
    add(
        "--separator",
        type=lambda text: _SEPARATOR_NAMES.get(text, text),
        metavar="SEP",
        help="comma, semicolon, tab, space or '|'",
    )
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, '.' or ','")
    add("--encoding", metavar="NAME", help="code page of text that is not Unicode, such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet of a workbook that holds the spectra")
    add("--axis-column", metavar="COLUMN", help="name or number of the column with the axis")
    add("--value-column", metavar="COLUMN", help="name or number of the only column to read")
