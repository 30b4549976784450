"""The coarse-to-fine order of the points, and each point's nearest predecessors."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from geostationarity.core.arrays import Bools, Floats, Ints, chunks
from geostationarity.core.parallel import spare_cores
from geostationarity.engine.observation.noise import SiteNoise

# The quadtree's root is set off by irrational shares of the extent, so that no cell edge
# falls on the rows of gridded data, where rounding would decide the order.
_ROOT_OFFSET = np.array([0.0314159265, 0.0271828183])
_ROOT_SIZE = 1.0707106781
_MAX_DEPTH = 30
# Multiplying by 2⁶⁴ over the golden ratio is Fibonacci hashing.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_PROBES = 2000
_QUERY_ROWS = 50_000
_FOUND_PER_THREAD = 20_000


@dataclass(frozen=True, eq=False)
class Neighbours:
    """``earlier[i]`` lists the nearest points that precede i in ``order``, padded with -1.

    Without ``noise``, every point has the nugget and no more. ``extra`` has any coordinates
    beyond x and y, such as time.
    """

    xy: Floats
    order: Ints
    earlier: Ints
    noise: SiteNoise | None = None
    extra: Floats | None = None

    @property
    def places(self) -> Floats:
        """All the coordinates, as the covariance takes them."""
        return self.xy if self.extra is None else np.hstack([self.xy, self.extra])

    def at(self, places: Floats) -> "Neighbours":
        """The same conditioning sets, for points with these (n, d) coordinates."""
        return replace(self, xy=places[:, :2], extra=places[:, 2:] if places.shape[1] > 2 else None)

    def among(self, kept: Bools) -> "Neighbours":
        """Of most of the points, without a new search: some are left a neighbour short."""
        numbers = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1).astype(np.int32)
        noise = None if self.noise is None else self.noise.subset(kept)
        order = numbers[self.order[kept[self.order]]].astype(self.order.dtype)
        return Neighbours(self.xy, order, numbers[self.earlier[kept]], noise).at(self.places[kept])


class Nearest(KDTree):
    """A tree that is quick to build, and searches on the cores that are free."""

    def __init__(self, xy: Floats) -> None:
        super().__init__(xy, leafsize=16, balanced_tree=False, compact_nodes=False)

    def query(
        self, places: Floats, count: int | list[int] | Ints = 1, radius: float = np.inf
    ) -> tuple[Floats, Ints]:
        is_long = len(places) * np.max(count) > _FOUND_PER_THREAD
        return super().query(
            places, count, distance_upper_bound=radius, workers=spare_cores() if is_long else 1
        )


def typical_spacing(xy: Floats, count: int = 1) -> float:
    """The median distance from a point to its ``count``-th nearest neighbour."""
    probes = xy[:: len(xy) // _PROBES + 1]
    return float(np.median(Nearest(xy).query(probes, [min(count + 1, len(xy))])[0]))


def find_neighbours(
    xy: Floats, count: int, order: Ints | None = None, rows: Ints | None = None
) -> Neighbours:
    """With ``rows``, only those points get any."""
    order = coarse_to_fine(xy) if order is None else order
    count, rank = min(count, len(xy) - 1), np.empty(len(xy), dtype=np.int32)
    rank[order] = np.arange(len(xy))
    wanted = np.arange(len(xy)) if rows is None else np.sort(rows)
    earlier = np.full((len(xy), count), -1, dtype=np.int32)
    for first in range(1, count + 1):
        earlier[order[first], :first] = order[:first]
    start = count + 1
    while start < len(xy):
        # In the points' own order, which keeps those near in space near in memory.
        stop = min(2 * start, len(xy))
        points = np.sort(order[:stop])
        tree, asking = Nearest(xy[points]), wanted[(rank[wanted] >= start) & (rank[wanted] < stop)]
        for part in chunks(len(asking), _QUERY_ROWS):
            _fill_from_tree(earlier, tree, points, rank, xy, asking[part])
        start = stop
    return Neighbours(xy, order, earlier)


def nearest_others(xy: Floats, sites: Ints, count: int) -> Neighbours:
    """The nearest other points of ``sites``, whatever their order. The rest have none."""
    count, tree = min(count, len(xy) - 1), Nearest(xy)
    around = np.full((len(xy), count), -1, dtype=np.int32)
    for part in chunks(len(sites), _QUERY_ROWS):
        around[sites[part]] = tree.query(xy[sites[part]], np.arange(2, count + 2))[1]
    return Neighbours(xy, sites, around)


def coarse_to_fine(xy: Floats) -> Ints:
    """An order in which every leading stretch of points is spread over the whole area.

    Level by level, each quadtree cell that holds no chosen point gives the point nearest to its
    centre. It serves as well as the maximin order and needs no loop over points.
    """
    unit = ((xy - xy.min(axis=0)) / np.ptp(xy, axis=0).max() + _ROOT_OFFSET) / _ROOT_SIZE
    # Only the points of cells that still have one to give go on to the next level.
    points, chosen, levels = np.arange(len(xy)), np.zeros(len(xy), dtype=bool), []
    tree_cell = np.zeros(len(xy), dtype=np.int64)
    for depth in range(_MAX_DEPTH):
        corner, within = np.divmod(unit[points] * 2**depth, 1)
        east, north = corner.astype(np.int64).T
        tree_cell = 4 * tree_cell + 2 * (east & 1) + (north & 1)
        off_centre = np.where(chosen[points], -1, ((within - 0.5) ** 2).sum(axis=1))
        least = np.full(tree_cell.max() + 1, np.inf)
        np.minimum.at(least, tree_cell, off_centre)
        best = np.flatnonzero((off_centre == least[tree_cell]) & (off_centre >= 0))
        _, first = np.unique(_scrambled((east[best] << depth) + north[best]), return_index=True)
        levels.append(points[best[first]])
        chosen[levels[-1]] = True
        is_open = np.bincount(tree_cell, ~chosen[points]) > 0
        points, tree_cell = points[is_open[tree_cell]], tree_cell[is_open[tree_cell]]
        tree_cell = (np.cumsum(is_open) - 1)[tree_cell]
        if len(points) == 0:
            break
    return np.concatenate([*levels, np.flatnonzero(~chosen)])


def _scrambled(cell: Ints) -> Ints:
    """A one-to-one hash, so that the cells of a level are not visited row by row."""
    mixed = cell.astype(np.uint64) * _GOLDEN
    return (mixed ^ (mixed >> np.uint64(29))) * _GOLDEN


def _fill_from_tree(
    earlier: Ints, tree: Nearest, points: Ints, rank: Ints, xy: Floats, rows: Ints
) -> None:
    """Ask for ever more neighbours until enough of them are predecessors."""
    count = earlier.shape[1]
    asked = 2 * count
    while len(rows):
        found = points[tree.query(xy[rows], min(asked, tree.n))[1]]
        precedes = rank[found] < rank[rows, None]
        so_far = precedes.cumsum(axis=1, dtype=np.int32)
        enough = so_far[:, -1] >= count
        taken = precedes & (so_far <= count) & enough[:, None]
        earlier[rows[enough]] = found[taken].reshape(-1, count)
        rows = rows[~enough]
        asked *= 2
