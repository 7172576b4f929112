import io
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.cross_decomposition import PLSRegression
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skspec
from skspec import GapFiller, PLSRegressionCV, Resampler, SpectralCalibrator, SpikeRemover
from skspec.calibrate import apply_model, load_model, save_model


@pytest.fixture(scope="module")
def small(mixtures, tmp_path_factory):
    X, y = mixtures(12)
    X, path = X.iloc[:, ::8], tmp_path_factory.mktemp("models") / "small.skspec"
    model = SpectralCalibrator().fit(X, y)
    save_model(model, path)
    return path, X, model.predict(X)


def rewritten(path, target, name, change):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return target


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_round_trip_of_pipelines_by_target(fitted, mixtures, tmp_path, output):
    X, y = mixtures(20)
    X = X.set_axis([f"{nm:g} nm" for nm in X.columns], axis=1)
    steps = Resampler(ranges=[(420, 600)]), GapFiller(above=9), SpikeRemover(), SpectralCalibrator()
    pipeline = make_pipeline(*steps).set_output(transform=output).fit(X, y)
    save_model({"NO₃ <µg/L>": pipeline, "b": fitted}, tmp_path / "m.skspec")
    loaded = load_model(str(tmp_path / "m.skspec"))
    assert list(loaded) == ["NO₃ <µg/L>", "b"]
    assert_allclose(loaded["NO₃ <µg/L>"].predict(X), pipeline.predict(X), rtol=1e-10)
    assert repr(loaded["NO₃ <µg/L>"]) == repr(pipeline)
    assert_frame_equal(loaded["b"].diagnose(2 * X), fitted.diagnose(2 * X))
    with pytest.raises(ValueError, match="reversed"):
        loaded["b"].predict(X.iloc[:, ::-1])


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([f"00{i}" for i in range(12)], name="bottle"),
        pd.date_range("2020-01-01", periods=12),
        pd.MultiIndex.from_product([["a", "=b"], range(6)], names=["site", "day"]),
    ],
    ids=["text", "times", "levels"],
)
def test_report_keeps_its_labels(mixtures, tmp_path, index):
    X, y = mixtures(12)
    model = SpectralCalibrator().fit(X.iloc[:, ::8].set_axis(index), y, groups=["01", "1"] * 6)
    save_model(model, tmp_path / "m")
    before, after = model.training_report_, load_model(tmp_path / "m").training_report_
    assert list(after.index) == list(index) and after.index.names == index.names
    assert after.to_numpy().tolist() == before.to_numpy().tolist()


