"""What the figures share: colours, panels, the wavelength axis and plain-text labels."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skspec._checks import Array, as_floats, import_extra
from skspec.io import expand_home, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.gridspec import GridSpecBase

# From Okabe and Ito's palette for the colour-blind. Shape or position backs each colour up.
BLUE, RED, ORANGE, GREY, BLACK = "#0072B2", "#D55E00", "#E69F00", "#999999", "#222222"
GREEN = "#009E73"

MAX_VECTOR_POINTS = 2000  # More points than this are drawn as an image, to keep the file small.

_RESIZABLE = "skspec"  # The id of a figure that takes the size that its plot asks for.
_MAX_LABELLED = 3


def save_figure(
    path: str | os.PathLike[str],
    plot: Callable[..., Axes],
    *args: Any,
    title: str | None = None,
    **options: Any,
) -> None:
    """Draw ``plot(*args, **options)`` into a file. It needs no display, and leaves pyplot alone."""
    figure = import_extra("matplotlib.figure", "Plotting").Figure(layout="constrained")
    figure.set_gid(_RESIZABLE)
    plot(*args, ax=figure.add_subplot(), **options)
    if title:
        figure.suptitle(literal(title))
    with replacing(expand_home(path)) as partial:
        figure.savefig(partial, dpi=150)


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
    elif ax.figure.get_gid() == _RESIZABLE:
        ax.figure.set(size_inches=size)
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


def limits_for(sound: Any, others: Any = ()) -> tuple[float, float]:
    """Return axis limits that show all sound values, and those others that lie near them."""
    sound, others = (np.ravel(np.asarray(values, np.float64)) for values in (sound, others))
    sound, others = sound[np.isfinite(sound)], others[np.isfinite(others)]
    if not len(sound):
        sound = others if len(others) else np.zeros(1)
    near = np.abs(others - np.clip(others, sound.min(), sound.max())) <= np.ptp(sound) / 2
    shown = np.r_[sound, others[near]]
    margin = 0.06 * (np.ptp(shown) or abs(shown[0]) or 1)
    return shown.min() - margin, shown.max() + margin


def draw_points(ax: Axes, x: Any, y: Any, marker: str, *, label: str, **style: Any) -> None:
    """Draw points. Those beyond limits that have been set become arrowheads at the edge."""
    x, y = np.asarray(x), np.asarray(y, np.float64)
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    edge_x = x if ax.get_autoscalex_on() or x.dtype.kind == "M" else np.clip(x, *ax.get_xlim())
    edge_y = y if ax.get_autoscaley_on() else np.clip(y, *ax.get_ylim())
    sides = np.select([y > edge_y, y < edge_y, x > edge_x, x < edge_x], list("^v><"), "")
    style = {"markersize": 4, "rasterized": len(x) > MAX_VECTOR_POINTS, **style}
    if (inside := sides == "").any():
        ax.plot(x[inside], y[inside], marker, label=label, **style)
    for side in np.unique(sides[~inside]):
        there, named = sides == side, "off the scale" in ax.get_legend_handles_labels()[1]
        options = {"color": style["color"], "markersize": 6, "clip_on": False, "zorder": 4}
        ax.plot(edge_x[there], edge_y[there], side, label="off the scale" * (not named), **options)
    for row in np.flatnonzero(~inside) if (~inside).sum() <= _MAX_LABELLED else []:
        _label_at_edge(ax, (edge_x[row], edge_y[row]), sides[row], x[row], y[row], style["color"])


def _label_at_edge(ax: Axes, place: Any, side: str, x: Any, y: float, colour: str) -> None:
    shift = {"^": (0, -11), "v": (0, 11), ">": (-7, 0), "<": (7, 0)}[side]
    in_right_corner = isinstance(x, float) and x >= ax.get_xlim()[1]
    align = "right" if in_right_corner else "left" if side == "<" else "center"
    text = ax.annotate(f"{y if side in '^v' else x:.4g}", place, shift, textcoords="offset points")
    text.set(ha=align, va="center", color=colour, size="small", in_layout=False)


def with_unit(text: str, unit: str | None) -> str:
    """Return an axis label, with the unit in brackets if there is one."""
    return literal(f"{text} ({unit})" if unit else text).strip()


def use_dates(ax: Axes) -> None:
    """Label the x axis with dates that do not overlap."""
    dates = import_extra("matplotlib.dates", "Plotting")
    locator = dates.AutoDateLocator(minticks=3, maxticks=9)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, usetex=False))


def literal(text: object) -> str:
    """Keep matplotlib from reading the user's dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def legend_above(ax: Axes, n_columns: int = 4, others: Sequence[Axes] = ()) -> None:
    """Put the legend where it cannot hide any data. It may explain `others` axes too."""
    entries = {}
    for one in (ax, *others):
        handles, labels = one.get_legend_handles_labels()
        entries.update({label: handle for handle, label in zip(handles, labels, strict=True)})
    if not entries:
        return
    ax.legend(
        entries.values(),
        entries.keys(),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=n_columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.1,
        columnspacing=1.2,
    )
