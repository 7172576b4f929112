"""The long layout: a line per point, so that the axis repeats for each sample or map position."""

from functools import partial

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.io._limits import MAX_AXES, check_count
from skspec.io._meanings import is_label_name
from skspec.io._scans import Scans, take_rows
from skspec.io.tables._axes import find_restarts, is_count
from skspec.io.tables._cells import to_metadata
from skspec.io.tables._survey import Reading, Survey
from skspec.io.tables._values import Values


def _split(values: Values) -> list[Array]:
    """Return the lines of each spectrum."""
    positions, names = values.numbers[values.axis], values.block.names
    restarts = find_restarts(positions)
    labels = {
        c: v for c, v in values.numbers.items() if c != values.axis and is_label_name(names[c])
    }
    keys = {c: v for c, v in (values.texts | labels).items() if len(set(v)) <= len(positions) / 2}
    # A title beside the first point of each scan does not label the other points.
    keys = {c: v for c, v in keys.items() if sum(x != "" for x in v) > len(restarts) + 1}
    if keys and (len(restarts) or len(set(positions)) <= len(positions) / 2):
        codes = pd.DataFrame(keys).groupby(list(keys), sort=False, dropna=False).ngroup()
        groups = [np.asarray(rows) for rows in codes.groupby(codes).indices.values()]
    else:
        groups = [np.arange(len(positions))]
    check_count(max(len(groups), len(restarts)), MAX_AXES, "scans")
    parts = []
    for rows in groups:
        pieces = np.split(rows, find_restarts(positions[rows])) if len(rows) > 2 else [rows]
        # Sorted as text, 1000 comes before 400: such parts restart but do not overlap.
        spans = [(positions[piece].min(), positions[piece].max()) for piece in pieces]
        overlap = min(high for _, high in spans) - max(low for low, _ in spans)
        parts += pieces if overlap > 0.5 * np.ptp(positions[rows]) else [rows]
    return parts


def _read(values: Values, parts: list[Array]) -> list[Scans]:
    block, numbers = values.block, values.numbers
    others = [column for column in numbers if column != values.axis]
    steady = [c for c in others if all(len(np.unique(numbers[c][rows])) == 1 for rows in parts)]
    varying = [c for c in others if c not in steady and not is_count(numbers[c][parts[0]])]
    columns = values.choose(varying)
    if len(columns) != 1:
        remedy = "Choose it with value_column=." if columns else "None varies along the axis."
        raise ValueError(
            f"The axis repeats for {len(parts)} spectra, and it is unclear which column holds "
            f"their values. {remedy}"
        )
    labels = sorted([*steady, *values.texts])
    firsts = [block.table.cells(block.rows[rows[0]]) for rows in parts]
    cells = [[first[c] if c < len(first) else "" for first in firsts] for c in labels]
    metadata = to_metadata([block.names[c] for c in labels], cells, block.table.decimal)
    units = values.labels(values.axis, columns)
    axis, data = numbers[values.axis], numbers[columns[0]]
    if all(np.array_equal(axis[rows], axis[parts[0]]) for rows in parts):
        return [Scans(axis[parts[0]], data[np.array(parts)], metadata, *units)]
    return [
        Scans(axis[rows], data[rows][np.newaxis], take_rows(metadata, [place]), *units)
        for place, rows in enumerate(parts)
    ]


def propose_long(survey: Survey) -> Reading | None:
    """Propose a spectrum for each run of the axis, or for each sample name."""
    values = survey.values
    parts = _split(values) if np.isfinite(values.numbers[values.axis]).all() else []
    return Reading("long", partial(_read, values, parts)) if len(parts) > 1 else None
