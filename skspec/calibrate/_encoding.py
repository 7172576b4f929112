"""Fitted models as JSON values beside a list of arrays, and back.

The names in `_CLASSES` and the attributes of those classes are the model file's format. To change
either, raise the format's version and migrate older files.
"""

import datetime
from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from skspec._checks import Array
from skspec.calibrate._bands import Bands
from skspec.calibrate._blend import Blend
from skspec.calibrate._calibrator import SpectralCalibrator
from skspec.calibrate._committee import Committee, Path
from skspec.calibrate._conditioning import Conditioner
from skspec.calibrate._kernel import Kernel
from skspec.calibrate._model import Model
from skspec.calibrate._novelty import Novelty, Shapes
from skspec.calibrate._process import Expert, Process
from skspec.calibrate._views import Filter, View
from skspec.repair import GapFiller, Resampler, SpikeRemover

_ESTIMATORS = (SpectralCalibrator, GapFiller, Resampler, SpikeRemover)
_PARTS = (
    Bands,
    Blend,
    Committee,
    Conditioner,
    Expert,
    Filter,
    Kernel,
    Model,
    Novelty,
    Path,
    Process,
    Shapes,
    View,
)
_CLASSES = {cls.__name__: cls for cls in (*_ESTIMATORS, *_PARTS)}
# These belong to scikit-learn, or to the machine that fitted the model.
_FOREIGN = ("_sklearn", "_metadata_request", "_parent_callback", "_skl_")
_LOCAL = {"n_jobs": None, "verbose": False}


def encode(value: Any, arrays: list[Array]) -> Any:
    """Return a JSON value, in which arrays are numbers in `arrays`. Those are appended to it."""
    if isinstance(value, datetime.datetime | np.datetime64) and not pd.isna(value):
        return {"time": pd.Timestamp(value).isoformat()}
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else {"float": str(value)}
    if isinstance(value, list):
        return [encode(item, arrays) for item in value]
    if isinstance(value, tuple | range):
        return {"tuple": encode(list(value), arrays)}
    if isinstance(value, Mapping):
        return {"dict": {key: encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, np.ndarray | pd.Index | pd.Series):
        array = np.asarray(value)
        if array.dtype.kind not in "biuf":
            return {"labels": [_encode_label(label, arrays) for label in array]}
        arrays.append(array)
        return {"array": len(arrays) - 1}
    if isinstance(value, pd.DataFrame):
        parts = [list(value.index.names), value.index, dict(value.items())]
        return {"table": encode(parts, arrays)}
    if type(value) is Pipeline:
        return {"pipeline": encode(list(value.steps), arrays)}
    if isinstance(value, np.random.RandomState | np.random.Generator):
        return None  # a fitted model draws nothing
    if _CLASSES.get(type(value).__name__) is not type(value):
        raise TypeError(
            f"A model file cannot hold a {type(value).__name__}, only a SpectralCalibrator after "
            "GapFiller, SpikeRemover or Resampler. Use pickle for other pipelines."
        )
    state = {
        name: _LOCAL.get(name, item)
        for name, item in vars(value).items()
        if not name.startswith(_FOREIGN)
    }
    output = getattr(value, "_sklearn_output_config", {}).get("transform")  # of set_output
    return {"object": [type(value).__name__, encode(state, arrays), output]}


def decode(value: Any, arrays: list[Array]) -> Any:
    """Undo `encode`. Only the classes listed above can come of it."""
    if isinstance(value, list):
        return [decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "dict":
        return {key: decode(item, arrays) for key, item in content.items()}
    content = decode(content, arrays)
    match kind:
        case "array":
            return arrays[content]
        case "float":
            return float(content)
        case "time":
            return pd.Timestamp(content)
        case "tuple":
            return tuple(content)
        case "labels":
            return np.fromiter(content, dtype=object, count=len(content))
        case "table":
            names, labels, columns = content
            index = pd.Index(labels.tolist()).set_names(names)
            return pd.DataFrame({name: list(cells) for name, cells in columns.items()}, index)
        case "pipeline":
            return Pipeline(content)
        case "object":
            return _build(*content)
    raise ValueError(f"it holds an unknown kind of value, {kind!r}")


def _encode_label(label: Any, arrays: list[Array]) -> Any:
    """Labels may be of any type. Those that JSON lacks are kept as their text."""
    try:
        return encode(label, arrays)
    except TypeError:
        return str(label)


def _build(name: str, state: dict[str, Any], output: str | None) -> Any:
    cls: Any = _CLASSES[name]
    if is_dataclass(cls):
        return cls(**state)  # type: ignore[operator]
    estimator = cls()
    if clashes := [key for key in state if hasattr(cls, key)]:
        raise ValueError(f"it sets {clashes[0]!r}")
    vars(estimator).update(state)
    return estimator if output is None else estimator.set_output(transform=output)
