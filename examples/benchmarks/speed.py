"""Speed beside other packages, then cost, memory and compile time. Run it on an idle machine.

    python examples/benchmarks/speed.py [--only PART ...] [--release FOLDER]

FOLDER is a checkout of an earlier release. The part "release" compares each transformer with it.
"""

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
    """Return each job's median time, taking turns so that drift hits all alike."""
    return np.median([[timeit.timeit(job, number=1) for job in jobs] for _ in range(repeats)], 0)


def transform(estimator, X):
    """Return a call that transforms X, with the kernels loaded."""
    fitted = clone(estimator).fit(X[:20])
    fitted.transform(X[:4])
    return partial(fitted.transform, X)


def report(work, value, unit="x", note=""):
    print(f"{work:64} {value:7.2f}{unit:4} {note}", flush=True)


def ensemble():
    def emd_signal(x, max_imf=-1, **options):  # its noise_width is a share of the range
        method = EEMD(100, 0.2 * x.std() / np.ptp(x), parallel=False, **options)
        return method.eemd(x, max_imf=max_imf)

    peers = [
        ("EMD-signal", emd_signal, eemd),
        (
            "EMD-signal, like for like",
            partial(emd_signal, max_imf=6, FIXE=10),
            partial(eemd, max_modes=6, n_sifts=10),
        ),
    ]
    try:
        from emd.sift import ensemble_sift
    except ImportError:
        print("emd is not installed, so its row is left out: python -m pip install emd")
    else:
        peers.append(("emd", partial(ensemble_sift, nensembles=100, ensemble_noise=0.2), eemd))
    for name, peer, ours in peers:
        rows = [spectra(n)[0] for n in LENGTHS]
        with warnings.catch_warnings(action="ignore"):
            slow = seconds(*(partial(peer, x) for x in rows), repeats=1)  # seconds each
        fast = seconds(*(partial(ours, x) for x in rows), repeats=15)
        times = ", ".join(f"{1e3 * a:.1f} / {1e3 * b:.0f}" for a, b in zip(fast, slow, strict=True))
        report(f"eemd against {name}", gmean(slow / fast), note=f"{times} ms")
    print(STOPPING_RULES)


def airpls(X):
    fitter = Baseline()
    return [row - fitter.airpls(row)[0] for row in X]


def peers():
    for n, n_rows, repeats in [(640, 100, 7), (4096, 20, 1)]:
        X = spectra(n, n_rows)
        dense = partial(np.linalg.svd, hankel(X[0, : n // 2], X[0, n // 2 - 1 :]), False)
        rules = {"adaptive": X, "published": X[:5]}
        ours = [transform(skspec.FFTSVDDenoiser(rule=rule), rows) for rule, rows in rules.items()]
        slow, *fast = seconds(dense, *ours, repeats=repeats)
        for (rule, rows), time in zip(rules.items(), fast, strict=True):
            report(f"{rule} FFT-SVD against a dense SVD, {n} points", slow / time * len(rows))
    for n, n_rows in [(640, 100), (7200, 10)]:
        X, rules = spectra(n, n_rows), ("adaptive", "published")
        ours = [transform(skspec.SSDPeakExtractor(rule=rule), X) for rule in rules]
        slow, *fast = seconds(partial(airpls, X), *ours)
        for rule, time in zip(rules, fast, strict=True):
            report(f"{rule} SSD against airPLS, {n} points", slow / time)


# Serves timings to `release`: for each line "class n_points n_rows" that it reads, it prints one.
TIMER = """\
from functools import cache
from speed import *
job = cache(lambda name, *size: transform(getattr(skspec, name)(), spectra(*map(int, size))))
print(skspec.__version__, Path(skspec.__file__).parents[1], flush=True)
for line in sys.stdin:
    print(timeit.timeit(job(*line.split()), number=1), flush=True)
"""


def start_timer(folder):
    return subprocess.Popen(
        [sys.executable, "-B", "-c", TIMER],
        cwd=Path(__file__).parent,
        env=os.environ | {"PYTHONPATH": str(folder.resolve())},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def ask(timer, question):
    print(question, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def release(folder, repeats=15):
    """Time both versions in processes of their own, which take turns."""
    if folder is None:
        return print("Give --release FOLDER to compare with an earlier release.")
    with start_timer(folder) as old, start_timer(Path(skspec.__file__).parents[1]) as new:
        print(f"Against {old.stdout.readline().strip()}, timing {new.stdout.readline().strip()}")
        for name in (type(estimator).__name__ for estimator in DEFAULTS):
            for n, n_rows in [(640, 100), (7200, 10)]:
                question = f"{name} {n} {n_rows // 5 if name.startswith('EEMD') else n_rows}"
                times = [[ask(old, question), ask(new, question)] for _ in range(repeats)]
                before, now = np.median(times, axis=0)
                report(f"default {name} against that release, {n} points", before / now)


def workers():
    X = spectra(640, 200)
    for method in (skspec.EEMDSpearmanDenoiser, skspec.EEMDNIODenoiser):
        one, two = seconds(*(transform(method(n_jobs=n), X) for n in (1, 2)), repeats=3)
        report(f"{method.__name__}, n_jobs=2 against 1", one / two)


def cost():
    print(f"\n{'ms a row':48} {'640 points':>12} {'6400 points':>12}")
    sets = spectra(640, 50), spectra(6400, 5)
    for estimator in DEFAULTS + PUBLISHED:
        times = seconds(*(transform(estimator, X) for X in sets), repeats=3)
        cells = (f"{1e3 * time / len(X):12.2f}" for time, X in zip(times, sets, strict=True))
        print(f"{estimator!s:48}", *cells, flush=True)
    print()


def in_new_process(code, **env):
    prelude = "from speed import *\n"
    command = [sys.executable, "-B", "-c", prelude + code]
    return float(subprocess.check_output(command, cwd=Path(__file__).parent, env=os.environ | env))


def memory():
    if sys.platform != "linux":
        return print("Peak memory is measured on Linux only.")
    peak = in_new_process(
        "[e.fit_transform(spectra(100_000)) for e in DEFAULTS + PUBLISHED]\n"
        "print(Path('/proc/self/status').read_text().split('VmHWM:')[1].split()[0])"
    )
    report("peak memory of all estimators in turn, 100,000 points", peak / 1024, " MiB")


def compiling():
    code = (
        "from numba.core.event import install_timer\n"
        "times = [0]\n"
        "with install_timer('numba:compile', times.append):\n"
        "    [e.fit_transform(spectra(640, 2)) for e in DEFAULTS + PUBLISHED]\n"
        "print(sum(times))"
    )
    with tempfile.TemporaryDirectory() as cache:
        for process in ("first", "later"):
            spent = in_new_process(code, NUMBA_CACHE_DIR=cache)
            report(f"compiling, {process} process", spent, " s")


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
    parts = {f.__name__: f for f in (ensemble, peers, release, workers, cost, memory, compiling)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--release", type=Path, metavar="FOLDER")
    args = parser.parse_args()
    if args.release and not (args.release / "skspec" / "__init__.py").exists():
        parser.error(f"{args.release} is not a checkout of skspec.")
    parts["release"] = partial(release, args.release)
    describe_machine()
    for part in args.only:
        parts[part]()
