"""The hidden Gaussian field behind rows that are bounded, repeated or noisy.

Expectation propagation (Minka, 2001) gives each bounded row a Gaussian pseudo-observation: a value
with a variance that tells the field as much as the bounds do. Fitting and kriging then go on as for
measurements of unequal precision, and no random numbers are needed.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.observation.noise import SiteNoise
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.transform import Transform
from geostationarity.engine.solvers.vecchia import batch_rows, condition_all
from geostationarity.engine.space.neighbours import Neighbours

# All pseudo-observations move at once, and would overshoot together if they went the whole way.
_DAMPING = 0.7
# A row beyond a limit starts this many standard deviations beyond it, with this variance.
_FIRST_DEPTH, _FIRST_VARIANCE = 0.6, 0.5
# Bounds further off than this many standard deviations, for or against, count as this far.
_MOST_LIKELY, _LEAST_LIKELY = 4.5, 20.0
_LEAST_WIDTH = 1e-3
# No pseudo-observation is more precise than this share of the field's variance.
_LEAST_VARIANCE = 1e-10
# They have settled when they move the field by less than this, in its local standard deviations.
SETTLED = 0.01
_MAX_SWEEPS = 25


@dataclass(frozen=True, eq=False)
class Latent:
    """A Gaussian value for each site, and its noise unless all have just the nugget."""

    values: Floats
    noise: SiteNoise | None = None

    def subset(self, sites: Ints) -> "Latent":
        return Latent(self.values[sites], None if self.noise is None else self.noise.subset(sites))


class PseudoObservations:
    """Each row has the value ``anchors + offsets`` and the variance ``variances``.

    The anchor is the row's value, limit or middle on the transformed scale, so a pseudo-observation
    follows a change of the transform. ``counts`` is the row's weight in the Jacobian: 1 for an
    exact value, less for an interval, and 0 beyond a limit.
    """

    def __init__(
        self,
        data: Observations,
        transform: Transform,
        variance: float,
        within: float = 0,
    ) -> None:
        self.intervals = intervals = data.rows
        self._data = data
        self._ends = intervals.ends
        self._bounded = intervals.low < intervals.high
        self._side = np.isinf(intervals.high) * 1.0 - np.isinf(intervals.low)
        self._repeated = np.bincount(intervals.site)[intervals.site] > 1
        self._least = _LEAST_VARIANCE * variance
        self._neighbours: Neighbours | None = None
        self._place(transform)
        self._learns_within = not within and self._repeated.any()
        self.within = self._first_within(variance) if self._learns_within else within
        self.offsets = _FIRST_DEPTH * np.sqrt(variance) * self._side
        self._extra = np.where(self._side, _FIRST_VARIANCE * variance, self._widths**2 / 12)
        self.counts = 1.0 - np.abs(self._side)

    @property
    def noises(self) -> Floats:
        """The variance of each row about its site, before it is bounded."""
        return np.maximum(self.within + self._errors**2, self._least)

    @property
    def has_own_scale(self) -> bool:
        """Whether part of the noise is measured, and so cannot be scaled with the covariance."""
        return bool(self._repeated.any() or self.intervals.error.any())

    @property
    def variances(self) -> Floats:
        return self.noises + self._extra

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """On the transformed scale."""
        low = np.where(self._side < 0, -np.inf, self.anchors - self._widths / 2)
        return low, np.where(self._side > 0, np.inf, self.anchors + self._widths / 2)

    def latent(self) -> Latent:
        site, precisions = self.intervals.site, 1 / self.variances
        own = 1 / np.bincount(site, precisions)
        values = np.bincount(site, precisions * own[site] * (self.anchors + self.offsets))
        return Latent(values.astype(float, copy=False), SiteNoise(own, self.within))

    def move(self, transform: Transform, factor: float) -> None:
        """Go over to another transform, on whose scale distances are ``factor`` times as long."""
        self._place(transform)
        self.offsets = self.offsets * factor
        self.within, self._least = self.within * factor**2, self._least * factor**2
        self._extra = self._extra * factor**2

    def settle(self, covariance: VariogramModel, trend: Floats) -> None:
        for _ in range(_MAX_SWEEPS):
            if self.sweep(covariance, trend) < SETTLED:
                break

    def sweep(self, covariance: VariogramModel, trend: Floats) -> float:
        """Improve every pseudo-observation once, and say how far that moved the field."""
        rows = np.flatnonzero(self._bounded | (self._repeated & self._learns_within))
        if len(rows) == 0:
            return 0.0
        mean, variance = self._without_each(rows, covariance, trend)
        values, variances = (self.anchors + self.offsets)[rows], self.variances[rows]
        noises, bounded = self.noises[rows], self._bounded[rows]
        spread = np.sqrt(variance + noises)
        low, high = ((end[rows] - mean) / spread for end in self.bounds)
        pull, firmness, counts = _truncated(low, high)
        pull, firmness = np.where(bounded, pull, low), np.where(bounded, firmness, 1.0)

        precisions = _DAMPING / (noises + spread**2 * (1 / firmness - 1))
        totals = (
            precisions * pull * spread / firmness + (1 - _DAMPING) * (values - mean) / variances
        )
        precisions += (1 - _DAMPING) / variances
        moved = rows[bounded]
        self.offsets[moved] = (mean + totals / precisions - self.anchors[rows])[bounded]
        self._extra[moved] = np.maximum(1 / precisions - noises, 0)[bounded]
        self.counts[moved] = counts[bounded]
        before = (values - mean) / (variance + variances)
        shifts = (totals / (1 + variance * precisions) - before) * np.sqrt(variance)
        change = float(np.sqrt(np.mean((shifts * bounded) ** 2)))
        if self._learns_within:
            weights = self._repeated[rows] * self.within / spread**2
            # The 2 holds back an estimate that rests on a pair or two.
            factor = (weights @ pull**2) / (weights @ firmness + 2)
            self.within = max(self.within * float(np.clip(factor, 0.3, 3)), self._least)
            change = max(change, abs(factor - 1) / 5 * (self.within > 1e4 * self._least))
        return change

    def _without_each(
        self, rows: Ints, covariance: VariogramModel, trend: Floats
    ) -> tuple[Floats, Floats]:
        """The mean and variance of the field at each row's site, from all the other rows."""
        latent, site = self.latent(), self.intervals.site[rows]
        assert latent.noise is not None
        sites = site[np.diff(site, prepend=-1) > 0]
        if self._neighbours is None:
            self._neighbours = self._data.space.others(self._data.places, sites)
        around = replace(self._neighbours, noise=latent.noise)
        residuals, own = (latent.values - trend)[:, None], latent.noise.own
        errors, variance = np.empty((2, len(self._data)))
        for batch in batch_rows(around, sites):
            terms = condition_all(around, covariance, rows=batch)
            errors[batch] = terms.whiten(residuals)[:, 0] * np.sqrt(terms.variance)
            variance[batch] = np.maximum(terms.variance - own[batch], self._least)
        mean, precision = (latent.values - errors)[site], 1 / variance[site]
        if not self._repeated.any():
            return mean, 1 / precision
        itself, repeated = 1 / self.variances[rows], self._repeated[rows]
        others = np.maximum(1 / own[site] - itself, 0) * repeated
        totals = errors[site] / own[site] - itself * ((self.anchors + self.offsets)[rows] - mean)
        return mean + totals * repeated / (precision + others), 1 / (precision + others)

    def _place(self, transform: Transform) -> None:
        low, high = (transform.forward(end) for end in self._ends)
        self.anchors, self._widths = (low + high) / 2, high - low
        self._errors = self.intervals.error
        if self._errors.any():
            self._errors = transformed_errors(transform, np.mean(self._ends, axis=0), self._errors)

    def _first_within(self, variance: float) -> float:
        site = self.intervals.site
        means = np.bincount(site, self.anchors) / np.bincount(site)
        squares = ((self.anchors - means[site]) ** 2).sum() / (len(site) - len(means) + 2)
        return float(max(squares, variance / 10 * self._bounded.any(), self._least))


