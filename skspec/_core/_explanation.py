"""The base of the records that `explain` returns, which shows them as a short table."""

from html import escape
from typing import Any

import numpy as np

_MAX_VALUES_SHOWN = 12


class Explanation:
    """Base of frozen dataclasses with ``repr=False``, whose arrays are too long to print."""

    def __repr__(self) -> str:
        lines = [f"    {name}: {_summary(value)}" for name, value in vars(self).items()]
        return "\n".join([type(self).__name__, *lines])

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align: left">{escape(_summary(value))}</td></tr>'
            for name, value in vars(self).items()
        )
        return (
            f"<table><caption>{type(self).__name__}</caption>{rows}</table>"
            "<p>Draw it with <code>skspec.plot.plot_explanation</code>.</p>"
        )

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}


def _summary(value: Any) -> str:
    """Describe a value in one line: a long array by its shape and range."""
    if not isinstance(value, np.ndarray):
        return str(value)
    if value.size <= _MAX_VALUES_SHOWN:
        formats: Any = {"float": "{:.4g}".format, "int": str}
        return " ".join(np.array2string(value, separator=", ", formatter=formats).split())
    shape = " x ".join(map(str, value.shape))
    if value.dtype == bool:
        return f"{shape} values, {value.sum()} of them true"
    known = value[~np.isnan(value)]
    span = f" from {known.min():.4g} to {known.max():.4g}" if known.size else ""
    missing = f", {value.size - known.size} of them NaN" if known.size < value.size else ""
    return f"{shape} values{span}{missing}"
