"""The README, the manual and the examples run as written."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from skspec.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def follow(page):
    """Run a page's Python blocks and skspec commands in order, and return the names they made."""
    names = {"__name__": "__main__"}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if line.startswith("skspec "):
                assert not main(shlex.split(line, comments=True)[1:]), line
    return names


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text(encoding="utf-8"))], ids=lambda p: p.name
)
def test_code_samples_run(page):
    follow(page)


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
        ("readme_figure.py --plot out.png", "dB"),
    ],
)
def test_examples_run(command, printed, monkeypatch, capsys):
    script, *arguments = command.split()
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / "examples" / script), run_name="__main__")
    assert printed in capsys.readouterr().out


def test_api_reference_is_current():
    rendered = runpy.run_path(str(ROOT / "docs" / "make_api.py"))["render"]()
    stored = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert stored == rendered, "run: python docs/make_api.py"


def test_site_builds_without_warnings(tmp_path):
    pytest.importorskip("mkdocs")
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "-f", ROOT / ".mkdocs.yml"]
    subprocess.run([*build, "-d", tmp_path / "site"], check=True)
    assert (tmp_path / "site" / "tutorial" / "index.html").exists()


def test_readme_links_lead_somewhere():
    links = re.findall(r"\]\(([^)#:]+)[)#]", PAGES[0].read_text(encoding="utf-8"))
    assert links and all((ROOT / link).exists() for link in links)
