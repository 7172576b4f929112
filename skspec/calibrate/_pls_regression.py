"""PLS regression that chooses its number of components by cross-validation."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.model_selection import check_cv

from skspec._checks import Array, check_integer, draw_seed
from skspec.calibrate._censoring import Target
from skspec.calibrate._folds import Fold, check_separate, split
from skspec.calibrate._pls import PLSFits, fit_pls
from skspec.calibrate._regressor import HeldOut, Regressor
from skspec.calibrate._statistics import quantile
from skspec.calibrate._stored import Stored
from skspec.calibrate._training import N_FOLDS, Grouping, TrainingSet, deal_folds, group_training

# A limit is this multiple of the T2 or Q that 97% of the rows stay below, out of fold.
_USUAL_SHARE, _MARGIN = 0.97, 2.0


@dataclass(frozen=True)
class LatentModel(Stored, kind="pls", version=1):
    """One PLS model. The scores ``(X - centre) @ rotations.T`` have a mean square of 1."""

    centre: Array
    mean: float
    rotations: Array
    loadings: Array
    slopes: Array
    n_rows: int
    t2_limit: float
    q_limit: float

    def measure(self, centred: Array, scores: Array) -> tuple[Array, Array, Array]:
        """Return the predictions, Hotelling's T2 and the Q residuals."""
        residuals = scores @ self.loadings
        residuals -= centred
        t2 = np.einsum("ij,ij->i", scores, scores) * (1 - 1 / self.n_rows)
        return self.mean + scores @ self.slopes, t2, np.einsum("ij,ij->i", residuals, residuals)

    def distance(self, t2: Array, q: Array) -> Array:
        return np.sqrt(np.maximum(t2 / self.t2_limit, q / self.q_limit))

    def size(self, t2: Array) -> Array:
        """The error of a prediction grows with the root of 1 plus its leverage."""
        return np.sqrt(1 + (1 + t2) / self.n_rows)


