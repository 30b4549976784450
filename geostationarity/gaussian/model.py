"""A fitted stationary model: transform, trend and covariance."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.observations import Observations
from geostationarity.gaussian.transform import Transform


@dataclass(frozen=True, eq=False)
class Design:
    """Builds the trend's columns: a constant, then the covariates standardised."""

    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, covariates: Floats) -> "Design":
        varies = np.ptp(covariates, axis=0) > 0
        return cls(covariates.mean(axis=0), np.where(varies, covariates.std(axis=0), np.inf))

    def matrix(self, covariates: Floats) -> Floats:
        standardised = (covariates - self.centre) / self.spread
        return np.column_stack([np.ones(len(covariates)), standardised])


@dataclass(frozen=True, eq=False)
class Model:
    """All but ``log_likelihood``, which includes the Jacobian, is on the transformed scale."""

    transform: Transform
    covariance: Covariance
    design: Design
    coefficients: Floats
    coefficient_covariance: Floats
    log_likelihood: float

    def trend(self, covariates: Floats) -> Floats:
        return self.design.matrix(covariates) @ self.coefficients

    def residuals(self, data: Observations) -> Floats:
        return self.transform.forward(data.values) - self.trend(data.covariates)
