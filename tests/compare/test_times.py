"""A day's samples stay together, and later samples are predicted from earlier ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import PredefinedSplit, TimeSeriesSplit
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor

from skspec import PLSRegressionCV, compare_preprocessing
from skspec.calibrate import forward_folds
from skspec.compare import assess_calibration

pytestmark = pytest.mark.filterwarnings("error")

TIMES = pd.Series(pd.date_range("2023-04-01", periods=48, freq="6h"))


def drifting(n_rows=90):
    """A random walk, and spectra that tell the time but nothing else about it."""
    rng = np.random.default_rng(3)
    X = np.outer(np.arange(n_rows), np.ones(30)) + rng.normal(0, 0.5, (n_rows, 30))
    return X, 50 + rng.normal(size=n_rows).cumsum()


@pytest.mark.parametrize("spell", [list, lambda times: times.dt.strftime("%Y-%m-%d %H:%M")])
def test_a_day_stays_in_one_fold_in_any_order_of_rows(water, spell):
    times = TIMES.sample(frac=1, random_state=0)
    days = times.dt.date.to_numpy()
    result = compare_preprocessing(*water, {}, times=spell(times))
    assert result.n_groups == 12 and "each day" in result.validation
    assert not any(set(days[train]) & set(days[test]) for train, test in result.folds)


def test_later_samples_are_predicted_from_earlier_days_alone(water):
    X, y = water
    result = assess_calibration(X, y, PLSRegressionCV(), times=TIMES)
    assert list(result.later.index) == list(range(24, 48))
    for _, rows in result.later.groupby("fold"):
        past = slice(rows.index[0])
        model = PLSRegressionCV().fit(X[past], y[past], times=TIMES[past])
        assert rows.index[0] % 4 == 0
        assert_allclose(rows["predicted"], model.predict(X[rows.index]))
    rmse = np.sqrt(np.mean((result.later["predicted"] - y[24:]) ** 2))
    assert f"later samples the error (RMSEP) is {rmse:.3g}" in result.conclusion
    assert result.model.metadata_["validation"]["rmse_later"] == pytest.approx(rmse)
    assert compare_preprocessing(X, y, {}, times=TIMES).table["rmse_later"]["raw"] == pytest.approx(
        rmse
    )


def test_a_much_larger_error_on_later_samples_is_said_plainly(water):
    X, y = drifting()
    times, model = pd.date_range("2023-01-01", periods=90), KNeighborsRegressor(2)
    assert "much worse" in assess_calibration(X, y, model, times=times).conclusion
    assert "much worse" in " ".join(
        compare_preprocessing(X, y, {}, estimator=model, times=times).notes
    )
    assert "much worse" not in assess_calibration(*water, Ridge(1e-3), times=TIMES).conclusion


def test_rows_in_sequence_get_a_warning_unless_the_folds_respect_it():
    X, y = drifting()
    with pytest.warns(UserWarning, match="in order of time.*times=") as caught:
        result = assess_calibration(X, y, KNeighborsRegressor(2))
    assert len(caught) == 1 and caught[0].filename == __file__
    assert "may be much larger" in result.conclusion
    for options in ({"groups": np.arange(90) // 15}, {"cv": TimeSeriesSplit(3)}):
        compare_preprocessing(X, y, {}, **options)


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"times": ["2023-04-01"] * 48}, "too few days to keep"),
        ({"times": TIMES[np.arange(48) // 4]}, "too few days to measure"),
        ({"times": TIMES, "groups": np.arange(48) % 6}, "both the groups and the days"),
        ({"times": TIMES, "cv": PredefinedSplit(np.arange(48) % 3)}, "cannot keep each day"),
        ({"times": TIMES.mask(TIMES.index < 2)}, "missing for 2"),
    ],
)
def test_times_that_cannot_be_used_in_full_get_a_note(water, options, note):
    assert note in " ".join(assess_calibration(*water, PLSRegressionCV(), **options).notes)


def test_classes_get_an_accuracy_on_later_samples(water):
    X, y = water
    labels, model = np.where(y > np.median(y), "Na", "K"), KNeighborsClassifier(1)
    result = compare_preprocessing(X, labels, {}, estimator=model, times=TIMES)
    folds = forward_folds(TIMES, np.arange(48))
    later = np.hstack([model.fit(X[past], labels[past]).predict(X[then]) for past, then in folds])
    expected = balanced_accuracy_score(labels[24:], later)
    assert result.table["balanced_accuracy_later"]["raw"] == pytest.approx(expected)
    assert "2 classes" in str(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": TIMES[1:]}, "times has 47"),
        ({"times": TIMES.mask(TIMES.notna())}, "missing in every row"),
        ({"times": TIMES[::-1], "cv": TimeSeriesSplit(3)}, "Sort them by time"),
    ],
)
def test_bad_times_are_refused(water, options, message):
    with pytest.raises(ValueError, match=message):
        assess_calibration(*water, Ridge(), **options)
