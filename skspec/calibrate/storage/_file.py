"""Model files: a zip of one JSON description and plain arrays. Loading one runs no code."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skspec._checks import Array
from skspec.calibrate._models import model_metadata, split_model, trained_quantity
from skspec.calibrate._regressor import Regressor
from skspec.calibrate.storage._encoding import Decoder, Encoder
from skspec.io import expand_home, replacing

FORMAT, VERSION = "skspec model", 2
_DESCRIPTION = "model.json"
_MAX_BYTES = 2**31
_MAX_DESCRIPTION_BYTES = 2**26
_MAX_PACKING = 50  # We store arrays as they are. Zipped again, they shrink far less than this.
_REPORT_COLUMNS = ("measured", "predicted", "residual", "suspect", "reason", "left_out", "censored")
_HISTORY_FIELDS = ("action", "n_samples", "version")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


class _Refusal(ValueError):
    """A file that is whole, but not for us to load."""


def save_model(model: Any, path: str | PathLike[str]) -> None:
    """Save a fitted model as data, which any later skspec and scikit-learn can load.

    The file holds the training spectra and their laboratory values, which `update_model` needs.
    Whoever gets the file can read them.

    Parameters
    ----------
    model : regressor, Pipeline or dict of these
        A fitted `SpectralCalibrator`, `PLSRegressionCV` or scikit-learn `PLSRegression`, alone or
        after any of skspec's transformers; or a dict of these by the name of the target. Of a
        fitted search, the best estimator is saved.
    path : str or path
        The file, usually ``*.skspec``. It is replaced only once the new one is complete.

    Examples
    --------
    >>> import tempfile
    >>> from skspec.calibrate import SpectralCalibrator, load_model, save_model
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(20, n_points=40)
    >>> model = SpectralCalibrator().fit(X, concentrations["nitrate"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_model(model, f"{folder}/nitrate.skspec")
    ...     loaded = load_model(f"{folder}/nitrate.skspec")
    >>> bool(abs(loaded.predict(X) - model.predict(X)).max() < 1e-9)
    True
    """
    _check_model(model)
    for one in model.values() if isinstance(model, Mapping) else [model]:
        if quantity := trained_quantity(one):  # The file keeps it with the regressor.
            model_metadata(one)["quantity"] = quantity
    encoder = Encoder()
    description = {"format": FORMAT, "version": VERSION, "model": encoder.encode(model)}
    text = json.dumps({**description, "parts": encoder.parts}, separators=(",", ":")).encode()
    arrays = encoder.arrays()
    if (
        len(text) > _MAX_DESCRIPTION_BYTES
        or len(text) + sum(a.nbytes for a in arrays) > 0.99 * _MAX_BYTES
    ):
        raise ValueError(
            "The model is too large for a file. Save each target apart, or use fewer rows."
        )
    with replacing(expand_home(path)) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_DESCRIPTION), text)
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w") as file:
                np.lib.format.write_array(file, array, version=(1, 0), allow_pickle=False)


def load_model(path: str | PathLike[str]) -> Any:
    """Load what `save_model` or ``skspec calibrate -o`` saved.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    regressor, Pipeline or dict of these
        As it was saved. The command saves a dict by target. scikit-learn's `PLSRegression` comes
        back as a regressor of skspec's with the same predictions, weights and loadings.

    Raises
    ------
    ValueError
        If the file is damaged, cut off, over 2 GiB, or from a newer skspec.

    Examples
    --------
    >>> from skspec.calibrate import load_model
    >>> load_model("no-such-file.skspec")
    Traceback (most recent call last):
    FileNotFoundError: [Errno 2] No such file or directory: 'no-such-file.skspec'
    """
    path = expand_home(path)
    with path.open("rb") as file:
        try:
            if file.read(2) != b"PK":
                raise _Refusal("is not a skspec model file. Make one with skspec calibrate -o.")
            return _read(file, path.stat().st_size)
        except _Refusal as refusal:
            raise ValueError(f"{path} {refusal}") from None
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is damaged or cut off ({error}). Copy the model again, or calibrate anew."
            ) from error


def _check_model(model: Any) -> None:
    if isinstance(model, Mapping) and not (model and all(isinstance(key, str) for key in model)):
        raise TypeError("A dict of models must hold at least one, under the name of its target.")
    for one in model.values() if isinstance(model, Mapping) else [model]:
        check_is_fitted(split_model(one)[1])


def _read(file: Any, size: int) -> Any:
    too_large = _Refusal("is too large for a model: the limit is 2 GiB, unpacked. Calibrate anew.")
    if size > _MAX_BYTES:
        raise too_large
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > min(
            _MAX_BYTES, _MAX_PACKING * size + 2**20
        ):
            raise too_large
        if _DESCRIPTION not in archive.namelist():
            raise _Refusal("is a zip file, but not a skspec model.")
        if archive.getinfo(_DESCRIPTION).file_size > _MAX_DESCRIPTION_BYTES:
            raise too_large
        description = json.loads(_unpack(archive, _DESCRIPTION))
        if description["format"] != FORMAT:
            raise _Refusal("is a zip file, but not a skspec model.")
        if description["version"] > VERSION:
            raise _Refusal(
                f"has version {description['version']} of the model format, and this skspec reads "
                f"up to {VERSION}. Upgrade to a newer skspec."
            )
        arrays = [_as_array(_unpack(archive, f"{n}.npy")) for n in range(len(members) - 1)]
    parts = description["parts"] if description["version"] > 1 else []
    model = Decoder(parts, arrays).decode(description["model"])
    _check_model(model)
    for one in model.values() if isinstance(model, dict) else [model]:
        _try_out(split_model(one)[1])
    return model


def _try_out(regressor: Any) -> None:
    """Make parts that do not fit together fail now, not in the middle of a user's work."""
    if isinstance(regressor, Regressor):
        for name, record, fields in (
            ("training report", regressor.training_report_, _REPORT_COLUMNS),
            *(("history", one, _HISTORY_FIELDS) for one in regressor.metadata_.get("history", [])),
        ):
            if missing := [field for field in fields if field not in record]:
                raise ValueError(f"its {name} lacks the field {missing[0]!r}")
        found = regressor._with_interval(
            regressor._estimate_block(regressor.mean_spectrum_[None]), 0.9
        )
    else:
        found = np.zeros(regressor.n_features_in_) @ regressor.coef_.T + regressor.intercept_
    if not np.isfinite(found).all():
        raise ValueError("it predicts no number")


def _unpack(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size)  # no more than it declares


def _as_array(data: bytes) -> Array:
    """Read an npy file without believing its header: numpy would allocate what that declares."""
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in "biuf":
        raise ValueError(f"it holds an array of {dtype}")
    values = np.frombuffer(data, dtype, offset=stream.tell())
    return values.reshape(shape, order="F" if is_fortran else "C").copy(order="K")
