"""The coarse-to-fine order of the points, and each point's nearest predecessors."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.gaussian.noise import SiteNoise

# The quadtree's root is set off by irrational shares of the extent, so that no cell edge
# falls on the rows of gridded data, where rounding would decide the order.
_ROOT_OFFSET = np.array([0.0314159265, 0.0271828183])
_ROOT_SIZE = 1.0707106781
_MAX_DEPTH = 30
# Multiplying by 2⁶⁴ over the golden ratio is Fibonacci hashing.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_QUERY_ROWS = 50_000


@dataclass(frozen=True, eq=False)
class Neighbours:
    """``earlier[i]`` lists the nearest points that precede i in ``order``, padded with -1.

    Without ``noise``, every point has the nugget and no more.
    """

    xy: Floats
    order: Ints
    earlier: Ints
    noise: SiteNoise | None = None


def find_neighbours(xy: Floats, count: int, order: Ints | None = None) -> Neighbours:
    order = coarse_to_fine(xy) if order is None else order
    ranks = _nearest_predecessors(xy[order], min(count, len(xy) - 1))
    earlier = np.empty_like(ranks)
    earlier[order] = np.where(ranks >= 0, order[ranks], -1)
    return Neighbours(xy, order, earlier)


def nearest_others(xy: Floats, sites: Ints, count: int) -> Neighbours:
    """The nearest other points of ``sites``, whatever their order. The rest have none."""
    count, tree = min(count, len(xy) - 1), KDTree(xy, balanced_tree=False)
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
    chosen = np.zeros(len(xy), dtype=bool)
    levels = []
    for depth in range(_MAX_DEPTH):
        corner, within = np.divmod(unit * 2**depth, 1)
        cell = (corner[:, 0].astype(np.int64) << depth) + corner[:, 1].astype(np.int64)
        free = np.flatnonzero(~np.isin(cell, cell[chosen]))
        free = free[np.argsort(((within[free] - 0.5) ** 2).sum(axis=1), kind="stable")]
        _, first = np.unique(_scrambled(cell[free]), return_index=True)
        levels.append(free[first])
        chosen[free[first]] = True
        if chosen.all():
            break
    return np.concatenate([*levels, np.flatnonzero(~chosen)])


def _scrambled(cell: Ints) -> Ints:
    """A one-to-one hash, so that the cells of a level are not visited row by row."""
    mixed = cell.astype(np.uint64) * _GOLDEN
    return (mixed ^ (mixed >> np.uint64(29))) * _GOLDEN


def _nearest_predecessors(xy: Floats, count: int) -> Ints:
    earlier = np.full((len(xy), count), -1, dtype=np.int32)
    for rank in range(1, count + 1):
        earlier[rank, :rank] = np.arange(rank)
    start = count + 1
    while start < len(xy):
        stop = min(2 * start, len(xy))
        tree = KDTree(xy[:stop])
        for part in chunks(stop - start, _QUERY_ROWS):
            _fill_from_tree(earlier, tree, np.arange(start + part.start, start + part.stop))
        start = stop
    return earlier


def _fill_from_tree(earlier: Ints, tree: KDTree, ranks: Ints) -> None:
    """Ask for ever more neighbours until enough of them are predecessors."""
    count = earlier.shape[1]
    asked = 2 * count
    while len(ranks):
        _, found = tree.query(tree.data[ranks], k=min(asked, tree.n))
        precedes = found < ranks[:, None]
        enough = precedes.sum(axis=1) >= count
        taken = precedes & (precedes.cumsum(axis=1) <= count) & enough[:, None]
        earlier[ranks[enough]] = found[taken].reshape(-1, count)
        ranks = ranks[~enough]
        asked *= 2
