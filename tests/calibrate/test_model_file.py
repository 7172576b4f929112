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
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skspec import GapFiller, Resampler, SpectralCalibrator, SpikeRemover
from skspec.calibrate import load_model, save_model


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
