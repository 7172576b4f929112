"""Write docs/api.md from the docstrings: python docs/make_api.py"""

import inspect
import re
from importlib import import_module
from pathlib import Path

MODULES = [
    "denoise",
    "peaks",
    "preprocess",
    "repair",
    "compare",
    "calibrate",
    "lab",
    "io",
    "plot",
    "decomposition",
    "noise",
    "metrics",
    "datasets",
]
INTRODUCTION = """\
# API reference

Generated from the docstrings by `python docs/make_api.py`. The estimators, `compare_preprocessing`,
its results and `estimate_noise` also import from `skspec` itself. Other names are private.
"""
LISTS = ("Parameters", "Returns", "Attributes", "Raises", "Warns", "See Also")


def signature(item):
    """Return the call signature without annotations."""
    full = inspect.signature(item)
    plain = [p.replace(annotation=p.empty) for p in full.parameters.values() if p.name != "self"]
    return str(inspect.Signature(plain))


def markdown(docstring):
    summary, *sections = re.split(r"^(\w[\w ]+)\n-{3,}\n", docstring, flags=re.MULTILINE)
    parts = [summary.strip().replace("``", "`")]
    for title, body in zip(sections[::2], map(str.strip, sections[1::2]), strict=True):
        if title == "Examples":
            body = f"```pycon\n{body}\n```"
        elif title in LISTS:
            entries = (entry.partition("\n") for entry in re.split(r"\n+(?=\S)", body))
            body = "\n".join(
                f"- `{head}` {' '.join(text.replace('``', '`').split())}".strip()
                for head, _, text in entries
            )
        parts += [f"**{title}**", body if title == "Examples" else body.replace("``", "`")]
    return "\n\n".join(parts)


def entry(name, item, methods=()):
    text = f"### {name}\n\n"
    is_builtin = inspect.isclass(item) and issubclass(item, dict | Warning)
    if not (is_builtin or hasattr(item, "__dataclass_fields__")):
        text += f"`{name}{signature(item)}`\n\n"
    text += markdown(inspect.getdoc(item)) + "\n"
    return "\n".join([text, *(entry(f"{name}.{m}", getattr(item, m)) for m in methods)])


def own_methods(item):
    members = vars(item).items() if inspect.isclass(item) else []
    return [name for name, member in members if inspect.isfunction(member) and name[0] != "_"]


def render():
    base = import_module("skspec._core").SpectrumTransformer
    parts = [INTRODUCTION, "## Methods of every transformer\n"]
    parts += [entry(name, getattr(base, name)) for name in own_methods(base)]
    regressor = import_module("skspec.calibrate._regressor").Regressor
    parts.append("## Methods of SpectralCalibrator and PLSRegressionCV\n")
    parts += [entry(name, getattr(regressor, name)) for name in own_methods(regressor)]
    for module in (import_module(f"skspec.{name}") for name in MODULES):
        parts.append(f"## {module.__name__}\n\n{inspect.getdoc(module).splitlines()[0]}\n")
        for name in module.__all__:
            item = getattr(module, name)
            parts.append(entry(name, item, own_methods(item)))
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(render(), encoding="utf-8")
