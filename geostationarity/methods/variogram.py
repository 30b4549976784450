"""The empirical variogram, at a cost that grows no faster than the number of points."""

import numpy as np
from scipy.spatial import KDTree

from geostationarity.core.arrays import Floats, Ints

# Past these numbers, pairs are sampled: each joins one of the anchors to one of the partners.
_MAX_ANCHORS = 3000
_MAX_PAIRS = 1_500_000
# A mean of fewer squared differences than this is mostly noise.
MIN_PAIRS = 10


def empirical_variogram(
    xy: Floats, values: Floats, reach: float, bins: int
) -> tuple[Floats, Floats]:
    """Mean distance and semivariance in equal bins up to ``reach``; thin bins are left out.

    This is the classical estimator, half the mean squared difference, over all directions.
    """
    anchors, partners = _sampled(xy, reach)
    pairs = KDTree(xy[anchors]).sparse_distance_matrix(
        KDTree(xy[partners]), reach, output_type="ndarray"
    )
    pairs = pairs[pairs["v"] > 0]
    differences = values[anchors[pairs["i"]]] - values[partners[pairs["j"]]]
    index = np.minimum((pairs["v"] / reach * bins).astype(int), bins - 1)
    counts = np.bincount(index, minlength=bins)
    kept = counts >= 2 * MIN_PAIRS  # a pair may be met from both of its ends
    distances = np.bincount(index, pairs["v"], bins)[kept] / counts[kept]
    return distances, np.bincount(index, differences**2, bins)[kept] / (2 * counts[kept])


def _sampled(xy: Floats, reach: float) -> tuple[Ints, Ints]:
    generator = np.random.default_rng(0)
    anchors = generator.permutation(len(xy))[:_MAX_ANCHORS]
    tree = KDTree(xy[anchors])
    in_reach = tree.count_neighbors(tree, reach) - len(anchors)
    pairs_per_partner = max(in_reach, 1) / max(len(anchors), 1)
    return anchors, generator.permutation(len(xy))[: int(_MAX_PAIRS / pairs_per_partner)]
