"""What an estimator saw and decided on one spectrum."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skspec._checks import Array
from skspec._core import parse_axis
from skspec.denoise import DenoiserExplanation
from skspec.peaks import PeakExplanation, find_regions
from skspec.plot._canvas import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    RED,
    divide,
    legend_above,
    literal,
    positions,
)
from skspec.preprocess import PreprocessingExplanation
from skspec.repair import GapExplanation, ResamplerExplanation, SpikeExplanation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Explanation: TypeAlias = (
    DenoiserExplanation
    | PeakExplanation
    | SpikeExplanation
    | GapExplanation
    | ResamplerExplanation
    | PreprocessingExplanation
)

_MAX_COMPONENTS = 12
_MAX_SCALE_TICKS = 8
_FLAT = 1e-9  # relative variation below this is rounding, and is not blown up
_SALIENCE_RANGE = (0.3, 30.0)  # in thresholds


def plot_explanation(
    explanation: Explanation,
    *,
    axis: ArrayLike | None = None,
    xlabel: str | None = None,
    ylabel: str = "Signal",
    ax: Axes | None = None,
) -> Axes:
    """Draw what an estimator's ``explain`` returned.

    For a denoiser: the spectrum and the output, the components, and the statistic with the
    cut-off. Of more than 12 components, the first three, the last and those around the cut-off
    are drawn. For `SSDPeakExtractor`: the regions and baseline, the scale space, and the peaks.
    For a repair: the points that were replaced, filled or moved, and the evidence. For
    `StandardNormalVariate` and `Derivative`: the spectrum, and the output below it.

    Parameters
    ----------
    explanation : dataclass
        The result of ``estimator.explain(spectrum)``.
    axis : array-like of shape (n_points,), optional
        The wavelengths. The default is point numbers, or those that a `Resampler` knows.
    xlabel, ylabel : str, optional
        Axis labels, as plain text.
    ax : matplotlib Axes, optional
        Where to draw. Its space is shared out among the panels. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        `ax`, which holds the spectrum.

    Examples
    --------
    >>> from skspec import HHTFTestDenoiser
    >>> from skspec.datasets import make_water_spectra
    >>> from skspec.plot import plot_explanation
    >>> X, nm, _ = make_water_spectra(1)
    >>> plot_explanation(HHTFTestDenoiser().explain(X[0]), axis=nm).get_xlabel()
    'Wavelength'
    """
    if not isinstance(explanation, Explanation):
        raise TypeError(
            "explanation must be what estimator.explain(spectrum) returns; "
            f"got {type(explanation).__name__}."
        )
    if axis is None and isinstance(explanation, ResamplerExplanation):
        axis = parse_axis(explanation.axis)
    x, xlabel = positions(axis, xlabel, explanation.spectrum)
    match explanation:
        case PeakExplanation():
            ax = _draw_extractor(explanation, x, xlabel, ax)
        case SpikeExplanation():
            ax = _draw_spikes(explanation, x, xlabel, ax)
        case GapExplanation():
            ax = _draw_gaps(explanation, x, ax)
        case ResamplerExplanation():
            ax = _draw_resampling(explanation, x, ax)
        case PreprocessingExplanation():
            ax = _draw_preprocessing(explanation, x, xlabel, ax)
        case _:
            ax = _draw_denoiser(explanation, x, xlabel, ax)
    ax.set(xlabel=xlabel, ylabel=literal(ylabel))
    ax.margins(x=0)
    legend_above(ax)
    return ax


def _draw_preprocessing(
    seen: PreprocessingExplanation, x: Array, xlabel: str, ax: Axes | None
) -> Axes:
    ax, grid = divide(ax, (9, 5.5), (2, 1))
    ax.plot(x, seen.spectrum, color=GREY, label="spectrum")
    below = ax.figure.add_subplot(grid[1, 0], sharex=ax)
    below.plot(x, seen.output, color=BLUE, linewidth=1)
    below.set(xlabel=xlabel, ylabel=literal(seen.output_name))
    return ax


def _draw_denoiser(seen: DenoiserExplanation, x: Array, xlabel: str, ax: Axes | None) -> Axes:
    ax, grid = divide(ax, (10, 8), (2, 2), height_ratios=[1, 2.2], width_ratios=[2, 1])
    ax.plot(x, seen.spectrum, color=GREY, linewidth=2, label="spectrum")
    ax.plot(x, seen.output, color=BLUE, linewidth=1, label="output")
    components = ax.figure.add_subplot(grid[1, 0], sharex=ax)
    # A filter's statistic scores the settings it tried, and its cut-off is the window it chose.
    counts_components = max(len(seen.statistic), seen.cutoff) <= len(seen.components)
    _draw_components(components, seen, x, seen.cutoff if counts_components else None)
    components.set(xlabel=xlabel, ylabel="Component (each on its own scale)")
    _draw_statistic(ax.figure.add_subplot(grid[:, 1]), seen, counts_components)
    return ax


def _draw_components(ax: Axes, seen: DenoiserExplanation, x: Array, cutoff: int | None) -> None:
    n_components = len(seen.components)
    distance = np.abs(np.arange(n_components) + 0.5 - (cutoff or 0))
    distance[:3] = distance[-1] = 0
    shown = np.sort(np.argsort(distance, kind="stable")[:_MAX_COMPONENTS])
    labelled = set()

    def once(label: str) -> str:
        first = label not in labelled
        labelled.add(label)
        return label if first else ""

    for row, k in enumerate(shown):
        component = seen.components[k]
        span = max(np.ptp(component), _FLAT * np.abs(component).max()) or 1
        height = (component - (component.max() + component.min()) / 2) / span
        colour, label = BLACK, "beyond the cut-off" if cutoff else "components"
        if cutoff and k < cutoff:
            colour, label = RED, "up to the cut-off"
        ax.plot(x, 0.85 * height - row, color=colour, linewidth=0.7, label=once(label))
        if seen.overruled[k].any():
            label = once("published rule overruled")
            _shade(ax, x, seen.overruled[k], (-row - 0.45, -row + 0.45), label=label)
    if cutoff and cutoff < n_components:
        ax.axhline(0.5 - np.searchsorted(shown, cutoff), color=BLUE, linewidth=1)
    ax.set_yticks(-np.arange(len(shown)), [str(k + 1) for k in shown])
    ax.margins(x=0, y=0.02)
    legend_above(ax)


def _draw_statistic(ax: Axes, seen: DenoiserExplanation, counts_components: bool) -> None:
    values = np.where(np.isfinite(seen.statistic), seen.statistic, np.nan)
    # Components run downwards, as in the panel beside this one.
    ax.plot(values, np.arange(1, len(values) + 1), "o-", color=BLACK, markersize=4, linewidth=0.8)
    finite = values[np.isfinite(values)]
    if finite.size and 0 < 100 * finite.min() < finite.max():
        ax.set_xscale("log")
    ax.set_xlabel(literal(seen.statistic_name))
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    if not counts_components:
        ax.set(ylabel="Setting tried", ylim=(len(values) + 0.9, 0.1))
        ax.set_title(f"chosen window: {seen.cutoff or 'none'}", loc="left", fontsize="small")
        return
    ax.axhline(seen.cutoff + 0.5, color=BLUE, label=f"cut-off: {seen.cutoff}")
    if seen.published_cutoff is not None:
        label = f"published: {seen.published_cutoff}"
        ax.axhline(seen.published_cutoff + 0.5, color=ORANGE, linestyle=(0, (3, 3)), label=label)
    last = max(len(values), seen.cutoff, seen.published_cutoff or 0)
    ax.set(ylabel="Component", ylim=(last + 0.9, 0.1))
    legend_above(ax)


def _draw_extractor(seen: PeakExplanation, x: Array, xlabel: str, ax: Axes | None) -> Axes:
    ax, grid = divide(ax, (10, 8), (3, 1), height_ratios=[3, 2, 2])
    across = ax.get_xaxis_transform()
    ax.plot(x, seen.spectrum, color=BLACK, linewidth=0.7, label="spectrum")
    ax.plot(x, np.where(seen.mask, seen.baseline, np.nan), color=RED, label="baseline")
    _shade(ax, x, seen.mask, (0, 1), color=BLUE, alpha=0.15, label="regions", transform=across)
    if seen.overruled.any():
        label = "published rule overruled"
        _shade(ax, x, seen.overruled, (0, 0.03), alpha=1, label=label, transform=across)

    space = ax.figure.add_subplot(grid[1, 0], sharex=ax)
    space.set(xlabel=xlabel, ylabel="Scale (points)")
    if seen.salience.size:
        _draw_scale_space(space, seen, x)

    peaks = ax.figure.add_subplot(grid[2, 0], sharex=ax)
    peaks.plot(x, seen.signal, color=BLUE, linewidth=0.9)
    peaks.set(xlabel=xlabel, ylabel="Extracted peaks")
    peaks.margins(x=0)
    return ax


def _draw_scale_space(ax: Axes, seen: PeakExplanation, x: Array) -> None:
    from matplotlib.colors import LogNorm

    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.clip(np.nan_to_num(seen.salience / seen.threshold), *_SALIENCE_RANGE)
    rows = np.arange(len(seen.scales))
    mesh = ax.pcolormesh(
        _edges(x),
        np.r_[rows, len(rows)] - 0.5,
        ratio,
        cmap="cividis",
        norm=LogNorm(*_SALIENCE_RANGE),
        rasterized=True,
    )
    ticks = rows[:: -(-len(rows) // _MAX_SCALE_TICKS)]
    ax.set_yticks(ticks, [str(scale) for scale in seen.scales[ticks]])
    bar = ax.figure.colorbar(mesh, cax=ax.inset_axes((1.01, 0, 0.015, 1)), format="%g")
    bar.set_label("Salience / threshold")


def _draw_spikes(seen: SpikeExplanation, x: Array, xlabel: str, ax: Axes | None) -> Axes:
    ax, grid = divide(ax, (10, 6), (2, 1), height_ratios=[2, 1])
    ax.plot(x, seen.spectrum, color=GREY, linewidth=1, label="spectrum")
    ax.plot(x, seen.output, color=BLUE, linewidth=1, label="output")
    label = f"points replaced: {seen.mask.sum()}"
    ax.plot(x[seen.mask], seen.spectrum[seen.mask], "x", color=RED, label=label)

    score = ax.figure.add_subplot(grid[1, 0], sharex=ax)
    score.plot(x, seen.score, color=BLACK, linewidth=0.6)
    score.plot(x[seen.mask], seen.score[seen.mask], "x", color=RED)
    score.axhline(seen.threshold, color=ORANGE, linestyle=(0, (3, 3)), label="threshold")
    score.set_yscale("symlog", linthresh=10)
    top = 1.5 * max(seen.score.max(), seen.threshold)
    score.set(xlabel=xlabel, ylabel="Score (noise deviations)", ylim=(0, top))
    score.margins(x=0)
    legend_above(score)
    return ax


def _draw_gaps(seen: GapExplanation, x: Array, ax: Axes | None) -> Axes:
    ax, _ = divide(ax, (10, 4), (1, 1))
    ax.plot(x, np.ma.masked_invalid(seen.spectrum), color=GREY, linewidth=2, label="spectrum")
    label = f"learnt from {seen.n_rows_used} rows" if seen.n_rows_used else "straight lines"
    filled = (seen.missing & np.isfinite(seen.output)).any()
    ax.plot(x, seen.output, color=BLUE, linewidth=1, label="output" + f" ({label})" * int(filled))
    if seen.n_rows_used:
        low, high = seen.output - seen.error, seen.output + seen.error
        ax.fill_between(x, low, high, color=BLUE, alpha=0.3, linewidth=0, label="median error")
    _shade(
        ax, x, seen.missing, (0, 1), alpha=0.15, label="missing", transform=ax.get_xaxis_transform()
    )
    return ax


def _draw_resampling(seen: ResamplerExplanation, x: Array, ax: Axes | None) -> Axes:
    ax, _ = divide(ax, (10, 4), (1, 1))
    ax.plot(x, seen.spectrum, color=GREY, linewidth=1, label=f"spectrum: {len(x)} points")
    order = np.argsort(seen.axis)
    grid = np.interp(seen.grid, seen.axis[order], x[order])  # the user's axis may be in other units
    ax.plot(grid, seen.output, ".", color=BLUE, markersize=4, label=f"output: {len(grid)} points")
    return ax


def _shade(ax: Axes, x: Array, where: Array, span: tuple[float, float], **style: Any) -> None:
    """Shade the points in `where`, each up to halfway to its neighbours so that lone ones show."""
    starts, stops = _edges(x)[find_regions(where)].T
    style = {"color": ORANGE, "alpha": 0.3, "linewidth": 0, **style}
    ax.broken_barh(list(zip(starts, stops - starts, strict=True)), (span[0], np.ptp(span)), **style)


def _edges(x: Array) -> Array:
    return np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]]
