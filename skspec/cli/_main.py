"""The ``skspec`` command: its arguments, and its messages. The work is in `_commands`."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from skspec import __version__

_METHODS = {
    "auto": "AutoDenoiser",
    "wavelet": "WaveletDenoiser",
    "savitzky-golay": "SavitzkyGolayDenoiser",
    "fft-svd": "FFTSVDDenoiser",
    "eemd-spearman": "EEMDSpearmanDenoiser",
    "eemd-nio": "EEMDNIODenoiser",
    "hht-ftest": "HHTFTestDenoiser",
}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# The library's messages name its keywords; here they have to name the flags.
_KEYWORD = re.compile(
    r"\b(grid|layout|separator|decimal|encoding|sheet|axis_column|value_column|cv)=(?:'(\w+)')?"
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skspec: error: {message}. See '{self.prog} --help'.\n")


def _method(name: str) -> str:
    def fold(text: str) -> str:
        return re.sub(r"[\W_]|denoiser", "", text.lower())

    for method in _METHODS.values():
        if fold(method) == fold(name):
            return method
    raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(_METHODS)}")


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


def _add_common(parser: argparse.ArgumentParser, n_files: str) -> None:
    parser.add_argument(
        "files", nargs=n_files, type=Path, metavar="FILE", help="files or folders of spectra"
    )
    parser.add_argument(
        "--range",
        nargs=2,
        type=float,
        metavar=("LOW", "HIGH"),
        help="use only this part of the axis, ends included",
    )
    parser.add_argument("--jobs", type=_jobs, metavar="N", help="cores to use; -1 for all")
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


def _add_settings(parser: argparse.ArgumentParser, example: str) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=_setting,
        metavar="PARAM=VALUE",
        dest="settings",
        help=f"a parameter of the method, such as {example}; can be repeated",
    )


def _build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="skspec",
        description="Denoise spectra, list their peaks, and see whether denoising helps a model.",
        epilog="To try it without data of your own: skspec compare --example",
    )
    parser.add_argument("--version", action="version", version=f"skspec {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    methods = ", ".join(_METHODS)

    def add_command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )

    compare = add_command("compare", "tell whether denoising lowers the error of a PLS model")
    add = compare.add_argument
    add("--target", metavar="COLUMN", help="the laboratory value to predict")
    add("--groups", metavar="COLUMN", help="keep rows that share this, such as a day, in one fold")
    add("--labels", type=Path, metavar="LAB.csv", help="a second table, of laboratory values")
    add("--on", metavar="COLUMN", help="the column that joins it; OURS=THEIRS if the names differ")
    add("--example", action="store_true", help="use simulated water spectra in place of FILE")
    add(
        "--method",
        action="append",
        type=_method,
        metavar="NAME",
        help=f"compare only this denoiser; can be repeated ({methods})",
    )
    add("--cv", type=int, default=5, metavar="N", help="number of folds (default: 5)")
    add("--plot", type=Path, metavar="OUT.png", help="draw the result, as png, pdf or svg")
    add("-o", "--output", type=Path, metavar="TABLE.csv", help="save the table, as csv or xlsx")
    _add_common(compare, "*")

    denoise = add_command("denoise", "remove noise from spectra and save them with their metadata")
    add = denoise.add_argument
    add("-o", "--output", type=Path, required=True, metavar="OUT", help="a csv or xlsx file")
    add("--method", type=_method, default="auto", metavar="NAME", help=f"{methods} (default: auto)")
    _add_settings(denoise, "rule=published")
    _add_common(denoise, "+")

    peaks = add_command("peaks", "list the peaks of each spectrum, in the units of its axis")
    peaks.add_argument("-o", "--output", type=Path, metavar="OUT", help="a csv or xlsx file")
    _add_settings(peaks, "polarity=negative")
    _add_common(peaks, "+")
    return parser


def _check_compare(parser: argparse.ArgumentParser, args: argparse.Namespace) -> None:
    parser.prog = "skspec compare"
    if args.example and (args.files or args.labels):
        parser.error("--example has its own data, so it takes no FILE and no --labels")
    if not (args.example or args.files):
        parser.error("name a FILE of spectra, or try --example")
    if bool(args.labels) != bool(args.on):
        parser.error("--labels and --on go together: a file, and the column that joins it")


def _report(kind: str, message: object) -> None:
    def as_flag(match: re.Match[str]) -> str:
        value = match[2] or ""
        followed = match.string[match.end() : match.end() + 1] not in ("", ".", " ", ",")
        return f"--{match[1].replace('_', '-')}{' ' * bool(value or followed)}{value}"

    if isinstance(message, OSError) and message.filename and message.strerror:
        message = f"{message.filename}: {message.strerror}."
    print(f"skspec: {kind}: {_KEYWORD.sub(as_flag, str(message))}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``skspec`` command.

    Parameters
    ----------
    argv : list of str, optional
        The arguments. The default is those of the process.

    Returns
    -------
    int
        The exit status: 0 for success, 1 for an error, 130 after Ctrl-C. Wrong usage raises
        ``SystemExit(2)``.

    Examples
    --------
    >>> from skspec.cli import main
    >>> main(["peaks", "no-such-file.csv"])
    1
    """
    parser = _build_parser()
    args, extra = parser.parse_known_args(argv)
    # argparse takes no second run of file names after a flag.
    if unknown := [word for word in extra if word.startswith("-")]:
        parser.prog = f"skspec {args.command}"
        parser.error(f"there is no option {unknown[0]}")
    args.files += map(Path, extra)
    if args.command == "compare":
        _check_compare(parser, args)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # labels that the console cannot show
    try:
        from skspec.cli import _commands  # after parsing, so that --help answers at once

        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _report("warning", message)
            getattr(_commands, args.command)(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python must not try to flush again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, ImportError, MemoryError) as error:
        _report("error", error if str(error) else "There is not enough memory for these spectra.")
        return 1
    except KeyboardInterrupt:
        print("skspec: interrupted", file=sys.stderr)
        return 130
    return 0
