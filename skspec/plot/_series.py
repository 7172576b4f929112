"""Predicted concentrations over time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skspec._checks import Array, check_flag
from skspec.compare import count, marked
from skspec.lab import as_results, as_times, unit_of
from skspec.plot._canvas import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    MAX_VECTOR_POINTS,
    ORANGE,
    RED,
    divide,
    draw_points,
    legend_above,
    limits_for,
    literal,
    use_dates,
    with_unit,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GAP = 4  # A pause of this many typical steps between scans is a gap.
_MAX_SERIES = 24
_LINE_COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", "#56B4E9", "#8C6D31", "#5E4FA2", GREY)
_LINE_STYLES = ("-", "--", ":")


def plot_series(
    predictions: pd.DataFrame | Mapping[Any, pd.DataFrame],
    times: ArrayLike | None = None,
    *,
    by: ArrayLike | None = None,
    panels: bool = True,
    lab: Any = None,
    lab_times: ArrayLike | None = None,
    lab_by: ArrayLike | None = None,
    unit: str | Mapping[Any, str | None] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw predictions over time, with their interval, the flagged scans and the gaps.

    The line joins only scans that can be relied on, and never crosses a gap. The y axis is scaled
    to those scans. Flagged scans and laboratory values that lie far off are marked at the edge.

    Parameters
    ----------
    predictions : DataFrame, or dict of DataFrame by target
        What `apply_model` or ``diagnose`` returned.
    times : array-like of shape (n_scans,), optional
        When each scan was taken, in any order. The default is the index of `predictions`.
    by : array-like of shape (n_scans,), optional
        The site, depth or valve of each scan. Each value gets a series of its own.
    panels : bool, default=True
        Whether each of these series has its own panel. Otherwise they are lines in one panel.
    lab : array-like, or DataFrame or dict with a column per target, optional
        Laboratory values to draw over the series. A result such as ``"<0.05"`` is drawn as an open
        triangle at its limit.
    lab_times, lab_by : array-like, optional
        The time of each laboratory value, by default the index of `lab`; and its value of `by`.
    unit : str, or dict by target, optional
        The unit for the y axis. The default is the one that the model or `lab` knows.
    ax : matplotlib Axes, optional
        Where to draw. Its space is shared out among the panels. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        `ax`, which holds the first series.

    Examples
    --------
    >>> import pandas as pd
    >>> from skspec import PLSRegressionCV
    >>> from skspec.calibrate import apply_model
    >>> from skspec.datasets import make_water_spectra
    >>> from skspec.plot import plot_series
    >>> X, _, concentrations = make_water_spectra(60)
    >>> model = {"nitrate": PLSRegressionCV().fit(X[:40], concentrations["nitrate"][:40])}
    >>> times = pd.date_range("2024-05-01", periods=20, freq="h")
    >>> plot_series(apply_model(model, X[40:]), times, unit="mg/L").get_ylabel()
    'nitrate (mg/L)'
    """
    check_flag("panels", panels)
    tables = predictions if isinstance(predictions, Mapping) else {None: predictions}
    if not tables:
        raise ValueError("The dict of predictions is empty.")
    if by is not None and lab is not None and lab_by is None:
        raise ValueError("With by, give lab_by too: the series that each laboratory value is from.")
    times = None if times is None else _read_times(times)  # once, for all targets
    lab_times = None if lab_times is None else _read_times(lab_times)
    scans = {name: _scans(table, times, by) for name, table in tables.items()}
    first = next(iter(scans.values()))
    keys = _sorted(first["key"][first["time"].notna()].unique())
    if len(keys) > _MAX_SERIES:
        raise ValueError(
            f"by has {len(keys)} different values, and at most {_MAX_SERIES} series can be drawn. "
            "Choose a column such as the site or the depth."
        )

    # With panels, each target is a column of them. Without, it is one panel in a single column.
    parts = [[key] for key in keys] if panels else [keys]
    shape = (len(parts), len(scans)) if len(parts) > 1 else (len(scans), 1)
    ax, grid = divide(
        ax, (4 + 7 * shape[1], 1.6 + (1.7 if shape[0] > 2 else 2.4) * shape[0]), shape
    )
    heading = "" if getattr(by, "name", None) is None else f"{by.name} "  # type: ignore[union-attr]
    axes = np.empty(shape, object)
    for column, (name, table) in enumerate(scans.items()):
        values = _pick(lab, name, len(scans))
        samples = _samples(values, lab_times, lab_by if by is not None else None)
        known = unit.get(name) if isinstance(unit, Mapping) else unit
        known = known or tables[name].attrs.get("unit") or unit_of(values)
        for row, part in enumerate(parts):
            place = (row, column) if len(parts) > 1 else (column, 0)
            panel = ax.figure.add_subplot(grid[place], sharex=ax) if any(place) else ax
            _draw_panel(panel, {key: _rows_of(key, table, samples) for key in part}, heading)
            above = f"{heading}{part[0]}\n" if by is not None and len(part) == 1 else ""
            panel.set_ylabel(with_unit(f"{above}{'Prediction' if name is None else name}", known))
            panel.tick_params(labelbottom=place[0] == shape[0] - 1)
            panel.xaxis.get_offset_text().set_visible(place[0] == shape[0] - 1)
            axes[place] = panel
    use_dates(ax)
    legend_above(ax, n_columns=8, others=axes.ravel()[1:].tolist())
    if n_undated := first["time"].isna().sum():
        axes[-1, 0].set_xlabel(
            f"Not drawn: {count(n_undated, 'scan')} without a time", size="small"
        )
    return ax


