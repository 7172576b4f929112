"""Which of the columns beside an axis are spectra, and which are parts of one measurement.

Names decide first, then arithmetic between the columns. What stays in doubt is kept and reported.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

import numpy as np

from skspec._checks import Array
from skspec.io._meanings import Role, channel_roles, has_role, split_statistic, value_label
from skspec.io._names import list_names
from skspec.io._scans import Scans

MAX_CHANNELS = 12  # more different columns than this are samples
_MIN_POINTS = 8  # for a relation between columns to be more than chance
_FIRST_ROWS = 500  # are enough to show what kinds of rows a table has
_WELL = re.compile(r"[A-P]\d\d?")
_STANDARD_OR_MAKER = re.compile(r"\bstd\b(?!\W?dev)|\w sigma", re.IGNORECASE)
_AMOUNT = re.compile(r"[(\[] ?\d")
_FILLER = re.compile(
    r"data|spe[ck]tr\w+|scans?|current|beam|channel|level|values?|frame|noise|norm\w*|rad\w*|panel"
    r"|detector|energy|stored|average\w*|mean|standard|light|lamp|corr\w*|meas\w*|single|column",
    re.IGNORECASE,
)
_HELPER_SCAN = re.compile(r"(dark|baseline)[\W\d_]*([tr]|scan|spectrum)?", re.IGNORECASE)
_SPREAD_NOTE = "These are statistics that go with a mean, and are left out: {}."
_HELPERS = (Role.DARK, Role.REFERENCE)


class Channel(NamedTuple):
    """A column of values, with the name and unit above it, which may be empty."""

    number: int
    name: str
    unit: str
    values: Array


def _roles(channels: Sequence[Channel]) -> list[Role | None]:
    return channel_roles([channel.name for channel in channels])


def _show(channels: Sequence[Channel]) -> str:
    return list_names(list(dict.fromkeys(c.name or c.number for c in channels)))


def _without(channels: list[Channel], dropped: Sequence[Channel]) -> list[Channel]:
    numbers = {channel.number for channel in dropped}
    return [channel for channel in channels if channel.number not in numbers] or channels


def _follows(result: Array, formula: Array, *inputs: Array) -> bool:
    """Whether a column is a formula of others, and not merely like one of them."""
    known = np.isfinite(result + formula)
    if known.sum() < max(_MIN_POINTS, len(result) / 2):
        return False
    low, high = np.quantile(result[known], [0.1, 0.9])
    scales = [high - low, *(np.median(np.abs(result - other)[known]) for other in inputs)]
    return bool(np.quantile(np.abs(result - formula)[known], 0.7) < 0.02 * min(scales))


def is_summary(values: Array, others: Array) -> bool:
    """Whether a spectrum is the sum or the mean of the others."""
    total, known = np.nansum(others, axis=0), np.isfinite(values)
    return any(
        np.allclose(values[known], summary[known], rtol=1e-3, atol=1e-3 * np.abs(summary).max())
        for summary in (total, total / len(others))
    )


def _find_errors(channels: list[Channel]) -> list[Channel]:
    """Return the errors. A "Std" or "Sigma" with an amount, or as strong as a sample, is none."""
    errors = [channel for channel in channels if has_role(channel.name, Role.ERROR)]
    doubtful = [channel for channel in errors if _STANDARD_OR_MAKER.search(channel.name)]
    if not doubtful:
        return errors
    least = min(map(_size, _without(channels, errors))) / 2
    standards = {c.number for c in doubtful if _AMOUNT.search(c.name) or _size(c) > least}
    return [channel for channel in errors if channel.number not in standards]


def _size(channel: Channel) -> float:
    known = np.abs(channel.values[np.isfinite(channel.values)])
    return float(np.median(known)) if len(known) else np.nan


def _find_spread(names: Sequence[str], signs: Collection[str]) -> list[int]:
    """Find names such as "min" and "SD" beside "mean", or "A max" beside "A mean".

    A mean counts only if it has a statistic of one of the kinds in `signs` beside it.
    """
    parts = [split_statistic(name) for name in names]
    means = {stem for kind, stem in parts if kind == "mean"}
    stems = means & {stem for kind, stem in parts if kind in signs}
    return [
        p for p, (kind, stem) in enumerate(parts) if stem in stems and kind not in (None, "mean")
    ]


def keep_means(scans: Scans) -> Scans:
    """Leave out rows such as "min", "max" and "SD" that go with a row "mean"."""
    for column in scans.metadata.values() if 1 < len(scans.data) <= _FIRST_ROWS else ():
        labels = [cell if isinstance(cell, str) else "" for cell in column]
        if any(labels) and (spread := _find_spread(labels, ("range", "error"))):
            names = list_names(list(dict.fromkeys(labels[row] for row in spread)))
            kept = scans.take([row for row in range(len(column)) if row not in spread])
            return replace(kept, notes=(*kept.notes, _SPREAD_NOTE.format(names)))
    return scans


def _drop_statistics(channels: list[Channel], notes: list[str]) -> list[Channel]:
    """Leave out errors that each go with a spectrum, and a mean of the other columns."""
    if spread := [channels[p] for p in _find_spread([c.name for c in channels], ["range"])]:
        notes.append(_SPREAD_NOTE.format(_show(spread)))
        channels = _without(channels, spread)
    errors = _find_errors(channels)
    rest = _without(channels, errors)
    named = [channel for channel in rest if has_role(channel.name, Role.SUMMARY)]
    samples = [channel.values for channel in _without(rest, named)]
    summaries = [c for c in named if len(samples) > 1 and is_summary(c.values, np.array(samples))]
    if summaries:
        notes.append(
            f"These columns summarise the others and are left out: {_show(summaries + errors)}."
        )
        return _without(rest, summaries)
    if any(re.search(r"\w std$|^se$", channel.name, re.I) for channel in errors) and len(rest) == 1:
        notes.append(
            f"Column {_show(errors)} is taken for an uncertainty and left out. If it is a sample, "
            "read it with value_column=."
        )
    # SD can also be a site, and Std a standard.
    paired = len(rest) == 1 or (errors and len(rest) % len(errors) == 0 and len(errors) > 1)
    return rest if paired or any(role in _HELPERS for role in _roles(rest)) else channels


def _drop_unused(channels: list[Channel], notes: list[str]) -> list[Channel]:
    """Leave out the empty columns that instruments write for unused wells and channels."""
    empty = [c for c in channels if math.isnan(c.values[0]) and np.isnan(c.values).all()]
    unused = [c for c in empty if _WELL.fullmatch(c.name) or _is_quantity(c.name)]
    if 0 < len(unused) < len(channels):
        notes.append(f"These columns have no values and are left out: {_show(unused)}.")
    return _without(channels, unused)


def _drop_constants(channels: list[Channel], notes: list[str]) -> list[Channel]:
    """Leave out settings and status codes. A named column of zeros may be the blank."""
    if len(channels) > MAX_CHANNELS:
        return channels
    flat = [
        channel
        for channel in channels
        if np.ptp(channel.values) == 0
        and (not channel.name or (channel.values.any() and len(channel.values) >= _MIN_POINTS))
    ]
    if 0 < len(flat) < len(channels):
        notes.append(f"These columns are constant and are left out: {_show(flat)}.")
        return _without(channels, flat)
    return channels


def _twins(channels: list[Channel]) -> Iterator[Channel]:
    """Yield each column that only repeats another in other units, as %T does absorbance."""
    results = [channel for channel in channels if has_role(channel.name, Role.RESULT)]
    few = len(channels) <= MAX_CHANNELS
    for first, second in combinations(channels, 2) if few else pairwise(results):
        for one, other in ((first, second), (second, first)):
            if any(_follows(other.values, full * 10.0**-one.values) for full in (1, 100)):
                derived = one is second and "log" in one.name.lower()
                yield one if derived else other
        if all(has_role(channel.name, Role.RESULT) for channel in (first, second)) and any(
            _follows(second.values, scale * first.values) for scale in (0.01, 100)
        ):
            yield second


def find_result(names: Sequence[str], units: Sequence[str], notes: list[str]) -> int | None:
    """Return the place of the result, if the names are those of one measurement's channels."""
    roles = channel_roles(names)
    places = {role: [p for p, own in enumerate(roles) if own is role] for role in [*Role, None]}
    results, raws, unknown = places[Role.RESULT], places[Role.RAW], places[None]
    helpers = places[Role.DARK] + places[Role.REFERENCE]
    derived = [p for p, name in enumerate(names) if "count" not in (units[p] or name).lower()]
    if len(names) > 2 and len(derived) == 1:
        return derived[0]
    # "Dark chocolate" and "Reference water" are samples.
    if any(_names_sample(names[place]) for place in helpers):
        return None
    complete = helpers and not unknown and len(raws) <= 1
    if len(results) > 1 and complete and len(helpers + raws) > 1:
        raise ValueError(
            "Beside its dark or reference signal, the file has several results: "
            f"{list_names([names[place] for place in results])}. Choose one with value_column=."
        )
    if complete and len(results) == 1:
        return results[0]
    if complete and not results and raws and len(helpers) > 1:
        return raws[0]
    if len(results) == 1 and (helpers or raws) and _is_quantity(names[results[0]]):
        place = results[0]  # a column called just "Abs" does not stand among samples
    elif complete and raws and not results and (places[Role.DARK] or _share_word(names)):
        place = raws[0]
    else:
        return None
    notes.append(
        f"Only {names[place]!r} is read; the other columns are taken for parts of the same "
        "measurement. Choose another with value_column=."
    )
    return place


