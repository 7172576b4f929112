"""Tables of the refractive index n and the extinction coefficient k, as from refractiveindex.info.

The two stand side by side or one below the other. They are different quantities, not two samples.
"""

import re
from dataclasses import replace

from skspec.io._names import find_column
from skspec.io._scans import Options, Scans
from skspec.io.formats._text import without_lines
from skspec.io.tables import Table, read_table

_NAMES = {
    "n": re.compile(
        r"n|re\(n\)|n[_ ]?real|(refractive[ _]index|index of refraction)\W*n?\W*", re.I
    ),
    "k": re.compile(r"[kκ]|im\(n\)|n[_ ]?imag|extinction([ _]coeff\w*)?\W*k?\W*", re.I),
}
_HINT = re.compile(r"\bn\b|refracti|n_?real", re.IGNORECASE)
_BOTH = re.compile(r"type:\s+tabulated\s+nk")  # in the database's own files, which have no names
_SEARCHED_LINES = 30
_CHOOSE = (
    "The file holds the refractive index and the extinction coefficient, which are different "
    "quantities. Choose one with value_column={!r} or value_column={!r}."
)


def _constants(table: Table, index: int) -> dict[str, str]:
    """Return the names of n and k in a line that has both, or only one and the axis."""
    cells = [cell for cell in table.cells(index) if cell][1:] if table.width(index) < 9 else []
    found = {key: cell for cell in cells for key, form in _NAMES.items() if form.fullmatch(cell)}
    return found if len(found) in (2, len(cells)) else {}


def read_dialect(table: Table, options: Options) -> list[Scans] | None:
    """Read the constant that `value_column` names, and refuse to guess."""
    top = table.lines[:_SEARCHED_LINES]
    if options.value_column is None and any(map(_BOTH.search, top)):
        raise ValueError(_CHOOSE.format(2, 3))
    lines = (i for i, line in enumerate(top) if len(line) < 200 and "n" in line.lower())
    first = next((i for i in lines if _HINT.search(table.lines[i]) and _constants(table, i)), None)
    if first is None:
        return None
    headers = {i: found for i in table.filled(first) if (found := _constants(table, i))}
    names = {key: name for found in headers.values() for key, name in found.items()}
    if len(names) < 2:
        return None
    if options.value_column is None:
        raise ValueError(_CHOOSE.format(names["n"], names["k"]))
    if len(headers) == 1:
        return None
    key = list(names)[find_column(options.value_column, list(names.values()), "value_column")]
    dropped, wanted = [], True
    for index in range(first, len(table.lines)):
        wanted = key in headers[index] if index in headers else wanted
        if not wanted:
            dropped.append(index)
    return read_table(without_lines(table, dropped), replace(options, value_column=names[key]))
