"""A calibration: predicted against measured, residuals, and the wavelengths that matter."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.compare import marked
from skspec.plot._canvas import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    RED,
    divide,
    draw_points,
    label_of,
    legend_above,
    limits_for,
    literal,
    use_dates,
    with_unit,
)
from skspec.plot._target import Target, are_suspect, list_targets

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_NAMED_GROUPS = 40
_MAX_BARS = 300  # More interval bars than this merge into a band that hides the points.
_NO_PREDICTIONS = "This model stores no predictions.\nPass the result of assess_calibration."


def plot_calibration(calibration: Any, *, ax: Axes | None = None) -> Axes:
    """Draw predicted against measured, the residuals, and the wavelengths that matter.

    The residuals are drawn over time if there are times, and else by group or by sample. The axes
    are scaled to the sound samples. A suspect one that lies far off is marked at the edge.

    Parameters
    ----------
    calibration : Assessment, fitted regressor or Pipeline, or dict of these
        The result of `assess_calibration`, whose predictions come from folds that tuning never
        saw. Or a fitted model, whose ``training_report_`` is drawn. A regressor from another
        library has none, so it shows only its coefficients. A dict by target name gets a row of
        panels for each.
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
    if (rows := target.rows) is None:
        return leave_blank(ax, _NO_PREDICTIONS)
    values = rows[["measured", "predicted"]].to_numpy()
    limits = limits_for(values[~are_suspect(rows)], values)
    ax.set(xlim=limits, ylim=limits)
    _draw_samples(ax, rows["measured"], rows["predicted"], rows)
    if "low" in rows and rows["low"].notna().all() and len(rows) <= _MAX_BARS:
        style: dict[str, Any] = {"color": BLUE, "alpha": 0.2, "linewidth": 1, "zorder": 1}
        ax.vlines(rows["measured"], rows["low"], rows["high"], label="90% interval", **style)
    ax.plot(limits, limits, color=BLACK, linewidth=0.8, zorder=1)
    is_test_set = "fold" in rows and rows["fold"].nunique() == 1
    how = "for the test set" if is_test_set else "in cross-validation"
    ax.set_xlabel(with_unit(f"Measured {target.name}".strip(), target.unit))
    ax.set_ylabel(with_unit(f"Predicted {how}", target.unit))
    legend_above(ax, n_columns=3)


def draw_residuals(ax: Axes, target: Target) -> None:
    if (rows := target.rows) is None:
        return leave_blank(ax, _NO_PREDICTIONS)
    residuals, later = _residuals(rows), getattr(target.assessment, "later", None)
    sound = [_residuals(part)[~are_suspect(part)] for part in (rows, later) if part is not None]
    ax.set_ylim(limits_for(np.concatenate([[0], *sound]), residuals))
    ax.axhline(0, color=BLACK, linewidth=0.8)
    ax.set_ylabel(with_unit("Predicted minus measured", target.unit))
    if "time" in rows and rows["time"].notna().any():
        dated = rows["time"].notna().to_numpy()
        _draw_samples(ax, rows["time"][dated], residuals[dated], rows[dated])
        if later is not None:
            style: dict[str, Any] = {"color": ORANGE, "markerfacecolor": "none", "zorder": 1.5}
            draw_points(ax, later["time"], _residuals(later), "s", label="later samples", **style)
        use_dates(ax)
    elif "group" in rows:
        _draw_by_group(ax, residuals, rows)
    else:
        _draw_samples(ax, np.arange(1, len(rows) + 1), residuals, rows)
        ax.set_xlabel("Sample, in the order given")
        ax.locator_params(axis="x", integer=True)
    legend_above(ax, n_columns=3)


def draw_importance(ax: Axes, target: Target) -> None:
    """Draw whichever measure of a wavelength's weight the regressor has."""
    model = target.regressor
    if hasattr(model, "vip_"):
        return draw_vip(ax, target)
    shares = getattr(model, "importance_", getattr(model, "feature_importances_", None))
    if shares is None:
        return draw_coefficients(ax, target)
    _fill_over_spectrum(ax, target, 100 * shares, "importance")
    ax.set_ylabel("Importance (% per point)")
    legend_above(ax)


