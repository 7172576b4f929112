"""How well a model predicts rows that it never saw, beside tuned PLS on the same folds."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline

from skspec._checks import Array, check_flag, check_integer, draw_seed
from skspec._core import SpectrumEstimator, check_n_jobs
from skspec._sharing import sharing
from skspec.calibrate import SpectralCalibrator, split_model
from skspec.compare._assessment import CALIBRATOR, MODEL, PLS, Assessment, Assessments
from skspec.compare._candidates import RAW, Setting, with_gap_filler
from skspec.compare._findings import Findings, conclude
from skspec.compare._folds import Folds
from skspec.compare._grouping import make_folds
from skspec.compare._models import MAX_COMPONENTS, OUR_REGRESSORS, check_estimator
from skspec.compare._runner import Outcome, Runner
from skspec.compare._samples import check_samples, check_spectra, naming, split_targets
from skspec.compare._steps import is_search, takes_gaps
from skspec.repair import GapFiller, Resampler, SpikeRemover


def assess_calibration(
    X: ArrayLike,
    y: ArrayLike | Mapping[Any, ArrayLike],
    model: Any = None,
    *,
    cv: Any = 5,
    groups: ArrayLike | None = None,
    times: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: int | np.random.RandomState | np.random.Generator | None = 0,
    verbose: bool = False,
    max_components: int = MAX_COMPONENTS,
) -> Any:
    """Fit a model, and measure its error on rows that neither fitting nor tuning saw.

    Tuned PLS is tested on the same folds, and the verdict between the two follows the rules of
    `compare_preprocessing`. The fitted model keeps the figures in its ``metadata_``, and also the
    verdict if it should not be trusted.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_points)
        Spectra, one per row. Wavelengths as column labels stay with the model, and the index names
        the suspect rows.
    y : array-like of shape (n_samples,) or (n_samples, n_targets), or dict of columns
        The laboratory's values, paired with `X` by position. Rows without one are left out. A
        result such as ``"<0.05"`` reaches skspec's regressors as it is, and other models as half
        of the limit. It does not count in the errors.
    model : regressor, Pipeline or search object, optional
        The default is ``SpectralCalibrator()``. The PLS for comparison gets all steps that come
        before a calibrator. Before any other regressor it gets only the leading repairs, such as
        `GapFiller`, so the verdict shows what the preprocessing earns.
    cv : int, splitter or list of (train, test), default=5
        The folds, as in `compare_preprocessing`. For a separate test set, stack it under the
        training rows and give a single fold, such as a ``PredefinedSplit``.
    groups : array-like of shape (n_samples,), optional
        Labels, such as the site or the batch, of rows that must stay together in every fold.
    times : array-like of shape (n_samples,), optional
        When each sample was taken. A day's samples then stay in one fold. The result also has the
        error on later samples: each period is predicted by a model trained on the time before it.
    n_jobs : int, optional
        Number of joblib workers. None is serial and -1 uses all cores.
    random_state : int, numpy random generator or None, default=0
        Seeds the shuffling of rows into folds, and the bootstrap.
    verbose : bool, default=False
        Show progress on standard error.
    max_components : int, default=30
        The most components that the PLS for comparison may choose.

    Returns
    -------
    Assessment
        The figures, the out-of-fold predictions, and the fitted model. For several targets, an
        `Assessments`, which holds one for each.

    Examples
    --------
    >>> from skspec.compare import assess_calibration
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(24, n_points=40)
    >>> list(assess_calibration(X, concentrations["nitrate"], cv=2).table.index)
    ['PLS', 'calibrator']

    A pipeline of your own:

    >>> from sklearn.pipeline import Pipeline, make_pipeline
    >>> from skspec import PLSRegressionCV, WaveletDenoiser
    >>> model = make_pipeline(WaveletDenoiser(), PLSRegressionCV())
    >>> list(assess_calibration(X, concentrations["nitrate"], model).table.index)
    ['PLS', 'model']
    """
    check_integer("max_components", max_components, 1)
    check_n_jobs(n_jobs)
    check_flag("verbose", verbose)
    model = SpectralCalibrator() if model is None else model
    check_estimator(model, classes=False, name="model")
    seed, spectra = draw_seed(random_state), check_spectra(X)
    columns = split_targets(y, len(spectra))
    if isinstance(cv, Iterator):  # each target reads it
        cv = list(cv)

    targets, results = {}, Assessments()
    with sharing():
        for name, column in columns.items():
            with naming(name if len(columns) > 1 else None):
                samples = check_samples(
                    spectra, column, groups, times, allow_gaps=takes_gaps(model), classes=False
                )
                targets[name] = make_folds(samples, cv, seed)
        used = np.any([folds.samples.kept for folds in targets.values()], axis=0)
        options = {"n_targets": len(targets), "max_components": max_components, "n_jobs": n_jobs}
        rivals = _prepare(model, spectra, used, verbose, options)
        forward = {name: one for name, folds in targets.items() if (one := folds.forward())}
        found = rivals.cross_validate([*targets.values(), *forward.values()])
        found_later = dict(zip(forward, found[len(targets) :], strict=True))
        for (name, folds), outcomes in zip(targets.items(), found, strict=False):
            with naming(name if len(columns) > 1 else None):
                later = (forward[name], found_later[name]) if name in forward else None
                results[name] = _assess(rivals, folds, outcomes, later)
    return results if len(results) > 1 else next(iter(results.values()))


@dataclass(frozen=True)
class _Rivals:
    """What runs tuned PLS and the user's model through the same folds."""

    pls: Runner
    model: Runner
    name: str

    def cross_validate(self, targets: list[Folds]) -> list[dict[str, Outcome]]:
        pairs = zip(
            self.pls.cross_validate(targets), self.model.cross_validate(targets), strict=True
        )
        return [{PLS: pls[RAW], self.name: model[RAW]} for pls, model in pairs]

    def cross_validate_again(self, folds: Folds) -> dict[str, Outcome]:
        runners = {PLS: self.pls, self.name: self.model}
        return {name: runner.cross_validate_again(folds)[RAW] for name, runner in runners.items()}


