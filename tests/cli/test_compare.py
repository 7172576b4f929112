import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import PredefinedSplit
from sklearn.pipeline import make_pipeline

import skspec

QUICK = "--target nitrate --method savitzky-golay"


def test_compare_gives_what_the_library_gives(run, river):
    status, out, err = run(f"compare river.csv {QUICK} --groups day --range 200 700 -o table.csv")
    candidates = {"SavitzkyGolayDenoiser": skspec.SavitzkyGolayDenoiser()}
    expected = skspec.compare_preprocessing(
        river.X[:, river.axis <= 700], river.lab["nitrate"], candidates, groups=river.table["day"]
    )
    assert (status, out, err) == (0, f"{expected}\n", "")
    assert_allclose(pd.read_csv("table.csv", index_col="name")["rmse"], expected.table["rmse"])


def test_the_example_needs_no_extras_and_says_that_it_is_simulated(run, monkeypatch):
    for module in ("matplotlib", "openpyxl", "pooch"):
        monkeypatch.setitem(sys.modules, module, None)
    status, out, err = run("compare --example --method savitzky-golay")
    assert (status, err) == (0, "")
    assert all(word in out for word in ("SIMULATED", "nitrate", "640 points", "22 dB"))
    assert "pip install matplotlib" in run("compare --example --plot out.png")[2]


def test_compare_draws_a_figure(run):
    pytest.importorskip("matplotlib")
    assert run(f"compare river.csv {QUICK} --plot out.png")[0] == 0
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_several_targets_of_both_kinds(run, river):
    kind = np.where(river.lab["nitrate"] > river.lab["nitrate"].median(), "rich", "poor")
    river.table.assign(kind=kind).to_csv("both.csv", index=False)
    status, out, _ = run(f"compare both.csv {QUICK} --target kind --max-components 2 -o table.csv")
    table = pd.read_csv("table.csv", index_col=["target", "name"])
    assert status == 0 and "kind: 30 samples of 2 classes" in out and "--max-components 4" in out
    assert table["rmse"]["nitrate"].notna().all() and table["n_components"].max() == 2
    assert table["balanced_accuracy"]["kind"].min() > 0.6
    out = run("compare river.csv --target day --task classification --method wavelet --cv 2")[1]
    assert "of 6 classes" in out


def test_set_gives_a_grid_to_the_methods_that_have_the_parameter(run):
    flags = "--method wavelet --set window_length=5,9 --set window_length=7 -o table.csv"
    assert run(f"compare river.csv {QUICK} {flags}")[0] == 0
    chosen = pd.read_csv("table.csv", index_col="name")["chosen"].dropna()
    assert list(chosen.index) == ["SavitzkyGolayDenoiser"] and "window_length=" in chosen.iloc[0]
    assert (
        "no method here has a parameter 'n_trials'"
        in run(f"compare river.csv {QUICK} --set n_trials=4")[2]
    )


def test_a_separate_test_set(run, river):
    river.table[:20].to_csv("train.csv", index=False)
    river.table[20:].iloc[:, [0, 1, 2, *range(-1, -57, -1)]].to_csv("test.csv", index=False)
    status, out, err = run(f"compare train.csv {QUICK} --test test.csv --groups day -o table.csv")
    cv = PredefinedSplit(np.repeat([-1, 0], [20, 10]))
    y, day = river.lab["nitrate"], river.table["day"]
    expected = skspec.compare_preprocessing(river.X, y, {}, cv=cv, groups=day).table["rmse"]
    assert (status, err) == (0, "") and "testing on the 10 of --test" in out
    assert pd.read_csv("table.csv")["rmse"][0] == pytest.approx(expected["raw"])

    river.table[25:].to_csv("one_day.csv", index=False)
    river.table[20:].drop(columns="day").to_csv("no_day.csv", index=False)
    for name in ("one_day", "no_day"):
        status, out, _ = run(f"compare train.csv {QUICK} --test {name}.csv --groups day")
        assert status == 0 and "not from several groups" in out


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda table: table, "--cv 3", "takes the place of --cv"),
        (lambda table: table, "--groups day", "share 2 groups, such as day 4"),
        (lambda table: table, "", "10 of the 10 spectra of --test are in FILE too"),
        (lambda table: table.iloc[:, :-1], "", "The axis of --test (55 points"),
        (lambda table: table.drop(columns="nitrate"), "", "of --test has a value of 'nitrate'"),
        (lambda table: table, "-o test.csv", "is an input"),
    ],
)
def test_a_test_set_that_would_mislead_is_reported(run, river, change, flags, message):
    change(river.table[20:]).to_csv("test.csv", index=False)
    assert message in run(f"compare river.csv {QUICK} --test test.csv {flags}")[2]


