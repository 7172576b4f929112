"""The result of a comparison, and how it prints."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd
from sklearn.pipeline import Pipeline

from skspec._checks import Array
from skspec.compare._candidates import RAW
from skspec.compare._samples import count
from skspec.compare._scores import describe_change
from skspec.compare._text import as_html, as_text, format_figures, name_error
from skspec.compare._verdicts import FAILED

TASKS = ("regression", "classification")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """What `compare_preprocessing` found. Print it for the table and the advice.

    Attributes
    ----------
    table : DataFrame
        A row per candidate, indexed by name, with ``"raw"`` first. The columns are:

        - ``rmse``, ``r2``, ``rpd`` and ``bias``, over all out-of-fold predictions. The RMSE is
          printed as RMSECV, or as RMSEP if there is a single test set. RPD is the standard
          deviation of the target divided by the RMSE. Bias is the mean of predicted minus measured.
        - ``rmse_later``, if there are times: the RMSEP on later samples.
        - ``n_components``: the median over the folds; missing for a model without components.
        - ``change_pct``: the change in RMSE against raw, in percent. Negative is better.
        - ``change_low_pct``, ``change_high_pct``: its 95% interval, for all candidates at once.
        - ``verdict``: ``"better"``, ``"worse"``, ``"no clear difference"`` or ``"failed"``.
        - ``chosen``, if any candidate has a grid: the settings that the folds chose.
        - ``error``: the message of a failed candidate, else empty.

        For classes, ``balanced_accuracy`` and ``accuracy`` replace the first four. The change is
        that of balanced accuracy in percentage points, and positive is better: ``change_points``,
        ``change_low_points`` and ``change_high_points``. Times add ``balanced_accuracy_later``.
    predictions : DataFrame
        The out-of-fold predictions, with a column per candidate that did not fail. Rows are in
        the order of ``X`` and carry its index. A row appears once for each fold that tests it.
    measured : Series
        The target, row for row beside `predictions`.
    best_name : str
        The candidate with the lowest error among those that are better, else ``"raw"``.
    best_pipeline : Pipeline
        That candidate's steps and the model, tuned and fitted on all rows with a target. If
        ``X`` had wavelengths as labels, it refuses other ones. By default it ends in
        scikit-learn's ``PLSRegression``, with the number of components that was chosen.
        `best_model` is the same with intervals and flags.
    advice : str
        What to do.
    folds : list of (ndarray, ndarray)
        The training and test rows of each outer fold, as positions in ``X``.
    n_samples : int
        The number of rows with a target.
    n_missing : int
        The number of rows left out because they have no target.
    n_untested : int
        The number of rows with a target that no fold tests. Results below the laboratory's limit
        are among them.
    n_groups : int or None
        The number of groups, if any were given or found.
    task : {"regression", "classification"}
        Whether the target was taken for amounts or for classes.
    notes : tuple of str
        What could make the table mislead: replicates, rows that decide a verdict, a limit reached.
    unit : str or None
        The unit of the target, if it came from `read_lab` with one.
    validation : str
        How the errors were measured, in words.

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
    unit: str | None = None
    validation: str = "cross-validation"
    _suspect: Array | None = None  # Marks the predictions that a plot is not scaled to.
    _best_model: Pipeline | None = None

    @property
    def best_model(self) -> Pipeline:
        """The winner to deploy: `best_pipeline`, but ending in the fitted `PLSRegressionCV`.

        It adds intervals and flags, and `update_model` takes it. The two predict the same, unless
        there are results below a limit: ``PLSRegression`` learns those as half of the limit. With
        an estimator of your own, or for classes, this is `best_pipeline` itself.
        """
        return self.best_pipeline if self._best_model is None else self._best_model

    def __repr__(self) -> str:
        return f"{as_text(self._parts()[:-1])}\n\n{self.advice}"

    def _repr_html_(self) -> str:
        return as_html(self._parts())

    def _parts(self) -> list[str | pd.DataFrame]:
        return [self._summary(), self._cells(), *self._remarks(), self.advice]

    def _summary(self) -> str:
        text = f"{self.n_samples} samples"
        if self.task == "classification":
            text += f" of {self.measured.nunique()} classes"
        if self.n_groups is not None:
            text += f" in {self.n_groups} groups"
        text += f", {count(len(self.folds), 'fold')}."
        if self.n_missing:
            text += f" Left out: {count(self.n_missing, 'row')} with a missing target."
        if self.n_untested:
            text += f" Never tested: {count(self.n_untested, 'row')}."
        return text

    def _remarks(self) -> list[str]:
        errors = self.table["error"].items()
        return [*(f"{name} failed: {error}" for name, error in errors if error), *self.notes]

    def _cells(self) -> pd.DataFrame:
        cells = format_figures(self.table, name_error(len(self.folds)), self.unit)
        changes = [
            ["", "", ""]
            if name == RAW
            else [*(("", "") if row["verdict"] == FAILED else describe_change(row)), row["verdict"]]
            for name, row in self.table.iterrows()
        ]
        cells[["change", "95% interval", "verdict"]] = changes
        return cells.assign(chosen=self.table["chosen"]) if "chosen" in self.table else cells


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
        return "".join(as_html(one._parts(), target) for target, one in self.items())
