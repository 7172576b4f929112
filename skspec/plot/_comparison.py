"""The result of `compare_preprocessing`."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from skspec._checks import check_choice
from skspec.compare import (
    ACCURACY_CHANGE,
    BETTER,
    FAILED,
    RAW,
    RMSE_CHANGE,
    UNCLEAR,
    WORSE,
    Comparison,
    Comparisons,
    amount,
)
from skspec.plot._canvas import (
    BLACK,
    BLUE,
    GREY,
    RED,
    divide,
    draw_points,
    legend_above,
    limits_for,
    literal,
    with_unit,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = {BETTER: (BLUE, "D"), UNCLEAR: (BLACK, "o"), WORSE: (RED, "s")}
_NAME_WIDTH = 28
_MAX_CHANGE = 100.0  # percent; one ruinous candidate must not squeeze the others flat


def plot_comparison(
    comparison: Comparison | Comparisons, *, name: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each candidate's change in error with its interval, and predicted against measured.

    For classes the second panel is a confusion matrix. Several targets get a row of panels each.

    Parameters
    ----------
    comparison : Comparison or Comparisons
        The result of `compare_preprocessing`.
    name : str, optional
        The candidate whose out-of-fold predictions are drawn, for amounts over those of the raw
        spectra. The default is ``comparison.best_name``.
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
    if not isinstance(comparison, Comparison | Comparisons):
        raise TypeError(
            "comparison must be what compare_preprocessing returns; "
            f"got {type(comparison).__name__}."
        )
    results = list(comparison.values()) if isinstance(comparison, Comparisons) else [comparison]
    names = [result.best_name if name is None else name for result in results]
    for result, shown in zip(results, names, strict=True):
        check_choice("name", shown, list(result.predictions))
    height = max(4.5, 1.2 + 0.35 * len(results[0].table)) * len(results)
    ax, grid = divide(ax, (11, height), (len(results), 2), width_ratios=[1.1, 1])
    for row, (result, shown) in enumerate(zip(results, names, strict=True)):
        left = ax.figure.add_subplot(grid[row, 0]) if row else ax
        draw_changes(left, result)
        if len(results) > 1:
            left.set_ylabel(f"Candidate for {literal(result.measured.name)}")
        draw_candidate(ax.figure.add_subplot(grid[row, 1]), result, shown)
    return ax


def draw_candidate(ax: Axes, comparison: Comparison, name: str) -> None:
    draw = _draw_confusion if comparison.task == "classification" else _draw_predictions
    draw(ax, comparison, name)


def draw_changes(ax: Axes, comparison: Comparison) -> None:
    table = comparison.table.drop(index=RAW)
    columns, figure = RMSE_CHANGE, "RMSE against raw (%)"
    if "rmse" not in table:
        columns, figure = ACCURACY_CHANGE, "balanced accuracy (points)"
    table = table.assign(row=np.arange(len(table)))
    ax.axvline(0, color=GREY, linewidth=1)
    for verdict, (colour, marker) in _STYLES.items():
        part = table[table["verdict"] == verdict]
        if len(part):
            change, low, high = (part[column].clip(upper=_MAX_CHANGE) for column in columns)
            within = part[columns[0]] <= _MAX_CHANGE
            ax.hlines(part["row"], low, high, color=colour)
            ax.plot(change.where(within), part["row"], marker, color=colour, label=verdict)
            cut = part[columns[2]] > _MAX_CHANGE
            ax.plot(high[cut], part["row"][cut], ">", color=colour)
    for row, verdict, change in zip(table["row"], table["verdict"], table[columns[0]], strict=True):
        if verdict == FAILED:
            ax.annotate(FAILED, (0, row), (4, 0), textcoords="offset points", va="center")
        elif change > _MAX_CHANGE:
            place = (_MAX_CHANGE, row)
            ax.annotate(f"{change:+,.0f}%", place, (0, 5), textcoords="offset points", ha="right")
    ax.set_yticks(table["row"], [_wrapped(name) for name in table.index])
    ax.set_ylim(max(len(table), 1) - 0.4, -0.6)
    left, right = ax.get_xlim()
    ax.set_xlim(min(left, -1), max(right, 1))
    ax.set(xlabel=f"Change in {figure}, with 95% interval", ylabel="Candidate")
    if (table["verdict"] != FAILED).any():
        legend_above(ax)


def _draw_predictions(ax: Axes, comparison: Comparison, name: str) -> None:
    measured = comparison.measured
    styles = {RAW: (GREY, "x"), name: (BLUE, "o")}
    values = np.c_[measured, comparison.predictions[list(styles)]]
    sound = values if comparison._suspect is None else values[~comparison._suspect]
    limits = limits_for(sound, values)
    ax.set(xlim=limits, ylim=limits)
    for shown, (colour, marker) in styles.items():
        label = f"RMSE {amount(comparison.table['rmse'][shown])}: {_wrapped(shown)}"
        predicted = comparison.predictions[shown]
        draw_points(ax, measured, predicted, marker, label=label, color=colour, alpha=0.7)
    ax.plot(limits, limits, color=BLACK, linewidth=0.8, zorder=1)
    target = "" if measured.name is None else f" {measured.name}"
    ax.set_xlabel(with_unit(f"Measured{target}", comparison.unit))
    ax.set_ylabel(with_unit("Predicted, out of fold", comparison.unit))
    ax.set_aspect("equal", anchor="N")
    legend_above(ax, n_columns=1)


def _draw_confusion(ax: Axes, comparison: Comparison, name: str) -> None:
    measured, predicted = comparison.measured.to_numpy(), comparison.predictions[name].to_numpy()
    classes, codes = np.unique(np.r_[measured, predicted], return_inverse=True)
    counts = np.zeros((len(classes), len(classes)), int)
    np.add.at(counts, tuple(codes.reshape(2, -1)), 1)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)  # of each true class
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    size = min(10, 140 / len(classes))
    for row, column in zip(*np.nonzero(counts), strict=True):
        colour = "white" if shares[row, column] > 0.6 else BLACK
        ax.text(column, row, counts[row, column], ha="center", va="center", c=colour, size=size)
    labels = [_wrapped(str(label)) for label in classes]
    ax.set_xticks(range(len(labels)), labels, rotation=30, ha="right", rotation_mode="anchor")
    ax.set_yticks(range(len(labels)), labels)
    ax.tick_params(labelsize=size)
    target = "class" if comparison.measured.name is None else literal(comparison.measured.name)
    ax.set(xlabel="Predicted, out of fold", ylabel=f"True {target}")
    accuracy = comparison.table["balanced_accuracy"][name]
    ax.set_title(f"Balanced accuracy {accuracy:.3f}: {_wrapped(name)}", loc="left", size="small")


def _wrapped(name: str) -> str:
    return literal(textwrap.fill(name, _NAME_WIDTH))
