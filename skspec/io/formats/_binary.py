"""What the binary formats share: reading that never trusts an offset or a count."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from skspec._checks import MAX_POINTS, Array
from skspec.io._names import find_column, list_names
from skspec.io._scans import Metadata, Options


def damaged(kind: str, reason: str) -> ValueError:
    """Return the error for a file that breaks its format."""
    return ValueError(
        f"The {kind} file is damaged or cut off: {reason}. Copy it again, or export it as text."
    )


@dataclass(frozen=True)
class Bytes:
    """Little-endian data from a file of some `kind`."""

    content: bytes | memoryview
    kind: str

    def __len__(self) -> int:
        return len(self.content)

    def require(self, condition: object, reason: str) -> None:
        """Refuse the file unless the condition holds."""
        if not condition:
            raise damaged(self.kind, reason)

    def part(self, start: int, size: int) -> "Bytes":
        """Return some of the bytes, without copying them."""
        inside = start >= 0 and 0 <= size <= len(self) - start
        self.require(inside, "it declares more data than it holds")
        return Bytes(memoryview(self.content)[start : start + size], self.kind)

    def fields(self, start: int, layout: str) -> tuple[Any, ...]:
        """Return the fields of a `struct` layout."""
        return struct.unpack(f"<{layout}", self.part(start, struct.calcsize(f"<{layout}")).content)

    def array(self, start: int, dtype: str, count: int) -> Array:
        """Return numbers as float64."""
        stored = self.part(start, count * np.dtype(dtype).itemsize).content
        return np.frombuffer(stored, f"<{dtype}").astype(np.float64)

    def text(self, start: int, size: int, code_page: str | None = None) -> str:
        """Return text that ends at a null byte."""
        stored = bytes(self.part(start, size).content).partition(b"\0")[0]
        try:
            return stored.decode().strip()
        except UnicodeError:
            return stored.decode(code_page or "cp1252", "replace").strip()

    def points(self, count: float) -> int:
        """Check a declared number of points."""
        self.require(2 <= count <= MAX_POINTS, f"it declares {count:,} points")
        return int(count)

    def even_axis(self, first: float, last: float, count: int) -> Array:
        """Return the axis that a header declares."""
        self.require(np.isfinite(last - first) and first != last, "its axis has no range")
        return np.linspace(first, last, self.points(count))


def time_after(epoch: datetime, seconds: float) -> str | None:
    """Return a stored time in ISO form, or None for one that was never set."""
    earliest, latest = (datetime(year, 1, 1, tzinfo=epoch.tzinfo) for year in (1971, 2200))
    if not (earliest - epoch).total_seconds() < seconds < (latest - epoch).total_seconds():
        return None
    return (epoch + timedelta(seconds=seconds)).isoformat(" ", "seconds")


def describe(count: int, **columns: Any) -> Metadata:
    """Return the metadata of some spectra, without what the file leaves empty."""
    return {
        name: np.asarray(value, object).tolist() if np.ndim(value) else [value] * count
        for name, value in columns.items()
        if np.ndim(value) or value
    }


def choose_channel(names: Sequence[str], options: Options) -> tuple[int, tuple[str, ...]]:
    """Return the place of the channel that was asked for, or else of the first, with a note."""
    if options.value_column is not None:
        return find_column(options.value_column, names, "value_column"), ()
    note = f"Of {list_names(names)}, only the first is read. Choose another with value_column=."
    return 0, (note,) * (len(names) > 1)
