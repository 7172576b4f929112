"""JCAMP-DX: simple, compound (LINK) and NTUPLES files.

The ``jcamp`` library does not check the data against the labels, and miscounts repeats in DIF-DUP
tables.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from skspec.io import _limits
from skspec.io._channels import find_result
from skspec.io._meanings import RAMAN_SHIFT, WAVENUMBER, Role, axis_label, has_role, value_label
from skspec.io._names import find_column, list_names
from skspec.io._open import Source
from skspec.io._scans import NoSpectraError, Options, Scans, with_notes
from skspec.io.formats._jcamp_data import Labels, Lines, read_data

OPTIONS: tuple[str, ...] = ("value_column",)

_SIGN = re.compile(r"\s*##\s*(JCAMP.?DX|XY.?(DATA|POINTS)|(DATA|PEAK).?TABLE)\s*=", re.IGNORECASE)
_TABLES = ("XYDATA", "XYPOINTS", "DATATABLE")
# The labels of an NTUPLES block that list an entry for each variable.
_LISTS = ("VARNAME", "SYMBOL", "VARDIM", "UNITS", "FIRST", "LAST", "FACTOR")


@dataclass
class _Block:
    """From a ##TITLE to its ##END. Each table comes with the labels in force where it starts."""

    labels: Labels = field(default_factory=dict)
    tables: list[tuple[Labels, str, Lines]] = field(default_factory=list)
    closed: bool = False


def recognise(source: Source) -> bool:
    """A table below a header of ``##`` lines is not yet JCAMP-DX."""
    labelled = any(line.lstrip().startswith("##") for line in source.head.splitlines()[:20])
    return labelled and any(_SIGN.match(line) for line in source.text.lines)


def _records(lines: list[str]) -> Iterator[tuple[str, str, Lines]]:
    """Yield each label, the rest of its line, and the numbered lines up to the next label."""
    record: tuple[str, str, Lines] = ("", "", [])
    for number, line in enumerate(lines, 1):
        line = line.partition("$$")[0].strip()
        if line.startswith("##"):
            label, _, value = line[2:].partition("=")
            if label:  # else a comment, which may stand within a table
                yield record
                record = re.sub(r"[\s_/-]", "", label).upper(), value.strip(), []
        elif line:
            record[2].append((number, line))
    yield record


def _read_blocks(lines: list[str]) -> list[_Block]:
    blocks = [_Block()]
    for label, value, rows in _records(lines):
        block = blocks[-1]
        if label == "TITLE" and (block.tables or "TITLE" in block.labels):
            blocks.append(block := _Block())
        if label in _TABLES:
            if not value and rows and rows[0][1].startswith("("):
                value = rows.pop(0)[1]
            known = {name: text for name, text in block.labels.items() if name[:1] not in "$."}
            block.tables.append((known, re.sub(r"\s", "", value).upper() or "?", rows))
            block.closed = False
        elif label.startswith("END"):
            block.closed = True
        elif label in _LISTS:
            block.labels[label] = " ".join([value, *(line for _, line in rows)])
        else:
            block.labels[label] = value or next((line for _, line in rows), "")
    return blocks


def _check_complete(blocks: list[_Block], lines: list[str], notes: list[str]) -> None:
    if not blocks[-1].closed:
        raise ValueError("The JCAMP-DX data has no ##END: the file is cut off.")
    declared = blocks[0].labels.get("BLOCKS", "")
    found = len(blocks) - 1
    if declared.isdecimal() and len(declared) < 10 and found < int(declared):
        fault = f"The JCAMP-DX file declares {declared} blocks but holds {found}"
        # Some programs count the outer block too. Its own ##END shows that nothing is missing.
        if sum(label == "END" for label, _, _ in _records(lines)) <= found:
            raise ValueError(f"{fault}: it is cut off.")
        if found < int(declared) - 1:
            raise ValueError(f"{fault}. If some were taken out on purpose, correct ##BLOCKS.")
        notes.append(f"{fault}.")


