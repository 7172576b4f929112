"""From --method and --set to transformers."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

from sklearn.pipeline import Pipeline, make_pipeline

import skspec
from skspec.cli._arguments import DENOISERS, METHODS
from skspec.io import suggest

_NOT_SETTABLE = ("n_jobs", "verbose", "cache")


def name_chain(chain: Sequence[str]) -> str:
    """Return the name under which a --method is shown. A denoiser alone goes by its class."""
    name = "+".join(chain)
    return DENOISERS.get(name, name)


def build_steps(chain: Sequence[str], args: Namespace, show_progress: bool = True) -> list[Any]:
    """Return the transformers of a --method. Their settings are checked before any file is read."""
    steps = [_build(name) for name in chain]
    _check_names(args, steps, f"{name_chain(chain)} has no parameter")
    settings = dict(args.settings)
    for key, value in args.settings:
        if settings[key] != value:
            raise ValueError(f"--set gives {key} twice, and it can take only one value.")
    if show_progress:
        settings |= {"n_jobs": args.jobs, "verbose": sys.stderr.isatty()}
    for step in steps:
        step.set_params(**{key: settings[key] for key in settings.keys() & step.get_params()})
        step._check_all_params()
    return steps


def build_candidates(args: Namespace) -> dict[str, Any]:
    """Return each --method, with a grid of those values of --set that it has parameters for."""
    chains = args.method or [[name] for name in DENOISERS]
    steps = {name_chain(chain): [_build(name) for name in chain] for chain in chains}
    every_step = [step for chain in steps.values() for step in chain]
    _check_names(args, every_step, "no method here has a parameter")
    candidates = {}
    for name, chain in steps.items():
        method = make_pipeline(*chain) if len(chain) > 1 else chain[0]
        grid: dict[str, list[Any]] = {}
        for key, given in args.settings:
            for full_name in _find_parameters(method, key):
                grid.setdefault(full_name, []).extend(given if type(given) is tuple else [given])
        candidates[name] = method, grid
    return candidates


def _build(name: str) -> Any:
    kind, parameters = METHODS[name]
    return getattr(skspec, kind)(**parameters)


def _find_parameters(method: Any, key: str) -> list[str]:
    if isinstance(method, Pipeline):
        return [f"{name}__{key}" for name, step in method.steps if key in step.get_params()]
    return [key] * (key in method.get_params())


def _check_names(args: Namespace, steps: Iterable[Any], complaint: str) -> None:
    known = sorted({key for step in steps for key in step.get_params()}.difference(_NOT_SETTABLE))
    for key, _ in args.settings:
        if key not in known:
            advice = suggest(key, known) if known else "Choose another --method."
            raise ValueError(f"--set: {complaint} {key!r}. {advice}")
