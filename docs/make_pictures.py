"""Run the manual's examples, and renew the pictures and the printed output that it shows.

    python docs/make_pictures.py [PAGE ...]

An example is a `python` or `sh` block. A `text` block directly under it holds what it prints, and
a picture directly under either is what it draws. All examples use simulated data.
"""

import io
import re
import runpy
import shlex
import sys
import tempfile
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

from skspec.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(
    r"^```(?P<language>python|sh)\n(?P<code>.*?)^```\n"
    r"(\n```text\n(?P<output>.*?)^```\n)?"
    r"(\n!\[[^]]*\]\((?P<picture>[^)]+)\)\n)?",
    re.MULTILINE | re.DOTALL,
)
NEEDS_UPDATE = 3  # The exit status of `skspec check` for a model that has drifted.
WIDTH, N_COLOURS = 960, 32


def run_commands(code):
    """Run the lines that call skspec or an example script. Others, such as pip, are left out."""
    for line in code.replace("\\\n", " ").splitlines():
        match shlex.split(line, comments=True):
            case ["skspec", *arguments]:
                assert main(arguments) in (0, NEEDS_UPDATE), line
            case ["python", script] if script.startswith("examples/"):
                runpy.run_path(str(ROOT / script), run_name="__main__")


def follow(page):
    """Run a page's examples in the current folder. Yield each one's match and what it printed."""
    names = {"__name__": "__main__"}
    for example in EXAMPLE.finditer(page.read_text(encoding="utf-8")):
        printed = io.StringIO()
        with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda text, kind, *_: print(f"{kind.__name__}: {text}")
            if example["language"] == "python":
                exec(compile(example["code"], str(page), "exec"), names)
            else:
                run_commands(example["code"])
        yield example, "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        plt.close("all")


def save_picture(path):
    """Save the open figure, or else the file of this name that a command wrote, as a small PNG."""
    if plt.get_fignums():
        plt.savefig(path.name, dpi=WIDTH / plt.gcf().get_figwidth())
    picture = Image.open(path.name).convert("RGB")
    picture.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
    picture.quantize(N_COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )
    print(f"  {path.name}: {path.stat().st_size / 1000:.0f} kB")


def renew(page):
    text, outputs = page.read_text(encoding="utf-8"), []
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for example, printed in follow(page):
            if example["output"] is not None:
                outputs.append((*example.span("output"), printed))
            if example["picture"]:
                save_picture(page.parent / example["picture"])
    for start, end, printed in reversed(outputs):
        text = text[:start] + printed + text[end:]
    page.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    plt.switch_backend("agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        print(page.name, flush=True)
        renew(page)
