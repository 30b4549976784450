"""Where values scatter more, gradients are steeper without any step. Allow for that."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.random_field import RandomField
from geostationarity.engine.space.neighbours import Nearest, Neighbours
from geostationarity.methods.gradual.scatter import Scatter
from geostationarity.methods.gradual.variance_field import VarianceField
from geostationarity.methods.zones.lattice import Lattice

# The allowance grows from nothing to the whole between these log Bayes factors. With one cut, a
# trifling change to the data could flip the verdict.
_FAINT, _EVIDENT = -1.0, 1.0
# A node's gradient comes mostly from this many nearest points.
_NEAREST = 4


@dataclass(frozen=True, eq=False)
class Unevenness:
    """Factors on the variance of the errors, which average 1 over the points."""

    at_points: Floats
    at_nodes: Floats
    _local: VarianceField
    _share: float

    @property
    def is_likely(self) -> bool:
        return self._share > 1 / 2

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """(n, count) factors that may as well be the true ones."""
        return self.at_points[:, None] * self._local.draw_ratios(generator, count) ** self._share


def find_unevenness(
    neighbours: Neighbours,
    covariance: VariogramModel,
    fields: Floats,
    trend: Floats,
    lattice: Lattice,
) -> Unevenness | None:
    """``trend`` has the likely steps among its columns, or they would pass for scatter."""
    xy, terms = neighbours.xy, RandomField(neighbours, covariance).conditionals()
    errors, columns = terms.whiten(fields), terms.whiten(trend)
    errors -= columns @ np.linalg.lstsq(columns, errors, rcond=1e-9)[0]
    local = VarianceField.of(xy, Scatter.from_errors(errors, terms.variance))
    share = min((local.evidence - _FAINT) / (_EVIDENT - _FAINT), 1.0)
    if share <= 0:
        return None
    factors = np.exp(share * local.surface().at(xy))
    factors /= factors.mean()
    nearest = Nearest(xy).query(lattice.xy, _NEAREST)[1]
    return Unevenness(factors, factors[nearest].mean(axis=1), local, share)