def _prepare(
    model: Any, spectra: Any, used: Array, verbose: bool, options: dict[str, Any]
) -> _Rivals:
    # A subclass of Pipeline may treat its steps differently, so it stays whole.
    steps, last = split_model(clone(model)) if type(model) is Pipeline else ([], clone(model))
    if isinstance(spectra, pd.DataFrame) and isinstance(last, OUR_REGRESSORS):
        for step in takewhile(lambda step: isinstance(step, SpectrumEstimator), steps):
            step.set_output(transform="pandas")  # so that the regressor knows the wavelengths
    is_calibrator = isinstance(last, SpectralCalibrator)
    leading = steps or split_model(last.estimator if is_search(last) else last)[0]
    repairs = takewhile(
        lambda step: isinstance(step, GapFiller | Resampler | SpikeRemover), leading
    )
    baseline = {RAW: [Setting(steps if is_calibrator else list(repairs), {})]}
    if not (is_calibrator or np.isfinite(np.asarray(spectra)[used]).all()):
        baseline = with_gap_filler(baseline)
    pls = Runner(baseline, spectra, used, **options)
    options = options | {
        "estimator": last,
        "progress": "Calibrating" if verbose else None,
        "intervals": True,
    }
    ours = Runner({RAW: [Setting(steps, {})]}, spectra, used, **options)
    return _Rivals(pls, ours, CALIBRATOR if is_calibrator else MODEL)


def _assess(
    rivals: _Rivals,
    folds: Folds,
    outcomes: dict[str, Outcome],
    later: tuple[Folds, dict[str, Outcome]] | None,
) -> Assessment:
    """Fit the final model, and bring it together with what the folds found."""
    trained = folds.outer[0][0] if len(folds.outer) == 1 else np.arange(len(folds.samples.y))
    fit: Any = rivals.model.fit(RAW, folds, trained)
    inner, last = split_model(fit.model) if type(fit.model) is Pipeline else ([], fit.model)
    model = make_pipeline(*fit.steps, *inner, last) if fit.steps or inner else last
    findings = Findings(folds, outcomes, later, model, trained, rivals.pls.max_components)
    return conclude(findings, rivals.cross_validate_again)
