"""The distribution of many places together, of which `predict` gives each one alone.

Regional kriging is a blend, and no joint model. So each region's errors are drawn on their own,
standardised, and added with the roots of the blending weights. The sum has no seams and a variance
of 1, and is scaled to the predictive variance.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.core.montecarlo import Stream, stream
from geostationarity.core.parallel import Runner
from geostationarity.engine.model.kriging_errors import FieldSimulator, KrigingErrors, Tile
from geostationarity.engine.observation.transform import Transform
from geostationarity.methods.kriging.distribution import Distribution
from geostationarity.methods.kriging.regional import RegionalKriger

_PLACES_PER_TASK = 20_000
# A region's variance rests on the whole map's too, so it is never known worse than from this many.
_FEWEST_POINTS = 20
# Draws come in at least this many batches, which take the variants of the model in turn.
_VARIANT_ORDER = (3, 4, 6, 1, 5, 2, 0, 7)
_VARIANTS = len(_VARIANT_ORDER)

Done = TypeVar("Done")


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
        return cls(
            Distribution(mean, variance, kriger.whole.transform, kriger.tails), scales, tiles
        )


def _strip(task: tuple[RegionalKriger, Ints, Floats, Floats]) -> Marginals:
    kriger, numbers, xy, covariates = task
    distribution = kriger.predict(xy, covariates)
    kriged = distribution.variance - (kriger.trend_doubts(xy, covariates) ** 2).sum(axis=1)
    places, scales = kriger.space.places(xy, covariates), np.zeros((len(xy), kriger.layout.count))
    tiles: list[list[Tile]] = [[] for _ in kriger.models]
    for region, rows, members, weights in kriger.tiles(places):
        own = kriger.krigers[region]
        tile, variance = Tile.of(own, numbers[rows], members, places[rows], covariates[rows])
        variance += own.model.covariance.noise
        scales[rows, region] = np.sqrt(weights * np.maximum(kriged[rows], 0) / variance)
        tiles[region].append(tile)
    return Marginals(distribution, scales, tiles)


@dataclass(frozen=True, eq=False)
class _RegionErrors:
    rows: Ints
    scales: Floats
    errors: KrigingErrors
    n_points: int


class Draws(NamedTuple):
    """A batch. ``mean + errors``, with normal noise of the size ``nuggets``, is each field."""

    mean: Floats
    errors: Floats
    nuggets: Floats
    transform: Transform
    generator: np.random.Generator


@dataclass(frozen=True, eq=False)
class Joint:
    """At places that all have a location and every covariate."""

    distribution: Distribution
    _regions: list[_RegionErrors]
    _trend_doubts: Floats

    @classmethod
    def at(cls, kriger: RegionalKriger, xy: Floats, covariates: Floats, runner: Runner) -> "Joint":
        marginals, regions = Marginals.at(kriger, xy, covariates, runner), []
        labels, places = (
            kriger.layout.labels(kriger.krigers[0].xy),
            kriger.space.places(xy, covariates),
        )
        counts = np.bincount(labels, minlength=kriger.layout.count)
        for region, (own, tiles) in enumerate(zip(kriger.krigers, marginals.tiles, strict=True)):
            if not tiles:
                continue
            rows = np.sort(np.concatenate([tile.rows for tile in tiles]))
            sites = np.unique(np.concatenate([tile.members for tile in tiles]))
            tiles = [replace(tile, rows=np.searchsorted(rows, tile.rows)) for tile in tiles]
            errors = KrigingErrors(own, places[rows], covariates[rows], tiles, sites)
            # A known covariance comes with no inflation for its estimation.
            n_points = max(int(counts[region]), _FEWEST_POINTS) if own.inflation > 1 else 0
            regions.append(_RegionErrors(rows, marginals.scales[rows, region], errors, n_points))
        return cls(marginals.distribution, regions, kriger.trend_doubts(xy, covariates))

    @property
    def size(self) -> int:
        """The values that one draw takes: at the places, and at the observations around them."""
        return len(self.distribution.mean) + max(len(each.errors.sites) for each in self._regions)

    def map(
        self, work: Callable[["Draws"], Done], count: int, at_once: int, seed: int, runner: Runner
    ) -> Iterator[tuple[slice, Done]]:
        """``work`` on ``count`` draws in batches, half with a shorter range and half a longer."""
        batches = list(enumerate(chunks(count, min(at_once, math.ceil(count / _VARIANTS)))))
        for half in range(min(len(batches), 2)):
            part, own = runner.part(half / 2, (half + 1) / 2), batches[half::2]
            fields = [
                each.errors.simulator((2 * half - 1) * bool(each.n_points), part.part(0.0, 0.3))
                for each in self._regions
            ]
            task = partial(_work_on, work, self, fields, seed)
            done = part.part(0.3, 1.0).map("Simulating", task, own)
            yield from zip([batch for _, batch in own], done, strict=True)

    def transform(self, number: int) -> Transform:
        """That of a batch. Only a scale that is bent, or cut by a limit, has doubtful tails."""
        transform, tails = self.distribution.transform, self.distribution.tails
        if tails is None or (transform.name == "none" and not tails.is_wide):
            return transform
        return tails.variants(transform)[_VARIANT_ORDER[number % _VARIANTS]]

    def draw(
        self, fields: list[FieldSimulator], generator: np.random.Generator, count: int
    ) -> tuple[Floats, Floats]:
        """Two (n, count) arrays: errors without the nugget, and the nugget's standard deviation."""
        errors = self._trend_doubts @ generator.normal(size=(self._trend_doubts.shape[1], count))
        nuggets = np.zeros(errors.shape)
        for region, field in zip(self._regions, fields, strict=True):
            rows = slice(None) if len(region.rows) == len(errors) else region.rows
            factors = np.ones(count)
            if region.n_points:  # the variance is itself an estimate
                factors = (region.n_points - 2) / generator.chisquare(region.n_points, count)
            drawn = region.errors.draw(field, generator, count)
            drawn *= region.scales[:, None]
            drawn *= np.sqrt(factors)
            errors[rows] += drawn
            nugget = region.errors.kriger.model.covariance.noise
            nuggets[rows] += np.outer(region.scales**2, nugget * factors, out=drawn)
        return errors, np.sqrt(nuggets, out=nuggets)


def _work_on(
    work: Callable[[Draws], Done],
    joint: Joint,
    fields: list[FieldSimulator],
    seed: int,
    task: tuple[int, slice],
) -> Done:
    number, batch = task
    generator = stream(seed, Stream.REALIZATIONS, batch.start)
    errors, nuggets = joint.draw(fields, generator, batch.stop - batch.start)
    return work(Draws(joint.distribution.mean, errors, nuggets, joint.transform(number), generator))
