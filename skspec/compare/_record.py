"""What a model keeps of its validation, so that this travels with it into the model file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skspec._core import read_axis
from skspec.calibrate import model_metadata, split_model
from skspec.compare._folds import Folds
from skspec.io import quantity_of

NO_BETTER_THAN_MEAN = (
    "Do not trust this model: it does not predict clearly better than the mean of the laboratory "
    "values."
)


def record(model: Any, folds: Folds, figures: Mapping[str, float], distrust: str | None) -> None:
    """Write the figures, the target's unit and any reason for distrust into a model's metadata."""
    samples, metadata = folds.samples, model_metadata(model)
    known = {name: value for name, value in figures.items() if np.isfinite(value)}
    metadata["validation"] = {
        **{name: int(value) if name[0] == "n" else float(value) for name, value in known.items()},
        "how": folds.describe(),
    }
    steps, regressor = split_model(model)
    axis = read_axis(samples.spectra)
    if axis is not None and not hasattr([*steps, regressor][0], "_labels"):
        metadata["axis"] = axis.tolist()  # Other libraries forget labels that are numbers.
    label = getattr(samples.spectra, "attrs", {}).get("value_label")
    facts = {"target": samples.target, "unit": samples.unit, "distrust": distrust}
    facts["quantity"] = quantity_of(label) if label else None
    metadata.update({name: fact for name, fact in facts.items() if fact})
