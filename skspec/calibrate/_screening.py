"""Finding the laboratory values that the other samples contradict."""

from dataclasses import replace

import numpy as np

from skspec._checks import Array
from skspec.calibrate._statistics import quantile
from skspec.calibrate.members import Estimate, MemberFit, Problem, ProcessFitter

# Each round has steps of tuning, then a limit in standard deviations. Errors hide each other, so
# the first limit is strict. The second takes back all but gross errors, so that high samples can
# support each other.
_ROUNDS = ((0, 2), (0, 12), (12, 6))
_LAST_STEPS = 10
_MAX_SHARE = 0.1  # No more of the rows are left out.
_FAR = 3  # A far value is this many times the range of the middle 80% from its centre.
_FOREIGN = 20  # A foreign scan is this many times as far from the median as a usual one.
_SAME_SHAPE = 0.9  # Two scans have the same shape if their cosine is above this.
_ROWS_PER_LEVEL, _MAX_LEVELS = 20, 5


def screen(problem: Problem, confirmed: Array) -> tuple[Problem, MemberFit]:
    """Return the problem without the wrong values, and the Gaussian process that judged them.

    Each round judges every row anew, so a row that only stood beside a wrong value comes back.
    """
    fitter, y, sound = ProcessFitter(problem), problem.y, problem.trusted
    is_far = sound & _is_far(y, sound)
    exempt = confirmed | (_find_events(problem, fitter, is_far) if is_far.any() else False)
    # Other far values start outside, or they could hide each other.
    trusted = sound & (~is_far | exempt)
    for n_steps, limit in _ROUNDS:
        held_out = fitter.fit(trusted, n_steps).held_out
        errors = np.where(sound & ~exempt, _standardised_errors(y, held_out), 0)
        trusted = sound & (errors <= max(limit, np.quantile(errors, 1 - _MAX_SHARE)))
    process = fitter.fit(trusted, _LAST_STEPS, by_group=True)
    return replace(problem, trusted=trusted), process


def find_standards(spectra: Array, y: Array) -> Array:
    """Flag the rows that are far from the rest in value and in spectrum, and alike in shape.

    A few strong standards among blanks are like that. Errors of both kinds rarely coincide.
    """
    deviations = spectra - quantile(spectra, 0.5)
    lengths = np.linalg.norm(deviations, axis=1)
    is_foreign = lengths > _FOREIGN * np.median(lengths)
    rows = np.flatnonzero(is_foreign & _is_far(y, ~is_foreign))
    shapes = deviations[rows] * np.sign(y[rows, None] - np.median(y))
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
    return np.isin(np.arange(len(y)), rows[(shapes @ shapes.T > _SAME_SHAPE).sum(axis=1) > 1])


def _is_far(y: Array, usual: Array) -> Array:
    low, high = np.quantile(y[usual], [_MAX_SHARE, 1 - _MAX_SHARE])
    return np.abs(y - (low + high) / 2) > _FAR * (high - low)


def _find_events(problem: Problem, fitter: ProcessFitter, is_far: Array) -> Array:
    """Flag the far values whose scans are far too, and which their peers predict within twofold.

    Rare events, such as spills among blanks, may be all that there is to learn from.
    """
    y, ordinary = problem.y, problem.trusted & ~is_far
    variance = fitter.fit(ordinary, 0).held_out.variance
    is_unusual = variance > _FAR * np.quantile(variance[ordinary], 1 - _MAX_SHARE)
    expected = fitter.fit(problem.trusted, 0).held_out.mean - np.median(y)
    found = y - np.median(y)
    events = is_far & is_unusual & (np.abs(expected - 1.25 * found) < 0.75 * np.abs(found))
    return events & (events.sum() > is_far.sum() / 2)  # Among wrong values, a few agree by chance.


def _standardised_errors(y: Array, estimate: Estimate) -> Array:
    """Return each error in standard deviations of the errors at its level of the target.

    Errors often grow with the concentration, and a high sample must not be lost for that.
    """
    # A scan that points beyond all values is predicted vaguely. That excuses it only if its own
    # value goes at least half as far.
    expected, found = estimate.mean - np.median(y), y - np.median(y)
    is_beyond = (estimate.mean < y.min()) | (estimate.mean > y.max())
    usual = np.minimum(estimate.variance, np.quantile(estimate.variance, 0.9))
    variance = np.where(is_beyond & (found * expected < expected**2 / 2), usual, estimate.variance)
    errors = np.abs(y - estimate.mean) / np.sqrt(variance)
    n_levels = int(np.clip(len(y) // _ROWS_PER_LEVEL, 1, _MAX_LEVELS))
    levels = np.array_split(np.argsort(estimate.mean, kind="stable"), n_levels)
    centres = [np.median(estimate.mean[rows]) for rows in levels]
    local = np.interp(estimate.mean, centres, [_robust_std(errors[rows]) for rows in levels])
    return errors / np.maximum(local, _robust_std(errors))


def _robust_std(errors: Array) -> float:
    """Three quarters of absolute normal errors lie below 1.15 standard deviations."""
    return float(np.quantile(errors, 0.75, method="lower")) / 1.15 + 1e-12
