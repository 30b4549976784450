"""How well held-out readings were predicted, each by itself (Gneiting and Raftery, 2007)."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.readings import ABOVE, BELOW, Readings
from geostationarity.engine.model.censoring import transformed_errors
from geostationarity.methods.kriging.distribution import MISS, Distribution
from geostationarity.methods.kriging.regional import RegionalKriger

# Each column has an entry for each reading.
Scores = dict[str, Floats]

# CRPS is twice the mean quantile loss. Levels evenly spaced on a normal's scale follow the tails,
# and this many give it to within 0.2%.
_DEVIATES = np.linspace(-4.5, 4.5, 120)
_SHARES = np.exp(-(_DEVIATES**2) / 2) / np.exp(-(_DEVIATES**2) / 2).sum()
_LEVELS = ndtr(_DEVIATES)
_MOST_LEFT_OUT = 4000
_BOUNDS = np.array([MISS / 2, 1 - MISS / 2])


def kriging_scores(at_sites: Distribution, readings: Readings) -> Scores:
    """The predictions for the readings, and their scores. The error is that of the mean."""
    new = replace(
        at_sites, mean=at_sites.mean[readings.site], variance=at_sites.variance[readings.site]
    )
    if readings.error.any():
        median = np.clip(new.transform.backward(new.mean), *new.transform.domain.span)
        own = transformed_errors(new.transform, median, readings.error)
        new = replace(new, variance=new.variance + own**2)
    columns = new.columns()
    quantiles = np.array([new.quantile(level) for level in _LEVELS])
    bounds = np.array([columns["lower"], columns["upper"]])
    return columns | _scores(columns["expected"], bounds, quantiles, readings)


def left_out_errors(kriger: RegionalKriger, readings: Readings) -> tuple[float, float]:
    """The RMSE of the whole map's model at sites left out one by one, and that of a constant."""
    own = (kriger.undivided or kriger).krigers[0]
    sites = np.arange(0, len(own.xy), len(own.xy) // _MOST_LEFT_OUT + 1)
    mean, variance = own.left_out(kriger.space, sites)
    # The noise of a pseudo-observation, which may be huge, is no part of a new measurement.
    variance = np.maximum(variance - own.excess[sites], own.model.covariance.noise)
    expected = kriger.whole.transform.moments(mean, variance)[0]
    readings = readings.at_sites(sites)
    weights = 1 / np.bincount(readings.site)[readings.site]
    errors = _as_far_as_known(expected[readings.site], readings) - readings.value
    return float(np.average(errors**2, weights=weights) ** 0.5), rmse_of_mean(readings, weights)


def rmse_of_mean(readings: Readings, weights: Floats, values: Floats | None = None) -> float:
    """Of a map that is the plain mean of ``values`` everywhere, scored as kriging is.

    A site is left out of the mean that it is compared with, which matters where they are few.
    """
    site = np.unique(readings.site, return_inverse=True)[1]
    own = np.bincount(site, readings.value) / np.bincount(site)
    values = own if values is None else values
    levels = (values.sum() - own[site]) / (len(values) - 1)
    errors = _as_far_as_known(levels, readings) - readings.value
    return float(np.average(errors**2, weights=weights) ** 0.5)


def baseline_scores(
    predictions: Floats,
    readings: Readings,
    fold: Ints,
    weights: Floats,
    limits: tuple[float, float],
) -> Scores:
    """A baseline has no error bars, so it is lent those of its errors in the other folds."""
    errors = readings.value - _as_far_as_known(predictions, readings)
    order = np.argsort(errors, kind="stable")
    levels = np.append(_BOUNDS, _LEVELS)
    quantiles = np.empty((len(levels), len(errors)))
    for number in np.unique(fold):
        held: Bools = fold == number
        others = order[~held[order]]
        # The plotting position i / (n + 1), which a new error passes with just that chance.
        ranks = np.cumsum(weights[others]) / (weights[others].sum() + weights[others].mean())
        quantiles[:, held] = predictions[held] + np.interp(levels, ranks, errors[others])[:, None]
    quantiles = np.clip(quantiles, *limits)
    return _scores(predictions, quantiles[:2], quantiles[2:], readings)


def _scores(mean: Floats, bounds: Floats, quantiles: Floats, readings: Readings) -> Scores:
    truth = readings.value
    lower, upper = _as_far_as_known(bounds, readings)
    outside = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    # A rounded bound and the reading on it may differ in their last digits, or a float32's.
    outside[(outside < 1e-6 * np.abs(truth)) & (outside < 1e-4 * (upper - lower))] = 0
    excess = truth - _as_far_as_known(quantiles, readings)
    return {
        "error": _as_far_as_known(mean, readings) - truth,
        "crps": 2 * _SHARES @ (excess * (_LEVELS[:, None] - (excess < 0))),
        "interval_score": upper - lower + 2 / MISS * outside,
        "coverage": (outside == 0).astype(float),
        "width": bounds[1] - bounds[0],
    }


def _as_far_as_known(predicted: Floats, readings: Readings) -> Floats:
    """Whatever lies beyond a reading's limit agrees with it, and so counts as on it."""
    low = np.where(readings.side == BELOW, readings.value, -np.inf)
    return np.clip(predicted, low, np.where(readings.side == ABOVE, readings.value, np.inf))
