"""A calibration as one HTML file that needs nothing else."""

import io
import os
import warnings
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from skspec import __version__
from skspec._checks import import_extra
from skspec.io import check_destination, replacing
from skspec.plot._calibration import (
    Target,
    draw_importance,
    draw_predictions,
    draw_residuals,
    list_targets,
)

REPORT_SUFFIXES = (".html", ".htm")


def write_report(
    calibration: Any,
    path: str | os.PathLike[str],
    *,
    title: str = "Calibration report",
    notes: Sequence[str] = (),
) -> None:
    """Write the errors, plots, suspect rows and method of a calibration to one HTML file.

    The file has no scripts and loads nothing, so it can be mailed, archived or printed.

    Parameters
    ----------
    calibration : Assessment, SpectralCalibrator, Pipeline or dict of these
        The result of `assess_calibration`, or a fitted model; or a dict of these by target name.
        A model alone has only the errors of its own folds, and the report says so.
    path : str or path-like
        A name that ends in ``.html``. An existing file is replaced once the new one is complete.
    title : str, default="Calibration report"
        The heading.
    notes : list of str, optional
        Paragraphs of plain text to stand under the heading, such as where the samples came from.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skspec import SpectralCalibrator
    >>> from skspec.datasets import make_water_spectra
    >>> from skspec.plot import write_report
    >>> X, _, concentrations = make_water_spectra(20, n_points=40)
    >>> model = SpectralCalibrator().fit(X, concentrations["nitrate"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.html")
    ...     write_report({"nitrate": model}, path, notes=["Simulated spectra."])
    ...     "nitrate" in path.read_text(encoding="utf-8")
    True
    """
    path = Path(path).expanduser()
    check_destination(path, REPORT_SUFFIXES)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = files("skspec.plot").joinpath("_report.html").read_text(encoding="utf-8")
    page = environment.from_string(source).render(
        title=title,
        notes=[notes] if isinstance(notes, str) else notes,
        sections=[_section(target) for target in list_targets(calibration)],
        version=__version__,
    )
    with replacing(path) as partial:
        partial.write_text(page, encoding="utf-8", errors="backslashreplace")


def _section(target: Target) -> dict[str, Any]:
    rows, model = target.rows, target.calibrator
    return {
        "name": target.name or "Target",
        "assessment": target.assessment,
        "merit": target.assessment.table.loc["calibrator"] if target.assessment else _merit(rows),
        "n_samples": len(rows),
        "n_groups": rows["group"].nunique() if "group" in rows else None,
        "n_folds": rows["fold"].nunique() if "fold" in rows else None,
        "measured": (rows["measured"].min(), rows["measured"].max()),
        "n_points": len(model.importance_),
        "span": None if model.axis_ is None else (np.min(model.axis_), np.max(model.axis_)),
        "steps": [type(step).__name__ for step in target.repairs],
        "label": rows.index.name or "row",
        "suspects": list(rows[rows["suspect"]].iterrows()),
        "predictions": _svg(draw_predictions, target, (4.2, 4.2)),
        "residuals": _svg(draw_residuals, target, (5.4, 4.2)),
        "importance": _svg(draw_importance, target, (9.6, 3)),
    }


def _merit(rows: pd.DataFrame) -> dict[str, float]:
    measured, errors = rows["measured"], rows["predicted"] - rows["measured"]
    rmse = np.sqrt(np.mean(errors**2))
    with np.errstate(divide="ignore", invalid="ignore"):
        r2, rpd = 1 - rmse**2 / measured.var(ddof=0), measured.std() / rmse
    return {"rmse": rmse, "r2": r2, "rpd": rpd, "bias": errors.mean()}


def _svg(draw: Callable[[Any, Target], None], target: Target, size: tuple[float, float]) -> Markup:
    """Return a panel as an SVG element. Its text stays text, which matplotlib escapes."""
    figures = import_extra("matplotlib.figure", "The report")
    style = import_extra("matplotlib.style", "The report")
    text = io.StringIO()
    settings = {"svg.fonttype": "none", "svg.hashsalt": f"{target.name} {draw.__name__}"}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # the browser has the fonts
        # A bare Figure needs no display, and leaves pyplot's state alone.
        figure = figures.Figure(figsize=size, layout="constrained")
        draw(figure.add_subplot(), target)
        metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(text, format="svg", dpi=150, metadata=metadata)
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])
