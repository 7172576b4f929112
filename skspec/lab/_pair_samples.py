"""`pair_samples`: its arguments and its result. `_pairing` does the work."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import pandas as pd

from skspec.io import Spectra
from skspec.lab._pairing import Pairing, find_pairs


def pair_samples(
    spectra: Spectra,
    lab: pd.DataFrame,
    *,
    on: str | Sequence[str] | Mapping[str, str] | None = None,
    time: str | tuple[str, str] | None = None,
    within: str | timedelta = "1h",
    date_order: str | tuple[str, str] | None = None,
    time_zone: str | None = None,
) -> Spectra:
    """Return the scans that have a laboratory result, with the laboratory's columns joined.

    Without `time`, each scan takes the laboratory's row that agrees in `on`. With `time`, each
    laboratory row takes the nearest scan that agrees in `on`. A warning tells what found no
    partner. Rows for one sample are merged: a blank does not contradict a value.

    Parameters
    ----------
    spectra : Spectra
        Its ``metadata`` holds the scans' names and times.
    lab : DataFrame
        A row per sample, as from `read_lab`.
    on : str, list of str or dict, optional
        The columns that must agree. A dict maps the scans' column names to the laboratory's.
        Names match as typed, so ``007`` is not ``7``.
    time : str or pair of str, optional
        The column of times, or the scans' column and then the laboratory's. A column of dates
        takes its time of day from the column beside it; ``"Date+Time"`` names both.
    within : str or timedelta, default="1h"
        The longest time between a sample and its scan, such as ``"30min"``, ``"2h"`` or ``"1d"``.
    date_order : {"dmy", "mdy", "ymd"} or pair of them, optional
        The order of day, month and year, for dates such as 03/04/2021 that do not show it.
    time_zone : str, optional
        The zone of the times that name none, such as ``"UTC"``, ``"+01:00"`` or
        ``"Europe/Berlin"``. It is needed only if other times do name theirs.

    Returns
    -------
    Spectra
        With `time`, the rows are in time order, and both columns of times hold datetimes. If they
        have the same name, the laboratory's gains ``_lab``. Of other columns with the same name,
        the laboratory's is kept. ``metadata.attrs["pairing"]`` says how many rows paired, and the
        typical and the largest time between partners.

    Raises
    ------
    ValueError
        If nothing pairs, if the times are ambiguous, or if rows with the same `on` and no `time`
        give different results.

    Examples
    --------
    >>> import pandas as pd
    >>> from skspec.io import Spectra
    >>> from skspec.lab import pair_samples
    >>> log = pd.DataFrame({"time": ["2024.05.31 09:00", "2024.05.31 10:00"]})
    >>> scans = Spectra([[0.1, 0.5], [0.2, 0.7]], [254, 260], log)
    >>> lab = pd.DataFrame({"sampled": ["31/05/2024 09:50"], "DOC": [4.2]})
    >>> pair_samples(scans, lab, time=("time", "sampled")).to_frame()
                     time             sampled  DOC  254.0  260.0
    0 2024-05-31 10:00:00 2024-05-31 09:50:00  4.2    0.2    0.7
    """
    if not isinstance(spectra, Spectra) or not isinstance(lab, pd.DataFrame):
        raise TypeError("Pass Spectra, as from read_spectra, and a DataFrame, as from read_lab.")
    names = [on] if isinstance(on, str) else list(on or [])
    keys = list(on.items()) if isinstance(on, Mapping) else [_as_pair(n, "on") for n in names]
    times = None if time is None else _as_pair(time, "time")
    pairing = Pairing(keys, times, within, _as_pair(date_order, "date_order"), time_zone)
    rows = lab.reset_index(drop=lab.index.names == [None] or lab.index.name in lab)
    pairs = find_pairs(spectra.metadata, rows, pairing)
    paired = replace(spectra, data=spectra.data[pairs.scans], metadata=pairs.table)
    paired.metadata.attrs.update(units=dict(lab.attrs.get("units", {})), pairing=pairs.summary)
    return paired


def _as_pair(names: Any, argument: str) -> tuple[Any, Any]:
    if not isinstance(names, tuple | list):
        return names, names
    if len(names) != 2:
        raise ValueError(
            f"{argument} takes one value, or the scans' and the laboratory's; got {names!r}."
        )
    return names[0], names[1]
