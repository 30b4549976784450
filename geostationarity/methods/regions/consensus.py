"""Borders in the middle of all the likely ones.

The single likeliest border bends to whichever points near it happen to look calm or rough. The
average over borders, each weighted by its likelihood, puts fewer points on the wrong side.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from geostationarity.core.arrays import Floats, Ints
from geostationarity.methods.regions.pooling import nearest_seed
from geostationarity.methods.regions.search import Search

_DRAWS_PER_SEED = 30


def central_seeds(
    search: Search, seeds: Floats, site_distances: Floats, generator: np.random.Generator
) -> Floats:
    """The split that agrees best with splits drawn around ``seeds`` by their likelihood."""
    count, labels = len(seeds), nearest_seed(search.xy, seeds)
    votes = np.zeros((len(labels), count))
    for drawn in search.draws(seeds, site_distances, generator, _DRAWS_PER_SEED * count):
        votes[np.arange(len(labels)), renumbered(drawn, labels, count)] += 1
    table = np.column_stack([search.table[:, 0], votes])
    agreement = Search(search.xy, table, _lost_votes, search.min_points)
    return agreement.descend(seeds, site_distances).seeds


def _lost_votes(sums: Floats) -> Floats:
    """The votes in a region for any label but its commonest."""
    return sums[..., 1:].sum(axis=-1) - sums[..., 1:].max(axis=-1)


def renumbered(labels: Ints, like: Ints, count: int) -> Ints:
    """``labels`` with the numbering that agrees best with ``like``."""
    overlap = np.bincount(labels * count + like, minlength=count**2).reshape(count, count)
    return linear_sum_assignment(overlap, maximize=True)[1][labels]
