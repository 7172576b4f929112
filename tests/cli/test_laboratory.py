import os

import numpy as np
import pandas as pd

import skspec

QUICK = "--target nitrate --method savitzky-golay"


def test_a_german_spreadsheet_gives_the_same_numbers(run, river):
    days = pd.Timestamp("2021-05-20") + pd.to_timedelta(5 * river.table["day"], "D")
    river.table.assign(day=days).to_csv("river.csv", index=False)
    german = river.table.assign(day=days.dt.strftime("%d.%m.%Y"))
    german = german.rename(columns=lambda name: str(name).replace(".", ","))
    german.to_csv("de.csv", sep=";", decimal=",", index=False, lineterminator="\r\n")
    result = run(f"compare de.csv {QUICK} --groups day")
    assert result[0] == 0 and result == run(f"compare river.csv {QUICK} --groups day")


def test_compare_joins_labels_and_reports_what_is_left_out(run, river):
    lab = (
        river.table[["id", "nitrate"]]
        .astype(str)
        .rename(columns={"id": "bottle", "nitrate": "NO3"})
    )
    lab.loc[3, "NO3"], lab.loc[4, "bottle"] = "<0.05", "4"
    lab[::-1].to_csv("lab.csv", index=False)
    _, out, err = run(
        "compare river.csv --labels lab.csv --on id=bottle --target NO3 --method wavelet"
    )
    for part in ("no laboratory row: '004'", "no spectrum: '4'"):
        assert part in err
    y = lab["NO3"].mask(lab.index == 4)
    expected = skspec.compare_preprocessing(
        river.X, y, {"WaveletDenoiser": skspec.WaveletDenoiser()}
    )
    assert out.startswith("Paired 29 of 30 scans") and "limit: 1 in 'NO3'" in out
    assert out.endswith(f"{expected}\n")


def test_a_folder_of_exports_is_joined_by_file_name(run, river):
    os.mkdir("scans")
    for name, spectrum in zip(river.table["id"], river.X, strict=True):
        np.savetxt(f"scans/{name}.txt", np.c_[river.axis, spectrum], header="nm Abs")
    river.table[["id", "day", "nitrate"]].to_csv("scans/lab.csv", index=False)
    joined = run(f"compare scans --labels scans/lab.csv --on id --groups day {QUICK}")
    assert joined[1].endswith(run(f"compare river.csv --groups day {QUICK}")[1]) and not joined[2]


def test_replicates_do_not_flatter_a_target_that_the_spectra_cannot_predict(run, river):
    rng = np.random.default_rng(0)
    scans = river.table.loc[np.repeat(range(12), 4)].drop(columns="nitrate")
    scans[river.axis] += rng.normal(0, 1e-4, (48, river.axis.size))
    scans.to_csv("scans.csv", index=False)
    lab = pd.DataFrame({"id": river.table["id"][:12], "doc": rng.normal(5, 1, 12)})
    lab.to_csv("lab.csv", index=False)
    _, out, _ = run("calibrate scans.csv --labels lab.csv --on id --target doc --cv 2")
    assert "48 scans share a laboratory row" in out and "in 12 groups" in out
    assert "Do not trust this model" in out


def test_groups_that_tie_all_rows_together_are_refused(run, river):
    river.table.assign(site=np.arange(30) % 2).to_csv("sites.csv", index=False)
    _, _, err = run(f"compare sites.csv {QUICK} --groups day --groups site")
    assert "share day or site" in err
