"""Universal kriging of a new measurement, on the transformed scale."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import LinAlgError, lapack

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.gaussian.covariance import among, between
from geostationarity.gaussian.hidden import Hidden
from geostationarity.gaussian.model import Model
from geostationarity.gaussian.observations import Observations
from geostationarity.gaussian.regression import Regression
from geostationarity.gaussian.tiles import MAX_GLOBAL

# Target-by-observation entries worked on at once: few enough for the processor's cache.
_ENTRIES_AT_ONCE = 200_000
# What is added to the diagonal, as shares of it, if rounding defeats the factorisation.
_RESCUES = (0.0, 1e-7, 1e-5)
_MIN_VARIANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Kriger:
    """One model and the observations that it predicts from; variances grow by ``allowance``."""

    model: Model
    allowance: float
    xy: Floats
    _columns: Floats  # the residuals, then the trend's design
    excess: Floats  # each observation's noise beyond the nugget

    @classmethod
    def of(
        cls, model: Model, data: Observations, hidden: Hidden, allowance: float = 1.0
    ) -> "Kriger":
        design = model.design.matrix(data.covariates)
        columns = np.column_stack([hidden.values - design @ model.coefficients, design])
        return cls(model, allowance, data.xy, columns, _excess(model, hidden))

    def design(self, members: Ints) -> Floats:
        return self._columns[members, 1:]

    def factor(self, members: Ints) -> Floats:
        """Cholesky's, of the members' covariances. What lies above the diagonal is not cleared."""
        return _factorise(among(self.model.covariance, self.xy[members]), self.excess[members])

    def predict(self, xy: Floats, covariates: Floats, members: Ints) -> tuple[Floats, Floats]:
        """Mean and variance at the targets, from the observations ``members``."""
        model, places = self.model, self.xy[members]
        lower = self.factor(members)
        white = _solve(lower, self._columns[members])
        design = model.design.matrix(covariates)
        mean, variance = design @ model.coefficients, np.empty(len(xy))
        for part in chunks(len(xy), _ENTRIES_AT_ONCE // len(members) + 1):
            reach = _solve(lower, between(model.covariance, xy[part], places).T)
            kriged = reach.T @ white
            mean[part] += kriged[:, 0]
            unmet = design[part] - kriged[:, 1:]
            from_trend = ((unmet @ model.coefficient_covariance) * unmet).sum(axis=1)
            variance[part] = from_trend - np.einsum("ij,ij->j", reach, reach)
        total = model.covariance.variance
        return mean, self.allowance * np.maximum(total + variance, _MIN_VARIANCE * total)


def with_exact_trend(model: Model, data: Observations, hidden: Hidden) -> Model:
    """For few points, replace the Vecchia estimate of the trend by the dense one."""
    if len(data) > MAX_GLOBAL:
        return model
    lower = _factorise(among(model.covariance, data.xy), _excess(model, hidden))
    design, level = _solve(lower, model.design.matrix(data.covariates)), hidden.values.mean()
    regression = Regression.of(design.T @ design, model.prior_variances)
    coefficients = regression.coefficients(design.T @ _solve(lower, hidden.values - level))
    coefficients[0] += level
    return replace(model, coefficients=coefficients, coefficient_covariance=regression.covariance)


def _excess(model: Model, hidden: Hidden) -> Floats:
    if hidden.noise is None:
        return np.broadcast_to(0.0, len(hidden.values))
    return hidden.noise.excess(model.covariance.nugget)


def _solve(lower: Floats, columns: Floats) -> Floats:
    """LAPACK is called directly: on a tile's small matrices, SciPy's checks take as long."""
    return lapack.dtrtrs(lower, columns, lower=True)[0]


def _factorise(matrix: Floats, excess: Floats) -> Floats:
    variance = matrix[0, 0]
    for rescue in _RESCUES:
        np.fill_diagonal(matrix, variance * (1 + rescue) + excess)
        lower, failed = lapack.dpotrf(matrix.T, lower=True, clean=False)
        if not failed:
            return lower
    raise LinAlgError("The covariance matrix is not positive definite.")
