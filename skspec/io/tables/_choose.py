"""Choosing among the readings that the layouts propose."""

from contextlib import suppress
from dataclasses import replace

from skspec.io._meanings import is_label_name
from skspec.io._scans import NoSpectraError, Scans
from skspec.io.tables._alternating import propose_alternating
from skspec.io.tables._axes import (
    FEW,
    SMALLEST_WAVELENGTH,
    is_consecutive,
    is_count,
    is_ordered,
    is_regular,
)
from skspec.io.tables._cells import is_number
from skspec.io.tables._columns import propose_columns, propose_pairs
from skspec.io.tables._header import find_header
from skspec.io.tables._long import propose_long
from skspec.io.tables._plate import propose_plate
from skspec.io.tables._rows import propose_rows
from skspec.io.tables._stacked import propose_stacked
from skspec.io.tables._survey import Evidence, Reading, Survey

ROWS, COLUMNS, TIE = "rows", "columns", None


def _is_band(line: Evidence) -> bool:
    """Whether numbers run like wavelengths, and not like those of samples."""
    large = line.count >= FEW and line.values.min() >= SMALLEST_WAVELENGTH
    return bool(large and is_regular(line.values) and not is_consecutive(line.values))


def _weigh_without_corner(across: Evidence, down: Evidence) -> str | None:
    """The first line is either the wavelengths, or the first point of each spectrum."""
    regular_across, regular_down = is_regular(across.values), is_regular(down.values)
    if (
        down.named
        or regular_down > regular_across
        or (down.below_names and is_count(across.values))
    ):
        return COLUMNS
    if across.spelt_out or regular_across > regular_down:
        return ROWS
    return COLUMNS if across.count < FEW <= down.count else TIE


def _weigh(across: Evidence, down: Evidence) -> str | None:
    """Weigh a line against a column as the axis. The first clue that applies decides."""
    if len(down.values) < 2 or not is_ordered(down.values):
        return ROWS
    if down.in_corner:
        return _weigh_without_corner(across, down)
    counts_down, wide = is_count(down.values), across.count > down.count
    if down.named:  # though a name in the corner may be that of the line
        short = (down.count < FEW or down.name_is_ambiguous) and wide and across.count >= FEW
        return TIE if not across.could_be_samples and (counts_down or short) else COLUMNS
    if is_label_name(down.corner):  # though the corner of a transposed table keeps that name
        numbers_samples = is_consecutive(down.values) and (not across.could_be_samples or wide)
        if down.count < FEW or counts_down or numbers_samples:
            return ROWS
        if not is_regular(across.values) and down.count > across.count:
            return COLUMNS
        return ROWS if wide and (down.values % 1 == 0).all() else TIE
    if across.spelt_out and not across.could_be_samples:
        return ROWS
    if across.could_be_either and wide and not counts_down:
        return TIE
    if ((wide and down.corner) or down.jumps) and is_consecutive(down.values) and _is_band(across):
        return ROWS  # samples 101, 102, 103 below 400, 410 or UV(400), UV(410)
    if counts_down != across.could_be_samples:
        return ROWS if counts_down else COLUMNS
    far_wider = across.count > (1 if down.corner and not is_number(down.corner) else 4) * down.count
    labelled = across.n_labels > 1 and across.count >= FEW
    return ROWS if down.count < FEW or far_wider or labelled else TIE


def _settle(rows: Reading | None, columns: Reading | None) -> Reading | None:
    """Return the one of the two that has the better evidence."""
    if not (rows and rows.evidence and columns and columns.evidence):
        return rows or columns
    if layout := _weigh(rows.evidence, columns.evidence):
        return rows if layout == ROWS else columns
    faults: dict[str, ValueError] = {}
    for reading in (rows, columns):
        try:
            reading.read()
        except ValueError as error:
            faults[reading.layout] = error
    both = f"Both {rows.evidence.place} and {columns.evidence.place} could be the axis."
    if len(faults) == 2:
        raise faults[ROWS]
    for layout, other in ((ROWS, COLUMNS), (COLUMNS, ROWS)):
        if other in faults:
            raise ValueError(
                f"{both} If the spectra are in {layout}, say so with layout='{layout}'. If they "
                f"are in {other}: {faults[other]}"
            )
    raise ValueError(
        f"{both} Say whether the spectra are in rows or in columns, with layout='rows' or "
        "layout='columns'."
    )


def _no_axis(survey: Survey) -> NoSpectraError:
    """Suggest an argument only if it leads to an axis in order."""
    remedy = "Add one."
    block = survey.block
    for column in block.used_numeric[:FEW] if block.rows and len(block.used_numeric) > 1 else ():
        values = block.probe(column)
        if len(values) >= FEW and is_regular(values) and not is_count(values):
            remedy = f"If column {column + 1} is the axis, say so with axis_column={column + 1}."
    with suppress(ValueError):
        header = find_header(survey.table, trusting=True)
        if header and any(header.labels) and is_regular(header.positions.values):
            remedy = f"If line {header.line + 1} is the axis, say so with layout='rows'."
    return NoSpectraError(
        "No axis was found: no header of wavelengths such as 254, 254 nm or A254, and no column of "
        f"ordered positions. {remedy}"
    )


def _within_columns(survey: Survey, columns: Reading) -> Reading:
    return propose_pairs(survey) or propose_long(survey) or columns


def _read_one_of_stack(survey: Survey) -> list[Scans]:
    survey = replace(survey, options=replace(survey.options, layout=COLUMNS))
    if (columns := propose_columns(survey)) is None:
        raise ValueError(f"No axis follows {survey.table.quote(0)}.")
    return _within_columns(survey, columns).read()


def choose(survey: Survey) -> Reading:
    """Return the one reading of a table, or say why there is none or more than one."""
    if unmistakable := propose_alternating(survey) or propose_plate(survey):
        return unmistakable
    rows = propose_rows(survey)
    # Looking down the columns of a large table takes time.
    certain = rows and rows.evidence and rows.evidence.certain
    chosen = rows if certain else _settle(rows, propose_columns(survey))
    if chosen is None:
        raise _no_axis(survey)
    if chosen is rows:
        return chosen
    return propose_stacked(survey, _read_one_of_stack) or _within_columns(survey, chosen)
