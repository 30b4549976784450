"""The sparse factor of the precision matrix: whitening and simulation."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.gaussian.conditionals import Conditionals, condition_all
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.neighbours import Neighbours, find_neighbours

# With this many neighbours, simulated covariances are within a few percent of the model's.
_SIMULATION_NEIGHBOURS = 30


def whitening_matrix(terms: Conditionals, weights: Floats | None = None) -> sparse.csr_array:
    """W with W′W the precision matrix; or the same pattern and scaling for other ``weights``."""
    scaled = (terms.weights if weights is None else weights) / np.sqrt(terms.variance)[:, None]
    n_points, size = scaled.shape
    starts = np.arange(n_points + 1, dtype=np.int32) * size
    columns = terms.members.ravel().astype(np.int32)
    matrix = sparse.csr_array((scaled.ravel(), columns, starts), shape=(n_points, n_points))
    matrix.sum_duplicates()
    return matrix


@dataclass(frozen=True, eq=False)
class Simulator:
    """Draws zero-mean fields at fixed places, all replicates in one triangular solve."""

    _members: Ints
    _weights: Floats
    _std: Floats
    _order: Ints

    @classmethod
    def at(cls, xy: Floats, covariance: Covariance) -> "Simulator":
        neighbours = find_neighbours(xy, _SIMULATION_NEIGHBOURS)
        return cls.of(neighbours, condition_all(neighbours, covariance))

    @classmethod
    def of(cls, neighbours: Neighbours, terms: Conditionals) -> "Simulator":
        order = neighbours.order.astype(np.int64)
        return cls(terms.members, terms.weights, np.sqrt(terms.variance), order)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """An (n, count) array, one field a column."""
        return self.colour(generator.standard_normal((count, len(self._std))).T)

    def colour(self, white: Floats) -> Floats:
        """Turn columns of white noise into fields."""
        fields = np.empty(white.shape)
        fields[self._order] = white
        fields *= self._std[:, None]
        _substitute(self._members, self._weights, self._order, fields)
        return fields


@compiled
def _substitute(members: Ints, weights: Floats, order: Ints, fields: Floats) -> None:
    """Add to each point's errors what the points before it predict."""
    predicted = np.empty(fields.shape[1])
    for point in order:
        predicted[:] = 0.0
        for member in range(members.shape[1] - 1):
            other, weight = fields[members[point, member]], weights[point, member]
            for column in range(len(predicted)):
                predicted[column] -= weight * other[column]
        for column in range(len(predicted)):
            fields[point, column] += predicted[column]
