"""The ``skspec`` command: its list of commands, and its messages.

A command is a module with ``PURPOSE``, ``add_arguments(parser)`` and ``run(args)``, which may
return an exit status. It imports numpy and all that needs it inside its functions,
so that ``--help`` answers at once.
"""

import argparse
import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from functools import cache, partial

from skspec import __version__
from skspec.cli import (
    _calibrate,
    _check,
    _compare,
    _convert,
    _denoise,
    _peaks,
    _predict,
    _select,
    _update,
)
from skspec.cli._arguments import Parser, UsageError, as_flags, path

_COMMANDS = {
    "compare": _compare,
    "calibrate": _calibrate,
    "predict": _predict,
    "check": _check,
    "update": _update,
    "select": _select,
    "denoise": _denoise,
    "peaks": _peaks,
    "convert": _convert,
}


def _build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="skspec",
        description="Compare preprocessing methods, turn spectra into concentrations, and keep a "
        "calibration true.",
        epilog="To try it without data of your own: skspec compare --example",
    )
    parser.add_argument("--version", action="version", version=f"skspec {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in _COMMANDS.items():
        sentence = f"{command.PURPOSE[0].upper()}{command.PURPOSE[1:]}."
        command.add_arguments(commands.add_parser(name, help=command.PURPOSE, description=sentence))
    return parser


def _report(kind: str, message: object) -> None:
    if isinstance(message, OSError) and message.filename and message.strerror:
        message = f"{message.filename}: {message.strerror}."
    print(f"skspec: {kind}: {as_flags(str(message))}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``skspec`` command.

    Parameters
    ----------
    argv : list of str, optional
        The arguments. The default is those of the process.

    Returns
    -------
    int
        The exit status: 0 for success, 1 for an error, 3 if ``check`` finds that a model needs an
        update, and 130 after Ctrl-C. Wrong usage raises ``SystemExit(2)``.

    Examples
    --------
    >>> from skspec.cli import main
    >>> main(["peaks", "no-such-file.csv"])
    1
    """
    parser = _build_parser()
    args, extra = parser.parse_known_args(argv)
    parser.prog = f"skspec {args.command}"
    # argparse takes no second run of file names after a flag.
    if unknown := [word for word in extra if word.startswith("-")]:
        parser.error(f"there is no option {unknown[0]}")
    args.files += map(path, extra)
    args.words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:
        # The process is ours. Most of a short run is imports, which leave little to collect.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # labels that the console cannot show
    try:
        with warnings.catch_warnings():
            warn_once = cache(partial(_report, "warning"))  # not once per fold
            warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
            status = _COMMANDS[args.command].run(args)
        sys.stdout.flush()
    except UsageError as error:
        parser.error(str(error))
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
    return status or 0
