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
from geostationarity.engine.observation.transform import FLEXIBLE
from geostationarity.engine.space.moving_neighbourhoods import MovingNeighbourhoods
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.methods.kriging.distribution import Distribution
from geostationarity.methods.kriging.layout import ONE_REGION, Layout, blend_weights

# Regions blend over the typical distance to this many neighbours, on each side of a border:
# about as well as the points can place it.
_BLEND_NEIGHBOURS = 8
_TARGETS_AT_ONCE = 70_000
# Up to this many points, regions and their models are unsure enough that a blend with the model of
# the whole map predicts better. With more, that is so only in gaps, where the long distances count
# that one region knows least about. Beside a rough region the whole map's variance is far too
# high, so it counts only up to this multiple.
_MAX_HEDGED, _HEDGE_SHARE, _MOST_HEDGED = 3000, 0.5, 2.0
# The roughness at a gap's edge says ever less about its inside. In dense data the local variance
# counts by half at this depth, and gives way to a factor for not knowing the roughness there.
_FADING_DEPTH, _DEEP_IN_GAPS = 2.0, 1.15
# About how many numbers a flexible transform has fitted.
_FLEXIBLE_PARAMETERS = 2
_FIELDS = 16
_PROBES = 2000


@dataclass(frozen=True, eq=False)
class RegionalKriger:
    """``whole`` is the model of the whole map, and ``models`` are those of the regions.

    A ``hedge`` kriges without regions, and has a say where the regions are unsure.
    """

    whole: Model
    layout: Layout
    local_variance: LocalVariance | None
    krigers: list[Kriger]
    _tiling: MovingNeighbourhoods
    reach: float
    hedge: "RegionalKriger | None" = None

    @classmethod
    def stationary(cls, fits: ModelSelection) -> "RegionalKriger":
        fit = fits.for_kriging()
        return cls.single(fit, _allowance(fit, len(fits.data)))

    @classmethod
    def single(cls, fit: GaussianProcess, allowance: float = 1.0) -> "RegionalKriger":
        model, data, latent = fit.model, fit.fitter.data, fit.latent
        kriger = Kriger.of(with_exact_trend(model, data, latent), data, latent, allowance)
        tiling = MovingNeighbourhoods(data.xy, model.covariance, fit.fitter.neighbours.order)
        return cls(model, ONE_REGION, None, [kriger], tiling, 1.0)

    @classmethod
    def regional(
        cls,
        fits: ModelSelection,
        layout: Layout,
        runner: Runner,
        tiling: MovingNeighbourhoods | None = None,
    ) -> "RegionalKriger":
        data, fit = fits.data, fits.for_kriging()
        tiling = tiling or MovingNeighbourhoods(
            data.xy, fit.model.covariance, fit.fitter.neighbours.order
        )
        labels = layout.labels(data.xy)
        models = fits.regional(fit, labels, layout.count, runner)
        if layout.count == 1:
            models = [with_exact_trend(fit.model, data, fit.latent)]
        local_variance = fit_local_variance(data.xy, _squared_errors(fit, models, labels))
        spacing: Floats = np.ones(1)
        if layout.count > 1:
            probes = data.xy[:: len(data) // _PROBES + 1]
            spacing = Nearest(data.xy).query(probes, [_BLEND_NEIGHBOURS + 1])[0]
        counts = np.bincount(labels, minlength=layout.count)
        counts[[model is fit.model for model in models]] = len(data)
        krigers = [
            Kriger.of(model, data, fit.latent, _allowance(fit, count))
            for model, count in zip(models, counts, strict=True)
        ]
        hedge = cls.regional(fits, ONE_REGION, SERIAL, tiling) if layout.count > 1 else None
        reach = float(np.median(spacing))
        return cls(fit.model, layout, local_variance, krigers, tiling, reach, hedge)

    @property
    def models(self) -> list[Model]:
        return [kriger.model for kriger in self.krigers]

    def predict(self, xy: Floats, covariates: Floats) -> Distribution:
        """The distribution of a new measurement; NaN where a place or a covariate is."""
        mean, variance = np.full((2, len(xy)), np.nan)
        known = np.flatnonzero(np.isfinite(xy).all(axis=1) & np.isfinite(covariates).all(axis=1))
        for part in chunks(len(known), _TARGETS_AT_ONCE):
            rows = known[part]
            mean[rows], variance[rows] = self._hedged(xy[rows], covariates[rows])
        return Distribution(mean, variance, self.whole.transform)

    def tiles(self, xy: Floats) -> Iterator[tuple[int, Ints, Ints, Floats]]:
        """A region, rows of ``xy``, the observations that it kriges them from, and its weights."""
        weights = blend_weights(self.layout, xy, self.reach)
        for tile, members in self._tiling.groups(xy):
            for region in np.flatnonzero(weights[tile].any(axis=0)).tolist():
                rows = tile[weights[tile, region] > 0]
                yield region, rows, members, weights[rows, region]

    def _hedged(self, xy: Floats, covariates: Floats) -> tuple[Floats, Floats]:
        is_dense = len(self.krigers[0].xy) > _MAX_HEDGED
        depths: Floats = np.zeros(len(xy))
        if is_dense and (self.hedge or self.local_variance):
            depths = self._tiling.depths_in_gaps(xy)
        mean, variance = self._moments(xy, covariates, depths)
        if self.hedge is None:
            return mean, variance
        shares = _HEDGE_SHARE * (np.minimum(2 * depths, 1) if is_dense else np.ones(len(xy)))
        rows = np.flatnonzero(shares)
        other = self.hedge.predict(xy[rows], covariates[rows])
        mean[rows] += shares[rows] * (other.mean - mean[rows])
        variance[rows] *= np.minimum(other.variance / variance[rows], _MOST_HEDGED) ** shares[rows]
        return mean, variance

    def _moments(self, xy: Floats, covariates: Floats, depths: Floats) -> tuple[Floats, Floats]:
        """Mean and variance of the mixture of the regions' predictive distributions."""
        weights, means, variances = np.zeros((3, len(xy), self.layout.count))
        tiles: dict[int, list[tuple[Ints, Ints]]] = {}
        for region, rows, members, share in self.tiles(xy):
            weights[rows, region] = share
            tiles.setdefault(region, []).append((rows, members))
        for region, own in tiles.items():
            rows = np.concatenate([each for each, _ in own])
            moments = self.krigers[region].predict(xy, covariates, own)
            means[rows, region], variances[rows, region] = moments
        mean = (weights * means).sum(axis=1)
        variance = (weights * variances).sum(axis=1)
        if self.local_variance is not None:
            trust = 1 / (1 + depths / _FADING_DEPTH)
            variance *= self.local_variance.at(xy) ** trust * _DEEP_IN_GAPS ** (1 - trust)
        return mean, variance + (weights * (means - mean[:, None]) ** 2).sum(axis=1)


def _allowance(fit: GaussianProcess, n_points: int) -> float:
    """Akaike's final prediction error: a model fits its own points better than new ones."""
    bends = _FLEXIBLE_PARAMETERS * (fit.model.transform.name == FLEXIBLE)
    return 1 + 2 * (len(fit.family.free) + bends) / n_points


def _squared_errors(fit: GaussianProcess, models: list[Model], labels: Ints) -> Floats:
    """Each point's squared standardised error, under its region's model.

    It is the mean of two: from the earlier points, which judges all distances, and from all the
    others, which places the rough spots better.
    """
    data, neighbours, fields = fit.fitter.data, fit.fitter.neighbours, fit.fields[:, :_FIELDS]
    squares, precisions = np.empty(len(data)), np.zeros(len(data))
    pulls, trend = np.zeros(fields.shape), fit.model.trend(data.covariates)
    for label, model in enumerate(models):
        residuals = fields + (trend - model.trend(data.covariates))[:, None]
        for rows in fit.field.batches(np.flatnonzero(labels == label)):
            terms = RandomField(neighbours, model.covariance).conditionals(rows=rows)
            errors = terms.whiten(residuals)
            squares[rows] = (errors**2).mean(axis=1)
            terms.add_transposed(errors, pulls, precisions)
    return (squares + (pulls**2).mean(axis=1) / precisions) / 2
