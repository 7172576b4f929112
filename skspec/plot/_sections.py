"""What a report says about an assessment, a model, a comparison or a check."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skspec._checks import import_extra
from skspec.calibrate import AxisCheck, ModelCheck, PLSRegressionCV, SpectralCalibrator
from skspec.compare import (
    RAW,
    Assessment,
    Comparison,
    amount,
    count,
    format_figures,
    marked,
    spell_time,
    tabulate_errors,
)
from skspec.plot import _calibration, _check, _comparison, _pls
from skspec.plot._target import Target, are_suspect, as_target


@dataclass(frozen=True)
class Panel:
    """A figure and its caption. The width, in inches, sets its share of a row."""

    svg: str
    width: float
    caption: str


@dataclass
class Section:
    """The part of a report about one target.

    `blocks` are (kind, content) in the order of the page. `summary` is the target's row in the
    overview of several. `terms` name the entries that the section needs under "Method".
    """

    name: str
    summary: dict[str, str] = field(default_factory=dict)
    terms: set[str] = field(default_factory=set)
    blocks: list[tuple[str, Any]] = field(default_factory=list)

    def add(self, kind: str, *contents: Any) -> None:
        self.blocks += [(kind, content) for content in contents if len(content)]


def describe(result: Any, name: Any) -> Section:
    """Return the section for anything that `write_report` takes."""
    if isinstance(result, Comparison):
        return _describe_comparison(result, name)
    if isinstance(result, ModelCheck):
        return _describe_check(result, name)
    return _describe_calibration(as_target(result, name))


def _describe_calibration(target: Target) -> Section:
    section = Section(target.name or "Target", terms={"figures"})
    if target.assessment:
        _add_assessment(section, target.assessment)
    else:
        _add_stored_errors(section, target)
    if (rows := target.rows) is not None:
        section.add("panels", _fit_panels(target, rows))
    if target.assessment and (against_pls := target.assessment._against_pls()):
        section.add("heading", "Comparison with PLS")
        section.add("text", *against_pls)
        section.terms |= {"baseline", "verdict"}
    _add_model(section, target)
    if rows is not None:
        section.add("heading", "Suspect samples")
        if (suspect := are_suspect(rows)).any():
            section.add("text", "Check these against the laboratory's records.")
            section.add("table", _list_samples(rows[suspect], target.unit, reasons=True))
        else:
            section.add("text", "None.")
        section.add("samples", _list_samples(rows, target.unit, reasons=False))
    return section


def _add_assessment(section: Section, assessment: Assessment) -> None:
    section.add("conclusion", assessment.conclusion)
    section.add("facts", dict(line.split(": ", 1) for line in assessment._details()))
    section.add("table", assessment._cells())
    section.add("note", *assessment._remarks())
    if assessment.n_missing:
        section.add("text", f"Left out: {count(assessment.n_missing, 'row')} without a result.")
    section.terms |= {"validation", "later"} if assessment.later is not None else {"validation"}
    section.summary = _summarise(assessment.errors, assessment.unit)
    if assessment.conclusion.startswith("Do not trust"):
        section.summary["remark"] = "do not trust"


def _describe_limits(target: Target) -> dict[str, str]:
    """Return the valid range and the detection limit, as far as the model knows them."""
    model, unit, facts = target.regressor, target.unit, {}
    if (span := getattr(model, "target_range_", None)) is not None:
        facts["Valid range"] = f"{amount(span[0])} to {amount(span[1], unit)}."
    if np.isfinite(limit := getattr(model, "detection_limit_", np.nan)):
        facts["Detection limit"] = f"{amount(limit, unit)}."
    return facts


def _add_stored_errors(section: Section, target: Target) -> None:
    """Say what a model alone knows about its errors."""
    unit, facts = target.unit, {}
    section.add("conclusion", target.metadata.get("distrust", ""))
    if "rmse" in (validation := target.metadata.get("validation", {})):
        facts["Error"] = f"RMSE {amount(validation['rmse'], unit)}, from {validation['how']}."
    section.add("facts", facts | _describe_limits(target))
    remedy = "assess_calibration and `skspec calibrate` test on samples that tuning never saw."
    if target.rows is None:
        section.add("note", f"This model stores no predictions, so none can be shown. {remedy}")
        return
    errors = tabulate_errors(target.rows)
    names = {"all": "the model's own folds", "without suspects": "without suspects"}
    section.add("table", format_figures(errors, "RMSECV", unit).rename(index=names))
    section.add(
        "note",
        "The figures in this table come from the folds that the model was tuned on, so they may be "
        f"optimistic. {remedy}",
    )
    section.summary = _summarise(errors, unit)


def _summarise(errors: pd.DataFrame, unit: str | None) -> dict[str, str]:
    names = {"all": "RMSE", "without suspects": "without suspects", "later": "on later samples"}
    cells = {names[row]: amount(errors["rmse"][row], unit) for row in names if row in errors.index}
    return {"samples": str(errors["n"]["all"]), **cells}


def _fit_panels(target: Target, rows: pd.DataFrame) -> list[Panel]:
    if "time" in rows:
        residuals = "Residuals over time. A run on one side of zero points to drift."
        if target.assessment and target.assessment.later is not None:
            residuals += " The squares are predictions by models trained on earlier samples only."
    elif "group" in rows:
        residuals = (
            "Residuals by group. If a whole group lies off zero, it differs from the others in a "
            "way that the model has not learnt."
        )
    else:
        residuals = "Residuals. A run on one side of zero points to drift, or to unnamed groups."
    fit = "Predicted against measured. On the line, they agree."
    return [
        _panel(_calibration.draw_predictions, target, (4.4, 4.2), fit),
        _panel(_calibration.draw_residuals, target, (5.2, 4.2), residuals),
    ]


def _add_model(section: Section, target: Target) -> None:
    model, axis = target.regressor, target.axis
    steps = [step for step in [*target.steps, model] if not isinstance(step, AxisCheck)]
    text = ", then ".join(" ".join(repr(step).split()) for step in steps)
    if isinstance(model, PLSRegressionCV):
        text += f", which chose {count(model.n_components_, 'component')}"
    if n_points := getattr(model, "n_features_in_", None):
        span = "" if axis is None else f", from {axis.min():g} to {axis.max():g}"
        text += f". The regressor takes {n_points} points{span}"
    section.add("heading", "The model")
    section.add("text", f"{text}.")
    if isinstance(model, SpectralCalibrator):
        section.terms.add("calibrator")
    if isinstance(model, PLSRegressionCV):
        section.terms.add("pls")
        curve = "RMSECV for each number of components, in the final model's own folds."
        influence = "Training samples beyond a dashed limit are unlike the others."
        coefficients = "The prediction is the spectrum times these coefficients, plus a constant."
        vip = "Wavelengths with a VIP above 1 matter more than the average."
        for pair in (
            {_pls.draw_rmsecv: curve, _pls.draw_influence: influence},
            {_calibration.draw_coefficients: coefficients, _calibration.draw_vip: vip},
        ):
            section.add("panels", [_panel(f, target, (4.8, 3.3), pair[f]) for f in pair])
    elif _calibration.has_importance(target):
        caption = "The wavelengths that the predictions depend on."
        section.add("panels", [_panel(_calibration.draw_importance, target, (9.6, 3), caption)])


def _describe_comparison(result: Comparison, name: Any) -> Section:
    name = result.measured.name if name is None else name
    is_regression = result.task == "regression"
    terms = {"validation", "verdict", "figures" if is_regression else "classes"}
    section = Section("Target" if name is None else str(name), terms=terms)
    best, cells = result.best_name, result._cells()
    section.summary = {"samples": str(result.n_samples), "advice": f"use {best}"}
    error = "RMSE" if is_regression else "balanced accuracy"
    section.summary[error] = f"{cells.loc[best].iloc[0]} {result.unit or ''}".strip()
    section.add("conclusion", result.advice)
    facts, winner = {}, as_target(result.best_model, name) if is_regression else None
    if winner:
        facts["Error"] = f"RMSE {amount(result.table['rmse'][best], result.unit)} with {best}."
        if best != RAW:
            facts["Error"] += " That is slightly optimistic, because it was picked as the lowest."
        facts |= _describe_limits(winner)
    facts |= {"Data": result._summary(), "Validation": f"By {result.validation}."}
    section.add("facts", facts)
    section.add("table", cells)
    section.add("note", *result._remarks())
    if any(str(column).endswith("_later") for column in result.table):
        section.terms.add("later")
    height = max(4.2, 1.2 + 0.35 * len(cells))
    changes = "Each candidate against raw. An interval that crosses zero shows no clear difference."
    fit = partial(_comparison.draw_candidate, name=best)
    panels = [_panel(fit, result, (4.4, height), f"Predicted against measured, for {best}.")]
    if len(cells) > 1:
        panels.insert(0, _panel(_comparison.draw_changes, result, (5.2, height), changes))
    section.add("panels", panels)
    if winner:
        _add_model(section, winner)
    samples = result.predictions.set_axis(range(len(result.measured)))
    samples.insert(0, "measured", result.measured.to_numpy(), allow_duplicates=True)
    samples = samples.map("{:.4g}".format if is_regression else str)
    section.add("samples", _labelled(samples, result.measured.index))
    return section


def _describe_check(check: ModelCheck, name: Any) -> Section:
    section = Section(str(name or check.target or "Target"), terms={"check", "figures"})
    found, promised = check.table["found"], check.table["promised"]
    section.summary = {
        "samples": f"{found['n']:.0f}",
        "RMSEP": "" if np.isnan(found["rmsep"]) else amount(found["rmsep"], check.unit),
        "promised": "" if np.isnan(promised["rmsep"]) else amount(promised["rmsep"], check.unit),
        "remark": "needs an update" * bool(check.needs_update),
    }
    section.add("conclusion", check.conclusion)
    section.add("text", check._texts()[0])
    section.add("table", check._cells())
    section.add("note", *check.notes)
    caption = (
        "Control chart. While the model holds, the errors scatter about zero, about 1 in 20 lies "
        "beyond a warning limit, and hardly any beyond an action limit."
    )
    section.add("panels", [_panel(_check.draw_chart, check, (9.6, 3.8), caption)])
    rows = check.samples.rename(columns={"prediction": "predicted"})
    remarks = [reason and f"not counted: {reason}" for reason in rows["reason"]]
    section.add("samples", _list_samples(rows, check.unit, reasons=False).assign(remark=remarks))
    return section


def _list_samples(rows: pd.DataFrame, unit: str | None, *, reasons: bool) -> pd.DataFrame:
    """Return a table of samples as text."""
    censored, cells = marked(rows, "censored"), {}
    if "time" in rows:
        cells["time"] = [spell_time(time) for time in rows["time"]]
    if "group" in rows:
        cells["group"] = [str(label) for label in rows["group"]]
        if "time" in rows and all(map(str.startswith, cells["time"], cells["group"])):
            del cells["group"]  # The groups are the days.
    measured = zip(censored, _numbers(rows["measured"], ".4g"), strict=True)
    cells["measured" + f" ({unit})" * bool(unit)] = [f"{'<' * bool(b)}{v}" for b, v in measured]
    cells["predicted"] = _numbers(rows["predicted"], ".4g")
    cells["residual"] = _numbers((rows["predicted"] - rows["measured"]).mask(censored), "+.3g")
    if reasons:
        cells["reason"] = list(rows["reason"])
    else:
        if "low" in rows and rows["low"].notna().any():
            ends = zip(rows["low"], rows["high"], strict=True)
            cells["90% interval"] = [
                "" if pd.isna(low) else f"{low:.4g} to {high:.4g}" for low, high in ends
            ]
        if "fold" in rows and rows["fold"].nunique() > 1:
            cells["fold"] = [str(fold + 1) for fold in rows["fold"]]
        if (suspect := are_suspect(rows)).any():
            remarks = [marked(rows, "left_out"), suspect]
            cells["remark"] = np.select(remarks, ["suspect, set aside", "suspect"], "").tolist()
    return _labelled(pd.DataFrame(cells), rows.index)


def _labelled(cells: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    return cells.set_axis(pd.Index([str(label) for label in index], name=index.name or "row"))


def _numbers(values: pd.Series, spec: str) -> list[str]:
    return ["" if pd.isna(value) else format(value, spec) for value in values]


def _panel(draw: Callable[..., Any], what: Any, size: tuple[float, float], caption: str) -> Panel:
    import_extra("matplotlib", "The report")
    from skspec.plot._svg import draw_svg

    return Panel(draw_svg(lambda ax: draw(ax, what), size), size[0], caption)
