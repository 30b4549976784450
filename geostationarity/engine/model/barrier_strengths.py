"""Fit each barrier's strength by the likelihood of the points around it."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.fitting import Fitter
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.solvers.vecchia import condition_all
from geostationarity.engine.space.neighbours import Neighbours

# The jump across a barrier, in ranges. A priori it is as likely none as lognormal about 1.
_STRENGTHS = np.geomspace(1 / 27, 27, 7)
_LOG_PRIOR = -((np.log(_STRENGTHS) / 2) ** 2) / 2
_LOG_PRIOR -= logsumexp(_LOG_PRIOR)
_ROUNDS = 2
# A barrier is judged by the terms that it changes most, and all barriers by this many together.
_MOST_TERMS, _FEWEST_TERMS, _TERMS_FOR_FITS = 6000, 100, 1500


def with_fitted_strengths(
    data: Observations, family: Family, known: VariogramModel | None = None
) -> Observations:
    """The covariance and the strengths are improved in turn."""
    assert data.space.barriers is not None
    barriers, start = data.space.barriers, None
    strengths, gains = np.ones(len(barriers.each)), np.zeros(len(barriers.each))
    parts = [barrier.at(data.xy) for barrier in barriers.each]
    neighbours, most = (
        data.space.earlier(data.places),
        max(_MOST_TERMS // len(parts), _FEWEST_TERMS),
    )
    for _ in range(_ROUNDS):
        data = data.in_space(replace(data.space, barriers=replace(barriers, strengths=strengths)))
        places = data.places.copy()
        fitter = Fitter(data, neighbours.at(data.places), _TERMS_FOR_FITS)
        model = (
            fitter.with_covariance(family.transforms[0], known)
            if known
            else fitter.fit(family, start)
        )
        start, latent = replace(model.covariance, extra_weight=1.0), model.latent(data)
        residuals = latent.values - model.trend(data.covariates)
        extra, strengths = places[:, -barriers.width :], strengths * model.covariance.extra_weight
        extra *= model.covariance.extra_weight
        around = replace(neighbours, noise=latent.noise)
        for number, (rows, values) in enumerate(parts):
            unit = np.zeros(extra.shape)
            unit[rows, barriers.each[number].columns] = values
            extra -= strengths[number] * unit
            tried = _log_likelihoods(around, places, unit, start, residuals, most)
            posterior = tried[1:] - tried[0] + _LOG_PRIOR
            gains[number] = logsumexp(posterior)
            typical = np.exp(np.exp(posterior - gains[number]) @ np.log(_STRENGTHS))
            strengths[number] = typical * (gains[number] > 0)
            extra += strengths[number] * unit
    return data.in_space(
        replace(data.space, barriers=replace(barriers, strengths=strengths, gains=gains))
    )


def _log_likelihoods(
    neighbours: Neighbours,
    places: Floats,
    unit: Floats,
    covariance: VariogramModel,
    residuals: Floats,
    most: int,
) -> Floats:
    """Without the barrier whose coordinates are ``unit``, and at each of the strengths."""
    rows = _most_changed(neighbours.earlier, unit, most)
    found = np.zeros(1 + len(_STRENGTHS))
    for at, strength in enumerate([0, *_STRENGTHS] if len(rows) else []):
        moved = places.copy()
        moved[:, -unit.shape[1] :] += strength * unit
        terms = condition_all(neighbours.at(moved), covariance, rows=rows)
        found[at] = (
            -(np.log(terms.variance).sum() + (terms.whiten(residuals[:, None]) ** 2).sum()) / 2
        )
    return found


def _most_changed(earlier: Ints, unit: Floats, most: int) -> Ints:
    own = unit[:, unit.any(axis=0)]
    rows = np.flatnonzero(own.any(axis=1))
    apart = np.abs(own[earlier[rows]] - own[rows, None]).sum(axis=2) * (earlier[rows] >= 0)
    return np.sort(rows[np.argsort(-apart.max(axis=1, initial=0), kind="stable")[:most]])
