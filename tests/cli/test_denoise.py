from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skspec
from skspec.io import read_spectra


@pytest.mark.parametrize(
    ("options", "name", "parameters"),
    [
        ("", "AutoDenoiser", {}),
        (
            "--method SavitzkyGolayDenoiser --set window_length=7 --set polyorder=2 --jobs 1",
            "SavitzkyGolayDenoiser",
            {"window_length": 7, "polyorder": 2},
        ),
    ],
)
def test_denoise_keeps_the_metadata(run, river, options, name, parameters):
    status, _, err = run(f"denoise river.csv -o out.csv {options}")
    expected = getattr(skspec, name)(**parameters).fit_transform(river.X)
    count = sum(map(np.array_equal, expected, river.X))
    warning = (
        f"skspec: warning: Written unchanged: {count} of 30 spectra, in which the method found no "
        "noise that it could tell from the signal.\n"
    )
    assert (status, err) == (0, warning if count else "")
    written = read_spectra("out.csv")
    assert_array_equal(written.data, expected)
    assert written.metadata.equals(read_spectra("river.csv").metadata)


def test_a_grid_joins_differing_axes(run):
    Path("other.csv").write_text("id,199,300,400\na,1,2,3\n")
    command = "denoise river.csv other.csv -o out.csv --method wavelet"
    assert "with --grid." in run(command)[2]
    assert run(f"{command} --grid 200 200.9 0.1")[0] == 0
    assert_array_equal(read_spectra("out.csv").axis, np.arange(2000, 2010) / 10)


def test_denoise_counts_the_spectra_that_it_leaves_unchanged(run):
    rows = np.random.default_rng(0).normal(size=(3, 200))
    pd.DataFrame(rows, columns=range(400, 600)).to_csv("noisy.csv", index=False)
    rows[1] = 0.5
    pd.DataFrame(rows, columns=range(400, 600)).to_csv("flat.csv", index=False)
    command = "denoise -o out.csv --method wavelet --layout rows"
    assert run(f"{command} noisy.csv")[::2] == (0, "")
    assert "warning: Written unchanged: 1 of 3 spectra" in run(f"{command} flat.csv")[2]


@pytest.mark.parametrize("pair", ["3,9", "'(3, 9)'"])
def test_a_setting_can_be_a_pair(run, river, pair):
    command = f"denoise river.csv -o out.csv --method hht-ftest --set degrees_of_freedom={pair}"
    assert run(command)[0] == 0
    expected = skspec.HHTFTestDenoiser(degrees_of_freedom=(3, 9)).fit_transform(river.X)
    assert_allclose(read_spectra("out.csv").data, expected)
