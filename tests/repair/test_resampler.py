import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cross_decomposition import PLSRegression
from sklearn.pipeline import make_pipeline

from skspec.datasets import make_water_spectra
from skspec.repair import GapFiller, Resampler, resample

NM = np.arange(400.0, 601)
NOISE = pd.DataFrame(np.random.default_rng(0).normal(size=(50, len(NM))), columns=NM)


def test_a_finer_grid_is_linear_interpolation():
    grid = np.arange(400, 600.01, 0.1)  # its last point overshoots by a rounding error
    expected = [np.interp(grid, NM, row) for row in NOISE.to_numpy()]
    assert_allclose(Resampler(grid=grid).fit_transform(NOISE), expected, atol=1e-12)


def test_a_coarser_grid_is_the_mean_over_each_step():
    grid, values = np.arange(405, 600, 10), NOISE.to_numpy()
    cells = ((values[:, 1:] + values[:, :-1]) / 2).reshape(50, 20, 10)  # the trapezoid rule
    assert_allclose(Resampler(grid=grid).fit_transform(NOISE), cells.mean(axis=2), atol=1e-12)


@given(st.lists(st.floats(0.2, 1), min_size=2, max_size=40), st.integers(1, 60), st.booleans())
def test_a_straight_line_is_exact_on_any_axes(steps, n_new, falling):
    axis = np.cumsum(steps)[:: -1 if falling else 1]
    grid = np.linspace(axis[0], axis[-1], n_new)
    assert_allclose(resample(3 * axis[None] + 1, axis, grid)[0], 3 * grid + 1)


def test_repeated_wavelengths_are_averaged():
    values, axis = np.array([[1.0, 2, 4, 5]]), np.array([1.0, 2, 2, 3])
    assert resample(values, axis, np.array([2.0])).tolist() == [[3]]


def test_cropping_keeps_values_and_labels():
    frame = NOISE.add_suffix(" nm").astype(np.float32)
    cropper = Resampler(ranges=[(410, 412), (500, 500), (600, 599)]).set_output(transform="pandas")
    pd.testing.assert_frame_equal(
        cropper.fit_transform(frame),
        frame.iloc[:, [10, 11, 12, 100, 199, 200]],
        check_column_type=False,
    )


def test_a_model_takes_a_second_instruments_axis():
    X, nm, amounts = make_water_spectra(40, n_points=551)
    first, second = (
        pd.DataFrame(X, columns=nm).iloc[:, ::2],
        pd.DataFrame(X, columns=nm).iloc[:, -2::-3],
    )
    resampler = Resampler(grid=np.arange(210, 740, 6), cache=True)
    model = make_pipeline(resampler, PLSRegression(4, scale=False)).fit(first, amounts["nitrate"])
    before = model.predict(first)
    change = model.predict(second.add_suffix(" nm")) - before
    # The two share few points, so they differ by their noise.
    assert change.std() < 0.1 * amounts["nitrate"].std()
    assert_array_equal(model.predict(first.to_numpy()), before)
    assert_array_equal(resampler.explain(second.iloc[0]).output, resampler.transform(second)[0])


def test_the_cache_tells_axes_apart():
    fitted = Resampler(grid=[450, 451], cache=True).fit(NOISE)
    assert_array_equal(fitted.transform(NOISE), NOISE[[450, 451]])
    assert_array_equal(fitted.transform(NOISE.set_axis(NM + 1, axis=1)), NOISE[[449, 450]])


@pytest.mark.parametrize("lost", [slice(0, 20), slice(80, 120)], ids=["end", "hole"])
def test_nothing_is_invented_where_nothing_was_measured(lost):
    short = NOISE.drop(columns=NM[lost])
    with pytest.raises(ValueError, match=f"first {NM[lost][0]:g}.*does not extrapolate"):
        Resampler().fit(NOISE).transform(short)
    result = Resampler(outside="nan").fit(NOISE).transform(short)
    assert_array_equal(result, short.reindex(columns=NM))


def test_gaps_pass_to_a_gap_filler_and_do_not_spread():
    holed = NOISE.copy()
    holed.loc[0, 450.0] = np.nan
    resampler = Resampler(grid=np.arange(449, 451.1, 0.5), outside="nan")
    assert np.isnan(resampler.fit_transform(holed)[0]).tolist() == [False, True, True, True, False]
    assert np.isfinite(
        make_pipeline(resampler, GapFiller(max_missing=0.6)).fit_transform(holed)
    ).all()


@pytest.mark.parametrize(
    ("settings", "X", "message"),
    [
        ({"grid": [450]}, NOISE.to_numpy(), "needs the wavelengths.*axis="),
        ({"axis": [1, 2]}, NOISE.to_numpy(), "each of the 201 points"),
        ({"grid": [450, 450]}, NOISE, "rising or falling"),
        ({"ranges": (700, 800)}, NOISE, "holds none"),
        ({"grid": [1, 2], "outside": "nan"}, NOISE, "do not cover 2"),
    ],
)
def test_refusals(settings, X, message):
    with pytest.raises(ValueError, match=message):
        Resampler(**settings).fit(X)


def test_another_unit_is_refused():
    with pytest.raises(ValueError, match="another unit"):
        Resampler().fit(NOISE.add_suffix(" nm")).transform(NOISE.add_suffix(" cm-1"))


def test_after_another_step_it_says_how_to_keep_the_wavelengths():
    frame = pd.DataFrame(np.eye(4), columns=[400.0, 410.0, 420.0, 430.0])
    pipeline = make_pipeline(GapFiller(), Resampler(grid=[405, 415]))
    with pytest.raises(ValueError, match=r'set_output\(transform="pandas"\)'):
        pipeline.fit(frame)
    assert list(pipeline.set_output(transform="pandas").fit_transform(frame)) == [405, 415]
    assert "Resampler" in pipeline._repr_html_()
