"""Ridge regression of the missing points of a spectrum on its measured ones."""

import numpy as np

from skspec._checks import Array

_MIN_DONORS = 4
_DONOR_SHARE = 0.9  # of the gap, that a training row must have measured to teach it
_PENALTIES = 10.0 ** np.arange(-12, 1.1, 0.5)  # of the largest eigenvalue


class GapModel:
    """Fills one pattern of missing points with straight lines, and what training rows add to them.

    `rows` are complete training spectra, and `measured` flags their points that were not filled.
    """

    def __init__(self, missing: Array, rows: Array, measured: Array) -> None:
        self.gap, self.rest = np.flatnonzero(missing), np.flatnonzero(~missing)
        known = measured[:, self.gap]
        known = known[:, known.any(axis=0)]  # nothing teaches a point that every row lacks
        donors = rows[known.sum(axis=1) >= max(_DONOR_SHARE * known.shape[1], 1)]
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
        likeness = self._basis @ (self._features(x) - self._centre)
        return self.line(x) + self._intercept + likeness @ self._coefficients

    def _features(self, X: Array) -> Array:
        """Return the measured points, less an offset, and weighted by their nearness to a gap."""
        values = X[..., self.rest]
        offset = values @ self._nearness**2 / np.sum(self._nearness**2)
        return (values - offset[..., None]) * self._nearness

    def _learn(self, donors: Array) -> None:
        runs = np.split(np.arange(len(self.gap)), np.flatnonzero(np.diff(self.gap) > 1) + 1)
        after = np.searchsorted(self.gap, self.rest)
        beside = self.gap[np.clip([after - 1, after], 0, len(self.gap) - 1)]
        distance = np.abs(beside - self.rest).min(axis=0)
        self._nearness = 1 / (1 + distance / max(max(map(len, runs)) / 4, 1))
        features = self._features(donors)
        targets = donors[:, self.gap] - [self.line(row) for row in donors]

        errors = self._regress(features, targets, np.ones(len(donors)), runs)
        # Rows that the others cannot predict, such as saturated ones, count for less.
        sizes = np.linalg.norm(errors, axis=1)
        if np.median(sizes) > 0:
            errors = self._regress(
                features, targets, 1 / np.hypot(sizes / np.median(sizes), 2), runs
            )
        self.error = np.median(np.abs(errors), axis=0)

    def _regress(self, features: Array, targets: Array, weights: Array, runs: list[Array]) -> Array:
        """Fit each run with its best penalty, and return the leave-one-out errors."""
        weights = weights / np.linalg.norm(weights)
        self._centre, self._intercept = weights**2 @ features, weights**2 @ targets
        self._basis = (features - self._centre) * weights[:, None]
        values, vectors = np.linalg.eigh(self._basis @ self._basis.T)
        values = np.maximum(values, 0)
        projected = vectors.T @ ((targets - self._intercept) * weights[:, None])
        starts, lengths = [run[0] for run in runs], list(map(len, runs))

        def loss(errors: Array) -> Array:
            # The root of each row's error, so that the usual row decides and not the worst.
            return np.repeat(np.mean(np.add.reduceat(errors**2, starts, 1) ** 0.25, 0), lengths)

        # The straight line stands unless a regression beats it.
        errors, least = targets.copy(), loss(targets)
        penalties = np.full(len(self.gap), np.inf)
        for penalty in _PENALTIES * (values[-1] or 1):
            left = penalty / (values + penalty)
            held_out = weights * (vectors**2 @ left - weights**2)  # 1 - leverage, unweighted
            trial = vectors @ (left[:, None] * projected) / np.maximum(held_out, 1e-30)[:, None]
            better = (trial_loss := loss(trial)) < least
            errors[:, better], least[better] = trial[:, better], trial_loss[better]
            penalties[better] = penalty
        self._intercept[np.isinf(penalties)] = 0
        self._coefficients = vectors @ (projected / (values[:, None] + penalties))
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