def test_what_cannot_be_saved_leaves_the_old_file(fitted, tmp_path):
    path = tmp_path / "m.skspec"
    path.write_text("old")
    with pytest.raises(TypeError, match="cannot hold a StandardScaler"):
        save_model(make_pipeline(StandardScaler(), fitted), path)
    with pytest.raises(NotFittedError):
        save_model(SpectralCalibrator(), path)
    with pytest.raises(TypeError, match="at least one"):
        save_model({}, path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


STEPS = [getattr(skspec, name) for name in skspec.__all__ if name[0].isupper()]
STEPS = [cls for cls in STEPS if hasattr(cls, "explain")]


def public_state(estimator):
    return {name for name in vars(estimator) if not name.startswith(("_sk", "_held", "_parent"))}


@pytest.mark.parametrize("step", STEPS)
def test_every_transformer_is_stored_whole(mixtures, tmp_path, step):
    X, y = mixtures(12)
    model = make_pipeline(step(), PLSRegressionCV(cv=KFold(3))).fit(X, y)
    save_model(model, tmp_path / "m")
    loaded = load_model(tmp_path / "m")
    assert_frame_equal(apply_model(loaded, 0.9 * X[:3]), apply_model(model, 0.9 * X[:3]))
    assert list(map(public_state, loaded)) == list(map(public_state, model))
    assert_frame_equal(loaded[-1].training_report_, model[-1].training_report_)


@pytest.mark.parametrize("scale", [True, False])
def test_scikit_learns_pls_is_stored_from_a_search(mixtures, tmp_path, scale):
    X, y = mixtures(20)
    X = X.rename(columns=str)
    search = GridSearchCV(PLSRegression(scale=scale), {"n_components": [2, 3]}, cv=2).fit(X, y)
    save_model(search, tmp_path / "m")
    found = apply_model(load_model(tmp_path / "m"), X.assign(**{"999.0": 0.0}))
    assert_allclose(found["prediction"], search.predict(X))
    assert found[["low", "high"]].isna().all(axis=None) and not found["outside"].any()


def test_targets_share_their_training_rows(mixtures, tmp_path):
    X, y = mixtures(1500)
    save_model({str(k): PLSRegressionCV().fit(X[k:], y[k:]) for k in range(4)}, tmp_path / "m")
    assert (tmp_path / "m").stat().st_size < 2.5 * X.to_numpy().nbytes
    assert_allclose(load_model(tmp_path / "m")["3"]._training.spectra, X[3:], rtol=0)


def states(value):
    """Yield each dict of fields in a file's description."""
    if isinstance(value, dict):
        if "state" in value:
            yield value["state"]
        if "estimator" in value:
            yield value["estimator"][2]["dict"]
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from states(item)


def test_any_missing_or_renamed_field_is_refused(small, tmp_path):
    with zipfile.ZipFile(small[0]) as archive:
        description = json.loads(archive.read("model.json"))
    kinds = {tuple(state): state for state in states(description)}
    assert len(kinds) > 12
    for state in kinds.values():
        for name in [next(iter(state)), list(state)[-1]]:
            value = state.pop(name)
            for extra in ({}, {name + "2": value}):
                state.update(extra)
                path = rewritten(
                    small[0], tmp_path / "m", "model.json", lambda _: json.dumps(description)
                )
                with pytest.raises(ValueError, match=f"lacks the field '{name}'"):
                    load_model(path)
            state[name] = state.pop(name + "2")


@pytest.mark.parametrize("name", ["left_out", "action"])
def test_a_renamed_column_of_the_report_or_the_history_is_refused(small, tmp_path, name):
    def rename(text):
        return text.replace(f'"{name}"'.encode(), b'"other"')

    with pytest.raises(ValueError, match=f"lacks the field '{name}'"):
        load_model(rewritten(small[0], tmp_path / "m", "model.json", rename))


def npy(array, shape=None):
    stream = io.BytesIO()
    header = np.lib.format.header_data_from_array_1_0(array) | {"shape": shape or array.shape}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue() + (pickle.dumps(array) if array.dtype == object else array.tobytes())


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("model.json", lambda t: json.dumps(json.loads(t) | {"version": 3}), "newer skspec"),
        ("model.json", lambda t: json.dumps(json.loads(t) | {"format": "x"}), "not a skspec"),
        (
            "model.json",
            lambda t: t.replace(b'"pretreatment","version"', b'"Popen","version"'),
            "damaged",
        ),
        ("model.json", lambda t: t.replace(b'"y_scale"', b'"predict"'), "damaged"),
        ("model.json", lambda t: b"[" * 100_000, "damaged"),
        ("0.npy", lambda _: npy(np.array([None])), "damaged"),
        ("0.npy", lambda _: npy(np.zeros(1), (10**12,)), "damaged"),
        ("0.npy", lambda _: npy(np.zeros(3)), "damaged"),
        ("0.npy", lambda _: bytes(20_000_000), "too large"),
    ],
)
def test_altered_files_are_refused(small, tmp_path, name, change, message):
    with pytest.raises(ValueError, match=message):
        load_model(rewritten(small[0], tmp_path / "m", name, change))


@pytest.mark.parametrize("content", [b"", pickle.dumps([1]), b"a,b\n1,2\n"])
def test_other_files_are_refused(tmp_path, content):
    (tmp_path / "m").write_bytes(content)
    with pytest.raises(ValueError, match="not a skspec model"):
        load_model(tmp_path / "m")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0, 0.9999), st.integers(0, 255))
def test_damage_is_refused_or_harmless(small, share, flip):
    path, X, expected = small
    data = bytearray(path.read_bytes())
    place = int(share * len(data))
    data[place] ^= flip
    damaged = path.with_name("damaged")
    damaged.write_bytes(data if flip else data[:place])
    try:
        model = load_model(damaged)
    except ValueError as error:
        assert str(damaged) in str(error)
    else:
        assert flip
        assert_allclose(model.predict(X), expected)
