"""Spectra before and after a transformer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skspec._checks import Array, as_floats
from skspec.io import Spectra
from skspec.plot._canvas import BLUE, GREY, RED, divide, label_of, legend_above, literal, positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_spectra(
    before: ArrayLike | Spectra,
    after: ArrayLike | Spectra | None = None,
    *,
    axis: ArrayLike | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw spectra before and after preprocessing, and below them what was removed.

    What a denoiser removes should look like noise. A band or a peak in it is lost signal.

    Parameters
    ----------
    before : Spectra, or array-like of shape (n_points,) or (n_samples, n_points)
        The spectra as measured.
    after : Spectra, or array-like of the same shape, optional
        The transformer's output. Without it only `before` is drawn.
    axis : array-like of shape (n_points,), optional
        The wavelengths. The default is the axis or the numeric labels of `before`, else point
        numbers.
    xlabel, ylabel : str, optional
        Axis labels, as plain text. The default is what the file of `before` names, else
        "Wavelength" and "Signal".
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
    table = _as_table(before)
    ylabel = (label_of(table, "value_label") or "Signal") if ylabel is None else ylabel
    first = np.atleast_2d(as_floats(table, "before", allow_rows=True))
    x, xlabel = positions(axis, xlabel, table)
    if after is None:
        ax, _ = divide(ax, (8, 4), (1, 1))
        _draw_rows(ax, x, first, BLUE)
        ax.set(xlabel=xlabel, ylabel=literal(ylabel))
        return ax

    second = np.atleast_2d(as_floats(_as_table(after), "after", allow_rows=True))
    if second.shape != first.shape:
        raise ValueError(
            f"before has shape {np.shape(table)} and after {np.shape(_as_table(after))}. "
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


def _as_table(spectra: Any) -> Any:
    return spectra.to_frame(metadata=False) if isinstance(spectra, Spectra) else spectra


def _draw_rows(ax: Axes, x: Array, rows: Array, colour: str, label: str = "") -> None:
    lines = ax.plot(x, rows.T, color=colour, linewidth=max(0.3, len(rows) ** -0.25))
    lines[0].set_label(label)
    ax.margins(x=0)
