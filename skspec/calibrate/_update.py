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

from skspec._checks import Array
from skspec._sharing import sharing
from skspec.calibrate._censoring import Target
from skspec.calibrate._known import find_known
from skspec.calibrate._models import by_target, check_unit, split_model
from skspec.calibrate._regressor import HeldOut, Regressor, history_entry
from skspec.calibrate._scans import prepare_scans
from skspec.calibrate._statistics import find_stray_errors, rms
from skspec.calibrate._training import TrainingSet, read_target, read_times

_MIN_Z = 2  # The new rows get their own level if it differs by this many standard errors.
_MAX_SURPRISE = 2


def update_model(
    model: Any, X: Any, y: Any, *, groups: ArrayLike | None = None, times: ArrayLike | None = None
) -> Any:
    """Return a model for the present conditions, from a fitted one and a few new samples.

    Use it for a later season, a new site or a second instrument. The regressor is fitted again,
    on the training rows that it keeps and the new ones. The steps ahead of it stay as they are.

    New samples that all disagree with the old model in the same way are not taken for errors. If
    the spectra cannot explain the disagreement, the older values are moved to the new level. The
    intervals widen if the errors on the newest samples call for it.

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
    new = _take(new, ~is_same)
    known = _take(known, ~np.isin(np.arange(len(known.measured)), places[~is_same]))
    regressor = split_model(updated)[1]
    if not isinstance(getattr(regressor, "cv", 0), Integral):
        regressor.cv = None  # The user's folds were those of the old rows.
    _refit(regressor, old, known, new)
    regressor.metadata_.pop("validation", None)  # It describes the old model.
    regressor.metadata_.setdefault("history", []).append(history_entry("update", new))
    return updated


def _refit(regressor: Regressor, old: Regressor, known: TrainingSet, new: TrainingSet) -> None:
    before = old._estimate(new.spectra)
    y = Target.of(new).first_guess()
    y = np.where(new.censored, np.clip(before["prediction"], 0, new.measured), y)
    usual = old._intervals.half_width(before["prediction"], before["size"], 0.68)
    agrees = ~find_stray_errors(before["prediction"] - y, np.median(usual))
    is_junk = before["distance"] > 10 * max(np.median(before["distance"]), 1)
    new = replace(
        new,
        updates=np.full(len(y), known.updates.max(initial=0) + 1, np.int32),
        confirmed=agrees & ~is_junk & (len(y) > 2),
    )
    training = _join(known, new)
    is_new = training.updates == new.updates[0]
    with sharing():
        held_out = regressor._fit(training)
        if shift := _level_shift(training, held_out, is_new):
            training = replace(training, offsets=training.offsets + shift * ~is_new)
            held_out = regressor._fit(training)
    if (n_left_out := (~held_out.used[is_new]).sum()) and not regressor._quiet:
        warnings.warn(
            f"{n_left_out} of the {len(y)} new samples were left out, because the other samples "
            "contradict them. training_report_ says why.",
            stacklevel=3,
        )

    used = held_out.used[is_new]
    if not used.any():
        scores = np.empty(0)
    else:
        drawn = Target.of(training).draw(held_out.predicted, held_out.used)[is_new]
        scores = regressor._intervals.score(
            held_out.predicted[is_new], held_out.sizes[is_new], drawn
        )[used]
        if new.has_times:
            # The old model's errors are true errors on later samples. After a sudden change they
            # are far larger than any that the new model will make, so they are capped.
            ahead = old._intervals.score(before["prediction"], before["size"], drawn)[used]
            scores = ahead * min(1, _MAX_SURPRISE * rms(scores) / max(rms(ahead), 1e-300))
            scores = scores[np.argsort(new.times[used], kind="stable")]
    regressor._intervals = regressor._intervals.with_recent(np.r_[old._intervals.recent, scores])


def _level_shift(training: TrainingSet, held_out: HeldOut, is_new: Array) -> float:
    """Return how much higher the new values lie than the old, for like spectra; 0 if in doubt."""
    y = Target.of(training).expect(held_out.predicted, held_out.used)
    residuals, groups = y - held_out.predicted, held_out.grouping.groups
    new, old = is_new & held_out.used, ~is_new & held_out.used
    if new.sum() < 3 or not old.any():
        return 0.0
    means = pd.Series(residuals[new]).groupby(groups[new]).mean()
    means = means if len(means) > 2 else pd.Series(residuals[new])
    shift = residuals[new].mean() - residuals[old].mean()
    error = max(means.std(), residuals[old].std() / 2) / np.sqrt(len(means))
    return float(shift) if abs(shift) > _MIN_Z * error else 0.0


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
    labels = TrainingSet.read(
        np.empty((n_rows, 0)), scans.index, np.zeros(n_rows), groups, read_times(times, n_rows)
    )
    rows = _take(replace(labels, measured=measured, censored=censored), scans.rows)
    rows = _take(replace(rows, spectra=scans.values), np.isfinite(rows.measured))
    if not len(rows.measured):
        raise ValueError("None of the new samples has both a complete scan and a laboratory value.")
    if len(rows.measured) < n_rows:
        warnings.warn(
            f"{n_rows - len(rows.measured)} of the {n_rows} new samples have no laboratory value "
            "or an incomplete scan, and are left out.",
            stacklevel=3,
        )
    return rows


def _is_among(known: TrainingSet, new: TrainingSet, row: int, place: int) -> bool:
    """Tell whether the known scan at `place`, or a copy of it, has this row's value already."""
    alike = np.isclose(known.measured, new.measured[row], 1e-6, 0) & (
        known.censored == new.censored[row]
    )
    return bool((known.spectra[alike] == known.spectra[place]).all(axis=1).any())


def _take(rows: TrainingSet, chosen: Array) -> TrainingSet:
    return TrainingSet(**{name: column[chosen] for name, column in rows.state().items()})


def _join(old: TrainingSet, new: TrainingSet) -> TrainingSet:
    first, second = old.state(), new.state()
    columns = {
        name: np.concatenate([first[name], second[name]]) for name in first if name != "index"
    }
    is_numbered = all(not any(i.names) and i.dtype.kind == "i" for i in (old.index, new.index))
    index = pd.RangeIndex(len(columns["measured"])) if is_numbered else old.index.append(new.index)
    return TrainingSet(**columns, index=index)
