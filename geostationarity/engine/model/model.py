"""A fitted stationary model: transform, trend and covariance."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.censoring import Latent, PseudoObservations
from geostationarity.engine.model.trend import Design
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.transform import Transform


@dataclass(frozen=True, eq=False)
class Model:
    """All on the transformed scale, so ``log_likelihood`` compares only under one transform.

    ``prior_variances`` are those of the coefficients; see `regression`. ``within`` is the part of
    the nugget that shows among repeats at one place.
    """

    transform: Transform
    covariance: VariogramModel
    design: Design
    coefficients: Floats
    coefficient_covariance: Floats
    prior_variances: Floats
    log_likelihood: float
    within: float = 0.0

    def trend(self, covariates: Floats) -> Floats:
        return self.design.matrix(covariates) @ self.coefficients

    def trend_doubts(self, covariates: Floats) -> Floats:
        """(n, p): a standard normal for each covariate, times these, is the error in its effect."""
        doubts, owners = np.empty(covariates.shape), self.design.owners
        for at, effect in enumerate(self.design.effects):
            doubts[:, at] = effect.doubt(covariates[:, at], self.coefficients[owners == at])
        return doubts

    def residuals(self, data: Observations) -> Floats:
        """With every value taken as it stands, tied or not."""
        return self.transform.forward(data.values) - self.trend(data.covariates)

    def pseudo(self, data: Observations) -> PseudoObservations | None:
        if data.intervals is None:
            return None
        variance = self.covariance.variance
        pseudo = PseudoObservations(data, self.transform, variance, self.within)
        pseudo.settle(self.covariance, self.trend(data.covariates))
        return pseudo

    def latent(self, data: Observations) -> Latent:
        pseudo = self.pseudo(data)
        return pseudo.latent() if pseudo else Latent(self.transform.forward(data.values))
