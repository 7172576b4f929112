"""An assessment or a fitted model, in the one form that the plots and the report draw from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skspec._checks import Array
from skspec._core import SpectrumEstimator, parse_axis
from skspec.calibrate import AxisCheck, split_model
from skspec.compare import Assessment, marked
from skspec.repair import Resampler


@dataclass(frozen=True)
class Target:
    """One target's model, as `steps` and a `regressor`, and its assessment if it has one."""

    name: str
    steps: list[Any]
    regressor: Any
    assessment: Assessment | None

    @property
    def rows(self) -> pd.DataFrame | None:
        """Measured and out-of-fold values. A model from another library stores none."""
        if self.assessment:
            return self.assessment.predictions
        return getattr(self.regressor, "training_report_", None)

    @property
    def metadata(self) -> dict[str, Any]:
        return getattr(self.regressor, "metadata_", {})

    @property
    def unit(self) -> str | None:
        return self.assessment.unit if self.assessment else self.metadata.get("unit")

    @property
    def axis(self) -> Array | None:
        """The wavelengths that the regressor gets, if they are known."""
        if (axis := getattr(self.regressor, "axis_", None)) is not None:
            return axis
        axis = self.assessment._axis if self.assessment else None
        for step in [*self.steps, self.regressor]:
            labels = getattr(step, "_labels", getattr(step, "feature_names_in_", None))
            if isinstance(step, Resampler):
                axis = step.grid_
            elif (known := parse_axis(labels)) is not None:
                axis = known
            if step is not self.regressor and not _keeps_wavelengths(step):
                axis = None
        n_points = getattr(self.regressor, "n_features_in_", None)
        return axis if axis is not None and len(axis) == n_points else None


def list_targets(calibration: Any) -> list[Target]:
    """Return a `Target` for an assessment or a fitted model, or for each in a dict of these."""
    items = calibration if isinstance(calibration, Mapping) else {None: calibration}
    if not items:
        raise ValueError("The dict of calibrations is empty.")
    return [as_target(item, name) for name, item in items.items()]


def as_target(item: Any, name: Any = None) -> Target:
    if not (isinstance(item, Assessment) or hasattr(item, "predict")):
        raise TypeError(
            "Give the result of assess_calibration, or a fitted regressor or pipeline; got "
            f"{type(item).__name__}."
        )
    assessment = item if isinstance(item, Assessment) else None
    steps, regressor = split_model(assessment.model if assessment else item)
    if not assessment:
        check_is_fitted(regressor)
    if name is None:
        name = assessment.target if assessment else ""
    return Target(str(name), steps, regressor, assessment)


def are_suspect(rows: pd.DataFrame) -> Array:
    return marked(rows, "suspect") | marked(rows, "left_out")


def _keeps_wavelengths(step: Any) -> bool:
    """Tell whether a step leaves each column at its wavelength, as a scaler does, unlike PCA."""
    if isinstance(step, SpectrumEstimator | AxisCheck):
        return True
    try:
        names = np.array([f"x{i}" for i in range(step.n_features_in_)], dtype=object)
        names = getattr(step, "feature_names_in_", names)
        return np.array_equal(step.get_feature_names_out(), names)
    except (AttributeError, ValueError):
        return False
