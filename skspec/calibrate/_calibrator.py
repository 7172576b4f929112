"""The estimator: checks, units and tables around the model."""

import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import column_or_1d
from threadpoolctl import threadpool_limits

from skspec._checks import Array, check_number, draw_seed
from skspec._core import SpectrumEstimator, run_tasks
from skspec.calibrate._conditioning import Conditioner, without_rounding
from skspec.calibrate._model import Fit, fit_model
from skspec.calibrate._novelty import fit_novelty
from skspec.calibrate._training import arrange

_BLOCK_ROWS = 512
# Sound training rows often lie a little outside the others, so it takes more to be a suspect.
_SUSPECT_DISTANCE, _SUSPECT_MISS = 1.5, 2.5


class SpectralCalibrator(RegressorMixin, SpectrumEstimator):
    """Predict a concentration from spectra, with intervals and warnings, and no tuning.

    It averages several hundred PLS models, each on its own view of the spectra, with two Gaussian
    processes. Saturated wavelengths, junk scans and laboratory values that the other samples
    contradict are left out, and the rows are named in `training_report_`. Give it raw spectra.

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
        A row per training row, with the index of ``X``: ``measured``, ``predicted`` without the
        row's group, ``residual`` (predicted minus measured), ``suspect``, its ``reason``, and
        ``group`` if groups were given. These rows also weighed the models, so their errors are a
        little too small: `skspec.compare.assess_calibration` gives the honest ones.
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

    # Groups that are routed to a search are meant for the inner folds too.
    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    _min_rows = 10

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

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Learn from spectra and their laboratory values.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_points)
            At least 10 spectra, one per row.
        y : array-like of shape (n_samples,)
            One target, without missing values.
        groups : array-like of shape (n_samples,), optional
            The site, day or batch of each row. With them, the models are weighed and the
            intervals sized for new groups; without, for new samples of the same ones.

        Returns
        -------
        self
        """
        self._check_all_params()
        seed = draw_seed(self.random_state)
        values = self._validate(X, reset=True)
        target = _check_target(y, len(values), self._min_rows)
        codes = _check_groups(groups, len(values))

        self._conditioner = Conditioner.fit(values)
        self._y_centre, self._y_scale = float(np.median(target)), float(np.ptp(target) / 4 or 1)
        lowest = float(self._standardise(np.zeros(1))[0]) if self.non_negative else -np.inf
        spectra, untamed = (self._conditioner.transform(values, tame=t) for t in (True, False))
        # BLAS threads only get in each other's way on matrices this small.
        with threadpool_limits(1, "blas"):
            data = arrange(spectra, self._standardise(target), lowest, codes, seed)
            self._novelty, distance, sound = fit_novelty(untamed, data.folds)
            data = replace(data, trusted=sound)
            fit = fit_model(data, isinstance(self.non_negative, str), self.n_jobs, self._progress)
        self._model = fit.model
        self._lowest = 0.0 if np.isfinite(fit.model.blend.lowest) else -np.inf

        self.axis_ = self._axis
        self.mean_spectrum_ = values.mean(axis=0, dtype=np.float64)
        importance = fit.importance if fit.importance.any() else np.ones_like(fit.importance)
        self.importance_ = self._conditioner.spread_over(
            importance / importance.sum(), values.shape[1]
        )
        self.training_report_ = self._report(fit, target, untamed, distance).set_axis(_index(X))
        if groups is not None:
            self.training_report_["group"] = np.ravel(np.asarray(groups))
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Predict the target.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_points)
            Spectra on the wavelengths seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        return self._estimate(self._validate_for_use(X), 0.9)[:, 0]

    def predict_interval(self, X: ArrayLike, level: float = 0.9) -> Array:
        """Give a range for each laboratory value, wider for spectra unlike the training set.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_points)
            Spectra on the wavelengths seen in `fit`.
        level : float, default=0.9
            The share of values, from new groups, that the ranges should hold.

        Returns
        -------
        ndarray of shape (n_samples, 2)
            The low and the high end.
        """
        return self._estimate(self._validate_for_use(X), level)[:, 1:3]

    def diagnose(self, X: ArrayLike, level: float = 0.9) -> pd.DataFrame:
        """Predict, and say of each spectrum whether it is like those of the training set.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_points)
            Spectra on the wavelengths seen in `fit`.
        level : float, default=0.9
            As in `predict_interval`.

        Returns
        -------
        DataFrame
            With the index of ``X``: ``prediction``; ``low`` and ``high``; ``distance`` from the
            training spectra; ``outside``, true where that is above 1; and the ``reason`` in words.
        """
        values = self._validate_for_use(X)
        columns = ["prediction", "low", "high", "distance"]
        table = pd.DataFrame(self._estimate(values, level), _index(X), columns)
        table["outside"] = table["distance"] > 1
        table["reason"] = [
            self._explain(self._conditioner.transform(row[None], tame=False)[0]) if outside else ""
            for row, outside in zip(values, table["outside"], strict=True)
        ]
        return table

    @property
    def _progress(self) -> str | None:
        return type(self).__name__ if self.verbose else None

    def _check_params(self) -> None:
        given = self.non_negative
        if not (isinstance(given, bool | np.bool_) or (isinstance(given, str) and given == "auto")):
            raise ValueError(f"non_negative must be 'auto', True or False; got {given!r}.")

    def _estimate(self, X: Array, level: float) -> Array:
        """Return the prediction, the ends of its interval and the distance, in columns."""
        check_number("level", level, 0, 1, strict=True)
        blocks = [(X[start : start + _BLOCK_ROWS],) for start in range(0, len(X), _BLOCK_ROWS)]
        results = run_tasks(
            self._estimate_block, blocks, n_jobs=self.n_jobs, progress=self._progress, unit="block"
        )
        mean, size, distance = np.hstack(list(results))
        half = self._model.blend.reach(level) * size
        return np.c_[self._in_units(np.c_[mean, mean - half, mean + half]), distance]

    def _estimate_block(self, block: Array) -> tuple[Array, Array, Array]:
        distance = self._novelty.distance(self._conditioner.transform(block, tame=False))
        return *self._model.predict(self._conditioner.transform(block), distance), distance

    def _standardise(self, y: Array) -> Array:
        return without_rounding((y - self._y_centre) / self._y_scale)

    def _in_units(self, standardised: Array) -> Array:
        return np.maximum(self._y_centre + self._y_scale * standardised, self._lowest)

    def _explain(self, row: Array) -> str:
        points = self._conditioner.columns[self._conditioner.bins]
        zero = -self._conditioner.offset / self._conditioner.scale
        if self.axis_ is None:
            return self._novelty.explain(row, zero, points, "point ")
        return self._novelty.explain(row, zero, self.axis_[points], "")

    def _report(self, fit: Fit, y: Array, spectra: Array, distance: Array) -> pd.DataFrame:
        predicted = self._in_units(fit.held_out)
        is_odd = distance > _SUSPECT_DISTANCE
        suspect = ~fit.trusted | is_odd | (fit.miss > _SUSPECT_MISS)
        reasons = np.full(len(y), "", dtype=object)
        for row in np.flatnonzero(suspect):
            fate = "kept" if fit.trusted[row] else "left out"
            if is_odd[row]:
                reasons[row] = f"spectrum in doubt, {fate}: {self._explain(spectra[row])}"
            else:
                side = "lower" if predicted[row] < y[row] else "higher"
                reasons[row] = f"laboratory value in doubt, {fate}: the scan suggests a {side} one"
        columns = {"measured": y, "predicted": predicted, "residual": predicted - y}
        return pd.DataFrame({**columns, "suspect": suspect, "reason": reasons})


