"""The record that the extractor's `explain` returns."""

from dataclasses import dataclass

from skspec._checks import Array
from skspec._core import Explanation


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PeakExplanation(Explanation):
    """What `SSDPeakExtractor` saw and decided on one spectrum.

    Attributes
    ----------
    spectrum, output : ndarray of shape (n_points,)
        The row as given, and as `transform` returns it.
    noise_std : ndarray of shape (n_points,)
        The estimated point-to-point noise level.
    signal : ndarray of shape (n_points,)
        The peaks, positive for either polarity, and zero outside the regions.
    baseline : ndarray of shape (n_points,)
        The fitted polynomials inside the regions, and the spectrum itself outside them.
    mask : ndarray of bool, shape (n_points,)
        True inside the regions.
    regions : ndarray of int, shape (n_regions, 2)
        Start and stop of each region, as in the slice ``spectrum[start:stop]``.
    scales : ndarray of int, shape (n_scales,)
        The scales that were searched, in points, in rising order.
    salience : ndarray of shape (n_scales, n_points)
        The height of each point above the mean of the two points one scale away on either side.
    threshold : ndarray of shape (n_scales, n_points)
        The salience that a peak had to exceed.
    overruled : ndarray of bool, shape (n_points,)
        True where `mask` differs from that of the published rule. All false unless
        ``rule="adaptive"``.

    Examples
    --------
    >>> from skspec import SSDPeakExtractor
    >>> from skspec.datasets import make_test_signal
    >>> seen = SSDPeakExtractor().explain(make_test_signal("peaks", noise_std=0.01))
    >>> seen.regions.shape
    (4, 2)
    """

    spectrum: Array
    output: Array
    noise_std: Array
    signal: Array
    baseline: Array
    mask: Array
    regions: Array
    scales: Array
    salience: Array
    threshold: Array
    overruled: Array
