"""What released versions stored gives the same answers, whatever today's constants are."""

import dataclasses
import pickle
import pkgutil
import runpy
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skspec.calibrate
from skspec.calibrate import apply_model, load_model, save_model, update_model
from skspec.calibrate._stored import Stored

PINNED = Path(__file__).parents[1] / "pinned"
SCRIPT = runpy.run_path(PINNED / "models.py")
FILES = sorted(path.name for path in PINNED.glob("realistic-*") if path.suffix != ".csv")
NUMBERS = ["prediction", "low", "high", "distance"]
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def load(name):
    if name.endswith(".skspec"):
        return load_model(PINNED / name)
    if int(np.__version__[0]) < 2 or int(pd.__version__[0]) < 3:
        pytest.skip("pickled with numpy 2 and pandas 3")
    return pickle.loads((PINNED / name).read_bytes())


def assert_pinned(models, name):
    expected = pd.read_csv((PINNED / name).with_suffix(".csv"), index_col=[0, 1, 2])
    found = SCRIPT["answers"](models)
    # Sifting can turn a last-digit difference between processors into a visible one.
    sifted = expected.index.get_level_values("model").str.startswith(("EEMD", "HHT"))
    assert_allclose(found[NUMBERS][~sifted], expected[NUMBERS][~sifted], rtol=1e-6, atol=1e-7)
    sound = sifted & ~expected["outside"]
    assert_allclose(found["prediction"][sound], expected["prediction"][sound], atol=2e-3)
    # A later release may flag more scans, and say more about them.
    assert found["outside"].to_numpy()[expected["outside"]].all()
    return found, expected


@pytest.mark.parametrize("name", FILES)
def test_answers_are_the_same_also_after_storing_again(name, tmp_path):
    models = load(name)
    found, expected = assert_pinned(models, name)
    reasons = expected["reason"].fillna("").str.replace("flat: a dead", "flat: a blank, a dead")
    for model in ("long rows", "many rows"):
        assert all(
            old in new for old, new in zip(reasons[model], found["reason"][model], strict=True)
        )
    save_model(models, tmp_path / "again")
    assert_pinned(load_model(tmp_path / "again"), name)
    assert_pinned(pickle.loads(pickle.dumps(models)), name)


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".skspec")])
def test_no_constant_of_the_fit_reaches_a_stored_model(name, monkeypatch):
    n_changed = 0
    for found in pkgutil.walk_packages(skspec.calibrate.__path__, "skspec.calibrate."):
        module = import_module(found.name)
        # These two hold the limits of a file, and thresholds of flags that no number depends on.
        if found.name.endswith(("._file", "._scans")):
            continue
        for constant, value in vars(module).copy().items():
            if constant.startswith("_") and constant.isupper() and type(value) in (int, float):
                monkeypatch.setattr(module, constant, value + 2 if value >= 1 else value / 2)
                n_changed += 1
    assert n_changed > 50
    assert_pinned(load(name), name)


def changed(part, field):
    """Return a copy of a stored part, with every field of that name a little different."""
    if isinstance(part, list):
        return [changed(item, field) for item in part]
    if isinstance(part, dict):
        return {key: changed(item, field) for key, item in part.items()}
    if not isinstance(part, Stored):
        return part
    state = {name: changed(value, field) for name, value in part.state().items()}
    if field in state:
        old = state[field]
        state[field] = old + 2 if np.asarray(old).dtype.kind == "i" else 1.5 * old
    return dataclasses.replace(part, **state)


@pytest.mark.parametrize(
    "field",
    [
        "despike_window",
        "spike_limits",
        "polyorder",
        "weight_exponent",
        "trim",
        "widths",
        "baseline_quantile",
        "local_window",
        "tiny",
        "tail_degrees",
    ],
)
def test_the_pin_notices_each_window_and_constant(field):
    models = load("realistic-0.2.0.skspec")
    for regressor in (models["long rows"][-1], models["many rows"]):
        regressor._model = changed(regressor._model, field)
        regressor._intervals = changed(regressor._intervals, field)
    with pytest.raises(AssertionError, match="Not equal to tolerance"):
        assert_pinned(models, "realistic-0.2.0.skspec")


def test_models_of_0_2_0_gain_the_new_flags_but_cannot_be_updated():
    models = load("realistic-0.2.0.skspec")
    scans = SCRIPT["new_scans"]("long rows")[:3]
    scans.loc[1, 350:450] = np.nan
    found = apply_model(models["long rows"], scans)
    assert found["outside"].tolist() == [False, True, False] and "filled in" in found["reason"][1]
    old = models["many rows"]
    assert 0 < old.detection_limit_ < 0.2 and old.target_range_[1] < 2.3
    assert old.training_report_["left_out"].sum() == 2
    with pytest.raises(ValueError, match=r"no training rows.*Calibrate once more"):
        update_model(old, *SCRIPT["simulate"](5, 60, seed=3))
