"""The errors that kriging makes at many places together: draws of them, and their covariances.

A field is drawn at the observations and the targets, and kriged from the observations as the real
values are. What kriging misses is a draw of its errors.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.engine.covariance.variogram_model import between, noise
from geostationarity.engine.model.prediction import Kriger
from geostationarity.engine.solvers.simulation import Simulator

_ENTRIES_AT_ONCE = 400_000


@dataclass(frozen=True, eq=False)
class Tile:
    """Targets that are kriged from the same observations, ``members``.

    It keeps the kriging weights, or the members' Cholesky factor where that is smaller.
    """

    rows: Ints
    members: Ints
    weights: Floats | None
    lower: Floats | None

    @classmethod
    def of(
        cls, kriger: Kriger, rows: Ints, members: Ints, xy: Floats, covariates: Floats
    ) -> tuple["Tile", Floats]:
        """The tile of the targets at ``xy``, and their errors' variances without the nugget."""
        covariance, lower = kriger.model.covariance, kriger.factor(members)
        variance = np.empty(len(rows))
        for part in chunks(len(rows), max(_ENTRIES_AT_ONCE // len(members), len(members))):
            reach, unmet = _reach(kriger, members, lower, xy[part], covariates[part])
            variance[part] = ((unmet @ kriger.model.coefficient_covariance) * unmet).sum(axis=1)
            variance[part] -= np.einsum("ij,ij->j", reach, reach)
        variance = np.maximum(variance + covariance.sill + covariance.broad_sill, 0)
        if len(rows) > len(members):
            return cls(rows, members, None, lower), variance
        weights = lapack.dtrtrs(lower, reach, lower=True, trans=1)[0].T
        return cls(rows, members, weights.astype(np.float32), None), variance


@dataclass(frozen=True, eq=False)
class KrigingErrors:
    """One model's errors at ``xy``: those of its trend and its field, without the nugget."""

    kriger: Kriger
    xy: Floats
    covariates: Floats
    tiles: list[Tile]
    sites: Ints  # the observations that any tile uses
    field: Simulator  # at those, and then at the targets

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """An (n, count) array."""
        model, sites = self.kriger.model, self.sites
        field = self.field.draw(generator, count)
        observed, errors = field[: len(sites)], field[len(sites) :]
        sizes, axes = np.linalg.eigh(model.coefficient_covariance)
        trends = axes * np.sqrt(np.maximum(sizes, 0)) @ generator.normal(size=(len(sizes), count))
        noises = np.maximum(noise(model.covariance) + self.kriger.excess[sites], 0)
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
            dual, places = (
                lapack.dpotrs(tile.lower, observed[members], lower=True)[0],
                self.kriger.xy,
            )
            for part in chunks(len(tile.rows), _ENTRIES_AT_ONCE // len(tile.members)):
                rows = tile.rows[part]
                errors[rows] -= (
                    between(model.covariance, self.xy[rows], places[tile.members]) @ dual
                )
        return errors


def error_covariances(
    kriger: Kriger, members: Ints, xy: Floats, covariates: Floats, rows: Ints
) -> Floats:
    """Between the errors at ``xy[rows]`` and at all of ``xy``, without the nugget."""
    reach, unmet = _reach(kriger, members, kriger.factor(members), xy, covariates)
    matrix = between(kriger.model.covariance, xy[rows], xy)
    matrix -= reach[:, rows].T @ reach
    matrix += unmet[rows] @ kriger.model.coefficient_covariance @ unmet.T
    return matrix


def _reach(
    kriger: Kriger, members: Ints, lower: Floats, xy: Floats, covariates: Floats
) -> tuple[Floats, Floats]:
    """The targets' whitened covariances with the members, and the design that they leave unmet."""
    across = between(kriger.model.covariance, xy, kriger.xy[members]).T
    reach = lapack.dtrtrs(lower, across, lower=True, overwrite_b=True)[0]
    design = lapack.dtrtrs(lower, kriger.design(members), lower=True)[0]
    return reach, kriger.model.design.matrix(covariates) - reach.T @ design
