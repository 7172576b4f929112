"""A calibration: predicted against measured, residuals, and the wavelengths that matter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skspec.calibrate import split_model
from skspec.compare import Assessment
from skspec.plot._canvas import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    RED,
    divide,
    label_of,
    legend_above,
    literal,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_NAMED_GROUPS = 40
_MAX_BARS = 300  # more interval bars than this merge into a band that hides the points
_MAX_VECTOR_POINTS = 2000


@dataclass(frozen=True)
class Target:
    """One target's calibration. `rows` has measured, predicted, suspect, reason and maybe group."""

    name: str
    rows: pd.DataFrame
    calibrator: Any
    repairs: list[Any]
    assessment: Assessment | None


def list_targets(calibration: Any) -> list[Target]:
    """Bring an assessment, a fitted model, or a dict of these to one form."""
    items = calibration if isinstance(calibration, Mapping) else {None: calibration}
    if not items:
        raise ValueError("The dict of calibrations is empty.")
    targets = []
    for name, item in items.items():
        assessment = item if isinstance(item, Assessment) else None
        repairs, calibrator = split_model(assessment.model if assessment else item)
        check_is_fitted(calibrator)
        rows = assessment.predictions if assessment else calibrator.training_report_
        if name is None:
            name = assessment.target if assessment else ""
        targets.append(Target(str(name), rows, calibrator, repairs, assessment))
    return targets


def plot_calibration(calibration: Any, *, ax: Axes | None = None) -> Axes:
    """Draw predicted against measured, the residuals by group, and the wavelengths that matter.

    Parameters
    ----------
    calibration : Assessment, SpectralCalibrator, Pipeline or dict of these
        The result of `assess_calibration`, whose predictions come from folds that tuning never
        saw. Or a fitted model, whose ``training_report_`` is drawn. A dict by target name gets a
        row of panels for each.
    ax : matplotlib Axes, optional
        Where to draw. Its space is shared out among the panels. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        `ax`, which holds predicted against measured for the first target.

    Examples
    --------
    >>> from skspec import SpectralCalibrator
    >>> from skspec.datasets import make_water_spectra
    >>> from skspec.plot import plot_calibration
    >>> X, _, concentrations = make_water_spectra(20, n_points=40)
    >>> model = SpectralCalibrator().fit(X, concentrations["nitrate"])
    >>> plot_calibration({"nitrate": model}).get_xlabel()
    'Measured nitrate'
    """
    targets = list_targets(calibration)
    size, shape = (14, 4.4 * len(targets)), (len(targets), 3)
    ax, grid = divide(ax, size, shape, width_ratios=[1, 1.2, 1.2])
    for row, target in enumerate(targets):
        draw_predictions(ax.figure.add_subplot(grid[row, 0]) if row else ax, target)
        draw_residuals(ax.figure.add_subplot(grid[row, 1]), target)
        draw_importance(ax.figure.add_subplot(grid[row, 2]), target)
    return ax


def draw_predictions(ax: Axes, target: Target) -> None:
    rows = target.rows
    _draw_points(ax, rows["measured"], rows["predicted"], rows["suspect"])
    limits = (min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1]))
    if target.assessment and len(rows) <= _MAX_BARS:
        style: dict[str, Any] = {"color": BLUE, "alpha": 0.2, "linewidth": 1, "zorder": 1}
        ax.vlines(rows["measured"], rows["low"], rows["high"], label="90% interval", **style)
    ax.plot(limits, limits, color=BLACK, linewidth=0.8, zorder=1)
    xlabel = f"Measured {literal(target.name)}".strip()
    ax.set(xlim=limits, ylim=limits, xlabel=xlabel, ylabel="Predicted, out of fold")
    legend_above(ax)


def draw_residuals(ax: Axes, target: Target) -> None:
    rows = target.rows
    residuals = (rows["predicted"] - rows["measured"]).to_numpy()
    ax.axhline(0, color=BLACK, linewidth=0.8)
    ax.set_ylabel("Predicted minus measured")
    if "group" not in rows:
        _draw_points(ax, np.arange(1, len(rows) + 1), residuals, rows["suspect"])
        ax.set_xlabel("Sample, in the order given")
        ax.locator_params(axis="x", integer=True)
        legend_above(ax)
        return
    places, names = pd.factorize(rows["group"])
    _draw_points(ax, places, residuals, rows["suspect"])
    if len(names) <= _MAX_NAMED_GROUPS:
        means = np.bincount(places, residuals) / np.bincount(places)
        centres = np.arange(len(names))
        ax.hlines(means, centres - 0.4, centres + 0.4, color=BLACK, label="mean of the group")
    every = -(-len(names) // _MAX_NAMED_GROUPS)
    labels = [literal(_shortened(str(name))) for name in names[::every]]
    upright = sum(map(len, labels)) + 2 * len(labels) > 50
    ax.set_xticks(range(0, len(names), every), labels, rotation=90 * upright, fontsize="x-small")
    ax.set_xlabel("Group")
    legend_above(ax)


def draw_importance(ax: Axes, target: Target) -> None:
    model = target.calibrator
    axis = np.arange(len(model.importance_)) if model.axis_ is None else model.axis_
    order = np.argsort(axis)
    # A NaN lifts the pen where a range is left out.
    steps = np.diff(axis[order])
    gaps = np.flatnonzero(steps > 10 * np.median(steps if len(steps) else 0)) + 1
    x, spectrum, importance = (
        np.insert(np.asarray(values, float)[order], gaps, np.nan)
        for values in (axis, model.mean_spectrum_, model.importance_)
    )
    ax.fill_between(x, 100 * importance, color=ORANGE, alpha=0.7, linewidth=0, label="importance")
    ax.plot([], [], color=GREY, label="mean spectrum (right)")
    xlabel = label_of(target.rows, "axis_label") or "Wavelength"
    xlabel = "Point" if model.axis_ is None else literal(xlabel)
    ax.set(xlabel=xlabel, ylabel="Importance (% per point)", ylim=(0, None))
    right = ax.twinx()
    right.plot(x, spectrum, color=GREY)
    right.set_ylabel(literal(label_of(target.rows, "value_label") or ""))
    legend_above(ax)


def _draw_points(ax: Axes, x: Any, y: Any, suspect: pd.Series) -> None:
    x, y, marked = np.asarray(x), np.asarray(y), suspect.to_numpy(bool)
    style: dict[str, Any] = {"markersize": 4, "rasterized": len(x) > _MAX_VECTOR_POINTS}
    ax.plot(x[~marked], y[~marked], "o", color=BLUE, alpha=0.6, mew=0, label="sample", **style)
    if marked.any():
        ax.plot(x[marked], y[marked], "x", color=RED, mew=1.3, label="suspect", **style)


def _shortened(name: str) -> str:
    return name if len(name) <= 20 else f"{name[:9]}…{name[-10:]}"
