"""What the stages of reading hand to each other."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from skspec._checks import Array

# A list for each column. A DataFrame for each file would take longer than reading a small file.
Metadata = dict[str, list[Any]]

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
    metadata: Metadata
    axis_label: str | None = None
    value_label: str | None = None
    notes: tuple[str, ...] = ()

    def take(self, rows: Sequence[int]) -> "Scans":
        """Return some of the spectra."""
        return replace(self, data=self.data[rows], metadata=take_rows(self.metadata, rows))

    def assign(self, **values: object) -> "Scans":
        """Return the scans with further columns of metadata, each with one value for all."""
        columns = {name: [value] * len(self.data) for name, value in values.items()}
        return replace(self, metadata=self.metadata | columns)


def take_rows(metadata: Metadata, rows: Sequence[int]) -> Metadata:
    """Return the metadata of some spectra."""
    return {name: [column[row] for row in rows] for name, column in metadata.items()}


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
