"""The sifter of `_sift`, for 16 ensemble members at once, one in each float32 lane.

Members have their extrema at different samples. So each sweep visits the *stops*, the samples
where any member has one, and a mask lets only those members take the step. Maxima and minima
alternate, so one step serves both envelopes: a member advances the envelope that is `due`, then
swaps it with the `other`. The mean of the two does not care which is the upper one.
"""

from typing import Any

import numpy as np

from skspec._checks import Array
from skspec._jit import jit
from skspec.decomposition._lanes import (
    aligned_zeros,
    fill,
    from_bits,
    load,
    store,
    to_bits,
    where,
)
from skspec.decomposition._sift import MIN_EXTREMA

Lanes = Any

DEAD_BAND = 1e-6  # as in `_sift`, for float32
_FAR = 2.0**60  # a knot this far before the first makes the spline's end natural


@jit
def _find_stops(x: Array, stops: Array, turns: Array) -> tuple[int, Lanes]:
    """List the stops and who turns at each. Return their number and each lane's extrema."""
    n_stops, count = 0, fill(0)
    level, direction = load(x, 0), fill(0)
    for i in range(1, len(x)):
        low, high = load(x, i) - DEAD_BAND, load(x, i) + DEAD_BAND
        up, down = low > level, high < level
        turn = (down & (direction > 0)) | (up & (direction < 0))
        direction = where(up, fill(1), where(down, fill(-1), direction))
        level = where(up, low, level)
        level = where(high < level, high, level)
        count = where(turn, count + 1, count)
        stops[n_stops], turns[n_stops] = i - 1, to_bits(turn)
        n_stops += to_bits(turn) != 0
    return n_stops, count


@jit
def _end_knot(end: Lanes, distance: Lanes, y: Lanes, gap: Lanes, rise: Lanes, side: Lanes) -> Lanes:
    """Continue an envelope that gained `rise` over its outer `gap` to an end of the signal."""
    value = y + rise * where(distance < gap, distance / gap, fill(1))
    return where(side * (value - end) > 0, value, end)


@jit
def _left_knots(x: Array, stops: Array, turns: Array, count: Lanes) -> tuple[Lanes, Lanes]:
    """Return the starting values of the envelope that is due first and of the other."""
    seen = fill(0)
    first = second = third = fourth = (seen, seen)
    for k in range(len(stops)):
        if to_bits((seen < 4) & (seen < count)) == 0:
            break
        turn, knot = from_bits(turns[k]), (fill(stops[k]), load(x, stops[k]))
        first = where(turn & (seen < 1), knot, first)
        second = where(turn & (seen < 2), knot, second)
        third = where(turn & (seen < 3), knot, third)
        fourth = where(turn & (seen < 4), knot, fourth)
        seen = where(turn, seen + 1, seen)
    (t1, y1), (t2, y2), (t3, y3), (t4, y4) = first, second, third, where(count > 3, fourth, second)
    return (
        _end_knot(load(x, 0), t1, y1, t3 - t1, y1 - y3, y1 - y2),
        _end_knot(load(x, 0), t2, y2, t4 - t2, y2 - y4, y2 - y1),
    )


@jit
def _advance(envelope: Lanes, t: Lanes, y: Lanes) -> Lanes:
    """Add the knot (t, y) to an envelope: one forward step of the Thomas algorithm."""
    last_t, last_y, last_gap, last_slope, factor, bend = envelope
    gap = t - last_t
    slope = (y - last_y) / gap
    inverse_pivot = 1 / (2 * (last_gap + gap) - last_gap * factor)
    bend = (slope - last_slope - last_gap * bend) * inverse_pivot
    return t, y, gap, slope, gap * inverse_pivot, bend


@jit
def _piece_before(knot: Lanes, bend: Lanes) -> Lanes:
    """One backward step: the cubic that ends at a knot, and the bend where it begins."""
    t, y, gap, slope, factor, partial_bend = knot
    earlier = partial_bend - factor * bend
    return t, y, slope + gap * (bend + bend + earlier), 3 * bend, (bend - earlier) / gap, earlier


