"""Predictions from a model for each region, blended so that the map has no seams."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.core.parallel import SERIAL, Runner
from geostationarity.engine.model.local_variance import LocalVariance, fit_local_variance
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.prediction import Kriger, with_exact_trend
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.random_field import RandomField
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.tails import TailDoubt
from geostationarity.engine.space.moving_neighbourhoods import MovingNeighbourhoods
from geostationarity.engine.space.neighbours import typical_spacing
from geostationarity.engine.space.space import PLANE, Space
from geostationarity.engine.space.space_time_neighbourhoods import SpaceTimeNeighbourhoods
from geostationarity.methods.kriging.distribution import Distribution
from geostationarity.methods.kriging.layout import ONE_REGION, Layout, blend_weights
from geostationarity.methods.series.variance import SeriesVariance

# Regions blend over the typical distance to this many neighbours, on each side of a border:
# about as well as the points can place it.
_BLEND_NEIGHBOURS = 8
_TARGETS_AT_ONCE = 70_000
# Regions are unsure, and know little of long distances, so the whole map's model has half a say.
# Beside a rough region its variance is far too high, so that counts only up to this multiple.
_MOST_AVERAGED = 2.0
_FIELDS = 16


@dataclass(frozen=True, eq=False)
class RegionalKriger:
    """``whole`` is the model of the whole map, and ``models`` are those of the regions.

    They blend over ``radius`` on each side of a border, and are averaged with the ``undivided``
    map's kriging.
    """

    whole: Model
    layout: Layout
    local_variance: LocalVariance | SeriesVariance | None
    krigers: list[Kriger]
    _tiling: MovingNeighbourhoods | SpaceTimeNeighbourhoods
    radius: float
    tails: TailDoubt | None = None
    space: Space = PLANE
    undivided: "RegionalKriger | None" = None

    @classmethod
    def stationary(cls, fits: ModelSelection) -> "RegionalKriger":
        fit = fits.chosen()
        return cls.single(fit, fit.inflation(len(fits.data)))

    @classmethod
    def single(cls, fit: GaussianProcess, inflation: float = 1.0) -> "RegionalKriger":
        model, data, latent = fit.model, fit.fitter.data, fit.latent
        kriger = Kriger.of(with_exact_trend(model, data, latent), data, latent, inflation)
        tiling = MovingNeighbourhoods(data.xy, model.covariance, fit.fitter.neighbours.order)
        # A covariance that is known comes with its scale, and with no inflation.
        tails = TailDoubt.of(model.transform, data.rows) if inflation > 1 else None
        return cls(model, ONE_REGION, None, [kriger], tiling, 1.0, tails, data.space)

    @classmethod
    def regional(cls, fits: ModelSelection, layout: Layout, runner: Runner) -> "RegionalKriger":
        """With the local variance, even if there is but one region."""
        fit = fits.chosen()
        data = fit.data
        tiling = MovingNeighbourhoods(data.xy, fit.model.covariance, fit.fitter.neighbours.order)
        labels = layout.labels(data.xy)
        models = fits.regional(fit, labels, layout.count, runner)
        if layout.count == 1:
            models = [with_exact_trend(fit.model, data, fit.latent)]
        local_variance = fit_local_variance(data.xy, _squared_errors(fit, models, labels))
        radius = typical_spacing(data.xy, _BLEND_NEIGHBOURS) if layout.count > 1 else 1.0
        counts = np.bincount(labels, minlength=layout.count)
        counts[[model is fit.model for model in models]] = len(data)
        krigers = [
            Kriger.of(model, data, fit.latent, fit.inflation(count))
            for model, count in zip(models, counts, strict=True)
        ]
        tails = TailDoubt.of(fit.model.transform, data.rows)
        undivided = cls.regional(fits, ONE_REGION, SERIAL) if layout.count > 1 else None
        return cls(
            fit.model, layout, local_variance, krigers, tiling, radius, tails, data.space, undivided
        )

    @property
    def models(self) -> list[Model]:
        return [kriger.model for kriger in self.krigers]

    def predict(self, xy: Floats, covariates: Floats) -> Distribution:
        """The distribution of a new measurement; NaN where a place or a covariate is."""
        mean, variance = np.full((2, len(xy)), np.nan)
        known = np.flatnonzero(np.isfinite(xy).all(axis=1) & np.isfinite(covariates).all(axis=1))
        for part in chunks(len(known), _TARGETS_AT_ONCE):
            rows = known[part]
            mean[rows], variance[rows], _ = self._on_either_side(xy[rows], covariates[rows])
            variance[rows] += (self.trend_doubts(xy[rows], covariates[rows]) ** 2).sum(axis=1)
        return Distribution(mean, variance, self.whole.transform, self.tails)

    def trend_doubts(self, xy: Floats, covariates: Floats) -> Floats:
        doubts, second = self.whole.trend_doubts(covariates), self.space.second
        if second is None:
            return doubts
        residual = self.whole.covariance.total_sill + self.whole.covariance.nugget
        return np.hstack([doubts, second.doubts(self.whole.trend, residual, xy, covariates)])

    def variance_factors(self, xy: Floats) -> Floats:
        """How the variance between neighbouring points compares with one model's, at each place."""
        lag = self.radius / 2
        own = np.array([model.covariance.variogram(lag) for model in self.models])
        factors = blend_weights(self.layout, xy, self.radius) @ own
        factors /= self.whole.covariance.variogram(lag)
        if self.local_variance is not None:
            factors *= self.local_variance.at(xy)
        if self.undivided is None:
            return factors
        return (
            factors
            * np.minimum(self.undivided.variance_factors(xy) / factors, _MOST_AVERAGED) ** 0.5
        )

    def tiles(self, places: Floats) -> Iterator[tuple[int, Ints, Ints, Floats]]:
        """A region, rows of ``places``, the observations to krige them from, and its weights."""
        weights = blend_weights(self.layout, places[:, :2], self.radius)
        for tile, members in self._tiling.groups(places):
            for region in np.flatnonzero(weights[tile].any(axis=0)).tolist():
                rows = tile[weights[tile, region] > 0]
                yield region, rows, members, weights[rows, region]

    def side_doubts(self, xy: Floats, covariates: Floats) -> Floats:
        """The part of each standard deviation that is due to a roughly placed barrier, signed."""
        doubts = np.zeros(len(xy))
        if self.space.barriers is not None and len(rows := self.space.barriers.doubts(xy)[0]):
            doubts[rows] = self._on_either_side(xy[rows], covariates[rows])[2]
        return doubts

    def _on_either_side(self, xy: Floats, covariates: Floats) -> tuple[Floats, Floats, Floats]:
        """The moments, and `side_doubts`: beside a rough barrier, its two sides are mixed."""
        places, doubts = self.space.places(xy, covariates), np.zeros(len(xy))
        if self.space.barriers is None:
            return *self._moments(places, covariates), doubts
        rows, left, jumps = self.space.barriers.doubts(xy)
        on_left = places[rows]
        on_left[:, -jumps.shape[1] :] += (1 - left[:, None]) * jumps
        places[rows, -jumps.shape[1] :] -= left[:, None] * jumps
        both = self._moments(
            np.vstack([places, on_left]), np.vstack([covariates, covariates[rows]])
        )
        (mean, left_mean), (variance, left_variance) = (np.split(at, [len(xy)]) for at in both)
        step = left_mean - mean[rows]
        doubts[rows] = np.sqrt(np.maximum(left * (1 - left), 0)) * step
        variance[rows] += left * (left_variance - variance[rows])
        mean[rows] += left * step
        return mean, variance + doubts**2, doubts

    def _moments(self, places: Floats, covariates: Floats) -> tuple[Floats, Floats]:
        mean, within, between = self._mixture(places, covariates)
        factors = 1.0 if self.local_variance is None else self.local_variance.at(places)
        return self._averaged(places, covariates, mean, within * factors + between, 0.5)

    def _averaged(
        self, at: Floats, covariates: Floats, mean: Floats, variance: Floats, share: Floats | float
    ) -> tuple[Floats, Floats]:
        if self.undivided is None:
            return mean, variance
        other_mean, other_variance = self.undivided._moments(at, covariates)  # noqa: SLF001
        ratio = np.minimum(other_variance / variance, _MOST_AVERAGED)
        return mean + share * (other_mean - mean), variance * ratio**share

    def _mixture(self, places: Floats, covariates: Floats) -> tuple[Floats, Floats, Floats]:
        """Of the regions' distributions: the mean, and the variances within and between them."""
        weights, means, variances = np.zeros((3, len(places), self.layout.count))
        tiles: dict[int, list[tuple[Ints, Ints]]] = {}
        for region, rows, members, share in self.tiles(places):
            weights[rows, region] = share
            tiles.setdefault(region, []).append((rows, members))
        for region, own in tiles.items():
            rows = np.concatenate([each for each, _ in own])
            moments = self.krigers[region].predict(places, covariates, own)
            means[rows, region], variances[rows, region] = moments
        mean = (weights * means).sum(axis=1)
        between = (weights * (means - mean[:, None]) ** 2).sum(axis=1)
        return mean, (weights * variances).sum(axis=1), between


def _squared_errors(fit: GaussianProcess, models: list[Model], labels: Ints) -> Floats:
    """Each point's squared standardised error from the earlier ones, under its region's model."""
    data, neighbours, fields = fit.data, fit.fitter.neighbours, fit.fields[:, :_FIELDS]
    squares, trend = np.empty(len(data)), fit.model.trend(data.covariates)
    for label, model in enumerate(models):
        if len(rows := np.flatnonzero(labels == label)):
            residuals = fields + (trend - model.trend(data.covariates))[:, None]
            errors = RandomField(neighbours, model.covariance).whiten(residuals, rows)[0]
            squares[rows] = (errors**2).mean(axis=1)
    return squares
