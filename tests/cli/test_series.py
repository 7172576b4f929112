"""From a probe's logs and a laboratory's sheet to a series, and keeping that model true."""

import os
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.cross_decomposition import PLSRegression

import skspec.plot
from skspec.calibrate import apply_model, check_model, load_model, save_model, select_samples
from skspec.cli import main
from skspec.datasets import make_water_spectra

PAIRING = "--on valve=port --time Date/Time=sampled --within 30min --where site=weir"
X, AXIS, LAB = make_water_spectra(160, n_points=40)
SPECTRA = pd.DataFrame(X, columns=AXIS.round(1))
Y = LAB["nitrate"]
TIMES = pd.Series(pd.date_range("2024-03-04 00:10", periods=160, freq="3h"))
VALVES = np.arange(160) % 2 + 1
SAMPLED = np.arange(0, 120, 3)  # The rows after 120 are for later.


def write_log(path, rows, gain=1):
    about = pd.DataFrame({"Date/Time": TIMES.dt.strftime("%d/%m/%Y %H:%M"), "valve": VALVES})
    pd.concat([about, gain * SPECTRA], axis=1).iloc[rows].to_csv(path, index=False)


def write_sheet(path, rows):
    sheet = {"site": "weir", "sampled": TIMES + pd.Timedelta(minutes=20), "port": VALVES}
    sheet = pd.DataFrame(sheet).assign(Parameter="NO3", Result=Y, Unit="mg/L").iloc[rows]
    pd.concat([sheet, sheet.assign(site="lake", Result=99)]).to_csv(path, index=False)


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    """Logs whose names do not sort by time, that overlap, and of which one is only a header."""
    folder = tmp_path_factory.mktemp("probe")
    os.mkdir(folder / "logs")
    for name, rows in {"a": slice(60, 120), "b": slice(0, 62), "c": slice(0)}.items():
        write_log(folder / f"logs/{name}.csv", rows)
    write_sheet(folder / "lab.csv", SAMPLED)
    write_sheet(folder / "later_lab.csv", slice(120, 160, 2))
    write_log(folder / "later.csv", slice(120, 160))
    write_log(folder / "fouled.csv", slice(120, 160), gain=1.4)
    paths = [folder / "logs", "--labels", folder / "lab.csv", "-o", folder / "m.skspec"]
    flags = shlex.split(f"{PAIRING} --target NO3 --model pls --cv 3")
    assert main(["calibrate", *map(str, paths), *flags]) == 0
    return folder


@pytest.fixture
def probe(run, deployment):
    shutil.copytree(deployment, ".", dirs_exist_ok=True)
    return run


def test_calibrate_pairs_by_time_and_says_how(probe):
    report = load_model("m.skspec")["NO3"].training_report_
    assert_allclose(report["measured"], Y[SAMPLED])
    status, out, err = probe(
        f"calibrate logs --labels lab.csv {PAIRING} --target NO3 --model pls --cv 2 "
        "--exclude '2024-03-04 09:30'"
    )
    out = " ".join(out.split())
    assert status == 0 and "Paired 40 of 40" in out and "typically 20 min" in out
    assert "'2024-03-04 09:30, 2'" in out and "39 samples" in out and "later samples" in out
    assert "mg/L" in out and "c.csv: Skipped" in err and "2 scans repeat" in err


def test_predict_writes_a_series(probe):
    with open("logs/b.csv", "a") as log:
        log.write(",".join(["04/03/2024 23::", "1", *map(str, X[0])]) + "\n")
    status, out, err = probe("predict m.skspec logs -o out.csv")
    found = pd.read_csv("out.csv")
    assert status == 0 and "121 rows in time order" in out and "Left out 2 scans" in err
    assert found["Date/Time"][:120].tolist() == [time.isoformat() for time in TIMES[:120]]
    expected = apply_model(load_model("m.skspec"), SPECTRA.iloc[[*range(120), 0]])["NO3"]
    assert_allclose(found["NO3"], expected["prediction"], rtol=5e-4)
    assert found["NO3"].map(lambda value: float(f"{value:.5g}")).equals(found["NO3"])


