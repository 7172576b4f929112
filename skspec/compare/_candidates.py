"""Candidates as lists of steps, parted into those that run once and those that are refitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from sklearn.pipeline import Pipeline

from skspec._core import is_rowwise

RAW = "raw"


@dataclass(frozen=True)
class Candidate:
    """`once` holds the leading steps that learn nothing from other rows, `refitted` the rest."""

    once: list[Any]
    refitted: list[Any]


def check_candidates(candidates: Any) -> dict[str, Candidate]:
    """Return the candidates by name, with no preprocessing first."""
    if candidates is None:
        candidates = _default_candidates()
    if not isinstance(candidates, Mapping):
        raise TypeError(
            "candidates must map names to transformers, such as {'wavelet': WaveletDenoiser()}; "
            f"got {candidates!r}."
        )
    checked = {RAW: Candidate([], [])}
    for name, transformer in candidates.items():
        if not isinstance(name, str):
            raise TypeError(f"The names of candidates must be text; got {name!r}.")
        steps = _flatten(name, transformer)
        if name == RAW and steps:
            raise ValueError(f"The name {RAW!r} stands for no preprocessing. Choose another.")
        once = list(takewhile(is_rowwise, steps))
        checked[name] = Candidate(once, steps[len(once) :])
    return checked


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


def _flatten(name: str, transformer: Any) -> list[Any]:
    if transformer is None or (isinstance(transformer, str) and transformer == "passthrough"):
        return []
    if type(transformer) is Pipeline:  # a subclass may treat its steps differently
        return [step for _, part in transformer.steps for step in _flatten(name, part)]
    if isinstance(transformer, type) or not (
        hasattr(transformer, "fit") and hasattr(transformer, "transform")
    ):
        raise TypeError(
            f"Candidate {name!r} must be a transformer such as WaveletDenoiser(), or a pipeline "
            f"of transformers; got {transformer!r}."
        )
    return [transformer]
