"""Find isolated values that no reasonable field would give, and fit without them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import t as student

from geostationarity.core.arrays import Bools, Floats, chunks
from geostationarity.gaussian.conditionals import Conditionals, condition_all
from geostationarity.gaussian.factor import whitening_matrix
from geostationarity.gaussian.fitting import Family, Fitter
from geostationarity.gaussian.model import Model

# An error is judged against those of this many points around it, so that a rough part of the
# map is not taken for a crowd of outliers.
_SURROUNDINGS = 40
# An outlier's error is at least this many local standard deviations, and more in large
# samples, so that clean data have about `_FALSE_ALARMS` flagged whatever their size.
_MIN_THRESHOLD = 3.75
_FALSE_ALARMS = 0.1
# The spread is the mean of the smaller nine tenths of the absolute errors around; for a
# standard normal that mean is this.
_TRIMMED_SHARE = 0.9
_TRIMMED_MEAN = 0.657
# Large errors in greater numbers than this are the nature of the data.
_MAX_SHARE = 0.05
# Outliers inflate the first fit and hide each other, so search and refit in turn.
_MAX_REFITS = 3
# So few outliers as this neither hide others nor sway the choice of transform.
_NEGLIGIBLE_SHARE = 0.0015
_MAX_PASSES = 5
_QUERY_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class CleanFit:
    """``model`` fits ``fitter.data``: the observations that are not ``outliers``."""

    model: Model
    fitter: Fitter
    outliers: Bools
    family: Family

    @classmethod
    def of(cls, fitter: Fitter, family: Family) -> "CleanFit":
        """A fit that sets nothing aside."""
        return cls(fitter.fit(family), fitter, np.zeros(len(fitter.data), dtype=bool), family)


def without_outliers(fit: CleanFit) -> CleanFit:
    """Repeat a fit without the isolated outliers, if there are any."""
    data, outliers = fit.fitter.data, fit.outliers.copy()
    for _ in range(_MAX_REFITS):
        allowed = max(int(_MAX_SHARE * len(data)), 1) - int(outliers.sum())
        found = _find_outliers(fit, allowed)
        outliers[np.flatnonzero(~outliers)[found]] = True
        if not found.any() or np.ptp(data.values[~outliers]) == 0:
            break
        fitter = Fitter(data.subset(~outliers))
        if found.mean() < _NEGLIGIBLE_SHARE:
            model = fitter.fit(fit.family.settled(fit.model), fit.model.covariance)
            return CleanFit(model, fitter, outliers, fit.family)
        fit = CleanFit(fitter.fit(fit.family), fitter, outliers.copy(), fit.family)
    return fit


def _find_outliers(fit: CleanFit, allowed: int) -> Bools:
    data = fit.fitter.data
    terms = condition_all(fit.fitter.neighbours, fit.model.covariance)
    return _peel(data.xy, fit.model.residuals(data), terms, allowed)


def _peel(xy: Floats, residuals: Floats, terms: Conditionals, allowed: int) -> Bools:
    """Flag the worst of each cluster of large errors, replace it by its prediction, repeat.

    An outlier spoils the predictions of its neighbours, which look fine once it is replaced.
    """
    whitener = whitening_matrix(terms)
    root_precision = np.sqrt(whitener.power(2).sum(axis=0))
    around = _surroundings(xy)
    threshold = max(_MIN_THRESHOLD, student.isf(_FALSE_ALARMS / 2 / len(xy), _SURROUNDINGS))
    flagged = np.zeros(len(xy), dtype=bool)
    residuals = residuals.copy()
    for _ in range(_MAX_PASSES):
        errors = whitener.T @ (whitener @ residuals) / root_precision
        size = np.abs(errors)
        suspects = np.flatnonzero(~flagged & (size > 2 * np.median(size)))
        nearby = np.sort(size[around[suspects]], axis=1)
        spread = nearby[:, : int(_TRIMMED_SHARE * around.shape[1])].mean(axis=1) / _TRIMMED_MEAN
        # A flat stretch, such as a run of zeros, would make every other value an outlier.
        spread = np.maximum(spread, size.mean() / 2)
        worst = size[suspects] >= size[around[suspects, :8]].max(axis=1)
        found = suspects[worst & (size[suspects] > threshold * spread)]
        found = found[np.argsort(-size[found])][: allowed - int(flagged.sum())]
        if len(found) == 0:
            break
        flagged[found] = True
        residuals[found] -= errors[found] / root_precision[found]
    return flagged


def _surroundings(xy: Floats) -> np.ndarray:
    tree = KDTree(xy)
    count = min(_SURROUNDINGS + 1, len(xy))
    parts = chunks(len(xy), _QUERY_ROWS)
    return np.concatenate([tree.query(xy[part], count)[1][:, 1:].astype("i4") for part in parts])
