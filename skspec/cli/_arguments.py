"""The flags that several commands share. Nothing here imports a heavy library."""

import argparse
import os
import re
from pathlib import Path
from typing import Any, NoReturn

METHODS = {
    "auto": "AutoDenoiser",
    "wavelet": "WaveletDenoiser",
    "savitzky-golay": "SavitzkyGolayDenoiser",
    "fft-svd": "FFTSVDDenoiser",
    "eemd-spearman": "EEMDSpearmanDenoiser",
    "eemd-nio": "EEMDNIODenoiser",
    "hht-ftest": "HHTFTestDenoiser",
}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_KEYWORD = re.compile(
    r"\b(grid|layout|separator|decimal|encoding|sheet|axis_column|value_column|cv|groups|task"
    r"|max_components)=(?:'(\w+)')?"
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


def method_name(name: str) -> str:
    """Return the class that a --method names."""

    def fold(text: str) -> str:
        return re.sub(r"[\W_]|denoiser", "", text.lower())

    for method in METHODS.values():
        if fold(method) == fold(name):
            return method
    raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(METHODS)}")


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


def add_laboratory(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `_laboratory` reads, and those of the folds and of PLS."""
    add = parser.add_argument
    add(
        "--target",
        action="append",
        metavar="COLUMN",
        help="the laboratory value to predict; can be repeated",
    )
    add(
        "--groups",
        action="append",
        metavar="COLUMN",
        help="keep rows that share this, such as a day, in one fold; can be repeated",
    )
    add("--labels", type=path, metavar="LAB.csv", help="a second table, of laboratory values")
    add("--on", metavar="COLUMN", help="the column that joins it; OURS=THEIRS if the names differ")
    add("--example", action="store_true", help="use simulated water spectra in place of FILE")
    add("--cv", type=int, default=5, metavar="N", help="number of folds (default: 5)")
    add("--max-components", type=int, default=15, metavar="N", help="of PLS (default: 15)")


def check_laboratory(args: argparse.Namespace) -> None:
    """Refuse flags of `add_laboratory` that do not go together."""
    if args.example and (args.files or args.labels):
        raise UsageError("--example has its own data, so it takes no FILE and no --labels")
    if not (args.example or args.files):
        raise UsageError("name a FILE of spectra, or try --example")
    if bool(args.labels) != bool(args.on):
        raise UsageError("--labels and --on go together: a file, and the column that joins it")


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
    add = parser.add_argument_group("reading, for files that need it").add_argument
    add(
        "--grid",
        nargs=3,
        type=float,
        metavar=("START", "STOP", "STEP"),
        help="resample on these points, where the axes differ",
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
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--axis-column", metavar="COLUMN", help="name or number of the column with the axis")
    add("--value-column", metavar="COLUMN", help="name or number of the only column to read")
