import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skspec
from skspec.cli import main
from skspec.datasets import make_water_spectra
from skspec.io import read_spectra

X, AXIS, LAB = make_water_spectra(30, n_points=56)
TABLE = pd.concat(
    [
        pd.DataFrame({"id": [f"{row:03d}" for row in range(30)], "day": np.arange(30) // 5}),
        LAB["nitrate"],
        pd.DataFrame(X, columns=AXIS),
    ],
    axis=1,
)
QUICK = "--target nitrate --method savitzky-golay"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command beside river.csv, and return its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("river.csv", index=False)

    def run_command(command):
        try:
            status = main(shlex.split(command))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run_command


def test_compare_gives_what_the_library_gives(run):
    status, out, err = run(f"compare river.csv {QUICK} --groups day --range 200 600 -o table.csv")
    candidates = {"SavitzkyGolayDenoiser": skspec.SavitzkyGolayDenoiser()}
    expected = skspec.compare_preprocessing(
        X[:, AXIS <= 600], LAB["nitrate"], candidates, groups=TABLE["day"]
    )
    assert (status, out, err) == (0, f"{expected}\n", "")
    assert_allclose(pd.read_csv("table.csv", index_col="name")["rmse"], expected.table["rmse"])


def test_a_german_spreadsheet_gives_the_same_numbers(run):
    days = pd.Timestamp("2021-05-20") + pd.to_timedelta(5 * TABLE["day"], "D")
    TABLE.assign(day=days).to_csv("river.csv", index=False)
    german = TABLE.assign(day=days.dt.strftime("%d.%m.%Y"))
    german = german.rename(columns=lambda name: str(name).replace(".", ","))
    german.to_csv("de.csv", sep=";", decimal=",", index=False, lineterminator="\r\n")
    result = run(f"compare de.csv {QUICK} --groups day")
    assert result[0] == 0 and result == run(f"compare river.csv {QUICK} --groups day")


def test_compare_joins_labels_and_reports_what_is_left_out(run):
    lab = TABLE[["id", "nitrate"]].astype(str).rename(columns={"id": "bottle", "nitrate": "NO3"})
    lab.loc[3, "NO3"], lab.loc[4, "bottle"] = "<0.05", "4"
    lab[::-1].to_csv("lab.csv", index=False)
    _, out, err = run(
        "compare river.csv --labels lab.csv --on id=bottle --target NO3 --method wavelet"
    )
    for part in ("no laboratory row: '004'", "no spectrum: '4'", "1 of 30 rows", "'<0.05' (1)"):
        assert part in err
    y = LAB["nitrate"].mask(LAB.index.isin([3, 4]))
    expected = skspec.compare_preprocessing(X, y, {"WaveletDenoiser": skspec.WaveletDenoiser()})
    assert out == f"{expected}\n"


def test_a_folder_of_exports_is_joined_by_file_name(run):
    os.mkdir("scans")
    for name, spectrum in zip(TABLE["id"], X, strict=True):
        np.savetxt(f"scans/{name}.txt", np.c_[AXIS, spectrum], header="nm Abs")
    TABLE[["id", "day", "nitrate"]].to_csv("scans/lab.csv", index=False)
    joined = run(f"compare scans --labels scans/lab.csv --on id --groups day {QUICK}")
    assert joined == run(f"compare river.csv --groups day {QUICK}")


def test_the_example_needs_no_extras_and_says_that_it_is_simulated(run, monkeypatch):
    for module in ("matplotlib", "openpyxl", "pooch"):
        monkeypatch.setitem(sys.modules, module, None)
    status, out, err = run("compare --example --method savitzky-golay")
    assert (status, err) == (0, "")
    assert "simulated" in out and "nitrate" in out
    assert "pip install matplotlib" in run("compare --example --plot out.png")[2]


def test_compare_draws_a_figure(run):
    pytest.importorskip("matplotlib")
    assert run(f"compare river.csv {QUICK} --plot out.png")[0] == 0
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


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
def test_denoise_keeps_the_metadata(run, options, name, parameters):
    status, _, err = run(f"denoise river.csv -o out.csv {options}")
    expected = getattr(skspec, name)(**parameters).fit_transform(X)
    count = sum(map(np.array_equal, expected, X))
    warning = (
        f"skspec: warning: Written unchanged: {count} of 30 spectra, in which the method found no "
        "noise that it could tell from the signal.\n"
    )
    assert (status, err) == (0, warning if count else "")
    written = read_spectra("out.csv")
    assert_array_equal(written.data, expected)
    assert written.metadata.equals(read_spectra("river.csv").metadata)


def test_peaks_are_in_the_units_of_the_axis(run):
    axis = np.arange(1600, 400, -2.0)
    noise = np.random.default_rng(0).normal(0, 0.002, axis.size)
    for name, centre in (("=a.txt", 1000), ("b.txt", 700)):
        np.savetxt(name, np.c_[axis, np.exp(-(((axis - centre) / 10) ** 2)) + noise])
    assert run("peaks =a.txt -o peaks.csv b.txt")[0] == 0
    found = pd.read_csv("peaks.csv").query("height > 0.5")
    assert found["file"].tolist() == ["'=a.txt", "b.txt"]
    assert_allclose(found["position"], [1000, 700], atol=2)
    assert "b.txt" in run("peaks b.txt")[1]


def test_peaks_accepts_an_axis_with_repeats(run):
    axis = np.r_[400:500, 499:600]
    noise = np.random.default_rng(0).normal(0, 0.002, axis.size)
    np.savetxt("spliced.txt", np.c_[axis, np.exp(-(((axis - 530) / 5) ** 2)) + noise])
    assert "repeats" in run("peaks spliced.txt -o peaks.csv")[2]
    assert_allclose(pd.read_csv("peaks.csv").query("height > 0.5")["position"], [530], atol=0.5)


def test_a_grid_joins_differing_axes(run):
    Path("other.csv").write_text("id,199,300,400\na,1,2,3\n")
    command = "denoise river.csv other.csv -o out.csv --method wavelet"
    assert "with --grid." in run(command)[2]
    assert run(f"{command} --grid 200 200.9 0.1")[0] == 0
    assert_array_equal(read_spectra("out.csv").axis, np.arange(2000, 2010) / 10)


def test_progress_shows_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, out, err = run("denoise river.csv -o out.csv --method savitzky-golay")
    assert "30/30" in err and "30/30" not in out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "COMMAND"),
        ("compare", "--example"),
        ("compare river.csv", "--target. The choices are 'day', 'nitrate'."),
        ("compare river.csv --example", "no FILE"),
        ("compare river.csv --target nitrat", "Did you mean 'nitrate'?"),
        ("compare river.csv --target nitrate --groups dy", "Did you mean 'day'?"),
        ("compare river.csv --target file", "holds no numbers"),
        ("compare river.csv --target nitrate --cv 1", "cv"),
        ("compare river.csv --target nitrate --labels river.csv", "--on"),
        (
            "compare river.csv --target nitrate --labels lab.csv --on id",
            "no file or folder lab.csv",
        ),
        ("compare river.csv --target nitrate --plot out.doc", ".png"),
        ("compare river.csv --target nitrate -o river.csv", "is an input"),
        ("compare gap.csv --labels river.csv --on id --target day -o river.csv", "is an input"),
        ("denoise . -o river.csv", "is an input"),
        ("denoise river.csv -o link.csv", "is an input"),
        ("denoise rivr.csv -o out.csv", "Did you mean 'river.csv'"),
        ("denoise river.csv -o nowhere/out.csv", "no folder"),
        ("denoise river.csv -o out.csv --method wave", "wavelet"),
        ("denoise river.csv -o out.csv --method wavelet --set levl=2", "Did you mean 'level'"),
        ("denoise river.csv -o out.csv --method wavelet --set level=high", "level must be"),
        ("denoise river.csv -o out.csv --set level", "PARAM=VALUE"),
        ("peaks river.csv --jobs 0", "--jobs"),
        ("peaks river.csv --range 1 2", "from 200 to 750"),
        ("peaks river.csv --grid 200 300 0", "positive STEP"),
        ("peaks river.csv --rang 1 2", "no option --rang"),
        ("peaks river.csv --encoding latin99", "--encoding latin99"),
        ("peaks both.csv", "--layout rows or --layout columns"),
    ],
)
def test_a_mistake_gives_one_message(run, command, message):
    Path("gap.csv").write_text("id,200,202,204\na,1,,3\n")
    TABLE.iloc[:, 3:6].set_axis(AXIS[:30]).to_csv("both.csv")
    os.link("river.csv", "link.csv")
    before = Path("river.csv").read_bytes()
    status, out, err = run(command)
    assert status in (1, 2) and not out
    assert err.startswith("skspec: error: ") and err.count("\n") == 1 and message in err
    assert Path("river.csv").read_bytes() == before


