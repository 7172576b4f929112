import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from PyEMD import EMD
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

from skspec.decomposition import _emd, _sift, _sift_lanes, _sift_scipy, eemd, emd
from skspec.decomposition._lanes import WIDTH

T = np.arange(600)
FAST, SLOW = np.sin(2 * np.pi * T / 11), 2 * np.sin(2 * np.pi * T / 97)
NOISY = SLOW + np.random.default_rng(0).normal(0, 0.3, len(T))


def textbook_sift(x):
    """One sift with scipy's splines, for signals with at least two extrema of each kind."""

    def upper(x):
        t, last = find_peaks(x)[0], len(x) - 1
        left = x[t[0]] + (x[t[0]] - x[t[1]]) * min(t[0] / (t[1] - t[0]), 1)
        right = x[t[-1]] + (x[t[-1]] - x[t[-2]]) * min((last - t[-1]) / (t[-1] - t[-2]), 1)
        knots = [max(left, x[0]), *x[t], max(right, x[-1])]
        return CubicSpline([0, *t, last], knots, bc_type="natural")(np.arange(len(x)))

    return x - (upper(x) - upper(-x)) / 2


@pytest.mark.parametrize("x", [NOISY, FAST + SLOW + T / 100, np.round(3 * SLOW + 4 * FAST)])
def test_plain_sifter_matches_scipy_splines(x):
    assert_allclose(emd(x, n_sifts=2, max_modes=1)[0], textbook_sift(textbook_sift(x)), atol=1e-10)


@given(st.integers(3, 80), st.integers(0, 2**32), st.integers(0, 2))
def test_lanes_match_the_plain_sifter(n_points, seed, smoothing):
    members = np.random.default_rng(seed).standard_normal((WIDTH, n_points))
    for _ in range(smoothing):  # down to rows with three extrema, or none
        members = members.cumsum(axis=1)
        members -= members.mean(axis=1, keepdims=True)
    members /= np.abs(members).max(axis=1, keepdims=True)
    members[np.abs(np.diff(members)).min(axis=1) < 1e-5] = 0  # too close to a tie for float32
    lanes = members.T.astype(np.float32, order="C")[None]
    total, plain = _sift_lanes.take_mode(lanes, 1), _sift.take_mode(members, 1)
    assert (total is None) == (plain is None)
    assert_allclose(lanes[0].T, members, atol=1e-4)


@given(st.integers(3, 60), st.integers(0, 2**32), st.integers(0, 2))
def test_uncompiled_sifter_matches_the_plain_one(n_points, seed, smoothing):
    members = np.random.default_rng(seed).standard_normal((2, n_points))
    for _ in range(smoothing):
        members = members.cumsum(axis=1)
    members = members.round(1)  # with plateaus
    others = members.copy()
    assert (_sift_scipy.take_mode(others, 1) is None) == (_sift.take_mode(members, 1) is None)
    assert_allclose(others, members, atol=1e-9)


def test_same_modes_without_the_compiler(tmp_path):
    np.save(tmp_path / "x.npy", NOISY[:80])
    code = (
        "import sys, numpy as np; from skspec.decomposition import eemd, emd; "
        "x = np.load(sys.argv[1]); np.save(sys.argv[1], [emd(x)[1], eemd(x, n_trials=5)[1]])"
    )
    command = [sys.executable, "-c", code, tmp_path / "x.npy"]
    subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
    expected = [emd(NOISY[:80])[1], eemd(NOISY[:80], n_trials=5)[1]]
    assert_allclose(np.load(tmp_path / "x.npy"), expected, atol=1e-3)


def test_whole_ensemble_matches_the_plain_sifter(monkeypatch):
    fast = eemd(NOISY, n_trials=37, max_modes=5)
    monkeypatch.setattr(_emd, "_MIN_LANE_NOISE", np.inf)
    assert_allclose(fast, eemd(NOISY, n_trials=37, max_modes=5), atol=0.01 * NOISY.std())


