"""Where a table with its axis in a column begins and ends, and which column that is."""

import re
from collections.abc import Iterable
from functools import cached_property
from itertools import islice, takewhile

import numpy as np

from skspec._checks import MAX_POINTS, Array, check_length
from skspec._core import UNIT
from skspec.io._meanings import Role, has_role, is_axis_name, is_label_name, is_position
from skspec.io._names import find_column
from skspec.io.tables._axes import (
    FEW,
    count_strays,
    find_restarts,
    is_consecutive,
    is_count,
    is_ordered,
    is_regular,
    resembles,
)
from skspec.io.tables._cells import NUMBER, is_number, is_value, to_values
from skspec.io.tables._table import Table

_PROBE_LINES = 3000
_HEADER_LINES = 200
_IN_BRACKETS = re.compile(r"[(\[].*[)\]]")
_AXIS_UNIT = re.compile(rf"[(\[]?{UNIT}[)\]]?", re.IGNORECASE)
_POINT_COUNT = re.compile(
    r"\W*(?:npoints|spectrumsize|number of (?:pixels|points)[a-z ]*)\W+(\d{1,9})\W*", re.IGNORECASE
)


class Block:
    """The unbroken run of lines of numbers around a table's typical line."""

    def __init__(self, table: Table, axis_column: str | int | None) -> None:
        self.table = table
        self.width = len(table.shape.cells)
        text = set(table.shape.text_columns)
        self.numeric = [column for column in range(self.width) if column not in text]
        separator = re.escape(table.separator)
        self._start = re.compile(rf'[\s"{separator}]*+{NUMBER}[ "]*(?:{separator}|[\r\n]|$)')
        self._check_length()
        above = self._run(table.filled(table.shape.line, -1, -1))
        self.rows = above[::-1] + self._run(table.filled(table.shape.line + 1))
        self._trim_top()
        self._add_titled_point()
        self.corner_line = self.rows.pop(0) if self._starts_off_axis() else None
        titles = table.cells(self.rows[0])[: self.width] if self.rows else []
        text |= {c for c, cell in enumerate(titles) if not (table.shape.cells[c] or is_value(cell))}
        self.text_columns = sorted(text)
        self.numeric = [column for column in self.numeric if column not in text]
        self._choice = axis_column
        self._probes: dict[int, Array] = {}

    def _check_length(self) -> None:
        """Refuse one spectrum of millions of points from a sample of its lines."""
        count = len(self.table.lines)
        if count > 1.1 * MAX_POINTS and self.width == 2:
            # Uneven steps, so that the sample cannot fall in step with an axis that repeats.
            sample = np.linspace(0.05, 0.95, _PROBE_LINES) ** 1.01 * count
            steps = np.diff(to_values(self.table.cells(int(index))[0] for index in sample))
            if (steps >= 0).all() or (steps <= 0).all():
                check_length(count)

    def _run(self, indices: Iterable[int]) -> list[int]:
        uncommented = (index for index in indices if not self.table.lines[index].startswith("# "))
        return list(takewhile(self.is_data, uncommented))

    def is_data(self, index: int) -> bool:
        """Whether a line starts with a number, as those of the block do."""
        if self.numeric and self.numeric[0] == 0:
            return bool(self._start.match(self.table.lines[index]))
        cells = self.table.cells(index)
        values = (cells[column] for column in self.numeric if column < len(cells) and cells[column])
        return is_number(next(values, ""))

    def _trim_top(self) -> None:
        """Give back a count of points, or sample numbers beside an empty corner, to the header."""
        for count, index in enumerate(self.rows[:-1][:10]):
            cells, following = self.table.cells(index), self.table.cells(self.rows[count + 1])
            corner = next(column for column, cell in enumerate(following) if cell)
            has_corner = corner < len(cells) and cells[corner]
            # A title may stand beside the first point, in a column that is empty further down.
            pairs = zip(cells, following, strict=False)
            n_texts = sum(not is_value(cell) for cell, below in pairs if below)
            mostly_text = 2 * n_texts > len(self.numeric) - 1
            if sum(map(bool, cells)) > 1 and has_corner and not (mostly_text and len(cells) > 2):
                self.rows = self.rows[count:]
                return

    def _add_titled_point(self) -> None:
        """Take in a first point that has a title before it, where the other lines are empty."""
        if len(self.rows) > 1 and self.rows[0] and not self.table.cells(self.rows[0])[0]:
            above, first = (self.table.cells(self.rows[0] - back) for back in (1, 0))
            pairs = list(zip(above, first, strict=False))
            alike = all(is_number(cell) == bool(below) for cell, below in pairs)
            if above[0] and alike and len(above) == len(first):
                self.rows.insert(0, self.rows[0] - 1)

    def _starts_off_axis(self) -> bool:
        """Whether the first number is the 0 of a matrix [0 y; axis X], or counts the points."""
        first = to_values(self.table.cut(self.rows[0], 1)[0])[0] if self.rows else None
        if first not in (0, len(self.rows) - 1):
            return False
        values = to_values(self.table.column(0, self.rows[:_PROBE_LINES]))
        values = values[np.isfinite(values)]
        # A count may fall within the axis's range, so only the points next to it can tell.
        return count_strays(values[: FEW + 1] if first else values) == 1 and is_regular(values[1:])

    @cached_property
    def _above(self) -> list[int]:
        """The lines above the numbers, from the nearest, without remarks that start with //."""
        lines = islice(self.table.filled(self.rows[0] - 1, -1, -1), _HEADER_LINES)
        return [index for index in lines if not self.table.lines[index].startswith("//")]

    @cached_property
    def headers(self) -> list[list[str]]:
        """The lines above the numbers that have a cell for each column, from the top."""
        used = self.used
        headers: list[list[str]] = []
        for index in self._above:
            cells = self.table.cells(index)
            filled = [cell for cell in cells if cell]
            if len(filled) > 1 and any(cell.endswith("=") for cell in filled[:3]):
                break  # a setting, which has as many words as there are columns by chance
            if len(cells) == 2 < self.width and is_number(cells[1]) and not is_axis_name(cells[0]):
                break  # a setting too
            if headers and is_axis_name(cells[0]) and _IN_BRACKETS.fullmatch(headers[0][0]):
                cells = cells[: self.width]  # names of channels that were not recorded may follow
            if len(cells) != self.width and len(filled) == len(used):
                by_column = dict(zip(used, filled, strict=True))
                cells = [by_column.get(column, "") for column in range(self.width)]
            elif len(cells) < used[-1] or any(cells[self.width :]) or len(cells) < 2:
                if headers or index < self._above[0] - 1:
                    break
                continue  # a rule or a marker between the names and the numbers
            if not all(re.fullmatch(r"[-=_*+]*", cell) for cell in cells):
                headers.insert(0, (cells + [""] * self.width)[: self.width])
        return headers

    @cached_property
    def used(self) -> list[int]:
        """The columns that are not empty."""
        lines = [self.table.shape.cells, *map(self.table.cells, {self.rows[0], self.rows[-1]})]
        return sorted({c for cells in lines for c, cell in enumerate(cells[: self.width]) if cell})

    @cached_property
    def used_numeric(self) -> list[int]:
        """The columns that hold numbers."""
        return sorted(set(self.used) & set(self.numeric))

    @cached_property
    def names(self) -> list[str]:
        """The line of the header that names the axis, or else the last one."""
        lines = self.headers[-(3 if len(self.used) > 2 else 2) :]
        named = [cells for cells in lines if any(map(is_axis_name, cells)) and self._is_full(cells)]
        full = [cells for cells in lines[-1:] if self._is_full(cells)]
        if full and len(self.used) == 2 and is_number(full[0][self.used[1]]):
            full = []  # the last of the instrument's settings
        return (named or full or [[""] * self.width])[0]

    @cached_property
    def units(self) -> list[str]:
        """The line of units below the names, known by its brackets or by the unit of the axis."""
        start = self.headers.index(self.names) if self.names in self.headers else len(self.headers)
        for cells in self.headers[max(start, 1) :]:
            entries = [cells[column] for column in self.used]
            has_unit = cells is not self.names and _AXIS_UNIT.fullmatch(entries[0])
            if has_unit or all(map(_IN_BRACKETS.fullmatch, entries)):
                return cells
        return [""] * self.width

    def axis_name(self, column: int) -> str:
        """Return a column's name, which for the axis may stand alone on the line above it."""
        cells = self.table.cells(self._above[0]) if self._above else []
        unit = "".join(cells[column : column + 1])
        alone = sum(map(bool, cells)) == 1 and _AXIS_UNIT.fullmatch(unit)
        name = self.names[column]
        return unit if alone and not is_axis_name(name) else name

    def _is_full(self, cells: list[str]) -> bool:
        return sum(bool(cells[column]) for column in self.used[1:]) >= len(self.used) // 2

    def probe(self, column: int) -> Array:
        """Return the first numbers of a column."""
        if column not in self._probes:
            values = to_values(self.table.column(column, self.rows[:_PROBE_LINES]))
            self._probes[column] = values[np.isfinite(values)]
        return self._probes[column]

    @cached_property
    def named_axes(self) -> list[int]:
        """The columns that the header calls an axis, and that vary."""
        named = [column for column in self.numeric if is_axis_name(self.names[column])]
        if len(named) > FEW:
            return named
        varying = {c: values for c in named if len(set(values := self.probe(c))) > 1}
        ordered = [column for column, values in varying.items() if is_ordered(values)]
        if len(ordered) == len(varying):
            return ordered
        # Beside a plain axis, an unordered column only happens to have such a name.
        first = self.probe(self.numeric[0])
        is_plain = len(first) >= FEW and is_regular(first) and not is_consecutive(first)
        return ordered if is_plain else list(varying)

    @cached_property
    def axis(self) -> int | None:
        """The column that holds the axis, or the first axis of several."""
        if self._choice is not None:
            return find_column(self._choice, self.names, "axis_column")
        if self.named_axes:
            return self.named_axes[0]
        columns = self.used_numeric
        if len(columns) < 2:
            return None
        first, second, last = (self.probe(columns[place]) for place in (0, 1, -1))
        name = self.names[columns[0]]
        numbered = len(first) >= FEW and is_count(first) and not is_label_name(name)
        if numbered and len(columns) > 2 and is_regular(second):
            return columns[1]  # after row or pixel numbers
        under_wavelengths = any(map(is_position, self.names))
        if not under_wavelengths and (axis := self._after_keys(columns)) is not None:
            return axis
        if not name and resembles(first, second):
            return None
        if len(first) > 1 and self._is_axis(first, name, len(columns)):
            return columns[0]
        if len(last) >= FEW and is_regular(last) and not is_label_name(self.names[columns[-1]]):
            return columns[-1]
        return None

    def _after_keys(self, columns: list[int]) -> int | None:
        """Find an axis after columns that hold still along it, such as an ID or a map's x and y."""
        for place, column in enumerate(columns[:-1][:FEW]):
            values = self.probe(column)
            if len(values) < FEW:
                return None
            if np.count_nonzero(np.diff(values)) * FEW > len(values):
                run = np.split(values, find_restarts(values))[0]
                # In a table sorted by wavelength, it is the samples' numbers that start over.
                numbers = self.names[column] and is_count(run)
                is_axis = place and len(run) >= FEW and is_regular(run) and not numbers
                return column if is_axis else None
        return None

    def _is_axis(self, values: Array, name: str, n_columns: int) -> bool:
        if is_label_name(name):
            # The corner of a transposed table says what the top line holds.
            return len(values) >= FEW and n_columns > 2 and is_regular(values) and values[0] > 1
        if self.table.shape.text_columns and not len(find_restarts(values)):
            return len(values) >= FEW and is_regular(values) and not is_count(values)
        # A sorted column of laboratory values is ordered too, but its steps are erratic.
        doubtful = name or (len(values) < max(FEW, n_columns) and n_columns > 2)
        needs_even_steps = doubtful and not has_role(name, Role.COUNTER)
        return is_regular(values) if needs_even_steps else is_ordered(values)

    def _is_like_data(self, index: int) -> bool:
        """Whether a line has numbers where the block has them."""
        if self.table.width(index) != self.width or not self.is_data(index):
            return False
        cells = self.table.cells(index)
        values = [cells[column] for column in self.numeric]
        return all(map(is_value, values)) and any(map(is_number, values[1:]))

    def check_surroundings(self) -> None:
        """Refuse numbers that a damaged line or a second header cut off from the block."""
        table = self.table
        above = list(table.filled(self.rows[0] - 1, -1, -1))
        below = list(table.filled(self.rows[-1] + 1))
        for side in (above, below):
            if not side:
                continue
            edge, cells = side[0], table.cells(side[0])
            strays = [index for index in side[1:] if self._is_like_data(index)]
            damaged = (
                edge != self.corner_line
                and len(cells) == self.width
                and is_number(cells[self.used[-1]])
                and re.match(r"-?\d\d", cells[self.numeric[0]])
            )
            broken = (
                strays and strays[0] == side[1] and (side is below or any(map(is_number, cells)))
            )
            if damaged or broken or len(strays) >= FEW:
                raise ValueError(
                    f"The numbers are interrupted by {table.quote(edge)}. Correct that line or, if "
                    "the file holds several tables, save each as a file of its own."
                )
            if strays:
                table.notes.append(
                    f"Left out for lying outside the table: {table.quote(strays[0])}."
                )
            elif side is below and edge == self.rows[-1] + 1 and any(map(is_number, cells[1:])):
                table.notes.append(f"Left out for having no axis value: {table.quote(edge)}.")
        self._check_count(above)
        if self.corner_line is not None:
            table.notes.append(f"Read as a header, not as data: {table.quote(self.corner_line)}.")

    def _check_count(self, above: list[int]) -> None:
        for index in above:
            match = _POINT_COUNT.fullmatch(self.table.lines[index][:200])
            if match and len(self.rows) < int(match[1]):
                raise ValueError(
                    f"Only {len(self.rows)} points follow {self.table.quote(index)}: the file is "
                    "cut off. If you shortened it on purpose, delete that line."
                )
