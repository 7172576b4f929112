"""The first stage: a file within the size limit, unpacked if it is gzip."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, cast

from skspec.io import _limits
from skspec.io._text import Text, decode, decode_start

_GZIP = b"\x1f\x8b\x08"
_OLE = b"\xd0\xcf\x11\xe0"
_START_BYTES = 4096
_CHUNK_BYTES = 2**22


@dataclass(frozen=True)
class Source:
    """A file's content, as bytes or as text. All but the `start` is read on first use."""

    path: Path
    start: bytes
    packed: bool
    code_page: str | None

    @property
    def suffix(self) -> str:
        """The extension in lower case, without that of gzip."""
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    def has_stream(self, name: str) -> bool:
        """Whether this is an OLE compound file, as old workbooks are, that lists such a stream."""
        return self.start.startswith(_OLE) and f"{name}\0".encode("utf-16-le") in self.content

    def open(self) -> IO[bytes]:
        """Return a new stream of the content."""
        return cast(IO[bytes], gzip.open(self.path)) if self.packed else self.path.open("rb")

    @cached_property
    def content(self) -> bytes:
        """All bytes."""
        with self.open() as file:
            return file.read()

    @cached_property
    def head(self) -> str:
        """The start as text, good enough to recognise a format by."""
        return decode_start(self.start)

    @cached_property
    def text(self) -> Text:
        """The lines, or an error if this is no text."""
        return decode(self.open, self.start, self.code_page)


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise ValueError("The gzip file is damaged or cut off. Copy it again.") from None
    except PermissionError:
        raise PermissionError(
            f"{path} cannot be read. If it is open in another program, close it there; "
            "otherwise check its permissions."
        ) from None


def _unpack_start(path: Path) -> bytes:
    """Check all of a gzip file while keeping only its start: its declared size can be false."""
    with gzip.open(path) as file:
        start = file.read(_START_BYTES)
        while file.read(_CHUNK_BYTES):
            if file.tell() > _limits.MAX_BYTES:
                raise ValueError(
                    f"Unpacked, the file is over the limit of {_limits.MAX_BYTES / 1e6:,.0f} MB. "
                    "Split it into several files."
                )
    return start


def open_source(path: Path, code_page: str | None) -> Source:
    """Check a file and read its first bytes."""
    _limits.check_size(path.stat().st_size)
    if not path.is_file():
        raise ValueError("This is a pipe or a device. Save its content to a file first.")
    with _explaining(path):
        with path.open("rb") as file:
            start = file.read(_START_BYTES)
        packed = start.startswith(_GZIP)
        return Source(path, _unpack_start(path) if packed else start, packed, code_page)
