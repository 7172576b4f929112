"""How kernels are compiled."""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from numba import config, njit
from numba.extending import register_jitable

_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)
# Kernels allocate nothing, so they need no reference counts, which are slow to compile and to run.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def jit(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the GIL, and keep the machine code on disk."""
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    try:
        # numba checks only the function's own file, though its machine code holds the kernels and
        # constants of others. It files that code by qualified name, so the name carries them all.
        function.__qualname__ += f"_{_hash_sources(function.__module__)}"
        return njit(function, nogil=True, cache=True, **_OPTIONS)
    except (OSError, RuntimeError):  # no source to read, or no cache folder that can be written to
        return njit(function, nogil=True, **_OPTIONS)


def inner(function: Callable[..., Any]) -> Any:
    """Compile only as a part of the kernels that call it, which is quicker than `jit`."""
    return register_jitable(**_OPTIONS)(function)


@cache
def _hash_sources(module: str) -> str:
    """Hash a module's source, and all that it imports from its project, however indirectly."""
    home = _file_of(module)
    if home is None:
        raise OSError(f"{module} has no file")
    root = (_file_of(module.partition(".")[0]) or home).parent
    sources, waiting = {}, [home]
    while waiting:
        if (path := waiting.pop()) not in sources:
            sources[path] = path.read_text(encoding="utf-8", errors="replace")
            waiting += [other for other in _imported(sources[path]) if root in other.parents]
    return hashlib.sha256("".join(sorted(sources.values())).encode()).hexdigest()[:12]


def _imported(source: str) -> Iterator[Path]:
    """Yield the files of the modules that `source` imports at its top level."""
    for package, names in _IMPORT.findall(source):
        prefix = package and f"{package}."
        modules = [package, *(prefix + name for name in re.findall(r"[\w.]+", names))]
        yield from filter(None, map(_file_of, modules))


def _file_of(module: str) -> Path | None:
    name = getattr(sys.modules.get(module), "__file__", None)
    return Path(name) if name else None
