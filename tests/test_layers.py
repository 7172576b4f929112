"""Imports point down the layers, never up."""

import ast
from pathlib import Path

import pytest

import skspec

LAYERS = [
    {"__main__"},
    {"cli"},
    {"plot"},
    {"compare"},
    {"calibrate"},
    {"lab"},
    {"io", "datasets"},
    {"denoise", "peaks", "repair", "preprocess"},
    {"_core"},
    {"decomposition"},
    {"noise", "metrics"},
    {"_checks", "_numbers", "_jit", "_sharing", "_windows"},
]
DEPTH = {place: depth for depth, places in enumerate(LAYERS) for place in places}
ROOT = Path(skspec.__file__).parent
FILES = [
    path.relative_to(ROOT) for path in sorted(ROOT.rglob("*.py")) if path != ROOT / "__init__.py"
]


def imports(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "use absolute imports"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("path", FILES, ids=str)
def test_imports_point_down(path):
    depth = DEPTH[path.parts[0].removesuffix(".py")]
    for library, *rest in imports(path):
        assert library != "emd", "emd is under the GPL"
        if library == "sklearn":
            assert depth <= DEPTH["_core"]
            assert not any(part.startswith("_") for part in rest), "private scikit-learn API"
        if library == "skspec" and rest != ["__version__"]:
            if len(rest) > 1 and rest[0] != path.parts[0] and (ROOT / rest[0]).is_dir():
                assert not rest[1].startswith("_"), f"{rest} is another package's private module"
            # The top-level names reach as high as compare.
            assert DEPTH.get(rest[0] if rest else "", DEPTH["compare"]) >= depth, rest
