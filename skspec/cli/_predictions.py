"""The files of ``skspec predict``, and its table."""

import warnings
from argparse import Namespace
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skspec.calibrate import apply_model, apply_to_repaired, model_metadata, split_model
from skspec.cli import _inputs
from skspec.cli._arguments import as_flags
from skspec.cli._outputs import count
from skspec.cli._request import split_sides
from skspec.io import Spectra, is_label_name, with_distinct_axis
from skspec.lab import round_predictions, sort_by_time

_SUFFIXES = {
    "prediction": "",
    "low": "_low",
    "high": "_high",
    "outside": "_outside",
    "reason": "_reason",
    "below_limit": "_below_limit",
}
_NUMBERS = ["prediction", "low", "high"]


@dataclass(frozen=True)
class Predictions:
    """The metadata of some scans, and what `apply_model` found for each target.

    `times` has the time of each scan, once they are in time order.
    """

    metadata: pd.DataFrame
    targets: dict[Any, pd.DataFrame]
    times: pd.Series | None = None

    def take(self, rows: Any) -> "Predictions":
        """Return some rows, by position."""
        targets = {n: found.iloc[rows].reset_index(drop=True) for n, found in self.targets.items()}
        return Predictions(self.metadata.iloc[rows].reset_index(drop=True), targets)

    def in_time_order(self, args: Namespace) -> "Predictions":
        """Return a series: in the order of --time, with ISO times, and with rounded numbers."""
        # The same scan can give another last digit in another place of a batch.
        rounded = {name: found.copy() for name, found in self.targets.items()}
        for found in rounded.values():
            found[_NUMBERS] = round_predictions(found[_NUMBERS].to_numpy(float))
        labels = self.metadata.drop(columns=["file", "source_file"], errors="ignore")
        values = pd.concat([labels, *(found[_NUMBERS] for found in rounded.values())], axis=1)
        name, order = split_sides(args.time)[0], split_sides(args.date_order or "")[0]
        metadata, times = sort_by_time(self.metadata, values, name, order, args.time_zone or None)
        targets = Predictions(self.metadata, rounded).take(times.index).targets
        return Predictions(metadata.reset_index(drop=True), targets, times.reset_index(drop=True))

    def to_table(self) -> pd.DataFrame:
        """Return the metadata and six columns per target. A clashing column gains ``_in_file``."""
        ours = self._columns()
        names: list[str] = []
        for name in self.metadata:
            if name in ours:
                while name in {*ours, *self.metadata, *names}:
                    name += "_in_file"
            names.append(name)
        return pd.concat([self.metadata.set_axis(names, axis=1), ours], axis=1)

    def to_text(self, keys: Collection[str] = ()) -> str:
        """Return a table for the screen: labels and `keys` only, and the reasons last."""
        ours, keys = self._columns(), {*keys, getattr(self.times, "name", "")}
        names = [n for n in self.metadata if is_label_name(n) or n in keys]
        labels = self.metadata[[name for name in names if name not in ours]]
        varied = labels.loc[:, (labels.nunique(dropna=False) > 1) | (len(labels) == 1)]
        reasons = [f"{target}_reason" for target in self.targets]
        varied = varied.convert_dtypes().astype("string").fillna("")  # not rounded as numbers are
        table = pd.concat([varied, ours.drop(columns=reasons)], axis=1)
        if varied.empty:
            table.insert(0, "spectrum", table.index + 1, allow_duplicates=True)
        text = table.to_string(index=False, na_rep="", float_format="{:.4g}".format)
        whys = ["; ".join(filter(None, dict.fromkeys(row))) for row in ours[reasons].to_numpy()]
        lines = zip(text.split("\n"), ["reason" * any(whys), *whys], strict=True)
        return "\n".join(f"{line}  {why}".rstrip() for line, why in lines)

    def summarise(self, models: dict[Any, Any]) -> str:
        """Say for each target how many scans are flagged, and whether to distrust its model."""
        lines = []
        for target, found in self.targets.items():
            made, stored = found[found["prediction"].notna()], model_metadata(models[target])
            unit = f" in {stored['unit']}" if stored.get("unit") else ""
            line = f"{target}: {count(len(made), 'prediction')}{unit}, of which "
            line += f"{made['outside'].sum()} flagged as unreliable"
            if n_below := (made["below_limit"] & ~made["outside"]).sum():
                line += f". Of the others, {n_below} {'is' if n_below == 1 else 'are'} below "
                line += "the detection limit"
            line += "."
            if len(made) < len(found):
                line += f" No prediction for {count(len(found) - len(made), 'scan')}."
            lines.append(f"{line} {stored.get('distrust') or ''}".rstrip())
        return "\n".join(lines)

    def _columns(self) -> pd.DataFrame:
        parts = [
            found[list(_SUFFIXES)].set_axis([f"{target}{s}" for s in _SUFFIXES.values()], axis=1)
            for target, found in self.targets.items()
        ]
        table = pd.concat(parts, axis=1)
        if table.columns.has_duplicates:
            raise ValueError(
                f"Two targets need the column {table.columns[table.columns.duplicated()][0]!r}. "
                "Rename one, or save them as separate models."
            )
        return table


