"""Denoise and compare on a Dask cluster, through joblib's backend.

    python -m pip install "dask[distributed]"
    python examples/dask_cluster.py

The cluster here is two processes on this machine. For a real one, pass its address to `Client`;
its workers need the same version of skspec.
"""

import joblib
import numpy as np
from dask.distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

from skspec import AutoDenoiser, EEMDSpearmanDenoiser, compare_preprocessing
from skspec.datasets import make_water_spectra


def work(n_jobs):
    X, _, concentrations = make_water_spectra(40)
    denoised = EEMDSpearmanDenoiser(n_jobs=n_jobs).fit_transform(X)
    candidates = {"EEMD": EEMDSpearmanDenoiser(), "auto": AutoDenoiser()}
    return denoised, compare_preprocessing(X, concentrations["nitrate"], candidates, n_jobs=n_jobs)


if __name__ == "__main__":  # the workers import this file
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # else it claims port 8787
        ) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        denoised, result = work(n_jobs=-1)

    # Dask gives each worker one BLAS thread, and the number of threads can change the rounding.
    with threadpool_limits(1):
        serial_denoised, serial_result = work(n_jobs=None)
    print(f"Simulated spectra: {result}\n")
    print("Spectra identical to serial:", np.array_equal(denoised, serial_denoised))
    print("Predictions identical to serial:", result.predictions.equals(serial_result.predictions))
