"""Sheets with a row per result, or with a row per analyte and a column per sample."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from skspec._checks import Array
from skspec.io import find_name, is_label_name, list_names, to_labels
from skspec.lab._analyte import (
    Cells,
    LabTable,
    Note,
    find_doubtful,
    qualify,
    read_signs,
    take_apart,
    to_columns,
    to_texts,
)
from skspec.lab._header import RawTable
from skspec.lab._times import is_time
from skspec.lab._values import NOT_DETECTED
from skspec.lab._vocabulary import Role, with_role
from skspec.lab._wide import find_results, holds_units

_SURE_NAMES = ("analyte", "param")
SEVERAL_FRACTIONS = "An analyte was measured in several fractions or forms"


def read_long(raw: RawTable, keys: Collection[str], targets: Sequence[str]) -> LabTable | None:
    """Return a column per analyte if the sheet has a row per analyte, and else None.

    `targets` help to find the column of analytes. If one of them heads a column, the user wants
    the sheet as it is.
    """
    table = raw.table
    if any(find_name(target, list(table)) is not None for target in targets):
        return None
    texts = [name for name in table if table[name].dtype.kind == "O" and name not in keys]
    by_name = with_role(texts, Role.ANALYTE)
    by_content = [name for name in [*by_name, *texts] if _lists(table[name], targets)]
    if not (by_content or by_name):
        return None
    analyte = (by_content or by_name)[0]
    if results := with_role(table, Role.RESULT):
        return _spread(raw, analyte, results[0], keys)
    described = {name for role in Role for name in with_role(table, role)}
    numeric = [name for name in find_results(raw, keys, []) if name not in described]
    # A column such as "compound" can also name the samples of an ordinary sheet.
    has_units = any(holds_units(table[name]) for name in texts)
    if not (by_content or has_units or analyte.lower().startswith(_SURE_NAMES)):
        return None
    if not keys and table[analyte].dropna().is_unique and analyte in table.columns[:2]:
        samples = [name for name in table if name not in {*described, analyte}]
        about = [name for name in table if name not in samples]
        stacked = table.melt(about, samples, var_name="sample", value_name="result")
        return _spread(replace(raw, table=stacked), analyte, "result", keys) if numeric else None
    if by_content and len(numeric) != 1:
        raise ValueError(
            f"The column {analyte!r} names the analytes, but it is not clear which of "
            f"{list_names(numeric or list(table))} holds the results. Name that column 'Result'."
        )
    return _spread(raw, analyte, numeric[0], keys) if len(numeric) == 1 else None


def _lists(column: pd.Series, targets: Sequence[str]) -> bool:
    names = list(set(to_texts(column)))
    return any(find_name(target, names) is not None for target in targets)


def _spread(raw: RawTable, analyte: str, result: str, keys: Collection[str]) -> LabTable:
    table = raw.table[to_texts(raw.table[analyte]) != ""].reset_index(drop=True)
    guesses: list[Note] = []
    cells, used = _read_results(table, result, raw, guesses)
    found = LabTable(table)
    names = _name_analytes(table, analyte, found.notes)
    about = table.drop(columns=[analyte, result, *(name for name in used if name not in keys)])
    about, samples = _number_samples(about, names, keys)
    # A sample's second result for one analyte goes to a second row, unless it is the same.
    entries = pd.DataFrame({"sample": samples, "name": names, **vars(cells)})
    filled = (~np.isnan(cells.numbers) | (cells.texts != "")) & ~entries.duplicated().to_numpy()
    turns = entries[filled].groupby(["sample", "name"]).cumcount().reindex(entries.index).fillna(0)
    rows = entries.assign(turn=turns).groupby(["sample", "turn"]).ngroup().to_numpy()
    grouped = about.groupby(rows)
    columns = [grouped.first().loc[:, (grouped.nunique() <= 1).all()]]
    statuses = table[with_role(table, Role.STATUS)]
    for name in pd.unique(names):
        own = (names == name) & filled
        one = to_columns(name + "_result" * (name in about), cells.take(own))
        columns.append(one.table.set_axis(rows[own]))
        found.units |= one.units
        found.notes += [*one.notes, *(replace(guess, column=name) for guess in guesses)]
        found.notes += find_doubtful(statuses[own], name)
        found.notes += [replace(note, column=name) for note in raw.notes if note.column == result]
    found.table = pd.concat(columns, axis=1).sort_index().reset_index(drop=True)
    return found


def _read_results(
    table: pd.DataFrame, result: str, raw: RawTable, notes: list[Note]
) -> tuple[Cells, list[str]]:
    """Return the results with their qualifiers and units, and the columns that those came from."""
    others = [name for name in table if name != result]
    roles = (Role.QUALIFIER, Role.BELOW, Role.DETECTED)
    qualifiers = [name for role in roles for name in with_role(others, role)]
    qualifiers += [name for name in others if _has_bare_signs(table[name])]
    signs = np.full(len(table), "", dtype=object)
    for name in qualifiers:
        signs = np.where(signs == "", read_signs(table[name]), signs)
    limit_names = [name for name in with_role(others, Role.LIMIT) if name not in qualifiers]
    unit_names = with_role(others, Role.UNIT)
    limit_units = [name for name in unit_names if name in limit_names]
    # Depths and other measures have units too. The result's is the nearest to it.
    order = list(table)
    own = [n for n in others if n in unit_names or holds_units(table[n])]
    own = [n for n in own if n not in limit_units and "depth" not in n.lower()]
    own.sort(key=lambda name: abs(order.index(name) - order.index(result) - 0.5))
    own = [name for name in own if holds_units(table[name])][:1] or own[:1]  # not a unit's code
    units = to_texts(table[own[0]]) if own else np.full(len(table), "", dtype=object)
    units = np.where(units == "", raw.units.get(result, ""), units)
    cells = take_apart(table[result], raw.decimal, notes)
    limits: Cells | None = None
    for name in limit_names:  # a row takes the first limit that it has
        one = take_apart(table[name], raw.decimal, [])
        limits = limits or one
        limits = replace(limits, numbers=np.where(limits.numbers > 0, limits.numbers, one.numbers))
    if limits is not None and limit_units:
        limits = replace(limits, units=to_texts(table[limit_units[0]]))
    # A column such as "Sample condition" describes the sample, unless it marks a limit.
    marking = [name for name in qualifiers if any(read_signs(table[name]))]
    return qualify(cells, signs, units, limits), list({*marking, *limit_names, *own})


def _has_bare_signs(column: pd.Series) -> bool:
    """Tell a column of qualifiers by its content: a "<" that stands as a word, or "<MDL"."""
    texts = set(map(str.lower, to_texts(column)))
    return any("<" in t.split() or (t[:1] == "<" and NOT_DETECTED.fullmatch(t)) for t in texts)


def _name_analytes(table: pd.DataFrame, analyte: str, notes: list[Note]) -> Array:
    """Return each row's analyte, with its fraction and its basis if the sheet has several."""
    names = pd.Series(to_texts(table[analyte]))
    names = names.groupby(names.str.casefold()).transform("first")
    for column in [*with_role(table, Role.FRACTION)[:1], *with_role(table, Role.BASIS)[:1]]:
        fractions = pd.Series(to_texts(table[column]))
        several = (fractions.groupby(names).transform("nunique") > 1) & (fractions != "")
        full = names.mask(several, names + " (" + fractions + ")")
        for name, parts in full[several].groupby(names[several]):
            listed = " and ".join(map(repr, parts.unique()))
            notes.append(Note(SEVERAL_FRACTIONS, name, f"{name!r} is split into {listed}"))
        names = full
    return names.to_numpy(dtype=object)


