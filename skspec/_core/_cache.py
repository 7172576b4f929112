"""The store of transformed rows that all transformers with ``cache=True`` share."""

import hashlib
import threading
from collections import OrderedDict

import joblib
import numpy as np

from skspec._checks import Array

_ENTRY_OVERHEAD = 300  # bytes of key, array header and links; it bounds a cache of tiny rows
_NO_EFFECT_ON_RESULT = {"n_jobs", "verbose", "cache", "feature_names_in_"}


def hash_state(transformer: object) -> str:
    """Name a transformer by its class, its parameters and what it has learnt."""
    # Private attributes are left out: scikit-learn hangs its search's context on them.
    state = {
        name: joblib.hash(value)
        for name, value in vars(transformer).items()
        if not name.startswith("_") and name not in _NO_EFFECT_ON_RESULT
    }
    return joblib.hash(repr((type(transformer), sorted(state.items()))))


class RowCache:
    """A thread-safe map that forgets its least recently used rows beyond `max_bytes`."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.n_bytes = 0
        self._rows: OrderedDict[bytes, Array] = OrderedDict()
        self._lock = threading.Lock()

    @staticmethod
    def key(state: str, row: Array) -> bytes:
        """Name a row's result by the transformer's state and the row's values."""
        values = np.ascontiguousarray(row, dtype=np.float64)
        return hashlib.sha256(state.encode() + values.tobytes()).digest()

    def recall(self, state: str, X: Array, result: Array) -> list[int]:
        """Copy what is known of the rows of X to `result`, and list the rows that are not."""
        unknown = []
        for index, row in enumerate(X):
            known = self.get(self.key(state, row))
            if known is None:
                unknown.append(index)
            else:
                result[index] = known
        return unknown

    def get(self, key: bytes) -> Array | None:
        with self._lock:
            if key in self._rows:
                self._rows.move_to_end(key)
            return self._rows.get(key)

    def put(self, key: bytes, row: Array) -> None:
        with self._lock:
            if key not in self._rows:
                self._rows[key] = row.copy()
                self.n_bytes += row.nbytes + _ENTRY_OVERHEAD
            while self.n_bytes > self.max_bytes:
                self.n_bytes -= self._rows.popitem(last=False)[1].nbytes + _ENTRY_OVERHEAD


ROWS = RowCache(max_bytes=256 * 2**20)
