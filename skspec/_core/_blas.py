"""Holding BLAS to one thread, which is faster on small matrices and gives repeatable sums."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that `_libraries` finds it)
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_n_open_blocks = 0
_shared_counts: dict[Any, int] = {}  # thread counts to restore when the last block ends


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread inside the block. Blocks may nest, and overlap between threads.

    `threadpoolctl.threadpool_limits` cannot overlap: a block that starts second takes the limit
    of the first for the user's setting, and restores that for good.
    """
    global _n_open_blocks
    with _lock:
        counts = {blas: blas.num_threads or 1 for blas in _libraries().lib_controllers}
        counts = {blas: count for blas, count in counts.items() if count > 1}
        _set_threads(dict.fromkeys(counts, 1))
        own_counts = {blas: count for blas, count in counts.items() if _is_per_thread(blas)}
        _shared_counts.update({blas: counts[blas] for blas in counts if blas not in own_counts})
        _n_open_blocks += 1
    try:
        yield
    finally:
        with _lock:
            _n_open_blocks -= 1
            _set_threads(own_counts)
            if not _n_open_blocks:
                _set_threads(_shared_counts)
                _shared_counts.clear()


@cache
def _libraries() -> ThreadpoolController:
    """Find the BLAS libraries once, as the search takes milliseconds."""
    return ThreadpoolController().select(user_api="blas")


def _is_per_thread(blas: Any) -> bool:
    """Tell whether a limit may belong to the thread that set it, which must then lift it too."""
    return blas.internal_api == "mkl" or getattr(blas, "threading_layer", None) == "openmp"


def _set_threads(counts: dict[Any, int]) -> None:
    for blas, count in counts.items():
        blas.set_num_threads(count)
    if counts:
        # threadpoolctl 3.8 ignores other threads until the one that set a limit leaves a block.
        with _libraries().limit(limits=None):
            pass
