"""Fit each barrier's strength, and the sides of the points on it, by the likelihood nearby."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.censoring import Latent
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.fitting import Fitter
from geostationarity.engine.observation.observations import Observations, diameter
from geostationarity.engine.solvers.vecchia import condition_all
from geostationarity.engine.space.barrier_sides import Band
from geostationarity.engine.space.barriers import Barriers
from geostationarity.engine.space.neighbours import Neighbours
from geostationarity.engine.space.space import FIT_NEIGHBOURS

# The jump across a barrier, in ranges. A priori it is as likely none as lognormal about 1.
_STRENGTHS = np.geomspace(1 / 27, 27, 7)
_LOG_PRIOR = -((np.log(_STRENGTHS) / 2) ** 2) / 2
_LOG_PRIOR -= logsumexp(_LOG_PRIOR)
_ROUNDS = 2
# A barrier is judged by the terms that it changes most, and all barriers by this many together.
_MOST_TERMS, _FEWEST_TERMS, _TERMS_FOR_FITS = 6000, 64, 1500
# No one value proves a point's side beyond these log odds.
_SUREST = 10.0


def with_fitted_strengths(
    data: Observations, family: Family, known: VariogramModel | None = None
) -> Observations:
    """The covariance and the barriers are improved in turn, from a strength of 1 for each."""
    assert data.space.barriers is not None
    count, start = len(data.space.barriers.each), None
    barriers = replace(data.space.barriers, strengths=np.ones(count), evidence={}, range=0.0)
    # A barrier is judged by the nearest points in the plane, which lie on both its sides.
    nearest = replace(data.space, barriers=barriers).earlier(data.places)
    barriers = replace(barriers, range=diameter(data.xy) / 4)
    for _ in range(_ROUNDS):
        data = data.in_space(replace(data.space, barriers=barriers))
        fitter = Fitter(data, max_terms=_TERMS_FOR_FITS)
        if known is None:
            model = fitter.fit(family, start)
        else:
            model = fitter.with_covariance(family.transforms[0], known)
        weight, latent = model.covariance.extra_weight, model.latent(data)
        start, places = replace(model.covariance, extra_weight=1.0), data.places.copy()
        places[:, -barriers.width :] *= weight
        residuals = replace(latent, values=latent.values - model.trend(data.covariates))
        barriers = replace(barriers, strengths=weight * barriers.strengths, range=start.range)
        barriers = _Field(data, places, nearest.earlier, start, residuals).improved(barriers)
    return data.in_space(replace(data.space, barriers=barriers))


@dataclass(frozen=True, eq=False)
class _Field:
    """The residuals under one covariance. ``places`` change as each barrier does."""

    data: Observations
    places: Floats
    earlier: Ints
    covariance: VariogramModel
    residuals: Latent

    def improved(self, barriers: Barriers) -> Barriers:
        count, xy = len(barriers.each), self.data.xy
        strengths, gains = barriers.strengths.copy(), np.zeros(count)
        barriers = replace(
            barriers, strengths=strengths, gains=gains, evidence=dict(barriers.evidence)
        )
        first = self.places.shape[1] - barriers.width
        for number, barrier in enumerate(barriers.each):
            columns = slice(first + barrier.columns.start, first + barrier.columns.stop)
            extra, strength = self.places[:, columns], strengths[number] or 1.0
            rows, unit = barriers.unit(number, xy)
            extra[rows] += (strength - strengths[number]) * unit
            band, left = barriers.sides(number, xy)
            if 0 < len(band.rows) < len(xy) - FIT_NEIGHBOURS:
                barriers.evidence[number] = self._evidence(band, left, columns, strength)
            extra[rows] -= strength * unit
            if len(band.rows):
                unit = barriers.unit(number, xy)[1]
            tried = self._log_likelihoods(rows, unit, columns, _MOST_TERMS // count)
            posterior = tried[1:] - tried[0] + _LOG_PRIOR
            gains[number] = logsumexp(posterior)
            typical = np.exp(np.exp(posterior - gains[number]) @ np.log(_STRENGTHS))
            strengths[number] = typical * (gains[number] > 1e-6)
            extra[rows] += strengths[number] * unit
        return barriers

    def _evidence(self, band: Band, left: Floats, columns: slice, strength: float) -> Floats:
        """Each place's log odds of the left side, from the points outside the band."""
        outside = np.delete(np.arange(len(self.places)), band.rows)
        around = self.data.space.others(self.places, band.rows, outside).earlier
        moves = np.zeros((2, len(self.places), 1))
        moves[:, band.rows, 0] = strength * band.jumps * [-left, 1 - left]
        logs, squares = self._terms(band.rows, around, columns, lambda sites: moves[:, sites])
        right, on_left = -(logs + squares) / 2
        # The readings of one station share most of their error, so they count as one.
        places, place = np.unique(band.along + 1j * band.across, return_inverse=True)
        odds = np.bincount(place, on_left - right) / np.bincount(place)
        return np.column_stack([places.real, places.imag, np.clip(odds, -_SUREST, _SUREST)])

    def _log_likelihoods(self, reached: Ints, unit: Floats, columns: slice, most: int) -> Floats:
        """Without the barrier whose coordinates are ``unit``, and at each of the strengths.

        The variance is refitted to each, since leaving a barrier out would raise it.
        """
        count = len(self.places)
        if not len(reached):
            return np.zeros(1 + len(_STRENGTHS))
        everywhere, apart = np.zeros((count, unit.shape[1])), np.zeros(len(reached))
        everywhere[reached] = unit
        for others in self.earlier[reached].T:
            apart = np.maximum(apart, np.abs(everywhere[others] - unit).sum(axis=1) * (others >= 0))
        changed = reached[np.argsort(-apart, kind="stable")[: max(most, _FEWEST_TERMS)]]
        tried = np.append(0, _STRENGTHS)[:, None, None]
        logs, squares = self._terms(
            changed, self.earlier, columns, lambda sites: tried * everywhere[sites]
        )
        misfit = count * np.log((squares.sum(axis=1) + count - len(changed)) / count + 1e-12)
        return -(logs.sum(axis=1) + misfit) / 2

    def _terms(
        self, rows: Ints, around: Ints, columns: slice, moves: Callable[[Ints], Floats]
    ) -> tuple[Floats, Floats]:
        """(k, rows) log variances and squared errors, under k ``moves`` of the sites they need."""
        around = around[rows]
        sites = np.union1d(rows, around[around >= 0])
        moved = moves(sites)
        starts, copies = len(sites) * np.arange(len(moved))[:, None], np.tile(sites, len(moved))
        places, residuals = self.places[copies], self.residuals.subset(copies)
        places[:, columns] += moved.reshape(len(copies), -1)
        own = (starts + np.searchsorted(sites, rows)).ravel()
        earlier = np.full((len(copies), around.shape[1]), -1, dtype=np.int32)
        found = np.where(around >= 0, starts[..., None] + np.searchsorted(sites, around), -1)
        earlier[own] = found.reshape(len(own), -1)
        neighbours = Neighbours(places, own, earlier, residuals.noise).at(places)
        terms = condition_all(neighbours, self.covariance, rows=own)
        squares = terms.whiten(residuals.values[:, None]) ** 2
        return np.log(terms.variance).reshape(len(moved), -1), squares.reshape(len(moved), -1)
