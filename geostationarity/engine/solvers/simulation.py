"""Zero-mean fields at up to millions of places, each drawn given the nearest before it."""

from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.solvers.vecchia import Conditionals, batch_rows, condition_all
from geostationarity.engine.space.neighbours import Neighbours, coarse_to_fine, find_neighbours

# With this many neighbours, simulated covariances are within a few percent of the model's.
_NEIGHBOURS = 30
# Without noise, near neighbours screen off the rest so well that more of them change nothing.
_NEIGHBOURS_WITHOUT_NUGGET = 16


@dataclass(frozen=True, eq=False)
class Simulator:
    """Places that coincide are one place, and ``_place`` has the number of each."""

    _members: Ints
    _weights: Floats
    _std: Floats
    _order: Ints
    _place: Ints | slice

    @classmethod
    def of(cls, neighbours: Neighbours, terms: Conditionals) -> "Simulator":
        order = neighbours.order.astype(np.int64)
        return cls(terms.members, terms.weights, np.sqrt(terms.variance), order, slice(None))

    @classmethod
    def at(cls, xy: Floats, covariance: VariogramModel) -> "Simulator":
        neighbours = find_neighbours(xy, _NEIGHBOURS)
        return cls.of(neighbours, condition_all(neighbours, covariance))

    @classmethod
    def without_nugget(
        cls, places: Floats, covariance: VariogramModel, runner: Runner
    ) -> "Simulator":
        """At (n, d) places, whose further coordinates follow from x and y."""
        plane = places[:, 0] + 1j * places[:, 1]
        _, first, place = np.unique(plane, return_index=True, return_inverse=True)
        xy, smooth = places[first, :2], replace(covariance, nugget=0)
        seen, extra = covariance.stretch(xy), covariance.extra_weight * places[first, 2:]
        order, seen = coarse_to_fine(seen), np.hstack([seen, covariance.range * extra])
        found = find_neighbours(seen, _NEIGHBOURS_WITHOUT_NUGGET, order)
        neighbours, shape = found.at(places[first]), (len(xy), found.earlier.shape[1] + 1)
        members, weights, std = np.empty(shape, np.int32), np.empty(shape), np.empty(len(xy))
        for rows in batch_rows(neighbours):
            runner.report(rows[0] / len(xy), "Preparing the simulation")
            terms = condition_all(neighbours, smooth, rows=rows)
            members[rows], weights[rows] = terms.members, terms.weights
            std[rows] = np.sqrt(terms.variance)
        return cls(members, weights, std, found.order.astype(np.int64), place)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """An (n, count) array, one field a column."""
        return self.colour(generator.standard_normal((count, len(self._std))).T)

    def colour(self, white: Floats) -> Floats:
        """Turn columns of white noise into fields."""
        fields = np.empty(white.shape)
        fields[self._order] = white
        del white
        fields *= self._std[:, None]
        _substitute(self._members, self._weights, self._order, fields)
        return fields[self._place]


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