def _names_sample(name: str) -> bool:
    """Whether a name has a word that says nothing of a measurement's parts."""
    words = re.findall(r"[^\W\d_]{4,}", re.sub(r"[(\[].*", "", name))
    return any(not (any(channel_roles([word])) or _FILLER.fullmatch(word)) for word in words)


def _share_word(names: Sequence[str]) -> bool:
    """Whether the names are as alike as "Sample signal" and "Reference signal"."""
    return bool(set.intersection(*(set(re.findall(r"\w{3,}", name)) for name in names)))


def _is_quantity(name: str) -> bool:
    """Whether a name says what was measured, and not of which sample."""
    words = re.findall(r"[^\W_]{2,}|\d", re.sub(r"[(\[].*|#1$", "", name))
    return has_role(name, Role.RESULT) and all(
        any(channel_roles([word])) or word.lower() in ("percent", "data", "tgt") for word in words
    )


def _keep_named_result(channels: list[Channel], notes: list[str]) -> list[Channel]:
    """Keep the result, for each sample if the same names come again."""
    units = {channel.name: channel.unit for channel in channels}
    if not 1 < len(units) <= MAX_CHANNELS:
        return channels
    names = list(units)
    place = find_result(names, list(units.values()), notes)
    return channels if place is None else [c for c in channels if c.name == names[place]]


