"""The places that the searches see: the points themselves, or cells of them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.space.neighbours import Nearest, coarse_to_fine

# A step of the search costs the square of this.
SEARCH_SITES = 600
# Curved borders are sought among at most this many.
CURVE_SITES = 2400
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
    ranks = np.argsort(np.argsort(xy, axis=0, kind="stable"), axis=0)
    rows, sizes, cells = np.arange(len(xy)), np.array([len(xy)]), np.array([count])
    while len(cells) < count:
        starts, sorted_xy = np.cumsum(sizes) - sizes, xy[rows]
        extents = np.maximum.reduceat(sorted_xy, starts) - np.minimum.reduceat(sorted_xy, starts)
        part = np.repeat(np.arange(len(sizes)), sizes)
        rows = rows[np.argsort(part * len(xy) + ranks[rows, extents.argmax(axis=1)[part]])]
        halves, cuts = cells // 2, sizes * (cells // 2) // cells
        cells = np.column_stack([halves, cells - halves]).ravel()
        sizes = np.column_stack([cuts, sizes - cuts]).ravel()[cells > 0]
        cells = cells[cells > 0]
    cell = np.empty(len(xy), dtype=int)
    cell[rows] = np.repeat(np.arange(count), sizes)
    return cell


def nearest_seed(xy: Floats, seeds: Floats) -> Ints:
    return Nearest(seeds).query(xy)[1]


def kmeans_seeds(xy: Floats, count: int) -> Floats:
    """Deterministic k-means centres, started from points spread over the area."""
    centres = xy[coarse_to_fine(xy)[:count]].copy()
    for _ in range(_LLOYD_STEPS):
        nearest = cdist(xy, centres).argmin(axis=1)
        before = centres.copy()
        for cluster in np.unique(nearest):
            centres[cluster] = xy[nearest == cluster].mean(axis=0)
        if np.array_equal(centres, before):
            break
    return centres
