"""Fitted models as JSON values beside a list of arrays, and back."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pywt
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from skspec._checks import Array
from skspec.calibrate._stored import Stored, restore
from skspec.calibrate._training import TrainingSet
from skspec.calibrate.storage._estimators import build_estimator, describe_estimator
from skspec.calibrate.storage._version1 import migrate_calibrator, read_record


class Encoder:
    """Collects the `parts` and the arrays that the encoded values refer to by number.

    A part that several others use is stored once. So is a training spectrum of several targets.
    """

    def __init__(self) -> None:
        self.parts: list[dict[str, Any]] = []
        self._arrays: list[Any] = []
        self._seen: dict[int, tuple[int, Stored]] = {}
        self._pools: dict[tuple[int, np.dtype], tuple[int, dict[bytes, int]]] = {}

    def arrays(self) -> list[Array]:
        for (width, dtype), (number, rows) in self._pools.items():
            self._arrays[number] = np.frombuffer(b"".join(rows), dtype).reshape(-1, width)
        return self._arrays

    def encode(self, value: Any) -> Any:
        if isinstance(value, datetime.datetime | np.datetime64) and not pd.isna(value):
            return {"time": pd.Timestamp(value).isoformat()}
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float):
            return value if np.isfinite(value) else {"float": str(value)}
        if isinstance(value, list):
            return [self.encode(item) for item in value]
        if isinstance(value, tuple | range):
            return {"tuple": self.encode(list(value))}
        if isinstance(value, Mapping):
            return {"dict": {key: self.encode(item) for key, item in value.items()}}
        if isinstance(value, pd.Index):
            return {"index": self.encode([list(value.names), value.to_numpy()])}
        if isinstance(value, np.ndarray | pd.Series):
            return self._array(np.asarray(value))
        if isinstance(value, pd.DataFrame):
            parts = [list(value.index.names), value.index.to_numpy(), dict(value.items())]
            return {"table": self.encode(parts)}
        if isinstance(value, Stored):
            return {"part": self._part(value)}
        if isinstance(value, pywt.Wavelet) and value.name in pywt.wavelist():
            return value.name
        value = getattr(value, "best_estimator_", value)
        if type(value) is Pipeline:
            return {"pipeline": self.encode(list(value.steps))}
        if isinstance(value, BaseEstimator) or hasattr(value, "fit"):
            return {"estimator": self.encode(list(describe_estimator(value)))}
        raise TypeError(f"A model file holds data only, and cannot hold a {type(value).__name__}.")

    def _array(self, array: Array) -> Any:
        if array.dtype.kind == "M":
            return {"times": self._array(array.astype("datetime64[ns]").astype(np.int64))}
        if array.dtype.kind not in "biuf":
            return {"labels": [self._label(label) for label in array]}
        self._arrays.append(array)
        return {"array": len(self._arrays) - 1}

    def _label(self, label: Any) -> Any:
        """Labels may be of any type. Those that JSON lacks are kept as their text."""
        try:
            return self.encode(label)
        except TypeError:
            return str(label)

    def _part(self, part: Stored) -> int:
        if id(part) not in self._seen:
            is_training = isinstance(part, TrainingSet)
            state = {
                name: self._rows(value) if is_training and name == "spectra" else self.encode(value)
                for name, value in part.state().items()
            }
            self._seen[id(part)] = len(self.parts), part
            self.parts.append({"kind": part.kind, "version": part.version, "state": state})
        return self._seen[id(part)][0]

    def _rows(self, spectra: Array) -> Any:
        key = spectra.shape[1], spectra.dtype
        if key not in self._pools:
            self._pools[key] = len(self._arrays), {}
            self._arrays.append(None)
        number, pool = self._pools[key]
        rows = np.array([pool.setdefault(row.tobytes(), len(pool)) for row in spectra], np.int32)
        return {"rows": [{"array": number}, self._array(rows)]}


class Decoder:
    """Undoes `Encoder`. Only skspec's stored parts and listed estimators can come of it."""

    def __init__(self, parts: list[dict[str, Any]], arrays: list[Array]) -> None:
        self._arrays, self._parts = arrays, list[Any]()
        for part in parts:  # A part refers to earlier ones only.
            state = self.decode({"dict": part["state"]})
            self._parts.append(restore(part["kind"], part["version"], state))

    def decode(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.decode(item) for item in value]
        if not isinstance(value, dict):
            return value
        ((tag, content),) = value.items()
        if tag == "dict":
            return {key: self.decode(item) for key, item in content.items()}
        content = self.decode(content)
        match tag:
            case "array":
                return self._arrays[content]
            case "rows":
                return content[0][content[1]]
            case "part":
                return self._parts[content]
            case "float":
                return float(content)
            case "time":
                return pd.Timestamp(content)
            case "times":
                return content.astype("datetime64[ns]")
            case "tuple":
                return tuple(content)
            case "labels":
                return np.fromiter(content, dtype=object, count=len(content))
            case "index":
                return _index(*content)
            case "table":
                names, labels, columns = content
                cells = {name: list(column) for name, column in columns.items()}
                return pd.DataFrame(cells, _index(names, labels))
            case "pipeline":
                return Pipeline(content)
            case "estimator":
                return build_estimator(*content)
            case "object":
                return _from_version1(*content)
        raise ValueError(f"it holds an unknown kind of value, {tag!r}")


def _index(names: list[Any], labels: Array) -> pd.Index:
    if labels.dtype.kind == "i" and np.array_equal(labels, np.arange(len(labels))):
        return pd.RangeIndex(len(labels)).set_names(names)
    return pd.Index(labels.tolist() if labels.dtype == object else labels).set_names(names)


def _from_version1(name: str, state: dict[str, Any], output: str | None) -> Any:
    if name == "SpectralCalibrator":
        return build_estimator(name, 2, migrate_calibrator(state), output)
    return read_record(name, state) or build_estimator(name, 1, state, output)