def _number_samples(
    about: pd.DataFrame, analytes: Array, keys: Collection[str]
) -> tuple[pd.DataFrame, Array]:
    """Number the samples, by the columns that do not describe a single analysis.

    A column that is wrongly taken to tell samples apart does little harm: it leaves a sample in
    several rows, and pairing joins those.
    """
    roles = (Role.DETAIL, Role.ANALYTE, Role.FRACTION, Role.BASIS, Role.QUALIFIER, Role.UNIT)
    details = {name for role in roles for name in with_role(about, role)} - set(keys)
    texts = pd.DataFrame({name: to_texts(to_labels(about[name])) for name in about}, about.index)
    follows_analyte = (texts.groupby(analytes).nunique() == 1).all()
    if len(set(analytes)) == len(analytes):  # with one row each, a sample's name would follow too
        follows_analyte &= np.array([not is_label_name(name) for name in about], dtype=bool)
    names = [n for n in about if n in keys or not (n in details or follows_analyte[n])]
    names = names or [name for name in about if not follows_analyte[name]]

    def count_clashes(columns: list[str]) -> int:
        return texts[columns].assign(_=analytes).duplicated().sum()

    # Any other column is needed only if two results for one analyte would clash without it.
    n_clashes = count_clashes(names)
    for name in reversed([name for name in names if name not in keys]):
        column, rest = texts[name], [other for other in names if other != name]
        if column.is_unique:  # it numbers the results, which tells repeated analyses apart too
            is_needed = count_clashes(rest) > n_clashes + 0.1 * len(texts)
        else:
            is_label = is_label_name(name) or is_time(column.iloc[0])
            is_needed = is_label or count_clashes(rest) > n_clashes
        if rest and not is_needed:
            names, n_clashes = rest, count_clashes(rest)
    if not names:
        return about, np.zeros(len(about), dtype=int)
    # Merged cells name a sample only in the first of its rows.
    is_named = (texts[names] != "").any(axis=1).to_numpy()
    source = np.maximum.accumulate(np.where(is_named, np.arange(len(about)), 0))
    about = about.assign(**{name: about[name].iloc[source].set_axis(about.index) for name in names})
    return about, texts[names].iloc[source].groupby(names, sort=False).ngroup().to_numpy()
