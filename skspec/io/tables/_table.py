"""Lines of text as rows of cells."""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from string import whitespace
from typing import NamedTuple

import numpy as np

from skspec._checks import Array
from skspec._core import UNIT
from skspec.io._meanings import is_axis_name
from skspec.io._scans import EmptyLogError, NoSpectraError
from skspec.io.tables._cells import is_number, is_value
from skspec.io.tables._positions import find_positions

SEPARATORS = ("\t", ";", "|", ",", ", ", " ")

_QUOTED = re.compile(r'"[^"]*"')
_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) ?"')
_WORD = re.compile(rf'"(?:[^"]|"")*"|[^ \t\r\n]+(?: (?:[(\[]\S*[)\]]|{UNIT})(?!\S))?')
_PLAIN = re.compile(r"[-+\d.,eE \t\r\n]*")
_ZEROS = str.maketrans("123456789", "000000000")
_SAMPLE_CHARACTERS = 60_000
_HUGE_LINE = 1_000_000  # characters; to look at each cell of one takes most of a second


def _trim(cells: list[str]) -> list[str]:
    return [cell if cell.startswith("'") else cell.strip() for cell in cells]


def split(line: str, separator: str) -> list[str]:
    """Split a line into trimmed cells. An escaped cell keeps its spaces."""
    line = line.rstrip("\r\n")
    cells = line.split(separator)
    if '"' in line:
        with suppress(csv.Error):  # not quoted for this separator
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return _trim(cells) if "'" in line else list(map(str.strip, cells))


