import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import root_mean_squared_error

from skspec.metrics import normalized_index, power_error, rmse, snr

TRUTH = np.random.default_rng(0).normal(size=(3, 50))


@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_closed_forms(unit):
    assert_allclose(snr(unit * TRUTH, 1.01 * unit * TRUTH), [40] * 3)
    assert_allclose(power_error(unit * TRUTH, 1.1 * unit * TRUTH), [0.21] * 3)
    assert snr(unit * TRUTH[0], unit * TRUTH[0]) == np.inf


def test_rmse_matches_sklearn():
    expected = root_mean_squared_error(TRUTH.T, TRUTH.T**2, multioutput="raw_values")
    assert_allclose(rmse(TRUTH, TRUTH**2), expected)


def test_index_gives_table_1_of_tong_et_al():
    after, error, correlation, index = np.transpose(
        [
            (13.6128, 2.0501, 0.9668, 1.8156),
            (16.5629, 3.3444, 0.9811, 1.9360),
            (19.6470, 7.4928, 0.9494, 2.0471),
            (21.8718, 16.4086, 0.8936, 2.1413),
            (21.5263, 21.6305, 0.7426, 1.9410),
            (21.4841, 51.7598, 0.6568, 1.8241),
            (20.0379, 46.7850, 0.5979, 1.6226),
            (19.0549, 152.6485, 0.5078, 1.4195),
            (19.3752, 13.6107, 0.3441, 1.3547),
        ]
    )
    assert_allclose(normalized_index(10, after, error, correlation), index, atol=0.001)


def test_undefined_figures_are_errors():
    with pytest.raises(ValueError, match="all zero"):
        snr([0, 0], [1, 1])
    with pytest.raises(ValueError, match="shape"):
        rmse(TRUTH, TRUTH[:, :9])
    with pytest.raises(ValueError, match="undefined"):
        normalized_index(10, np.nan, 1, 1)