@pytest.mark.parametrize("engine", ["numba", "pyemd"])
def test_separated_tones_are_recovered(engine):
    modes = emd(FAST + SLOW + T / 200, engine=engine)
    assert_allclose(modes[0, 30:-30], FAST[30:-30], atol=0.05)
    assert_allclose(modes[1, 150:-150], SLOW[150:-150], atol=0.15)
    modes = eemd(FAST + SLOW, n_trials=10, engine=engine)
    for tone in (FAST, SLOW):  # added noise can split a tone over two neighbouring modes
        assert max(np.corrcoef(pair, tone)[0, 1] for pair in modes[:-1] + modes[1:]) > 0.98


def test_pyemd_engine_is_emd_signal():
    standard = (NOISY - NOISY.mean()) / NOISY.std()
    assert_allclose(emd(standard, engine="pyemd"), EMD().emd(standard), atol=1e-9)


@pytest.mark.filterwarnings("error")
@given(arrays(float, st.integers(1, 100), elements=st.floats(-1e300, 1e300)), st.integers(1, 20))
def test_modes_sum_to_any_input(x, n_trials):
    modes = eemd(x, n_trials=n_trials)
    assert_allclose(modes.sum(axis=0), x, rtol=0, atol=1e-12 * np.abs(x).max() + 1e-320)


@pytest.mark.parametrize("engine", ["numba", "pyemd"])
@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1e200])
def test_units_do_not_matter(engine, unit):
    def split(x):
        return eemd(x, n_trials=2, engine=engine)

    assert_allclose(split(unit * NOISY) / unit, split(NOISY), atol=1e-6)


@pytest.mark.parametrize("engine", ["numba", "pyemd"])
@pytest.mark.parametrize("x", [[3.0], 0 * T, T, (T - 300.0) ** 2])
def test_too_few_extrema_leave_only_a_trend(x, engine):
    assert_array_equal(emd(x, engine=engine), [x])


@pytest.mark.parametrize("dtype", [np.int8, np.float32])
def test_square_wave_is_one_mode(dtype):
    square = 100 - 200 * (T // 20 % 2)
    assert_allclose(emd(square.astype(dtype)), [square, 0 * T], atol=1e-9)


def test_close_extrema_do_not_swing_a_far_end():
    x = np.exp(-T / 100) + 0.2 * np.sin(T) * np.exp(-(((T - 400) / 5) ** 2))
    assert np.abs(emd(x, n_sifts=1, max_modes=1)).max() < 3


@pytest.mark.parametrize("engine", ["numba", "pyemd"])
def test_trend_stays_out_of_the_modes(engine):
    # Members end after different numbers of modes; none may put its ramp into a mean mode.
    modes = eemd(T / 100 + NOISY - SLOW, n_trials=16, engine=engine)
    assert np.abs(modes[-1] - T / 100).mean() < 0.25


@pytest.mark.parametrize("n_trials", [2, 3, 17, 100])
def test_added_noise_has_unit_spread_and_cancels(n_trials):
    noise = _emd._draw_noise(2000, n_trials, 0).transpose(0, 2, 1).reshape(-1, 2000)
    assert_allclose(noise[:n_trials].std(axis=1), 1, atol=0.06)
    assert_allclose(noise.sum(axis=0), 0, atol=1e-5)


def test_seed():
    assert_array_equal(eemd(NOISY), eemd(NOISY, random_state=0))
    assert not np.allclose(eemd(NOISY)[0], eemd(NOISY, random_state=1)[0])


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([1, np.nan], {}, "NaN, first at column 1"),
        ([[1, 2]], {}, "one spectrum"),
        ([1j, 2], {}, "complex"),
        (T, {"engine": "c"}, "engine must be one of 'numba', 'pyemd'"),
        (T, {"n_trials": 0}, "n_trials must be"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(ValueError, match=message):
        eemd(x, **options)
