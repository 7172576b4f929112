"""Models of skspec 0.2.0: version 1 of the model file, and the pickles of that release.

Both hold the attributes of 13 private classes. They are read into plain records here, and moved to
today's parts together with the constants that 0.2.0 kept in its code. Two parts have no form in
today's code, and stay here for prediction only. Nothing in this file may change a number.
"""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from skspec._checks import Array
from skspec.calibrate._calibrator import Calibration
from skspec.calibrate._intervals import Intervals
from skspec.calibrate._limits import find_limits
from skspec.calibrate._outliers import Components, OutlierDetector
from skspec.calibrate._pretreatment import Pretreatment
from skspec.calibrate._stored import Stored, check_fields
from skspec.calibrate.members import Estimate
from skspec.calibrate.members._bands import Bands
from skspec.calibrate.members._gaussian_process import GaussianProcess
from skspec.calibrate.members._kernel import Kernel
from skspec.calibrate.members._pls_average import PLSAverage, ViewModels
from skspec.calibrate.members._views import Filter, View

# Each class of 0.2.0, by its module, with its fields.
_MODULES = {
    "_bands": {"Bands": "widths centre scale blocks"},
    "_blend": {"Blend": "shares usual_variances lowest scores widening"},
    "_committee": {
        "Committee": "filters paths errors",
        "Path": "view coefficients intercepts reach",
    },
    "_conditioning": {"Conditioner": "columns bins offset scale centre centre_detail wild"},
    "_kernel": {"Kernel": "weights curvature linear noise group"},
    "_model": {"Model": "committee processes blend"},
    "_novelty": {
        "Novelty": "shapes limits",
        "Shapes": "centre scale components score_spread residual_spread floor",
    },
    "_process": {
        "Expert": "features inverse dual scale",
        "Process": "bands kernel experts centres",
    },
    "_views": {"Filter": "snv_before derivative window snv_after", "View": "start centre scale"},
}
_FIELDS = {name: text.split() for classes in _MODULES.values() for name, text in classes.items()}
_REPLACED = ("_conditioner", "_y_centre", "_y_scale", "_novelty", "_model")
_MEMBERS = ("pls_average", "gaussian_process", "autoscaled_process")


@dataclass(frozen=True)
class ExpertWithoutRows(Stored, kind="local process without training rows", version=1):
    """0.2.0 kept no training rows, so these arrays cannot be computed again."""

    features: Array
    inverse: Array
    dual: Array
    scale: float


@dataclass(frozen=True)
class FirstEnsemble(Stored, kind="ensemble", version=1):
    """The weighted mean of the three members, drawn towards their median."""

    shares: Array
    usual_variances: Array
    lowest: float

    def combine(self, estimates: Mapping[str, Estimate], distance: Array) -> tuple[Array, Array]:
        members = np.array([estimates[name] for name in _MEMBERS])
        means, variances = np.maximum(members[:, 0], self.lowest), members[:, 1]
        shares = np.repeat(self.shares[:, None], means.shape[1], axis=1)
        shares[1:] /= np.maximum(variances[1:] / self.usual_variances[:, None], 1)
        mean = np.average(means, axis=0, weights=shares)
        mean += 0.3 / np.maximum(distance, 1) * (np.median(means, axis=0) - mean)
        squares = (
            variances[0]
            + 0.6 * np.average(variances[1:], axis=0, weights=shares[1:])
            + 2 * np.average((means - mean) ** 2, axis=0, weights=shares)
            + self.usual_variances.mean() * np.maximum(distance - 1, 0)
        )
        return mean, np.sqrt(squares)


def read_record(name: str, state: dict[str, Any]) -> SimpleNamespace | None:
    """Return one of the 13 classes as a record, or None if the name is that of an estimator."""
    if name not in _FIELDS:
        return None
    check_fields(name, state, _FIELDS[name])
    return SimpleNamespace(**state)


def migrate_calibrator(old: dict[str, Any]) -> dict[str, Any]:
    """Turn the attributes of a fitted 0.2.0 calibrator into today's."""
    state = {name: value for name, value in old.items() if name not in _REPLACED}
    model, blend = old["_model"], old["_model"].blend
    members: list[Any] = [_pls_average(model.committee), *map(_process, model.processes)]
    state["_model"] = Calibration(
        pretreatment=_pretreatment(old["_conditioner"]),
        detector=_detector(old["_novelty"]),
        members=dict(zip(_MEMBERS, members, strict=True)),
        ensemble=FirstEnsemble(blend.shares, blend.usual_variances, blend.lowest),
        y_centre=old["_y_centre"],
        y_scale=old["_y_scale"],
    )
    state["_intervals"] = Intervals(
        scores=blend.scores,
        widening=blend.widening,
        tail_degrees=4,
        levels=np.zeros(1),
        factors=np.ones(1),
        untested_below=-np.inf,
        extrapolation=0.0,
        recent=np.empty(0),
        recent_widening=1.0,
    )
    report = old["training_report_"]
    left_out = np.array(["left out:" in reason for reason in report["reason"]])
    state["training_report_"] = report.assign(left_out=left_out, censored=False)
    measured, predicted = (report[name].to_numpy()[~left_out] for name in ("measured", "predicted"))
    state["target_range_"], state["detection_limit_"] = find_limits(measured, predicted, measured)
    history = [{"action": "fit", "n_samples": len(report), "version": "0.2.0"}]
    return {**state, "_training": None, "metadata_": {"history": history}}


def _pretreatment(old: Any) -> Pretreatment:
    return Pretreatment(
        columns=old.columns,
        bins=old.bins,
        offset=old.offset,
        scale=old.scale,
        centre=old.centre,
        detail=old.centre_detail,
        spike_limits=old.wild,
        despike_window=5 if len(old.columns) >= 16 else 1,
    )


def _detector(old: Any) -> OutlierDetector:
    components = Components(
        centre=old.shapes.centre,
        scale=old.shapes.scale,
        loadings=old.shapes.components,
        score_spread=old.shapes.score_spread,
        residual_spread=old.shapes.residual_spread,
        baseline=old.shapes.floor,
        baseline_quantile=0.1,
        local_window=max(1, len(old.shapes.centre) // 50),
        tiny=1e-6,
    )
    return OutlierDetector(components, old.limits, np.empty((0, len(old.shapes.centre))))


def _pls_average(old: Any) -> PLSAverage:
    filters = [Filter(**vars(one), polyorder=2) for one in old.filters]
    models = [
        [ViewModels(View(**vars(p.view)), p.coefficients, p.intercepts, p.reach) for p in paths]
        for paths in old.paths
    ]
    return PLSAverage(filters, models, old.errors, weight_exponent=10, trim=0.1)


def _process(old: Any) -> GaussianProcess:
    bands = Bands(**vars(old.bands), steps=np.maximum(old.bands.widths // 2, 1).astype(int))
    experts = [ExpertWithoutRows(**vars(expert)) for expert in old.experts]
    return GaussianProcess(bands, Kernel(**vars(old.kernel), jitter=1e-10), experts, old.centres)


def _admit_pickles() -> None:
    """Let pickle find the old classes under their old paths, as records."""
    for name, classes in _MODULES.items():
        module = sys.modules[f"skspec.calibrate.{name}"] = ModuleType(f"skspec.calibrate.{name}")
        vars(module).update(dict.fromkeys(classes, SimpleNamespace))


_admit_pickles()
