"""joblib's Dask backend gives the serial results, on a cluster on loopback."""

import joblib
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

import skspec
from skspec.datasets import make_water_spectra

distributed = pytest.importorskip("distributed")

TRANSFORMERS = [name for name in skspec.__all__ if name.endswith(("Denoiser", "Extractor"))]
TRANSFORMERS += ["GapFiller", "Resampler", "SpikeRemover"]


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # else it claims port 8787
        ) as cluster,
        distributed.Client(cluster) as client,
        threadpool_limits(1),  # as in the workers: the number of BLAS threads can change rounding
    ):
        yield client


def on_cluster(client, work):
    """Return the result of `work`, which must have sent tasks to the workers."""

    def n_tasks():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = n_tasks()
    with joblib.parallel_config(backend="dask"):
        result = work()
    assert n_tasks() > before
    return result


@pytest.mark.parametrize("name", TRANSFORMERS)
def test_transformers(client, name):
    X = make_water_spectra(8, n_points=100)[0]
    method = getattr(skspec, name)
    serial = method().fit_transform(X)
    assert_array_equal(on_cluster(client, lambda: method(n_jobs=-1).fit_transform(X)), serial)


def test_calibrator(client):
    X, _, concentrations = make_water_spectra(16, n_points=30)

    def predict(n_jobs):
        return skspec.SpectralCalibrator(n_jobs=n_jobs).fit(X, concentrations["nitrate"]).predict(X)

    assert_allclose(on_cluster(client, lambda: predict(-1)), predict(None), rtol=1e-9)


def test_compare_preprocessing(client):
    X, _, concentrations = make_water_spectra(24, n_points=100)
    candidates = {
        "once": skspec.EEMDSpearmanDenoiser(),
        "refitted": skspec.AutoDenoiser(),
        "fails": StandardScaler(with_mean="yes"),
        "both": make_pipeline(skspec.WaveletDenoiser(), StandardScaler()),
    }

    def compare(n_jobs):
        y = concentrations["nitrate"]
        return skspec.compare_preprocessing(X, y, candidates, cv=3, n_jobs=n_jobs)

    serial, spread = compare(None), on_cluster(client, lambda: compare(-1))
    assert list(spread.predictions) == ["raw", "once", "refitted", "both"]
    assert_frame_equal(spread.predictions, serial.predictions, check_exact=True)
    assert_frame_equal(spread.table, serial.table, check_exact=True)
    assert_array_equal(spread.best_pipeline.predict(X), serial.best_pipeline.predict(X))
