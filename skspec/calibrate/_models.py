"""A model is a fitted regressor, alone or last in a pipeline. These functions take one apart."""

from collections.abc import Mapping
from typing import Any

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skspec.io import quantity_of
from skspec.lab import unit_of


def split_model(model: Any) -> tuple[list[Any], Any]:
    """Return the steps before the regressor, if there are any, and the regressor.

    A fitted search stands for its best estimator.
    """
    *steps, last = _flatten(model) or [None]
    if not hasattr(last, "predict"):
        raise TypeError(
            "The model must be a regressor, or a Pipeline that ends in one; got "
            f"{type(last).__name__}."
        )
    return steps, last


def model_metadata(model: Any) -> dict[str, Any]:
    """Return the dict that is saved with a model's regressor, and make one if it has none."""
    return vars(split_model(model)[1]).setdefault("metadata_", {})


def trained_quantity(model: Any) -> str | None:
    """Return what the training spectra held, such as absorbance, if that is known."""
    steps, regressor = split_model(model)
    # In a pipeline, only the first step sees the table that says so.
    label = getattr(steps[0], "_value_label", None) if steps else None
    return quantity_of(label) if label else getattr(regressor, "metadata_", {}).get("quantity")


def by_target(models: Mapping[str, Any], y: Any) -> dict[str, Any]:
    """Return the laboratory's values for each of a dict of models that has any."""
    if isinstance(frame := nw.from_native(y, eager_only=True, pass_through=True), nw.DataFrame):
        y = y if isinstance(y, pd.DataFrame) else frame.to_dict(as_series=False)
    elif not isinstance(y, Mapping):
        name = next(iter(models)) if len(models) == 1 else getattr(y, "name", None)
        y = {name: y}
    columns = {name: y[name] for name in models if name in y and not np.all(pd.isna(y[name]))}
    if not columns:
        raise ValueError(
            f"The model predicts {', '.join(map(repr, models))}, and y has values for none of "
            "them. Give y as a table with a column of that name."
        )
    return columns


def check_unit(regressor: Any, y: Any) -> None:
    """Refuse laboratory values in another unit than the model's, where both are known."""
    trained, given = getattr(regressor, "metadata_", {}).get("unit"), unit_of(y)
    if (
        trained
        and given
        and trained.casefold().replace(" ", "") != given.casefold().replace(" ", "")
    ):
        raise ValueError(
            f"The model predicts in {trained}, but these laboratory values are in {given}. "
            f"Convert them to {trained}."
        )


def _flatten(model: Any) -> list[Any]:
    model = getattr(model, "best_estimator_", model)
    if isinstance(model, Pipeline):
        return [part for _, step in model.steps for part in _flatten(step)]
    return [] if model is None or isinstance(model, str) else [model]
