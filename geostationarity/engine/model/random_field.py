"""A zero-mean Gaussian field at fixed sites: all that the methods ask of a covariance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.observation.noise import SiteNoise
from geostationarity.engine.solvers.dense import Cholesky
from geostationarity.engine.solvers.simulation import Simulator
from geostationarity.engine.solvers.vecchia import Conditionals, batch_rows, condition_all
from geostationarity.engine.space.neighbours import Neighbours, find_neighbours
from geostationarity.engine.space.space import FIT_NEIGHBOURS

__all__ = ["Cholesky", "Conditionals", "RandomField", "Simulator"]


@dataclass(frozen=True, eq=False)
class RandomField:
    """`dataclasses.replace` gives the field with other conditioning sets or another covariance."""

    neighbours: Neighbours
    covariance: VariogramModel

    @classmethod
    def at(
        cls,
        xy: Floats,
        covariance: VariogramModel,
        noise: SiteNoise | None = None,
        count: int = FIT_NEIGHBOURS,
    ) -> "RandomField":
        found = find_neighbours(xy, count)
        return cls(Neighbours(xy, found.order, found.earlier, noise), covariance)

    def conditionals(
        self, parameters: Sequence[str] = (), rows: Ints | None = None
    ) -> Conditionals:
        """Each row's distribution given its neighbours, with derivatives by ``parameters``."""
        return condition_all(self.neighbours, self.covariance, parameters, rows)

    def batches(self, rows: Ints | None = None) -> list[Ints]:
        """``rows``, by default all, in parts whose conditionals take little memory."""
        return batch_rows(self.neighbours, rows)

    def whiten(self, fields: Floats, rows: Ints | None = None) -> tuple[Floats, Floats]:
        """For (n, k) fields: the (rows, k) standardised errors, and the rows' variances."""
        errors, variances = [], []
        for batch in self.batches(rows):
            terms = self.conditionals(rows=batch)
            errors.append(terms.whiten(fields))
            variances.append(terms.variance)
        return np.concatenate(errors), np.concatenate(variances)

    def simulator(self, terms: Conditionals | None = None) -> Simulator:
        """``terms`` are the conditionals of all the sites, if they are at hand."""
        return Simulator.of(self.neighbours, terms or self.conditionals())

    def matrix(self, rows: Ints | slice = slice(None)) -> Floats:
        """The dense covariance matrix of the measurements at ``rows``, noise included."""
        matrix, sites = self.covariance.among(self.neighbours.places[rows]), self.neighbours.noise
        if sites is not None:
            matrix[np.diag_indices_from(matrix)] += sites.excess(self.covariance.noise)[rows]
        return matrix

    def factor(self, rows: Ints | slice = slice(None)) -> Cholesky:
        return Cholesky.of(self.matrix(rows))

    def covariances(self, places: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """(places, rows) covariances of new measurements with those at the sites."""
        return self.covariance.between(places, self.neighbours.places[rows])
