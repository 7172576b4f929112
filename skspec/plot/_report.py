"""A result as one HTML file that needs nothing else."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeAlias

import jinja2
import pandas as pd
import sklearn

from skspec import __version__
from skspec.calibrate import ModelCheck
from skspec.compare import Comparison
from skspec.io import check_destination, expand_home, replacing
from skspec.plot._sections import describe

REPORT_SUFFIXES = (".html", ".htm")

PathLike: TypeAlias = str | os.PathLike[str]


def write_report(
    calibration: Any,
    path: PathLike,
    *,
    title: str | None = None,
    notes: Sequence[str] = (),
    command: str | None = None,
    inputs: Iterable[PathLike] = (),
    model_file: PathLike | None = None,
) -> None:
    """Write a calibration, a comparison or a check to one HTML file.

    The report opens with the conclusion, and goes on to the figures, plots, suspect samples and
    method. It ends with what an audit needs: the date, the version, the files and every sample. It
    has no scripts and loads nothing, so it can be mailed, archived or printed.

    Parameters
    ----------
    calibration : Assessment, Comparison, ModelCheck, fitted model, or dict of these
        A dict has one for each target. A model alone has at most the errors of its own folds, and
        the report says so.
    path : str or path-like
        A name that ends in ``.html``. An existing file is replaced once the new one is complete.
    title : str, optional
        The heading. The default names the kind of result, such as "Calibration report".
    notes : list of str, optional
        Paragraphs of plain text to stand under the heading, such as where the samples came from.
    command : str, optional
        The command or script that made the result.
    inputs : list of path-like, optional
        The files that were read. The report lists each one's name, size and SHA-256 hash.
    model_file : str or path-like, optional
        The saved model, which is listed in the same way.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skspec import SpectralCalibrator
    >>> from skspec.datasets import make_water_spectra
    >>> from skspec.plot import write_report
    >>> X, _, concentrations = make_water_spectra(20, n_points=40)
    >>> model = SpectralCalibrator().fit(X, concentrations["nitrate"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.html")
    ...     write_report({"nitrate": model}, path, notes=["Simulated spectra."])
    ...     "nitrate" in path.read_text(encoding="utf-8")
    True
    """
    path = expand_home(path)
    check_destination(path, REPORT_SUFFIXES)
    results = calibration if isinstance(calibration, Mapping) else {None: calibration}
    if not results:
        raise ValueError("The dict of results is empty.")
    inputs = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    listed = [("model", model_file)] * (model_file is not None) + [("input", one) for one in inputs]
    file_table = _list_files(listed)
    sections = [describe(result, name) for name, result in results.items()]
    overview = pd.DataFrame([one.summary for one in sections], [one.name for one in sections])
    audit = {
        "Written": f"{datetime.now().astimezone():%Y-%m-%d %H:%M (UTC%z)}",
        "Software": f"skspec {__version__}, with scikit-learn {sklearn.__version__}",
    }

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = files("skspec.plot").joinpath("_report.html").read_text(encoding="utf-8")
    page = environment.from_string(source).render(
        title=_name_kind(next(iter(results.values()))) if title is None else title,
        notes=[notes] if isinstance(notes, str) else notes,
        sections=sections,
        overview=overview.fillna("").rename_axis("target"),
        terms=set().union(*(section.terms for section in sections)),
        audit=audit | ({"Command": command} if command else {}),
        files=file_table,
    )
    with replacing(path) as partial:
        partial.write_text(page, encoding="utf-8", errors="backslashreplace")


def _name_kind(result: Any) -> str:
    if isinstance(result, ModelCheck):
        return "Check of a calibration"
    return "Comparison of preprocessing" if isinstance(result, Comparison) else "Calibration report"


def _list_files(listed: list[tuple[str, Any]]) -> pd.DataFrame:
    """Return each file's name, size and hash. Its folder would mean nothing to the reader."""
    rows = []
    for role, given in listed:
        path = expand_home(given)
        for one in sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]:
            with one.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            rows.append((one.name, role, f"{one.stat().st_size:,}", digest))
    return pd.DataFrame(rows, columns=["file", "role", "bytes", "SHA-256"]).set_index("file")
