"""What the text formats share."""

from collections.abc import Iterable, Sequence

import numpy as np

from skspec._checks import Array
from skspec.io.tables import Table, to_value


def to_numbers(cells: Sequence[str], line: int) -> Array:
    """Read the cells of a line of a format that has no thousands separators."""
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        values = [to_value(cell.strip().replace(",", "."), ".") for cell in cells]
    if None in values:
        raise ValueError(
            f"Line {line}: {cells[values.index(None)][:40]!r} is not a number. Correct it."
        )
    return np.array(values, dtype=float)


def without_lines(table: Table, indices: Iterable[int]) -> Table:
    """Return a table in which some lines are empty, so that the others keep their numbers."""
    lines = list(table.lines)
    for index in indices:
        lines[index] = "\n"
    return Table(lines, table.separator, table.decimal)
