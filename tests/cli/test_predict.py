import os
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skspec.io._read
from skspec import GapFiller, SpectralCalibrator
from skspec.calibrate import save_model

COLUMNS = ["nitrate", "nitrate_low", "nitrate_high", "nitrate_outside", "nitrate_reason"]
COLUMNS += ["nitrate_below_limit"]


@pytest.fixture(scope="module")
def spectra(river):
    """A part of the axis, falling and labelled with text, as a user of Python may have it."""
    return pd.DataFrame(river.X, columns=[f"{nm:g} nm" for nm in river.axis]).iloc[:, 40::-1]


@pytest.fixture(scope="module")
def fitted(river, spectra):
    return SpectralCalibrator().fit(spectra, river.lab["nitrate"])


@pytest.fixture
def predict(run, fitted):
    """Predict with the fitted model, and return the table and the messages."""
    save_model({"nitrate": fitted}, "model.skspec")

    def predict_files(arguments):
        status, out, err = run(f"predict model.skspec {arguments} -o out.csv")
        assert status == 0, err
        return pd.read_csv("out.csv", dtype={"id": str}), out + err

    return predict_files


def test_it_writes_the_metadata_and_the_diagnosis(predict, river, fitted, spectra):
    found, _ = predict("river.csv --level 0.8")
    assert list(found) == ["id", "day", "nitrate_in_file", "file", *COLUMNS]
    expected = fitted.diagnose(spectra, level=0.8)
    assert_allclose(found[COLUMNS[:3]], expected[["prediction", "low", "high"]])
    assert found["nitrate_outside"].equals(expected["outside"])
    assert found["id"].equals(river.table["id"])
    assert_allclose(found["nitrate_in_file"], river.lab["nitrate"])


def test_no_column_of_the_file_is_lost(predict, river):
    river.table.assign(nitrate_in_file="a", nitrate_low="b").to_csv("again.csv", index=False)
    found, _ = predict("again.csv")
    assert_allclose(found["nitrate_in_file_in_file"], river.lab["nitrate"])
    assert found.loc[0, ["nitrate_in_file", "nitrate_low_in_file"]].tolist() == ["a", "b"]


def test_bad_scans_are_flagged_and_the_rest_is_unchanged(predict, river):
    sound, _ = predict("river.csv")
    log = river.table.copy()
    log.iloc[1, 3:], log.iloc[2, 5], log.iloc[3, 6], log.iloc[4, 3:] = np.nan, np.inf, 1e300, 0
    log.iloc[5, -2] = np.nan  # beyond the model's range
    log.to_csv("log.csv", index=False)
    found, told = predict("log.csv")
    assert found["nitrate"][1:4].isna().all() and found["nitrate_outside"][1:5].all()
    assert "1 of 41 values are missing, first at 220" in found["nitrate_reason"][2]
    assert_allclose(found["nitrate"][5:], sound["nitrate"][5:])
    assert "No prediction for 3 scans" in told


def test_a_damaged_line_of_a_log_is_flagged(predict):
    sound, _ = predict("river.csv")
    lines = Path("river.csv").read_text().splitlines()
    lines[3], lines[8], lines[-1] = lines[3][:90], lines[8][:90] + lines[8], lines[-1][:200]
    Path("log.csv").write_text("\n".join(lines))
    found, told = predict("log.csv")
    assert found["id"].equals(sound["id"]) and "line 4" in told
    assert_allclose(found["nitrate"], sound["nitrate"].mask(sound.index.isin([2, 7, 29])))


def test_gaps_can_be_filled_for_a_model_that_does_not(predict, river):
    sound, _ = predict("river.csv")
    log = river.table.copy()
    log.iloc[2, 20] = np.nan
    log.to_csv("log.csv", index=False)
    assert_allclose(predict("log.csv --fill-gaps")[0]["nitrate"], sound["nitrate"], rtol=0.02)


def test_a_bad_file_among_many_is_flagged_in_its_place(predict, river, monkeypatch):
    sound, _ = predict("river.csv")
    os.mkdir("scans")
    for row in range(5):
        points = np.c_[river.axis, river.X[row]][: 20 if row == 3 else None]
        np.savetxt(f"scans/{row}.txt", points, header="nm Abs")
    opened = Mock(wraps=skspec.io._read.open_source)
    monkeypatch.setattr(skspec.io._read, "open_source", opened)
    found, told = predict("scans")
    assert opened.call_count == 5
    assert found["file"].tolist() == [f"{row}.txt" for row in range(5)]
    assert_allclose(found["nitrate"], sound["nitrate"][:5].mask(found.index == 3))
    assert "axis" in found["nitrate_reason"][3] and "1 of 5 files" in told


def test_another_axis_is_refused_unless_resampled(run, predict, river):
    fine = np.arange(199, 752, 2.0)
    rows = [np.interp(fine, river.axis, row) for row in river.X]
    pd.DataFrame(rows, river.table["id"], fine).to_csv("fine.csv")
    status, _, err = run("predict model.skspec fine.csv -o out.csv")
    assert status == 1 and "41 wavelengths from 200 to 600" in err and "--grid" in err
    assert not Path("out.csv").exists()
    found, _ = predict("fine.csv --grid 200 600 10")
    assert np.corrcoef(found["nitrate"], river.lab["nitrate"])[0, 1] > 0.98


def test_a_model_without_name_or_axis_prints_to_the_screen(run, river):
    model = SpectralCalibrator().fit(river.X, river.lab["nitrate"])
    save_model(model, "bare.skspec")
    status, out, err = run("predict bare.skspec river.csv")
    assert status == 0 and "axis is not checked" in err
    header, first = (line.split() for line in out.splitlines()[:2])
    assert header[:2] == ["id", "prediction"]
    assert first[:2] == ["000", f"{model.predict(river.X[:1])[0]:.4g}"]
    assert "takes spectra of 56 points" in run("predict bare.skspec river.csv --range 0 500")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("river.csv model.skspec", "river.csv is not a skspec model"),
        ("lost.skspec river.csv", "lost.skspec"),
        ("model.skspec river.csv -o river.csv", "is an input"),
        ("model.skspec river.csv --level 95", "such as 0.95"),
        ("model.skspec", "FILE"),
    ],
)
def test_a_mistake_gives_one_message(run, predict, arguments, message):
    status, out, err = run(f"predict {arguments}")
    assert status and not out and message in err and err.count("\n") == 1


def test_a_plain_pipeline_knows_its_axis_and_long_labels_stay_whole(run, river):
    spectra = pd.DataFrame(river.X, columns=river.axis)
    model = make_pipeline(GapFiller(), SpectralCalibrator())
    save_model(model.fit(spectra, river.lab["nitrate"]), "plain.skspec")
    spectra[:3].assign(site=[4165500.0, 4165501.0, np.nan]).to_csv("sites.csv", index=False)
    status, out, err = run("predict plain.skspec sites.csv")
    assert status == 0 and "without wavelengths" not in err
    assert "4165500" in out and "4165501" in out


def test_what_the_flags_fill_in_or_interpolate_does_not_count_as_measured(predict, river):
    log = river.table.copy()
    log.iloc[2, 3:9] = np.nan  # the band of nitrate
    log.to_csv("log.csv", index=False)
    filled = predict("log.csv --fill-gaps")[0]["nitrate_reason"].fillna("").str.contains("filled")
    assert filled.tolist() == [row == 2 for row in range(30)]
    river.table.iloc[:, 3::5].to_csv("coarse.csv")
    found, _ = predict("coarse.csv --grid 200 600 10")
    assert found["nitrate_reason"].str.contains("interpolated").all()