def _page_labels(labels: Labels, form: str, alone: bool) -> Labels:
    """Translate the lists that describe an NTUPLES page into the labels of a simple file."""

    def entry(label: str, symbol: str) -> str:
        symbols, entries = (labels.get(key, "").split(",") for key in ("SYMBOL", label))
        pairs = zip(symbols, entries, strict=False)
        return next((text.strip() for name, text in pairs if name.strip().upper() == symbol), "")

    match = re.match(r"\((\w+)\+\+\((\w+)\.\.", form) or re.match(r"\((\w)(\w)\.\.", form)
    x, y = match.groups() if match else ("", "")
    if labels.get("FACTOR") and not (entry("FACTOR", x) and entry("FACTOR", y)):
        raise ValueError(f"##FACTOR has no entry for a variable of {form[:30]}: it is damaged.")
    title = labels.get("TITLE", "")
    return {
        "TITLE": title if y == "R" else f"{title} {labels.get('PAGE', '')}".strip(),
        "DATATYPE": labels.get("DATATYPE", ""),
        "NPOINTS": labels.get("NPOINTS") or entry("VARDIM", x),
        "FIRSTX": entry("FIRST", x),
        "LASTX": entry("LAST", x),
        "FIRSTY": entry("FIRST", y) if alone else "",  # else it holds for one page at most
        "XFACTOR": entry("FACTOR", x),
        "YFACTOR": entry("FACTOR", y),
        "XUNITS": entry("UNITS", x),
        "YUNITS": entry("UNITS", y),
    }


def _spectral_tables(blocks: list[_Block]) -> list[tuple[Labels, str, Lines]]:
    """Return the tables but for peak lists, imaginary parts and variances."""
    tables = []
    for block in blocks:
        kept = [one for one in block.tables if "PEAK" not in one[1] and "(I..I)" not in one[1]]
        for labels, form, rows in kept:
            if "NTUPLES" in labels:
                tables.append((_page_labels(labels, form, len(kept) == 1), form, rows))
            else:  # a label may also follow its table
                tables.append((block.labels | labels if len(kept) == 1 else labels, form, rows))
    _limits.check_count(len(tables), _limits.MAX_AXES, "scans")
    spectra = [table for table in tables if not has_role(table[0].get("YUNITS", ""), Role.ERROR)]
    return spectra or tables


def _choose(tables: list[Labels], options: Options, notes: list[str]) -> list[int]:
    """Leave out the dark and reference signals that are stored with a result."""
    titles = [labels.get("TITLE", "") for labels in tables]
    if options.value_column is not None:
        return [find_column(options.value_column, titles, "value_column")]
    everything = list(range(len(tables)))
    finished = all(has_role(labels.get("YUNITS", ""), Role.RESULT) for labels in tables)
    if finished and not any(has_role(title, Role.RESULT) for title in titles):
        return everything  # absorbances are samples, even if one is called Dark
    place = find_result(titles, [""] * len(titles), notes)
    if place is not None and finished:
        notes.append(f"Of {list_names(titles)}, only {titles[place]!r} is read.")
    return everything if place is None else [place]


def _axis_label(labels: Labels) -> str | None:
    label = axis_label(labels.get("XUNITS", ""))
    is_raman = label == WAVENUMBER and "RAMAN" in labels.get("DATATYPE", "").upper()
    return RAMAN_SHIFT if is_raman else label


def read(source: Source, options: Options) -> list[Scans]:
    """Read every spectrum; of complex data, the real part."""
    notes: list[str] = []
    blocks = _read_blocks(source.text.lines)
    _check_complete(blocks, source.text.lines, notes)
    tables = _spectral_tables(blocks)
    if not tables:
        raise NoSpectraError("The JCAMP-DX file holds no spectrum. Peak tables are not read.")
    scans, total = [], 0
    for place in _choose([labels for labels, _, _ in tables], options, notes):
        labels, form, rows = tables[place]
        axis, values = read_data(labels, form, rows, notes)
        total += len(axis)
        _limits.check_count(total, _limits.MAX_VALUES, "values")
        source.text.check_labels([labels.get("TITLE")])
        metadata = {"sample": [labels.get("TITLE") or np.nan]}
        units = _axis_label(labels), value_label(labels.get("YUNITS", ""))
        scans.append(Scans(axis, values[np.newaxis], metadata, *units))
    return with_notes(scans, notes)