def join_quoted(lines: list[str]) -> list[str]:
    """Join the lines of a cell that holds line breaks. Empty lines keep the numbering."""
    odd = [index for index, line in enumerate(lines) if '"' in line and line.count('"') % 2]
    closed = -1
    for start, stop in pairwise(odd):
        is_near = start > closed and stop - start < 200
        if is_near and _OPEN_QUOTE.search(_QUOTED.sub("", lines[start])):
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
    longest = max(map(len, lines))
    count = np.clip(_SAMPLE_CHARACTERS // longest, 7 if longest < _HUGE_LINE else 1, 200)
    picked = np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / count)
    return np.union1d(picked, [len(lines) // 2, len(lines) - 1]).tolist()


def _outlines(lines: list[str]) -> list[str]:
    """Return the lines with 0 for each digit. Most lines of a table are then the same."""
    text = "".join(lines).translate(_ZEROS)
    return [text[start:stop] for start, stop in pairwise([0, *accumulate(map(len, lines))])]


@lru_cache(maxsize=256)
def _score(line: str, separator: str) -> int:
    if separator in (" ", ", "):
        line, separator = _with_tabs(line, separator), "\t"
    numbers = [cell for cell in split(line, separator) if is_number(cell)]
    return sum(map(len, numbers)) if len(numbers) > 1 else 0


def _find_separator(lines: Sequence[str]) -> str:
    """Return the separator that leaves the most characters in numbers."""
    sample = [lines[index] for index in _sample(lines)]
    sample = [line if len(line) < 6000 else line[:3000] + line[-3000:] for line in sample]
    forms = Counter(_outlines(sample)).items()
    scores = {one: sum(n * _score(x, one) for x, n in forms if one in x) for one in SEPARATORS}
    # Commas and spaces also occur inside cells, so the other separators get the benefit of doubt.
    return max(scores, key=lambda one: scores[one] * (1.5 if one in "\t;|" else 1))


class Shape(NamedTuple):
    """A typical line of data."""

    line: int
    cells: list[str]
    numeric: list[int]  # where this line has numbers
    text_columns: list[int]


class Table:
    """Lines that are split on demand, since splitting all of a large file would be slow."""

    def __init__(self, lines: list[str], separator: str | None, decimal: str | None) -> None:
        if not any(line.strip() for line in lines):
            raise NoSpectraError("It is empty.")
        separator = separator or _find_separator(lines)
        # Whether a label with the separator in it, left unquoted, is unlikely.
        self.is_strict = separator in ("\t", ";", "|")
        if separator in (" ", ", "):
            lines, separator = [_with_tabs(line, separator) for line in lines], "\t"
        self.lines = lines
        self.separator = separator
        self.decimal = decimal
        self.notes: list[str] = []
        self.first_line = 1
        self._blank = f'{whitespace}\xa0\u202f\u3000"{separator}'

    def part(self, start: int, stop: int) -> "Table":
        """Return some of the lines as a table of their own, which adds to the same notes."""
        part = Table(self.lines[start:stop], self.separator, self.decimal)
        part.notes, part.first_line = self.notes, self.first_line + start
        return part

    def cells(self, index: int) -> list[str]:
        """Return the cells of a line."""
        return split(self.lines[index], self.separator)

    def filled(self, start: int = 0, stop: int | None = None, step: int = 1) -> Iterator[int]:
        """Yield the lines of a range that hold more than separators."""
        indices = range(start, len(self.lines) if stop is None else stop, step)
        return (index for index in indices if self.lines[index].lstrip(self._blank))

    def _split_quoted(self, index: int) -> tuple[list[str], str | None]:
        """Return a line's cells up to the last one in quotes, and the text after it, if any."""
        line = self.lines[index]
        if '"' not in line:
            return [], line
        end = line.find(self.separator, line.rfind('"')) + 1
        *head, last = split(f"{line[:end]}.", self.separator)
        closed = end and last == "."
        return (head, line[end:]) if closed else (self.cells(index), None)

    def cut(self, index: int, count: int) -> tuple[list[str], str | None]:
        """Return the first cells of a line, and the rest of it unless that has quotes."""
        head, line = self._split_quoted(index)
        if line is not None and len(head) <= count:
            *cells, rest = line.split(self.separator, count - len(head))
            if len(head) + len(cells) == count:
                return head + _trim(cells), rest
        return self.cells(index)[:count], None

    def column(self, place: int, indices: Sequence[int]) -> list[str]:
        """Return the cells of some lines in one column."""
        lines, separator, count = self.lines, self.separator, place + 1
        heads = (
            self.cut(i, count)[0] if '"' in lines[i] else lines[i].split(separator, count)
            for i in indices
        )
        return [cells[place].strip() for cells in heads if place < len(cells)]

    def width(self, index: int) -> int:
        """Count the cells of a line."""
        if '"' not in self.lines[index]:
            return self.lines[index].count(self.separator) + 1
        head, rest = self._split_quoted(index)
        return len(head) + (0 if rest is None else rest.count(self.separator) + 1)

    def quote(self, index: int) -> str:
        """Name a line and show its start, for a message."""
        line = self.lines[index].strip().rstrip(self.separator)
        return f"line {index + self.first_line} ({line[:40] + '...' * (len(line) > 40)!r})"

    @cached_property
    def shape(self) -> Shape:
        """The kind of line that holds most of the numbers."""
        forms: dict[str, list[int]] = defaultdict(list)
        sample = _sample(self.lines)
        for index, form in zip(sample, _outlines([self.lines[i] for i in sample]), strict=True):
            forms[form].append(index)
        rows: dict[int, dict[int, Array]] = defaultdict(dict)  # where each line has numbers
        weights: Counter[int] = Counter()
        for form, indices in forms.items():
            cells = split(form, self.separator)
            numbers = set(filter(is_number, set(cells)))
            numeric = np.fromiter(map(numbers.__contains__, cells), bool, len(cells))
            if (count := int(np.count_nonzero(numeric))) > 1:
                rows[len(cells)] |= dict.fromkeys(indices, numeric)
                weights[len(cells)] += count * len(indices)
        if not rows:
            last = self.lines[next(self.filled(len(self.lines) - 1, -1, -1), 0)]
            names = max((split(last, separator) for separator in "\t;,"), key=len)
            if len(names) > 1 and (is_axis_name(names[0]) or find_positions(names)):
                raise EmptyLogError("No spectra follow the header.")
            raise NoSpectraError(
                "No table of numbers was found. A spectrum needs an axis and values, side by side "
                "or one below the other."
            )
        marks = rows[max(weights, key=weights.__getitem__)]
        group = sorted(marks)
        typical, body = group[len(group) // 2], group[len(group) > 1 :]
        n_numbers = np.sum([marks[index] for index in body], axis=0)
        sparse = np.flatnonzero(2 * n_numbers < len(body)).tolist()
        lines = [self.cells(index) for index in body if sparse]
        texts = [c for c in sparse if sum(not is_value(row[c]) for row in lines) > n_numbers[c]]
        return Shape(typical, self.cells(typical), np.flatnonzero(marks[typical]).tolist(), texts)
