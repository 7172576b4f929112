"""NASA's SeaBASS: a table whose names and marks for missing values are in a header of /keys."""

import re
from dataclasses import replace

from skspec.io._meanings import POSITION, WAVELENGTH, is_axis_name
from skspec.io._names import list_names
from skspec.io._open import Source
from skspec.io._scans import Options, Scans, with_notes
from skspec.io.tables import Table, read_table, to_value

OPTIONS: tuple[str, ...] = ("axis_column", "value_column")

_MISSING = ("missing", "below_detection_limit", "above_detection_limit")


def recognise(source: Source) -> bool:
    return source.head.lstrip().lower().startswith("/begin_header")


def _read_header(lines: list[str]) -> tuple[dict[str, str], int]:
    """Return the keys, and the number of lines that they take."""
    keys: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        key, _, value = line.strip().removeprefix("/").partition("=")
        if key.lower().startswith("end_header") and "fields" in keys:
            return keys, number
        keys[key.strip().lower()] = value.strip()
    raise ValueError("The SeaBASS header lacks /fields or /end_header: the file is damaged.")


def _quantity(name: str) -> str | None:
    """Return ap for the field ap402.3, ap_sd for ap402.3_sd, and None for one such as depth."""
    match = POSITION.fullmatch(name)
    return match and f"{match['prefix'] or ''}{match['suffix'] or ''}".lower()


def read(source: Source, options: Options) -> list[Scans]:
    """Read a row per spectrum, or a column. Of several quantities, `value_column` picks one."""
    lines = source.text.lines
    keys, start = _read_header(lines)
    names = [name.strip() for name in keys["fields"].rstrip(", ").split(",")]
    missing = {to_value(keys[key], ".") for key in _MISSING if key in keys} - {None}
    in_rows = not any(map(is_axis_name, names))
    quantities = [_quantity(name) if in_rows else None for name in names]
    kept = list(range(len(names)))
    if (wanted := str(options.value_column).lower()) in quantities:
        kept = [place for place in kept if quantities[place] in (wanted, None)]
        options = replace(options, value_column=None)
    # Empty lines keep the numbering.
    rows = [""] * (start - 1) + ["\t".join(names[place] for place in kept) + "\n"]
    for number, line in enumerate(lines[start:], start + 1):
        cells = re.split(r"\s*,\s*|\s+", line.strip(" ,\t\r\n"))
        if cells == [""] or line.startswith(("!", "/")):
            rows.append("")
            continue
        if len(cells) != len(names):
            raise ValueError(
                f"/fields names {len(names)} columns, but line {number} has {len(cells)}. The "
                "file is cut off or damaged there."
            )
        values = ("NaN" if to_value(cells[p], ".") in missing else cells[p] for p in kept)
        rows.append("\t".join(values) + "\n")
    layout = "rows" if in_rows and options.value_column is None else "columns"
    scans = read_table(Table(rows, "\t", "."), replace(options, layout=layout))
    notes = []
    if not in_rows and len(scans[0].data) > 1:
        found = list_names(scans[0].metadata["sample"])
        notes.append(
            f"The fields {found} are each read as a spectrum. Pick one with value_column=."
        )
    return with_notes([replace(one, axis_label=WAVELENGTH) for one in scans], notes)
