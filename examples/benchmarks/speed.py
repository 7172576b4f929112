"""Speed, scaling, memory and compile time, each beside its target. Run it on an idle machine."""

import os

os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

import argparse
import platform
import subprocess
import sys
import tempfile
import timeit
import warnings
from functools import partial
from importlib.metadata import distributions
from pathlib import Path

import numpy as np
from pybaselines import Baseline
from PyEMD import EEMD
from scipy.linalg import hankel
from scipy.stats import gmean
from sklearn.base import clone

import skspec
from skspec.datasets import make_test_signal
from skspec.decomposition import eemd

LENGTHS = (220, 640, 2048)
DEFAULTS = [getattr(skspec, n)() for n in skspec.__all__ if n.endswith(("Denoiser", "Extractor"))]
PUBLISHED = [clone(e).set_params(rule="published") for e in DEFAULTS if hasattr(e, "rule")]
STOPPING_RULES = """\
Stopping rules differ. skspec sifts each mode 10 times and goes on until under 3 extrema remain.
EMD-signal sifts until extrema and zero crossings agree and the change is small (at most 1000
times). emd stops when a sift changes the mode by under a tenth of its power, and its ensemble
returns fewer modes. The like-for-like row gives EMD-signal and skspec 10 sifts and 6 modes."""


def spectra(n_points, n_rows=1):
    """Simulated broad bands and narrow peaks, with noise."""
    clean = make_test_signal("smooth", n_points) + 0.3 * make_test_signal("peaks", n_points)
    return clean + 0.02 * np.random.default_rng(1).standard_normal((n_rows, n_points))


def seconds(*jobs, repeats=5):
    """Return each job's median time after a warm-up, taking turns so that drift hits all alike."""
    times = [[timeit.timeit(job, number=1) for job in jobs] for _ in range(repeats + 1)]
    return np.median(times[1:], axis=0)


def transform(estimator, X):
    return partial(clone(estimator).fit(X[:20]).transform, X)


def report(work, value, unit="x", *, least=None, most=None, note=""):
    target, verdict = "", ""
    if least or most is not None:
        target = f">= {least}{unit}" if least else f"<= {most}{unit}"
        verdict = "met" if (value >= least if least else value <= most) else "MISSED"
    print(f"{work:56} {value:7.1f}{unit:4} {target:12} {verdict:6} {note}", flush=True)


def ensemble():
    def emd_signal(x, max_imf=-1, **options):  # its noise_width is a share of the range
        method = EEMD(100, 0.2 * x.std() / np.ptp(x), parallel=False, **options)
        return method.eemd(x, max_imf=max_imf)

    peers = [
        ("EMD-signal", emd_signal, eemd, 100),
        (
            "EMD-signal, like for like",
            partial(emd_signal, max_imf=6, FIXE=10),
            partial(eemd, max_modes=6, n_sifts=10),
            None,
        ),
    ]
    try:
        from emd.sift import ensemble_sift
    except ImportError:
        print("emd is not installed, so its row is left out: python -m pip install emd")
    else:
        peers.append(("emd", partial(ensemble_sift, nensembles=100, ensemble_noise=0.2), eemd, 25))
    for name, peer, ours, target in peers:
        rows = [spectra(n)[0] for n in LENGTHS]
        with warnings.catch_warnings(action="ignore"):
            slow = np.ravel([seconds(partial(peer, x), repeats=3) for x in rows])
        fast = seconds(*(partial(ours, x) for x in rows), repeats=10)
        times = ", ".join(f"{1e3 * a:.1f} / {1e3 * b:.0f}" for a, b in zip(fast, slow, strict=True))
        report(f"eemd against {name}", gmean(slow / fast), least=target, note=f"{times} ms")
    print(STOPPING_RULES)


def peers():
    for n, target in [(640, 8), (4096, 100)]:
        X = spectra(n, 10)
        dense = partial(np.linalg.svd, hankel(X[0, : n // 2], X[0, n // 2 - 1 :]), False)
        slow, fast = seconds(dense, transform(skspec.FFTSVDDenoiser(), X), repeats=3)
        report(f"FFTSVDDenoiser against a dense SVD, {n} points", slow / fast * 10, least=target)
    X = spectra(7200)
    ssd = transform(skspec.SSDPeakExtractor(rule="published"), X)
    slow, fast = seconds(lambda: Baseline().airpls(X[0]), ssd, repeats=30)
    report("published SSD against airpls, 7200 points", slow / fast, least=3)


def workers():
    X = spectra(640, 300)
    for method in (skspec.EEMDSpearmanDenoiser, skspec.EEMDNIODenoiser):
        one, two = seconds(*(transform(method(n_jobs=n), X) for n in (1, 2)), repeats=5)
        report(f"{method.__name__}, n_jobs=2 against 1", one / two, least=1.7)


def scaling():
    for estimator in DEFAULTS + PUBLISHED:
        X = spectra(640, 5)
        jobs = [transform(estimator, rows) for rows in (np.tile(X, (10, 1)), spectra(6400, 5))]
        # The small job runs ten times over, so that both timings last about as long.
        ten_small = partial(timeit.timeit, transform(estimator, X), number=10)
        small, more_rows, more_points = seconds(ten_small, *jobs) / [10, 1, 1]
        note = f"{1e3 * small / 5:.1f} ms a row at 640 points, {1e3 * more_points / 5:.1f} at 6400"
        report(f"{estimator}, 10x the rows", more_rows / small, most=11)
        report(f"{estimator}, 10x the points", more_points / small, most=15, note=note)


def in_new_process(code, **env):
    prelude = "from speed import *\nfrom skspec import *\n"
    command = [sys.executable, "-B", "-c", prelude + code]
    return float(subprocess.check_output(command, cwd=Path(__file__).parent, env=os.environ | env))


def memory():
    if sys.platform != "linux":
        return print("Peak memory is measured on Linux only.")
    for estimator in DEFAULTS + PUBLISHED:
        peak = in_new_process(
            f"{estimator}.fit_transform(spectra(100_000))\n"
            "print(Path('/proc/self/status').read_text().split('VmHWM:')[1].split()[0])"
        )
        report(f"{estimator}, 100,000 points", peak / 1024, " MiB", most=1024)


def compiling():
    code = (
        "from numba.core.event import install_timer\n"
        "times = [0]\n"
        "with install_timer('numba:compile', times.append):\n"
        "    [e.fit_transform(spectra(640, 2)) for e in DEFAULTS + PUBLISHED]\n"
        "print(sum(times))"
    )
    with tempfile.TemporaryDirectory() as cache:
        for process, target in [("first", 15), ("later", 0)]:
            spent = in_new_process(code, NUMBA_CACHE_DIR=cache)
            report(f"compiling, {process} process", spent, " s", most=target)


def describe_machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    cpu = next((line.split(": ")[1] for line in lines if "model name" in line), platform.machine())
    print(f"{cpu}, {os.cpu_count()} cores, Python {platform.python_version()}")
    shown = {"numpy", "scipy", "numba", "scikit-learn", "emd-signal", "emd", "pybaselines"}
    print(
        ", ".join(
            sorted(f"{d.name} {d.version}" for d in distributions() if d.name.lower() in shown)
        )
    )


if __name__ == "__main__":
    parts = {f.__name__: f for f in (ensemble, peers, workers, scaling, memory, compiling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    describe_machine()
    for part in parser.parse_args().only:
        parts[part]()
