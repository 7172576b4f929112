"""Simulated UV-Vis absorbance of natural water."""

import numpy as np
import pandas as pd

from skspec._checks import Array, check_integer, check_number


def make_water_spectra(
    n_samples: int = 120,
    *,
    n_points: int = 221,
    noise_std: float = 0.005,
    snr: float | None = None,
    random_state: int | None = 0,
) -> tuple[Array, Array, pd.DataFrame]:
    """Simulate UV-Vis absorbance spectra of river water in a 1 cm cell.

    Nitrate, dissolved organic matter and particles add up by the Beer-Lambert law. The shapes are
    plausible, not fitted to measurements. Organic matter and particles vary in character from
    sample to sample, so no model predicts them perfectly.

    Parameters
    ----------
    n_samples : int, default=120
        Number of spectra.
    n_points : int, default=221
        Number of wavelengths, evenly spaced from 200 to 750 nm.
    noise_std : float, default=0.005
        Standard deviation of the white noise in the visible range, in absorbance units. It grows
        to five times that at 200 nm. Zero gives the same spectra without noise.
    snr : float, optional
        Signal-to-noise ratio in dB. If given, it replaces `noise_std`: each spectrum gets white
        noise of one level at all wavelengths, this far below the spectrum's root mean square.
    random_state : int or None, default=0
        Seed.

    Returns
    -------
    spectra : ndarray of shape (n_samples, n_points)
        Absorbance.
    wavelengths : ndarray of shape (n_points,)
        In nm.
    concentrations : DataFrame
        Columns ``nitrate`` (mg N/L), ``organic_matter`` (mg C/L) and ``turbidity`` (NTU).

    Examples
    --------
    >>> from skspec.datasets import make_water_spectra
    >>> X, wavelengths, concentrations = make_water_spectra(30)
    >>> X.shape, list(concentrations)
    ((30, 221), ['nitrate', 'organic_matter', 'turbidity'])
    """
    check_integer("n_samples", n_samples, 1)
    check_integer("n_points", n_points, 2)
    check_number("noise_std", noise_std, 0)
    check_number("snr", snr, -100, 400, optional=True)
    rng = np.random.default_rng(random_state)
    nm = np.linspace(200, 750, n_points)

    def draw(median: float, spread: float) -> Array:
        return median * rng.lognormal(0, spread, (n_samples, 1))

    def band(centre: float, width: float) -> Array:
        return np.exp(-0.5 * ((nm - centre) / width) ** 2)

    nitrate, organic, turbidity = draw(1.0, 0.6), draw(5.0, 0.4), draw(8.0, 0.7)
    per_nitrate = 0.68 * band(201, 12) + 0.0005 * band(302, 15)
    per_organic = draw(0.028, 0.1) * (np.exp(-draw(0.016, 0.1) * (nm - 254)) + 0.15 * band(272, 18))
    per_turbidity = draw(0.003, 0.1) * (nm / 550) ** -draw(1.0, 0.2)
    clean = nitrate * per_nitrate + organic * per_organic + turbidity * per_turbidity
    if snr is None:
        level = noise_std * (1 + 4 * np.exp(-(nm - 200) / 40))
    else:
        level = np.sqrt((clean**2).mean(axis=1, keepdims=True)) * 10 ** (-snr / 20)
    noise = level * rng.standard_normal(clean.shape)
    concentrations = pd.DataFrame(
        np.hstack([nitrate, organic, turbidity]), columns=["nitrate", "organic_matter", "turbidity"]
    )
    return clean + noise, nm, concentrations
