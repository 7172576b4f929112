import argparse
import os
import subprocess
import sys
from pathlib import Path

import pytest

from skspec.cli._arguments import as_flags
from skspec.cli._main import _build_parser

QUICK = "--target nitrate --method savitzky-golay"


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
        ("compare river.csv --target file", "nothing to predict"),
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
        ("denoise river.csv -o out.csv --method wavelet --set level=1 --set level=2", "twice"),
        ("peaks river.csv --range 200 300 --range 1 2", "--range 1 2"),
        ("peaks river.csv --jobs 0", "--jobs"),
        ("peaks river.csv --range 1 2", "from 200 to 750"),
        ("peaks river.csv --grid 200 300 0", "positive STEP"),
        ("peaks river.csv --rang 1 2", "no option --rang"),
        ("peaks river.csv --encoding latin99", "--encoding latin99"),
        ("peaks both.csv", "--layout rows or --layout columns"),
    ],
)
def test_a_mistake_gives_one_message(run, river, command, message):
    Path("gap.csv").write_text("id,200,202,204\na,1,,3\n")
    river.table.iloc[:, 3:6].set_axis(river.axis[:30]).to_csv("both.csv")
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


@pytest.mark.parametrize("arguments", ["--version", "calibrate --help"])
def test_help_and_version_load_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "skspec", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "skspec" in done.stdout and "skspec.cli" in loaded
    assert not loaded & {"numba", "sklearn", "numpy", "pandas"}


@pytest.mark.parametrize("command", ["denoise -o out.csv", "peaks", f"compare {QUICK}"])
def test_spectra_too_short_for_the_methods_are_reported_once(run, command):
    status, _, err = run(f"{command} river.csv --range 200 340")
    assert status == 0 and err.count("warning: Rows of 15 points are too short") == 1


def test_no_flag_of_any_command_drops_a_value(run):
    values = {"--method": ["auto", "wavelet"], "--level": ["0.8", "0.9"], "--set": ["a=1", "b=2"]}
    values |= {"--where": ["a=1", "b=2"], "--date-order": ["dmy", "mdy"]}
    required = {"check": [], "select": ["-n", "1"]}
    [commands] = _build_parser()._subparsers._group_actions
    for name, parser in commands.choices.items():
        for action in parser._actions:
            if action.nargs == 0 or not action.option_strings:
                continue
            flag, n_values = (
                action.option_strings[-1],
                action.nargs if action.nargs in (2, 3) else 1,
            )
            first, second = action.choices or values.get(flag, ["1", "2"])
            words = ["in", "in", flag, *[first] * n_values, flag, *[second] * n_values]
            if isinstance(action, argparse._AppendAction):
                args = parser.parse_args([*words, *required.get(name, ["-o", "out"])])
                assert len(getattr(args, action.dest)) == 2
            else:
                assert f"{flag} is given twice" in run(" ".join([name, *words]))[2]


def test_keywords_become_flags_but_the_conditions_of_a_user_stay():
    message = "Give times= or within='12h'. No row has time=noon and date_on=."
    assert as_flags(message) == "Give --time or --within 12h. No row has time=noon and date_on=."
