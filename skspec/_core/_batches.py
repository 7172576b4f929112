"""Blocks of rows, and the workers that take them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Integral
from typing import Any, TypeVar

import joblib
import numpy as np
from joblib.parallel import get_active_backend
from tqdm.auto import tqdm

from skspec._checks import Array

_BLOCKS_PER_WORKER = 8  # so that none stands idle at the end, and a progress bar moves

ResultT = TypeVar("ResultT")


def check_n_jobs(n_jobs: object) -> None:
    """Refuse a number of workers that joblib cannot use."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be None, a positive integer or -1 (all cores); got {n_jobs!r}."
        )


def count_workers(n_jobs: int | None) -> int:
    """Return the number of workers for `n_jobs`, where None follows `joblib.parallel_config`."""
    # Inside another parallel loop, such as a search, the cores are already taken.
    return 1 if get_active_backend()[0].nesting_level else joblib.effective_n_jobs(n_jobs)


def row_blocks(X: Array, n_points: int) -> Iterator[tuple[int, Array]]:
    """Yield (first row, float64 block) over X, with about `n_points` values in a block."""
    size = max(1, n_points // X.shape[1])
    for start in range(0, len(X), size):
        yield start, np.asarray(X[start : start + size], dtype=np.float64)


def sample_rows(X: Array, max_rows: int, max_values: int) -> Array:
    """Return a float64 copy of distinct rows of X, a fixed random choice if there are too many."""
    n_rows = min(len(X), max_rows, max(1, max_values // X.shape[1]))
    chosen = np.sort(np.random.default_rng(0).choice(len(X), n_rows, replace=False))
    # Repeats of a row would make its noise look like a shape that the rows share.
    return np.array(list({row.tobytes(): row for row in X[chosen]}.values()), dtype=np.float64)


def run_tasks(
    function: Callable[..., ResultT],
    tasks: Sequence[tuple[Any, ...]],
    *,
    n_jobs: int | None,
    progress: str | None = None,
    unit: str = "task",
) -> Iterator[ResultT]:
    """Yield ``function(*task)`` for each task in order, under a bar if `progress` names one."""
    results = _run(function, tasks, min(count_workers(n_jobs), len(tasks)))
    return iter(tqdm(results, progress, total=len(tasks), unit=unit)) if progress else results


def map_blocks(
    function: Callable[[Array], ResultT],
    X: Array,
    rows: Sequence[int],
    *,
    block_points: int,
    n_jobs: int | None,
    progress: str | None,
) -> Iterator[tuple[Sequence[int], ResultT]]:
    """Yield ``(some rows, function(X[some rows]))`` until `rows` are done, in order.

    `function` gets a float64 copy in C order, of at most `block_points` values or else one row.
    """
    n_workers = min(count_workers(n_jobs), len(rows))
    size = block_points // X.shape[1]
    if n_workers > 1 or (progress and n_workers):
        size = min(size, len(rows) // (_BLOCKS_PER_WORKER * n_workers))
    size = max(size, 1)
    starts = range(0, len(rows), size)
    blocks = (
        (np.ascontiguousarray(X[np.asarray(rows[start : start + size])], dtype=np.float64),)
        for start in starts
    )
    bar = tqdm(desc=progress, total=len(rows), unit="row") if progress else None
    try:
        for start, result in zip(starts, _run(function, blocks, n_workers), strict=True):
            done = rows[start : start + size]
            if bar is not None:
                bar.update(len(done))
            yield done, result
    finally:
        if bar is not None:
            bar.close()


def _run(
    function: Callable[..., ResultT], tasks: Iterable[tuple[Any, ...]], n_workers: int
) -> Iterator[ResultT]:
    if n_workers < 2:
        return (function(*task) for task in tasks)
    parallel = joblib.Parallel(
        n_jobs=n_workers,
        batch_size=1,  # joblib's larger batches leave a worker idle at the end
        mmap_mode="c",  # a task may write to its arrays, however large they are
        return_as="generator" if get_active_backend()[0].supports_return_generator else "list",
    )
    return iter(parallel(joblib.delayed(function)(*task) for task in tasks))
