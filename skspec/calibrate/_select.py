"""Choosing the scans whose samples are most worth sending to the laboratory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from skspec._checks import Array, check_integer
from skspec._core import row_blocks, sample_rows
from skspec.calibrate._models import split_model
from skspec.calibrate._outliers import leading_components
from skspec.calibrate._scans import measured_values, prepare_scans, read_values
from skspec.calibrate._statistics import quantile
from skspec.calibrate.members._views import FEWEST_POINTS

_N_COMPONENTS, _MAX_ROWS, _BLOCK_VALUES = 20, 2000, 2**20
_JUNK_FACTOR = 5
# A lone scan is this many times as far from any other as nine scans in ten are from the mean.
_LONE = 5
_SATURATED = 0.05  # A saturated scan has this share of its points more than usual at its maximum.
_FLAT = 0.03  # A shift is flat if it changes the shape by less than this share of its size.
# Scans are of one kind at this correlation, and are the usual shape turned round at the second.
_SAME_SHAPE, _TURNED = 0.99, 0.7
_FEWEST_ALIKE, _MAX_PEERS = 3, 200
_N_SHAPES = 5  # This many principal components may explain a scan's baseline.


def select_samples(X: Any, n: int, *, model: Any = None) -> Array:
    """Choose the `n` scans that are most worth analysing, by the method of Kennard and Stone.

    Each choice is the scan farthest from all that are chosen already. With a model, its training
    spectra count as chosen, and distances are Mahalanobis distances under those spectra. A small
    band that the model has never seen then counts for more than a large change that it knows.

    Junk is never chosen: scans with missing values or spikes, flat, saturated and reversed ones,
    those far stronger, weaker or noisier than the rest, those shifted up or down as by a bubble,
    and lone scans far from all others. Time and memory grow linearly with the number of scans.

    Parameters
    ----------
    X : array-like of shape (n_scans, n_points), or Spectra
        The scans to choose from.
    n : int
        How many to choose.
    model : regressor, Pipeline or dict of these, optional
        The model that the samples are to improve. Of a dict, the first is used.

    Returns
    -------
    ndarray of int, shape (n,)
        Positions of rows in `X`, the most useful first.

    Examples
    --------
    >>> from skspec.calibrate import select_samples
    >>> select_samples([[0, 0], [1, 1], [5, 5], [9, 9], [10, 10]], 3).tolist()
    [0, 4, 2]
    """
    check_integer("n", n, 1)
    known = None
    if model is None:
        values = measured = read_values(X)
        rows = np.arange(len(values))
    else:
        model = next(iter(model.values())) if isinstance(model, Mapping) else model
        scans, regressor = prepare_scans(model, X), split_model(model)[1]
        # The model's steps may hide a fault, so junk is sought in the scans as they were measured.
        rows, values, measured = scans.rows, scans.values, measured_values(model, X)
        if getattr(regressor, "_training", None) is not None:
            known = regressor._training.spectra[~regressor.training_report_["left_out"].to_numpy()]
        # A wavelength that most scans lack is one that the model's GapFiller always fills.
        is_usual = 2 * np.isnan(measured).sum(axis=0) <= len(measured)
        measured = measured if is_usual.all() or not is_usual.any() else measured[:, is_usual]
    n_scans, usable = len(measured), np.asarray(np.isfinite(measured).all(axis=1))[rows]
    if usable.sum() >= n:
        usable[usable] = ~_find_junk(measured[rows[usable]])
    rows, chosen = rows[usable], []
    if len(rows) >= n:
        chosen = _kennard_stone(*_project(values[usable], known), n)
    if len(chosen) < n:
        raise ValueError(
            f"Cannot choose {n} of {n_scans} scans: {len(chosen) or len(rows)} are usable, and the "
            "others are incomplete or junk. Lower n, or add scans."
        )
    return rows[chosen]


def _kennard_stone(points: Array, known: Array | None, n: int) -> list[int]:
    """Choose each time the point farthest from those chosen or known (Kennard and Stone, 1969)."""
    spread = np.linalg.norm(points - points.mean(axis=0), axis=1)
    too_far = _LONE * np.quantile(spread, 0.9)
    if known is None:
        gaps = spread.copy()
    else:
        blocks = np.array_split(points, -(-len(points) * len(known) // _BLOCK_VALUES))
        gaps = np.concatenate([cdist(block, known).min(axis=1) for block in blocks])
    chosen: list[int] = []
    while len(chosen) < n and gaps[row := int(gaps.argmax())] >= 0:
        distances = np.linalg.norm(points - points[row], axis=1)
        gaps[row], distances[row] = -1, np.inf
        if too_far < distances.min() < np.inf and too_far > 0:
            continue
        # Without a model, the first point was measured from the mean, which is no sample.
        is_first = known is None and not chosen
        gaps = np.where(gaps < 0, gaps, distances if is_first else np.minimum(gaps, distances))
        chosen.append(row)
    return chosen


def _project(values: Array, known: Array | None) -> tuple[Array, Array | None]:
    """Return the scans and the known spectra as a few principal scores each."""
    some = sample_rows(values, _MAX_ROWS, 4 * _BLOCK_VALUES)
    centre, stretch = some.mean(axis=0), np.zeros((0, values.shape[1]))
    shrinkage = np.zeros(0)
    if known is not None:
        usual = sample_rows(known, _MAX_ROWS, 4 * _BLOCK_VALUES)
        some, usual = np.vstack([some, usual]), usual - usual.mean(axis=0)
        n_components = max(1, min(_N_COMPONENTS // 2, len(usual) // 4, usual.shape[1] // 3))
        sizes, stretch = leading_components(usual, n_components)
        # Shrink each known direction until it varies no more than all the rest together.
        rest = np.linalg.norm(usual - usual @ stretch.T @ stretch) + 1e-6 * sizes[0]
        shrinkage = 1 - rest / np.maximum(sizes, rest + 1e-300)

    def whiten(rows: Array) -> Array:
        return rows - (rows @ stretch.T * shrinkage) @ stretch

    basis = whiten(leading_components(whiten(some - centre), _N_COMPONENTS)[1]).T
    return values @ basis, None if known is None else known @ basis


def _find_junk(values: Array) -> Array:
    """Flag the scans whose strength, roughness or shape is far from that of most."""
    if values.shape[1] < FEWEST_POINTS:
        return np.zeros(len(values), bool)
    usual = np.median(sample_rows(values, _MAX_ROWS, 4 * _BLOCK_VALUES), axis=0)
    usual = (usual - usual.mean()) / (usual.std() or 1)
    measures = np.empty((len(values), 6))
    for start, block in row_blocks(values, _BLOCK_VALUES):
        # The fourth difference keeps spikes and noise, and little of a band, however strong.
        strength, bends = block.std(axis=1) + 1e-300, np.abs(np.diff(block, 4, axis=1))
        measures[start : start + len(block)] = np.c_[
            strength,
            block @ usual / len(usual) / strength,
            bends.max(axis=1),
            bends.mean(axis=1),
            quantile(block, 0.1, axis=1),
            (block == block.max(axis=1, keepdims=True)).mean(axis=1),
        ]
    strength, correlation, spike, noise, baseline, at_ceiling = measures.T
    gain = strength / np.median(strength)
    lowest = np.median(correlation) - max(0.5, _JUNK_FACTOR * (1 - np.median(correlation)))
    is_junk = correlation < lowest
    is_junk[is_junk] = ~_are_a_kind(values[is_junk], usual)
    is_junk |= np.abs(np.log(gain)) > np.log(4 * _JUNK_FACTOR)
    is_junk |= at_ceiling > quantile(at_ceiling, 0.75) + max(_SATURATED, 2 / len(usual))
    # A strong spectrum is rough in proportion, but a spike raises the strength only by its root.
    for roughness in (spike, noise) / np.maximum(gain * correlation.clip(0) ** 2, 1):
        is_junk |= roughness > _JUNK_FACTOR * quantile(roughness, 0.75) + 1e-6 * np.median(strength)
    return is_junk | _find_shifted(values, baseline, ~is_junk)


def _are_a_kind(foreign: Array, usual: Array) -> Array:
    """Flag the foreign shapes that recur, unless they are the usual one reversed or upside down."""
    shapes = foreign - foreign.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
    turned = np.maximum(shapes @ usual[::-1], -shapes @ usual) / np.sqrt(len(usual))
    peers = shapes[:: len(shapes) // _MAX_PEERS + 1].T
    return ((shapes @ peers > _SAME_SHAPE).sum(axis=1) >= _FEWEST_ALIKE) & (turned < _TURNED)


def _find_shifted(values: Array, baseline: Array, sound: Array) -> Array:
    """Flag the scans whose baseline is far from the usual, though their shape gives no cause.

    Turbid water lifts the baseline too, but it also tilts the spectrum. A bubble does not.
    """
    lift = baseline - np.median(baseline)
    is_far = np.abs(lift) > _JUNK_FACTOR * quantile(np.abs(lift), 0.75)
    if not is_far.any() or not (ordinary := sound & ~is_far).any():
        return np.zeros(len(values), bool)
    rows = np.flatnonzero(ordinary)[:: -(-ordinary.sum() // _MAX_ROWS)]
    centre = values[rows].mean(axis=0)
    shapes = values[rows] - centre
    levels = shapes.mean(axis=1)
    shapes -= levels[:, None]
    basis = leading_components(shapes, max(1, min(_N_SHAPES, len(rows) // 4)))[1].T
    weights = basis @ np.linalg.lstsq(shapes @ basis, levels, rcond=None)[0]
    usual_misfit = quantile((shapes - shapes @ basis @ basis.T).std(axis=1), 0.9)
    far, lift = values[is_far] - centre, lift[is_far]
    shift = far.mean(axis=1)
    far -= shift[:, None]
    shift -= far @ weights  # Part of the level goes with the shape.
    misfit = (far - far @ basis @ basis.T).std(axis=1)
    is_flat = misfit < np.maximum(2 * usual_misfit, _FLAT * np.abs(lift))
    is_far[is_far] = is_flat & (shift * lift > lift**2 / 2)
    return is_far
