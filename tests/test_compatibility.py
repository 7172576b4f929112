"""Pins of the public surface and of the results, so that neither changes by accident.

After a deliberate change, renew them with: python tests/test_compatibility.py
"""

import argparse
import dataclasses
import inspect
import json
import pickle
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skspec
from skspec.calibrate import apply_model, load_model
from skspec.cli._main import _build_parser

PINNED = Path(__file__).parent / "pinned"
MODULES = [
    "calibrate",
    "cli",
    "compare",
    "datasets",
    "decomposition",
    "denoise",
    "io",
    "lab",
    "metrics",
    "noise",
    "peaks",
    "plot",
    "preprocess",
    "repair",
]
CLASSES = [getattr(skspec, n) for n in skspec.__all__ if n.endswith(("Denoiser", "Extractor"))]
ESTIMATORS = [cls() for cls in CLASSES]
ESTIMATORS += [type(e)(rule="published") for e in ESTIMATORS if hasattr(e, "rule")]
ESTIMATORS += [
    skspec.HHTFTestDenoiser(rule="mean_frequency"),
    skspec.GapFiller(above=1.0),
    skspec.SpikeRemover(),
    skspec.StandardNormalVariate(),
    skspec.Derivative(),
    skspec.Resampler(grid=(250, 300, 350, 400)),
]
needs_numpy_2 = pytest.mark.skipif(int(np.__version__[0]) < 2, reason="pickled with numpy 2")
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def signature(item):
    parameters = inspect.signature(item).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def describe(name, item):
    if dataclasses.is_dataclass(item):
        yield from (f"{name}.{f.name}" for f in dataclasses.fields(item) if f.name[0] != "_")
    elif inspect.isclass(item) and issubclass(item, dict | Warning):
        yield f"{name}({item.__base__.__name__})"
    else:
        yield name + signature(item)
    for owner in getattr(item, "__mro__", []):
        if owner.__module__.startswith("skspec"):
            for member, value in vars(owner).items():
                if member[0] != "_" and (inspect.isfunction(value) or isinstance(value, property)):
                    found = getattr(item, member)
                    yield f"{name}.{member}{signature(found) if callable(found) else ''}"


def flags(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flags(command)
        else:
            spelt = " ".join(action.option_strings) or action.metavar
            details = (action.nargs, action.default, action.choices, action.required)
            yield f"{parser.prog} {spelt} {details if action.option_strings else action.nargs}"


def surface():
    lines = {f"skspec.{name}" for name in skspec.__all__} | set(flags(_build_parser()))
    for module in (import_module(f"skspec.{name}") for name in MODULES):
        for name in module.__all__:
            lines.update(describe(f"{module.__name__}.{name}", getattr(module, name)))
    return sorted(lines)


def spectra():
    # The legacy generator, whose stream numpy promises never to change.
    rng, t = np.random.RandomState(0), np.linspace(0, 1, 120)
    shapes = [np.exp(-3 * t), np.exp(-(((t - 0.4) / 0.1) ** 2)), np.exp(-(((t - 0.7) / 0.02) ** 2))]
    values = rng.uniform(0.5, 1, (12, 3)) @ shapes + rng.normal(0, 0.02, (12, 120))
    return pd.DataFrame(values, columns=200 + 2.5 * np.arange(120))


def assert_pinned_output(fitted):
    expected = json.loads((PINNED / "outputs.json").read_text())[repr(fitted)]
    # A twentieth of the noise: sifting can turn a last-digit difference into a visible one.
    assert_allclose(fitted.transform(spectra()[:1])[0], expected, rtol=0, atol=1e-3)


def test_public_surface():
    assert surface() == (PINNED / "surface.txt").read_text().splitlines()


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_output(estimator):
    assert_pinned_output(estimator.fit(spectra()))


@needs_numpy_2
@pytest.mark.parametrize(("release", "count"), [("0.1.0", 13), ("0.2.0", 17), ("0.3.0", 19)])
def test_stored_estimators_still_work(release, count):
    stored = pickle.loads((PINNED / f"estimators-{release}.pickle").read_bytes())
    assert len(stored) == count
    for fitted in stored:
        assert_pinned_output(fitted)
        if not isinstance(fitted, skspec.Resampler):
            with pytest.raises(ValueError, match="reversed"):
                fitted.transform(spectra().iloc[:, ::-1])


def new_scans():
    scans = spectra()[:4] * 0.9
    scans.iloc[1, 30:35] = np.nan
    scans.iloc[2, 60] += 3
    scans.iloc[3] += 5
    return scans


@pytest.mark.parametrize(
    "name", ["model-1.skspec", pytest.param("model-0.2.0.pickle", marks=needs_numpy_2)]
)
def test_stored_models_still_predict(name):
    path = PINNED / name
    model = load_model(path) if path.suffix == ".skspec" else pickle.loads(path.read_bytes())
    expected = pd.read_csv(PINNED / "model-1.csv")
    found = apply_model(model, new_scans())["band"]
    assert_allclose(found[expected.columns], expected, rtol=1e-5)
    assert found["outside"].tolist() == [False, False, False, True]
    assert list(model["band"][-1].training_report_["group"]) == list("abcd") * 3


if __name__ == "__main__":
    (PINNED / "surface.txt").write_text("\n".join(surface()) + "\n")
    outputs = {repr(e): e.fit_transform(spectra())[0].round(5).tolist() for e in ESTIMATORS}
    lines = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in outputs.items())
    (PINNED / "outputs.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    release = PINNED / f"estimators-{skspec.__version__}.pickle"
    if not release.exists():
        release.write_bytes(pickle.dumps(ESTIMATORS, protocol=5))
