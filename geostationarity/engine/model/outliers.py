"""Find isolated values that no reasonable field would give, and fit without them."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.special import stdtrit

from geostationarity.core.arrays import Bools, Floats
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.observation.transform import FLEXIBLE
from geostationarity.engine.solvers.vecchia import Conditionals, condition_all
from geostationarity.engine.space.neighbours import Nearest

# An error is judged against those of this many points around it, so that a rough part of the
# map is not taken for a crowd of outliers.
_SURROUNDINGS = 40
# The threshold on an error, in local standard deviations, is set as for a false discovery rate:
# about a tenth of the flags are false, and nine clean samples in ten have none.
_MIN_THRESHOLD = 3.5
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
_MAX_PASSES = 10
# Among more points than this, a few outliers cannot bend the transform far enough to hide.
_MAX_POINTS_TO_UNMASK = 20_000
# Of this many neighbours, only the one with the largest error is flagged in one pass.
_RIVALS = 8


def without_outliers(plain: GaussianProcess) -> GaussianProcess:
    """Repeat a fit without the isolated outliers, if there are any."""
    data, fit = plain.fitter.data, plain
    around = Nearest(data.xy)
    can_hide = plain.model.transform.name == FLEXIBLE and len(plain.family.transforms) > 1
    if can_hide and len(data) <= _MAX_POINTS_TO_UNMASK:
        fit = _unmasked(plain, around)
    for _ in range(_MAX_REFITS):
        whole = plain if fit is plain else GaussianProcess.of(plain.fitter, fit.family, fit.model)
        terms = condition_all(whole.fitter.neighbours, fit.model.covariance)
        outliers = _find_outliers(terms, whole.fields[:, 0], around)
        del terms
        if not outliers.any() or np.ptp(data.values[~outliers]) == 0:
            return plain
        changed = np.mean(outliers != fit.outliers)
        if changed == 0:
            break
        fitter, is_last = plain.fitter.without(outliers), changed < _NEGLIGIBLE_SHARE
        family = fit.family.settled(fit.model) if is_last else fit.family
        fit = GaussianProcess.of(
            fitter, fit.family, fitter.fit(family, fit.model.covariance), outliers
        )
        if is_last:
            break
    return fit


def _unmasked(plain: GaussianProcess, around: Nearest) -> GaussianProcess:
    """A flexible transform can hide outliers by drawing them in.

    If a simple transform will do without the values that stand out as they are, that is the fit.
    """
    data, model = plain.fitter.data, plain.model
    terms = condition_all(plain.fitter.neighbours, model.covariance)
    trend = model.transform.backward(model.trend(data.covariates))
    outliers = _find_outliers(terms, data.values - trend, around)
    if not outliers.any() or np.ptp(data.values[~outliers]) == 0:
        return plain
    fitter = plain.fitter.without(outliers)
    model = fitter.fit(plain.family, model.covariance)
    if model.transform.name == FLEXIBLE:
        return plain
    return GaussianProcess.of(fitter, plain.family, model, outliers)


def _find_outliers(terms: Conditionals, residuals: Floats, tree: Nearest) -> Bools:
    """Flag the worst of each cluster of large errors, judge the rest without it, and repeat.

    An outlier spoils the predictions of its neighbours, which look fine once it is left out. A
    sound point between two outliers may be flagged first, and is cleared when they are.
    """
    n_points, white = len(residuals), terms.whiten(residuals[:, None])
    flagged = np.zeros(n_points, dtype=bool)
    for _ in range(_MAX_PASSES):
        tail = _FALSE_ALARMS * max(flagged.sum(), 1) / n_points
        threshold = max(_MIN_THRESHOLD, -stdtrit(_SURROUNDINGS, tail / 2))
        errors = _errors(terms, white, flagged)
        unflagged = np.where(flagged, np.median(errors), errors)
        # Never below the whole map's: dropping the largest errors from a stretch that is calm by
        # chance would make it look like a region of its own.
        overall = max(_spread(unflagged), unflagged.mean() / 2)
        suspects = np.flatnonzero(errors > threshold * overall)
        count = min(_SURROUNDINGS + 1, n_points)
        around = unflagged[tree.query(tree.data[suspects], count)[1][:, 1:]]
        spread = np.maximum(_spread(around), overall)
        worst = errors[suspects] >= around[:, :_RIVALS].max(axis=1)
        found = suspects[(worst | flagged[suspects]) & (errors[suspects] > threshold * spread)]
        found = found[np.argsort(-errors[found])][: max(int(_MAX_SHARE * n_points), 1)]
        if set(found) == set(np.flatnonzero(flagged)):
            break
        flagged = np.isin(np.arange(n_points), found)
    return flagged


def _spread(errors: Floats) -> Floats:
    """A standard deviation along the last axis that a few large errors do not move."""
    kept = int(_TRIMMED_SHARE * errors.shape[-1])
    return np.sort(errors)[..., :kept].mean(axis=-1) / _TRIMMED_MEAN


def _errors(terms: Conditionals, white: Floats, flagged: Bools) -> Floats:
    """The size of each point's standardised error, kriged from the other unflagged points."""
    shifts = np.zeros(len(white))
    if flagged.any():
        rows, places = np.nonzero(flagged[terms.members])
        entries = terms.weights[rows, places] / np.sqrt(terms.variance[rows])
        columns = (np.cumsum(flagged) - 1)[terms.members[rows, places]]
        at = rows.astype(np.int32), columns.astype(np.int32)
        part = sparse.csc_array((entries, at), (len(white), int(flagged.sum())))
        shifts[flagged] = spsolve((part.T @ part).tocsc(), part.T @ white[:, 0])
        white = white - (part @ shifts[flagged])[:, None]
    pulls, precisions = np.zeros(white.shape), np.zeros(len(white))
    terms.add_transposed(white, pulls, precisions)
    return np.abs(np.where(flagged, shifts * precisions, pulls[:, 0])) / np.sqrt(precisions)
