"""The stacked layout: scans one below the other, each under a header of its own."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from skspec.io._limits import MAX_AXES, check_count
from skspec.io._meanings import Role, channel_roles, has_role, is_axis_name
from skspec.io._names import list_names
from skspec.io._scans import Scans
from skspec.io.tables._axes import FEW
from skspec.io.tables._block import Block
from skspec.io.tables._cells import to_values
from skspec.io.tables._survey import Reading, Survey
from skspec.io.tables._table import Table, split

_NAMED = re.compile(
    r"\W*(?:title|(?:sample|spectrum|file)?[ _]?(?:name|id)|sample)\s*[=:\t,;]+(.*)", re.I
)

ReadPart = Callable[[Survey], list[Scans]]


def _find_runs(block: Block) -> list[tuple[int, int]]:
    """Return where each long run of lines like the block's starts and stops."""
    table, inside = block.table, set(block.rows)
    lines = (index for index in table.filled() if not table.lines[index].startswith("# "))
    groups = groupby(
        lines,
        lambda index: (
            index in inside or (table.width(index) >= block.width and block.is_data(index))
        ),
    )
    runs = (list(run) for is_data, run in groups if is_data)
    return [(run[0], run[-1] + 1) for run in runs if len(run) >= min(FEW, len(block.rows))]


def _are_alike(headers: list[list[str]]) -> bool:
    """Whether the headers are each just a title, or have a line in common but for its numbers."""
    forms = [{re.sub(r"[\d.,]+", "0", line) for line in lines} for lines in headers]
    return all(len(lines) == 1 for lines in headers) or bool(set.intersection(*forms))


def _share_range(table: Table, runs: list[tuple[int, int]], axis: int) -> bool:
    """Whether the runs are scans of one range, and not the pieces of a single scan."""
    ends = [
        to_values("".join(table.cells(i)[axis : axis + 1]) for i in (start, stop - 1))
        for start, stop in runs
    ]
    return all(max(a.min(), b.min()) < min(a.max(), b.max()) for a, b in pairwise(ends))


def _find_titles(table: Table, headers: list[list[str]]) -> list[str] | None:
    """Return the line of each header that is called its name, or else the first that varies."""
    named = [
        [match[1] for line in lines if (match := _NAMED.fullmatch(line)) and not is_axis_name(line)]
        for lines in headers
    ]
    depth = min(map(len, headers))  # the first header also holds that of the file
    aligned = list(zip(*(lines[-depth:] for lines in headers), strict=True))
    varying = [lines for lines in aligned if len(set(lines)) > 1]
    titles = [found[0] for found in named] if all(named) else (varying or aligned)[0]
    if not (all(named) or varying or depth > 1):
        return None  # there are only the names of the columns
    return [split(title.strip(), table.separator)[0] for title in titles]


def _is_converted(scans: Scans, first: Scans) -> bool:
    """Whether several spectra are those of the first table, times a factor for each point."""
    if len(first.data) < 2 or scans.data.shape != first.data.shape:
        return False
    factors = scans.data / first.data
    spread = np.ptp(factors, axis=0) / np.abs(factors).max(axis=0)
    return bool(np.mean(spread < 1e-4) > 0.8)


def _read(survey: Survey, ends: list[int], headers: list[list[str]], read: ReadPart) -> list[Scans]:
    table, titles = survey.table, _find_titles(survey.table, headers)
    scans: list[Scans] = []
    for place, (start, stop) in enumerate(pairwise([0, *ends])):
        for one in read(replace(survey, table=table.part(start, stop))):
            if scans and _is_converted(one, scans[0]):
                title = headers[place][0][:40]
                table.notes.append(f"{title!r} is left out: it repeats the spectra in other units.")
                continue
            named = {"sample" if len(one.data) == 1 else "scan": titles[place]} if titles else {}
            scans.append(one.assign(**named))
    helpers = {Role.DARK, Role.REFERENCE} & set(channel_roles(titles or []))
    mixed = len({has_role(title, Role.RESULT) for title in titles or []}) > 1
    if len(scans) > 1 and (helpers or mixed or len(scans[0].data) > 1 or not _are_alike(headers)):
        names = list_names(titles or [lines[-1][:40] for lines in headers])
        table.notes.append(f"The tables {names} are all read. Check that each is a sample.")
    return scans


def propose_stacked(survey: Survey, read_part: ReadPart) -> Reading | None:
    """Propose to read each run of numbers, with the lines above it, as a table of its own."""
    table, block = survey.table, survey.block
    if len(table.lines) - len(block.rows) < 3:
        return None
    runs = _find_runs(block)
    check_count(len(runs), MAX_AXES, "scans")
    ends = [stop for _, stop in runs]
    headers = [
        [table.lines[index].strip() for index in table.filled(end, start)]
        for end, (start, _) in zip([0, *ends], runs, strict=False)
    ]
    if len(runs) < 2 or not all(headers) or not _share_range(table, runs, survey.axis or 0):
        return None
    ends[-1] = len(table.lines)
    return Reading("stacked", partial(_read, survey, ends, headers, read_part))
