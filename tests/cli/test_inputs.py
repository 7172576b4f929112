import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skspec
from skspec.io import read_spectra

NM = np.arange(400, 800, 2.0)


def save(name, X, axis=NM):
    ids = pd.Index([f"s{row}" for row in range(len(X))], name="id")
    pd.DataFrame(X, ids, axis).to_csv(name)


def bands(axis, centres=(450, 700)):
    return axis / 400 + sum(np.exp(-0.5 * ((axis - centre) / 12) ** 2) for centre in centres)


def noisy(axis=NM, n_rows=6):
    return bands(axis) + np.random.default_rng(0).normal(0, 0.02, (n_rows, len(axis)))


def test_each_range_is_denoised_by_itself_and_overlapping_ones_as_one(run):
    X = noisy()
    save("in.csv", X)
    ranges = "--range 798 650 --range 400 470 --range 460 520"
    assert run(f"denoise in.csv -o out.csv --method wavelet {ranges}")[0] == 0
    parts = [skspec.WaveletDenoiser().fit_transform(X[:, part]) for part in (NM <= 520, NM >= 650)]
    written = read_spectra("out.csv")
    assert_array_equal(written.axis, NM[(NM <= 520) | (NM >= 650)])
    assert_allclose(written.data, np.hstack(parts))


def test_peaks_are_found_in_every_range_and_not_at_the_joint(run):
    save("in.csv", noisy(n_rows=2))
    assert run("peaks in.csv -o out.csv --range 400 540 --range 610 798")[0] == 0
    found = pd.read_csv("out.csv").query("height > 0.15")
    assert found["spectrum"].tolist() == [1, 1, 2, 2]
    assert_allclose(found["position"], [450, 700] * 2, atol=6)


def test_each_axis_is_denoised_before_a_finer_grid_spreads_its_noise(run):
    axes = {"a.csv": NM, "b.csv": np.arange(400.25, 800, 1.5)}
    for name, axis in axes.items():
        save(name, np.where(axis == axis[2], np.nan, noisy(axis)), axis)  # a gap beyond the grid
    options = "--method wavelet --grid 410 790 0.5 --range 421 561 --range 641 771"
    assert run(f"denoise a.csv b.csv -o out.csv {options}")[0] == 0
    written = read_spectra("out.csv")
    for row, axis in zip((0, 6), axes.values(), strict=True):
        for low, high in ((421, 561), (641, 771)):
            step = axis[1] - axis[0]
            around = (axis > low - step) & (axis < high + step)
            denoised = skspec.WaveletDenoiser().fit_transform(noisy(axis)[:1, around])[0]
            inside = (written.axis >= low) & (written.axis <= high)
            expected = np.interp(written.axis[inside], axis[around], denoised)
            assert_allclose(written.data[row, inside], expected)


def test_a_grid_beyond_the_spectra_is_not_invented(run):
    save("in.csv", noisy())
    for command in ("denoise --method wavelet", "peaks"):
        status, _, err = run(f"{command} in.csv -o out.csv --grid 390 700 2 --fill-gaps")
        assert status == 1 and "Choose a --grid" in err


@pytest.mark.parametrize("command", ["convert", "denoise --method wavelet", "peaks"])
def test_spikes_and_gaps_are_repaired_as_in_python(run, command):
    X = noisy()
    X[1, 80], X[2, 120:123] = 9, np.nan
    repaired = skspec.SpikeRemover().fit_transform(skspec.GapFiller().fit_transform(X))
    assert repaired[1, 80] < 2
    save("in.csv", X)
    save("repaired.csv", repaired)
    assert "--fill-gaps" in run(f"{command} in.csv -o out.csv --despike")[2]
    assert run(f"{command} in.csv -o out.csv --despike --fill-gaps --grid 400 798 1")[0] == 0
    assert run(f"{command} repaired.csv -o expected.csv --grid 400 798 1")[0] == 0
    found, expected = (
        pd.read_csv(f"{name}.csv").drop(columns="file") for name in ("out", "expected")
    )
    pd.testing.assert_frame_equal(found, expected)
