"""Universal kriging of a new measurement, on the transformed scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.core.parallel import share_out
from geostationarity.engine.model.censoring import Latent
from geostationarity.engine.model.model import Model
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.solvers.dense import Cholesky
from geostationarity.engine.solvers.kriging import krige_tiles
from geostationarity.engine.solvers.regression import Regression
from geostationarity.engine.solvers.vecchia import condition_all
from geostationarity.engine.space.moving_neighbourhoods import MAX_GLOBAL
from geostationarity.engine.space.space import Space

_TILES_PER_THREAD, _PARTS_PER_THREAD, _TARGETS_AT_ONCE = 20, 4, 512
_MIN_VARIANCE = 1e-12
_MOST_LEVERAGE = 0.9


@dataclass(frozen=True, eq=False)
class Kriger:
    """One model and the observations that it predicts from; variances grow by ``inflation``."""

    model: Model
    inflation: float
    latent: Latent
    places: Floats
    columns: Floats  # the residuals, then the trend's design
    excess: Floats  # each observation's noise beyond the nugget

    @classmethod
    def of(
        cls, model: Model, data: Observations, latent: Latent, inflation: float = 1.0
    ) -> "Kriger":
        design = model.design.matrix(data.covariates)
        columns = np.column_stack([latent.values - design @ model.coefficients, design])
        return cls(model, inflation, latent, data.places, columns, _excess(model, latent))

    @property
    def xy(self) -> Floats:
        return self.places[:, :2]

    def design(self, members: Ints) -> Floats:
        return self.columns[members, 1:]

    def factor(self, members: Ints) -> Cholesky:
        """Of the members' covariances."""
        return _factorise(self.model, self.places[members], self.excess[members])

    def left_out(self, space: Space, sites: Ints) -> tuple[Floats, Floats]:
        """The mean and variance at each site from its neighbours, the trend refitted (Dubrule)."""
        neighbours = replace(space.others(self.places, sites), noise=self.latent.noise)
        terms = condition_all(neighbours, self.model.covariance, rows=sites)
        white = terms.whiten(self.columns)
        leverage = ((white[:, 1:] @ self.model.coefficient_covariance) * white[:, 1:]).sum(axis=1)
        left = 1 - np.minimum(leverage, _MOST_LEVERAGE)
        errors = white[:, 0] * np.sqrt(terms.variance) / left
        return self.latent.values[sites] - errors, terms.variance / left

    def predict(
        self, targets: Floats, covariates: Floats, tiles: Sequence[tuple[Ints, Ints]]
    ) -> tuple[Floats, Floats]:
        """Mean and variance at each tile's rows of the targets in turn, from its observations."""
        model, rows = self.model, np.concatenate([own for own, _ in tiles])
        if len(tiles) == 1 and len(tiles[0][1]) == len(self.places):
            kriged, explained = self._from_all(targets[rows])
        else:
            kriged, explained = self._from_neighbourhoods(targets[rows], tiles)
        design = model.design.matrix(covariates[rows])
        unmet = design - kriged[:, 1:]
        explained -= ((unmet @ model.coefficient_covariance) * unmet).sum(axis=1)
        return design @ model.coefficients + kriged[:, 0], self.variance_left(explained)

    def variance_left(self, explained: Floats) -> Floats:
        total = self.model.covariance.variance
        return self.inflation * np.maximum(total - explained, _MIN_VARIANCE * total)

    def _from_all(self, targets: Floats) -> tuple[Floats, Floats]:
        """The simple kriging of each of the `columns`, and the variance that it explains."""
        inverse = _factorise(self.model, self.places, self.excess).inverse()
        kriged, explained = np.empty((len(targets), self.columns.shape[1])), np.empty(len(targets))
        columns, parts = inverse @ self.columns, chunks(len(targets), _TARGETS_AT_ONCE)

        def solve(share: slice) -> None:
            for part in parts[share]:
                white = inverse @ self.model.covariance.between(self.places, targets[part])
                kriged[part], explained[part] = white.T @ columns, (white**2).sum(axis=0)

        share_out(solve, len(parts), _PARTS_PER_THREAD)
        return kriged, explained

    def _from_neighbourhoods(
        self, targets: Floats, tiles: Sequence[tuple[Ints, Ints]]
    ) -> tuple[Floats, Floats]:
        """The same, for ``targets`` in the order of the tiles."""
        covariance = self.model.covariance
        ends = np.cumsum([(0, 0), *((len(used), len(own)) for own, used in tiles)], axis=0)
        sites, members = np.unique(np.concatenate([used for _, used in tiles]), return_inverse=True)
        variances = covariance.variance + self.excess[sites]
        data = self.places[sites].astype(float), variances, self.columns[sites]
        kriged, explained = np.empty((len(targets), self.columns.shape[1])), np.empty(len(targets))
        system = covariance.kernel.packed(), data, members, targets.astype(float)

        def solve(part: slice) -> None:
            krige_tiles(*system, ends[part.start : part.stop + 1], kriged, explained)

        share_out(solve, len(tiles), _TILES_PER_THREAD)
        return kriged, explained


def with_exact_trend(model: Model, data: Observations, latent: Latent) -> Model:
    """For few points, replace the Vecchia estimate of the trend by the dense one."""
    if len(data) > MAX_GLOBAL:
        return model
    lower = _factorise(model, data.places, _excess(model, latent))
    design, level = lower.whiten(model.design.matrix(data.covariates)), latent.values.mean()
    regression = Regression.of(design.T @ design, model.prior_variances)
    coefficients = regression.coefficients(design.T @ lower.whiten(latent.values - level))
    coefficients[0] += level
    return replace(model, coefficients=coefficients, coefficient_covariance=regression.covariance)


def _excess(model: Model, latent: Latent) -> Floats:
    if latent.noise is None:
        return np.broadcast_to(0.0, len(latent.values))
    return latent.noise.excess(model.covariance.nugget)


def _factorise(model: Model, places: Floats, excess: Floats) -> Cholesky:
    matrix = model.covariance.among(places)
    matrix[np.diag_indices_from(matrix)] += excess
    return Cholesky.of(matrix)
