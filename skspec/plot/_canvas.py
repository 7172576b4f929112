"""What the figures share: colours, panels, the wavelength axis and plain-text labels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skspec._checks import Array, as_floats, import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.gridspec import GridSpecBase

# From Okabe and Ito's palette for the colour-blind. Shape or position backs each colour up.
BLUE, RED, ORANGE, GREY, BLACK = "#0072B2", "#D55E00", "#E69F00", "#999999", "#222222"


def divide(
    ax: Axes | None, size: tuple[float, float], shape: tuple[int, int], **ratios: Any
) -> tuple[Axes, GridSpecBase]:
    """Lay a grid over `ax`, or over a new figure of `size`. `ax` shrinks to the first cell."""
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "Plotting")
        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    elif not isinstance(ax, import_extra("matplotlib.axes", "Plotting").Axes):
        raise TypeError(
            f"ax must be one matplotlib Axes, which is divided into panels; got {ax!r}."
        )
    space = ax.get_subplotspec()
    if space is None:
        left, bottom, right, top = ax.get_position().extents
        space = ax.figure.add_gridspec(left=left, bottom=bottom, right=right, top=top)[0]
    # A layout engine makes room for labels itself, and would add these gaps on top.
    gaps = {} if ax.figure.get_constrained_layout() else {"hspace": 0.45, "wspace": 0.4}
    grid = space.subgridspec(*shape, **ratios, **gaps)
    ax.set_subplotspec(grid[0, 0])
    return ax, grid


def label_of(spectra: Any, name: str) -> str | None:
    """Return the ``axis_label`` or ``value_label`` that a table kept from its file."""
    return spectra.attrs.get(name) if isinstance(spectra, pd.DataFrame | pd.Series) else None


def positions(axis: Any, xlabel: str | None, spectra: Any) -> tuple[Array, str]:
    """Return the x values and their label: `axis`, else numeric labels, else point numbers."""
    n_points = np.shape(spectra)[-1]
    own_label = label_of(spectra, "axis_label") if axis is None else None
    if axis is None and isinstance(spectra, pd.DataFrame | pd.Series):
        labels = spectra.axes[-1]
        numbers = pd.to_numeric(np.array(labels), errors="coerce")
        counts = labels.equals(pd.RangeIndex(n_points)) and not own_label
        if np.isfinite(numbers).all() and not counts:
            axis = numbers
    if axis is None:
        return np.arange(n_points), literal(xlabel or "Point")
    if np.shape(axis) != (n_points,):
        raise ValueError(
            f"axis must hold one wavelength per point, {n_points} in all; got shape "
            f"{np.shape(axis)}."
        )
    return as_floats(axis, "axis"), literal(xlabel or own_label or "Wavelength")


def literal(text: object) -> str:
    """Keep matplotlib from reading the user's dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def legend_above(ax: Axes, n_columns: int = 4) -> None:
    """Put the legend where it cannot hide any data."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=n_columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.1,
        columnspacing=1.2,
    )