def draw_vip(ax: Axes, target: Target) -> None:
    _fill_over_spectrum(ax, target, target.regressor.vip_, "VIP")
    ax.axhline(1, color=BLACK, linewidth=0.8, linestyle="--")
    ax.set_ylabel("Variable importance (VIP)")
    legend_above(ax)


def draw_coefficients(ax: Axes, target: Target) -> None:
    if not hasattr(target.regressor, "coef_"):
        return leave_blank(ax, "This model does not say\nwhich wavelengths it uses.")
    ax.axhline(0, color=BLACK, linewidth=0.8)
    ax.plot(*_along_axis(ax, target, np.ravel(target.regressor.coef_)), color=BLUE, linewidth=1)
    ax.set_ylabel("Regression coefficient")


def has_importance(target: Target) -> bool:
    names = ("vip_", "importance_", "feature_importances_", "coef_")
    return any(hasattr(target.regressor, name) for name in names)


def leave_blank(ax: Axes, reason: str) -> None:
    ax.text(0.5, 0.5, reason, ha="center", va="center", color=GREY, transform=ax.transAxes)
    ax.set_axis_off()


def _residuals(rows: pd.DataFrame) -> Array:
    """Return predicted minus measured; NaN for a result below the laboratory's limit."""
    return np.where(marked(rows, "censored"), np.nan, rows["predicted"] - rows["measured"])


def _draw_samples(ax: Axes, x: Any, y: Any, rows: pd.DataFrame) -> None:
    x, y, suspect = np.asarray(x), np.asarray(y), are_suspect(rows)
    below = marked(rows, "censored") & ~suspect
    plain = ~suspect & ~below
    draw_points(ax, x[plain], y[plain], "o", label="sample", color=BLUE, alpha=0.6, mew=0)
    draw_points(ax, x[below], y[below], "<", label="below the limit", color=GREY, mfc="none")
    draw_points(ax, x[suspect], y[suspect], "x", label="suspect", color=RED, mew=1.3)


def _draw_by_group(ax: Axes, residuals: Array, rows: pd.DataFrame) -> None:
    places, names = pd.factorize(rows["group"])
    _draw_samples(ax, places, residuals, rows)
    if len(names) <= _MAX_NAMED_GROUPS:
        means = pd.Series(residuals).mask(marked(rows, "left_out")).groupby(places).mean()
        ax.hlines(means, means.index - 0.4, means.index + 0.4, BLACK, label="mean of the group")
    every = -(-len(names) // _MAX_NAMED_GROUPS)
    labels = [literal(_shortened(str(name))) for name in names[::every]]
    upright = sum(map(len, labels)) + 2 * len(labels) > 50
    ax.set_xticks(range(0, len(names), every), labels, rotation=90 * upright, fontsize="x-small")
    ax.set_xlabel("Group")


def _fill_over_spectrum(ax: Axes, target: Target, weights: Array, label: str) -> None:
    x, weights = _along_axis(ax, target, weights)
    ax.fill_between(x, weights, color=ORANGE, alpha=0.7, linewidth=0, label=label)
    ax.set_ylim(0, None)
    if (spectrum := getattr(target.regressor, "mean_spectrum_", None)) is not None:
        ax.plot([], [], color=GREY, label="mean spectrum (right)")
        right = ax.twinx()
        right.plot(*_along_axis(ax, target, spectrum), color=GREY)
        quantity = label_of(target.rows, "value_label") or ""
        right.set_ylabel("After preprocessing" if target.steps else literal(quantity))


def _along_axis(ax: Axes, target: Target, values: Array) -> tuple[Array, Array]:
    """Label the x axis, and return positions and values with NaN where a range is left out."""
    axis = target.axis
    if axis is None or len(axis) != len(values):
        ax.set_xlabel("Point")
        return np.arange(len(values)), values
    ax.set_xlabel(literal(label_of(target.rows, "axis_label") or "Wavelength"))
    order = np.argsort(axis)
    steps = np.diff(axis[order])
    gaps = np.flatnonzero(steps > 10 * np.median(steps if len(steps) else 0)) + 1
    x, y = (np.insert(np.asarray(one, float)[order], gaps, np.nan) for one in (axis, values))
    return x, y


def _shortened(name: str) -> str:
    return name if len(name) <= 20 else f"{name[:9]}…{name[-10:]}"
