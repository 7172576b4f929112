import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import savgol_filter
from scipy.stats import zscore

from skspec import Derivative, StandardNormalVariate
from skspec.datasets import make_water_spectra

X = make_water_spectra(5, n_points=41)[0]


def test_snv_is_the_z_score_of_each_row():
    assert_allclose(StandardNormalVariate().fit_transform(X), zscore(X, axis=1), atol=1e-12)


@pytest.mark.parametrize("step", [StandardNormalVariate(), Derivative()], ids=repr)
def test_a_flat_row_becomes_zeros(step):
    assert_array_equal(step.fit_transform(np.full((1, 23), 7.1e8)), 0)


@given(order=st.integers(1, 3), spare_degrees=st.integers(0, 2), half=st.integers(3, 20))
def test_derivative_equals_scipys(order, spare_degrees, half):
    window, polyorder = 2 * half + 1, order + spare_degrees
    step = Derivative(order=order, window_length=window, polyorder=polyorder)
    assert_allclose(step.fit_transform(X), savgol_filter(X, window, polyorder, order), atol=1e-9)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"window_length": 10}, "window_length must be odd"),
        ({"window_length": 1}, "window_length must be an integer of at least 3"),
        ({"window_length": 43}, "at most the 41 points"),
        ({"order": 3}, "polyorder must be an integer of at least 3"),
        ({"order": 0}, "order must be an integer of at least 1"),
    ],
)
def test_impossible_filters_are_refused(params, message):
    with pytest.raises(ValueError, match=message):
        Derivative(**params).fit(X)
