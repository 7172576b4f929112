"""The first stage: a file within the size limit, unpacked if it is gzip."""

import gzip
import io
import stat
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
_SMALL_BYTES = 2**24


def _open(path: Path, stored: bytes | None, packed: bool) -> IO[bytes]:
    if packed:
        return cast(IO[bytes], gzip.open(path if stored is None else io.BytesIO(stored)))
    return path.open("rb") if stored is None else io.BytesIO(stored)


@dataclass(frozen=True)
class Source:
    """A file's content, as bytes or as text. All but the `start` is read on first use."""

    path: Path
    start: bytes
    packed: bool
    code_page: str | None
    stored: bytes | None = None  # all of a small file, so that it is opened only once

    @property
    def suffix(self) -> str:
        """The extension in lower case, without that of gzip."""
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    def has_stream(self, name: str) -> bool:
        """Whether this is an OLE compound file, as old workbooks are, that lists such a stream."""
        return self.start.startswith(_OLE) and f"{name}\0".encode("utf-16-le") in self.content

    def open(self) -> IO[bytes]:
        """Return a new stream of the content."""
        return _open(self.path, self.stored, self.packed)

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


def _unpack_start(path: Path, stored: bytes | None) -> bytes:
    """Check all of a gzip file while keeping only its start: its declared size can be false."""
    with _open(path, stored, packed=True) as file:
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
    status = path.stat()
    _limits.check_size(status.st_size)
    if not stat.S_ISREG(status.st_mode):
        raise ValueError("This is a pipe or a device. Save its content to a file first.")
    is_small = status.st_size <= _SMALL_BYTES
    with _explaining(path):
        with path.open("rb") as file:
            content = file.read(-1 if is_small else _START_BYTES)
        stored, packed = content if is_small else None, content.startswith(_GZIP)
        start = _unpack_start(path, stored) if packed else content[:_START_BYTES]
        return Source(path, start, packed, code_page, stored)
