"""The test runs in a new process, because the suite itself is often held to one thread."""

import os
import subprocess
import sys

PROGRAM = """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
from skspec._core import single_blas_thread

def threads():
    return max(lib["num_threads"] for lib in threadpool_info() if lib["user_api"] == "blas")

before = threads()
first, second = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
early, late = single_blas_thread(), single_blas_thread()
first.submit(early.__enter__).result()
second.submit(late.__enter__).result()
first.submit(early.__exit__, None, None, None).result()
assert second.submit(threads).result() == 1
second.submit(late.__exit__, None, None, None).result()
assert [threads(), first.submit(threads).result(), second.submit(threads).result()] == [before] * 3

try:
    with single_blas_thread(), single_blas_thread():
        assert threads() == 1
        raise KeyError
except KeyError:
    assert threads() == before
"""


def test_overlapping_and_failing_blocks_restore_the_threads():
    two_threads = {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", PROGRAM], env=os.environ | two_threads, check=True)
