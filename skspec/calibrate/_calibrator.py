"""The calibrator that needs no tuning: checks and units around the ensemble."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skspec._checks import Array, draw_seed
from skspec.calibrate._censoring import Target
from skspec.calibrate._ensemble import Ensemble
from skspec.calibrate._faults import describe_faults
from skspec.calibrate._outliers import OutlierDetector, find_junk, fit_detector
from skspec.calibrate._pretreatment import PretreatedRows, Pretreatment, round_to_float32
from skspec.calibrate._regressor import HeldOut, Regressor
from skspec.calibrate._screening import find_standards, screen
from skspec.calibrate._stored import Stored
from skspec.calibrate._training import N_FOLDS, TrainingSet, deal_folds, group_training
from skspec.calibrate.members import MEMBERS, SCREENER, Member, Problem


@dataclass(frozen=True)
class Calibration(Stored, kind="calibration", version=1):
    """The fitted parts. Members and ensemble predict ``(y - y_centre) / y_scale``."""

    pretreatment: Pretreatment
    detector: OutlierDetector
    members: dict[str, Member]
    ensemble: Any
    y_centre: float
    y_scale: float

    def estimate(self, spectra: Array) -> dict[str, Array]:
        # The detector must see the spikes that the members are spared.
        distance = self.detector.distance(self.pretreatment.transform(spectra, despike=False))
        rows = self.pretreatment.transform(spectra)
        estimates = {name: member.predict(rows) for name, member in self.members.items()}
        mean, size = self.ensemble.combine(estimates, distance)
        predicted = self.y_centre + self.y_scale * mean
        return {"prediction": predicted, "size": self.y_scale * size, "distance": distance}


class SpectralCalibrator(Regressor):
    """Predict a concentration from spectra, with intervals and warnings, and no tuning.

    It averages several hundred PLS models, each with its own preprocessing, and two Gaussian
    processes. It leaves out saturated wavelengths, junk scans, and laboratory values that the other
    samples contradict. `training_report_` names those rows. Give it at least 10 raw spectra.

    Parameters
    ----------
    non_negative : "auto" or bool, default="auto"
        Whether predictions and intervals stop at zero. With "auto" they do if no training value
        is negative, apart from those left out as wrong.
    random_state : int, numpy random generator or None, default=0
        Seeds the inner folds.
    n_jobs : int, optional
        Number of joblib workers. None is serial and -1 uses all cores.
    verbose : bool, default=False
        Show a progress bar on standard error.

    Attributes
    ----------
    training_report_ : DataFrame
        A row per training row, with the index of ``X``. ``measured`` is the laboratory's value,
        or its limit where ``censored`` is true. ``predicted`` is the prediction without the row's
        group, and ``residual`` is predicted minus measured. ``suspect`` rows have a ``reason``,
        and some are ``left_out``. ``group`` and ``time`` are there if they were given.
        These rows also tuned the model, so their errors are a little too small.
        `skspec.compare.assess_calibration` gives the honest ones.
    target_range_ : tuple of float
        The lowest and the highest training value that was not left out.
    detection_limit_ : float
        3.3 standard deviations of a blank's result, as IUPAC defines it. The out-of-fold errors of
        the lowest training samples stand in for blanks. It is NaN for a target that goes clearly
        negative.
    metadata_ : dict
        What is saved with the model and shown by ``skspec check``: the target's unit, the
        quantity in the spectra, the result of an assessment, and the history of updates.
    importance_ : ndarray of shape (n_points,)
        Each wavelength's share in the predictions of the PLS models. The shares sum to 1.
    mean_spectrum_ : ndarray of shape (n_points,)
        The mean of the training spectra.
    axis_ : ndarray of shape (n_points,) or None
        The wavelengths, if they labelled the columns of ``X``.
    n_features_in_ : int
        The number of points in a spectrum.

    Examples
    --------
    >>> from skspec import SpectralCalibrator
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(50)
    >>> calibrator = SpectralCalibrator().fit(X[:40], concentrations["nitrate"][:40])
    >>> calibrator.predict_interval(X[40:]).shape
    (10, 2)
    >>> calibrator.diagnose(X[40:41, ::-1])["reason"][0]
    'the scan seems reversed along the axis'
    """

    def __init__(
        self,
        *,
        non_negative: str | bool = "auto",
        random_state: int | np.random.RandomState | np.random.Generator | None = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.non_negative = non_negative
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __setstate__(self, state: dict[str, Any]) -> None:
        from skspec.calibrate.storage import migrate_calibrator  # storage imports this module

        super().__setstate__(migrate_calibrator(state) if "_conditioner" in state else state)

    def _check_params(self) -> None:
        given = self.non_negative
        if not (isinstance(given, bool | np.bool_) or (isinstance(given, str) and given == "auto")):
            raise ValueError(f"non_negative must be 'auto', True or False; got {given!r}.")

    def _learn(self, training: TrainingSet) -> HeldOut:
        target = Target.of(training)
        y = target.first_guess()
        centre, scale = float(np.median(y)), float(np.ptp(y) / 4 or 1)

        def standardise(values: Any) -> Array:
            return round_to_float32((values - centre) / scale)

        rows = PretreatedRows(training, Pretreatment.fit(training.spectra, y))
        with_spikes = rows.pretreatment.transform(training.spectra, despike=False)
        grouping = group_training(training, rows.values)
        y = target.impute_by_pls(rows.values, grouping.groups)
        folds = deal_folds(grouping.groups, N_FOLDS, draw_seed(self.random_state))
        is_junk, measures = find_junk(with_spikes, folds)
        confirmed = training.confirmed | find_standards(rows.values, y)
        sound = ~is_junk | confirmed
        problem = Problem(
            rows, standardise(y), -np.inf, grouping.samples, grouping.groups, folds, sound
        )
        problem, process = screen(problem, confirmed)
        detector, distances = fit_detector(with_spikes, folds, problem.trusted, measures)

        is_auto = isinstance(self.non_negative, str)
        stops = training.measured[problem.trusted].min() >= 0 if is_auto else self.non_negative
        self._lowest = 0.0 if stops else -np.inf
        lowest = float(standardise(0.0)) if stops else -np.inf
        problem = replace(problem, lowest=lowest, n_jobs=self.n_jobs, progress=self._progress)
        fits = {
            name: process if name == SCREENER else recipe.fit(problem)
            for name, recipe in MEMBERS.items()
        }
        estimates = {name: fit.held_out for name, fit in fits.items()}
        ensemble = Ensemble.fit(estimates, problem)
        members = {name: fit.member for name, fit in fits.items()}
        self._model = Calibration(rows.pretreatment, detector, members, ensemble, centre, scale)

        importance = np.sum([f.importance for f in fits.values() if f.importance is not None], 0)
        importance = importance if importance.any() else np.ones_like(importance)
        self.importance_ = rows.pretreatment.spread_over(
            importance / importance.sum(), self.n_features_in_
        )
        mean, size = ensemble.combine(estimates, np.zeros(len(y)))
        predicted = centre + scale * mean
        return HeldOut(predicted, scale * size, distances, sound, problem.trusted, grouping, {})

    def _estimate_block(self, spectra: Array) -> dict[str, Array]:
        return self._model.estimate(spectra)

    def _describe(self, spectra: Array, estimates: dict[str, Array]) -> Array:
        pretreatment = self._model.pretreatment
        points = pretreatment.columns[pretreatment.bins]
        places, noun = (points, "point ") if self.axis_ is None else (self.axis_[points], "")
        rows = pretreatment.transform(spectra, despike=False)
        zero = -pretreatment.offset / pretreatment.scale
        return describe_faults(self._model.detector, rows, zero, places, noun)
