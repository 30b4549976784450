"""Choose the seeds and their number, and say how firmly each point belongs to its region."""

from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError
from geostationarity.core.montecarlo import Stream, stream
from geostationarity.core.parallel import Runner
from geostationarity.gaussian.observations import diameter
from geostationarity.methods.regions.consensus import central_seeds, renumbered
from geostationarity.methods.regions.objectives import Objective
from geostationarity.methods.regions.pooling import SEARCH_SITES, Sites, kmeans_seeds, nearest_seed
from geostationarity.methods.regions.search import Search, Split, site_distances

# When the search ran on cells, borders are then placed on this many finer ones.
_FINE_SITES = 5000
_BOOTSTRAPS = 50
# A region that the user insists on may be smaller than the method likes, but not below this.
_FEWEST_POINTS = 5


@dataclass(frozen=True, eq=False)
class Partition:
    """``seeds`` run from west to east. ``criteria`` maps each number of regions to its own."""

    seeds: Floats
    criteria: dict[int, float]
    _search: Search
    _rivals: list[Floats]

    def firmness(self, xy: Floats, seed: int, runner: Runner) -> Floats:
        """The share of bootstrap segmentations that leave each point in its region.

        Each gives the sites random weights, and searches again from the best of the splits that
        the starts had led to.
        """
        labels = nearest_seed(xy, self.seeds)
        if len(self.seeds) == 1:
            return np.ones(len(xy))
        generator, distances = stream(seed, Stream.FIRMNESS), site_distances(self._search.xy)
        agreeing = np.zeros(len(xy))
        for done in range(_BOOTSTRAPS):
            runner.report(done / _BOOTSTRAPS, "Checking the borders")
            weights = generator.exponential(size=(len(distances), 1))
            search = replace(self._search, table=self._search.table * weights / weights.mean())
            start = min(map(search.split, self._rivals), key=lambda split: split.cost)
            others = nearest_seed(xy, search.descend(start.seeds, distances).seeds)
            agreeing += renumbered(others, labels, len(self.seeds)) == labels
        return agreeing / _BOOTSTRAPS


def partition(
    objective: Objective, n_regions: int | None, max_regions: int, seed: int, runner: Runner
) -> Partition:
    """The best split into ``n_regions``, or into the number that the criterion likes best."""
    n_points = len(objective.xy)
    if n_regions is not None:
        smallest = max(min(objective.min_points, n_points / (2 * n_regions)), _FEWEST_POINTS)
        objective = replace(objective, min_points=smallest)
    most = min(n_regions or max_regions, max(int(n_points / objective.min_points), 1))
    search = _search_on(objective, SEARCH_SITES)
    fine = _search_on(objective, _FINE_SITES) if n_points > SEARCH_SITES else None
    distances = site_distances(search.xy)
    best = {1: search.split(search.xy[:1])}
    rivals = {1: [best[1].seeds]}
    for count in range(2, most + 1):
        runner.report((count - 2) / most, "Searching for regions")
        starts = _starts(search, distances, best[count - 1], objective.random_starts, seed)
        splits = [search.descend(start, distances) for start in starts]
        best[count] = min(splits, key=lambda split: split.cost)
        if fine is not None:
            cell_width = diameter(search.xy) / np.sqrt(SEARCH_SITES)
            best[count] = fine.polish(best[count].seeds, cell_width)
        rivals[count] = [best[count].seeds, *(split.seeds for split in splits)]
    criteria = {
        count: split.cost + objective.penalty * count
        for count, split in best.items()
        if split.feasible or count == 1
    }
    chosen = n_regions or min(criteria, key=criteria.__getitem__)
    if chosen not in criteria:
        raise InputError(
            f"Cannot make {chosen} regions of at least {_FEWEST_POINTS} points each from "
            f"{n_points:,} points. Ask for {max(criteria)} or fewer."
        )
    seeds = best[chosen].seeds
    if objective.averaged and chosen > 1 and fine is None:  # cells are coarser than the gain
        seeds = central_seeds(search, seeds, distances, stream(seed, Stream.CENTRAL_BORDERS))
    return Partition(_west_to_east(seeds, objective.xy), criteria, search, rivals[chosen])


def _search_on(objective: Objective, most_sites: int) -> Search:
    sites = Sites.of(objective.xy, most_sites)
    min_points = min(objective.min_points, len(objective.xy))
    return Search(sites.xy, sites.pooling @ objective.table, objective.region_cost, min_points)


def _starts(
    search: Search, distances: Floats, one_fewer: Split, random_starts: int, seed: int
) -> list[Floats]:
    count = len(one_fewer.seeds) + 1
    starts = [kmeans_seeds(search.xy, count)]
    if random_starts:
        generator = stream(seed, Stream.REGION_STARTS, count)
        starts.append(search.with_one_more(one_fewer.seeds, distances))
        starts += [generator.choice(search.xy, count, replace=False) for _ in range(random_starts)]
    return starts


def _west_to_east(seeds: Floats, xy: Floats) -> Floats:
    labels = nearest_seed(xy, seeds)
    counts = np.maximum(np.bincount(labels, minlength=len(seeds)), 1)
    eastings = np.bincount(labels, xy[:, 0], minlength=len(seeds)) / counts
    return seeds[np.argsort(eastings, kind="stable")]
