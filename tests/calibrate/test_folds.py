"""Which rows stay together, and folds that run forward in time."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skspec.calibrate import (
    default_splitter,
    find_sample_column,
    forward_folds,
    neighbours_vouch,
    split,
)
from skspec.calibrate._training import TrainingSet, group_training, row_index
from skspec.datasets import make_water_spectra

pytestmark = pytest.mark.filterwarnings("error")

START = np.datetime64("2021-03-01T00:00")


def hours(values):
    return START + np.asarray(values).astype("timedelta64[h]")


def noise(n_rows, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n_rows, 20)), rng.normal(size=n_rows)


def group_rows(X, y, groups=None, times=None):
    """Return the groups that a regressor's folds keep whole, and its notes on them."""
    spectra = np.asarray(X)
    training = TrainingSet.read(spectra, row_index(X, len(y)), y, groups, times)
    return group_training(training, spectra)[1:]


def test_unrelated_rows_stand_alone_and_groups_keep_their_order_of_appearance():
    X, y = noise(6)
    assert_array_equal(group_rows(X, y)[0], np.arange(6))
    assert_array_equal(group_rows(X, y, list("zzaqaz"))[0], [0, 0, 1, 2, 1, 0])


def test_a_day_stays_together_and_a_replicate_joins_two_days():
    X, y = noise(40)
    X[39], y[39] = X[0], y[0]
    times = hours(6 * np.arange(40))
    times[17] = np.datetime64("NaT")
    codes, notes = group_rows(X, y, times=times)
    expected = np.arange(40) // 4 % 9
    expected[17] = 99
    assert_array_equal(codes, pd.factorize(expected)[0])
    assert not notes


def test_sites_that_are_all_sampled_each_day_stay_the_groups():
    codes, notes = group_rows(*noise(40), np.arange(40) % 4, hours(6 * np.arange(40)))
    assert_array_equal(codes, np.arange(40) % 4)
    assert "one day may be in several folds" in notes[0]


def test_a_single_day_is_no_group():
    codes, notes = group_rows(*noise(20), times=hours(np.arange(20)))
    assert codes.max() == 19 and "too few days" in notes[0]


def test_a_named_index_marks_replicates_whose_scans_differ():
    X, y = noise(30)
    bottle = np.arange(30) // 3
    assert group_rows(pd.DataFrame(X, bottle), y[bottle])[0].max() == 29
    named = pd.DataFrame(X, pd.Index(bottle, name="bottle"))
    assert_array_equal(group_rows(named, y[bottle])[0], bottle)
    labels = pd.DataFrame({"rack": np.arange(30) % 10, "bottle": bottle})
    assert find_sample_column(labels, pd.DataFrame(y[bottle])) == "bottle"


@given(st.lists(st.integers(0, 24 * 30), min_size=1, max_size=80))
def test_forward_folds_test_only_days_after_their_training_rows(stamps):
    times = hours(stamps)
    days = times.astype("datetime64[D]")
    folds = forward_folds(times, np.arange(len(times)))
    for train, test in folds:
        assert days[train].max() < days[test].min() and len(train) >= 10
        assert_array_equal(train, np.flatnonzero(days < days[test].min()))
    tested = [row for _, test in folds for row in test]
    assert len(tested) == len(set(tested))


def test_forward_folds_cover_the_later_half_and_skip_a_rescanned_sample():
    times, codes = hours(24 * np.arange(40)), np.arange(40)
    assert [test[0] for _, test in forward_folds(times, codes)] == [20, 25, 30, 35]
    assert len(np.hstack([test for _, test in forward_folds(times, codes % 4)])) == 20
    codes[31] = 2
    assert 31 not in np.hstack([test for _, test in forward_folds(times, codes)])
    assert forward_folds(hours(np.arange(40)), codes) == []


@pytest.mark.parametrize("seed", range(5))
def test_a_random_walk_beside_a_drifting_instrument_is_noticed(seed):
    rng = np.random.default_rng(seed)
    X, nm, lab = make_water_spectra(100, n_points=40, random_state=seed)
    X += np.outer(np.linspace(0, 0.2, 100), np.cos(nm / 70))
    walk, nitrate = rng.normal(size=100).cumsum(), lab["nitrate"].to_numpy()
    assert "times=" in neighbours_vouch(X, walk)
    shuffled, by_value = rng.permutation(100), np.argsort(walk)
    assert neighbours_vouch(X[shuffled], walk[shuffled]) is None
    assert neighbours_vouch(X[by_value], walk[by_value]) is None
    assert neighbours_vouch(X, nitrate) is None
    assert neighbours_vouch(X.repeat(3, axis=0), nitrate.repeat(3)) is None


@pytest.mark.parametrize("grouped", [False, True])
def test_a_class_smaller_than_the_number_of_folds_is_spread_without_a_warning(grouped):
    y = np.repeat(["a", "b", "c"], [20, 16, 4])
    groups = np.arange(40) // 2 if grouped else None
    folds = split(default_splitter(5, groups, 0, stratified=True), y, groups)
    assert sorted(np.hstack([test for _, test in folds])) == list(range(40))
    assert all((y[test] == "a").sum() == 4 and "c" in y[train] for train, test in folds)
