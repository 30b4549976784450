"""The places that the seed search sees: the points themselves, or cells of them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geostationarity.core.arrays import Floats, Ints
from geostationarity.gaussian.neighbours import coarse_to_fine

# A step of the search costs the square of this.
SEARCH_SITES = 600
_LLOYD_STEPS = 25


@dataclass(frozen=True, eq=False)
class Sites:
    """``pooling @ table`` sums a table with a row for each point into a row for each site."""

    xy: Floats
    pooling: sparse.csr_array

    @classmethod
    def of(cls, xy: Floats, most: int = SEARCH_SITES) -> "Sites":
        """At most ``most`` sites, each with about as many points, however they cluster."""
        n_points = len(xy)
        cell = np.arange(n_points) if n_points <= most else _equal_cells(xy, most)
        pooling = sparse.csr_array((np.ones(n_points), (cell, np.arange(n_points))))
        return cls(pooling @ xy / pooling.sum(axis=1)[:, None], pooling)


def _equal_cells(xy: Floats, count: int) -> Ints:
    """Halve the points along their longer side until there are ``count`` cells."""
    cell = np.empty(len(xy), dtype=int)
    pending = [(np.arange(len(xy)), 0, count)]
    while pending:
        rows, first, cells = pending.pop()
        if cells == 1:
            cell[rows] = first
            continue
        along = xy[rows, np.argmax(np.ptp(xy[rows], axis=0))]
        rows, half = rows[np.argsort(along, kind="stable")], cells // 2
        cut = len(rows) * half // cells
        pending += [(rows[:cut], first, half), (rows[cut:], first + half, cells - half)]
    return cell


def nearest_seed(xy: Floats, seeds: Floats) -> Ints:
    return KDTree(seeds).query(xy)[1]


def kmeans_seeds(xy: Floats, count: int) -> Floats:
    """Deterministic k-means centres, started from points spread over the area."""
    centres = xy[coarse_to_fine(xy)[:count]].copy()
    for _ in range(_LLOYD_STEPS):
        nearest = cdist(xy, centres).argmin(axis=1)
        for cluster in np.unique(nearest):
            centres[cluster] = xy[nearest == cluster].mean(axis=0)
    return centres
