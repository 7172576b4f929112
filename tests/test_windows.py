"""The compiled windows against scipy's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from skspec._windows import (
    exceeds_median,
    filtered,
    median_at,
    running_mean,
    running_median,
    widened,
)


@st.composite
def rows_and_window(draw):
    n_points = draw(st.integers(1, 80))
    rows = np.random.default_rng(n_points).normal(size=(3, n_points)).round(1)  # with ties
    return rows, draw(st.integers(0, n_points // 2)) * 2 + 1


@given(rows_and_window())
def test_mean_median_and_maximum(case):
    rows, window = case
    assert_allclose(running_mean(rows, window), ndimage.uniform_filter1d(rows, window), atol=1e-12)
    assert_array_equal(running_median(rows, window), ndimage.median_filter(rows, (1, window)))
    assert_array_equal(widened(rows > 1, window), ndimage.maximum_filter1d(rows > 1, window))


@given(rows_and_window())
def test_shortcuts_to_the_median(case):
    rows, window = case
    medians, places = ndimage.median_filter(rows, (1, window)), np.arange(0, rows.shape[1], 3)
    assert_array_equal(median_at(rows, window, places), medians[:, places])
    assert_array_equal(exceeds_median(rows[::-1], rows, window), rows[::-1] > medians)


@given(rows_and_window())
def test_filter(case):
    rows, window = case
    taps = np.arange(1.0, window + 1)
    expected = ndimage.correlate1d(rows, taps, mode="wrap")
    assert_allclose(filtered(rows, taps, start=-(window // 2)), expected, atol=1e-9)


def test_each_row_may_have_its_own_window_and_length():
    rows, windows, lengths = np.random.default_rng(0).random((2, 30)), [9, 3], [4, 30]
    means = running_mean(rows, np.array(windows), np.array(lengths))
    for row, mean, window, length in zip(rows, means, windows, lengths, strict=True):
        assert_allclose(mean[:length], ndimage.uniform_filter1d(row[:length], window))
