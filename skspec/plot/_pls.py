"""The usual panels of a PLS model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from skspec.calibrate import PLSRegressionCV
from skspec.plot._calibration import draw_coefficients, draw_predictions, draw_vip
from skspec.plot._canvas import (
    BLACK,
    BLUE,
    RED,
    divide,
    draw_points,
    legend_above,
    limits_for,
    with_unit,
)
from skspec.plot._target import Target, are_suspect, as_target

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_pls(model: Any, *, ax: Axes | None = None) -> Axes:
    """Draw a PLS model in six panels.

    Above are the RMSECV for each number of components, predicted against measured, and the scores.
    Below are the regression coefficients, the variable importance in projection (VIP), and each
    training sample's Q residual against its Hotelling's T2.

    Parameters
    ----------
    model : PLSRegressionCV, Pipeline, search object or Assessment
        A fitted `PLSRegressionCV`, alone or last in a pipeline; or the assessment of one.
    ax : matplotlib Axes, optional
        Where to draw. Its space is shared out among the panels. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        `ax`, which holds the RMSECV.

    Examples
    --------
    >>> from skspec import PLSRegressionCV
    >>> from skspec.datasets import make_water_spectra
    >>> from skspec.plot import plot_pls
    >>> X, _, concentrations = make_water_spectra(40)
    >>> plot_pls(PLSRegressionCV().fit(X, concentrations["nitrate"])).get_ylabel()
    'RMSECV'
    """
    if isinstance(model, dict):
        raise TypeError(f"plot_pls draws one model. Pick one by its target: {list(model)}.")
    target = as_target(model)
    if not isinstance(target.regressor, PLSRegressionCV):
        raise TypeError(
            "plot_pls needs a model that ends in PLSRegressionCV; got "
            f"{type(target.regressor).__name__}. plot_calibration takes any model."
        )
    ax, grid = divide(ax, (14, 8), (2, 3))
    panels = draw_rmsecv, draw_predictions, draw_scores, draw_coefficients, draw_vip, draw_influence
    for place, draw in enumerate(panels):
        draw(ax.figure.add_subplot(grid[place]) if place else ax, target)
    return ax


def draw_rmsecv(ax: Axes, target: Target) -> None:
    curve, chosen = target.regressor.rmsecv_, target.regressor.n_components_
    ax.plot(np.arange(1, len(curve) + 1), curve, "o-", color=BLUE, markersize=3, linewidth=1)
    ax.plot(chosen, curve[chosen - 1], "D", color=RED, label=f"chosen: {chosen}")
    # Far too many components can raise the error without bound, which would flatten the curve.
    top = min(curve.max(), 2 * curve[:chosen].max())
    ax.set(xlabel="Number of components", ylabel=with_unit("RMSECV", target.unit))
    ax.set_ylim(0, 1.05 * top or 1)
    ax.locator_params(axis="x", integer=True)
    legend_above(ax)


def draw_scores(ax: Axes, target: Target) -> None:
    scores = target.regressor.x_scores_
    ax.axhline(0, color=BLACK, linewidth=0.8)
    if scores.shape[1] > 1:
        ax.axvline(0, color=BLACK, linewidth=0.8)
        ax.set(xlabel="Score on component 1", ylabel="Score on component 2")
    else:
        scores = np.c_[np.arange(1, len(scores) + 1), scores]
        ax.set(xlabel="Training sample", ylabel="Score on component 1")
    _draw_training_rows(ax, target, scores[:, 0], scores[:, 1], 0, 0)


def draw_influence(ax: Axes, target: Target) -> None:
    model = target.regressor
    style: dict[str, Any] = {"color": BLACK, "linewidth": 0.8, "linestyle": "--"}
    ax.axvline(model.t2_limit_, label="limits", **style)
    ax.axhline(model.q_limit_, **style)
    t2, q = (model.training_report_[name].to_numpy() for name in ("t2", "q"))
    _draw_training_rows(ax, target, t2, q, model.t2_limit_, model.q_limit_)
    ax.set(xlabel="Hotelling's T²", ylabel="Q residual")


def _draw_training_rows(ax: Axes, target: Target, x: Any, y: Any, x_in: float, y_in: float) -> None:
    """Draw a point for each training row, on axes that include the point (`x_in`, `y_in`)."""
    odd = are_suspect(target.regressor.training_report_)
    ax.set(xlim=limits_for([*x[~odd], x_in], x), ylim=limits_for([*y[~odd], y_in], y))
    draw_points(ax, x[~odd], y[~odd], "o", label="training sample", color=BLUE, alpha=0.6, mew=0)
    draw_points(ax, x[odd], y[odd], "x", label="suspect", color=RED, mew=1.3)
    legend_above(ax, n_columns=3)
