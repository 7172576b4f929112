"""The README, the manual and the examples run as written, and print what the manual shows."""

import re
import runpy
import subprocess
import sys
from difflib import SequenceMatcher
from pathlib import Path

import numpy as np
import pytest

from skspec import SpectralCalibrator
from skspec.calibrate import load_model, save_model
from skspec.calibrate.members import MEMBERS, Recipe
from skspec.datasets import make_water_spectra

ROOT = Path(__file__).parents[1]
MANUAL = runpy.run_path(str(ROOT / "docs" / "make_pictures.py"))
TEXTS = {page: page.read_text(encoding="utf-8") for page in MANUAL["PAGES"]}
NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?(?:e[-+]\d+)?")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def agree(shown, printed):
    """Allow for dates, and for the few figures that rounding on another machine can tip."""
    texts = [re.sub(r"by skspec \S+ on \S+", "", text) for text in (shown, printed)]
    words = [NUMBER.sub("0", text).split() for text in texts]
    if words[0] != words[1]:
        return SequenceMatcher(None, *words, autojunk=False).ratio() > 0.97
    old, new = (np.array(NUMBER.findall(text), float) for text in texts)
    return (~np.isclose(old, new, rtol=0.05)).sum() <= 0.1 * len(old)


def test_stale_output_is_noticed():
    shown = "The RMSECV is 0.250 with 4 components."
    assert agree(shown, shown.replace("0.250", "0.251"))
    assert not agree(shown, shown.replace("0.250", "0.350"))
    assert not agree(shown, shown.replace("RMSECV", "RMSEP"))


@pytest.mark.parametrize(
    "page", [page for page in TEXTS if MANUAL["EXAMPLE"].search(TEXTS[page])], ids=lambda p: p.name
)
def test_examples_print_what_the_page_shows(page):
    for example, printed in MANUAL["follow"](page):
        if example["output"] is not None:
            assert agree(example["output"], printed), (
                f"Run: python docs/make_pictures.py. This now prints:\n{printed}"
            )


def test_every_picture_is_small_and_comes_from_an_example():
    drawn = {
        (page.parent / example["picture"]).resolve()
        for page, text in TEXTS.items()
        for example in MANUAL["EXAMPLE"].finditer(text)
        if example["picture"]
    }
    assert drawn == {path.resolve() for path in (ROOT / "docs").rglob("*.png")}
    assert max(path.stat().st_size for path in drawn) < 60_000


def test_the_code_maps_member_joins_the_calibrator(monkeypatch):
    examples = MANUAL["EXAMPLE"].finditer(TEXTS[ROOT / "docs" / "code-map.md"])
    names = {"__name__": "__main__"}
    exec(next(one["code"] for one in examples if "fit_ridge" in one["code"]), names)
    X, _, lab = make_water_spectra(30, n_points=40)
    without = SpectralCalibrator().fit(X, lab["nitrate"]).predict(X)
    monkeypatch.setitem(MEMBERS, "ridge", Recipe(names["fit_ridge"]))
    model = SpectralCalibrator().fit(X, lab["nitrate"])
    save_model(model, "model.skspec")
    assert not np.array_equal(model.predict(X), without)
    np.testing.assert_allclose(load_model("model.skspec").predict(X), model.predict(X))


@pytest.mark.parametrize(
    ("command", "printed"),
    [
        ("papers/eemd_spearman.py --draws 1", "worst cell"),
        ("papers/eemd_nio.py --rows 1", "best pass"),
        ("papers/fft_svd.py --draws 1", "lamp line"),
        ("papers/hht_ftest.py --draws 2", "Cut-off"),
        ("papers/ssd.py --draws 2", "published"),
        ("with_chemotools.py", "raw"),
        ("water_quality.py", "EEMDSpearmanDenoiser published"),
        ("benchmarks/accuracy.py", "simulated lines"),
    ],
)
def test_scripts_run(command, printed, monkeypatch, capsys):
    script, *arguments = command.split()
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")
    assert printed in capsys.readouterr().out


def test_api_reference_is_current():
    rendered = runpy.run_path(str(ROOT / "docs" / "make_api.py"))["render"]()
    assert TEXTS[ROOT / "docs" / "api.md"] == rendered, "run: python docs/make_api.py"


def test_site_builds_without_warnings(tmp_path):
    pytest.importorskip("mkdocs")
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "-f", ROOT / ".mkdocs.yml"]
    subprocess.run([*build, "-d", tmp_path / "site"], check=True)
    assert (tmp_path / "site" / "tutorial" / "index.html").exists()


def test_readme_links_lead_somewhere():
    links = re.findall(r"\]\(([^)#:]+)[)#]", TEXTS[ROOT / "README.md"])
    assert links and all((ROOT / link).exists() for link in links)
