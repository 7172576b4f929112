"""The estimators that a model file can hold, each with its version and its fitted attributes.

If a class gains a parameter or a fitted attribute, raise its version here, and fill in the new
field for older versions in `build_estimator`.
"""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from sklearn.cross_decomposition import PLSRegression
from sklearn.utils.validation import check_is_fitted

from skspec import denoise, peaks, preprocess, repair
from skspec.calibrate._axis_check import AxisCheck
from skspec.calibrate._calibrator import SpectralCalibrator
from skspec.calibrate._pls_regression import PLSRegressionCV
from skspec.calibrate._stored import check_fields
from skspec.calibrate.storage._scikit_learn import ARRAYS, StoredPLSRegression


class _Kind(NamedTuple):
    cls: Any
    version: int
    fitted: str = ""


_REGRESSOR = (
    "_training _model _intervals axis_ mean_spectrum_ importance_ training_report_ target_range_ "
    "detection_limit_ metadata_"
)
_KINDS = {
    kind.cls.__name__: kind
    for kind in (
        _Kind(SpectralCalibrator, 2, f"{_REGRESSOR} _lowest"),
        _Kind(
            PLSRegressionCV,
            1,
            f"{_REGRESSOR} rmsecv_ n_components_ coef_ intercept_ vip_ _score_scales",
        ),
        _Kind(StoredPLSRegression, 1, f"{' '.join(ARRAYS)} intercept_ _is_flat metadata_"),
        _Kind(AxisCheck, 1, "labels_"),
        _Kind(
            denoise.AutoDenoiser,
            1,
            "components_ noise_shape_ noise_colour_ noise_grows_ noise_confirmed_ mostly_lines_ "
            "constant_columns_ n_samples_seen_",
        ),
        _Kind(denoise.EEMDNIODenoiser, 1, "seed_"),
        _Kind(denoise.EEMDSpearmanDenoiser, 1, "seed_"),
        _Kind(denoise.FFTSVDDenoiser, 1),
        _Kind(denoise.HHTFTestDenoiser, 1),
        _Kind(denoise.SavitzkyGolayDenoiser, 1),
        _Kind(denoise.WaveletDenoiser, 1),
        _Kind(peaks.SSDPeakExtractor, 1),
        _Kind(preprocess.Derivative, 1),
        _Kind(preprocess.StandardNormalVariate, 1),
        _Kind(repair.GapFiller, 1, "rows_ measured_"),
        _Kind(repair.Resampler, 1, "axis_ grid_ widths_"),
        _Kind(repair.SpikeRemover, 1, "components_ spread_ n_samples_seen_ min_peak_width_"),
    )
}
_LOCAL = {"n_jobs": None, "verbose": False}  # These suit the machine that fitted the model.


def describe_estimator(estimator: Any) -> tuple[str, int, dict[str, Any], str | None]:
    """Return an estimator's kind, version, state, and the choice made with ``set_output``."""
    name = type(estimator).__name__
    if type(estimator) is PLSRegression:
        return describe_estimator(StoredPLSRegression.of(estimator))
    if name not in _KINDS or _KINDS[name].cls is not type(estimator):
        raise TypeError(
            f"A model file cannot hold a {name}. It holds skspec's transformers, ahead of "
            "SpectralCalibrator, PLSRegressionCV or scikit-learn's PLSRegression. Store other "
            "pipelines with joblib or skops."
        )
    check_is_fitted(estimator)
    state = {
        field: _LOCAL.get(field, getattr(estimator, field))
        for field in _fields(name, hasattr(estimator, "feature_names_in_"))
    }
    # A fitted model draws no numbers and splits no rows.
    if isinstance(state.get("random_state"), np.random.RandomState | np.random.Generator):
        state["random_state"] = None
    if not isinstance(state.get("cv", 0), Integral):
        state["cv"] = None
    output = getattr(estimator, "_sklearn_output_config", {}).get("transform")
    return name, _KINDS[name].version, state, output


def build_estimator(name: str, version: int, state: dict[str, Any], output: str | None) -> Any:
    """Undo `describe_estimator`."""
    if name not in _KINDS or version != _KINDS[name].version:
        raise ValueError(f"it holds version {version} of {name!r}, which this skspec does not know")
    check_fields(name, state, _fields(name, "feature_names_in_" in state))
    if state["_labels"] is not None and len(state["_labels"]) != state["n_features_in_"]:
        raise ValueError(f"the wavelengths of its {name} do not match their number")
    estimator = _KINDS[name].cls()
    vars(estimator).update(state)
    return estimator if output is None else estimator.set_output(transform=output)


def _fields(name: str, has_names: bool) -> list[str]:
    kind = _KINDS[name]
    shared = ["n_features_in_", "_labels", *["feature_names_in_"] * has_names]
    return [*kind.cls().get_params(deep=False), *shared, *kind.fitted.split()]
