"""What the layouts know of a table, and the form in which they propose to read it."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from skspec._checks import Array
from skspec._core import UNIT
from skspec.io._scans import NoSpectraError, Options, Scans
from skspec.io.tables._axes import FEW, is_regular
from skspec.io.tables._block import Block
from skspec.io.tables._header import Header, find_header
from skspec.io.tables._table import Table
from skspec.io.tables._values import Values, read_values

# A first cell such as A254, 254 nm or "Spectral Data 380[nm]".
_SPELT_OUT = re.compile(
    r"^(?![-+\d.,;e\s]*+$)"  # saves time on a line of plain numbers
    r'(?P<quote>"?)(?:(?:a|abs|x|nm|wl)[ _]?(?P<bare>\d{3})|(?P<words>(?:[a-z]+ ){0,3})'
    rf'(?P<number>-?\d+(?:[.,]\d+)?) ?[(\[]?(?P<unit>{UNIT})[)\]]?(?=["\s,;|]))',
    re.IGNORECASE,
)
_SAMPLE_LINES = 500


@dataclass(frozen=True)
class Evidence:
    """What speaks for a line or a column as the axis."""

    place: str
    values: Array  # the first of them, at least
    count: int
    certain: bool = False  # no other reading need be tried
    named: bool = False  # as by "Wavelength"
    name_is_ambiguous: bool = False  # "Energy" can be a laboratory value too
    spelt_out: bool = False  # as in "254 nm" or "A254"
    could_be_samples: bool = False  # as 1, 2, 3 or S10, S20, S30 could
    could_be_either: bool = False  # R calls both variables and samples V1, V2
    corner: str = ""  # the cell where the line and the column meet
    in_corner: bool = False  # that cell is one of the values
    below_names: bool = False  # the line above is off the axis
    jumps: bool = False  # the values are far rougher along it than across it
    n_labels: int = 0  # of other columns with a name


@dataclass(frozen=True)
class Reading:
    """One way to read a table. Layouts that their form gives away need no evidence."""

    layout: str
    read: Callable[[], list[Scans]]
    evidence: Evidence | None = None


@dataclass(frozen=True)
class Survey:
    """A table, with each finding made once and only if a layout asks for it."""

    table: Table
    options: Options
    unit: str = ""  # if the cells of the axis had one

    @cached_property
    def header(self) -> Header | None:
        """The line that could name the wavelengths."""
        header = find_header(self.table, trusting=False)
        if header is None and self.options.layout == "rows":
            return find_header(self.table, trusting=True)
        return header

    @cached_property
    def block(self) -> Block:
        """The run of lines in which the axis could be a column."""
        return Block(self.table, self.options.axis_column)

    @cached_property
    def axis(self) -> int | None:
        """The column that could hold the wavelengths."""
        if not self.block.rows:
            return None
        if self.block.axis is None and self.options.layout == "columns":
            return next(iter(self.block.used_numeric), None)
        return self.block.axis

    @cached_property
    def values(self) -> Values:
        """The numbers of the block. Only for a table whose axis is a column."""
        assert self.axis is not None
        return read_values(self.block, self.axis, self.options, self.unit)


def _names_samples(table: Table, words: str) -> bool:
    """Whether first cells such as "A254" or "Gold 20 nm" stand below a line of wavelengths."""
    with suppress(NoSpectraError):
        if header := find_header(table, trusting=False):
            positions = header.positions
            return bool(words) or (not positions.could_be_samples and is_regular(positions.values))
    return False


def survey_table(table: Table, options: Options) -> Survey:
    """Prepare a table for the layouts, with 254 for 254 nm or A254 down its first column."""
    if options.layout is None and (options.axis_column, options.value_column) != (None, None):
        options = replace(options, layout="columns")
    sample = [table.lines[index] for index in islice(table.filled(), _SAMPLE_LINES)]
    matches = [match for line in sample if (match := _SPELT_OUT.match(line))]
    counts = Counter(match["words"] or "" for match in matches)
    [(words, count)] = counts.most_common(1) or [("", 0)]
    too_few = count < max(3, min(len(sample) / 2, 3 * FEW))
    if options.layout == "rows" or too_few or _names_samples(table, words):
        return Survey(table, options)

    def to_number(match: re.Match[str]) -> str:
        alike = (match["words"] or "") == words
        return match["quote"] + (match["bare"] or match["number"]) if alike else match[0]

    lines = [_SPELT_OUT.sub(to_number, line) for line in table.lines]
    # With one spectrum, no line had two numbers that would have shown the separator.
    known = table.separator in matches[-1].string
    plain = Table(lines, table.separator if known else options.separator, table.decimal)
    plain.notes = table.notes
    return Survey(plain, options, matches[-1]["unit"] or "")
