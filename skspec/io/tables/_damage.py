"""Reading a log of rows past its damaged lines, which become spectra of NaN."""

from collections import Counter

from skspec.io.tables._cells import is_value
from skspec.io.tables._header import Header, filled_width
from skspec.io.tables._table import Table


def _mend(cells: list[str], header: Header, width: int) -> list[str]:
    """Return the cells with NaN for each value that cannot be trusted."""
    columns = header.positions.columns
    shortest = filled_width(header.cells) if width <= len(header.cells) else width
    if len(cells) < shortest or filled_width(cells) > width:
        # Any value may have slipped to another wavelength. The labels before them have not.
        cells = (cells[: columns[0]] + [""] * width)[:width]
        wrong = set(columns)
    else:
        wrong = {column for column in columns if not is_value(cells[column])}
    return ["NaN" if column in wrong else cell for column, cell in enumerate(cells)]


def blank_damage(table: Table, header: Header, widths: dict[int, int]) -> set[int]:
    """Rewrite the damaged lines and their `widths`, and return them. If most are, do nothing."""
    [(width, _)] = Counter(widths.values()).most_common(1)
    if width < filled_width(header.cells):
        return set()
    lines = ((index, table.cells(index)) for index in widths)
    mended = {i: new for i, cells in lines if (new := _mend(cells, header, width)) != cells}
    if not 0 < len(mended) <= len(widths) / 2:
        return set()
    more = f" and {len(mended) - 1} more" * (len(mended) > 1)
    table.notes.append(f"Damaged values are read as NaN in {table.quote(min(mended))}{more}.")
    for index, cells in mended.items():
        quoted = ('"' + cell.replace('"', '""') + '"' for cell in cells)
        table.lines[index], widths[index] = table.separator.join(quoted) + "\n", len(cells)
    return set(mended)
