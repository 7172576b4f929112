"""What the stages of reading hand to each other."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import ClassVar

import pandas as pd

from skspec._checks import Array

EXPORT_ADVICE = "Export it from the instrument's software as text, CSV or JCAMP-DX."


class NoSpectraError(ValueError):
    """The file or sheet holds something else, as opposed to damaged spectra."""


class EmptyLogError(NoSpectraError):
    """The file has a header and no spectra, as when a probe restarts before its first scan."""


@dataclass(frozen=True)
class Options:
    """The arguments of `read_spectra` that say how to read one file."""

    layout: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    axis_column: str | int | None = None
    value_column: str | int | None = None

    keep_damaged: ClassVar[bool] = False


class LogOptions(Options):
    """Options under which a damaged line among rows is a spectrum of NaN, and no error."""

    keep_damaged = True


@dataclass(frozen=True)
class Scans:
    """Spectra that share an axis, still in the file's order. The `notes` become warnings."""

    axis: Array
    data: Array
    metadata: pd.DataFrame
    axis_label: str | None = None
    value_label: str | None = None
    notes: tuple[str, ...] = ()


def with_notes(parts: list[Scans], notes: list[str]) -> list[Scans]:
    """Attach notes on a whole file to the first of its scans."""
    return [replace(parts[0], notes=(*parts[0].notes, *notes)), *parts[1:]]


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Put the name of a file or sheet before the message of an error."""
    try:
        yield
    except ValueError as error:
        kind = type(error) if isinstance(error, NoSpectraError) else ValueError
        raise kind(f"{place}: {error}") from error.__cause__
