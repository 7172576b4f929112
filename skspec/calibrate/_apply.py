"""Predictions for new scans, of which any may be unusable."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skspec._checks import check_number
from skspec.calibrate._filled import describe_filled, unmeasured_on_grid
from skspec.calibrate._models import split_model
from skspec.calibrate._regressor import Regressor
from skspec.calibrate._scans import Scans, prepare_scans
from skspec.io import Spectra


def apply_model(model: Any, X: Any, *, level: float = 0.9) -> Any:
    """Predict new scans with any model, and say which predictions not to rely on.

    A bad scan stops nothing. One with missing values that no `GapFiller` of the model fills gets
    NaN. A scan is also flagged if its prediction depends on values that were filled in, or that
    were interpolated from a coarser axis. Labelled spectra may cover a wider range than the model.

    Parameters
    ----------
    model : regressor, Pipeline or dict of these
        Fitted, as `load_model` returns it.
    X : array-like of shape (n_samples, n_points), or Spectra
        Spectra, one per row.
    level : float, default=0.9
        The share of new values that the intervals should hold.

    Returns
    -------
    DataFrame, or dict of DataFrame by target
        The columns of `SpectralCalibrator.diagnose`, a row per scan. A regressor that is not
        skspec's has no intervals or distances, and gets NaN for them.

    Raises
    ------
    ValueError
        If `X` lacks a wavelength of the model, or its file says that it holds another quantity,
        such as transmittance for a model of absorbance.

    Examples
    --------
    >>> from skspec.calibrate import SpectralCalibrator, apply_model
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(20, n_points=40)
    >>> model = SpectralCalibrator().fit(X, concentrations["nitrate"])
    >>> X[1, 5] = float("nan")
    >>> apply_model(model, X[:2])["prediction"].isna().tolist()
    [False, True]
    """
    check_number("level", level, 0, 1, strict=True)
    if isinstance(model, Mapping):
        return {name: apply_model(one, X, level=level) for name, one in model.items()}
    return diagnose_scans(split_model(model)[1], prepare_scans(model, X), level)


def apply_to_repaired(
    models: Mapping[Any, Any], repaired: Spectra, measured: Spectra, level: float
) -> dict[Any, pd.DataFrame]:
    """Apply models to spectra that were filled or resampled beforehand, and flag that too.

    `measured` holds the same rows as they were read.
    """
    unmeasured = unmeasured_on_grid(~np.isfinite(measured.data), measured.axis, repaired.axis)
    return {
        name: diagnose_scans(split_model(one)[1], prepare_scans(one, repaired, unmeasured), level)
        for name, one in models.items()
    }


def diagnose_scans(regressor: Any, scans: Scans, level: float) -> pd.DataFrame:
    """Return the table of `apply_model`, for scans that have passed the model's steps."""
    numbers = ["prediction", "low", "high", "distance"]
    columns = {name: np.full(len(scans.reasons), np.nan) for name in numbers}
    columns |= {"reason": scans.reasons.copy(), "below_limit": np.zeros(len(scans.reasons), bool)}
    for name in getattr(regressor, "_further_columns", ()):
        columns[name] = np.full(len(scans.reasons), np.nan)
    if len(scans.rows):
        found = _diagnose(regressor, scans, level)
        for name in columns.keys() & found.keys():
            columns[name][scans.rows] = found[name]
        filled = describe_filled(regressor, scans.unmeasured, scans.axis)
        others = columns["reason"][scans.rows]
        columns["reason"][scans.rows] = (
            filled + np.where((filled == "") | (others == ""), "", "; ").astype(object) + others
        )
    table = pd.DataFrame(columns, scans.index)
    table.insert(len(numbers), "outside", columns["reason"] != "")
    if unit := getattr(regressor, "metadata_", {}).get("unit"):
        table.attrs["unit"] = unit
    return table


def _diagnose(regressor: Any, scans: Scans, level: float) -> dict[str, Any]:
    if isinstance(regressor, Regressor):
        return dict(regressor.diagnose(scans.table, level=level).items())
    predicted = np.asarray(regressor.predict(scans.table))
    if predicted.size != len(scans.rows) or predicted.dtype.kind not in "iuf":
        raise ValueError(
            f"{type(regressor).__name__} does not predict one number for each scan. Fit a "
            "regressor for each target, and give them as a dict."
        )
    distrust = getattr(regressor, "metadata_", {}).get("distrust") or ""
    return {"prediction": predicted.ravel(), "reason": distrust}
