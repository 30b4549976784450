"""A smooth factor on the kriging variance, for the change that regions leave over."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geostationarity.core.arrays import Floats, chunks

# The factor at a place is a kernel mean of the squared standardised errors of this many nearest
# points, with this many imagined errors of exactly the expected size. Likelihood picks both.
_COUNTS = (12, 24, 48, 96)
_PRIOR_WEIGHTS = (1.0, 2.0, 4.0, 8.0, 16.0)
# The factor is used only if it predicts the errors' sizes better by this much log-likelihood.
_MIN_GAIN = 2.0
# The mean weight of the kernel over a disc.
_KERNEL_MEAN = 1 / 3
_MAX_JUDGED = 20_000
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class LocalVariance:
    _tree: KDTree
    _squares: Floats
    _count: int
    _prior_weight: float

    def at(self, xy: Floats) -> Floats:
        factors = np.empty(len(xy))
        for part in chunks(len(xy), _ROWS_AT_ONCE):
            distances, rows = self._tree.query(xy[part], self._count)
            factors[part] = _kernel_mean(distances, self._squares[rows], self._prior_weight)
        # A variance estimated from so few errors makes them Student's t, which is wider.
        effective = _KERNEL_MEAN * self._count + self._prior_weight
        return factors * (effective + 2) / effective


def fit_local_variance(xy: Floats, squares: Floats) -> LocalVariance | None:
    """The best factor for the squares of independent errors, or None if 1 does as well."""
    tree = KDTree(xy)
    judged = np.arange(0, len(xy), len(xy) // _MAX_JUDGED + 1)
    counts = [count for count in _COUNTS if count < len(xy)]
    if not counts:
        return None
    distances, rows = tree.query(xy[judged], np.arange(2, counts[-1] + 2))
    best, best_gain = None, _MIN_GAIN
    for count in counts:
        for weight in _PRIOR_WEIGHTS:
            factor = _kernel_mean(distances[:, :count], squares[rows[:, :count]], weight)
            gain = float((squares[judged] * (1 - 1 / factor) - np.log(factor)).sum() / 2)
            if gain > best_gain:
                best, best_gain = LocalVariance(tree, squares, count, weight), gain
    return best


def _kernel_mean(distances: Floats, squares: Floats, prior_weight: float) -> Floats:
    # The kernel reaches zero at the last neighbour, so the factor has no jumps.
    weights = (1 - (distances / distances[:, -1:]) ** 2) ** 2
    return ((weights * squares).sum(axis=1) + prior_weight) / (weights.sum(axis=1) + prior_weight)
