"""The distribution of many places together, of which `predict` gives each one alone.

Regional kriging is a blend, and no joint model. So each region's errors are drawn on their own,
standardised, and added with the roots of the blending weights. The sum has no seams and a variance
of 1, and is scaled to the predictive variance.
"""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.core.parallel import Runner
from geostationarity.engine.model.kriging_errors import KrigingErrors, Tile
from geostationarity.engine.model.random_field import Simulator
from geostationarity.methods.kriging.distribution import Distribution
from geostationarity.methods.kriging.regional import RegionalKriger

_PLACES_PER_TASK = 20_000
# A region's variance rests on the whole map's too, so it is never known worse than from this many.
_FEWEST_POINTS = 20


@dataclass(frozen=True, eq=False)
class Marginals:
    """Each place's distribution, and what each region's model adds to its error.

    ``scales`` (n, regions) are the factors on the regions' errors, and 0 where a region has no say.
    """

    distribution: Distribution
    scales: Floats
    tiles: list[list[Tile]]

    @classmethod
    def at(
        cls, kriger: RegionalKriger, xy: Floats, covariates: Floats, runner: Runner
    ) -> "Marginals":
        # Neighbouring places share their work, so each task takes a strip of the map.
        order = np.argsort(xy[:, 0], kind="stable")
        strips = [order[part] for part in chunks(len(order), _PLACES_PER_TASK)]
        tasks = [(kriger, rows, xy[rows], covariates[rows]) for rows in strips]
        mean, variance = np.empty((2, len(xy)))
        scales = np.empty((len(xy), kriger.layout.count))
        tiles: list[list[Tile]] = [[] for _ in kriger.models]
        for rows, strip in zip(strips, runner.map("Predicting", _strip, tasks), strict=True):
            mean[rows], variance[rows] = strip.distribution.mean, strip.distribution.variance
            scales[rows] = strip.scales
            for known, new in zip(tiles, strip.tiles, strict=True):
                known.extend(new)
        return cls(Distribution(mean, variance, kriger.whole.transform), scales, tiles)


def _strip(task: tuple[RegionalKriger, Ints, Floats, Floats]) -> Marginals:
    kriger, numbers, xy, covariates = task
    distribution = kriger.predict(xy, covariates)
    scales = np.zeros((len(xy), kriger.layout.count))
    tiles: list[list[Tile]] = [[] for _ in kriger.models]
    for region, rows, members, weights in kriger.tiles(xy):
        own = kriger.krigers[region]
        tile, variance = Tile.of(own, numbers[rows], members, xy[rows], covariates[rows])
        variance += own.model.covariance.noise
        scales[rows, region] = np.sqrt(weights * distribution.variance[rows] / variance)
        tiles[region].append(tile)
    return Marginals(distribution, scales, tiles)


@dataclass(frozen=True, eq=False)
class _RegionErrors:
    rows: Ints
    scales: Floats
    errors: KrigingErrors
    n_points: int


@dataclass(frozen=True, eq=False)
class Joint:
    """At places that all have a location and every covariate."""

    distribution: Distribution
    _regions: list[_RegionErrors]

    @classmethod
    def at(cls, kriger: RegionalKriger, xy: Floats, covariates: Floats, runner: Runner) -> "Joint":
        marginals, regions = Marginals.at(kriger, xy, covariates, runner.part(0.0, 0.6)), []
        count, preparing = kriger.layout.count, runner.part(0.6, 1.0)
        counts = np.bincount(kriger.layout.labels(kriger.krigers[0].xy), minlength=count)
        for region, (own, tiles) in enumerate(zip(kriger.krigers, marginals.tiles, strict=True)):
            if not tiles:
                continue
            rows = np.sort(np.concatenate([tile.rows for tile in tiles]))
            sites = np.unique(np.concatenate([tile.members for tile in tiles]))
            places, share = np.vstack([own.xy[sites], xy[rows]]), (region + np.arange(2)) / count
            field = Simulator.without_nugget(places, own.model.covariance, preparing.part(*share))
            tiles = [
                Tile(np.searchsorted(rows, tile.rows), tile.members, tile.weights, tile.lower)
                for tile in tiles
            ]
            errors = KrigingErrors(own, xy[rows], covariates[rows], tiles, sites, field)
            # A known covariance comes with no allowance for its estimation.
            n_points = max(int(counts[region]), _FEWEST_POINTS) if own.allowance > 1 else 0
            regions.append(_RegionErrors(rows, marginals.scales[rows, region], errors, n_points))
        return cls(marginals.distribution, regions)

    @property
    def size(self) -> int:
        """The values that one draw takes: at the places, and at the observations around them."""
        return len(self.distribution.mean) + max(len(each.errors.sites) for each in self._regions)

    def draw(self, generator: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Two (n, count) arrays: errors without the nugget, and the nugget's standard deviation."""
        errors, nuggets = np.zeros((2, len(self.distribution.mean), count))
        for region in self._regions:
            rows = slice(None) if len(region.rows) == len(errors) else region.rows
            factors = np.ones(count)
            if region.n_points:  # the variance is itself an estimate
                factors = (region.n_points - 2) / generator.chisquare(region.n_points, count)
            drawn = region.errors.draw(generator, count)
            drawn *= region.scales[:, None]
            drawn *= np.sqrt(factors)
            errors[rows] += drawn
            nugget = region.errors.kriger.model.covariance.noise
            nuggets[rows] += np.outer(region.scales**2, nugget * factors, out=drawn)
        return errors, np.sqrt(nuggets, out=nuggets)
