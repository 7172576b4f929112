import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.impute import KNNImputer

from skspec.repair import GapFiller

T = np.linspace(0, 1, 120)
SHAPES = np.array([np.exp(-4 * T), *(np.exp(-(((T - c) / 0.1) ** 2)) for c in (0.35, 0.7))])
X = np.random.default_rng(0).uniform(0.5, 1.5, (40, 3)) @ SHAPES


def holed(rows, where):
    rows = rows.copy()
    rows[where] = np.nan
    return rows


@pytest.mark.parametrize("gap", [np.s_[:15], np.s_[30:55], np.s_[100:], np.s_[::3]], ids=str)
def test_mixtures_are_completed_and_other_points_kept(gap):
    given = holed(X[:5], np.s_[:, gap])
    filled = GapFiller().fit(X[5:]).transform(given)
    assert_allclose(filled, X[:5], atol=1e-5)
    assert_array_equal(filled[~np.isnan(given)], given[~np.isnan(given)])


def test_it_learns_when_every_training_row_has_gaps():
    given = X.copy()
    for row, start in zip(given, np.random.default_rng(1).integers(0, 100, 40), strict=True):
        row[start : start + 20] = np.nan
    lines = GapFiller().fit(given[:1]).transform(given)
    assert np.std(GapFiller().fit_transform(given) - X) < 0.2 * np.std(lines - X)


@pytest.mark.parametrize("n_rows", [1, 40], ids=["one row", "dead pixels"])
def test_what_no_row_measured_is_a_straight_line(n_rows):
    given = holed(X[:n_rows], np.s_[:, [0, 1, 50, 51, 52]])
    kept = ~np.isnan(given[0])
    assert_allclose(GapFiller().fit_transform(given)[0], np.interp(T, T[kept], X[0, kept]))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("sign", [1, -1])
def test_saturated_readings_are_restored(dtype, sign):
    clipped = sign * np.minimum(X, 1.3).astype(dtype)  # float32 rounds 1.3 down
    filler = GapFiller(above=1.3) if sign > 0 else GapFiller(below=-1.3)
    assert np.std(filler.fit_transform(clipped) - sign * X) < 0.1 * np.std(clipped - sign * X)


def test_masked_values_are_gaps():
    masked = np.ma.masked_invalid(holed(X[:2], np.s_[:, 40:45]))
    masked.data[masked.mask] = 99
    filler = GapFiller().fit(X[2:])
    assert_allclose(filler.transform(masked), X[:2], atol=1e-5)
    assert_allclose(filler.explain(masked[0]).output, X[0], atol=1e-5)


def test_a_mostly_missing_row_is_named_and_not_invented():
    given = holed(holed(X, np.s_[7, 30:]), np.s_[9])
    with pytest.warns(UserWarning, match=r"2 of 40 spectra.*row 7, 9 "):
        assert_array_equal(GapFiller().fit_transform(given), given)
    with pytest.warns(UserWarning, match="row 9 "):
        assert np.isfinite(GapFiller(max_missing=1).fit_transform(given)[7]).all()


def test_the_stated_error_is_that_of_new_rows():
    noisy = X + np.random.default_rng(2).normal(0, 0.01, X.shape)
    filler, given = GapFiller().fit(noisy[:25]), holed(noisy[25:], np.s_[:, 30:60])
    seen, errors = filler.explain(given[0]), np.abs(filler.transform(given) - noisy[25:])
    assert seen.n_rows_used == 25
    assert np.mean(seen.error[30:60]) == pytest.approx(np.median(errors[:, 30:60]), rel=0.25)


@pytest.mark.filterwarnings("error", "ignore:Too much is missing")
@settings(max_examples=25)
@given(arrays(float, (7, 6), elements=st.floats(-1e9, 1e9) | st.sampled_from([np.nan, np.inf])))
def test_any_row_that_is_half_measured_comes_out_finite(values):
    filled, finite = GapFiller().fit_transform(values), np.isfinite(values)
    assert_array_equal(filled[finite], values[finite])
    assert_array_equal(np.isfinite(filled).all(axis=1), finite.mean(axis=1) >= 0.5)


@pytest.mark.parametrize("name", ["water_usgs_glri", "water_fcr_mux", "nir_soil"])
def test_measured_spectra_are_filled_better_than_by_neighbours(measured, name):
    rows = measured(name)[1]
    truth, training = rows[1::10][:15], rows[::2][:80]
    given = holed(truth, np.s_[:, :25])
    ours, theirs = (
        np.median(np.linalg.norm(method.fit(training).transform(given) - truth, axis=1))
        for method in (GapFiller(), KNNImputer())
    )
    assert ours < 0.5 * theirs
