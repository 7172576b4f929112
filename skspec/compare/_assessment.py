"""The result of an assessment, and how it prints."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.calibrate import split_model
from skspec.compare._models import LEVEL
from skspec.compare._samples import count
from skspec.compare._scores import describe_change, figures_of_merit, marked
from skspec.compare._text import amount, as_html, as_text, format_figures, name_error, spell_time
from skspec.compare._verdicts import BETTER, WORSE

PLS, CALIBRATOR, MODEL = "PLS", "calibrator", "model"

_MOST_LISTED = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment:
    """What `assess_calibration` found. Print it, plot it, or pass it to `write_report`.

    Attributes
    ----------
    conclusion : str
        What the model is good for: its range and its error. Or why it should not be trusted.
    table : DataFrame
        The model beside tuned PLS. The rows are ``"PLS"`` and ``"calibrator"``, or ``"model"`` if
        that is no `SpectralCalibrator`. The columns are ``rmse``, ``r2``, ``rpd``, ``bias``,
        ``change_pct``, ``change_low_pct``, ``change_high_pct`` and ``verdict``, as in `Comparison`.
    predictions : DataFrame
        A row each time that a fold tests a sample, with the index of ``X``. The columns are:

        - ``measured``, and ``censored``, which is True where that is the laboratory's limit.
        - ``predicted`` by a model that did not see the sample, with its 90% interval from ``low``
          to ``high``. These two are NaN for a model without intervals.
        - ``pls``, the prediction of tuned PLS, and ``fold``.
        - ``suspect`` and its ``reason``. ``left_out`` marks the suspects that the final model left
          out, or that dwarf the other errors. `errors` has the figures with and without them.
        - ``group`` and ``time``, if there are groups or times.
    later : DataFrame or None
        With times, the same for the later samples, each predicted from earlier ones alone.
    coverage : float
        The share of the measured values that lie in their 90% intervals; NaN without intervals.
    model : regressor or Pipeline
        The model, fitted on all rows with a target. If `cv` has a single fold, it is the model
        that was tested, fitted on that fold's training rows. Of a search it is the best estimator.
    notes : tuple of str
        What could make the figures mislead, such as replicates in different folds.
    n_samples : int
        The number of rows with a target.
    n_groups : int or None
        The number of groups, days or sets of replicates that the folds kept together.
    n_missing : int
        The number of rows left out because they have no target.
    target : str
        The name of ``y``, if it had one.
    unit : str or None
        The unit of the target, if it came from `read_lab` with one.
    validation : str
        How the errors were measured, in words.

    Examples
    --------
    >>> from skspec.compare import assess_calibration
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(24, n_points=40)
    >>> result = assess_calibration(X, concentrations["nitrate"], cv=2)
    >>> result.target, result.model.predict(X[:3]).shape
    ('nitrate', (3,))
    >>> list(result.errors)
    ['n', 'rmse', 'bias', 'sep', 'slope', 'r2', 'rpd', 'coverage']
    """

    table: pd.DataFrame
    predictions: pd.DataFrame
    coverage: float
    model: Any
    conclusion: str
    notes: tuple[str, ...]
    n_missing: int
    target: str
    n_samples: int | None = None
    n_groups: int | None = None
    later: pd.DataFrame | None = None
    unit: str | None = None
    validation: str = "cross-validation"
    _second_opinion: str = ""  # The note on the comparison without the suspects.
    _axis: Array | None = None  # The wavelengths of X, which another library's model forgets.

    @property
    def errors(self) -> pd.DataFrame:
        """The model's figures of merit.

        The row ``"all"`` is always there. ``"without suspects"`` omits the rows marked
        ``left_out``, if there are any. With times there are also ``"later"`` and ``"later without
        suspects"``. ``sep`` is the standard deviation of the errors. ``slope`` is that of the
        measured values against the predictions.
        """
        return tabulate_errors(self.predictions, self.later)

    def __repr__(self) -> str:
        return as_text(self._parts())

    def _repr_html_(self) -> str:
        return as_html(self._parts())

    def _parts(self) -> list[str | pd.DataFrame]:
        opening = [self._heading(), self.conclusion, "\n".join(self._details())]
        return [*opening, self._cells(), *self._remarks(), *self._against_pls(), self._suspects()]

    def _remarks(self) -> list[str]:
        return [note for note in self.notes if note not in self._against_pls()]

    def _heading(self) -> str:
        rows = self.predictions
        text = f"{self.target}: " * bool(self.target) + f"{self.n_samples or len(rows)} samples"
        if self.n_groups:
            text += f" in {self.n_groups} groups"
        text += f", {count(rows['fold'].nunique(), 'fold')}."
        if self.n_missing:
            text += f" Left out for a missing target: {self.n_missing}."
        return text

    def _details(self) -> list[str]:
        """Return a line each on the detection limit, the intervals and the validation."""
        rows, lines = self.predictions, []
        limit = getattr(split_model(self.model)[1], "detection_limit_", np.nan)
        if limit is not None and np.isfinite(limit):
            lines.append(
                f"Detection limit: {amount(limit, self.unit)}. A smaller amount may be taken for a "
                "blank."
            )
        if np.isfinite(self.coverage):
            width = amount((rows["high"] - rows["low"]).median(), self.unit)
            lines.append(
                f"Intervals: The {LEVEL:.0%} intervals hold {self.coverage:.0%} of the measured "
                f"values. Their median width is {width}."
            )
        lines.append(f"Validation: By {self.validation}.")
        if self.later is not None:
            lines[-1] += (
                f" The {len(self.later)} later samples, from {self.later['time'].min():%Y-%m-%d} "
                f"on, were also predicted in {count(self.later['fold'].nunique(), 'period')}, each "
                "by a model trained on the time before it."
            )
        return lines

    def _cells(self) -> pd.DataFrame:
        error = name_error(self.predictions["fold"].nunique())
        first = "test set" if error == "RMSEP" else "cross-validation"
        names = {"all": first, "later": "later samples"}
        errors = self.errors
        cells = format_figures(errors, error if self.later is None else "RMSE", self.unit)
        n_fewer = -errors["n"].diff()
        return cells.set_axis(
            [
                names.get(name) or f"  without {count(int(n_fewer[name]), 'suspect')}"
                for name in errors.index
            ]
        )

    def _against_pls(self) -> list[str]:
        if np.allclose(self.predictions["predicted"], self.predictions["pls"], rtol=1e-9, atol=0):
            return []  # The model is tuned PLS.
        row, pls = self.table.iloc[-1], self.table.loc[PLS]
        error = name_error(self.predictions["fold"].nunique())
        size = f"{abs(row['change_pct']):.0f}% {'lower' if row['change_pct'] < 0 else 'higher'}"
        if abs(row["change_pct"]) < 0.5:
            size = "about the same"
        verdict = {BETTER: f"The {row.name} is better.", WORSE: "PLS is the better model here."}
        unclear = "There is no clear difference."
        if row["change_low_pct"] * row["change_high_pct"] > 0 and size != "about the same":
            unclear = "That is no clear difference, because " + (
                "it rests on the samples named below."
                if self._second_opinion
                else "these folds do not show that the better one predicts new samples."
            )
        text = (
            f"For comparison, tuned PLS has an {error} of {pls['rmse']:.4g}"
            f"{f' {self.unit}' * bool(self.unit)} on all samples. The {row.name}'s error is "
            f"{size} (95% interval of the change: {describe_change(row)[1]}). "
            f"{verdict.get(row['verdict'], unclear)}"
        )
        return [text, self._second_opinion] if self._second_opinion else [text]

    def _suspects(self) -> str:
        rows = self.predictions[self.predictions["suspect"]]
        if rows.empty:
            return ""
        worst = np.argsort(-(rows["predicted"] - rows["measured"]).abs().to_numpy(), kind="stable")
        lines = [f"Suspect rows ({len(rows)}), to check against the laboratory's records:"]
        for label, row in rows.iloc[worst[:_MOST_LISTED]].iterrows():
            context = f"group {row['group']}" if "group" in row and row["group"] != label else ""
            if pd.notna(row.get("time")):
                context = "" if spell_time(row["time"]) in str(label) else spell_time(row["time"])
            lines.append(
                f"  {rows.index.name or 'row'} {label}{f' ({context})' * bool(context)}: measured "
                f"{'<' * bool(row.get('censored'))}{row['measured']:.4g}, "
                f"predicted {row['predicted']:.4g}; {row['reason']}"
            )
        if len(rows) > _MOST_LISTED:
            lines.append(f"  and {len(rows) - _MOST_LISTED} more. The report lists them all.")
        return "\n".join(lines)


class Assessments(dict[Hashable, Assessment]):
    """What `assess_calibration` found for several targets: a dict of `Assessment` by target.

    Examples
    --------
    >>> from skspec import PLSRegressionCV
    >>> from skspec.compare import assess_calibration
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(24, n_points=40)
    >>> list(assess_calibration(X, concentrations[["nitrate", "turbidity"]], PLSRegressionCV()))
    ['nitrate', 'turbidity']
    """

    def __repr__(self) -> str:
        return "\n\n\n".join(map(repr, self.values()))

    def _repr_html_(self) -> str:
        return "".join(as_html(one._parts(), target) for target, one in self.items())


def tabulate_errors(rows: pd.DataFrame, later: pd.DataFrame | None = None) -> pd.DataFrame:
    """Return the figures of merit of tables of predictions, with and without the rows left out."""
    figures = {}
    for name, table in (("all", rows), ("later", later)):
        if table is not None:
            figures[name] = figures_of_merit(table)
            left_out, censored = marked(table, "left_out"), marked(table, "censored")
            if (left_out & ~censored).any() and not (left_out | censored).all():
                without = f"{name} without suspects".removeprefix("all ")
                figures[without] = figures_of_merit(table[~left_out])
    return pd.DataFrame.from_dict(figures, orient="index")