def split_model(model: Any) -> tuple[list[Any], SpectralCalibrator]:
    """Return the steps before the calibrator, if there are any, and the calibrator."""
    *steps, last = [step for _, step in model.steps] if isinstance(model, Pipeline) else [model]
    if not isinstance(last, SpectralCalibrator):
        raise TypeError(
            "The model must be a SpectralCalibrator, or a Pipeline that ends in one; got "
            f"{type(last).__name__}."
        )
    return [step for step in steps if step not in (None, "passthrough")], last


def _index(X: Any) -> pd.Index:
    return X.index if isinstance(X, pd.DataFrame) else pd.RangeIndex(len(np.asarray(X)))


def _check_target(y: Any, n_rows: int, min_rows: int) -> Array:
    if y is None:
        raise ValueError("SpectralCalibrator requires y to be passed, but the target y is None.")
    y = np.asarray(y)
    if y.ndim == 2 and y.shape[1] > 1:
        raise ValueError(f"y holds {y.shape[1]} targets. Fit a calibrator for each.")
    try:
        target = column_or_1d(y, dtype=np.float64, warn=True)
    except (TypeError, ValueError) as error:
        raise ValueError(f"y must hold one number for each spectrum: {error}") from error
    if len(target) != n_rows:
        raise ValueError(
            f"X has {n_rows} rows and y has {len(target)} values. Give one value for each "
            "spectrum, with the spectra in rows."
        )
    if not np.isfinite(target).all():
        row = np.isfinite(target).argmin()
        raise ValueError(
            f"y contains {'NaN' if np.isnan(target[row]) else 'infinity'}, first in row {row} "
            "(counting from 0). Leave out the rows that have no laboratory value."
        )
    if n_rows < min_rows:
        raise ValueError(
            f"A calibration needs at least {min_rows} spectra with laboratory values; got "
            f"{n_rows} sample{'s' * (n_rows != 1)}."
        )
    return target


def _check_groups(groups: Any, n_rows: int) -> Array | None:
    """Return the groups as numbers from 0, in order of appearance."""
    if groups is None:
        return None
    if np.shape(groups) not in ((n_rows,), (n_rows, 1)):
        raise ValueError(
            f"groups must hold one label for each of the {n_rows} rows of X; got shape "
            f"{np.shape(groups)}."
        )
    codes = pd.factorize(np.ravel(np.asarray(groups, dtype=object)))[0]
    if codes.min() < 0:
        raise ValueError(
            f"groups is missing in row {codes.argmin()} (counting from 0). Give that row a group, "
            "or leave it out."
        )
    if not codes.any():
        warnings.warn(
            "All rows are in one group, so the intervals hold for new samples of that group only. "
            "Add rows of other groups.",
            stacklevel=3,
        )
        return None
    return codes