def test_the_order_of_day_and_month_is_remembered_or_asked_for(probe):
    write_log("short.csv", slice(0, 12))
    assert probe("predict m.skspec short.csv -o out.csv")[0] == 0
    assert pd.read_csv("out.csv")["Date/Time"][0] == "2024-03-04T00:10:00"
    status, _, err = probe(f"calibrate short.csv --labels lab.csv {PAIRING} --target NO3")
    assert status == 1 and "--date-order dmy or --date-order mdy" in err


def test_the_plot_gets_the_panels_and_the_laboratory_values(probe, monkeypatch):
    pytest.importorskip("matplotlib")
    save_figure, given = skspec.plot.save_figure, {}

    def spy(*args, **options):
        given.update(options)
        save_figure(*args, **options)

    monkeypatch.setattr(skspec.plot, "save_figure", spy)
    status, out, _ = probe("predict m.skspec logs --plot series.png --by valve --labels lab.csv")
    assert status == 0 and PAIRING in " ".join(out.split())
    assert Path("series.png").read_bytes().startswith(b"\x89PNG")
    assert given["by"].tolist() == list(VALVES[:120])
    assert given["lab_by"].tolist() == list(VALVES[SAMPLED])
    assert_allclose(given["lab"]["NO3"], Y[SAMPLED])


def test_check_describes_a_model(probe):
    status, out, _ = probe("check m.skspec")
    assert status == 0 and "NO3" in out and "mg/L" in out and "fitted on 40 samples" in out


def test_check_and_update_pair_as_the_calibration_did(probe):
    stored, rows = Path("m.skspec").read_bytes(), slice(120, 160, 2)
    times = TIMES[rows] + pd.Timedelta(minutes=20)
    expected = check_model(load_model("m.skspec")["NO3"], SPECTRA[rows], Y[rows], times=times)
    status, out, _ = probe("check m.skspec later.csv --labels later_lab.csv")
    assert status == 0 and expected.conclusion in " ".join(out.split())
    assert probe("check m.skspec fouled.csv --labels later_lab.csv")[0] == 3
    assert probe("update m.skspec fouled.csv --labels later_lab.csv -o new.skspec")[0] == 0
    history = load_model("new.skspec")["NO3"].metadata_["history"]
    assert history[-1]["n_samples"] == 20 and "fouled.csv" in history[-1]["files"]
    again = probe("update new.skspec fouled.csv --labels later_lab.csv -o newer.skspec")
    assert "unchanged" in again[1] and Path("m.skspec").read_bytes() == stored


def test_a_typed_flag_replaces_the_remembered_one(probe):
    command = "check m.skspec later.csv --labels later_lab.csv"
    assert probe(f"{command} --where site=lake")[0] == 3
    assert "share their scan" in probe(f"{command} --where ''")[2]


def test_check_writes_a_report_with_the_command(probe):
    pytest.importorskip("matplotlib")
    model = Path("m.skspec").resolve()
    assert probe(f"check {model} fouled.csv --labels later_lab.csv --report r.html")[0] == 3
    report = Path("r.html").read_text(encoding="utf-8")
    assert "skspec check m.skspec fouled.csv" in report and str(model.parent) not in report


