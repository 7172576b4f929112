"""Figures of merit. Each takes the reference first, and scores one spectrum or each row."""

import numpy as np
from numpy.typing import ArrayLike

from skspec._checks import Array, as_floats, na_to_nan

__all__ = ["normalized_index", "power_error", "rmse", "snr"]


def snr(reference: ArrayLike, estimate: ArrayLike) -> float | Array:
    """Signal-to-noise ratio in dB: the power of the reference over that of the error.

    Parameters
    ----------
    reference, estimate : array-like of shape (n_points,) or (n_samples, n_points)
        The true spectra and the spectra to score.

    Returns
    -------
    float or ndarray of shape (n_samples,)
        Infinite for an exact estimate.

    Examples
    --------
    >>> from skspec.metrics import snr
    >>> round(snr([3.0, 4.0], [3.0, 4.5]), 6)
    20.0
    """
    truth, guess = _relative_pair(reference, estimate)
    with np.errstate(divide="ignore"):
        return _plain(10 * np.log10((truth**2).sum(-1) / ((guess - truth) ** 2).sum(-1)))


def rmse(reference: ArrayLike, estimate: ArrayLike) -> float | Array:
    """Root mean square error, in the units of the spectra.

    Parameters
    ----------
    reference, estimate : array-like of shape (n_points,) or (n_samples, n_points)
        The true spectra and the spectra to score.

    Returns
    -------
    float or ndarray of shape (n_samples,)

    Examples
    --------
    >>> from skspec.metrics import rmse
    >>> rmse([1.0, 1.0], [3.0, -1.0])
    2.0
    """
    truth, guess = _pair(reference, estimate)
    return _plain(np.sqrt(((guess - truth) ** 2).mean(-1)))


def power_error(reference: ArrayLike, estimate: ArrayLike) -> float | Array:
    """Relative error of the summed squares (Jia et al. 2018, eq. 11).

    Parameters
    ----------
    reference, estimate : array-like of shape (n_points,) or (n_samples, n_points)
        The true peaks and the extracted ones.

    Returns
    -------
    float or ndarray of shape (n_samples,)
        A fraction, negative where power was lost.

    Examples
    --------
    >>> from skspec.metrics import power_error
    >>> power_error([0.0, 2.0, 0.0], [0.0, 1.0, 0.0])
    -0.75
    """
    truth, guess = _relative_pair(reference, estimate)
    return _plain((guess**2).sum(-1) / (truth**2).sum(-1) - 1)


def normalized_index(
    snr_before: ArrayLike, snr_after: ArrayLike, standard_error: ArrayLike, correlation: ArrayLike
) -> float | Array:
    """The index ``|(SNR' - SNR) / SNR + 1 / SE + R|`` of Tong et al., eq. 11.

    Parameters
    ----------
    snr_before, snr_after : float or array-like
        `snr` of the noisy and of the denoised spectrum, in dB.
    standard_error : float or array-like
        `rmse` of the denoised spectrum. It has units, so the index depends on them.
    correlation : float or array-like
        Pearson's correlation of the denoised spectrum with the reference.

    Returns
    -------
    float or ndarray
        Higher is better. Infinite where `snr_before` or `standard_error` is zero.

    Examples
    --------
    >>> from skspec.metrics import normalized_index
    >>> round(normalized_index(10, 21.8718, 16.4086, 0.8936), 2)
    2.14
    """
    before, after, error, r = (
        np.asarray(na_to_nan(np.asarray(term)), dtype=np.float64)
        for term in (snr_before, snr_after, standard_error, correlation)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = np.where(after == before, 0.0, after / before - 1)
        index = np.where(error == 0, np.inf, np.abs(gain + 1 / error + r))
    if np.isnan(index).any():
        raise ValueError("The index is undefined for these terms. Check them for NaN.")
    return _plain(index)


def _pair(reference: ArrayLike, estimate: ArrayLike) -> tuple[Array, Array]:
    truth = as_floats(reference, "reference", allow_rows=True)
    guess = as_floats(estimate, "estimate", allow_rows=True)
    if truth.shape not in (guess.shape, guess.shape[-1:]):
        raise ValueError(
            f"reference has shape {truth.shape} and estimate {guess.shape}. "
            "Give one reference for all rows, or one for each, on the same points."
        )
    return truth, guess


def _relative_pair(reference: ArrayLike, estimate: ArrayLike) -> tuple[Array, Array]:
    truth, guess = _pair(reference, estimate)
    scale = np.abs(truth).max(-1, keepdims=True)
    if not scale.all():
        raise ValueError("A reference is all zero, so a ratio to its power is undefined. Use rmse.")
    return truth / scale, guess / scale


def _plain(values: Array) -> float | Array:
    return float(values) if np.ndim(values) == 0 else values