def test_gaps_are_refused_by_wavelength_unless_out_of_range(run):
    Path("gap.csv").write_text("id,200,202,204,206\na,1,,3,4\n")
    status, _, err = run("peaks gap.csv")
    assert status == 1 and "at 202. Choose a --range" in err
    assert run("peaks gap.csv --range 204 206")[0] == 0


@pytest.mark.parametrize("arguments", ["--version", "compare --help"])
def test_help_and_version_load_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "skspec", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "skspec" in done.stdout and "skspec.cli" in loaded
    assert not loaded & {"numba", "sklearn", "numpy", "pandas"}


@pytest.mark.parametrize(
    ("command", "needed"), [("denoise -o out.csv", 32), ("peaks", 16), (f"compare {QUICK}", 32)]
)
def test_spectra_too_short_for_the_methods_are_reported(run, command, needed):
    status, _, err = run(f"{command} river.csv --range {AXIS[0]} {AXIS[needed - 2]}")
    assert status == 0
    assert (
        f"warning: The spectra have only {needed - 1} points and the methods need {needed}" in err
    )
    assert "points and" not in run(f"{command} river.csv --range {AXIS[0]} {AXIS[needed - 1]}")[2]


def test_denoise_counts_the_spectra_that_it_leaves_unchanged(run):
    rows = np.random.default_rng(0).normal(size=(3, 200))
    pd.DataFrame(rows, columns=range(400, 600)).to_csv("noisy.csv", index=False)
    rows[1] = 0.5
    pd.DataFrame(rows, columns=range(400, 600)).to_csv("flat.csv", index=False)
    command = "denoise -o out.csv --method wavelet --layout rows"
    assert run(f"{command} noisy.csv")[::2] == (0, "")
    assert "warning: Written unchanged: 1 of 3 spectra" in run(f"{command} flat.csv")[2]


@pytest.mark.parametrize("pair", ["3,9", "'(3, 9)'"])
def test_a_setting_can_be_a_pair(run, pair):
    command = f"denoise river.csv -o out.csv --method hht-ftest --set degrees_of_freedom={pair}"
    assert run(command)[0] == 0
    expected = skspec.HHTFTestDenoiser(degrees_of_freedom=(3, 9)).fit_transform(X)
    assert_allclose(read_spectra("out.csv").data, expected)
