"""Numbers, tables and paragraphs, for the terminal and for notebooks."""

import html
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

_LINE_WIDTH = 100
_TEXT_COLUMNS = ("verdict", "chosen")
_HEADINGS = {
    "n": "samples",
    "sep": "SEP",
    "r2": "R2",
    "rpd": "RPD",
    "balanced_accuracy": "balanced accuracy",
    "balanced_accuracy_later": "on later samples",
    "n_components": "components",
}
_FORMATS = {
    "n": ".0f",
    "rmse": "#.4g",
    "rmse_later": "#.4g",
    "bias": "+.2g",
    "sep": "#.4g",
    "slope": ".3f",
    "r2": ".3f",
    "rpd": ".2f",
    "coverage": ".0%",
    "balanced_accuracy": ".3f",
    "balanced_accuracy_later": ".3f",
    "accuracy": ".3f",
    "n_components": ".0f",
}


def amount(value: float, unit: str | None = None) -> str:
    """Spell a value to three significant digits, with its unit."""
    text = f"{value:.3g}"
    if 1e3 <= abs(float(text)) < 1e7:
        text = f"{float(text):.0f}"
    return f"{text} {unit}" if unit else text


def spell_time(time: pd.Timestamp) -> str:
    """Spell a time to the minute, or as a date alone at midnight."""
    return "" if pd.isna(time) else f"{time:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def name_error(n_folds: int) -> str:
    """Return the field's name for the RMSE of a test set, or of cross-validation."""
    return "RMSEP" if n_folds == 1 else "RMSECV"


def format_figures(table: pd.DataFrame, error: str, unit: str | None) -> pd.DataFrame:
    """Return the figures of a table as text, under their usual names. Empty columns are dropped."""
    in_unit = f" ({unit})" if unit else ""
    headings = _HEADINGS | {"rmse": error + in_unit, "rmse_later": "later RMSEP"}
    cells = {
        headings.get(name, name): [_format(value, _FORMATS[name]) for value in column]
        for name, column in table.items()
        if name in _FORMATS and column.notna().any()
    }
    return pd.DataFrame(cells, list(table.index))


def as_text(parts: Iterable[str | pd.DataFrame]) -> str:
    """Lay out paragraphs and tables of text. Lines of a paragraph that are indented stay so."""
    return "\n\n".join(
        _align(part) if isinstance(part, pd.DataFrame) else "\n".join(map(_wrap, part.split("\n")))
        for part in parts
        if len(part)
    )


def as_html(parts: Iterable[str | pd.DataFrame], heading: Any = None) -> str:
    """Lay out paragraphs and tables of text for a notebook."""
    body = "" if heading is None else f"<h4>{html.escape(str(heading))}</h4>"
    for part in parts:
        if isinstance(part, pd.DataFrame):
            rows = "".join(_html_row([name, *cells]) for name, *cells in part.itertuples())
            body += (
                f"<table><thead>{_html_row(['', *part], 'th')}</thead><tbody>{rows}</tbody></table>"
            )
        elif part:
            body += f"<p>{'<br>'.join(map(html.escape, part.splitlines()))}</p>"
    # The classes keep a notebook from typesetting what stands between dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _html_row(cells: list[str], tag: str = "td") -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def _format(value: float, spec: str) -> str:
    if pd.isna(value):
        return ""
    text = format(value, spec).rstrip(".")
    if "e+" in text and np.abs(value) < 1e7:
        return format(float(text), "+.0f" if "+" in spec else ".0f")
    return text


def _align(cells: pd.DataFrame) -> str:
    aligned = []
    for column in [["", *cells.index], *([name, *cells[name]] for name in cells)]:
        pad = str.ljust if column[0] in ("", *_TEXT_COLUMNS) else str.rjust
        aligned.append([pad(cell, max(map(len, column))) for cell in column])
    return "\n".join("  ".join(row).rstrip() for row in zip(*aligned, strict=True))


def _wrap(line: str) -> str:
    indent = "      " if line.startswith(" ") else ""
    return textwrap.fill(line, _LINE_WIDTH, subsequent_indent=indent, break_on_hyphens=False)
