"""What both regressors share: intervals, flags, limits, and the report on the training rows."""

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin

from skspec import __version__
from skspec._checks import Array, check_number
from skspec._core import SpectrumEstimator, run_tasks, single_blas_thread
from skspec.calibrate._censoring import Target, censored_residuals
from skspec.calibrate._faults import FLAT, describe_units
from skspec.calibrate._intervals import USUAL_LEVEL, Intervals
from skspec.calibrate._limits import describe_range, find_limits
from skspec.calibrate._training import Grouping, TrainingSet, row_index, warn_all
from skspec.io import quantity_of
from skspec.lab import unit_of

_BLOCK_ROWS, _TASK_ROWS = 512, 4096
# Sound training rows often lie a little outside the others, so it takes more to be a suspect.
_SUSPECT_DISTANCE, _SUSPECT_HALF_WIDTHS = 1.5, 2.5


class HeldOut(NamedTuple):
    """What a regressor makes of each training row without that row's group.

    `sizes` are the expected sizes of the errors. Junk scans are not `sound`, and only `used` rows
    trained the model. `columns` are further columns for the training report.
    """

    predicted: Array
    sizes: Array
    distances: Array
    sound: Array
    used: Array
    grouping: Grouping
    columns: dict[str, Array]


class Regressor(RegressorMixin, SpectrumEstimator):
    """Base of the regressors. Each supplies `_learn`, `_estimate_block` and `_describe`."""

    # Groups and times that are routed to a search are meant for the inner folds too.
    __metadata_request__fit = {"groups": True, "times": True}  # noqa: RUF012

    _min_rows = 10
    _quiet = False  # The folds of an assessment set this, so that each warning is given once.
    _lowest = -np.inf
    _training: TrainingSet | None

    def _learn(self, training: TrainingSet) -> HeldOut:
        raise NotImplementedError

    def _estimate_block(self, spectra: Array) -> dict[str, Array]:
        """Return the ``prediction``, its error's expected ``size``, the ``distance``, and more."""
        raise NotImplementedError

    def _describe(self, spectra: Array, estimates: dict[str, Array]) -> Array:
        """Say for each of these unusual spectra what is wrong with it."""
        raise NotImplementedError

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        times: ArrayLike | None = None,
    ) -> Self:
        """Learn from spectra and their laboratory values.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_points)
            Spectra, one per row.
        y : array-like of shape (n_samples,)
            One target, without missing values. Text such as ``"<0.05"`` is a result below the
            laboratory's limit, and is used as a censored value.
        groups : array-like of shape (n_samples,), optional
            The site, day or batch of each row. With groups, the model is tuned and its intervals
            are sized for new groups. Without, they are for new samples of the same groups.
        times : array-like of shape (n_samples,), optional
            When each sample was taken. The samples of one day then stay in one fold.

        Returns
        -------
        self
        """
        self._check_all_params()
        spectra = self._validate(X, reset=True)
        training = TrainingSet.read(spectra, row_index(X, len(spectra)), y, groups, times)
        if len(spectra) < self._min_rows:
            raise ValueError(
                f"A calibration needs at least {self._min_rows} spectra with laboratory values; "
                f"got {len(spectra)} sample{'s' * (len(spectra) != 1)}."
            )
        if training.censored.all():
            raise ValueError("Every result in y is below a limit. Add samples that are above it.")
        self._fit(training)
        self.metadata_ = {**_describe_inputs(X, y), "history": [history_entry("fit", training)]}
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
        return np.maximum(self._estimate(self._validate_for_use(X))["prediction"], self._lowest)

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
        return self._with_interval(self._estimate(self._validate_for_use(X)), level)[:, 1:]

    def diagnose(self, X: ArrayLike, level: float = 0.9) -> pd.DataFrame:
        """Predict, and say of each prediction whether it can be relied on.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_points)
            Spectra on the wavelengths seen in `fit`.
        level : float, default=0.9
            As in `predict_interval`.

        Returns
        -------
        DataFrame
            With the index of ``X``. ``prediction`` lies between ``low`` and ``high``.
            ``distance`` is above 1 for a spectrum unlike the training spectra. ``outside`` is true
            then, and also for a prediction far beyond `target_range_`, and for every row of a
            model that failed its assessment. ``reason`` says which. ``below_limit`` is true for a
            prediction under `detection_limit_`.
        """
        spectra = self._validate_for_use(X)
        found = self._estimate(spectra)
        predicted, low, high = self._with_interval(found, level).T
        reasons = describe_range(predicted, self.target_range_)
        unusual = np.flatnonzero(found["distance"] > 1)
        reasons[unusual] = self._describe_rows(spectra, found, unusual)
        if distrust := self.metadata_.get("distrust"):
            reasons = np.where(reasons == "", "", reasons + "; ") + distrust
        columns = {"prediction": predicted, "low": low, "high": high, "distance": found["distance"]}
        columns |= {"outside": reasons != "", "reason": reasons}
        columns["below_limit"] = predicted < self.detection_limit_
        columns |= {name: found[name] for name in found if name not in [*columns, "size"]}
        return pd.DataFrame(columns, row_index(X, len(spectra)))

    @cached_property
    def training_report_(self) -> pd.DataFrame:
        # Made on first use, because it would take longer than a small PLS fit in a search.
        if "_held_out" not in vars(self):
            raise AttributeError("training_report_ is there only after fit.")
        assert self._training is not None
        return self._report(self._training, self._held_out)

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if state.pop("_held_out", None) is not None:
            state["training_report_"] = self.training_report_
        return state

    @property
    def _progress(self) -> str | None:
        return type(self).__name__ if self.verbose else None

    def _fit(self, training: TrainingSet) -> HeldOut:
        """Fit to rows that are checked already. `update_model` enters here too."""
        self._training, self.axis_ = training, self._axis
        self.mean_spectrum_ = training.spectra.mean(axis=0, dtype=np.float64)
        with single_blas_thread():  # BLAS threads get in each other's way on small matrices.
            held_out = self._learn(training)
        tested = ~np.isnan(held_out.predicted)
        target = Target.of(training)
        if not self._quiet:
            warn_all(held_out.grouping.notes + target.notes())
        y = target.draw(np.nan_to_num(held_out.predicted), held_out.used & tested)
        rows, used = held_out.sound & tested, held_out.used
        self._intervals = Intervals.fit(
            held_out.predicted[rows],
            held_out.sizes[rows],
            y[rows],
            held_out.grouping.groups[rows],
            used[rows],
            target.untested_below(),
        )
        self.target_range_, self.detection_limit_ = find_limits(
            y[used], held_out.predicted[used], training.measured[used]
        )
        self._held_out = held_out
        self.__dict__.pop("training_report_", None)
        return held_out

    def _estimate(self, spectra: Array) -> dict[str, Array]:
        tasks = [(spectra[at : at + _TASK_ROWS],) for at in range(0, len(spectra), _TASK_ROWS)]
        results = run_tasks(
            self._estimate_task, tasks, n_jobs=self.n_jobs, progress=self._progress, unit="block"
        )
        return _join(list(results))

    def _estimate_task(self, spectra: Array) -> dict[str, Array]:
        starts = range(0, len(spectra), _BLOCK_ROWS)
        return _join([self._estimate_block(spectra[at : at + _BLOCK_ROWS]) for at in starts])

    def _with_interval(self, found: dict[str, Array], level: float) -> Array:
        """Return the prediction and the two ends of its interval, in columns."""
        check_number("level", level, 0, 1, strict=True)
        half = self._intervals.half_width(found["prediction"], found["size"], level)
        return np.maximum(found["prediction"][:, None] + half[:, None] * [0, -1, 1], self._lowest)

    def _describe_rows(self, spectra: Array, found: dict[str, Array], rows: Array) -> Array:
        reasons = np.empty(len(rows), dtype=object)
        for at in range(0, len(rows), _BLOCK_ROWS):
            some = rows[at : at + _BLOCK_ROWS]
            block = np.asarray(spectra[some], dtype=np.float64)
            hints = describe_units(block, self.mean_spectrum_)
            faults = self._describe(block, {name: column[some] for name, column in found.items()})
            reasons[at : at + _BLOCK_ROWS] = np.where(hints == "", faults, hints)
        return reasons

    def _report(self, training: TrainingSet, held_out: HeldOut) -> pd.DataFrame:
        measured, used = training.measured, held_out.used
        predicted = np.maximum(held_out.predicted - training.offsets, self._lowest)
        residuals = censored_residuals(predicted, measured, training.censored)
        half = self._intervals.half_width(held_out.predicted, held_out.sizes, USUAL_LEVEL)
        is_wrong = ~used | (
            np.abs(residuals) > _SUSPECT_HALF_WIDTHS * half + 1e-6 * np.ptp(measured)
        )
        reasons = np.full(len(measured), "", dtype=object)
        fates = np.where(used, "kept", "left out")
        for row in np.flatnonzero(is_wrong):
            side = "lower" if residuals[row] < 0 else "higher"
            reasons[row] = (
                f"laboratory value in doubt, {fates[row]}: the scan suggests a {side} one"
            )
        unusual = np.flatnonzero(held_out.distances > _SUSPECT_DISTANCE)
        faults = self._describe_rows(training.spectra, held_out.columns, unusual)
        for row, fault in zip(unusual, faults, strict=True):
            is_blank = (
                fault == FLAT and not is_wrong[row] and measured[row] <= self.detection_limit_
            )
            if not is_blank:
                reasons[row] = f"spectrum in doubt, {fates[row]}: {fault}"
        columns = {"measured": measured, "predicted": predicted, "residual": residuals}
        columns |= {"suspect": reasons != "", "reason": reasons}
        if training.has_groups:
            columns["group"] = pd.Series(training.groups).infer_objects().array
        if training.has_times:
            columns["time"] = training.times
        columns |= {"left_out": ~used, "censored": training.censored, **held_out.columns}
        return pd.DataFrame(columns, training.index)


def history_entry(action: str, rows: TrainingSet) -> dict[str, Any]:
    """Return the record of a fit or an update, for ``metadata_["history"]``."""
    entry = {"action": action, "n_samples": len(rows.measured), "version": __version__}
    if rows.has_times:
        times = pd.DatetimeIndex(rows.times)
        entry |= {"first": times.min().isoformat(), "last": times.max().isoformat()}
    return entry


def _describe_inputs(X: Any, y: Any) -> dict[str, Any]:
    name = getattr(y, "name", None)
    facts = {
        "target": name if isinstance(name, str) else None,
        "unit": unit_of(y),
        "quantity": read_quantity(X),
    }
    return {key: value for key, value in facts.items() if value is not None}


def read_quantity(X: Any) -> str | None:
    """Return what the spectra hold, such as absorbance, if they came from a file that says so."""
    label = X.attrs.get("value_label") if isinstance(X, pd.DataFrame) else None
    return quantity_of(label) if label else None


def _join(parts: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
