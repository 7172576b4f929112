"""The sifter of `_sift`, for 8 or 16 ensemble members at once, one in each float32 lane.

Members have their extrema at different samples. So each sweep visits the *stops*, the samples
where any member has one, and a mask lets only those members take the step. Maxima and minima
alternate, so one step serves both envelopes: a member advances the envelope that is `due`, then
swaps it with the `other`. The mean of the two does not care which is the upper one.
"""

from typing import Any

import numpy as np

from skspec._checks import Array
from skspec._jit import inner, jit
from skspec.decomposition._lanes import (
    WIDTH,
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
_FAR = 2.0**60  # a pivot this large pins the first knot's bend to zero: a natural end


@inner
def _find_stops(x: Array, stops: Array, turns: Array) -> int:
    """List the stops and who turns at each, and return their number."""
    n_stops, level, heading = np.uint64(0), load(x, 0), fill(0)
    for i in range(1, len(x)):
        low, high = load(x, i) - DEAD_BAND, load(x, i) + DEAD_BAND
        reached = where(low > level, low, level)
        reached = where(high < reached, high, reached)
        move, level = reached - level, reached
        turn = to_bits(move * heading < 0)
        heading = where(move != 0, move, heading)
        stops[n_stops], turns[n_stops] = i - 1, turn
        n_stops += np.uint64(turn != 0)
    return int(n_stops)


@inner
def _end_knot(end: Lanes, distance: Lanes, y: Lanes, gap: Lanes, rise: Lanes, side: Lanes) -> Lanes:
    """Continue an envelope that gained `rise` over its outer `gap` to an end of the signal."""
    value = y + rise * where(distance < gap, distance / gap, fill(1))
    return where(side * (value - end) > 0, value, end)


@inner
def _end_knots(x: Array, stops: Array, turns: Array, end: int) -> tuple[Lanes, Lanes, Lanes]:
    """Return the values at `end` of the envelope with the outermost extremum and of the other.

    The third result counts each lane's extrema, at least as far as four.
    """
    seen = fill(0)
    first = second = third = fourth = (seen, seen)
    for n in range(len(stops)):
        k = len(stops) - 1 - n if end else n
        turn, knot = from_bits(turns[k]), (fill(abs(stops[k] - end)), load(x, stops[k]))
        rank = where(turn, seen, fill(4))
        first, second = where(rank < 1, knot, first), where(rank < 2, knot, second)
        third, fourth = where(rank < 3, knot, third), where(rank < 4, knot, fourth)
        seen = where(turn, seen + 1, seen)
        if to_bits(seen < 4) == 0:
            break
    (t1, y1), (t2, y2), (t3, y3), (t4, y4) = first, second, third, where(seen > 3, fourth, second)
    return (
        _end_knot(load(x, end), t1, y1, t3 - t1, y1 - y3, y1 - y2),
        _end_knot(load(x, end), t2, y2, t4 - t2, y2 - y4, y2 - y1),
        seen,
    )


@inner
def _advance(envelope: Lanes, t: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """Add the knot (t, y): one forward step of the Thomas algorithm.

    Return the new envelope, and what the backward step needs of this one.
    """
    last_t, last_y, diagonal, carry = envelope
    gap = t - last_t
    slope = (y - last_y) / gap
    factor = gap / (diagonal + 2 * gap)
    lift = (slope - carry) * factor
    return (t, y, gap * (2 - factor), slope + lift), (gap, slope, factor, lift)


@inner
def _piece_before(step: Lanes, bend: Lanes) -> tuple[Lanes, Lanes]:
    """One backward step. Return the cubic that ends at a knot, and the bend where it begins."""
    gap, slope, factor, lift = step
    inverse = 1 / gap
    earlier = lift * inverse - factor * bend
    return (slope + gap * (2 * bend + earlier), 3 * bend, (bend - earlier) * inverse), earlier


@inner
def _back(piece: Lanes) -> tuple[Lanes, Lanes]:
    """Move one sample to the left. Return the piece and its value there."""
    u, y, linear, square, cubic = piece
    u = u - 1
    return (u, y, linear, square, cubic), y + u * (linear + u * (square + u * cubic))


@inner
def _subtract_mean(x: Array, stops: Array, turns: Array, table: Array) -> int:
    """Subtract the mean of the envelopes from each lane that has enough extrema. Return their bits.

    Three sweeps, because the state of any two together would not fit in the registers. `table`
    carries four rows for each stop from one sweep to the next.
    """
    zero, last = fill(0), len(x) - 1
    y_due, y_other, count = _end_knots(x, stops, turns, 0 * last)  # a literal would compile again
    active = to_bits(count > MIN_EXTREMA - 1)
    if not active:
        return active

    # Eliminate, from the left.
    due, other = (zero, y_due, fill(_FAR), zero), (zero, y_other, fill(_FAR), zero)
    for k in range(len(stops)):
        turn = from_bits(turns[k])
        advanced, step = _advance(due, fill(stops[k]), load(x, stops[k]))
        due, other = where(turn, other, due), where(turn, advanced, other)
        for j in range(4):
            store(table, 4 * k + j, step[j])

    # Solve, from the right, where the envelope that took the last knot is due first.
    y_due, y_other, _ = _end_knots(x, stops, turns, last)
    end_due, bend_due = _piece_before(_advance(other, fill(last), y_due)[1], zero)
    end_other, bend_other = _piece_before(_advance(due, fill(last), y_other)[1], zero)
    for k in range(len(stops) - 1, -1, -1):
        turns[k] &= active
        turn, row = from_bits(turns[k]), 4 * k
        step = load(table, row), load(table, row + 1), load(table, row + 2), load(table, row + 3)
        cubic, earlier = _piece_before(step, bend_due)
        bend_due, bend_other = where(turn, bend_other, bend_due), where(turn, earlier, bend_other)
        for j in range(3):
            store(table, row + j, cubic[j])

    # Subtract, from the right. Idle lanes keep a zero envelope all the way.
    flat = (zero, zero, zero, zero, zero)
    piece_due = where(from_bits(active), (zero, y_due, *end_due), flat)
    piece_other = where(from_bits(active), (zero, y_other, *end_other), flat)
    store(x, last, load(x, last) - 0.5 * (piece_due[1] + piece_other[1]))
    k = len(stops) - 1
    for i in range(last - 1, -1, -1):
        y, (piece_due, a), (piece_other, b) = load(x, i), _back(piece_due), _back(piece_other)
        store(x, i, y - 0.5 * (a + b))
        if k >= 0 and stops[k] == i:
            turn, row, k = from_bits(turns[k]), 4 * k, k - 1
            new = zero, y, load(table, row), load(table, row + 1), load(table, row + 2)
            piece_due, piece_other = (
                where(turn, piece_other, piece_due),
                where(turn, new, piece_other),
            )
    return active


@jit
def _take_mode(
    groups: Array, n_sifts: int, total: Array, mode: Array, table: Array, stops: Array, turns: Array
) -> bool:
    found = False
    for g in range(len(groups)):
        residual = groups[g]
        for i in range(len(mode)):
            store(mode, i, load(residual, i))
        sifted = 0
        for _ in range(n_sifts):
            n_stops = _find_stops(mode, stops, turns)
            active = _subtract_mean(mode, stops[:n_stops], turns, table)
            if not active:
                break
            sifted, found = sifted | active, True
        for i in range(len(mode)):
            taken = where(from_bits(sifted), load(mode, i), fill(0))
            store(residual, i, load(residual, i) - taken)
            store(total, i, load(total, i) + taken)
    return found


def take_mode(residuals: Array, n_sifts: int) -> Array | None:
    """As `_sift.take_mode`, for members laid out as (group, sample, lane)."""
    n_points = residuals.shape[1]
    work = aligned_zeros(6 * n_points)
    total, mode, table = work[:n_points], work[n_points : 2 * n_points], work[2 * n_points :]
    stops, turns = np.empty(n_points, np.int32), np.empty(n_points, np.uint32)
    if _take_mode(residuals, n_sifts, total, mode, table, stops, turns):
        return total @ np.ones(WIDTH)
    return None


@jit
def _add_noise(signal: Array, width: Array, noise: Array, members: Array) -> None:
    for g in range(len(members)):
        drawn, group = noise[g], members[g]
        for i in range(len(signal)):
            store(group, i, signal[i] + width[i] * load(drawn, i))


def noisy_copies(signal: Array, width: Array, noise: Array, n_trials: int) -> Array:
    """Return ``signal + width * noise`` in the layout of `noise`, which `take_mode` takes."""
    members = aligned_zeros(*noise.shape[:2])
    _add_noise(signal, width, noise, members)
    members[-1, :, (n_trials - 1) % WIDTH + 1 :] = 0  # spare lanes are flat, so they have no modes
    return members
