"""The result of a comparison, and how it prints."""

import html
import textwrap
from dataclasses import dataclass

import pandas as pd
from sklearn.pipeline import Pipeline

from skspec._checks import Array
from skspec.compare._candidates import RAW
from skspec.compare._verdicts import FAILED

_LINE_WIDTH = 100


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
        - ``error``: the message of a failed candidate, else empty.
    predictions : DataFrame
        The out-of-fold predictions, with a column per candidate that did not fail. Rows are in
        the order of ``X`` and carry its index. A row appears once for each fold that tests it.
    measured : Series
        The target, row for row beside `predictions`.
    best_name : str
        The candidate with the lowest RMSE among those that are better, else ``"raw"``.
    best_pipeline : Pipeline
        That candidate's steps and the regressor, tuned and fitted on all rows with a target.
    advice : str
        One sentence on what to do.
    folds : list of (ndarray, ndarray)
        The training and test rows of each outer fold, as positions in ``X``.
    n_samples : int
        The number of rows with a target.
    n_missing : int
        The number of rows left out for want of one.
    n_untested : int
        The number of rows with a target that no fold tests.
    n_groups : int or None
        The number of groups, if any were given.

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

    def __repr__(self) -> str:
        cells = self._cells()
        columns = [["", *cells.index]]
        columns += [[name, *cells[name]] for name in cells]
        aligned = []
        for position, column in enumerate(columns):
            pad = str.ljust if position in (0, len(columns) - 1) else str.rjust
            width = max(map(len, column))
            aligned.append([pad(cell, width) for cell in column])
        table = "\n".join("  ".join(row).rstrip() for row in zip(*aligned, strict=True))
        notes = [textwrap.fill(note, _LINE_WIDTH) for note in self._failures()]
        return "\n\n".join([self._summary(), table, *notes, self.advice])

    def _repr_html_(self) -> str:
        before, *after = (
            f"<p>{html.escape(text)}</p>"
            for text in (self._summary(), *self._failures(), self.advice)
        )
        body = before + self._cells().to_html(border=0) + "".join(after)
        # The classes keep a notebook from typesetting what stands between dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    def _summary(self) -> str:
        groups = "" if self.n_groups is None else f" in {self.n_groups} groups"
        text = f"{self.n_samples} samples{groups}, {_count(len(self.folds), 'fold')}."
        if self.n_missing:
            text += f" Left out: {_count(self.n_missing, 'row')} with a missing target."
        if self.n_untested:
            text += f" Never tested: {_count(self.n_untested, 'row')}."
        return text

    def _failures(self) -> list[str]:
        return [f"{name} failed: {error}" for name, error in self.table["error"].items() if error]

    def _cells(self) -> pd.DataFrame:
        rows = {}
        for name, row in self.table.iterrows():
            cells = {}
            if row["verdict"] != FAILED:
                cells = {
                    "rmse": f"{row['rmse']:#.4g}".rstrip("."),
                    "r2": f"{row['r2']:.3f}",
                    "rpd": f"{row['rpd']:.2f}",
                    "bias": f"{row['bias']:+.2g}",
                    "comp.": "" if pd.isna(row["n_components"]) else str(row["n_components"]),
                }
            if row["verdict"] != FAILED and name != RAW:
                cells["change"] = f"{_signed(row['change_pct'])}%"
                cells["95% interval"] = (
                    f"{_signed(row['change_low_pct'])} to {_signed(row['change_high_pct'])}%"
                )
            rows[name] = cells | {"verdict": "" if name == RAW else row["verdict"]}
        order = ["rmse", "r2", "rpd", "bias", "comp.", "change", "95% interval", "verdict"]
        return pd.DataFrame(
            [[row.get(c, "") for c in order] for row in rows.values()], [*rows], order
        )


def _signed(value: float) -> str:
    if abs(value) < 0.05:
        return "0.0"
    return f"{value:+.1f}" if value < 1e4 else f"{value:+.0e}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
