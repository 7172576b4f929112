"""The numbers of a table, read in bulk wherever their form allows it."""

import math
import os
import re
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import zip_longest

import numpy as np

from skspec._checks import Array
from skspec.io.tables._axes import FEW
from skspec.io.tables._cells import count_marks, is_number, is_over_range, to_value
from skspec.io.tables._table import Table, split

_BATCH_CHARACTERS = 1_000_000
_LARGE_CHARACTERS = 30_000_000  # less does not repay loading the compiled parser
_N_THREADS = min(os.cpu_count() or 1, 4)
_NO_MEASUREMENT = -1.23e34  # in the USGS spectral library, and in programs that follow it
_ENOUGH_MARKS = 8  # to be sure of the decimal mark


def find_decimal(table: Table, rows: Sequence[int], columns: Sequence[int]) -> str | None:
    """Return the decimal mark, or None if all numbers are whole."""
    marks: Counter[str] = Counter()
    doubtful = None
    hundreds = False
    for index in rows:
        line = table.lines[index]
        if "." in line or ("," in line and (table.separator != "," or '"' in line)):
            cells = table.cells(index)
            numbers = [cells[column] for column in columns if column < len(cells)]
            found, example = count_marks(numbers[:: 1 + len(numbers) // _ENOUGH_MARKS])
            if not found:
                found, example = count_marks(numbers)
            marks += found
            doubtful = doubtful or example
            if marks.total() > _ENOUGH_MARKS:
                break
        elif doubtful is None:
            continue
        else:
            numbers = table.cells(index)
        hundreds = hundreds or any(len(cell) == 3 and cell.isdigit() for cell in numbers[1:])
    if marks or doubtful is None:
        return max(".,", key=marks.__getitem__) if marks else None
    mark = "," if "," in doubtful else "."
    # Semicolons come with decimal commas, and 987 next to 1.234 hints at thousands.
    if (table.separator == ";" and hundreds) or (table.separator != ";" and mark == ","):
        raise ValueError(
            f"Numbers such as {doubtful!r} may have a decimal mark or a thousands separator. "
            "Name the decimal mark with decimal=',' or decimal='.'."
        )
    return mark


def _parse_compiled(texts: Sequence[str], separator: str, mark: str, out: Array) -> bool:
    from skspec.io.tables._decimals import IS_COMPILED, parse_decimals  # loads numba

    if not IS_COMPILED:  # as plain Python it would take minutes
        return False
    text = separator.join([*texts, ""]).encode("ascii", "replace")
    return parse_decimals(np.frombuffer(text, np.uint8), ord(separator), ord(mark), out.ravel())


def _parse_fast(texts: Sequence[str], separator: str, mark: str) -> Array:
    """Raise ValueError if a cell is neither a plain number nor empty."""
    if mark == ",":
        texts = [text.replace(".", "?").replace(",", ".") for text in texts]
    with suppress(ValueError):
        if all(texts):  # numpy would skip an empty line
            return np.loadtxt(texts, delimiter=separator, comments=None)
    line = separator.join(["", *texts, ""])
    for missing in ("", "", "NA", "NA"):  # twice, as neighbouring cells share a separator
        line = line.replace(f"{separator}{missing}{separator}", f"{separator}nan{separator}")
    return np.loadtxt([line[1:-1]], delimiter=separator, comments=None)


def parse_cells(table: Table, index: int, columns: Sequence[int]) -> list[float]:
    """Read some cells of a line one by one, which is slow but takes every form of number."""
    cells, mark, values = table.cells(index), table.decimal or ".", []
    for column in columns:
        value = to_value(cells[column], mark)
        if value is None:
            remedy = "Correct it or leave the cell empty."
            if is_number(cells[column]):
                remedy = f"The decimal mark is taken to be {mark!r}; if not, name it with decimal=."
            raise ValueError(
                f"Line {index + table.first_line}, column {column + 1}: {cells[column][:40]!r} is "
                f"not a number. {remedy}"
            )
        if math.isnan(value) and is_over_range(cells[column]):
            shown = re.sub(r"> ?[\d.,]+", ">", cells[column])
            table.notes.append(f"Cells marked {shown!r} were out of range, and are read as NaN.")
        values.append(value)
    return values


def _divide(table: Table, index: int, width: int, columns: Sequence[int]) -> tuple[list[str], str]:
    """Return a line's other cells, and the text of its `columns`."""
    separator = table.separator
    if columns[-1] - columns[0] + 1 == len(columns):
        head, rest = table.cut(index, columns[0])
        if rest is not None:
            text, *tail = rest.rstrip("\r\n").rsplit(separator, width - columns[-1] - 1)
            return head + (split(separator.join(tail), separator) if tail else []), text
    cells, wanted = table.cells(index), set(columns)
    numbers = [cells[column] for column in columns]
    if separator == "," and table.decimal == ",":
        numbers = [cell.replace(".", "?").replace(",", ".") for cell in numbers]
    others = [cell for column, cell in enumerate(cells) if column not in wanted]
    return others, separator.join(numbers)


def _divide_batch(
    table: Table, batch: list[int], widths: dict[int, int], columns: Sequence[int]
) -> tuple[list[Sequence[str]], Sequence[str]]:
    """Return the other cells of some lines by column, and each line's text of `columns`."""
    lines = [table.lines[index] for index in batch]
    ends_lines = {widths[index] for index in batch} == {columns[0] + len(columns)}
    if ends_lines and not any('"' in line or "'" in line for line in lines):
        # The usual table, labels and then numbers, needs no work cell by cell.
        cut = [line.rstrip("\r\n").split(table.separator, columns[0]) for line in lines]
        *others, texts = zip(*cut, strict=True)
        return [list(map(str.strip, cells)) for cells in others], texts
    rows, texts = zip(*(_divide(table, i, widths[i], columns) for i in batch), strict=True)
    return list(zip_longest(*rows, fillvalue="")), texts


def read_numbers(
    table: Table, widths: dict[int, int], columns: Sequence[int]
) -> tuple[Array, list[list[str]]]:
    """Return a matrix of `columns` for the lines that `widths` lists, and the other columns."""
    rows = list(widths)
    table.decimal = table.decimal or find_decimal(table, rows, columns)
    values = np.empty((len(rows), len(columns)))
    n_others = max(widths.values()) - len(columns)
    if n_others * len(rows) > 2 * sum(widths.values()):
        widest = max(rows, key=widths.__getitem__)
        raise ValueError(f"There are far too many fields in {table.quote(widest)}. Correct it.")
    others: list[list[str]] = [[] for _ in range(n_others)]
    size = sum(len(table.lines[index]) for index in rows)
    step, is_large = max(1, _BATCH_CHARACTERS * len(rows) // size), size >= _LARGE_CHARACTERS
    mark = "." if table.separator == "," else table.decimal or "."  # as `_divide` leaves it

    def parse(batch: list[int], texts: Sequence[str]) -> Array:
        """Only what numpy refuses is read cell by cell."""
        with suppress(ValueError):
            return _parse_fast(texts, table.separator, mark).reshape(len(batch), len(columns))
        if len(batch) == 1 or len(columns) < FEW:
            return np.array([parse_cells(table, index, columns) for index in batch])
        return np.vstack([parse([index], [text]) for index, text in zip(batch, texts, strict=True)])

    def read_batch(start: int) -> list[Sequence[str]]:
        batch = rows[start : start + step]
        cells, texts = _divide_batch(table, batch, widths, columns)
        part = values[start : start + step]
        if not (is_large and _parse_compiled(texts, table.separator, mark, part)):
            part[:] = parse(batch, texts)
        return cells + [[""] * len(batch)] * (n_others - len(cells))

    # The compiled parser works outside the GIL.
    with ThreadPoolExecutor(_N_THREADS) as pool:
        for cells in (pool.map if is_large else map)(read_batch, range(0, len(rows), step)):
            for column, part in zip(others, cells, strict=True):
                column.extend(part)
    if (fills := values < -1e30).any():
        values[fills & np.isclose(values, _NO_MEASUREMENT)] = np.nan
    _note_cut_number(table, rows)
    return values, others


def _note_cut_number(table: Table, rows: Sequence[int]) -> None:
    if table.lines[rows[-1]].endswith(("\r", "\n")):
        return
    *before, last = (cell for index in rows[-12:] for cell in table.cells(index)[-1:])
    if len(before) < 5:
        before = table.cells(rows[-1])[-12:-1]
    *digits, last_digits = (len(re.split("[.,]", f"{cell}.")[1]) for cell in [*before, last])
    if len(digits) < 5 or not all(map(is_number, before)):
        return
    slack = 0 if len(set(digits)) == 1 else 2  # trailing zeros may have been left off
    if last_digits < min(digits) - slack:
        table.notes.append(f"The last number, {last!r}, lacks digits: the file may be cut off.")
