"""The alternating layout: one number to a line, a wavelength and then its value."""

from functools import partial
from itertools import groupby, islice

import numpy as np

from skspec._checks import MAX_POINTS, check_length
from skspec.io._meanings import axis_label
from skspec.io._scans import Scans
from skspec.io.tables._axes import FEW, is_count, is_regular, resembles
from skspec.io.tables._cells import is_value, to_values
from skspec.io.tables._survey import Reading, Survey

_PROBE_LINES = 400
_LONGEST = 40  # characters of a line


def _read(survey: Survey, cells: list[str]) -> list[Scans]:
    check_length(len(cells) // 2)
    if len(cells) % 2:
        raise ValueError(f"The last wavelength, {cells[-1]}, has no value: the file is cut off.")
    axis, values = to_values(cells).reshape(-1, 2).T
    return [Scans(axis, values[np.newaxis], {}, axis_label(survey.unit))]


def _is_single(line: str) -> bool:
    return len(line) < _LONGEST and " " not in line and is_value(line)


def propose_alternating(survey: Survey) -> Reading | None:
    """Propose one spectrum if every other number is on an axis, and those between are not."""
    middle = survey.table.lines[len(survey.table.lines) // 2 :][:FEW]
    if survey.options.layout or not all(_is_single(line[:_LONGEST].strip()) for line in middle):
        return None
    lines = islice(filter(None, map(str.strip, survey.table.lines)), 2 * MAX_POINTS + _PROBE_LINES)
    runs = [list(run) for single, run in groupby(lines, _is_single) if single]
    cells = max(runs, key=len, default=[])
    for start in (0, 1):  # a count of points may come first
        numbers = to_values(cells[start : start + _PROBE_LINES])
        axis, values = numbers[:-1:2], numbers[1::2]
        if len(axis) < FEW or not is_regular(axis) or is_count(axis) or resembles(axis, values):
            continue
        # Every other number of one smooth column is regular too.
        if is_regular(numbers) or np.ptp(np.diff(axis)) > np.abs(np.diff(axis)).max() / 2:
            continue
        if sum(len(run) > 1 for run in runs) > 1 or runs[-1] is not cells:
            raise ValueError("The numbers are interrupted by text. Keep one spectrum to a file.")
        return Reading("alternating", partial(_read, survey, cells[start:]))
    return None