def _draw_panel(ax: Axes, series: dict[str, tuple[pd.DataFrame, pd.DataFrame]], name: str) -> None:
    scans, samples = (pd.concat(parts) for parts in zip(*series.values(), strict=True))
    sound = scans[scans["sound"]] if scans["sound"].any() else scans
    ends = sound[["low", "high"]].to_numpy()
    typical: Any = np.nanquantile(ends, [0.05, 0.95]) if np.isfinite(ends).any() else []
    # The laboratory's values must be seen even if the model is far off, but one typing error not.
    central = samples["value"].quantile([0.1, 0.9], interpolation="nearest")
    shown = [*sound["prediction"], *typical, *(central if len(samples) else [])]
    ax.set_ylim(limits_for(shown, [*ends.ravel(), *samples["value"]]))
    alone = len(series) == 1
    styles: list[dict[str, Any]] = []
    for place, key in enumerate(series):  # The lines come first in the legend.
        turn, colour = divmod(place, len(_LINE_COLOURS))
        styles.append({"color": _LINE_COLOURS[colour], "linestyle": _LINE_STYLES[turn]})
        label = "prediction" if alone else literal(f"{name}{key}")
        ax.plot(scans["time"].to_numpy()[:0], [], label=label, **styles[-1])
    for style, (scans, samples) in zip(styles, series.values(), strict=True):
        _draw_scans(ax, scans, style, alone)
        face = "white" if alone else style["color"]
        for marker, label, rows in (
            ("o", "laboratory", samples[~samples["censored"]]),
            ("v", "below the laboratory's limit", samples[samples["censored"]]),
        ):
            options: dict[str, Any] = {"color": BLACK, "mfc": face, "markersize": 5, "zorder": 5}
            draw_points(ax, rows["time"], rows["value"], marker, label=label, **options)


def _draw_scans(ax: Axes, scans: pd.DataFrame, style: dict[str, Any], alone: bool) -> None:
    times, colour = scans["time"].to_numpy(), style["color"]
    steps = np.diff(times)
    typical = np.median(steps[steps > np.timedelta64(0)]) if steps.any() else np.timedelta64(0)
    gaps = np.flatnonzero(steps > _GAP * typical) + 1
    # A NaN lifts the pen.
    x = np.insert(times, gaps, times[gaps])
    middle, low, high = (
        np.insert(scans[name].where(scans["sound"]).to_numpy(), gaps, np.nan)
        for name in ("prediction", "low", "high")
    )
    many = len(x) > MAX_VECTOR_POINTS
    ax.plot(x, middle, linewidth=1, rasterized=many, **style)
    drawn = np.pad(np.isfinite(middle), 1)
    lone = drawn[1:-1] & ~drawn[:-2] & ~drawn[2:]
    ax.plot(x[lone], middle[lone], ".", color=colour, markersize=3)
    if np.isfinite(low).any():
        faint: dict[str, Any] = {"color": colour, "alpha": 0.2, "rasterized": many}
        ax.fill_between(x, low, high, linewidth=0, label="interval" * alone, **faint)
        ax.vlines(x[lone], low[lone], high[lone], linewidth=1, **faint)
    flagged = scans[~scans["sound"]]
    options: dict[str, Any] = {"color": RED, "markersize": 3, "mew": 0.7}
    draw_points(ax, flagged["time"], flagged["prediction"], "x", label="flagged scan", **options)
    if len(failed := flagged["time"][flagged["prediction"].isna()].to_numpy()):
        floor = np.full(len(failed), 0.02)
        ax.plot(
            failed, floor, "|", c=RED, label="no prediction", transform=ax.get_xaxis_transform()
        )
    if alone and len(gaps):
        spans = list(zip(times[gaps - 1], steps[gaps - 1], strict=True))
        shade: dict[str, Any] = {"color": GREY, "alpha": 0.2, "linewidth": 0}
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), label="no scans", **shade)


