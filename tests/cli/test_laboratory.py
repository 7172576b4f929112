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
    for part in ("no laboratory row: '004'", "no spectrum: '4'", "1 of 30 rows", "'<0.05' (1)"):
        assert part in err
    y = river.lab["nitrate"].mask(river.lab.index.isin([3, 4]))
    expected = skspec.compare_preprocessing(
        river.X, y, {"WaveletDenoiser": skspec.WaveletDenoiser()}
    )
    assert out == f"{expected}\n"


def test_a_folder_of_exports_is_joined_by_file_name(run, river):
    os.mkdir("scans")
    for name, spectrum in zip(river.table["id"], river.X, strict=True):
        np.savetxt(f"scans/{name}.txt", np.c_[river.axis, spectrum], header="nm Abs")
    river.table[["id", "day", "nitrate"]].to_csv("scans/lab.csv", index=False)
    joined = run(f"compare scans --labels scans/lab.csv --on id --groups day {QUICK}")
    assert joined == run(f"compare river.csv --groups day {QUICK}")
