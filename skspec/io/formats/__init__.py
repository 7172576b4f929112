"""Formats that announce themselves, and makers' peculiarities in ordinary tables.

To add a format, write a module like `Format` and list it in `FORMATS`. If the maker's export is a
table, which may also come as a sheet of a workbook, list a function in `DIALECTS` instead.
"""

from typing import Protocol

from skspec.io._open import Source
from skspec.io._scans import Options, Scans
from skspec.io.formats import (
    _agilent,
    _bmg,
    _edinburgh,
    _grams,
    _horiba,
    _jasco,
    _jcamp,
    _omnic,
    _optical_constants,
    _opus,
    _renishaw,
    _satlantic,
    _seabass,
    _shimadzu,
    _trios,
    _trios_matrix,
    _unsupported,
    _visionlite,
)
from skspec.io.tables import Dialect


class Format(Protocol):
    """What the module of a format holds."""

    OPTIONS: tuple[str, ...]  # the fields of `Options` that it heeds

    def recognise(self, source: Source) -> bool:
        """Tell from the first bytes whether the file has this format."""

    def read(self, source: Source, options: Options) -> list[Scans]:
        """Return the spectra, or raise ValueError."""


# The first that recognises a file reads it, so weak signatures come last.
FORMATS: tuple[Format, ...] = (
    _opus,
    _omnic,
    _renishaw,
    _shimadzu,
    _jasco,
    _jcamp,
    _seabass,
    _trios,
    _trios_matrix,
    _visionlite,
    _satlantic,
    _unsupported,
    _grams,
    _agilent,
)

# Each returns the spectra of a table from its maker, and None for any other table.
DIALECTS: tuple[Dialect, ...] = (
    _bmg.read_dialect,
    _edinburgh.read_dialect,
    _horiba.read_dialect,
    _jasco.read_dialect,
    _satlantic.read_dialect,
    _optical_constants.read_dialect,
)


def find_format(source: Source) -> Format | None:
    """Return the format of a file, or None for a plain table."""
    return next((known for known in FORMATS if known.recognise(source)), None)
