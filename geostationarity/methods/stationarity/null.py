"""Residual fields as they would be if the fitted stationary model were true."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.random_field import Conditionals, Simulator


@dataclass(frozen=True, eq=False)
class Calibrated:
    """A test statistic beside its values under the null."""

    statistic: float
    pvalue: float
    null_distribution: Floats


@dataclass(frozen=True, eq=False)
class NullFields:
    """``observed`` is one (n, 1) residual field of the data. Replicates lose their trend too."""

    observed: Floats
    _simulator: Simulator
    _design: Floats
    _estimator: Floats

    @classmethod
    def of(cls, fit: GaussianProcess, terms: Conditionals) -> "NullFields":
        data = fit.fitter.data
        design = fit.model.design.matrix(data.covariates)
        whitener = terms.matrix()
        estimator = (whitener.T @ np.linalg.pinv(whitener @ design).T).T
        residuals = fit.fields[:, :1] - design @ (estimator @ fit.fields[:, :1])
        return cls(residuals, fit.field.simulator(terms), design, estimator)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        fields = self._simulator.draw(generator, count)
        fields -= self._design @ (self._estimator @ fields)
        return fields
