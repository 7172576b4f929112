"""Lines of text as rows of cells."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skspec.io._cells import is_number, is_value
from skspec.io._names import UNIT
from skspec.io._scans import NoSpectraError

SEPARATORS = ("\t", ";", "|", ",", ", ", " ")

_QUOTED = re.compile(r'"[^"]*"')
_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) ?"')
_WORD = re.compile(rf'"(?:[^"]|"")*"|[^ \t\r\n]+(?: (?:[(\[]\S*[)\]]|{UNIT})(?!\S))?')
_PLAIN = re.compile(r"[-+\d.,eE \t\r\n]*")
_SAMPLE_CHARACTERS = 60_000


def split(line: str, separator: str) -> list[str]:
    """Split a line into trimmed cells. An escaped cell keeps its spaces."""
    line = line.rstrip("\r\n")
    cells = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):  # not quoted for this separator
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    if "'" in line:
        return [cell if cell.startswith("'") else cell.strip() for cell in cells]
    return [cell.strip() for cell in cells]


def join_quoted(lines: list[str]) -> list[str]:
    """Join the lines of a cell that holds line breaks. Empty lines keep the numbering."""
    odd = [index for index, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    closed = -1
    for start, stop in pairwise(odd):
        if (
            start > closed
            and stop - start < 200
            and _OPEN_QUOTE.search(_QUOTED.sub("", lines[start]))
        ):
            lines[start : stop + 1] = ["".join(lines[start : stop + 1])] + [""] * (stop - start)
            closed = stop
    return lines


def _with_tabs(line: str, separator: str) -> str:
    end = "\n" * line.endswith(("\r", "\n"))
    if separator == ", ":
        return line.replace(", ", "\t")
    if _PLAIN.fullmatch(line):
        return "\t".join(line.split()) + end
    words = _WORD.findall(line.removeprefix("# "))
    aligned = re.split(r" {2,}|\t", line.removeprefix("# ").strip())
    is_header = 2 * sum(map(is_number, words)) < len(words)
    if is_header and len(aligned) > 1 and not any(map(is_number, aligned)) and '"' not in line:
        words = aligned
    return "\t".join(words) + end


def _sample(lines: Sequence[str]) -> list[int]:
    """Pick lines evenly by their characters, so that a few long rows outweigh a long title."""
    ends = np.cumsum(np.fromiter(map(len, lines), dtype=np.int64, count=len(lines)))
    if ends[-1] <= _SAMPLE_CHARACTERS:
        return list(range(len(lines)))
    count = np.clip(_SAMPLE_CHARACTERS // max(map(len, lines)), 7, 200)
    return np.unique(np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / count)).tolist()


def _find_separator(lines: Sequence[str]) -> str:
    """Return the separator that leaves the most characters in numbers."""

    def score(line: str, separator: str) -> int:
        if separator not in line:
            return 0
        if separator in (" ", ", "):
            line, separator = _with_tabs(line, separator), "\t"
        numbers = [cell for cell in split(line, separator) if is_number(cell)]
        return sum(map(len, numbers)) if len(numbers) > 1 else 0

    sample = [lines[index][:10_000] for index in _sample(lines)]
    scores = {one: sum(score(line, one) for line in sample) for one in SEPARATORS}
    # Commas and spaces also occur inside cells, so the other separators get the benefit of doubt.
    return max(scores, key=lambda one: scores[one] * (1.5 if one in "\t;|" else 1))


class Shape(NamedTuple):
    """A typical line of data."""

    line: int
    cells: list[str]
    text_columns: list[int]


class Table:
    """Lines that are split on demand, since splitting all of a large file would be slow."""

    def __init__(self, lines: list[str], separator: str | None, decimal: str | None) -> None:
        if not any(line.strip() for line in lines):
            raise NoSpectraError("It is empty.")
        separator = separator or _find_separator(lines)
        if separator in (" ", ", "):
            lines, separator = [_with_tabs(line, separator) for line in lines], "\t"
        self.lines = lines
        self.separator = separator
        self.decimal = decimal
        self.notes: list[str] = []
        self._blank = re.compile(rf'[\s"{re.escape(separator)}]*')

    def cells(self, index: int) -> list[str]:
        """Return the cells of a line."""
        return split(self.lines[index], self.separator)

    def filled(self, start: int = 0, stop: int | None = None, step: int = 1) -> Iterator[int]:
        """Yield the lines of a range that hold more than separators."""
        indices = range(start, len(self.lines) if stop is None else stop, step)
        return (index for index in indices if not self._blank.fullmatch(self.lines[index]))

    def cut(self, index: int, count: int) -> tuple[list[str], str | None]:
        """Return the first cells of a line, and the rest of it unless that has quotes."""
        line, head = self.lines[index], []
        if '"' in line:
            end = line.find(self.separator, line.rfind('"'))
            head = split(line[:end] if end >= 0 else line, self.separator)
            if end < 0 or len(head) > count:
                return self.cells(index)[:count], None
            line = line[end + 1 :]
        *cells, rest = line.split(self.separator, count - len(head))
        if len(head) + len(cells) < count:
            return self.cells(index), None
        return head + [cell if cell.startswith("'") else cell.strip() for cell in cells], rest

    def width(self, index: int) -> int:
        """Count the cells of a line."""
        line = self.lines[index]
        if '"' not in line:
            return line.count(self.separator) + 1
        end = line.rfind('"') + 1
        return len(split(line[:end], self.separator)) + line.count(self.separator, end)

    def quote(self, index: int) -> str:
        """Name a line and show its start, for a message."""
        line = self.lines[index].strip().rstrip(self.separator)
        return f"line {index + 1} ({line[:40] + '...' * (len(line) > 40)!r})"

    @cached_property
    def shape(self) -> Shape:
        """The kind of line that holds most of the numbers."""
        rows: dict[int, dict[int, list[str]]] = defaultdict(dict)
        weights: dict[int, int] = defaultdict(int)
        for index in _sample(self.lines):
            cells = self.cells(index)
            count = sum(map(is_number, cells))
            if count > 1:
                width = len(cells)
                rows[width][index] = cells
                weights[width] += count
        if not rows:
            raise NoSpectraError(
                "No table of numbers was found. A spectrum needs an axis and values, side by side "
                "or one below the other. If it has them, name the separator=."
            )
        group = list(rows[max(weights, key=weights.__getitem__)].items())
        index, cells = group[len(group) // 2]
        body = [row for _, row in group[len(group) > 1 :]]
        text_columns = [
            column
            for column, texts in enumerate(zip(*body, strict=True))
            if not all(map(is_number, texts))
            and sum(not is_value(text) for text in texts) > sum(map(is_number, texts))
        ]
        return Shape(index, cells, text_columns)
