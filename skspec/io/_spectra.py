"""Spectra with their axis and what is known about each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skspec._checks import Array, as_floats

LABELS = ("axis_label", "value_label")


@dataclass(eq=False, init=False, repr=False, frozen=True)
class Spectra:
    """Spectra on a common axis, with a row of metadata for each.

    Parameters
    ----------
    data : array-like of shape (n_spectra, n_points) or (n_points,)
        A row per spectrum.
    axis : array-like of shape (n_points,)
        Wavelengths, wavenumbers or other positions. Unless they ascend, they are sorted
        together with the columns of `data`.
    metadata : DataFrame, optional
        A row per spectrum, matched by position. An index of labels becomes a column.
    axis_label, value_label : str, optional
        What the axis and the values are, with their units, such as ``"Wavelength (nm)"`` and
        ``"Absorbance"``. `read_spectra` takes them from the file, and plots show them.

    Attributes
    ----------
    data : ndarray of shape (n_spectra, n_points)
    axis : ndarray of shape (n_points,)
    metadata : DataFrame
    axis_label, value_label : str or None

    Examples
    --------
    >>> import pandas as pd
    >>> from skspec.io import Spectra
    >>> spectra = Spectra([[0.1, 0.5]], [260, 254], pd.DataFrame({"id": ["007"]}))
    >>> spectra.to_frame()
        id  254.0  260.0
    0  007    0.5    0.1
    """

    data: Array
    axis: Array
    metadata: pd.DataFrame
    # Pickles from 0.1.0 lack these two, and get the defaults.
    axis_label: str | None = None
    value_label: str | None = None

    def __init__(
        self,
        data: ArrayLike,
        axis: ArrayLike,
        metadata: pd.DataFrame | None = None,
        *,
        axis_label: str | None = None,
        value_label: str | None = None,
    ) -> None:
        if np.iscomplexobj(data):
            raise ValueError("data is complex. Pass its real part or its magnitude.")
        values = np.atleast_2d(np.asarray(data, dtype=np.float64))
        positions = as_floats(axis, "axis")
        if values.ndim != 2 or values.shape[1] != positions.size:
            raise ValueError(
                f"data must have a row per spectrum and a column for each of the {positions.size} "
                f"points of axis; got shape {values.shape}."
            )
        table = pd.DataFrame(index=range(len(values)) if metadata is None else None, data=metadata)
        if len(table) != len(values):
            raise ValueError(f"metadata has {len(table)} rows for {len(values)} spectra.")
        numbered = table.index.name is None and table.index.dtype.kind in "iu"
        table = table.reset_index(drop=numbered or table.index.name in table.columns)
        if (np.diff(positions) < 0).any():
            order = np.argsort(positions, kind="stable")
            values, positions = values.take(order, axis=1), positions[order]
        vars(self).update(data=values, axis=positions, metadata=table)
        vars(self).update(axis_label=axis_label, value_label=value_label)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return (
            f"Spectra({len(self)} x {self.axis.size} points from {self.axis[0]:g} to "
            f"{self.axis[-1]:g}, metadata {list(self.metadata.columns)})"
        )

    def to_frame(self, *, metadata: bool = True) -> pd.DataFrame:
        """Return one table: the metadata, then a column for each point, labelled by its position.

        Parameters
        ----------
        metadata : bool, default=True
            False leaves the spectra alone, as a transformer takes them.

        Returns
        -------
        DataFrame
            Its ``attrs`` hold the labels that are known, for the plots.
        """
        frame = pd.DataFrame(self.data, columns=self.axis, copy=True)
        frame = pd.concat([self.metadata, frame], axis=1) if metadata else frame
        frame.attrs = known_labels(self)
        return frame


def known_labels(spectra: Spectra) -> dict[str, str]:
    """Return those of ``axis_label`` and ``value_label`` that are set."""
    return {name: getattr(spectra, name) for name in LABELS if getattr(spectra, name)}
