"""Work that the folds and the settings of a comparison have in common, done once.

A method marks its pure and costly functions with `shared` or `shared_by_row`. The marks change
nothing outside `sharing`, and inside it they change only the time taken.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy, deepcopy
from functools import wraps
from itertools import tee
from typing import Any, TypeVar, cast

import numpy as np

from skspec._checks import Array

_MAX_BYTES = 256 * 2**20
_ENTRY_BYTES = 500  # of key and headers; it bounds a store of tiny rows
_ITEMS_EXPECTED = 12  # of an iterator, each as large as its arguments: the modes of a row

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])


class _Store(dict[Hashable, Any]):
    """Results by key. It starts afresh when it is full."""

    n_bytes = 0

    def keep(self, key: Hashable, result: Any, n_bytes: int) -> None:
        if self.n_bytes > _MAX_BYTES:
            self.clear()
            self.n_bytes = 0
        self[key] = result
        self.n_bytes += n_bytes + _ENTRY_BYTES


_STORE: ContextVar[_Store | None] = ContextVar("store", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    """Remember the results of marked functions, in this thread, until the outermost block ends."""
    store = _STORE.get()
    token = _STORE.set(_Store() if store is None else store)
    try:
        yield
    finally:
        _STORE.reset(token)


def shared(function: FunctionT) -> FunctionT:
    """Mark a function of arrays and hashable values. Each caller gets a copy of its result.

    If it returns an iterator, items are computed when the first caller asks for them.
    """

    @wraps(function)
    def marked(*args: Any, **kwargs: Any) -> Any:
        store = _STORE.get()
        if store is None:
            return function(*args, **kwargs)
        values = (*args, *kwargs.values())
        key = (function, *kwargs, *map(_key, values))
        if key not in store:
            result = function(*deepcopy(args), **deepcopy(kwargs))
            if isinstance(result, Iterator):
                store.keep(key, tee(result, 1)[0], _ITEMS_EXPECTED * _size(values))
            else:
                store.keep(key, result, _size((values, result)))
        result = store[key]
        return map(deepcopy, copy(result)) if isinstance(result, Iterator) else deepcopy(result)

    return cast(FunctionT, marked)


def shared_by_row(function: FunctionT) -> FunctionT:
    """Mark a function of blocks of rows, whose result's row i depends only on their rows i."""

    @wraps(function)
    def marked(*blocks: Array) -> Array:
        store = _STORE.get()
        if store is None or not len(blocks[0]):
            return function(*blocks)
        keys = [(function, *map(_key, rows)) for rows in zip(*blocks, strict=True)]
        results = [store.get(key) for key in keys]
        if new := [index for index, result in enumerate(results) if result is None]:
            for index, result in zip(new, function(*(block[new] for block in blocks)), strict=True):
                results[index] = result
                store.keep(keys[index], result, _size((result, *(b[index] for b in blocks))))
        return np.array(results)

    return cast(FunctionT, marked)


def _key(value: Any) -> Hashable:
    return (value.dtype, value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value


def _size(value: Any) -> int:
    if isinstance(value, tuple | list):
        return sum(map(_size, value))
    return getattr(value, "nbytes", 0)
