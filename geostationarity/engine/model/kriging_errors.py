"""The errors that kriging makes at many places together: draws of them, and their covariances.

A field is drawn at the observations and the targets, and kriged from the observations as the real
values are. What kriging misses is a draw of its errors.
"""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.space_time import SpaceTimeModel
from geostationarity.engine.model.prediction import Kriger
from geostationarity.engine.model.range_doubt import shorter_and_longer
from geostationarity.engine.solvers.dense import Cholesky
from geostationarity.engine.solvers.separable import SeparableSimulator
from geostationarity.engine.solvers.simulation import Simulator

FieldSimulator = Simulator | SeparableSimulator

_ENTRIES_AT_ONCE = 400_000


@dataclass(frozen=True, eq=False)
class Tile:
    """Targets that are kriged from the same observations, ``members``.

    It keeps the kriging weights, or the members' Cholesky factor where that is smaller.
    """

    rows: Ints
    members: Ints
    weights: Floats | None
    lower: Cholesky | None

    @classmethod
    def of(
        cls, kriger: Kriger, rows: Ints, members: Ints, targets: Floats, covariates: Floats
    ) -> tuple["Tile", Floats]:
        """The tile of the ``targets``, and their errors' variances without the nugget."""
        covariance, lower = kriger.model.covariance, kriger.factor(members)
        variance = np.empty(len(rows))
        for part in chunks(len(rows), max(_ENTRIES_AT_ONCE // len(members), len(members))):
            white, unmet = _whitened(kriger, members, lower, targets[part], covariates[part])
            variance[part] = ((unmet @ kriger.model.coefficient_covariance) * unmet).sum(axis=1)
            variance[part] -= np.einsum("ij,ij->j", white, white)
        variance = np.maximum(variance + covariance.total_sill, 0)
        if len(rows) > len(members):
            return cls(rows, members, None, lower), variance
        weights = lower.unwhiten(white).T
        return cls(rows, members, weights.astype(np.float32), None), variance


@dataclass(frozen=True, eq=False)
class KrigingErrors:
    """One model's errors at ``targets``: those of its trend and its field, without the nugget."""

    kriger: Kriger
    targets: Floats
    covariates: Floats
    tiles: list[Tile]
    sites: Ints  # the observations that any tile uses

    def simulator(self, way: int, runner: Runner) -> FieldSimulator:
        """For `draw`: with the fitted range, or if ``way`` is -1 or 1, a shorter or longer one."""
        covariance = self.kriger.model.covariance
        observed = self.kriger.places[self.sites]
        if isinstance(covariance, SpaceTimeModel):
            return SeparableSimulator.without_nugget(observed, self.targets, covariance, runner)
        if way:
            covariance = shorter_and_longer(self.kriger)[way > 0]
        return Simulator.without_nugget(np.vstack([observed, self.targets]), covariance, runner)

    def draw(self, simulator: FieldSimulator, generator: np.random.Generator, count: int) -> Floats:
        """An (n, count) array. The ``simulator`` draws at the sites, and then at the targets."""
        model, sites = self.kriger.model, self.sites
        field = simulator.draw(generator, count)
        observed, errors = field[: len(sites)], field[len(sites) :]
        sizes, axes = np.linalg.eigh(model.coefficient_covariance)
        trends = axes * np.sqrt(np.maximum(sizes, 0)) @ generator.normal(size=(len(sizes), count))
        noises = np.maximum(model.covariance.noise + self.kriger.excess[sites], 0)
        observed += np.sqrt(noises)[:, None] * generator.standard_normal(observed.shape)
        observed += self.kriger.design(sites) @ trends
        for part in chunks(len(errors), _ENTRIES_AT_ONCE // count):
            errors[part] += model.design.matrix(self.covariates[part]) @ trends
        rough = observed.astype(np.float32)
        for tile in self.tiles:
            members = np.searchsorted(sites, tile.members)
            if tile.weights is not None:
                errors[tile.rows] -= tile.weights @ rough[members]
                continue
            assert tile.lower is not None
            dual, places = tile.lower.solve(observed[members]), self.kriger.places
            for part in chunks(len(tile.rows), _ENTRIES_AT_ONCE // len(tile.members)):
                rows = tile.rows[part]
                errors[rows] -= (
                    model.covariance.between(self.targets[rows], places[tile.members]) @ dual
                )
        return errors


def error_covariances(
    kriger: Kriger, members: Ints, targets: Floats, covariates: Floats, rows: Ints
) -> Floats:
    """Between the errors at ``targets[rows]`` and at all of ``targets``, without the nugget."""
    white, unmet = _whitened(kriger, members, kriger.factor(members), targets, covariates)
    matrix = kriger.model.covariance.between(targets[rows], targets)
    matrix -= white[:, rows].T @ white
    matrix += unmet[rows] @ kriger.model.coefficient_covariance @ unmet.T
    return matrix


def _whitened(
    kriger: Kriger, members: Ints, lower: Cholesky, targets: Floats, covariates: Floats
) -> tuple[Floats, Floats]:
    """The targets' whitened covariances with the members, and the design that they leave unmet."""
    across = kriger.model.covariance.between(targets, kriger.places[members]).T
    white = lower.whiten(across)
    design = lower.whiten(kriger.design(members))
    return white, kriger.model.design.matrix(covariates) - white.T @ design
