import numpy as np
import pandas as pd
from numpy.testing import assert_allclose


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
