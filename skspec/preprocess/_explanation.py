"""The record that `explain` returns for SNV and the derivative."""

from dataclasses import dataclass

from skspec._checks import Array
from skspec._core import Explanation


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PreprocessingExplanation(Explanation):
    """One spectrum before and after `StandardNormalVariate` or `Derivative`.

    These steps apply a fixed formula, so there is no decision to report.

    Attributes
    ----------
    spectrum, output : ndarray of shape (n_points,)
        The row as given, and as `transform` returns it.
    output_name : str
        What `output` is, for an axis label.

    Examples
    --------
    >>> from skspec import StandardNormalVariate
    >>> seen = StandardNormalVariate().explain([2.0, 2.0, 6.0, 6.0])
    >>> seen.output_name, seen.output.tolist()
    ('SNV', [-1.0, -1.0, 1.0, 1.0])
    """

    spectrum: Array
    output: Array
    output_name: str
