"""Exports of BMG Labtech's MARS, which can hold the same wells at several stages of processing.

Each value is titled "Raw Data (...)" or, say, "Blank corrected based on Raw Data (...)". The title
heads a column, starts a row, or stands above a grid of wells.
"""

import re
from dataclasses import replace

from skspec.io._names import find_column, list_names
from skspec.io._scans import Options, Scans, with_notes
from skspec.io.formats._text import without_lines
from skspec.io.tables import Table, quote, read_table

_TITLE = re.compile(
    r"(?:\d+\. *)?(raw data|[a-z][\w .-]*? based on [a-z][\w .-]*?) *(?:[(\uff08].*)?",
    re.IGNORECASE,
)
_SEARCHED_LINES = 60


def _mentions_stage(text: str) -> bool:
    return "raw data" in (lower := text.lower()) or " based on " in lower


def _stage(cell: str) -> str | None:
    """Return "Raw Data" for "1. Raw Data (400)", and None for a cell that is no title."""
    match = _TITLE.fullmatch(cell) if len(cell) < 200 else None
    return match and match[1]


def _choose(stages: list[str], options: Options) -> tuple[str, list[str]]:
    if options.value_column is not None:
        short = [stage.partition(" based on")[0] for stage in stages]
        names = stages if options.value_column in stages else short
        return stages[find_column(options.value_column, names, "value_column")], []
    corrected = [stage for stage in stages if stage.lower().startswith("blank corrected")]
    stage = (corrected or stages)[0]
    return stage, [
        f"Of {list_names(stages)}, only {stage!r} is read. Choose another with value_column=."
    ]


def _keep_columns(table: Table, start: int, titles: list[str | None], stage: str) -> Table:
    dropped = {column for column, title in enumerate(titles) if title not in (None, stage)}
    lines = table.lines[:start]
    for index in range(start, len(table.lines)):
        cells = [cell for column, cell in enumerate(table.cells(index)) if column not in dropped]
        if index == start:  # a long title would hide the wavelength in "... Raw Data (400)"
            cells = [cell.replace(stage, "Data") for cell in cells]
        end = "\n" * table.lines[index].endswith(("\r", "\n"))
        lines.append(table.separator.join(map(quote, cells)) + end)
    return Table(lines, table.separator, table.decimal)


def _keep_lines(table: Table, titles: dict[int, list[str | None]], stage: str) -> Table:
    """A title holds for its own line, and for those down to the next title."""
    dropped, current = [], stage
    for index in range(len(table.lines)):
        current = next(filter(None, titles.get(index, [])), current)
        if current != stage:
            dropped.append(index)
    return without_lines(table, dropped)


def read_dialect(table: Table, options: Options) -> list[Scans] | None:
    """Read one stage: the values corrected for the blank, or else the first."""
    if not _mentions_stage("".join(line[:500] for line in table.lines[:_SEARCHED_LINES])):
        return None
    lines = (index for index, line in enumerate(table.lines) if _mentions_stage(line))
    titles = {index: list(map(_stage, table.cells(index))) for index in lines}
    stages = list(dict.fromkeys(title for row in titles.values() for title in row if title))
    if len(stages) < 2 or not any(s.lower().endswith(("raw data", "corrected")) for s in stages):
        return None
    stage, notes = _choose(stages, options)
    header = next((index for index, row in titles.items() if len(set(row) - {None}) > 1), None)
    if header is None:
        table = _keep_lines(table, titles, stage)
    else:
        table = _keep_columns(table, header, titles[header], stage)
    return with_notes(read_table(table, replace(options, value_column=None)), notes)
