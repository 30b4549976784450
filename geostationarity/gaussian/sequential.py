"""Fields without a nugget at up to millions of places, each drawn given the nearest before it."""

from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.core.parallel import Runner
from geostationarity.gaussian.conditionals import batch_rows, condition_all
from geostationarity.gaussian.covariance import Covariance, stretch
from geostationarity.gaussian.neighbours import find_neighbours

# Without noise, near neighbours screen off the rest so well that more of them change nothing.
_NEIGHBOURS = 16


@dataclass(frozen=True, eq=False)
class SequentialField:
    """Places that coincide are one place, and ``_place`` has the number of each."""

    _place: Ints
    _order: Ints
    _earlier: Ints
    _weights: Floats
    _std: Floats

    @classmethod
    def at(cls, xy: Floats, covariance: Covariance, runner: Runner) -> "SequentialField":
        distinct, place = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
        xy, smooth = np.column_stack([distinct.real, distinct.imag]), replace(covariance, nugget=0)
        neighbours = replace(find_neighbours(stretch(covariance, xy), _NEIGHBOURS), xy=xy)
        weights, std = np.empty(neighbours.earlier.shape), np.empty(len(xy))
        for rows in batch_rows(neighbours):
            runner.report(rows[0] / len(xy), "Preparing the simulation")
            terms = condition_all(neighbours, smooth, rows=rows)
            weights[rows], std[rows] = -terms.weights[:, :-1], np.sqrt(terms.variance)
        return cls(place, neighbours.order, neighbours.earlier, weights, std)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """An (n, count) array, one field a column."""
        fields = generator.standard_normal((len(self._std), count))
        _sweep(self._order, self._earlier, self._weights, self._std, fields)
        return fields[self._place]


@compiled
def _sweep(order: Ints, earlier: Ints, weights: Floats, std: Floats, fields: Floats) -> None:
    """Turn white noise into fields, in place."""
    sums = np.empty(fields.shape[1])
    for place in order:
        for column in range(len(sums)):
            sums[column] = std[place] * fields[place, column]
        for member in range(earlier.shape[1]):
            other, weight = earlier[place, member], weights[place, member]
            if other >= 0:
                for column in range(len(sums)):
                    sums[column] += weight * fields[other, column]
        for column in range(len(sums)):
            fields[place, column] = sums[column]
