"""Words for what is wrong with a spectrum that lies outside the training set."""

import numpy as np

from skspec._checks import Array
from skspec.calibrate._outliers import (
    OFFSET,
    Q_RESIDUAL,
    STRONG,
    TINY,
    WEAK,
    Components,
    OutlierDetector,
)
from skspec.calibrate._statistics import quantile

FLAT = "the scan is flat: a blank, a dead lamp or a blocked beam?"
_FLAT_GAIN = 0.01
_OTHER_UNITS, _SAME_SHAPE = 20, 0.6  # A gain of 20 either way, at a correlation of 0.6 or more.


def describe_faults(
    detector: OutlierDetector, rows: Array, zero: float, places: Array, noun: str
) -> Array:
    """Name the likeliest fault of each row: one whose undoing brings it among the training rows.

    `zero` is the value of no signal, and `places` are the points' wavelengths or numbers.
    """
    centre, excess = detector.components.centre, detector.excess(rows)
    gain, lift = (rows.std(axis=1) + TINY) / (centre.std() + TINY), detector.components.lift(rows)
    enough = np.maximum(1, excess.max(axis=1) / 5)
    reasons = np.where(gain < _FLAT_GAIN, FLAT, "").astype(object)

    def cured(suspected: Array, undone: Array, first_measure: int = 0) -> Array:
        tried = np.flatnonzero(suspected & (reasons == ""))
        return tried[detector.excess(undone[tried])[:, first_measure:].max(axis=1) <= enough[tried]]

    deviations = centre - centre.mean()
    fits_better_reversed = rows @ deviations[::-1] > rows @ deviations
    reasons[cured(fits_better_reversed, rows[:, ::-1])] = "the scan seems reversed along the axis"

    is_scaled = excess[:, [STRONG, WEAK]].max(axis=1) > 1
    # A few spikes raise the gain too, but not that of the bulk of the row.
    is_scaled[is_scaled] = _bulk(rows[is_scaled]) + TINY > gain[is_scaled] * _bulk(centre[None]) / 3
    for row in cured(is_scaled, zero + (rows - zero) / gain[:, None], Q_RESIDUAL):
        reasons[row] = (
            f"the whole spectrum is {gain[row]:.2g} times as strong as the mean training "
            "spectrum: another path length or dilution?"
        )
    for row in cured(excess[:, OFFSET] > 1, rows - lift[:, None]):
        reasons[row] = (
            f"the whole spectrum is shifted {'up' if lift[row] > 0 else 'down'}: "
            "a bubble, fouling or a wrong blank?"
        )
    rest = reasons == ""
    reasons[rest] = _locate(detector.components, rows[rest], places, noun)
    return reasons


def describe_units(spectra: Array, mean_spectrum: Array) -> Array:
    """Return a hint for each spectrum that has the usual shape on a very different scale."""
    rows, usual = (
        spectra - spectra.mean(axis=1, keepdims=True),
        mean_spectrum - mean_spectrum.mean(),
    )
    lengths, length = np.linalg.norm(rows, axis=1) + 1e-300, np.linalg.norm(usual) + 1e-300
    gains, correlations = lengths / length, (rows / lengths[:, None]) @ (usual / length)
    hints = np.full(len(rows), "", dtype=object)
    is_off_scale = (gains > _OTHER_UNITS) | (gains < 1 / _OTHER_UNITS)
    for row in np.flatnonzero(is_off_scale & (np.abs(correlations) > _SAME_SHAPE)):
        gain = float(f"{gains[row]:.2g}")
        hints[row] = f"the scan is {gain:g} times as strong as the mean training spectrum" + (
            ": other units or another scale?"
            if correlations[row] > 0
            else ", and upside down: transmittance in place of absorbance, or the reverse?"
        )
    return hints


def _locate(components: Components, rows: Array, places: Array, noun: str) -> list[str]:
    """Name the stretch of each row that the principal components explain worst."""
    # Single precision is ample for naming a place, and twice as fast.
    scaled = ((rows - components.centre) / components.scale).astype(np.float32)
    basis = (components.loadings * components.score_spread[:, None]).astype(np.float32)
    products = (basis[:, None] * basis).reshape(-1, basis.shape[1]).T
    weights, middle = np.ones_like(scaled), scaled.shape[1] // 2
    # A robust fit with a pull to the mean, or the components would bend to follow a new band.
    for _ in range(8):
        normal = (weights @ products).reshape(-1, len(basis), len(basis)) + np.eye(len(basis))
        scores = np.linalg.solve(normal, ((weights * scaled) @ basis.T)[:, :, None])[:, :, 0]
        residuals = scaled - scores.astype(np.float32) @ basis
        sizes = np.abs(residuals)
        typical = 2 * np.sort(sizes, axis=1)[:, middle, None] + np.float32(TINY)
        weights = 1 / (1 + np.minimum(sizes / typical, np.float32(1e9)) ** 2)
    peaks, points = sizes.argmax(axis=1)[:, None], np.arange(scaled.shape[1])
    heights = np.take_along_axis(residuals, peaks, axis=1)
    is_low = residuals * np.sign(heights) < np.abs(heights) / 2
    firsts = np.where(is_low & (points < peaks), points, -1).max(axis=1) + 1
    lasts = np.where(is_low & (points > peaks), points, len(points)).min(axis=1) - 1
    ends = np.sort(np.c_[places[firsts], places[lasts]], axis=1).tolist()
    return [
        f"{'higher' if height > 0 else 'lower'} than expected "
        + (f"at {noun}{low:g}" if low == high else f"from {noun}{low:g} to {high:g}")
        for height, (low, high) in zip(heights[:, 0].tolist(), ends, strict=True)
    ]


def _bulk(rows: Array) -> Array:
    return quantile(rows, 0.95, axis=1) - quantile(rows, 0.05, axis=1)
