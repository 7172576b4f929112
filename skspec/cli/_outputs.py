"""What the commands print and write. Files are checked before the work starts."""

import os
import shlex
import textwrap
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import skspec
from skspec._checks import import_extra
from skspec.cli._arguments import UsageError
from skspec.io import TABLE_SUFFIXES, check_destination

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")
_MOST_NAMED_FILES = 4


def check_output(
    path: Path | None, inputs: Iterable[Path | None], suffixes: Iterable[str] = TABLE_SUFFIXES
) -> None:
    """Refuse an output that would fail only after the work, or that would replace an input."""
    if path is None:
        return
    if path.exists() and any(file and file.exists() and path.samefile(file) for file in inputs):
        raise ValueError(f"{path} is an input, and is not overwritten. Choose another name.")
    check_destination(path, suffixes)
    if path.suffix.lower() == ".xlsx":
        import_extra("openpyxl", "Writing xlsx")


def check_figure(path: Path | None, inputs: Iterable[Path | None]) -> None:
    if path:
        check_output(path, inputs, FIGURE_SUFFIXES)
        import_extra("matplotlib", "--plot")


def check_report(path: Path | None, inputs: Iterable[Path | None]) -> None:
    if path:
        check_output(path, inputs, skspec.plot.REPORT_SUFFIXES)
        import_extra("matplotlib", "--report")


def check_model_file(path: Path | None, inputs: Iterable[Path | None], flag: str = "-o") -> None:
    if path:
        suffix = path.suffix.lower()
        if suffix in (*TABLE_SUFFIXES, *FIGURE_SUFFIXES, *skspec.plot.REPORT_SUFFIXES):
            raise UsageError(
                f"{flag} saves the model, which is no {suffix} file: name it like model.skspec"
            )
        check_output(path, inputs, [suffix])


def print_notes(notes: Iterable[str | None]) -> None:
    """Print each note as a paragraph, at once, since a long fit may follow."""
    for note in filter(None, notes):
        print(textwrap.fill(note, 100, break_on_hyphens=False), end="\n\n", flush=True)


def save_models(models: Any, path: Path) -> None:
    skspec.calibrate.save_model(models, path)
    print(f"Wrote the model to {path}. Use it with: skspec predict {path} FILE")


def save_report(
    result: Any, args: Namespace, inputs: Iterable[Path], model: Path | None, notes: Iterable[str]
) -> None:
    """Write the report of --report, with the facts that an audit needs."""
    # A report is handed on, so it does not show the folders of this computer.
    words = [Path(word).name if os.path.isabs(word) else word for word in args.words]
    command = shlex.join(["skspec", *words])
    skspec.plot.write_report(
        result, args.report, notes=list(notes), command=command, inputs=inputs, model_file=model
    )
    print(f"Wrote the report to {args.report}.")


def name_files(files: Iterable[Path]) -> list[str]:
    """Return the names of files without their folders, and of many only the first and last."""
    names = sorted(file.name for file in files)
    if len(names) > _MOST_NAMED_FILES:
        return [names[0], f"{len(names) - 2} more files", names[-1]]
    return names


def count(number: int, one: str, several: str | None = None) -> str:
    """Return a number with its noun, as in "1 spectrum" and "2 spectra"."""
    return f"{number} {one if number == 1 else several or one + 's'}"
