"""Ridge regression of the missing points of a spectrum on its measured ones."""

from collections.abc import Callable

import numpy as np

from skspec._checks import Array

_MIN_DONORS = 4
_DONOR_SHARE = 0.9  # Use the rows that measured nearly as much of the gap as the best rows did.
_PENALTIES = 10.0 ** np.arange(0, -13, -1)  # of the largest eigenvalue
_TIE = 1e-3  # a smaller gain does not displace the simpler fit


class GapModel:
    """Fills one pattern of missing points with a line or a level, plus what training rows add.

    `rows` are complete training spectra, and `measured` flags their points that were not filled.
    """

    def __init__(self, missing: Array, rows: Array, measured: Array) -> None:
        self.gap, self.rest = np.flatnonzero(missing), np.flatnonzero(~missing)
        known = measured[:, self.gap].sum(axis=1)
        most = np.quantile(known[known > 0], 0.75) if known.any() else np.inf
        donors = rows[known >= _DONOR_SHARE * most]
        self.n_donors = len(donors) if len(donors) >= _MIN_DONORS else 0
        self.error = np.full(len(self.gap), np.nan)
        if self.n_donors:
            self._learn(donors)

    def line(self, x: Array) -> Array:
        """Return straight lines across the gaps of x, level beyond its first and last point."""
        return np.interp(self.gap, self.rest, x[self.rest])

    def predict(self, x: Array) -> Array:
        """Return the missing points of x."""
        if not self.n_donors:
            return self.line(x)
        level = self._level(x)
        likeness = self._basis @ self._features(x)
        return np.where(self._from_level, level, self.line(x)) + likeness @ self._coefficients

    def _level(self, X: Array) -> Array:
        """Return the mean of the measured points, weighted by their nearness to a gap."""
        return (X[..., self.rest] @ self._nearness**2 / np.sum(self._nearness**2))[..., None]

    def _features(self, X: Array) -> Array:
        return (X[..., self.rest] - self._level(X)) * self._nearness

    def _learn(self, donors: Array) -> None:
        starts = np.flatnonzero(np.diff(self.gap, prepend=-2) > 1)
        lengths = np.diff(starts, append=len(self.gap))
        after = np.searchsorted(self.gap, self.rest)
        beside = self.gap[np.clip([after - 1, after], 0, len(self.gap) - 1)]
        distance = np.abs(beside - self.rest).min(axis=0)
        self._nearness = 1 / (1 + distance / max(lengths.max() / 4, 1))

        def loss(errors: Array) -> Array:
            # Per run, and as a root, so that the usual row decides and not the worst.
            return np.repeat(np.mean(np.add.reduceat(errors**2, starts, 1) ** 0.25, 0), lengths)

        # The line follows a smooth spectrum best, but carries the noise of its two ends.
        features, truth = self._features(donors), donors[:, self.gap]
        targets = truth - [self.line(row) for row in donors], truth - self._level(donors)
        errors = self._regress(features, targets, np.ones(len(donors)), loss)
        # Rows that the others cannot predict, such as saturated ones, count for less.
        sizes = np.linalg.norm(errors, axis=1)
        if np.median(sizes) > 0:
            errors = self._regress(
                features, targets, 1 / np.hypot(sizes / np.median(sizes), 2), loss
            )
        self.error = np.median(np.abs(errors), axis=0)

    def _regress(
        self,
        features: Array,
        targets: tuple[Array, Array],
        weights: Array,
        loss: Callable[[Array], Array],
    ) -> Array:
        """Fit each run with its best target and penalty, and return the leave-one-out errors.

        There is no intercept, so that a spectrum twice as strong gets a fill twice as strong.
        """
        self._basis = features * weights[:, None]
        values, vectors = np.linalg.eigh(self._basis @ self._basis.T)
        values = np.maximum(values, 0)
        # The straight line stands unless a regression beats it.
        errors, least = targets[0].copy(), loss(targets[0])
        self._coefficients = np.zeros(errors.shape)
        self._from_level = np.zeros(len(self.gap), bool)
        for from_level, target in enumerate(targets):
            projected = vectors.T @ (target * weights[:, None])
            for penalty in _PENALTIES * (values[-1] or 1):
                inverse = 1 / (values + penalty)
                duals = vectors @ (inverse[:, None] * projected)
                trial = duals / (weights * (vectors**2 @ inverse))[:, None]
                better = (trial_loss := loss(trial)) < least * (1 - _TIE)
                errors[:, better], least[better] = trial[:, better], trial_loss[better]
                self._coefficients[:, better], self._from_level[better] = (
                    duals[:, better],
                    from_level,
                )
        return errors


def fill_rows(X: Array, missing: Array, rows: Array, measured: Array) -> None:
    """Fill the `missing` points of X in place, with one model for each pattern of them."""
    patterns: dict[bytes, list[int]] = {}
    for index in np.flatnonzero(missing.any(axis=1)).tolist():
        patterns.setdefault(missing[index].tobytes(), []).append(index)
    for indices in patterns.values():
        model = GapModel(missing[indices[0]], rows, measured)
        for index in indices:
            X[index, model.gap] = model.predict(X[index])
