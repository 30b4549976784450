"""A fitted stationary model: transform, trend and covariance."""

from dataclasses import dataclass

from geostationarity.core.arrays import Floats
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.design import Design
from geostationarity.gaussian.hidden import Hidden, StandIns
from geostationarity.gaussian.observations import Observations
from geostationarity.gaussian.transform import Transform


@dataclass(frozen=True, eq=False)
class Model:
    """All on the transformed scale, so ``log_likelihood`` compares only under one transform.

    ``prior_variances`` are those of the coefficients; see `regression`. ``within`` is the part of
    the nugget that shows among repeats at one place.
    """

    transform: Transform
    covariance: Covariance
    design: Design
    coefficients: Floats
    coefficient_covariance: Floats
    prior_variances: Floats
    log_likelihood: float
    within: float = 0.0

    def trend(self, covariates: Floats) -> Floats:
        return self.design.matrix(covariates) @ self.coefficients

    def residuals(self, data: Observations) -> Floats:
        """With every value taken as it stands, tied or not."""
        return self.transform.forward(data.values) - self.trend(data.covariates)

    def stand_ins(self, data: Observations) -> StandIns | None:
        if data.records is None:
            return None
        variance = self.covariance.variance
        stand_ins = StandIns(data.records, data.xy, self.transform, variance, self.within)
        stand_ins.settle(self.covariance, self.trend(data.covariates))
        return stand_ins

    def hidden(self, data: Observations) -> Hidden:
        stand_ins = self.stand_ins(data)
        return stand_ins.hidden() if stand_ins else Hidden(self.transform.forward(data.values))
