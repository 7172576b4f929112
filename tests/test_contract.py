"""The eight points that every transformer keeps."""

import dataclasses
import inspect
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks, get_tags

import skspec
from skspec._core import is_rowwise
from skspec.datasets import make_water_spectra
from skspec.repair import GapFiller, Resampler, SpikeRemover

CLASSES = [getattr(skspec, n) for n in skspec.__all__ if n.endswith(("Denoiser", "Extractor"))]
REPAIRS = (GapFiller, Resampler, SpikeRemover)
FORMULAS = (skspec.Derivative, skspec.StandardNormalVariate)
DEFAULTS = [cls() for cls in (*CLASSES, *REPAIRS, *FORMULAS)]
PUBLISHED = [clone(e).set_params(rule="published") for e in DEFAULTS if hasattr(e, "rule")]
OTHERS = [skspec.FFTSVDDenoiser(rule="singular_gap"), skspec.WaveletDenoiser(threshold="heursure")]

pytestmark = pytest.mark.filterwarnings("ignore:Rows of .* too short")


@pytest.fixture(params=DEFAULTS + PUBLISHED + OTHERS, ids=repr)
def estimator(request):
    return clone(request.param)


@pytest.fixture(params=DEFAULTS, ids=repr)
def default(request):
    return clone(request.param)


@pytest.fixture
def X():
    spectra = make_water_spectra(6, n_points=151)[0]
    spectra[[2, 3], [40, 120]] += 0.2
    return spectra + 0.3 * np.exp(-0.5 * ((np.arange(151) - 90) / 2.5) ** 2)


@pytest.fixture(
    params=[*DEFAULTS[: len(CLASSES)], *PUBLISHED, *OTHERS, *REPAIRS, *FORMULAS], ids=repr
)
def working(request, X):
    """An estimator, and spectra that give it something to do."""
    if request.param is Resampler:
        return Resampler(grid=np.arange(1, 151, 3.5), axis=np.arange(1, 152)), X
    if request.param is GapFiller:
        X[2, 30:40] = X[3, :9] = np.nan
    return request.param() if inspect.isclass(request.param) else clone(request.param), X


def test_there_are_eight():
    assert len(CLASSES) == 8


# 1. scikit-learn's own checks


@estimator_checks.parametrize_with_checks(DEFAULTS + PUBLISHED)
def test_sklearn_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_get_feature_names_out_error",
        "check_dataframe_column_names_consistency",
    ],
)
def test_sklearn_output_checks(default, check):
    getattr(estimator_checks, check)(type(default).__name__, default)


def test_keyword_only_and_deterministic(default):
    kinds = {p.kind for p in inspect.signature(type(default)).parameters.values()}
    assert kinds == {inspect.Parameter.KEYWORD_ONLY}
    assert not get_tags(default).non_deterministic


def test_short_rows_pass_through(estimator, X):
    if isinstance(estimator, GapFiller | Resampler):  # no row is too short for these
        return assert_array_equal(estimator.fit_transform(X[:, :5]), X[:, :5])
    short = X[:, : 1 if isinstance(estimator, skspec.StandardNormalVariate) else 5]
    with pytest.warns(UserWarning, match=f"{short.shape[1]} points are too short") as caught:
        assert_array_equal(estimator.fit_transform(short), short)
    assert len(caught) == 1


# 2. A row's result depends on that row and the fitted state alone


def test_rows_are_independent(working):
    estimator, X = working
    together = estimator.fit(X).transform(X)
    assert together.shape != X.shape or not np.allclose(together, X, equal_nan=True)
    assert_array_equal(estimator.transform(X[::-1])[::-1], together)
    assert_array_equal(estimator.transform(np.asfortranarray(X)), together)
    assert_array_equal(estimator.transform(X[3:4])[0], together[3])
    assert_allclose(estimator.set_params(n_jobs=2).transform(X), together, rtol=0, atol=1e-12)


def test_a_class_that_learns_says_so(default, X):
    assert is_rowwise(default) != isinstance(default, (skspec.AutoDenoiser, *REPAIRS))
    if is_rowwise(default):
        assert_array_equal(default.fit(X[:3]).transform(X), default.fit(X[3:]).transform(X))


@pytest.mark.parametrize("cls", [skspec.EEMDSpearmanDenoiser, skspec.EEMDNIODenoiser])
def test_unset_seed_is_drawn_in_fit(cls, X):
    assert cls().random_state == 0
    fitted = cls(random_state=None).fit(X)
    first = fitted.transform(X)
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).transform(X), first)
    assert not np.array_equal(fitted.fit(X).transform(X), first)


# 3. Units and offsets


@pytest.mark.parametrize("unit", [1e-9, 0.37, 1e9])
def test_units_do_not_matter(working, unit):
    estimator, X = working
    expected = estimator.fit_transform(X)
    unit_out = 1 if isinstance(estimator, skspec.StandardNormalVariate) else unit
    assert_allclose(estimator.transform(unit * X) / unit_out, expected, atol=1e-8)
    assert_allclose(estimator.fit_transform(unit * X) / unit_out, expected, atol=1e-8)


