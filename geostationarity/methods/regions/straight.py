"""Straight borders: each region is the Voronoi cell of one seed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.montecarlo import Stream, stream
from geostationarity.engine.observation.observations import diameter
from geostationarity.methods.kriging.layout import VoronoiLayout
from geostationarity.methods.regions.consensus import central_seeds
from geostationarity.methods.regions.objectives import Objective
from geostationarity.methods.regions.pooling import SEARCH_SITES, Sites, kmeans_seeds, nearest_seed
from geostationarity.methods.regions.search import Search, Split, site_distances

# When the search ran on cells, borders are then placed on this many times more.
_FINER = 8
# Random starts descend on this many cells, and only the best few go on from there.
_SCOUT_SITES = 150
_PURSUED = 2


@dataclass(frozen=True, eq=False)
class StraightSplit:
    """``rivals`` are the seeds that each start led to. With a ``seed``, borders are averaged."""

    split: Split
    search: Search
    rivals: list[Floats]
    seed: int | None
    borders = "straight"

    @property
    def cost(self) -> float:
        return self.split.cost if self.split.feasible else np.inf

    def layout(self) -> VoronoiLayout:
        if self.seed is None:
            return VoronoiLayout(self.split.seeds)
        distances = site_distances(self.search.xy)
        generator = stream(self.seed, Stream.CENTRAL_BORDERS)
        return VoronoiLayout(central_seeds(self.search, self.split.seeds, distances, generator))

    def resampled(self, xy: Floats, generator: np.random.Generator) -> Iterator[Ints]:
        distances = site_distances(self.search.xy)
        while True:
            weights = generator.exponential(size=(len(distances), 1))
            search = replace(self.search, table=self.search.table * weights / weights.mean())
            start = min(map(search.split, self.rivals), key=lambda split: split.cost)
            yield nearest_seed(xy, search.descend(start.seeds, distances).seeds)


def straight_splits(objective: Objective, seed: int) -> Iterator[StraightSplit]:
    """The best split in two, in three, and so on."""
    search, scout = (
        _search_on(objective, SEARCH_SITES),
        _search_on(objective, _SCOUT_SITES),
    )
    fine = None
    if len(objective.xy) > len(search.xy):
        fine = _search_on(objective, _FINER * SEARCH_SITES)
    averaged = objective.models is not None and fine is None  # cells are coarser than the gain
    distances, seeds = site_distances(search.xy), search.xy[:1]
    while True:
        size, randoms = len(seeds) + 1, []
        starts = [kmeans_seeds(search.xy, size)]
        if objective.random_starts:
            generator = stream(seed, Stream.REGION_STARTS, size)
            randoms = _from_random_starts(scout, size, objective.random_starts, generator)
            starts += [search.with_one_more(seeds, distances), *randoms[:_PURSUED]]
        splits = [search.descend(start, distances) for start in starts]
        best = min(splits, key=lambda split: split.cost)
        if fine is not None:
            best = fine.polish(best.seeds, diameter(search.xy) / np.sqrt(len(search.xy)))
        seeds = best.seeds
        rivals = [seeds, *(split.seeds for split in splits), *randoms[_PURSUED:]]
        yield StraightSplit(best, search, rivals, seed if averaged else None)


def _search_on(objective: Objective, most_sites: int) -> Search:
    sites = Sites.of(objective.xy, most_sites)
    min_points = min(objective.min_points, len(objective.xy))
    return Search(sites.xy, sites.pooling @ objective.table, objective.region_cost, min_points)


def _from_random_starts(
    search: Search, size: int, count: int, generator: np.random.Generator
) -> list[Floats]:
    """The ``size`` seeds that each of ``count`` starts leads to, the best first."""
    distances = site_distances(search.xy)
    starts = [generator.choice(search.xy, size, replace=False) for _ in range(count)]
    splits = [search.descend(start, distances) for start in starts]
    return [split.seeds for split in sorted(splits, key=lambda split: split.cost)]