@jit
def _value(piece: Lanes, at: Lanes) -> Lanes:
    t, y, linear, square, cubic, _ = piece
    u = at - t
    return y + u * (linear + u * (square + u * cubic))


@jit
def _subtract_mean(x: Array, stops: Array, turns: Array, count: Lanes, steps: Array) -> None:
    """Subtract the mean of the envelopes from each lane that has enough extrema."""
    zero, last = fill(0), len(x) - 1
    y_due, y_other = _left_knots(x, stops, turns, count)
    due = (zero, y_due, fill(_FAR), zero, zero, zero)
    other = (zero, y_other, fill(_FAR), zero, zero, zero)
    for k in range(len(stops)):
        turn, knot = from_bits(turns[k]), _advance(due, fill(stops[k]), load(x, stops[k]))
        due, other = where(turn, other, due), where(turn, knot, other)
        store(steps, 4 * k, knot[2])
        store(steps, 4 * k + 1, knot[3])
        store(steps, 4 * k + 2, knot[4])
        store(steps, 4 * k + 3, knot[5])

    t, end, side = fill(last), load(x, last), due[1] - other[1]
    rise = where(count > 3, due[2] * due[3], zero)  # with three extrema, `due` has only one
    y_due = _end_knot(end, t - due[0], due[1], due[2], rise, side)
    y_other = _end_knot(end, t - other[0], other[1], other[2], other[2] * other[3], 0 - side)

    # Back from the right end, the envelope that took the last knot is due first.
    due, other = (
        _piece_before(_advance(other, t, y_other), zero),
        _piece_before(_advance(due, t, y_due), zero),
    )
    active, k = count > MIN_EXTREMA - 1, len(stops) - 1
    for i in range(last, -1, -1):
        y = load(x, i)
        store(x, i, where(active, y - 0.5 * (_value(due, t) + _value(other, t)), y))
        if k >= 0 and stops[k] == i:
            gap, slope = load(steps, 4 * k), load(steps, 4 * k + 1)
            knot = (t, y, gap, slope, load(steps, 4 * k + 2), load(steps, 4 * k + 3))
            turn, piece = from_bits(turns[k]), _piece_before(knot, due[5])
            due, other = where(turn, other, due), where(turn, piece, other)
            k -= 1
        t = t - 1


@jit
def _take_mode(
    groups: Array, n_sifts: int, total: Array, mode: Array, steps: Array, stops: Array, turns: Array
) -> bool:
    found = False
    for g in range(len(groups)):
        residual = groups[g]
        for i in range(len(mode)):
            store(mode, i, load(residual, i))
        has_mode = fill(0) > 0
        for _ in range(n_sifts):
            n_stops, count = _find_stops(mode, stops, turns)
            active = count > MIN_EXTREMA - 1
            if to_bits(active) == 0:
                break
            has_mode, found = has_mode | active, True
            _subtract_mean(mode, stops[:n_stops], turns, count, steps)
        for i in range(len(mode)):
            taken = where(has_mode, load(mode, i), fill(0))
            store(residual, i, load(residual, i) - taken)
            store(total, i, load(total, i) + taken)
    return found


def take_mode(residuals: Array, n_sifts: int) -> Array | None:
    """As `_sift.take_mode`, for members laid out as (group, sample, lane)."""
    n_points = residuals.shape[1]
    work = aligned_zeros(6 * n_points)
    total, mode, steps = work[:n_points], work[n_points : 2 * n_points], work[2 * n_points :]
    stops, turns = np.empty(n_points, np.uint32), np.empty(n_points, np.uint16)
    if _take_mode(residuals, n_sifts, total, mode, steps, stops, turns):
        return total.sum(axis=1, dtype=np.float64)
    return None