class PLSRegressionCV(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Regressor):
    """PLS regression with the number of components of least RMSECV, intervals and outlier flags.

    It is plain PLS on centred, unscaled spectra. No row is left out and no prediction is clipped,
    so it predicts what ``PLSRegression(n_components_, scale=False)`` does. All folds and all
    numbers of components come from one pass, which is much faster than a grid search.

    Parameters
    ----------
    max_components : int, default=30
        The most components to try. Fewer are tried if there are few rows or wavelengths.
    cv : int, splitter or list of (train, test), optional
        The folds. None is 10 shuffled folds, and a number is that many. These keep together the
        rows of a group, of a day, and the replicate scans of a sample. A model file keeps a
        number only, so `update_model` uses 10 folds in place of a splitter.
    random_state : int, numpy random generator or None, default=0
        Seeds the shuffling of the folds.

    Attributes
    ----------
    n_components_ : int
        The number of components of least RMSECV.
    rmsecv_ : ndarray
        The root mean squared error of cross-validation with 1, 2, ... components. Its least value
        is a little too small as an estimate of future errors, because it was chosen as the least.
    coef_ : ndarray of shape (n_points,)
        The regression coefficients. A prediction is ``X @ coef_ + intercept_``.
    intercept_ : float
    vip_ : ndarray of shape (n_points,)
        Variable importance in projection (Wold and others, 1993). Its squares have a mean of 1.
    importance_ : ndarray of shape (n_points,)
        Each wavelength's share of the squared VIP. The shares sum to 1.
    x_scores_ : ndarray of shape (n_samples, n_components_)
        The scores of the training rows.
    t2_limit_, q_limit_ : float
        Above these, Hotelling's T2 and the Q residual flag a spectrum. Each is twice the value that
        97% of the training rows stay below, out of fold.
    training_report_ : DataFrame
        As in `SpectralCalibrator`, with each row's out-of-fold ``t2`` and ``q``.
    target_range_, detection_limit_, metadata_, mean_spectrum_, axis_, n_features_in_
        As in `SpectralCalibrator`.

    Examples
    --------
    >>> from skspec import PLSRegressionCV
    >>> from skspec.datasets import make_water_spectra
    >>> X, _, concentrations = make_water_spectra(50)
    >>> pls = PLSRegressionCV().fit(X[:40], concentrations["nitrate"][:40])
    >>> bool(pls.rmsecv_[pls.n_components_ - 1] == pls.rmsecv_.min())
    True
    >>> list(pls.diagnose(X[40:]))
    ['prediction', 'low', 'high', 'distance', 'outside', 'reason', 'below_limit', 't2', 'q']
    """

    n_jobs, verbose = None, False
    _min_rows = 4
    _further_columns = ("t2", "q")

    def __init__(
        self,
        *,
        max_components: int = 30,
        cv: Any = None,
        random_state: int | np.random.RandomState | np.random.Generator | None = 0,
    ) -> None:
        self.max_components = max_components
        self.cv = cv
        self.random_state = random_state

    def predict(self, X: ArrayLike) -> Array:
        """Predict the target.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_points)
            Spectra on the wavelengths seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        return (self._validate_for_use(X) - self._model.centre) @ self.coef_ + self._model.mean

    def transform(self, X: ArrayLike) -> Array:
        """Return the scores, on the scale that scikit-learn's `PLSRegression` gives them.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_points)
            Spectra on the wavelengths seen in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_components_)
        """
        return self._scores(self._validate_for_use(X))

    @property
    def x_scores_(self) -> Array:
        """The scores of the training rows."""
        assert self._training is not None
        return self._scores(self._training.spectra)

    @property
    def t2_limit_(self) -> float:
        return self._model.t2_limit

    @property
    def q_limit_(self) -> float:
        return self._model.q_limit

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def _scores(self, spectra: Array) -> Array:
        return (spectra - self._model.centre) @ self._model.rotations.T * self._score_scales

    def _check_params(self) -> None:
        check_integer("max_components", self.max_components, 1)
        if isinstance(self.cv, Integral):
            check_integer("cv", self.cv, 2)
        elif isinstance(self.cv, str | float):
            raise ValueError(f"cv must be a number of folds, a splitter or None; got {self.cv!r}.")

    def _learn(self, training: TrainingSet) -> HeldOut:
        X = np.asarray(training.spectra, dtype=np.float64)
        grouping, folds = self._split(training, X)
        used = ~training.doubted  # Only `update_model` doubts a row.
        folds = [(train[used[train]], test) for train, test in folds if used[train].any()]
        counts = [*(np.bincount(train, minlength=len(X)) for train, _ in folds), used]
        fewest = min(len(train) for train, _ in folds)
        most = max(1, min(self.max_components, fewest - 1, X.shape[1]))
        tested = np.concatenate([test for _, test in folds])
        n_tests = np.bincount(tested, minlength=len(X))

        def by_row(values: Array) -> Array:
            """Average over the folds that test a row. A row that none tests gets NaN."""
            return np.bincount(tested, values, len(X)) / np.where(n_tests, n_tests, np.nan)

        y = Target.of(training).impute_by_pls(X, grouping.groups)
        fits = fit_pls(X, y, np.array(counts), most, loadings=True)
        centred = [X[test] for _, test in folds]
        for rows, centre in zip(centred, fits.centres, strict=False):
            rows -= centre
        scores = [rows @ fits.rotations[i].T for i, rows in enumerate(centred)]
        paths = [fits.predictions(i, one) for i, one in enumerate(scores)]
        self.rmsecv_ = np.sqrt(
            ((np.vstack(paths) - y[tested, None])[used[tested]] ** 2).mean(axis=0)
        )
        self.n_components_ = int(self.rmsecv_.argmin()) + 1

        measures = [
            self._latent_model(fits, i, len(train)).measure(
                centred[i], scores[i][:, : self.n_components_]
            )
            for i, (train, _) in enumerate(folds)
        ]
        predicted, t2, q = map(by_row, np.hstack(measures))
        model = self._latent_model(fits, -1, int(used.sum()))
        rounding = 1e-14 * float(model.centre @ model.centre + (model.loadings**2).sum()) + 1e-300
        self._model = replace(
            model,
            t2_limit=_MARGIN * float(quantile(t2[used & (n_tests > 0)], _USUAL_SHARE)) + 1e-12,
            q_limit=_MARGIN * float(quantile(q[used & (n_tests > 0)], _USUAL_SHARE)) + rounding,
        )
        self._describe_model(fits.weights[-1, : self.n_components_])
        distances, columns = self._model.distance(t2, q), {"t2": t2, "q": q}
        return HeldOut(predicted, model.size(t2), distances, used, used, grouping, columns)

    def _split(self, training: TrainingSet, X: Array) -> tuple[Grouping, list[Fold]]:
        is_number = self.cv is None or isinstance(self.cv, Integral)
        if is_number or training.has_groups or training.has_times:
            grouping = group_training(training, X)
            groups = grouping.groups
        else:  # The user's own folds are taken as they are.
            grouping, groups = Grouping(np.arange(len(X)), np.arange(len(X)), []), None
        if is_number:
            numbers = deal_folds(grouping.groups, self.cv or N_FOLDS, draw_seed(self.random_state))
            masks = numbers == np.arange(numbers.max() + 1)[:, None]
            return grouping, [(np.flatnonzero(~mask), np.flatnonzero(mask)) for mask in masks]
        if hasattr(self.cv, "split"):
            return grouping, split(self.cv, training.measured, groups)
        rows = np.arange(len(X))
        folds = [(rows[train], rows[test]) for train, test in check_cv(self.cv).split()]
        check_separate(folds, None)
        return grouping, folds

    def _latent_model(self, fits: PLSFits, index: int, n_rows: int) -> LatentModel:
        rotations, loadings, slopes = (
            part[index, : self.n_components_].copy()
            for part in (fits.rotations, fits.loadings, fits.slopes)
        )
        centre, mean = fits.centres[index].copy(), float(fits.means[index])
        return LatentModel(centre, mean, rotations, loadings, slopes, n_rows, np.inf, np.inf)

    def _describe_model(self, weights: Array) -> None:
        """Set the attributes that users read off a PLS model."""
        model = self._model
        self.coef_ = model.slopes @ model.rotations
        self.intercept_ = float(model.mean - model.centre @ self.coef_)
        shares = model.slopes**2 @ weights**2
        self.importance_ = (
            shares / shares.sum() if shares.any() else np.full_like(shares, 1 / len(shares))
        )
        self.vip_ = np.sqrt(len(shares) * self.importance_)
        # scikit-learn's weights have length 1, and their largest entry is positive.
        largest = np.take_along_axis(weights, np.abs(weights).argmax(axis=1)[:, None], axis=1)
        self._score_scales = np.sign(largest[:, 0]) * np.einsum("ij,ij->i", weights, model.loadings)

    def _estimate_block(self, spectra: Array) -> dict[str, Array]:
        centred = spectra - self._model.centre
        predicted, t2, q = self._model.measure(centred, centred @ self._model.rotations.T)
        distance = self._model.distance(t2, q)
        size = self._model.size(t2) * np.sqrt(np.maximum(distance, 1))
        return {"prediction": predicted, "size": size, "distance": distance, "t2": t2, "q": q}

    def _describe(self, spectra: Array, estimates: dict[str, Array]) -> Array:
        ratios = zip(estimates["t2"] / self.t2_limit_, estimates["q"] / self.q_limit_, strict=True)
        reasons = [
            f"the Q residual is {q:.3g} times its limit: a shape that the model has not seen"
            if q > 1
            else f"Hotelling's T2 is {t2:.3g} times its limit: an extreme sample, or an offset?"
            for t2, q in ratios
        ]
        return np.array(reasons, dtype=object)
