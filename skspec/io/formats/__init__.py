"""Formats that announce themselves. To add one, write a module like `Format` and list it below."""

from typing import Protocol

from skspec.io._open import Source
from skspec.io._scans import Options, Scans
from skspec.io.formats import (
    _agilent,
    _grams,
    _jasco,
    _jcamp,
    _omnic,
    _opus,
    _renishaw,
    _seabass,
    _shimadzu,
    _trios,
)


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
    _grams,
    _agilent,
)


def find_format(source: Source) -> Format | None:
    """Return the format of a file, or None for a plain table."""
    return next((known for known in FORMATS if known.recognise(source)), None)
