"""Where values scatter more, gradients are steeper without any step. Allow for that."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geostationarity.core.arrays import Floats
from geostationarity.gaussian.conditionals import condition_all
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.neighbours import Neighbours
from geostationarity.methods.gradual.drift import Drift
from geostationarity.methods.gradual.scatter import Scatter
from geostationarity.methods.zones.lattice import Lattice

# The log Bayes factor above which the variance is taken to be uneven.
_EVIDENT = 1.0
# A node's gradient comes mostly from this many nearest points.
_NEAREST = 4


@dataclass(frozen=True, eq=False)
class Unevenness:
    """Factors on the variance of the errors, which average 1 over the points."""

    at_points: Floats
    at_nodes: Floats
    _drift: Drift

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """(n, count) factors that may as well be the true ones."""
        return self.at_points[:, None] * self._drift.draw_ratios(generator, count)


def find_unevenness(
    neighbours: Neighbours, covariance: Covariance, fields: Floats, trend: Floats, lattice: Lattice
) -> Unevenness | None:
    """``trend`` has the likely steps among its columns, or they would pass for scatter."""
    xy, terms = neighbours.xy, condition_all(neighbours, covariance)
    errors, columns = terms.whiten(fields), terms.whiten(trend)
    errors -= columns @ np.linalg.lstsq(columns, errors, rcond=1e-9)[0]
    drift = Drift.of(xy, Scatter.from_errors(errors, terms.variance))
    if drift.evidence < _EVIDENT:
        return None
    factors = np.exp(drift.surface().at(xy))
    factors /= factors.mean()
    nearest = KDTree(xy).query(lattice.xy, k=_NEAREST)[1]
    return Unevenness(factors, factors[nearest].mean(axis=1), drift)
