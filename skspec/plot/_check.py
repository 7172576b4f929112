"""A control chart of a model's errors on check samples."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from skspec.calibrate import ModelCheck
from skspec.compare import amount, count, marked
from skspec.plot._canvas import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    RED,
    divide,
    draw_points,
    legend_above,
    limits_for,
    use_dates,
    with_unit,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WARNING, _ACTION = 2, 3  # Shewhart's limits, in multiples of the promised error


def plot_check(check: ModelCheck | Mapping[Any, ModelCheck], *, ax: Axes | None = None) -> Axes:
    """Draw a control chart of the errors on check samples, over time if the check has times.

    The warning and action limits are 2 and 3 times the error that the calibration promised. A
    sample that was not counted is drawn in grey, or at the edge if it lies far off.

    Parameters
    ----------
    check : ModelCheck, or dict of these by target
        The result of `check_model`. Each target gets a chart.
    ax : matplotlib Axes, optional
        Where to draw. Its space is shared out among the charts. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        `ax`, which holds the first chart.

    Examples
    --------
    >>> from skspec.calibrate import PLSRegressionCV, check_model
    >>> from skspec.datasets import make_water_spectra
    >>> from skspec.plot import plot_check
    >>> X, _, concentrations = make_water_spectra(70, n_points=40)
    >>> y = concentrations["nitrate"]
    >>> model = PLSRegressionCV().fit(X[:50], y[:50])
    >>> plot_check(check_model(model, X[50:], y[50:])).get_xlabel()
    'Sample, in the order given'
    """
    checks = list(check.values()) if isinstance(check, Mapping) else [check]
    if not checks or not all(isinstance(one, ModelCheck) for one in checks):
        raise TypeError(f"check must be what check_model returns; got {type(check).__name__}.")
    ax, grid = divide(ax, (10, 4 * len(checks)), (len(checks), 1))
    for row, one in enumerate(checks):
        draw_chart(ax.figure.add_subplot(grid[row, 0]) if row else ax, one)
    return ax


def draw_chart(ax: Axes, check: ModelCheck) -> None:
    samples, promised = check.samples, check.table["promised"]["rmsep"]
    errors, counted = samples["residual"].to_numpy(), marked(samples, "counted")
    ax.set_ylim(limits_for([0, *errors[counted], -_ACTION * promised, _ACTION * promised], errors))
    has_times = "time" in samples and samples["time"].notna().any()
    x = samples["time"].to_numpy() if has_times else np.arange(1, len(samples) + 1)
    shown = np.flatnonzero(~np.isnat(x)) if has_times else np.arange(len(x))
    order = shown[np.argsort(x[shown], kind="stable")]
    x, errors, counted = x[order], errors[order], counted[order]

    beyond = counted & (np.abs(errors) > _ACTION * promised) & (promised > 0)
    ax.plot(x[counted], errors[counted], color=BLUE, alpha=0.3, linewidth=0.8)
    for rows, marker, colour, label in (
        (counted & ~beyond, "o", BLUE, "sample"),
        (beyond, "D", RED, "out of control"),
        (~counted, "x", GREY, "not counted"),
    ):
        draw_points(ax, x[rows], errors[rows], marker, label=label, color=colour)
    ax.axhline(0, color=BLACK, linewidth=0.8)
    if np.isfinite(bias := check.table["found"]["bias"]):
        ax.axhline(bias, color=BLUE, linestyle=":", label=f"bias {amount(bias)}")
    limits = {"warning limit": (_WARNING, ORANGE, "--"), "action limit": (_ACTION, RED, "-")}
    for label, (multiple, colour, style) in limits.items() if promised > 0 else []:
        for level in (multiple * promised, -multiple * promised):
            ax.axhline(level, color=colour, linestyle=style, linewidth=1, label=label)

    name = f"{check.target}\n" if check.target else ""
    ax.set_ylabel(with_unit(f"{name}Predicted minus measured", check.unit))
    if has_times:
        use_dates(ax)
        if len(x) < len(samples):
            ax.set_xlabel(f"Not drawn: {count(len(samples) - len(x), 'sample')} without a time")
    else:
        ax.set_xlabel("Sample, in the order given")
        ax.locator_params(axis="x", integer=True)
    legend_above(ax, n_columns=7)
