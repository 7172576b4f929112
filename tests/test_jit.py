"""Compiled kernels and their cache on disk."""

import os
import subprocess
import sys


def test_runs_where_no_compiled_code_can_be_saved(tmp_path):
    # Files where numba wants folders: unlike permissions, they stop an administrator too.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "kernel.py").write_text(
        "from skspec._jit import jit\nprint(jit(lambda x: x + 1)(1))\n"
    )
    blocked = str(tmp_path / "__pycache__")
    env = os.environ | {"HOME": blocked, "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": ""}
    assert (
        subprocess.check_output([sys.executable, tmp_path / "kernel.py"], env=env).strip() == b"2"
    )


def test_cached_code_is_reused_until_a_file_that_it_draws_on_changes(tmp_path):
    package = tmp_path / "kernels"
    package.mkdir()
    (package / "__init__.py").touch()
    kernel = "from skspec._jit import jit\n{}\n@jit\ndef {}(x):\n    return {}\n"
    (package / "inner.py").write_text(kernel.format("from kernels.step import N", "add", "x + N"))
    (package / "outer.py").write_text(
        kernel.format("from kernels import inner", "f", "inner.add(x)")
    )

    def run(step):
        (package / "step.py").write_text(f"N = {step}\n")
        program = "from kernels.outer import f; print(f(1), len(f.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-Bc", program], cwd=tmp_path).split()

    assert [run(1), run(1), run(5)] == [[b"2", b"0"], [b"2", b"1"], [b"6", b"0"]]
