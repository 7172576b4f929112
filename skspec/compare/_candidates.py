"""Candidates as lists of steps, of which some run once and the rest in every fold."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, Self, TypeAlias

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline

import skspec
from skspec._core import is_rowwise
from skspec.compare._steps import takes_gaps

RAW = "raw"


@dataclass(frozen=True)
class Setting:
    """A candidate's steps at one point of its grid, whose values are `params`."""

    steps: list[Any]
    params: dict[str, Any]

    @property
    def once(self) -> list[Any]:
        """The leading steps that learn nothing from other rows."""
        return list(takewhile(is_rowwise, self.steps))

    @property
    def refitted(self) -> list[Any]:
        """The steps after those."""
        return self.steps[len(self.once) :]

    def filled_by(self, filler: Any) -> Self:
        """Return the setting with `filler` before the first step that needs complete spectra."""
        leading = list(takewhile(takes_gaps, self.steps))
        if any(isinstance(step, type(filler)) for step in leading):
            return self
        return type(self)([*leading, filler, *self.steps[len(leading) :]], self.params)


Candidates: TypeAlias = dict[str, list[Setting]]


def check_candidates(candidates: Any, before: Any) -> Candidates:
    """Return each candidate's settings by name, with no preprocessing first."""
    if candidates is None:
        candidates = _default_candidates()
    if not isinstance(candidates, Mapping):
        raise TypeError(
            "candidates must map names to transformers, such as {'wavelet': WaveletDenoiser()}; "
            f"got {candidates!r}."
        )
    common = _flatten("before", before)
    checked = {RAW: [Setting(common, {})]}
    for name, candidate in candidates.items():
        if not isinstance(name, str):
            raise TypeError(f"The names of candidates must be text; got {name!r}.")
        settings = _expand(f"Candidate {name!r}", candidate)
        if name == RAW and any(setting.steps for setting in settings):
            raise ValueError(f"The name {RAW!r} stands for no preprocessing. Choose another.")
        checked[name] = [Setting(common + one.steps, one.params) for one in settings]
    return checked


def with_gap_filler(candidates: Candidates) -> Candidates:
    """Return the candidates, raw included, so that each takes spectra with gaps."""
    filler = skspec.GapFiller()
    return {
        name: [setting.filled_by(filler) for setting in settings]
        for name, settings in candidates.items()
    }


def _default_candidates() -> dict[str, Any]:
    from skspec import denoise  # loads numba, which other candidates may not need

    methods = (
        denoise.AutoDenoiser,
        denoise.WaveletDenoiser,
        denoise.SavitzkyGolayDenoiser,
        denoise.FFTSVDDenoiser,
        denoise.EEMDSpearmanDenoiser,
        denoise.EEMDNIODenoiser,
        denoise.HHTFTestDenoiser,
    )
    return {method.__name__: method() for method in methods}


def _expand(what: str, candidate: Any) -> list[Setting]:
    has_grid = isinstance(candidate, tuple) and len(candidate) == 2
    transformer, grid = candidate if has_grid else (candidate, {})
    _flatten(what, transformer)
    try:
        points = list(ParameterGrid(grid))
        for params in filter(None, points):
            clone(transformer).set_params(**clone(params, safe=False))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{what} has a grid that does not fit it. A grid maps parameters to lists of values, "
            f"such as {{'window_length': [5, 11]}}. {error}"
        ) from error
    if not points:
        raise ValueError(f"{what} has an empty grid.")
    made: dict[Any, Any] = {}
    return [Setting(_flatten(what, _set(transformer, point, made)), point) for point in points]


def _set(transformer: Any, params: dict[str, Any], made: dict[Any, Any]) -> Any:
    """Return a transformer with these parameters.

    Steps that are set alike are one object, which `made` remembers, so that they run once.
    """
    if not params:
        return transformer
    if type(transformer) is not Pipeline:
        values = ((name, repr(v) if np.isscalar(v) else id(v)) for name, v in params.items())
        changed = clone(transformer).set_params(**clone(params, safe=False))
        return made.setdefault((id(transformer), *values), changed)
    steps = []
    for name, step in params.get("steps", transformer.steps):
        prefix = f"{name}__"
        own = {k.removeprefix(prefix): v for k, v in params.items() if k.startswith(prefix)}
        steps.append((name, _set(params.get(name, step), own, made)))
    return Pipeline(steps)


def _flatten(what: str, transformer: Any) -> list[Any]:
    if transformer is None or (isinstance(transformer, str) and transformer == "passthrough"):
        return []
    if type(transformer) is Pipeline:  # a subclass may treat its steps differently
        return [step for _, part in transformer.steps for step in _flatten(what, part)]
    if isinstance(transformer, type) or not (
        hasattr(transformer, "fit") and hasattr(transformer, "transform")
    ):
        raise TypeError(
            f"{what} must be a transformer such as WaveletDenoiser(), or a pipeline of "
            f"transformers; got {transformer!r}."
        )
    return [transformer]