def _scans(table: Any, times: Any, by: Any) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or "prediction" not in table:
        raise TypeError(
            "predictions must be the table that apply_model returns, with a column 'prediction'."
        )
    scans = table.reindex(columns=["prediction", "low", "high"]).astype(float)
    scans = scans.reset_index(drop=True).assign(
        time=_times(times, table, "times"), key=_keys(by, len(table), "by")
    )
    if scans["time"].isna().all():
        raise ValueError("No scan has a time, so there is no series to draw.")
    return scans.assign(sound=~marked(table, "outside") & scans["prediction"].notna())


def _samples(values: Any, times: Any, by: Any) -> pd.DataFrame:
    if values is None:
        values, times, by = np.empty(0), np.empty(0, "datetime64[ns]"), None
    numbers, limits = as_results(values)
    censored = ~np.isnan(limits)
    columns = {"value": np.where(censored, limits, numbers), "censored": censored}
    columns |= {
        "time": _times(times, values, "lab_times"),
        "key": _keys(by, len(numbers), "lab_by"),
    }
    return pd.DataFrame(columns).dropna()


def _rows_of(key: str, *tables: pd.DataFrame) -> Any:
    return tuple(one[one["key"] == key].dropna(subset="time").sort_values("time") for one in tables)


def _pick(lab: Any, target: Any, n_targets: int) -> Any:
    """Return the laboratory's values of one target, or None if it has none."""
    if not isinstance(lab, Mapping | pd.DataFrame):
        if lab is not None and n_targets > 1:
            raise ValueError("For several targets, lab must be a table with a column for each.")
        return lab
    if target is None and len(names := list(lab)) == 1:
        return lab[names[0]]
    if target is None:
        raise ValueError("lab has several columns. Give the one that was predicted.")
    return lab.get(target)


def _times(times: Any, table: Any, name: str) -> Array:
    if times is None:
        times = table.index if isinstance(table, pd.DataFrame | pd.Series) else None
        if times is None or times.dtype.kind in "iuf":
            raise ValueError(f"Give {name}, or index the rows by their times.")
    _check_length(times, len(table), name)
    return as_times(times)


def _read_times(times: Any) -> Any:
    return as_times(times) if np.ndim(times) == 1 else times  # `_times` refuses other shapes.


def _keys(labels: Any, n_rows: int, name: str) -> Array:
    """Return labels as text, in which valve 3, 3.0 and "3" are the same."""
    if labels is None:
        return np.full(n_rows, "", dtype=object)
    _check_length(labels, n_rows, name)
    codes, values = pd.factorize(np.asarray(labels, dtype=object))
    texts = [str(value).strip() for value in values]
    numbers = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce")
    texts = [t if np.isnan(n) else f"{n:.12g}" for t, n in zip(texts, numbers, strict=True)]
    return np.array([*texts, "unknown"], dtype=object)[codes]


def _sorted(keys: Any) -> list[str]:
    numbers = pd.to_numeric(pd.Series(list(keys), dtype=object), errors="coerce").fillna(np.inf)
    return [key for _, key in sorted(zip(numbers, keys, strict=True))]


def _check_length(values: Any, n_rows: int, name: str) -> None:
    if np.shape(values) != (n_rows,):
        got = repr(values) if np.ndim(values) == 0 else f"shape {np.shape(values)}"
        raise ValueError(f"{name} must hold one value for each of the {n_rows} rows; got {got}.")
