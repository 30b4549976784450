"""Merge repeated locations into sites, in a way that does not depend on row order."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.space.neighbours import Nearest

# Locations are one site when they are closer than this share of the usual distance to the
# eighth neighbour. Unlike the nearest, that neighbour is far even if every site is repeated.
_SHARE_OF_SPACING = 1e-4
_NEIGHBOUR = 8
# Closer than this share of the extent, a covariance matrix cannot tell two locations apart.
_SHARE_OF_EXTENT = 1e-8
_SPACING_PROBES = 2_000


def find_sites(xy: Floats) -> tuple[Floats, Ints]:
    """The distinct sites, sorted by x and then y, and the site of each row."""
    order = np.lexsort((xy[:, 1], xy[:, 0]))
    ordered = xy[order]
    is_new = np.ones(len(xy), dtype=bool)
    is_new[1:] = np.any(ordered[1:] != ordered[:-1], axis=1)
    site_of_row = np.empty(len(xy), dtype=np.intp)
    site_of_row[order] = np.cumsum(is_new) - 1
    sites = ordered[is_new]

    tree = Nearest(sites)
    tolerance = _tolerance(tree)
    while (leaders := _leaders(tree, tolerance)) is not None:
        kept, merged_site = np.unique(leaders, return_inverse=True)
        sites, site_of_row = sites[kept], merged_site[site_of_row]
        tree = Nearest(sites)
    return sites, site_of_row


def _tolerance(tree: Nearest) -> float:
    floor = _SHARE_OF_EXTENT * float(np.max(tree.maxes - tree.mins))
    if tree.n <= _NEIGHBOUR:
        return floor
    probes = tree.data[:: max(1, tree.n // _SPACING_PROBES)]
    distances, _ = tree.query(probes, [_NEIGHBOUR + 1])
    return max(floor, _SHARE_OF_SPACING * float(np.median(distances)))


def _leaders(tree: Nearest, tolerance: float) -> Ints | None:
    """For each site, the first site of its cluster; None when no two are close.

    Only nearest neighbours are linked: listing all pairs of a large cluster takes too much memory.
    """
    distances, neighbours = tree.query(tree.data, [2], radius=tolerance)
    close = np.flatnonzero(np.isfinite(distances[:, 0]))
    if len(close) == 0:
        return None
    # Older SciPy takes only 32-bit indices here.
    ends = close.astype(np.int32), neighbours[close, 0].astype(np.int32)
    links = coo_array((np.ones(len(close)), ends), shape=(tree.n, tree.n))
    _, cluster = connected_components(links, directed=False)
    _, first = np.unique(cluster, return_index=True)
    return first[cluster] if len(first) < tree.n else None


def site_means(values: Floats, site_of_row: Ints) -> Floats:
    """The mean at each site. Summing in sorted order gives the same digits in any row order."""
    counts = np.bincount(site_of_row)
    if len(counts) == len(values):
        means = np.empty(len(values))
        means[site_of_row] = values
        return means
    ordered = values[np.lexsort((values, site_of_row))]
    starts = np.cumsum(counts) - counts
    # Averaging the excess over the smallest value leaves identical repeats exactly as they are.
    smallest = ordered[starts]
    excess = ordered - np.repeat(smallest, counts)
    return smallest + np.add.reduceat(excess, starts) / counts
