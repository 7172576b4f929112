"""Spectra before and after a transformer."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skspec._checks import Array, as_floats
from skspec.plot._canvas import BLUE, GREY, RED, divide, legend_above, literal, positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_spectra(
    before: ArrayLike,
    after: ArrayLike | None = None,
    *,
    axis: ArrayLike | None = None,
    xlabel: str | None = None,
    ylabel: str = "Signal",
    ax: Axes | None = None,
) -> Axes:
    """Draw spectra before and after preprocessing, and below them what was removed.

    What a denoiser removes should look like noise. A band or a peak in it is lost signal.

    Parameters
    ----------
    before : array-like of shape (n_points,) or (n_samples, n_points)
        The spectra as measured.
    after : array-like of the same shape, optional
        The transformer's output. Without it only `before` is drawn.
    axis : array-like of shape (n_points,), optional
        The wavelengths. The default is the numeric labels of a pandas `before`, else point numbers.
    xlabel, ylabel : str, optional
        Axis labels, as plain text.
    ax : matplotlib Axes, optional
        Where to draw. Its space is shared out among the panels. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        `ax`, which holds the spectra.

    Examples
    --------
    >>> from skspec import WaveletDenoiser
    >>> from skspec.datasets import make_water_spectra
    >>> from skspec.plot import plot_spectra
    >>> X, nm, _ = make_water_spectra(3)
    >>> ax = plot_spectra(X, WaveletDenoiser().fit_transform(X), axis=nm, ylabel="Absorbance")
    >>> [panel.get_ylabel() for panel in ax.figure.axes]
    ['Absorbance', 'Removed']
    """
    first = np.atleast_2d(as_floats(before, "before", allow_rows=True))
    x, xlabel = positions(axis, xlabel, before)
    if after is None:
        ax, _ = divide(ax, (8, 4), (1, 1))
        _draw_rows(ax, x, first, BLUE)
        ax.set(xlabel=xlabel, ylabel=literal(ylabel))
        return ax

    second = np.atleast_2d(as_floats(after, "after", allow_rows=True))
    if second.shape != first.shape:
        raise ValueError(
            f"before has shape {np.shape(before)} and after {np.shape(after)}. "
            "Pass the same rows on the same wavelengths."
        )
    ax, grid = divide(ax, (8, 5.5), (2, 1), height_ratios=[2, 1])
    _draw_rows(ax, x, first, GREY, "before")
    _draw_rows(ax, x, second, BLUE, "after")
    ax.set(xlabel=xlabel, ylabel=literal(ylabel))
    legend_above(ax)
    removed = ax.figure.add_subplot(grid[1, 0], sharex=ax)
    _draw_rows(removed, x, first - second, RED)
    removed.set(xlabel=xlabel, ylabel="Removed")
    return ax


def _draw_rows(ax: Axes, x: Array, rows: Array, colour: str, label: str = "") -> None:
    lines = ax.plot(x, rows.T, color=colour, linewidth=max(0.3, len(rows) ** -0.25))
    lines[0].set_label(label)
    ax.margins(x=0)
