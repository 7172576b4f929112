"""The result of a comparison, and how it prints."""

import html
import textwrap
from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd
from sklearn.pipeline import Pipeline

from skspec._checks import Array
from skspec.compare._candidates import RAW
from skspec.compare._scores import ACCURACY_CHANGE, RMSE_CHANGE
from skspec.compare._verdicts import FAILED

TASKS = ("regression", "classification")

_LINE_WIDTH = 100
_FIGURES = {  # a column's heading and format
    "rmse": ("rmse", "#.4g"),
    "r2": ("r2", ".3f"),
    "rpd": ("rpd", ".2f"),
    "bias": ("bias", "+.2g"),
    "balanced_accuracy": ("balanced accuracy", ".3f"),
    "accuracy": ("accuracy", ".3f"),
    "n_components": ("comp.", ".0f"),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """What `compare_preprocessing` found. Print it for the table and the advice.

    Attributes
    ----------
    table : DataFrame
        A row per candidate, indexed by name, with ``"raw"`` first. The columns are:

        - ``rmse``, ``r2``, ``rpd`` and ``bias``, over all out-of-fold predictions. RPD is the
          standard deviation of the target over the RMSE; bias is predicted minus measured.
        - ``n_components``: the median over the folds; missing for a model without components.
        - ``change_pct``: the change in RMSE against raw, in percent. Negative is better.
        - ``change_low_pct``, ``change_high_pct``: its 95% interval, for all candidates at once.
        - ``verdict``: ``"better"``, ``"worse"``, ``"no clear difference"`` or ``"failed"``.
        - ``chosen``, if any candidate has a grid: the settings that the folds chose.
        - ``error``: the message of a failed candidate, else empty.

        For classes, ``balanced_accuracy`` and ``accuracy`` replace the first four. The change is
        that of balanced accuracy in percentage points, and positive is better: ``change_points``,
        ``change_low_points`` and ``change_high_points``.
    predictions : DataFrame
        The out-of-fold predictions, with a column per candidate that did not fail. Rows are in
        the order of ``X`` and carry its index. A row appears once for each fold that tests it.
    measured : Series
        The target, row for row beside `predictions`.
    best_name : str
        The candidate with the lowest error among those that are better, else ``"raw"``.
    best_pipeline : Pipeline
        That candidate's steps and the model, tuned and fitted on all rows with a target. If
        ``X`` had wavelengths as labels, it refuses other ones.
    advice : str
        What to do.
    folds : list of (ndarray, ndarray)
        The training and test rows of each outer fold, as positions in ``X``.
    n_samples : int
        The number of rows with a target.
    n_missing : int
        The number of rows left out for want of one.
    n_untested : int
        The number of rows with a target that no fold tests.
    n_groups : int or None
        The number of groups, if any were given or found.
    task : {"regression", "classification"}
        Whether the target was taken for amounts or for classes.
    notes : tuple of str
        What could make the table mislead: replicates, rows that decide a verdict, a limit reached.

    Examples
    --------
    >>> from sklearn.preprocessing import Normalizer
    >>> from skspec import compare_preprocessing
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(60)
    >>> result = compare_preprocessing(X, concentrations["nitrate"], {"unit norm": Normalizer()})
    >>> result.table["verdict"]["unit norm"], result.best_name
    ('worse', 'raw')
    >>> result.best_pipeline.predict(X[:3]).shape
    (3,)
    """

    table: pd.DataFrame
    predictions: pd.DataFrame
    measured: pd.Series
    best_name: str
    best_pipeline: Pipeline
    advice: str
    folds: list[tuple[Array, Array]]
    n_samples: int
    n_missing: int
    n_untested: int
    n_groups: int | None
    task: str = "regression"
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        cells = self._cells()
        columns = [["", *cells.index]]
        columns += [[name, *cells[name]] for name in cells]
        aligned = []
        for column in columns:
            pad = str.ljust if column[0] in ("", "verdict", "chosen") else str.rjust
            width = max(map(len, column))
            aligned.append([pad(cell, width) for cell in column])
        table = "\n".join("  ".join(row).rstrip() for row in zip(*aligned, strict=True))
        remarks = [textwrap.fill(remark, _LINE_WIDTH) for remark in self._remarks()]
        return "\n\n".join([self._summary(), table, *remarks, self.advice])

    def _repr_html_(self) -> str:
        before, *after = (
            f"<p>{html.escape(text)}</p>"
            for text in (self._summary(), *self._remarks(), self.advice)
        )
        body = before + self._cells().to_html(border=0) + "".join(after)
        return _untypeset(body)

    def _summary(self) -> str:
        text = f"{self.n_samples} samples"
        if self.task == "classification":
            text += f" of {self.measured.nunique()} classes"
        if self.n_groups is not None:
            text += f" in {self.n_groups} groups"
        text += f", {_count(len(self.folds), 'fold')}."
        if self.n_missing:
            text += f" Left out: {_count(self.n_missing, 'row')} with a missing target."
        if self.n_untested:
            text += f" Never tested: {_count(self.n_untested, 'row')}."
        return text

    def _remarks(self) -> list[str]:
        errors = self.table["error"].items()
        return [*(f"{name} failed: {error}" for name, error in errors if error), *self.notes]

    def _cells(self) -> pd.DataFrame:
        rows = []
        for name, row in self.table.iterrows():
            cells = {
                heading: format(row[column], spec).rstrip(".") if pd.notna(row[column]) else ""
                for column, (heading, spec) in _FIGURES.items()
                if column in row
            }
            compared = name != RAW and row["verdict"] != FAILED
            cells["change"], cells["95% interval"] = describe_change(row) if compared else ("", "")
            cells["verdict"] = "" if name == RAW else row["verdict"]
            rows.append(cells | ({"chosen": row["chosen"]} if "chosen" in row else {}))
        return pd.DataFrame(rows, list(self.table.index))


class Comparisons(dict[Hashable, Comparison]):
    """What `compare_preprocessing` found for several targets: a dict of `Comparison` by target.

    Examples
    --------
    >>> from sklearn.preprocessing import Normalizer
    >>> from skspec import compare_preprocessing
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(60)
    >>> y = concentrations[["nitrate", "organic_matter"]]
    >>> results = compare_preprocessing(X, y, {"unit norm": Normalizer()})
    >>> results["nitrate"].best_name, results.table.index[-1]
    ('raw', ('organic_matter', 'unit norm'))
    """

    @property
    def table(self) -> pd.DataFrame:
        """All targets' tables in one, indexed by target and name."""
        return pd.concat({target: one.table for target, one in self.items()}, names=["target"])

    def __repr__(self) -> str:
        return "\n\n\n".join(f"{target}: {one}" for target, one in self.items())

    def _repr_html_(self) -> str:
        return "".join(
            _untypeset(f"<h4>{html.escape(str(target))}</h4>") + one._repr_html_()
            for target, one in self.items()
        )


def describe_change(row: pd.Series) -> tuple[str, str]:
    """Spell the change against raw in a row of the table, and its interval."""
    columns, unit = (RMSE_CHANGE, "%") if "rmse" in row else (ACCURACY_CHANGE, " points")
    change, low, high = map(_signed, row[columns])
    return f"{change}{unit}", f"{low} to {high}{unit}"


def _untypeset(body: str) -> str:
    # The classes keep a notebook from typesetting what stands between dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _signed(value: float) -> str:
    if abs(value) < 0.05:
        return "0.0"
    return f"{value:+.1f}" if value < 1e4 else f"{value:+.0e}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
