"""Algorithm 1 of Tzeng, Chen and Huang: move one seed at a time to where the cost is least."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from geostationarity.core.arrays import Bools, Floats, Ints

# Takes the sums of a table's rows over regions, (..., columns), and gives each region's cost.
RegionCost = Callable[[Floats], Floats]
# Takes a seed and its region's sites, and gives places to try with their distances to the sites.
_Candidates = Callable[[Floats, Bools], tuple[Floats, Floats]]

# The penalty for each point that a region lacks: above any real cost, yet finite, so that the
# search can find its way out of a bad start.
_SHORTFALL_COST = 1e9
# Gains below this are rounding.
_MIN_GAIN = 1e-6
_MAX_SWEEPS = 30
_RING = np.exp(2j * np.pi * np.arange(8) / 8).view(float).reshape(-1, 2)
_POLISH_STEPS = np.concatenate([_RING, _RING / 2])
_POLISH_RADII = (1.0, 0.25, 0.0625)


@dataclass(frozen=True, eq=False)
class Split:
    seeds: Floats
    cost: float

    @property
    def feasible(self) -> bool:
        return self.cost < _SHORTFALL_COST / 2


@dataclass(frozen=True, eq=False)
class Search:
    """``table`` has a row for each site, and its first column counts the site's points.

    A region's cost depends only on the sum of its rows, so all the candidate places for a
    seed are costed in one matrix product.
    """

    xy: Floats
    table: Floats
    region_cost: RegionCost
    min_points: float

    def sums(self, seeds: Floats) -> Floats:
        nearest = _squared(seeds, self.xy).argmin(axis=0)
        return (nearest == np.arange(len(seeds))[:, None]) @ self.table

    def split(self, seeds: Floats) -> Split:
        return Split(seeds, float(self._cost(self.sums(seeds))))

    def descend(self, seeds: Floats, site_distances: Floats) -> Split:
        """Replace each seed in turn by the best site of its own region, until none helps."""
        return self._sweep(self.split(seeds), partial(self._own_sites, site_distances))

    def polish(self, seeds: Floats, radius: float) -> Split:
        """Nudge the seeds by ever smaller steps, which frees them from the sites."""
        split = self.split(seeds)
        for share in _POLISH_RADII:
            split = self._sweep(split, partial(self._nearby, _POLISH_STEPS * radius * share))
        return split

    def with_one_more(self, seeds: Floats, site_distances: Floats) -> Floats:
        """The seeds, and one more at the site where it helps most."""
        costs = self._costs_with(_squared(seeds, self.xy), site_distances)
        return np.vstack([seeds, self.xy[costs.argmin()]])

    def draws(
        self, seeds: Floats, site_distances: Floats, generator: np.random.Generator, steps: int
    ) -> Iterator[Ints]:
        """The sites' labels as each seed in turn moves within its region, with odds exp(-cost)."""
        distances = _squared(seeds, self.xy)
        labels = distances.argmin(axis=0)
        for step in range(steps):
            seed = step % len(seeds)
            to_sites = site_distances[labels == seed]
            costs = self._costs_with(np.delete(distances, seed, axis=0), to_sites)
            # Taking the least cost less Gumbel noise is drawing with those odds.
            distances[seed] = to_sites[np.argmin(costs - generator.gumbel(size=len(costs)))]
            labels = distances.argmin(axis=0)
            yield labels

    def _own_sites(self, site_distances: Floats, _: Floats, own: Bools) -> tuple[Floats, Floats]:
        return self.xy[own], site_distances[own]

    def _nearby(self, steps: Floats, seed: Floats, _: Bools) -> tuple[Floats, Floats]:
        return seed + steps, _squared(seed + steps, self.xy)

    def _sweep(self, start: Split, candidates: _Candidates) -> Split:
        seeds, cost = start.seeds.copy(), start.cost
        count = len(seeds)
        distances = _squared(seeds, self.xy)
        unmoved = 0
        for step in range(_MAX_SWEEPS * count if count > 1 else 0):
            seed = step % count
            places, to_sites = candidates(seeds[seed], distances.argmin(axis=0) == seed)
            unmoved += 1
            if len(places):
                costs = self._costs_with(distances[np.arange(count) != seed], to_sites)
                best = costs.argmin()
                if costs[best] < cost - _MIN_GAIN:
                    seeds[seed], distances[seed] = places[best], to_sites[best]
                    cost, unmoved = float(costs[best]), 0
            if unmoved >= count:
                break
        return Split(seeds, cost)

    def _costs_with(self, fixed: Floats, candidates: Floats) -> Floats:
        """The cost with each candidate added to fixed seeds; both as distances to the sites."""
        owned = fixed.argmin(axis=0) == np.arange(len(fixed))[:, None]
        taken = candidates < fixed.min(axis=0)
        captured = np.empty((len(candidates), len(fixed), self.table.shape[1]))
        for owner, at_stake in enumerate(owned & taken.any(axis=0)):
            sites = np.flatnonzero(at_stake)
            captured[:, owner] = taken.take(sites, axis=1) @ self.table.take(sites, axis=0)
        left = owned @ self.table - captured
        return self._cost(np.concatenate([left, captured.sum(axis=1, keepdims=True)], axis=1))

    def _cost(self, sums: Floats) -> Floats:
        shortfall = np.ceil(self.min_points - sums[..., 0] - _MIN_GAIN)
        with np.errstate(divide="ignore", invalid="ignore"):
            costs = np.where(shortfall > 0, shortfall * _SHORTFALL_COST, self.region_cost(sums))
        return costs.sum(axis=-1)


def site_distances(xy: Floats) -> Floats:
    return _squared(xy, xy)


def _squared(first: Floats, second: Floats) -> Floats:
    return cdist(first, second, "sqeuclidean")