def test_select_chooses_among_the_scans_that_are_asked_for(probe):
    assert probe("select later.csv -n 3 --where valve=2 -o next.csv")[0] == 0
    expected = 2 * select_samples(SPECTRA[121::2], 3) + 2
    assert pd.read_csv("next.csv")["spectrum"].tolist() == expected.tolist()
    assert (
        probe("select later.csv -n 9 --model m.skspec --labels later_lab.csv -o next.csv")[0] == 0
    )
    assert set(pd.read_csv("next.csv")["valve"]) == {2}  # the others have been analysed
    assert set(pd.read_csv("next.csv")["Date/Time"]) < {time.isoformat() for time in TIMES}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("update m.skspec later.csv --labels later_lab.csv -o m.skspec", "is an input"),
        ("update plain.skspec later.csv --target valve -o new.skspec", "cannot be updated"),
        ("check plain.skspec later.csv", "--target"),
        ("check m.skspec later.csv", "no column 'NO3'"),
        ("check m.skspec --labels lab.csv", "FILE"),
        ("check m.skspec later.csv --labels lab.csv", "outside the period"),
        ("select later.csv -n 50", "only 40"),
        ("select later.csv -n 0", "positive"),
        ("predict m.skspec later.csv --plot s.png --time ''", "column of times with --time"),
        ("predict m.skspec later.csv --by valve", "needs --plot"),
        ("predict m.skspec later.csv --plot s.png --by vlave", "Did you mean 'valve'"),
        ("calibrate later.csv --labels lab.csv --target NO3", "--on or --time"),
        ("calibrate later.csv --target valve --where site", "COLUMN=VALUE"),
        ("calibrate later.csv --target valve --within 2h", "needs --labels"),
        (f"calibrate later.csv --labels lab.csv --target NO3 {PAIRING} --time-zone X", "time zone"),
    ],
)
def test_a_mistake_gives_one_message(probe, command, message):
    save_model(PLSRegression().fit(X, Y), "plain.skspec")
    stored = Path("m.skspec").read_bytes()
    status, _, err = probe(command)
    assert status in (1, 2) and message in err and err.count("\n") == 1
    assert Path("m.skspec").read_bytes() == stored


def test_select_keeps_to_the_valves_that_were_sampled(probe):
    log = pd.read_csv("later.csv")
    log.loc[::4, "valve"] = 12
    log.iloc[::4, 2:] *= 2.5
    log.to_csv("later.csv", index=False)
    command = "select later.csv -n 3 --model m.skspec -o next.csv"
    assert "valve=1, valve=2" in probe(command)[1] and pd.read_csv("next.csv")["valve"].max() < 12
    assert probe(f"{command} --where ''")[0] == 0 and pd.read_csv("next.csv")["valve"].max() == 12


def test_laboratory_values_are_brought_to_the_models_unit(probe):
    sheet = pd.read_csv("later_lab.csv")
    sheet.assign(Result=sheet["Result"] * 1000, Unit="µg/l").to_csv("micro.csv", index=False)
    sheet.assign(Unit="µmol/L").to_csv("moles.csv", index=False)
    expected = probe("check m.skspec later.csv --labels later_lab.csv")[1]
    out = probe("check m.skspec later.csv --labels micro.csv")[1]
    assert "from µg/l to mg/L" in out and out.split("checked on")[1] in expected
    pytest.importorskip("matplotlib")
    status, _, err = probe("predict m.skspec later.csv --labels moles.csv --plot series.png")
    assert status == 1 and "is in µmol/L" in err


def test_a_cut_line_costs_one_scan_in_a_log_with_unnamed_fields(probe):
    header, *lines = Path("later.csv").read_text().splitlines()
    header = header.replace("valve", "valve,status")
    lines = ["{},{},Ok,{},7,pump on".format(*line.split(",", 2)) for line in lines]
    Path("cut.csv").write_text("\n".join([header, *lines])[:-200])
    status, out, err = probe("predict m.skspec cut.csv -o out.csv")
    assert status == 0 and "39 predictions" in out and "line 41" in err


def test_a_target_without_new_values_is_named(run, river):
    table = river.table.copy()
    table.insert(2, "turbidity", river.lab["turbidity"])
    table[:20].to_csv("old.csv", index=False)
    table[20:].assign(turbidity=np.nan).to_csv("blank.csv", index=False)
    run("calibrate old.csv --target nitrate --target turbidity --model pls --cv 2 -o m.skspec")
    for command in ("check m.skspec {}.csv", "update m.skspec {}.csv -o new.skspec"):
        _, out, err = run(command.format("blank"))
        assert "No sample has a value of 'turbidity'" in err and "knows all" not in out
        assert "with --target" in run(command.format("river"))[2]
    assert list(load_model("new.skspec")) == ["nitrate", "turbidity"]
