"""The result of `compare_preprocessing`."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from skspec._checks import check_choice
from skspec.compare import Comparison
from skspec.compare._candidates import RAW
from skspec.compare._verdicts import BETTER, FAILED, UNCLEAR, WORSE
from skspec.plot._canvas import BLACK, BLUE, GREY, RED, divide, legend_above, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = {BETTER: (BLUE, "D"), UNCLEAR: (BLACK, "o"), WORSE: (RED, "s")}
_NAME_WIDTH = 28
_MAX_CHANGE = 100.0  # percent; one ruinous candidate must not squeeze the others flat


def plot_comparison(
    comparison: Comparison, *, name: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each candidate's change in RMSE with its interval, and predicted against measured.

    Parameters
    ----------
    comparison : Comparison
        The result of `compare_preprocessing`.
    name : str, optional
        The candidate whose out-of-fold predictions are drawn over those of the raw spectra. The
        default is ``comparison.best_name``.
    ax : matplotlib Axes, optional
        Where to draw. Its space is shared out among the panels. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        `ax`, which holds the changes.

    Examples
    --------
    >>> from skspec import WaveletDenoiser, compare_preprocessing
    >>> from skspec.datasets import make_water_spectra
    >>> from skspec.plot import plot_comparison
    >>> X, _, concentrations = make_water_spectra(40)
    >>> result = compare_preprocessing(X, concentrations["nitrate"], {"wavelet": WaveletDenoiser()})
    >>> plot_comparison(result, name="wavelet").figure.axes[1].get_xlabel()
    'Measured nitrate'
    """
    if not isinstance(comparison, Comparison):
        raise TypeError(
            "comparison must be what compare_preprocessing returns; "
            f"got {type(comparison).__name__}."
        )
    name = comparison.best_name if name is None else name
    check_choice("name", name, list(comparison.predictions))
    height = max(4.5, 1.2 + 0.35 * len(comparison.table))
    ax, grid = divide(ax, (11, height), (1, 2), width_ratios=[1.1, 1])
    _draw_changes(ax, comparison.table.drop(index=RAW))
    _draw_predictions(ax.figure.add_subplot(grid[0, 1]), comparison, name)
    return ax


def _draw_changes(ax: Axes, table: pd.DataFrame) -> None:
    table = table.assign(row=np.arange(len(table)))
    ax.axvline(0, color=GREY, linewidth=1)
    for verdict, (colour, marker) in _STYLES.items():
        part = table[table["verdict"] == verdict]
        if len(part):
            change, low, high = (
                part[column].clip(upper=_MAX_CHANGE)
                for column in ("change_pct", "change_low_pct", "change_high_pct")
            )
            within = part["change_pct"] <= _MAX_CHANGE
            ax.hlines(part["row"], low, high, color=colour)
            ax.plot(change.where(within), part["row"], marker, color=colour, label=verdict)
            cut = part["change_high_pct"] > _MAX_CHANGE
            ax.plot(high[cut], part["row"][cut], ">", color=colour)
    for row, verdict, change in zip(
        table["row"], table["verdict"], table["change_pct"], strict=True
    ):
        if verdict == FAILED:
            ax.annotate(FAILED, (0, row), (4, 0), textcoords="offset points", va="center")
        elif change > _MAX_CHANGE:
            place = (_MAX_CHANGE, row)
            ax.annotate(f"{change:+,.0f}%", place, (0, 5), textcoords="offset points", ha="right")
    ax.set_yticks(table["row"], [_wrapped(name) for name in table.index])
    ax.set_ylim(max(len(table), 1) - 0.4, -0.6)
    left, right = ax.get_xlim()
    ax.set_xlim(min(left, -1), max(right, 1))
    ax.set(xlabel="Change in RMSE against raw (%), with 95% interval", ylabel="Candidate")
    if (table["verdict"] != FAILED).any():
        legend_above(ax)


def _draw_predictions(ax: Axes, comparison: Comparison, name: str) -> None:
    measured = comparison.measured
    styles = {RAW: (GREY, "x"), name: (BLUE, "o")}
    for shown, (colour, marker) in styles.items():
        label = f"RMSE {comparison.table['rmse'][shown]:.3g}: {_wrapped(shown)}"
        predicted = comparison.predictions[shown]
        ax.plot(measured, predicted, marker, color=colour, markersize=4, alpha=0.7, label=label)
    limits = (min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1]))
    ax.plot(limits, limits, color=BLACK, linewidth=0.8, zorder=1)
    target = "" if measured.name is None else f" {literal(measured.name)}"
    ax.set(xlim=limits, ylim=limits, xlabel=f"Measured{target}", ylabel="Predicted, out of fold")
    ax.set_aspect("equal", anchor="N")
    legend_above(ax, n_columns=1)


def _wrapped(name: str) -> str:
    return literal(textwrap.fill(name, _NAME_WIDTH))
