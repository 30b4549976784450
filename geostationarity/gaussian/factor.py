"""The sparse factor of the precision matrix: whitening and simulation."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from geostationarity.core.arrays import Floats, Ints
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

    _lower: sparse.csc_array
    _std: Floats
    _rank: Ints

    @classmethod
    def at(cls, xy: Floats, covariance: Covariance) -> "Simulator":
        neighbours = find_neighbours(xy, _SIMULATION_NEIGHBOURS)
        return cls.of(neighbours, condition_all(neighbours, covariance))

    @classmethod
    def of(cls, neighbours: Neighbours, terms: Conditionals) -> "Simulator":
        order, std = neighbours.order, np.sqrt(terms.variance)
        unit_diagonal = whitening_matrix(terms, terms.weights * std[:, None])
        return cls(unit_diagonal[order][:, order].tocsc(), std[order], np.argsort(order))

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """An (n, count) array, one field a column."""
        return self.colour(generator.standard_normal((count, len(self._std))).T)

    def colour(self, white: Floats) -> Floats:
        """Turn columns of white noise into fields."""
        errors = white * self._std[:, None]
        fields = spsolve_triangular(self._lower, errors, unit_diagonal=True, overwrite_b=True)
        return np.ascontiguousarray(fields[self._rank])
