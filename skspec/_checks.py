"""Checks of arguments, with errors that name the cause and the remedy."""

from collections.abc import Sequence
from importlib import import_module
from numbers import Integral, Real
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]

MAX_POINTS = 1_000_000


def _refuse(name: str, value: object, allowed: str, optional: bool) -> None:
    if not (optional and value is None):
        raise ValueError(f"{name} must be {allowed}{' or None' * optional}; got {value!r}.")


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse a value that is not one of the named choices."""
    if not (isinstance(value, str) and value in choices):
        _refuse(name, value, f"one of {', '.join(map(repr, choices))}", optional=False)


def check_flag(name: str, value: object) -> None:
    """Refuse a value that is neither true nor false."""
    if not isinstance(value, Integral | np.bool_):
        _refuse(name, value, "True or False", optional=False)


def check_integer(name: str, value: Any, low: int, *, optional: bool = False) -> None:
    """Refuse a value that is not an integer of at least `low`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        _refuse(name, value, f"an integer of at least {low}", optional)


def check_number(
    name: str,
    value: Any,
    low: float,
    high: float = np.inf,
    *,
    strict: bool = False,
    optional: bool = False,
) -> None:
    """Refuse a value outside `low` to `high`; `strict` leaves out the bounds themselves."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not (np.isfinite(number) and (low < number < high if strict else low <= number <= high)):
        allowed = "a number"
        if np.isfinite(low):
            allowed += f" {'above' if strict else 'of at least'} {low:g}"
        if np.isfinite(high):
            allowed += f" and {'below' if strict else 'at most'} {high:g}"
        _refuse(name, value, allowed, optional)


def check_length(n_points: int) -> None:
    """Refuse spectra beyond the supported length."""
    if n_points > MAX_POINTS:
        raise ValueError(
            f"A spectrum of {n_points:,} points is over the limit of {MAX_POINTS:,}. "
            "Split or bin it, or transpose the table if its spectra are in columns."
        )


def check_finite(values: Array, name: str, first_row: int = 0) -> None:
    """Refuse NaN and infinity in one spectrum or a block of rows, naming the first."""
    finite = np.isfinite(values)
    if not finite.all():
        index = np.unravel_index(np.argmin(finite), finite.shape)
        place = f"column {index[-1]}"
        if values.ndim == 2:
            place = f"row {first_row + index[0]}, {place}"
        raise ValueError(
            f"{name} contains {'NaN' if np.isnan(values[index]) else 'infinity'}, first at {place} "
            "(counting from 0). Drop the missing values, or fill them with GapFiller first."
        )


def na_to_nan(values: Array) -> Array:
    """Replace `pandas.NA`, which numpy cannot convert to a float, by NaN."""
    if values.dtype != object:
        return values
    import pandas as pd  # slow to import, and only arrays of objects need it

    return np.where(pd.isna(values), np.nan, values)


def as_floats(
    values: ArrayLike, name: str, *, allow_rows: bool = False, allow_missing: bool = False
) -> Array:
    """Return one spectrum, or with `allow_rows` also a matrix of them, as float64."""
    if np.iscomplexobj(values):
        raise ValueError(f"{name} is complex. Pass its real part or its magnitude.")
    if np.ma.is_masked(values):
        values = np.ma.asarray(values, dtype=np.float64).filled(np.nan)
    array = np.asarray(na_to_nan(np.asarray(values)), dtype=np.float64)
    if array.ndim not in ((1, 2) if allow_rows else (1,)) or array.size == 0:
        expected = "a spectrum or a matrix of them" if allow_rows else "one spectrum, such as X[0]"
        raise ValueError(f"{name} must be {expected}; got an array of shape {array.shape}.")
    check_length(array.shape[-1])
    if not allow_missing:
        check_finite(array, name)
    return array


def draw_seed(random_state: object) -> int:
    """Turn any form of `random_state` into one integer."""
    if isinstance(random_state, Integral) and int(random_state) >= 0:
        return int(random_state)
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**31))
    raise ValueError(
        "random_state must be an integer of at least 0, a numpy random generator or None; "
        f"got {random_state!r}."
    )


def import_extra(module: str, purpose: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {library}. Install it with: python -m pip install {library}"
        ) from error
