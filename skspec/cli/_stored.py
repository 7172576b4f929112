"""What the commands share that start from a saved model."""

import warnings
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from skspec.calibrate import load_model, model_metadata, split_model
from skspec.cli import _inputs
from skspec.cli._outputs import print_notes
from skspec.cli._request import make_request, recall, split_sides
from skspec.cli._study import take_samples
from skspec.io import find_name, list_names, suggest
from skspec.lab import (
    MissingColumnError,
    Request,
    Samples,
    drop_empty_ends,
    find_samples,
    has_times,
    has_value,
)
from skspec.repair import GapFiller, SpikeRemover

UNNAMED = "prediction"  # stands for the target of a model that was saved without its name


def load(args: Namespace) -> tuple[dict[Any, Any], str | None]:
    """Return the models of MODEL by target, and a note on the flags that they fill in."""
    loaded = load_model(args.model)
    models = dict(loaded) if isinstance(loaded, Mapping) else {UNNAMED: loaded}
    # A repair that the models make themselves is not made twice.
    steps = [set(map(type, split_model(model)[0] or [])) for model in models.values()]
    for flag, kind in (("despike", SpikeRemover), ("fill_gaps", GapFiller)):
        if kind in set.intersection(*steps):
            setattr(args, flag, False)
    return models, recall(next(iter(models.values())), args)


def as_saved(models: dict[Any, Any]) -> Any:
    """Undo what `load` does to a model without a name."""
    return models[UNNAMED] if list(models) == [UNNAMED] else models


def recall_times(models: dict[Any, Any], metadata: pd.DataFrame, args: Namespace) -> None:
    """Fill in the model's column of times, if the scans have it, and the order of its dates."""
    stored = model_metadata(next(iter(models.values())))
    if order := stored.get("date_order"):
        ours, theirs = split_sides(args.date_order or "")
        if not ours or "date_order" in args.recalled:
            args.date_order = f"{order}={theirs or ''}"
    name = stored.get("time_column")
    if name and not args.labels and (args.time is None or "time" in args.recalled):
        args.time = name if has_times(metadata, name) else None
        if args.time is None and args.command == "predict":
            warnings.warn(
                f"The spectra lack the model's column of times, {name!r}, so they keep their "
                "order. To name another column, use --time.",
                stacklevel=2,
            )


def sampled_places(models: dict[Any, Any], metadata: pd.DataFrame) -> list[tuple[str, str]]:
    """Return the valves or depths at which the model's samples were taken, and that scans have."""
    places = model_metadata(next(iter(models.values()))).get("places", {})
    return [
        (key, value)
        for key, values in places.items()
        for value in values
        if key in metadata and has_value(metadata[key], value).any()
    ]


def choose_targets(models: dict[Any, Any], args: Namespace) -> dict[Any, str]:
    """Return the laboratory's column for each model that --target names, by default for all."""
    if not args.target:
        if list(models) != [UNNAMED]:
            return {name: str(name) for name in models}
        if target := model_metadata(models[UNNAMED]).get("target"):
            return {UNNAMED: str(target)}
        raise ValueError("The model does not know its target. Name the column with --target.")
    if len(models) == len(args.target) == 1:
        return dict(zip(models, args.target, strict=True))
    names, chosen = [str(name) for name in models], {}
    for target in args.target:
        if (place := find_name(target, names)) is None:
            raise ValueError(f"The model has no target {target!r}. {suggest(target, names)}")
        chosen[list(models)[place]] = target
    return chosen


def request_for(models: dict[Any, Any], columns: dict[Any, str], args: Namespace) -> Request:
    """Return the request for each model's column of laboratory values, in that model's unit."""
    units = {column: model_metadata(models[name]).get("unit") for name, column in columns.items()}
    return replace(make_request(args, list(columns.values())), units=units)


def read_samples(
    models: dict[Any, Any], files: dict[Path, bool], args: Namespace
) -> tuple[pd.DataFrame, pd.DataFrame, Samples]:
    """Return new spectra and their laboratory values, in a column for each model."""
    columns = choose_targets(models, args)
    spectra = _inputs.read_repaired(files, args)
    recall_times(models, spectra.metadata, args)
    request = request_for(models, columns, args)
    complete = _inputs.find_complete(drop_empty_ends(spectra, quiet=True), args)
    try:
        samples = find_samples(spectra.metadata, request, complete)
    except MissingColumnError as error:
        if args.target or error.name not in request.targets:
            raise
        raise ValueError(f"{error} Say with --target what to {args.command}.") from error
    print_notes(samples.notes)
    units = samples.targets.attrs["units"]
    y = samples.targets.set_axis(samples.names).set_axis(list(columns), axis=1)
    y.attrs["units"] = {
        n: units[c] for n, c in zip(columns, samples.targets, strict=True) if c in units
    }
    empty = y.columns[y.isna().all()]
    if 0 < len(empty) < len(y.columns):
        warnings.warn(
            f"No sample has a value of {list_names(list(empty))}, so `skspec {args.command}` "
            "leaves that out.",
            stacklevel=2,
        )
        y = y.drop(columns=empty)
    return take_samples(spectra, samples), y, samples