def test_replicates_and_junk_are_reported_by_name(run, river):
    scans = river.table.iloc[np.repeat(range(15), 2)].reset_index(drop=True)
    scans.iloc[:, 3:] += np.random.default_rng(0).normal(0, 1e-4, (30, 56))
    scans.iloc[7, 3:] = np.random.default_rng(0).normal(0, 100, 56)
    scans.loc[0, "id"] = None  # with a gap in the labels, only the spectra can tell
    scans.to_csv("scans.csv", index=False)
    _, out, err = run(f"compare scans.csv {QUICK}")
    out = " ".join(out.split())
    assert "in 15 groups" in out and "with --groups" in out and "8 (id 003)" in out and not err


def test_gaps_are_filled_inside_the_folds(run, river):
    table = river.table.copy()
    table.iloc[4, 20] = np.nan
    table.to_csv("gaps.csv", index=False)
    assert run(f"compare gaps.csv {QUICK} --fill-gaps --cv 2 -o table.csv")[0] == 0
    X, y = table.iloc[:, 3:].to_numpy(), table["nitrate"]
    expected = skspec.compare_preprocessing(X, y, {}, before=skspec.GapFiller(), cv=2)
    assert pd.read_csv("table.csv")["rmse"][0] == pytest.approx(expected.table["rmse"]["raw"])


def test_a_column_that_names_rescanned_samples_keeps_them_together(run, river):
    river.table.assign(sample=np.arange(30) // 2, kind=list("aabb" * 8)[:30]).to_csv("kinds.csv")
    command = "compare kinds.csv --target kind --method savitzky-golay"
    note, table = run(command)[1].split("\n\n", 1)
    assert "same 'sample'" in note and table == run(f"{command} --groups sample")[1]
    assert "replicates" not in run(f"compare kinds.csv {QUICK}")[1]


def test_test_files_with_unknown_classes_or_only_one(run, river):
    table = river.table.assign(kind=list("ab" * 10 + "ac" * 5), dose=["3 drops", "6 drops"] * 15)
    table[:20].to_csv("train.csv", index=False)
    table[20:].to_csv("test.csv", index=False)
    table[20::2].to_csv("one.csv", index=False)
    command = "compare train.csv --method savitzky-golay --target"
    assert "is never predicted: 'c'" in " ".join(run(f"{command} kind --test test.csv")[1].split())
    assert "--test have the same 'kind'" in run(f"{command} kind --test one.csv")[2]
    assert "Values such as '3 drops' are treated as classes" in run(f"{command} dose")[1]


def test_chains_are_compared_and_the_advised_model_is_saved(run, river):
    methods = "--method snv --method wavelet+derivative --set window_length=5,9"
    status, out, _ = run(f"compare river.csv --target nitrate {methods} --save m.skspec -o t.csv")
    chain = make_pipeline(skspec.WaveletDenoiser(), skspec.Derivative())
    candidates = {
        "snv": skspec.StandardNormalVariate(),
        "wavelet+derivative": (chain, {"derivative__window_length": [5, 9]}),
    }
    expected = skspec.compare_preprocessing(river.X, river.lab["nitrate"], candidates)
    assert status == 0 and out.startswith(str(expected))
    run("predict m.skspec river.csv -o out.csv")
    assert_allclose(pd.read_csv("out.csv")["nitrate"], expected.best_pipeline.predict(river.X))


def test_a_saved_model_remembers_the_grid_and_classes_are_not_saved(run):
    assert run(f"compare river.csv {QUICK} --grid 205 605 16 --save m.skspec")[0] == 0
    assert "30 predictions" in run("predict m.skspec river.csv")[1]
    status, out, err = run("compare river.csv --target day --task classification --save c.skspec")
    assert (status, out) == (1, "") and "holds classes" in err