@pytest.mark.parametrize("offset", [-3.0, 1000.0])
def test_offset_passes_or_vanishes(default, X, offset):
    expected = default.fit_transform(X) + offset * (
        not isinstance(default, (skspec.SSDPeakExtractor, *FORMULAS))
    )
    assert_allclose(default.transform(X + offset), expected, rtol=0, atol=1e-6)
    assert_allclose(default.fit_transform(X + offset), expected, rtol=0, atol=1e-6)


# 4. Shapes, types and awkward rows


@pytest.mark.parametrize("n_points", [15, 16, 17, 33, 64])
@pytest.mark.parametrize(("given", "returned"), [("f4", "f4"), ("f8", "f8"), ("u2", "f8")])
def test_shape_and_dtype(estimator, X, n_points, given, returned):
    values = (1000 * X[:3, :n_points] + 100).astype(given)
    values.flags.writeable = False
    result = estimator.fit_transform(values)
    assert (result.shape, result.dtype) == (values.shape, returned)
    assert not np.shares_memory(result, values)
    assert_allclose(result, estimator.transform(values.astype(float)), rtol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_points", [101, 700])
def test_awkward_rows_give_finite_output(estimator, n_points):
    t = np.arange(float(n_points))
    noisy = np.sin(t / 20) + np.random.default_rng(0).normal(0, 0.05, n_points)
    rows = np.array(
        [0 * t, 0 * t + 7, t, np.exp(-t / 9), t // 10 % 2, t % 2, t == 50, noisy.clip(-0.5, 0.5)]
    )
    result = estimator.fit_transform(rows)
    is_snv = isinstance(estimator, skspec.StandardNormalVariate)
    bound = np.sqrt(n_points) if is_snv else 10 * np.abs(rows).max(axis=1)
    assert (np.abs(result).max(axis=1) <= bound).all()


@pytest.mark.filterwarnings("error", "ignore:Rows of .* too short")
@pytest.mark.parametrize("estimator", DEFAULTS + PUBLISHED, ids=repr)
@settings(max_examples=15)
@given(arrays(float, st.tuples(st.just(2), st.integers(1, 70)), elements=st.floats(-1e9, 1e9)))
def test_any_finite_rows_give_finite_output(estimator, values):
    assert np.isfinite(clone(estimator).fit_transform(values)).all()


# 5. Errors


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_missing_values_are_located(default, X, value, word):
    default.fit(X)
    X[4, 7] = X[5, 2] = value
    if isinstance(default, GapFiller):
        assert (
            np.isfinite(default.transform(X)).all() and np.isfinite(default.fit_transform(X)).all()
        )
        return
    for call in (default.transform, default.fit):
        with pytest.raises(ValueError, match=f"{word}.*row 4, column 7.*GapFiller"):
            call(X)


@pytest.mark.parametrize("kind", ["Float64", object, "array", "list"])
def test_pandas_na_is_nan(default, X, kind):
    frame = pd.DataFrame(X).astype(kind if kind == "Float64" else object)
    frame.iloc[4, 7], X[4, 7] = pd.NA, np.nan
    table = {"array": frame.to_numpy(), "list": frame.to_numpy().tolist()}.get(kind, frame)
    row = frame.iloc[4] if table is frame else table[4]
    if isinstance(default, GapFiller):
        expected = clone(default).fit_transform(X)
        assert_array_equal(default.fit_transform(table), expected)
        return assert_array_equal(default.explain(row).output, expected[4])
    default.fit(X[:4])
    for call, values in ((default.explain, row), (default.transform, table), (default.fit, table)):
        with pytest.raises(ValueError, match=r"NaN.*column 7"):
            call(values)


def test_bad_shapes_are_refused(default, X):
    with pytest.raises(ValueError, match=r"reshape\(1, -1\)"):
        default.fit(X[0])
    with pytest.raises(ValueError, match="1,000,000"):
        default.fit(np.broadcast_to(0.0, (10**6, 10**6 + 1)))
    with pytest.raises(ValueError, match="one spectrum"):
        default.fit(X).explain(X)


@pytest.mark.parametrize("value", ["nonsense", -2.5, np.nan])
def test_bad_parameters_are_refused_by_name(default, X, value):
    for name in default.get_params():
        if name in ("above", "below") and value == -2.5:
            continue
        with pytest.raises(ValueError, match=f"{name} must be"):
            clone(default).set_params(**{name: value}).fit(X)


# 6. DataFrames


@pytest.mark.parametrize("kind", [float, int, str])
def test_frames_keep_their_labels(default, X, kind):
    frame = pd.DataFrame(X, list("uvwxyz"), [kind(200 + 2 * i) for i in range(X.shape[1])])
    result = default.set_output(transform="pandas").fit_transform(frame)
    pd.testing.assert_index_equal(result.columns, frame.columns)
    pd.testing.assert_index_equal(result.index, frame.index)
    assert_array_equal(default.explain(frame.iloc[1]).output, result.iloc[1])
    if isinstance(default, Resampler):  # other labels are its job
        return
    for other in (frame.iloc[:, ::-1], frame.rename(columns={kind(204): kind(205)})):
        with pytest.raises(ValueError, match=r"labels|feature names"):
            default.transform(other)
        with pytest.raises(ValueError, match=r"labels|feature names"):
            default.explain(other.iloc[0])


@pytest.mark.filterwarnings("error")
def test_an_axis_is_the_same_in_every_spelling_and_container(default, X):
    pl, xr = pytest.importorskip("polars"), pytest.importorskip("xarray")
    nm = 400 + 2.5 * np.arange(X.shape[1])
    tables = [
        pd.DataFrame(X, columns=[f"{point:g} nm" for point in nm]),
        pl.DataFrame(X, schema=[f"X{point}" for point in nm], orient="row"),
        xr.DataArray(X, dims=("sample", "nm"), coords={"nm": nm}),
    ]
    expected = default.fit_transform(pd.DataFrame(X, columns=nm))
    for table in tables:
        assert_array_equal(default.transform(table), expected)
        assert_array_equal(default.explain(table[2:3]).output, expected[2])
    output = default.set_output(transform="polars").transform(tables[0])
    assert [float(label) for label in output.columns] == nm.tolist()


def test_stray_columns_are_named(default, X):
    frame = pd.DataFrame(X).add_suffix(" nm").assign(sample_id=range(6), NO3=1.5)
    with pytest.warns(UserWarning, match="not wavelengths.*'sample_id', 'NO3'"):
        default.fit(frame)


def test_numeric_labels_pass_along_a_pipeline(default, X):
    frame = pd.DataFrame(X, columns=np.linspace(200, 750, X.shape[1]))
    model = make_pipeline(clone(default), default, StandardScaler()).set_output(transform="pandas")
    assert list(model.fit(frame)[:2].transform(frame)) == list(frame)
    assert list(model[:2].get_feature_names_out()) == list(frame)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [float, int, "<{}>".format])
def test_a_notebook_shows_it_alone_and_in_a_pipeline(default, X, kind):
    frame = pd.DataFrame(X, columns=[kind(200 + 2 * i) for i in range(X.shape[1])])
    pipeline = make_pipeline(default).set_output(transform="pandas")
    search = GridSearchCV(pipeline, {}, cv=2, scoring=lambda *_: 0.0).fit(frame)
    for shown in (pipeline.fit(frame), default, search):
        assert type(default).__name__ in shown._repr_mimebundle_()["text/html"]
        assert "<200>" not in shown._repr_html_()
    assert list(default.get_feature_names_out()) == list(frame)


# 7. Copies, progress and memory


@pytest.mark.parametrize("cls", REPAIRS)
def test_the_state_of_a_repair_is_plain_data(cls, X):
    state = vars(cls().fit(pd.DataFrame(X, columns=np.arange(400.0, 551))))
    assert all(isinstance(v, np.ndarray | int | float | str | None) for v in state.values())


def test_pickle(working):
    estimator, X = working
    expected = estimator.fit_transform(X)
    assert_array_equal(pickle.loads(pickle.dumps(estimator)).transform(X), expected)


def test_progress_only_when_verbose(default, X, capsys):
    default.fit_transform(X)
    assert capsys.readouterr() == ("", "")
    default.set_params(verbose=True).transform(X)
    assert "6/6" in capsys.readouterr().err


def test_memory_does_not_grow_with_rows(default, X, monkeypatch):
    def overhead(repeats):
        rows = np.tile((1000 * X).astype(int), (repeats, 1))
        tracemalloc.start()
        result = default.transform(rows)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - result.nbytes

    monkeypatch.setattr(type(default), "_block_points", X.size)
    default.fit_transform(X)
    assert overhead(12) < overhead(1) + 250_000


# 8. explain


def test_explain_matches_transform(working):
    estimator, X = working
    seen = estimator.fit(X).explain(X[2])
    assert_array_equal(seen.output, estimator.transform(X)[2])
    assert_array_equal(seen.spectrum, X[2])
    with pytest.raises(dataclasses.FrozenInstanceError):
        seen.output = None
    if not isinstance(estimator, (GapFiller, Resampler, *FORMULAS)):
        assert seen.noise_std.shape == X[2].shape
    if type(estimator).__name__.endswith("Denoiser"):
        assert_allclose(seen.components.sum(axis=0), X[2], atol=1e-12)
        assert seen.overruled.shape == seen.components.shape
        assert len(seen.statistic) > 0 and np.isfinite(seen.statistic).all()


def test_an_explanation_shows_every_field_briefly(working):
    estimator, X = working
    seen = estimator.fit(X).explain(X[2])
    for text in seen._repr_mimebundle_().values():
        assert all(field.name in text for field in dataclasses.fields(seen))
        assert f"151 values from {np.nanmin(X[2]):.4g} to {np.nanmax(X[2]):.4g}" in text
        assert len(text) < 2000
