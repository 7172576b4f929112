"""Marked functions give the same results inside `sharing`, for less work."""

from itertools import islice

import numpy as np
from numpy.testing import assert_array_equal

from skspec import _sharing
from skspec._sharing import shared, shared_by_row, sharing


def test_equal_arguments_are_computed_once_and_only_inside_the_block():
    calls = []
    scale = shared(lambda x, by: calls.append(by) or x * by)
    with sharing():
        scale(np.ones(3), by=2)[:] = 0
        with sharing():
            assert_array_equal(scale(np.ones(3), by=2), [2, 2, 2])
        scale(np.ones(3), by=3)
        assert scale(np.ones((1, 3)), by=3).shape == (1, 3)
    scale(np.ones(3), by=2)
    assert calls == [2, 3, 3, 2]


def test_an_iterator_goes_on_where_the_last_caller_stopped():
    made = []

    @shared
    def powers(x):
        for exponent in range(9):
            made.append(exponent)
            yield x**exponent

    x = np.array([2.0])
    with sharing():
        assert list(islice(powers(x), 2)) == [1, 2]
        x[0] = 5
        assert list(islice(powers(np.array([2.0])), 4)) == [1, 2, 4, 8]
    assert made == [0, 1, 2, 3]


def test_rows_are_shared_between_blocks_even_when_the_store_overflows(monkeypatch):
    sizes = []
    add = shared_by_row(lambda A, B: sizes.append(len(A)) or A + B)
    X = np.arange(20.0).reshape(10, 2)
    with sharing():
        add(X[:6], X[:6])[:] = 0
        assert_array_equal(add(X[::-1], X[::-1]), 2 * X[::-1])
        monkeypatch.setattr(_sharing, "_MAX_BYTES", 1000)
        for _ in range(2):
            assert_array_equal(add(X, -X), 0)
    assert sizes[:3] == [6, 4, 10] and sizes[3] >= 7
