"""What the readers of the different formats share."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from skspec._checks import Array


class NoSpectraError(ValueError):
    """The file or sheet holds something else, as opposed to damaged spectra."""


class Scans(NamedTuple):
    """Spectra that share an axis, still in the file's order."""

    axis: Array
    data: Array
    metadata: pd.DataFrame


@dataclass(frozen=True)
class Options:
    """The arguments of `read_spectra` that say how to read one file."""

    layout: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    axis_column: str | int | None = None
    value_column: str | int | None = None
