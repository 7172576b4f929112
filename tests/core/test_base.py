"""Caching, workers, blocks and the checks of input."""

import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.cross_decomposition import PLSRegression
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skspec
from skspec._core import _base, run_tasks
from skspec._core._cache import RowCache
from skspec.datasets import make_water_spectra


@pytest.fixture
def X():
    return make_water_spectra(8, n_points=101)[0]


@pytest.fixture
def calls(monkeypatch):
    """Empty the cache, and list the thread of each row that is really computed."""
    seen, original = [], _base.SpectrumTransformer._map_blocks

    def counted(self, function, X, rows):
        def spy(block):
            seen.extend([threading.get_ident()] * len(block))
            return function(block)

        return original(self, spy, X, rows)

    monkeypatch.setattr(_base, "ROWS", RowCache(2**20))
    monkeypatch.setattr(_base.SpectrumTransformer, "_map_blocks", counted)
    return seen


def test_cache_is_off_by_default_and_shared_by_clones(X, calls):
    expected = skspec.WaveletDenoiser().fit_transform(X)
    cached = skspec.WaveletDenoiser(cache=True)
    cached.fit_transform(X[:5])[:] = 0  # writing to a result must not reach the cache
    assert len(calls) == 8 + 5
    assert_array_equal(
        clone(cached).set_params(verbose=True).fit_transform(X[::-1]), expected[::-1]
    )
    assert len(calls) == 8 + 5 + 3


def test_cache_computes_each_row_once_in_a_search(X, calls):
    model = make_pipeline(skspec.WaveletDenoiser(cache=True), PLSRegression())
    GridSearchCV(model, {"plsregression__n_components": [1, 2]}, cv=2).fit(X, X[:, 0])
    assert len(calls) == len(X)


def test_cache_tells_parameters_state_and_dtype_apart(X, calls):
    single = X.astype(np.float32)
    for estimator, train, test in [
        (skspec.WaveletDenoiser(), X, single),
        (skspec.WaveletDenoiser(), X, single.astype(float)),
        (skspec.WaveletDenoiser(level=2), X, X),
        (skspec.WaveletDenoiser(level=3), X, X),
        (skspec.AutoDenoiser(), X[:4], X),
        (skspec.AutoDenoiser(), X[4:], X),
        (skspec.EEMDSpearmanDenoiser(random_state=None), X, X),
        (skspec.EEMDSpearmanDenoiser(random_state=None), X, X),
    ]:
        expected = estimator.fit(train).transform(test)
        assert_array_equal(estimator.set_params(cache=True).transform(test), expected, strict=True)


def test_cache_forgets_the_least_recently_used():
    cache, row = RowCache(max_bytes=20_000), np.zeros(1000)
    cache.put(b"a", row)
    cache.put(b"b", row)
    cache.get(b"a")
    cache.put(b"c", row)
    assert [cache.get(key) is not None for key in (b"a", b"b", b"c")] == [True, False, True]
    assert cache.n_bytes <= cache.max_bytes


@pytest.mark.parametrize("name", ["EEMDSpearmanDenoiser", "EEMDNIODenoiser", "AutoDenoiser"])
def test_concurrent_calls_from_threads(name, X):
    fitted = getattr(skspec, name)().fit(X)
    expected = fitted.transform(X)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(fitted.set_params(cache=True).transform, [X] * 4):
            assert_array_equal(result, expected)


def test_nested_parallelism_stays_on_the_outer_worker(X, calls):
    fitted = skspec.EEMDSpearmanDenoiser(n_jobs=2).fit(X)

    def work():
        fitted.transform(X)
        return threading.get_ident()

    with joblib.parallel_config("threading"):
        assert work() not in calls and len(calls) == len(X)
    calls.clear()
    outer = joblib.Parallel(2, backend="threading")(joblib.delayed(work)() for _ in range(2))
    assert set(calls) == set(outer)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_an_interrupt_stops_the_remaining_rows(X, n_jobs, monkeypatch):
    done = []

    def interrupted(self, x):
        done.append(x)
        raise KeyboardInterrupt

    monkeypatch.setattr(skspec.EEMDNIODenoiser, "_transform_block", interrupted)
    with pytest.raises(KeyboardInterrupt), joblib.parallel_config("threading"):
        skspec.EEMDNIODenoiser(n_jobs=n_jobs).fit_transform(np.tile(X, (1000, 1)))
    assert 0 < len(done) < 20


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_memory_mapped_input(X, tmp_path, n_jobs):
    np.save(tmp_path / "X.npy", X)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    expected = skspec.AutoDenoiser().fit_transform(X)
    assert_allclose(skspec.AutoDenoiser(n_jobs=n_jobs).fit_transform(mapped), expected, atol=1e-12)


def test_explain_needs_a_fit_only_to_learn(X):
    unfitted = skspec.WaveletDenoiser()
    assert_array_equal(unfitted.explain(X[0]).output, clone(unfitted).fit_transform(X)[0])
    with pytest.raises(NotFittedError):
        unfitted.transform(X)
    with pytest.raises(NotFittedError):
        skspec.AutoDenoiser().explain(X[0])


def test_missing_value_is_located_beyond_the_first_block():
    values = np.ones((3000, 100))
    values[2999, 5] = np.nan
    with pytest.raises(ValueError, match="row 2999, column 5"):
        skspec.WaveletDenoiser().fit(values)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X: pd.DataFrame(X).assign(site=1), "named columns such as 'site'"),
        (lambda X: pd.DataFrame(X).rename(columns={3: 2}), "label 2 more than once"),
        (lambda X: np.ma.masked_greater(X, 0.5), "masked values"),
    ],
)
def test_tables_that_are_not_plain_spectra_are_refused(X, spoil, message):
    with pytest.raises((TypeError, ValueError), match=message):
        skspec.WaveletDenoiser().fit(spoil(X))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [name for name in skspec.__all__ if name.endswith("Denoiser")])
def test_values_whose_squares_underflow_pass_through(X, name):
    assert_array_equal(getattr(skspec, name)().fit_transform(1e-170 * X), 1e-170 * X)


def test_values_that_would_overflow_are_refused(X):
    with pytest.raises(ValueError, match="Divide it by a constant"):
        skspec.WaveletDenoiser().fit(1e200 * X)


def test_unset_n_jobs_follows_parallel_config(X, calls):
    with joblib.parallel_config("threading", n_jobs=2):
        skspec.WaveletDenoiser().fit_transform(X)
        assert threading.get_ident() not in calls
        calls.clear()
        skspec.WaveletDenoiser(n_jobs=1).fit_transform(X)
    assert set(calls) == {threading.get_ident()}


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_tasks_come_back_in_order_under_a_bar(n_jobs, capsys):
    with joblib.parallel_config("threading"):
        results = run_tasks(pow, [(2, k) for k in range(5)], n_jobs=n_jobs, progress="powers")
        assert list(results) == [1, 2, 4, 8, 16]
    assert "5/5" in capsys.readouterr().err


def test_a_masked_spectrum_is_not_explained_as_if_whole(X):
    with pytest.raises(ValueError, match="GapFiller"):
        skspec.WaveletDenoiser().explain(np.ma.masked_greater(X[0], X[0].mean()))
