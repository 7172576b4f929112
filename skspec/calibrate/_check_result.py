"""What `check_model` returns."""

import html
import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

_NAMES = {"bias": "bias", "slope": "slope", "rmsep": "RMSEP", "sep": "SEP", "coverage": "coverage"}


@dataclass(frozen=True, eq=False, repr=False)
class ModelCheck:
    """A model's predictions against new laboratory values. Print it.

    Attributes
    ----------
    needs_update : bool
        Whether the samples show that the model no longer does what its calibration promised.
    conclusion : str
        The finding, in one sentence.
    table : DataFrame
        The rows ``n``, ``bias`` (predicted minus measured), ``slope`` (of measured on predicted),
        ``rmsep``, ``sep`` and ``coverage`` (of the 90% intervals). The columns are what was
        ``found``, what was ``promised``, and the ``p_value`` of the difference.
    samples : DataFrame
        A row per sample: ``time`` if given, ``measured``, ``prediction``, ``low``, ``high``,
        ``residual``, whether it was ``counted``, and if not, the ``reason``.
    notes : tuple of str
        Wrong values, and samples that were not counted.
    target, unit : str or None

    Examples
    --------
    >>> from skspec.calibrate import PLSRegressionCV, check_model
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(70, n_points=40)
    >>> y = concentrations["nitrate"]
    >>> check = check_model(PLSRegressionCV().fit(X[:50], y[:50]), X[50:], y[50:])
    >>> int(check.table.loc["n", "found"])
    20
    """

    needs_update: bool
    conclusion: str
    table: pd.DataFrame
    samples: pd.DataFrame
    notes: tuple[str, ...] = ()
    target: str | None = None
    unit: str | None = None

    def __repr__(self) -> str:
        heading, *texts = (textwrap.fill(text, 100) for text in self._texts())
        table = [self._cells().to_string()] * bool(self.table.loc["n", "found"])
        return "\n\n".join([f"{heading}\n{texts[0]}", *table, *texts[1:]])

    def _repr_html_(self) -> str:
        heading, first, *rest = (f"<p>{html.escape(text)}</p>" for text in self._texts())
        body = heading + first + self._cells().to_html(border=0) + "".join(rest)
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    def _texts(self) -> list[str]:
        n = int(self.table.loc["n", "found"])
        name = (self.target or "The model") + (f" ({self.unit})" if self.unit else "")
        return [f"{name}, checked on {n} sample{'s' * (n != 1)}.", self.conclusion, *self.notes]

    def _cells(self) -> pd.DataFrame:
        def spell(name: str, value: float) -> str:
            return (
                "" if np.isnan(value) else f"{value:.0%}" if name == "coverage" else f"{value:.3g}"
            )

        rows = {
            shown: [spell(name, found), spell(name, promised), "" if np.isnan(p) else f"{p:.2g}"]
            for name, shown in _NAMES.items()
            for found, promised, p in [self.table.loc[name]]
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["found", "promised", "p-value"])


class ModelChecks(dict[str, ModelCheck]):
    """The checks of a dict of models, by target.

    Examples
    --------
    >>> from skspec.calibrate import PLSRegressionCV, check_model
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, lab = make_water_spectra(70, n_points=40)
    >>> models = {name: PLSRegressionCV().fit(X[:50], lab[name][:50]) for name in lab}
    >>> list(check_model(models, X[50:], lab[50:])) == list(models)
    True
    """

    @property
    def needs_update(self) -> bool:
        """Whether any of the models needs an update."""
        return any(check.needs_update for check in self.values())

    @property
    def table(self) -> pd.DataFrame:
        """The checks' tables, one below the other, with the target as the outer index."""
        return pd.concat({target: check.table for target, check in self.items()})

    def __repr__(self) -> str:
        return "\n\n\n".join(map(repr, self.values()))

    def _repr_html_(self) -> str:
        return "".join(check._repr_html_() for check in self.values())
