"""The files of ``skspec predict``, and its table."""

import warnings
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from skspec.calibrate import apply_model, split_model
from skspec.cli import _inputs
from skspec.cli._arguments import as_flags
from skspec.cli._outputs import count
from skspec.io import is_label_name
from skspec.repair import GapFiller, SpikeRemover

_SUFFIXES = {
    "prediction": "",
    "low": "_low",
    "high": "_high",
    "outside": "_outside",
    "reason": "_reason",
}


@dataclass(frozen=True)
class Predictions:
    """The metadata of some scans, and what `apply_model` found for each target.

    `errors` has the message for each file that stands here as one row without a prediction.
    """

    metadata: pd.DataFrame
    targets: dict[Any, pd.DataFrame]
    errors: list[str]

    def followed_by(self, other: Self) -> "Predictions":
        def stack(*tables: pd.DataFrame) -> pd.DataFrame:
            return pd.concat(tables, ignore_index=True)

        return Predictions(
            # As objects, so that an id of 7 does not become 7.0 beside a missing one.
            stack(self.metadata.astype(object), other.metadata.astype(object)),
            {name: stack(found, other.targets[name]) for name, found in self.targets.items()},
            self.errors + other.errors,
        )

    def to_table(self) -> pd.DataFrame:
        """Return the metadata and five columns per target. A clashing column gains ``_in_file``."""
        ours = self._columns()
        names: list[str] = []
        for name in self.metadata:
            if name in ours:
                while name in {*ours, *self.metadata, *names}:
                    name += "_in_file"
            names.append(name)
        return pd.concat([self.metadata.set_axis(names, axis=1), ours], axis=1)

    def to_text(self) -> str:
        """Return a table for the screen: labels only, and all reasons in one last column."""
        ours = self._columns()
        labels = self.metadata[[n for n in self.metadata if is_label_name(n) and n not in ours]]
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

    def summarise(self) -> str:
        """Say for each target how many scans are flagged."""
        lines = []
        for target, found in self.targets.items():
            n_failed = found["prediction"].isna().sum()
            lines.append(
                f"{target}: {count(len(found) - n_failed, 'prediction')}, "
                f"{found['outside'].sum() - n_failed} flagged as unlike the training spectra."
                + f" No prediction for {count(n_failed, 'scan')}."
                * bool(n_failed)
            )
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
    found = _predict_in_parts(models, files, _without_remembered(args, models))
    if len(found.errors) == len(files):
        raise ValueError(found.errors[0])
    if found.errors:
        warnings.warn(
            f"No prediction for {len(found.errors)} of {len(files)} files. {found.errors[0]}",
            stacklevel=2,
        )
    firsts = [[*steps, last][0] for steps, last in map(split_model, models.values())]
    if any(first._axis is None for first in firsts):
        warnings.warn(
            "The model was saved without wavelengths, so the axis is not checked. It gets the "
            "points in ascending order.",
            stacklevel=2,
        )
    return found


def _without_remembered(args: Namespace, models: dict[Any, Any]) -> Namespace:
    """Turn off the flags of repairs that the models make themselves."""
    kinds = [set(map(type, split_model(model)[0])) for model in models.values()]
    flags = {"despike": SpikeRemover, "fill_gaps": GapFiller}
    remembered = [flag for flag, kind in flags.items() if kind in set.intersection(*kinds)]
    return Namespace(**vars(args) | dict.fromkeys(remembered, False))


def _predict_in_parts(
    models: dict[Any, Any], files: dict[Path, bool], args: Namespace
) -> Predictions:
    """Take the files together, and halve the list until those that fail stand alone."""
    try:
        spectra = _inputs.read_repaired(files, args)
        found = apply_model(models, _inputs.to_frame(spectra), level=args.level)
        return Predictions(spectra.metadata, found, [])
    except ValueError as error:
        if not files:
            raise
        message = as_flags(str(error))
    items = list(files.items())
    if len(items) > 1:
        first, second = dict(items[: len(items) // 2]), dict(items[len(items) // 2 :])
        return _predict_in_parts(models, first, args).followed_by(
            _predict_in_parts(models, second, args)
        )
    [path] = files
    numbers = dict.fromkeys(["prediction", "low", "high"], np.nan)
    row = pd.DataFrame([{**numbers, "outside": True, "reason": f"no prediction: {message}"}])
    named = message if path.name in message else f"{path}: {message}"
    return Predictions(pd.DataFrame({"file": [path.name]}), dict.fromkeys(models, row), [named])
