"""Exports of Horiba's FluorEssence, as from a FluoroMax or Fluorolog.

One scan has a column for each signal: S1 is the detector, R1 the lamp's reference, and a c marks a
corrected signal. The fully corrected spectrum is S1c / R1c.
"""

import re
from dataclasses import replace
from itertools import islice

from skspec.io._meanings import is_axis_name
from skspec.io._names import list_names
from skspec.io._scans import Options, Scans, with_notes
from skspec.io.tables import Table, read_table

_SIGNAL = re.compile(r"[STRA]\dc?( ?[/_]? ?R\dc?)?", re.IGNORECASE)
# Plain S1, S2 and R1 could be samples, so one of these must be there too.
_SIGN = re.compile(r"[ST]\d(c| ?/ ?R\d)|MicroAmps", re.IGNORECASE)
_HEADER_LINES = 8


def _rank(name: str) -> tuple[bool, bool, int]:
    name = name.lower()
    return name[0] in "st", "r" in name[1:], name.count("c")


def read_dialect(table: Table, options: Options) -> list[Scans] | None:
    """Read the signal with the most corrections."""
    top = list(islice(table.filled(), _HEADER_LINES))
    if options.value_column is not None or not any(
        _SIGN.search(table.lines[i], 0, 500) for i in top
    ):
        return None
    for cells in map(table.cells, top):
        names = [cell for cell in cells if cell not in ("", "Long Name") and not is_axis_name(cell)]
        signals = list(dict.fromkeys(filter(_SIGNAL.fullmatch, names)))
        if len(signals) > 1 and (set(names) == set(signals) or "/" in "".join(signals)):
            best = max(signals, key=_rank)
            note = (
                f"Of the signals {list_names(signals)}, only {best!r} is read. Choose another with "
                "value_column=."
            )
            return with_notes(read_table(table, replace(options, value_column=best)), [note])
    return None