def _ratios(signals: Sequence[Array]) -> Iterator[Array]:
    """Yield each way in which a sample, a reference and perhaps a dark signal give a result."""
    for sample, reference, *dark in permutations(signals):
        ratio = (sample - sum(dark)) / (reference - sum(dark))
        yield from (ratio, 100 * ratio, -np.log10(ratio))


def _keep_computed_result(channels: list[Channel], notes: list[str]) -> list[Channel]:
    """Keep a column that the numbers show to be the quotient of the others."""
    if len(channels) not in (3, 4):
        return channels
    *signals, last = (channel.values for channel in channels)
    if not any(_follows(last, ratio, *signals) for ratio in _ratios(signals)):
        return channels
    if channels[-1].name:
        notes.append(f"Only {channels[-1].name!r} is read: it is the ratio of the other columns.")
    return channels[-1:]


def _doubtful(channels: list[Channel]) -> list[Channel]:
    """Return the columns that may be no samples."""
    roles = _roles(channels)
    measured = Role.RAW in roles or Role.RESULT in roles
    suspects = {Role.ERROR, Role.DARK, *((Role.REFERENCE, Role.FIT) if measured else ())}
    if named := [c for c, role in zip(channels, roles, strict=True) if role in suspects]:
        return named
    if len(channels) > MAX_CHANNELS:
        return []
    fits = [channel for channel in channels if has_role(channel.name, Role.FIT)]
    if measured and 0 < len(fits) < len(channels):  # such as "Calculated reflectance"
        return fits
    quantities = {value_label(channel.name) for channel in channels}
    mixed = len(quantities) > 1 and any(_is_quantity(channel.name) for channel in channels)
    if mixed or {Role.RAW, Role.RESULT} <= set(roles) or len({c.unit for c in channels}) > 1:
        return channels[1:]
    if any(c.name for c in channels) or len(channels) > 4:
        return []
    first, second, *rest = (c.values for c in channels)
    sizes = [_size(c) for c in channels if np.isfinite(c.values).any()]
    uneven = len(first) >= _MIN_POINTS and sizes and max(sizes) > 10 * min(sizes)
    return channels[1:] if uneven or any(_follows(r, first - second, first) for r in rest) else []


def _list_texts(parts: list[Scans]) -> Iterable[list[str]]:
    """Return the distinct texts at the top of each column of the metadata."""
    texts: dict[str, dict[str, None]] = defaultdict(dict)
    for scans in parts[:_FIRST_ROWS]:
        for name, column in scans.metadata.items():
            texts[name] |= {cell: None for cell in column[:_FIRST_ROWS] if isinstance(cell, str)}
    return map(list, texts.values())


def note_on_rows(parts: list[Scans]) -> list[str]:
    """Point out dark scans and mixed units, which the metadata may name."""
    for texts in _list_texts(parts):
        helpers = [text for text in texts if _HELPER_SCAN.fullmatch(text)]
        if 0 < len(helpers) < len(texts):
            return [f"{list_names(helpers)} may be a dark or baseline scan. If so, drop it."]
        is_units = len(texts) <= MAX_CHANNELS and all(map(_is_quantity, texts))
        if is_units and len(set(map(value_label, texts))) > 1:
            return [
                f"The spectra are in different units, and are not converted: {list_names(texts)}."
            ]
    return []


def keep_spectra(channels: list[Channel], notes: list[str]) -> list[Channel]:
    """Return the columns that are spectra, and add to `notes` what the user should check."""
    if len(channels) > 1:
        channels = _drop_constants(_drop_statistics(_drop_unused(channels, notes), notes), notes)
        channels = _keep_named_result(_without(channels, list(_twins(channels))), notes)
        channels = _keep_computed_result(channels, notes)
    if len(channels) > 1 and (doubtful := _doubtful(channels)):
        notes.append(
            f"{len(channels)} columns are read as spectra, but column {_show(doubtful)} may not "
            "be a sample. To read one column alone, name it with value_column=."
        )
    return channels