def predict_files(models: dict[Any, Any], files: dict[Path, bool], args: Namespace) -> Predictions:
    """Predict for all scans. A file that cannot be used is flagged, unless none can."""
    batches, errors = _inputs.read_each(files, args)
    parts, paths = [], []
    for batch in batches:
        try:
            found = _predict(models, batch.spectra, args)
        except ValueError as error:
            errors |= dict.fromkeys(batch.paths, str(error))
            continue
        parts.append(Predictions(batch.spectra.metadata, found))
        paths += batch.paths
    failed = [path for path in files if path in errors]
    messages = [as_flags(errors[path]) for path in failed]
    if failed:
        first = messages[0] if failed[0].name in messages[0] else f"{failed[0]}: {messages[0]}"
        if not parts:
            raise ValueError(first)
        warnings.warn(
            f"No prediction for {len(failed)} of {len(files)} files. {first}", stacklevel=2
        )
        rows = pd.DataFrame({"reason": [f"no prediction: {message}" for message in messages]})
        rows = rows.assign(outside=True, below_limit=False)
        names = pd.DataFrame({"file": [path.name for path in failed]})
        parts.append(Predictions(names, dict.fromkeys(models, rows)))
    _warn_of_unknown_axis(models)
    places = {path: place for place, path in enumerate(files)}
    return _stack(parts).take(np.argsort([places[path] for path in paths + failed], kind="stable"))


def _predict(models: dict[Any, Any], spectra: Spectra, args: Namespace) -> dict[Any, pd.DataFrame]:
    repaired = with_distinct_axis(_inputs.repair(spectra, args))
    if args.grid or args.fill_gaps:
        return apply_to_repaired(models, repaired, with_distinct_axis(spectra), args.level)
    return apply_model(models, repaired, level=args.level)


def _stack(parts: list[Predictions]) -> Predictions:
    if len(parts) == 1:
        return parts[0]
    # As objects, so that an id of 7 does not become 7.0 beside a missing one.
    metadata = pd.concat([part.metadata.astype(object) for part in parts], ignore_index=True)
    targets = {}
    for name, first in parts[0].targets.items():
        targets[name] = pd.concat([part.targets[name] for part in parts], ignore_index=True)
        targets[name].attrs = first.attrs
    return Predictions(metadata, targets)


def _warn_of_unknown_axis(models: dict[Any, Any]) -> None:
    firsts = [[*(steps or []), last][0] for steps, last in map(split_model, models.values())]
    if any(getattr(first, "_axis", None) is None for first in firsts):
        warnings.warn(
            "The model was saved without wavelengths, so the axis is not checked. It gets the "
            "points in ascending order.",
            stacklevel=3,
        )
