"""Binary formats that are recognised but not read, so that the refusal can name them."""

import re

from skspec.io._open import Source
from skspec.io._scans import NoSpectraError, Options, Scans

OPTIONS: tuple[str, ...] = ()

_ASD = "an ASD FieldSpec file", "Export it as ASCII text from ViewSpec Pro."
_PERKIN_ELMER = (
    "a PerkinElmer .sp file",
    "Export it as CSV or JCAMP-DX from the instrument's software.",
)
_FOSS = "a FOSS .nir or .cal file, to judge by its name", "Export it as text from WinISI."
_BUCHI = "a Büchi NIRCal file", "Export the spectra as JCAMP-DX from NIRCal."
_MATLAB = (
    "a MATLAB file",
    "Save the spectra as CSV, or load them with scipy.io.loadmat and pass them to "
    "Spectra(data, axis).",
)
_SIGNATURES = {
    re.compile(rb"ASD|as[2-9]"): _ASD,
    re.compile(rb"PEPE"): _PERKIN_ELMER,
    re.compile(rb"NIRCAL Project"): _BUCHI,
    re.compile(rb"MATLAB \d\.\d MAT-file"): _MATLAB,
}
# FOSS files and the oldest MATLAB files have no signature.
_SUFFIXES = {".nir": _FOSS, ".cal": _FOSS, ".mat": _MATLAB}


def _identify(source: Source) -> tuple[str, str] | None:
    signed = (kind for signature, kind in _SIGNATURES.items() if signature.match(source.start))
    kind = next(signed, _SUFFIXES.get(source.suffix))
    return kind if kind and "\0" in source.head else None


def recognise(source: Source) -> bool:
    return _identify(source) is not None


def read(source: Source, options: Options) -> list[Scans]:
    """Refuse the file, and say how to convert it."""
    name, remedy = _identify(source) or ("", "")
    raise NoSpectraError(f"This is {name}. skspec cannot read that format. {remedy}")
