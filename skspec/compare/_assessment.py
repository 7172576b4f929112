"""How well the calibrator predicts rows that it never saw, beside tuned PLS on the same folds."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skspec._checks import Array, check_flag, check_integer, draw_seed
from skspec._core import check_n_jobs, run_tasks
from skspec.calibrate import SpectralCalibrator, apply_model, split_model
from skspec.compare._candidates import RAW, Setting
from skspec.compare._comparison import describe_change
from skspec.compare._folds import Folds, make_folds
from skspec.compare._models import MAX_COMPONENTS
from skspec.compare._runner import Outcome, Runner
from skspec.compare._samples import check_samples, take
from skspec.compare._scores import RMSE_CHANGE, errors_of, score
from skspec.compare._steps import takes_gaps
from skspec.compare._suspects import INFLATED, find_suspects
from skspec.compare._verdicts import BETTER, UNCLEAR, WORSE

PLS, CALIBRATOR = "PLS", "calibrator"

_LEVEL = 0.9
_LINE_WIDTH = 100
_MIN_FOLD_ROWS = 3
_MOST_LISTED = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Assessment:
    """What `assess_calibration` found. Print it, plot it, or pass it to `write_report`.

    Attributes
    ----------
    table : DataFrame
        The rows ``"PLS"`` and ``"calibrator"``, with the columns ``rmse``, ``r2``, ``rpd``,
        ``bias``, ``change_pct``, ``change_low_pct``, ``change_high_pct`` and ``verdict`` as in
        `Comparison`. The change is against PLS.
    predictions : DataFrame
        A row per sample, with the index of ``X``: ``measured``; the calibrator's out-of-fold
        ``predicted`` and its 90% interval, ``low`` and ``high``; ``pls``; ``fold``; ``suspect`` and
        ``reason`` from the final model's ``training_report_``; and ``group``, if there are groups.
    coverage : float
        The share of the measured values that lie in their 90% intervals.
    model : SpectralCalibrator or Pipeline
        The model, fitted on all rows with a target.
    conclusion : str
        The verdict in a sentence.
    notes : tuple of str
        What could make the table mislead, such as rows that decide the verdict.
    n_missing : int
        The number of rows left out for want of a target.
    target : str
        The name of ``y``, if it had one.

    Examples
    --------
    >>> from skspec.compare import assess_calibration
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(24, n_points=40)
    >>> result = assess_calibration(X, concentrations["nitrate"], cv=2)
    >>> result.target, result.model.predict(X[:3]).shape
    ('nitrate', (3,))
    """

    table: pd.DataFrame
    predictions: pd.DataFrame
    coverage: float
    model: Any
    conclusion: str
    notes: tuple[str, ...]
    n_missing: int
    target: str

    def __repr__(self) -> str:
        rows = self.predictions
        groups = f" in {rows['group'].nunique()} groups" if "group" in rows else ""
        heading = f"{self.target}: " * bool(self.target)
        heading += f"{len(rows)} samples{groups}, {rows['fold'].nunique()} folds."
        if self.n_missing:
            heading += f" Left out for a missing target: {self.n_missing}."
        coverage = (
            f"Coverage: the {_LEVEL:.0%} intervals hold {self.coverage:.0%} of the measured "
            f"values. Their median width is {(rows['high'] - rows['low']).median():.3g}."
        )
        findings = "\n".join(map(_wrap, [self.conclusion, coverage]))
        parts = [heading, self._figures(), findings, *map(_wrap, self.notes), self._suspects()]
        return "\n\n".join(parts)

    def _figures(self) -> str:
        formats = {"rmse": "{:.4g}", "r2": "{:.3f}", "rpd": "{:.2f}", "bias": "{:+.2g}"}
        cells = pd.DataFrame({name: self.table[name].map(f.format) for name, f in formats.items()})
        row = self.table.loc[CALIBRATOR]
        cells[["change", "95% interval", "verdict"]] = ""
        cells.loc[CALIBRATOR, "change":] = [*describe_change(row), row["verdict"]]
        spaced = cells.map(" {}".format).rename(columns=" {}".format).rename_axis(None)
        return "\n".join(line.rstrip() for line in spaced.to_string().splitlines())

    def _suspects(self) -> str:
        rows = self.predictions[self.predictions["suspect"]]
        if rows.empty:
            return "No row is suspect."
        worst = np.argsort(-(rows["predicted"] - rows["measured"]).abs().to_numpy(), kind="stable")
        lines = [f"Suspect rows ({len(rows)}), which count in the figures above:"]
        for label, row in rows.iloc[worst[:_MOST_LISTED]].iterrows():
            group = f" (group {row['group']})" if "group" in row and row["group"] != label else ""
            text = (
                f"{rows.index.name or 'row'} {label}{group}: measured {row['measured']:.4g}, "
                f"predicted {row['predicted']:.4g}; {row['reason']}"
            )
            lines.append(_wrap(text, initial_indent="  ", subsequent_indent="      "))
        if len(rows) > _MOST_LISTED:
            lines.append(f"  and {len(rows) - _MOST_LISTED} more. The report lists them all.")
        return "\n".join(lines)


def assess_calibration(
    X: ArrayLike,
    y: ArrayLike,
    model: Any = None,
    *,
    cv: int = 5,
    groups: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: int | np.random.RandomState | np.random.Generator | None = 0,
    verbose: bool = False,
    max_components: int = MAX_COMPONENTS,
) -> Assessment:
    """Fit a calibrator, and measure its error on rows that neither fitting nor tuning saw.

    PLS is tuned and tested on the same folds, as the raw spectra are in `compare_preprocessing`,
    and the verdict follows the same rules.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_points)
        Spectra, one per row. Wavelengths as column labels stay with the model, and the index names
        the suspect rows.
    y : array-like of shape (n_samples,)
        One target, paired with `X` by position. Rows where it is missing are left out.
    model : SpectralCalibrator or Pipeline, optional
        The default is ``SpectralCalibrator()``. Steps before it, such as `GapFiller`, are refitted
        in each fold, and come before PLS too.
    cv : int, default=5
        The number of folds.
    groups : array-like of shape (n_samples,), optional
        Labels, such as the site or the day, of rows that must stay together in every fold.
    n_jobs : int, optional
        Number of joblib workers. None is serial and -1 uses all cores.
    random_state : int, numpy random generator or None, default=0
        Seeds the shuffling of rows into folds, and the bootstrap.
    verbose : bool, default=False
        Show a progress bar on standard error.
    max_components : int, default=15
        The most components that PLS may choose.

    Returns
    -------
    Assessment
        The figures, the out-of-fold predictions, and the model fitted on all rows.

    Examples
    --------
    >>> from skspec.compare import assess_calibration
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(24, n_points=40)
    >>> list(assess_calibration(X, concentrations["nitrate"], cv=2).table.index)
    ['PLS', 'calibrator']
    """
    check_integer("cv", cv, 2)
    check_integer("max_components", max_components, 1)
    check_n_jobs(n_jobs)
    check_flag("verbose", verbose)
    model = SpectralCalibrator() if model is None else model
    split_model(model)
    samples = check_samples(X, y, groups, allow_gaps=takes_gaps(model))
    folds = make_folds(samples, cv, draw_seed(random_state))
    samples = folds.samples
    target = "" if samples.y.name is None else str(samples.y.name)
    progress = f"Calibrating {target}".strip() if verbose else None
    trial = _Trial(model, max_components, n_jobs, progress)

    outcomes, diagnosed = trial.cross_validate(folds)
    scores = score(outcomes, folds)
    notes = [*folds.notes, *_note_on_cap(outcomes[PLS], max_components)]
    if second := _second_opinion(trial, folds, outcomes, scores):
        note, scores.loc[CALIBRATOR, "verdict"] = second
        notes.append(note)
    if folds.leaky:  # the calibrator recognises a sample far better than PLS does
        scores.loc[CALIBRATOR, "verdict"] = UNCLEAR

    fitted = _fit(model, folds, np.arange(len(samples.y)))
    rows = _tabulate(folds, diagnosed, outcomes[PLS], split_model(fitted)[1].training_report_)
    if isinstance(X, pd.DataFrame):
        rows.attrs = dict(X.attrs)  # the labels for the plots' axes
    return Assessment(
        table=scores[["rmse", "r2", "rpd", "bias", *RMSE_CHANGE, "verdict"]].rename_axis("name"),
        predictions=rows,
        coverage=float(rows["measured"].between(rows["low"], rows["high"]).mean()),
        model=fitted,
        conclusion=_conclude(scores.loc[CALIBRATOR], folds.leaky),
        notes=tuple(notes),
        n_missing=int((~samples.kept).sum()),
        target=target,
    )


@dataclass(frozen=True)
class _Trial:
    """A model and how to run it through folds."""

    model: Any
    max_components: int
    n_jobs: int | None
    progress: str | None

    def cross_validate(self, folds: Folds) -> tuple[dict[str, Outcome], pd.DataFrame]:
        """Return both models' outcomes and the calibrator's diagnosis, as in `Folds.tested`."""
        tasks = [(self.model, folds, train, test) for train, test in folds.outer]
        found = run_tasks(_run_fold, tasks, n_jobs=self.n_jobs, progress=self.progress, unit="fold")
        diagnosed = pd.concat(found)
        candidates = {RAW: [Setting(split_model(self.model)[0], {})]}
        runner = Runner(
            candidates,
            folds.samples.spectra,
            folds.samples.kept,
            max_components=self.max_components,
            n_jobs=self.n_jobs,
        )
        [pls] = runner.cross_validate([folds])
        return {PLS: pls[RAW], CALIBRATOR: Outcome(diagnosed["prediction"].to_numpy())}, diagnosed


def _fit(model: Any, folds: Folds, rows: Array) -> Any:
    samples = folds.samples
    steps, calibrator = split_model(clone(model))
    if len(rows) < len(samples.y):
        calibrator._min_rows = _MIN_FOLD_ROWS  # ten samples leave a fold fewer to train on
    X, y = take(samples.X, rows), samples.y.iloc[rows]
    for step in steps:
        if isinstance(X, pd.DataFrame):
            step.set_output(transform="pandas")  # so that the calibrator knows the wavelengths
        X = step.fit_transform(X, y)
    calibrator.fit(X, y, groups=None if samples.groups is None else _group_labels(folds)[rows])
    return make_pipeline(*steps, calibrator) if steps else calibrator


def _run_fold(model: Any, folds: Folds, train: Array, test: Array) -> pd.DataFrame:
    diagnosed = apply_model(_fit(model, folds, train), take(folds.samples.X, test), level=_LEVEL)
    if (failed := diagnosed["prediction"].isna().to_numpy()).any():
        name, reason = folds.samples.name_rows(test[failed]), diagnosed["reason"][failed].iloc[0]
        raise ValueError(f"There is no prediction for {name}: {reason}")
    return diagnosed


def _group_labels(folds: Folds) -> Array:
    codes, labels = np.asarray(folds.samples.groups), folds.samples.group_labels
    return pd.Index(labels, tupleize_cols=False).to_numpy()[codes] if labels else codes


def _tabulate(
    folds: Folds, diagnosed: pd.DataFrame, pls: Outcome, report: pd.DataFrame
) -> pd.DataFrame:
    order = np.argsort(folds.tested)
    sizes = [len(test) for _, test in folds.outer]
    columns = {
        "measured": folds.samples.y.to_numpy(),
        "predicted": diagnosed["prediction"].to_numpy()[order],
        "low": diagnosed["low"].to_numpy()[order],
        "high": diagnosed["high"].to_numpy()[order],
        "pls": pls.predictions[order],
        "fold": np.repeat(np.arange(len(sizes)), sizes)[order],
        "suspect": report["suspect"].to_numpy(),
        "reason": report["reason"].to_numpy(),
    }
    if folds.samples.groups is not None:
        columns["group"] = _group_labels(folds)
    return pd.DataFrame(columns, folds.samples.y.index)


def _second_opinion(
    trial: _Trial, folds: Folds, outcomes: dict[str, Outcome], scores: pd.DataFrame
) -> tuple[str, str] | None:
    """If a few rows carry the result, return a note on it and the verdict that holds both ways."""
    suspects = find_suspects(folds, errors_of(outcomes, folds), list(scores["verdict"]))
    if suspects is None:
        return None
    rest = folds.without(suspects.rows)
    try:
        again, _ = trial.cross_validate(rest)
    except ValueError:  # too little is left to train on
        left = ~np.isin(folds.tested, suspects.rows)
        again = {name: Outcome(outcome.predictions[left]) for name, outcome in outcomes.items()}
    without = score(again, rest)
    ours, verdict = without.loc[CALIBRATOR], scores["verdict"][CALIBRATOR]
    flipped = ours["verdict"] != verdict
    if not flipped and (without["rmse"] > INFLATED * scores["rmse"]).all():
        return None
    size, interval = describe_change(ours)
    note = (
        f"Without {suspects.name}, the RMSE is {ours['rmse']:.4g} for the calibrator and "
        f"{without['rmse'][PLS]:.4g} for PLS: a change of {size} ({interval}), {ours['verdict']}."
    )
    if flipped:
        return f"{note} A verdict stands only if it holds both ways.", UNCLEAR
    return note, verdict


def _note_on_cap(pls: Outcome, limit: int) -> list[str]:
    if not (n_folds := pls.n_components.count(limit)):
        return []
    return [
        f"PLS reached its limit of {limit} components in {n_folds} of {len(pls.n_components)} "
        f"folds, and may do better with more: try max_components={2 * limit}."
    ]


def _conclude(row: pd.Series, leaky: bool) -> str:
    if not row["beats_mean"]:
        return "Do not trust this model: it does not clearly beat the mean of the measured values."
    if leaky:
        return "Do not trust these figures: the models were tested on samples that they had seen."
    size = f"{abs(row['change_pct']):.0f}% {'below' if row['change_pct'] < 0 else 'above'}"
    end = {BETTER: "", WORSE: ": PLS is the better model here"}.get(
        row["verdict"], ", which may be chance"
    )
    return f"The calibrator's error is {size} that of tuned PLS{end}."


def _wrap(text: str, **indents: Any) -> str:
    return textwrap.fill(text, _LINE_WIDTH, break_on_hyphens=False, **indents)