def transformed_errors(transform: Transform, values: Floats, errors: Floats) -> Floats:
    """By the mean slope over one error either way, as far as the data reach."""
    low, high = (np.clip(values + way * errors, *transform.domain.span) for way in (-1, 1))
    rise = transform.forward(high) - transform.forward(low)
    return errors * np.divide(rise, high - low, out=np.ones(len(values)), where=high > low)


def _truncated(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """For a standard normal held between two bounds: its mean, and 1 less its variance.

    The third array is the slope of the log of its probability by the log of the bounds' distance.
    """
    flipped = low > -high  # so that the smaller tail is the one that is worked with
    low, high = np.where(flipped, -high, low), np.where(flipped, -low, high)
    beyond = np.minimum(high + _LEAST_LIKELY, 0)
    low, high = low - beyond, np.minimum(high - beyond, _MOST_LIKELY)
    is_open, low = np.isinf(low), np.clip(low, -2 * _LEAST_LIKELY, high - _LEAST_WIDTH)
    at_low, at_high = (np.exp(-(end**2) / 2) / np.sqrt(2 * np.pi) for end in (low, high))
    chance = ndtr(high) - ndtr(low)
    mean = (at_low - at_high) / chance
    firmness = np.clip(mean**2 + (high * at_high - low * at_low) / chance, 1e-6, 1.0)
    counts = np.where(is_open, 0.0, (high - low) * (at_low + at_high) / (2 * chance))
    return np.where(flipped, -1, 1) * (mean + beyond), firmness, counts
