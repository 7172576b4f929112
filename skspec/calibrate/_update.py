"""A model for the present conditions, from a stored one and a few new samples."""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skspec._sharing import sharing
from skspec.calibrate._filled import describe_filled
from skspec.calibrate._known import find_known
from skspec.calibrate._models import by_target, check_unit, split_model
from skspec.calibrate._refit import refit
from skspec.calibrate._regressor import Regressor, history_entry
from skspec.calibrate._scans import prepare_scans
from skspec.calibrate._training import TrainingSet, read_target
from skspec.repair import Resampler

_MOST_NAMED = 5


def update_model(
    model: Any, X: Any, y: Any, *, groups: ArrayLike | None = None, times: ArrayLike | None = None
) -> Any:
    """Return a model for the present conditions, from a fitted one and a few new samples.

    Use it for a later season, a new site or a second instrument. The regressor is fitted again,
    on the training rows that it keeps and the new ones. The steps ahead of it stay as they are.

    New samples that all disagree with the old model in the same way are not taken for errors. If
    the spectra cannot explain the disagreement, the older values are corrected for slope and bias.
    A lone sample that contradicts the other new ones is left out, with a warning. The intervals
    widen if the errors on the newest samples call for it.

    Parameters
    ----------
    model : regressor, Pipeline or dict of these
        It must end in `SpectralCalibrator` or `PLSRegressionCV`. It is not changed.
    X : array-like of shape (n_samples, n_points), or Spectra
        The new scans. One that the model knows already is not added again, but a changed
        laboratory value replaces the old one.
    y : array-like of shape (n_samples,)
        Their laboratory values. For a dict of models, a table with a column for each target.
        Rows without a value are left out, with a warning.
    groups, times : array-like of shape (n_samples,), optional
        As in `SpectralCalibrator.fit`. With times, the intervals are sized for later samples.

    Returns
    -------
    regressor, Pipeline or dict of these
        A new model, of the same kind.

    Raises
    ------
    ValueError
        If the model keeps no training rows, as those of skspec 0.2.0 do not.

    Examples
    --------
    >>> from skspec.calibrate import PLSRegressionCV, update_model
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(60, n_points=40)
    >>> y = concentrations["nitrate"]
    >>> model = PLSRegressionCV().fit(X[:50], y[:50])
    >>> updated = update_model(model, 1.2 * X[50:], y[50:])
    >>> [step["n_samples"] for step in updated.metadata_["history"]]
    [50, 10]
    """
    if isinstance(model, Mapping):
        columns = by_target(model, y)
        with sharing():
            return {
                name: update_model(one, X, columns[name], groups=groups, times=times)
                if name in columns
                else copy.deepcopy(one)
                for name, one in model.items()
            }
    old = split_model(model)[1]
    known = _training_set(old)
    check_unit(old, y)
    new = _read_new(model, X, y, groups, times)
    updated = copy.deepcopy(getattr(model, "best_estimator_", model))
    places = find_known(new.spectra, known.spectra)
    is_same = (places >= 0) & np.array(
        [_is_among(known, new, row, at) for row, at in enumerate(places)], bool
    )
    if is_same.all():
        return updated
    new = new.take(~is_same)
    known = known.take(~np.isin(np.arange(len(known.measured)), places[~is_same]))
    regressor = split_model(updated)[1]
    if not isinstance(getattr(regressor, "cv", 0), Integral):
        regressor.cv = None  # The user's folds were those of the old rows.
    left_out = new.index[~refit(regressor, old, known, new)]
    if len(left_out):
        warnings.warn(
            f"{_name(y)}{len(left_out)} of the {len(new.index)} new samples were left out, because "
            f"the other samples contradict them: {'; '.join(map(str, left_out[:_MOST_NAMED]))}. "
            "Check their scans and their laboratory values.",
            stacklevel=2,
        )
    regressor.metadata_.pop("validation", None)  # It describes the old model.
    regressor.metadata_.setdefault("history", []).append(history_entry("update", new))
    return updated


def _training_set(regressor: Any) -> TrainingSet:
    if not isinstance(regressor, Regressor):
        raise TypeError(
            f"A {type(regressor).__name__.removeprefix('Stored')} keeps no training rows, so it "
            "cannot be updated. Calibrate with PLSRegressionCV or SpectralCalibrator instead."
        )
    if getattr(regressor, "_training", True) is None:
        raise ValueError(
            "This model was made by skspec 0.2.0 (model file version 1), which kept no training "
            "rows, so it cannot be updated. Calibrate once more from the original spectra and "
            "laboratory values. The new model can be updated."
        )
    check_is_fitted(regressor)
    assert regressor._training is not None
    return regressor._training


def _read_new(model: Any, X: Any, y: Any, groups: Any, times: Any) -> TrainingSet:
    """Return the new rows as the regressor takes them, without those that lack scan or value."""
    scans = prepare_scans(model, X)
    n_rows = len(scans.reasons)
    measured, censored = read_target(y, n_rows)
    labels = TrainingSet.read(np.empty((n_rows, 0)), scans.index, np.zeros(n_rows), groups, times)
    rows = replace(labels, measured=measured, censored=censored).take(scans.rows)
    steps, regressor = split_model(model)
    is_usable = np.isfinite(rows.measured)
    # A coarser axis may be the very instrument that the model is to learn, but a gap is a fault.
    if not any(isinstance(step, Resampler) for step in steps):
        is_usable &= describe_filled(regressor, scans.unmeasured, scans.axis) == ""
    rows = replace(rows, spectra=scans.values).take(is_usable)
    if not len(rows.measured):
        raise ValueError("None of the new samples has both a complete scan and a laboratory value.")
    if len(rows.measured) < n_rows:
        warnings.warn(
            f"{_name(y)}{n_rows - len(rows.measured)} of the {n_rows} new samples have no "
            "laboratory value or an incomplete scan, and are left out.",
            stacklevel=3,
        )
    # Exports that overlap repeat some rows.
    return rows.take(~pd.DataFrame(np.c_[rows.spectra, rows.measured]).duplicated().to_numpy())


def _name(y: Any) -> str:
    """Return the start of a warning that names the target, if y has a name."""
    return f"For {y.name!r}: " if getattr(y, "name", None) is not None else ""


def _is_among(known: TrainingSet, new: TrainingSet, row: int, place: int) -> bool:
    """Tell whether the known scan at `place`, or a copy of it, has this row's value already."""
    alike = np.isclose(known.measured, new.measured[row], 1e-6, 0) & (
        known.censored == new.censored[row]
    )
    return bool((known.spectra[alike] == known.spectra[place]).all(axis=1).any())
