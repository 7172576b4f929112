import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import savgol_filter

from skspec import SavitzkyGolayDenoiser, WaveletDenoiser
from skspec.datasets import make_test_signal
from skspec.denoise._savitzky_golay import _leverage
from skspec.denoise._undecimated import _ring_bands
from skspec.denoise._wavelet import _select_threshold
from skspec.metrics import snr

X = make_test_signal("bumps", 512, noise_std=0.3)


@pytest.mark.parametrize("wavelet", ["haar", "sym4", "db5", "bior2.2"])
def test_filter_bank_is_pywavelets_undecimated_transform(wavelet):
    coefficients = pywt.swt(X, wavelet, 4, trim_approx=True)
    for j, band in enumerate(_ring_bands(X[None], wavelet, 4)):
        alone = [c * (k == 4 - j) for k, c in enumerate(coefficients)]
        assert_allclose(band, pywt.iswt(alone, wavelet), atol=1e-9)


@pytest.mark.parametrize("mode", ["hard", "soft"])
def test_universal_threshold_matches_pywavelets(mode):
    coarse, *details = pywt.wavedec(X, "db5", level=5)
    size = len(coarse) + sum(map(len, details))
    limit = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(size))
    expected = pywt.waverec([coarse, *(pywt.threshold(d, limit, mode) for d in details)], "db5")
    ours = WaveletDenoiser(threshold="sqtwolog", mode=mode, wavelet="db5", level=5)
    assert_allclose(ours.fit_transform([X])[0], expected, atol=1e-9)


def test_other_thresholds():
    noise = np.random.default_rng(0).standard_normal(1024)
    dense = noise + 4 * (np.arange(1024) % 4 == 0)
    sizes = np.abs(dense)
    sure = min(sizes, key=lambda t: np.sum(np.minimum(sizes, t) ** 2 - 2 * (sizes <= t)))
    assert _select_threshold("rigrsure", dense, 1024) == sure
    assert _select_threshold("heursure", dense, 1024) == sure
    assert _select_threshold("heursure", noise, 1024) == pytest.approx(3.723, abs=1e-3)
    # Donoho and Johnstone's tabulated minimax threshold for 1024 points.
    assert _select_threshold("minimaxi", noise, 1024) == pytest.approx(2.23, abs=0.01)


@pytest.mark.parametrize("threshold", ["sqtwolog", "rigrsure", "heursure", "minimaxi"])
def test_default_beats_the_classic_thresholds(threshold):
    clean = make_test_signal("bumps", 512)
    classic = WaveletDenoiser(threshold=threshold).explain(X).output
    assert snr(clean, WaveletDenoiser().explain(X).output) > snr(clean, classic)


@pytest.mark.parametrize(("window", "order"), [(1, 0), (11, 3), (101, 2), (511, 4)])
def test_given_window_is_scipys_filter(window, order):
    ours = SavitzkyGolayDenoiser(window_length=window, polyorder=order).fit_transform([X])[0]
    assert_allclose(ours, savgol_filter(X, window, order), atol=1e-7 if window > 11 else 1e-12)


def test_leverage_is_the_filters_diagonal():
    assert_allclose(_leverage(30, 11, 4), savgol_filter(np.eye(30), 11, 4).diagonal(), atol=1e-9)


def test_window_grows_with_the_noise():
    method = SavitzkyGolayDenoiser(polyorder=2)
    seen = [method.explain(make_test_signal("smooth", noise_std=s)) for s in (0.001, 0.1)]
    assert 5 < seen[0].cutoff < seen[1].cutoff


def test_no_window_for_spikes():
    x = np.random.default_rng(0).normal(size=300) + 100 * (np.arange(300) % 100 == 50)
    assert_array_equal(SavitzkyGolayDenoiser().explain(x).output, x)


@pytest.mark.parametrize(
    ("window", "message"), [(8, "odd"), (1, "at least 3"), (513, "512 points")]
)
def test_bad_windows_are_refused_in_fit(window, message):
    with pytest.raises(ValueError, match=f"window_length must .*{message}"):
        SavitzkyGolayDenoiser(window_length=window).fit([X])
